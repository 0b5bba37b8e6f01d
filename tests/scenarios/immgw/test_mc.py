"""What the Mc profile adds to Mn, and what it takes away (TS 29.232)."""
import socket

import pytest

from lab import audio
from lab.bat import Nsap
from lab.h248_peer import error_in
from lab.mgc import (AMR, CS_ALAW, CS_MUME, EVENTS, PCMA, Controller, cs_codec, framed, media, method_and_reason, sdp,
                     services)
from lab.nb import NbEnd
from lab.party import converse

MC = {"controller main": {"profile": "mc", "retry_interval": "50ms"}}
OUR_TRANSPORT = ("threegiptra/ipv4trans = $", "threegiptra/UDport = $")
TRANSPARENT_64K = "0408a188892115630088"  # UDI, synchronous, transparent, 64 kbit/s
NOT_TRANSPARENT = "0408a188892115632088"


@pytest.fixture
def msc(start):
    return start(MC)


def prepare_ip_transport(msc, rnc, context="$", *properties, **framing):
    bearer = msc.add("$", framed(*OUR_TRANSPORT, *properties, interface="RAN", **framing),
                     "Events = 1 { gb/BNCChange, threegcsd/protres, threegcsd/ratechg }", context=context)
    ours = bearer.reply["LocalControl"].parameters
    assert list(ours) == ["threegiptra/ipv4trans", "threegiptra/udport"]
    rnc.connect((Nsap.decode(bytes.fromhex(ours["threegiptra/ipv4trans"])), int(ours["threegiptra/udport"])))
    return bearer


def test_the_profile_is_negotiated_and_then_confirmed(lab):
    msc, other = Controller(lab), Controller(lab, 5)
    gateway = lab.start("immgw", {"controller main": {
        **MC["controller main"], "remote": f"{lab.address('mgcf', 2944)}, {lab.address(5, 2944)}"}})

    for controller, answer, offer in [(msc, "NoProfile/1", 3), (msc, "NoProfile/1", 1), (other, "threegbicsn/2", 3),
                                      (other, "threegimscsiw/1", 1), (msc, "threegbicsn/1", 3)]:
        assert controller.accept_registration(f"Profile = {answer}")["Profile"].value == f"threegbicsn/{offer}"
    confirmation = msc.expect_service_change()
    assert (confirmation["Profile"].value, *method_and_reason(confirmation)) == ("threegbicsn/1", "Restart", 901)
    assert msc.refusal("Context = $ { Add = TDM_1/1 }")[0] == 505
    assert not gateway.status()["ready"]

    msc.answer(confirmation)
    packages = set(msc.root.audit("Packages")["Packages"].names)
    assert {"root-1", "hangterm-1", "threegup-1", "threegflex-1", "threegcsden-1", "threegiptra-1"} <= packages
    assert not {"tonegen-1", "tonedet-1", "threegtfoc-1", "threegctm-1"} & packages
    assert gateway.ctl("controllers")[0]["profile"] == "threegbicsn/1"

    # Version 3 has no Failover.
    msc.root.service_change("Forced", 905)
    request = other.accept_registration()
    assert (request["Profile"].value, *method_and_reason(request)) == ("threegbicsn/3", "Restart", 900)
    assert "root-2" in other.root.audit("Packages")["Packages"].names


def test_each_restriction_is_refused(msc):
    circuit = msc.add("TDM_1/1", media(local="v=0\na=isup_usi:8090a3\n"))

    def modify(descriptor):
        return circuit.action("Modify", descriptor)
    wrong = [(action, error) for action, code, item in [
        (f"Context = - {{ ServiceChange = ROOT {{ {services('Restart', 901)} }}, Modify = ROOT }}", 421, "only"),
        ("Context = * { AuditValue = ROOT { Audit { } } }", 435, "ROOT"),
        (modify(media("Inactive", "threegtfoc/tfoenable = On")), 440, "threegtfoc"),
        (modify("Events = 1 { threegctm/connchange }"), 440, "threegctm"),
        (modify("Events = 1 { txp/connchange }"), 440, "txp"),
        (modify(media("Inactive", "calltrace/calltraceactivityrequest = on")), 440, "calltrace"),
        (modify("Events = 1 { tonedet/std }"), 440, "tonedet"),
        (modify("Signals { cg/rt }"), 440, "cg/rt"),
        ("Context = 1 { W-Modify = * { Signals { } } }", 443, "wildcard reply"),
        ("Context = 1 { Priority = 3, Modify = TDM_1/1 }", 444, "Priority"),
        ("Context = 1 { ContextAudit { Topology } }", 444, "ContextAudit"),
        (modify("Media { TerminationState { ServiceStates = Test } }"), 449, "Test"),
        (modify(media("Inactive", f"threegcsd/plmnbc = {NOT_TRANSPARENT}")), 449, NOT_TRANSPARENT),
        (modify(media("Inactive", "threegcsd/plmnbc = 04")), 449, "plmnbc"),
        (modify(media("Inactive", "threegcsd/gsmchancod = 18")), 449, "gsmchancod"),
        (modify(media("Inactive", "threegcsden/bitrate = 9600")), 449, "9600"),
        (modify(media(None, local=cs_codec("0206959504"))), 449, "0206959504"),
        (modify("Signals { bcg/brt { btd = both } }"), 449, "both"),
        (modify("Signals { threegcsd/actprot }"), 449, "actprot"),
        (modify("Signals { threegflex/ft { nob = 4 } }"), 449, "nob"),
        (f"Context = - {{ ServiceChange = TDM_1/2 {{ {services('Forced', 911)} }} }}", 449, "911"),
        (f"Context = - {{ ServiceChange = TDM_1/2 {{ {services('Forced', 910)} }} }}", 449, "910"),
        (msc.root.action("ServiceChange", services("Restart", 900, "ServiceChangeAddress = 2999")), 449, "2999"),
        (modify("Events = 1 { tdmc/netfail }"), 451, "tdmc/netfail"),
        (modify("Events = 1 { dd/ltd { dur = 900 } }"), 451, "dd/ltd"),
        (modify("Signals { dg/pt { tl = [d1] } }"), 452, "dg/pt"),
        (modify(media("Loopback")), 517, "Loopback"),
        ("Context = - { Modify = TDM_1/2 { Signals { bcg/brt } } }", 542, "null context"),
    ] if not (error := error_in(msc.transact(action))) or error[0] != code or item not in error[1]]
    assert not wrong
    capabilities = msc.request(circuit.action("AuditCapability", "Audit { Events, Signals }"))
    assert "hangterm/thb" in capabilities
    assert not any(name in capabilities for name in ("dg/pt", "cg/rt", "tonedet/std"))


def test_a_service_change_on_root_stands_alone_in_its_message_unless_it_is_graceful(msc):
    msc.add("TDM_1/1", media())

    for number, method, errors in [(900, "Forced", ["421"]), (910, "Graceful", [])]:
        msc.send(f"Transaction = {number} {{ {msc.root.action('ServiceChange', services(method, 905))} }} "
                 f"Transaction = {number + 1} {{ {msc.root.action('AuditValue', 'Audit { }')} }}")
        assert [msc.next_reply().values("Error") for _ in range(2)] == [errors, []]
    msc.root.service_change("Restart", 900, "ServiceChangeAddress = 2944")


def test_a_reply_has_only_the_descriptors_that_left_a_choice(lab, msc):
    far_end = (lab.host("ims"), 30000)

    ims = msc.add_rtp("$", [PCMA, EVENTS], remote=far_end)
    assert ims.reply["Stream"].names == ["Local"]
    assert ims.modify(media(None, local=sdp([PCMA], ims.address), remote=sdp([PCMA], far_end)))["Modify"].names == []
    for formats in [[AMR, PCMA], ["18 G729/8000", PCMA]]:
        assert ims.modify(media(None, remote=sdp(formats, far_end)))["Stream"].names == ["Remote"]
    assert ims.modify(media(None, remote=sdp(["18 G729/8000"], far_end)))["Remote"].value == ""


def test_send_and_stop_tone_and_announcement(start, span, announcement):
    msc = start({**MC, "announcement 1": announcement(audio.tone(600, 0.1), cycles=0)})
    circuit = msc.add("TDM_1/1", media())

    for signal, hertz in [("bcg/bdt", 425), ("an/apf { an = 1 }", 600)]:
        circuit.modify(f"Signals {{ {signal} }}")
        span[1].wait_for_tone(hertz)
        circuit.modify("Signals { }")
        span[1].wait_for_silence(0.3)


def test_continuity_check_response(msc, span):
    span[1].play(audio.tone(2000, 1, -12), repeat=True)

    circuit = msc.add("TDM_1/1", "Signals { ct/rsp }")
    span[1].wait_for_tone(2000)
    circuit.modify("Signals { }")
    span[1].wait_for_silence(0.2)


def test_one_release_bearer_and_release_termination_clear_every_kind_of_termination(msc):
    circuit = msc.add("TDM_1/1", media())
    msc.add("$", framed(), context=circuit.context)
    msc.add_rtp()

    reply = msc.request("Context = * { W-Modify = * { Signals { gb/RelBNC { Generalcause = NR } } }, W-Subtract = * }")
    assert (reply.values("Modify"), reply.values("Subtract")) == (["*"], ["*"])
    assert msc.gateway.status()["contexts"] == 0


def test_the_heartbeat_repeats_and_rtp_that_stops_is_a_bearer_failure(lab, start):
    msc = start({**MC, "rtp": {"inactivity_timeout": "300ms"}})
    ims = msc.add_rtp("$", [PCMA], "Events = 1 { g/cause }", remote=(lab.host("ims"), 30000))
    bearer = msc.add("$", framed(), "Events = 5 { hangterm/thb { timerx = 1 } }")

    for _ in range(2):
        assert bearer.expect_event("hangterm/thb") == {}
    bearer.modify("Events = 6 { hangterm/thb }")
    assert bearer.audit("Events")["hangterm/thb"].parameters == {"timerx": "1800"}
    assert ims.expect_event("g/cause") == {"generalcause": "ft"}


def test_prepare_ip_transport_for_a_call_from_iu_to_a_circuit(lab, msc, span):
    rnc = NbEnd(lab, modes=(0, 2, 4, 7))
    bearer = prepare_ip_transport(msc, rnc, msc.add("TDM_1/1", media()).context)

    rnc.initialise()
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}
    converse(rnc, span[1])


def test_prepare_ip_transport_on_ipv6(lab, start, span):
    msc = start({**MC, "rtp": {"address": f"{lab.host('immgw')}, ::1"}})
    rnc = NbEnd(lab, modes=(0, 2, 4, 7), host="::1")

    bearer = msc.add("$", framed("threegiptra/ipv6trans = $", "threegiptra/UDport = $", interface="RAN"),
                     context=msc.add("TDM_1/1", media()).context)
    ours = bearer.reply["LocalControl"].parameters
    assert Nsap.decode(bytes.fromhex(ours["threegiptra/ipv6trans"])) == "::1"
    rnc.connect(("::1", int(ours["threegiptra/udport"]))).initialise()
    converse(rnc, span[1])
    assert msc.refusal(bearer.action("Modify", media("SendReceive", *OUR_TRANSPORT)))[0] == 449


@pytest.mark.parametrize("service, codec", [(f"threegcsd/plmnbc = {TRANSPARENT_64K}", None),
                                            ("threegcsden/bitrate = 64000", None), ("bt/TunOpt = 2", CS_MUME)])
def test_transparent_data_follows_modify_ip_transport_address(lab, msc, span, service, codec):
    rnc = NbEnd(lab, "CLEARMODE", transparent=True)
    rnc.sending = False
    circuit = msc.add("TDM_1/1", media("SendReceive", "tdmc/gain = 6", local="v=0\na=isup_usi:8890\n"))
    bearer = prepare_ip_transport(msc, rnc, circuit.context, service, codec=codec, up_mode="Trans")

    bearer.modify(media("SendReceive", f"threegiptra/ipv4trans = {socket.inet_aton(rnc.address[0]).hex()}",
                        f"threegiptra/UDport = {rnc.address[1]}"), "Signals { threegcsd/actprot }")
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}
    assert bearer.expect_event("threegcsd/protres") == {"result": "success"}
    span[1].play_octets(bytes(range(256)), repeat=True)
    rnc.wait_to_hear(lambda _: bytes(range(256)) in b"".join(frame.payload for frame in rnc.frames), "every octet")
    msc.assert_no("threegcsd/ratechg")


def test_send_dtmf_keeps_its_least_lengths_when_stop_dtmf_comes_at_once(msc, span):
    circuit = msc.add("TDM_1/1", media())

    msc.request(*[circuit.action("Modify", f"Signals {{ {signal} }}") for key in "551"
                  for signal in (f"dg/d{key} {{ SignalType = OnOff }}", "")])
    heard = span[1].wait_to_hear(lambda heard: audio.keys(heard[:-800]) == "551", "the keys, and their end")
    assert [burst.seconds for burst in audio.bursts(heard)] == pytest.approx([0.065] * 3, abs=0.015)


def test_burst_lists_prepaid_tones_and_variable_announcements(start, span, announcement):
    msc = start({**MC, "voice en": {"folder": audio.SOUNDS / "digits"},
                 "announcement 1": announcement(audio.tone(600, 0.1), voice="en")})
    circuit = msc.add("TDM_1/1", media(local=cs_codec(CS_ALAW)), "Events = 1 { g/sc }")
    msc.add("TDM_1/2", media(), context=circuit.context)

    def play(signal, parameters, listener):
        listener.forget()
        circuit.modify(f"Signals {{ {signal} {{ {parameters}, NotifyCompletion = {{ TimeOut }} }} }}")
        assert circuit.expect_event("g/sc")["sigid"] == signal
        so_far = len(listener.heard())
        return listener.wait_to_hear(lambda heard: len(heard) > so_far + 800, "the end")

    bursts = audio.bursts(play("threegflex/ft", "nob = 2, bi = 3, notib = 2, td = 1, ti = 1, bld = Int", span[2]))
    assert all(burst.has(900, tolerance=15) for burst in bursts)
    assert [burst.start - bursts[0].start for burst in bursts] == pytest.approx([0, 0.2, 0.6, 0.8], abs=0.03)
    assert audio.bursts(play("threegxcg/cpwt", "td = Int", span[2]))

    for parameter, word in [('sp = "7"', "7"), ("num = 13", "13")]:
        spoken, _ = audio.read_wav(audio.SOUNDS / f"digits/{word}.wav")
        assert audio.match(spoken, play("an/apv", f"an = 1, {parameter}", span[1])) > audio.MATCH
    assert msc.refusal(circuit.action("Modify", 'Signals { an/apv { an = 1, sp = "seven" } }'))[0] == 514
