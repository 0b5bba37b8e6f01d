"""Tones, digits, announcements and continuity checks (TS 29.332 §16; H.248.1 §7.1.11), checked by listening."""
import numpy as np
import pytest

from lab import audio, paths
from lab.mgc import EVENTS, PCMA, media
from lab.rtp import Phone

COMPLETION = "Events = 1 { g/sc }"
ANY_END = "NotifyCompletion = { TimeOut, IntByEvent, IntBySigDescr }"


def play_to_the_end(mgc, circuit, party, signals):
    """The last signal must ask for its completion to be reported. Returns the bursts of sound, and the report."""
    party.forget()
    circuit.modify(COMPLETION, f"Signals {{ {signals} }}")
    report = mgc.expect_event("g/sc")
    so_far = len(party.heard())
    return audio.bursts(party.wait_to_hear(lambda heard: len(heard) > so_far + 800, "the end")), report


def assert_sounds(bursts, *wanted):
    """Each is (hertz, seconds)."""
    assert len(bursts) == len(wanted), bursts
    for burst, (hertz, seconds) in zip(bursts, wanted):
        assert burst.has(hertz, tolerance=15) and burst.seconds == pytest.approx(seconds, abs=0.03), bursts


def test_send_and_stop_tone_in_the_country_s_plan_whatever_the_mode(start, span):
    mgc = start({"tones": {"plan": paths.TOP / "etc/tones/us.conf"}})
    circuit = mgc.add("TDM_1/1", media("Inactive"), COMPLETION)

    circuit.modify("Signals { cg/dt }")
    span[1].wait_for_tone((350, 440))
    circuit.modify(f"Signals {{ cg/bt {{ {ANY_END} }} }}")
    span[1].wait_for_tone((480, 620))
    mgc.assert_no("Notify")
    circuit.modify("Signals { }")
    assert mgc.expect_event("g/sc") == {"sigid": "cg/bt", "meth": "sd"}
    span[1].wait_for_silence(0.6)


@pytest.mark.parametrize("keys, duration", [({}, 30), ({"duration_unit": "1ms"}, 300)])
def test_a_tone_lasts_for_its_duration(start, span, keys, duration):
    mgc = start({"controller main": keys})

    bursts, report = play_to_the_end(mgc, mgc.add("TDM_1/1"), span[1], f"cg/dt {{ Duration = {duration}, {ANY_END} }}")
    assert_sounds(bursts, (425, 0.3))
    assert report == {"sigid": "cg/dt", "meth": "to"}


def test_the_signal_type_overrides_the_package_s(start, span):
    mgc = start({"tones": {"duration": "150ms"}})
    circuit = mgc.add("TDM_1/1")

    assert_sounds(play_to_the_end(mgc, circuit, span[1], f"cg/dt {{ {ANY_END} }}")[0], (425, 0.15))
    circuit.modify("Signals { cg/dt { SignalType = OnOff, Duration = 1 }, dg/d5 { SignalType = OnOff } }")
    span[1].wait_for_tone((425, *audio.KEYPAD["5"]), seconds=0.4)


def test_digits_in_a_list_and_in_a_tone_list(mgc, span):
    circuit = mgc.add("TDM_1/1")

    bursts, report = play_to_the_end(mgc, circuit, span[1], f"""SignalList = 7 {{
        dg/d1, dg/d1 {{ SignalType = TimeOut, Duration = 20 }},
        dg/pt {{ tl = [ds, do, da], ind = 120, {ANY_END} }} }}""")
    assert audio.multimon_keys(span[1].heard()) == "11*#A"
    assert [burst.seconds for burst in bursts] == pytest.approx([0.1, 0.2, 0.1, 0.1, 0.1], abs=0.02)
    assert bursts[3].start - bursts[2].start == pytest.approx(0.22, abs=0.02)
    assert report == {"sigid": "dg/pt", "meth": "to", "slid": "7"}


def test_a_digit_towards_the_ims_is_a_telephone_event(lab, mgc):
    phone = Phone(lab, [PCMA, EVENTS])

    mgc.connect(phone, "$", [PCMA, EVENTS], "Signals { SignalList = 1 { dg/d4, dg/d4, dg/do } }")
    phone.wait_for_events("44#")


def test_keep_active_and_a_list_s_id_continue_what_is_playing(mgc, span):
    circuit = mgc.add("TDM_1/1", COMPLETION,
                      f"Signals {{ cg/dt {{ {ANY_END} }}, "
                      f"SignalList = 2 {{ dg/d5 {{ SignalType = OnOff, {ANY_END} }} }} }}")

    circuit.modify("Signals { cg/dt { KeepActive }, cg/wt { KeepActive }, SignalList = 2 { dg/d9 } }")
    mgc.assert_no("Notify")
    span[1].forget()
    span[1].wait_for_tone((425, *audio.KEYPAD["5"]))
    assert circuit.audit("Signals")["Signals"].names == ["cg/dt", "SignalList"]

    circuit.modify("Signals { cg/dt { KeepActive } }")
    assert mgc.expect_event("g/sc") == {"sigid": "dg/d5", "meth": "sd", "slid": "2"}
    circuit.subtract()
    mgc.assert_no("Notify")


@pytest.mark.both_profiles
def test_play_announcement_and_announcement_completed(start, span, announcement):
    speech = audio.speech(1)
    mgc = start({"announcement 5": announcement(speech)})

    _, report = play_to_the_end(mgc, mgc.add("TDM_1/1"), span[1], f"an/apf {{ an = 5, {ANY_END} }}")
    assert audio.match(speech, span[1].heard()) > audio.MATCH
    assert report == {"sigid": "an/apf", "meth": "to"}


@pytest.mark.both_profiles
def test_cycles_variants_and_lists_of_announcements(start, span, announcement):
    def beep(hertz, **keys):
        return announcement(np.concatenate([audio.tone(hertz, 0.08), audio.silence(0.04)]), **keys)
    mgc = start({"announcement low": beep(600, number=1, variant="en", cycles=2),
                 "announcement high": beep(900, number=1, variant="cy")})
    circuit = mgc.add("TDM_1/1")

    bursts, _ = play_to_the_end(mgc, circuit, span[1], f"""SignalList = 1 {{
        an/apf {{ an = 1 }}, an/apf {{ an = 1, av = "cy", noc = 3 }},
        an/apf {{ an = 1, noc = 0, Duration = 34, {ANY_END} }} }}""")
    assert_sounds(bursts, *[(hertz, 0.08) for hertz in [600] * 2 + [900] * 3 + [600] * 3])
    assert mgc.refusal(circuit.action("Modify", 'Signals { an/apf { an = 1, av = "fr" } }'))[0] == 514


def test_directions_and_stop_announcement(start, span, announcement):
    mgc = start({"announcement 1": announcement(audio.tone(600, 0.1), cycles=0)})
    outside, inside = span[1], span[2]
    circuit = mgc.add("TDM_1/1", media())
    mgc.add("TDM_1/2", media(), context=circuit.context)

    for signal, hertz, listeners in [("an/apf { an = 1, di = int }", 600, [inside]),
                                     ("an/apf { an = 1 }", 600, [outside]),
                                     ("cg/pt { tl = [dt], btd = both, SignalType = OnOff }", 425, [inside, outside]),
                                     ("", 0, [])]:
        circuit.modify(f"Signals {{ {signal} }}")
        for party in (outside, inside):
            party.forget()
            party.wait_for_tone(hertz) if party in listeners else party.wait_for_silence(0.2)


@pytest.mark.both_profiles
def test_continuity_check_passes_on_a_looped_circuit_and_fails_on_an_open_one(mgc, span):
    span[1].looped = True
    mgc.add("TDM_1/1", media("Inactive", "tdmc/ec = on"), "Events = 1 { ct/cmp }",
            "Signals { ct/ct { Duration = 2000 } }")
    assert mgc.expect_event("ct/cmp") == {"res": "success"}
    span[1].wait_for_silence(0.2)

    mgc.add("TDM_1/2", "Events = 2 { ct/cmp }", "Signals { ct/ct { Duration = 30 } }")
    assert mgc.expect_event("ct/cmp") == {"res": "failure"}
    span[2].wait_for_tone(2000)


def test_continuity_check_response_loops_a_circuit_even_outside_a_context(mgc, span):
    circuit = mgc.idle("TDM_1/1")
    span[1].play(audio.tone(2000, 1, -12), repeat=True)

    circuit.modify("Signals { ct/rsp }")
    span[1].wait_for_tone(2000)
    circuit.modify(COMPLETION, f"Signals {{ ct/rsp {{ SignalType = TimeOut, Duration = 10, {ANY_END} }} }}")
    assert mgc.expect_event("g/sc") == {"sigid": "ct/rsp", "meth": "to"}
    span[1].wait_for_silence(0.2)
