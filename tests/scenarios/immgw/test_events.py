"""Detecting and reporting digits, tones and failures (H.248.1 §7.1.9), from real media."""
import pytest

from lab import audio
from lab.mgc import EVENTS, PCMA, media, sdp
from lab.rtp import Phone


@pytest.mark.both_profiles
def test_digits_from_a_circuit_are_reported_and_not_passed_on(mgc, span):
    circuit = mgc.add("TDM_1/1", media(), "Events = 21 { dd/std { tl = [*] }, dd/etd { tl = [*] } }")
    mgc.add("TDM_1/2", media(), context=circuit.context)

    span[1].play(audio.dtmf("7#", on=0.16))
    notifies = [mgc.expect("Notify") for _ in range(4)]
    events = [notify["ObservedEvents"].children[0] for notify in notifies]
    assert [(event.name, event.parameters["tid"]) for event in events] == [
        ("dd/std", "d7"), ("dd/etd", "d7"), ("dd/std", "do"), ("dd/etd", "do")]
    assert int(events[1].parameters["dur"]) == pytest.approx(160, abs=40) and events[1].time
    assert (notifies[0]["Context"].value, notifies[0]["Notify"].value, notifies[0]["ObservedEvents"].value) == (
        circuit.context, "TDM_1/1", "21")

    circuit.modify("Events")
    span[1].play(audio.dtmf("3"))
    span[2].wait_for_keys("3")
    mgc.assert_no("Notify")


def test_telephone_events_are_reported_in_order_one_notify_at_a_time(lab, mgc):
    phone = Phone(lab, [PCMA, EVENTS])
    mgc.connect(phone, "$", [PCMA, EVENTS], "Events = 1 { dd/etd }")

    mgc.answering = False
    phone.press("123", on=0.06, off=0.06)
    for key in "123":
        notify = mgc.expect("dd/etd")
        assert notify["tid"].value == f"d{key}"
        mgc.assert_no("Notify")
        mgc.answer(notify)
    mgc.answering = True


def test_single_keys_and_long_presses(mgc, span):
    circuit = mgc.add("TDM_1/1", media(), "Events = 1 { dd/ds, dd/ltd { tl = [do], dur = 900 } }")
    mgc.add("TDM_1/2", media(), context=circuit.context)

    span[1].play(audio.dtmf("5*"))
    assert mgc.expect_event("dd/ds") == {}
    span[2].wait_for_keys("5*")
    span[1].play(audio.dtmf("#"))
    span[2].wait_for_keys("5*#")
    span[2].wait_for_silence(0.2)
    mgc.assert_no("Notify")

    span[1].play(audio.tone(audio.KEYPAD["#"], 1, -7), repeat=True)
    assert mgc.expect_event("dd/ltd") == {"tid": "do"}


def test_an_event_stops_the_signals_unless_it_keeps_them_active(mgc, span):
    circuit = mgc.add("TDM_1/1", "Events = 1 { g/*, dd/d1 { KeepActive }, dd/d2 }",
                      "Signals { cg/dt { NotifyCompletion = { IntByEvent } } }")

    span[1].play(audio.dtmf("1"))
    mgc.expect_event("dd/d1")
    assert "cg/dt" in circuit.audit("Signals")
    span[1].play(audio.dtmf("2"))
    mgc.expect_event("dd/d2")
    assert mgc.expect_event("g/sc") == {"sigid": "cg/dt", "meth": "ev"}
    span[1].wait_for_silence(0.2)


def test_a_call_progress_tone_is_detected(mgc, span):
    mgc.add("TDM_1/1", "Events = 1 { tonedet/std { tl = [dt, bt] }, tonedet/etd { tl = [dt] } }")

    span[1].play(audio.tone(425, 1), repeat=True)
    assert mgc.expect_event("tonedet/std") == {"tid": "dt"}
    span[1].hush()
    assert mgc.expect_event("tonedet/etd")["tid"] == "dt"


@pytest.mark.both_profiles
def test_fax_tones_are_reported(mgc, span):
    for timeslot, hertz in [(1, 1100), (2, 2100)]:
        mgc.add(f"TDM_1/{timeslot}", media(), "Events = 1 { ctyp/dtone }")
        span[timeslot].play(audio.tone(hertz, 1), repeat=True)

    reports = [mgc.expect("ctyp/dtone") for _ in range(2)]
    assert {report["Notify"].value: report["dtt"].value for report in reports} == {"TDM_1/1": "CNG", "TDM_1/2": "ANS"}


def test_rtp_that_stops_is_reported_but_not_during_hold(lab, start):
    mgc = start({"rtp": {"inactivity_timeout": "300ms"}})
    far_end = (lab.host("ims"), 30000)
    held = mgc.add("$", media(local=sdp([PCMA]), remote=sdp([PCMA], far_end, ["a=inactive"])),
                   "Events = 1 { nt/netfail }")

    active = mgc.add_rtp("$", [PCMA], "Events = 1 { nt/netfail }", remote=far_end)
    report = mgc.expect("nt/netfail")
    assert (report["Notify"].value, report["cs"].value) == (active.name, "RTP inactivity")
    mgc.assert_no("Notify")

    held.modify(media(None, remote=sdp([PCMA], far_end)))
    assert mgc.expect("nt/netfail")["Notify"].value == held.name
