"""Basic calls through the real mgcf and immgw, in both directions."""
import re

import pytest

from lab import audio
from lab.breakout import CALLED, Breakout
from lab.capture import Capture
from lab.exchange import Exchange
from lab.party import assert_heard, assert_unheard, converse
from lab.profiles import VARIANTS
from lab.sdp import AMR, EVENTS, PCMA, PCMU
from lab.sip import SipPeer
from lab.span import Span

RINGING_HERTZ = 425


@pytest.fixture
def gateway(lab):
    return Breakout(lab)


@pytest.mark.parametrize("codec, h248", zip([AMR, AMR + " octet-align=1; mode-set=0,2,4", PCMA, PCMU], VARIANTS))
def test_ims_to_cs_with_speech_and_digits(lab, gateway, codec):
    span = Span(lab)
    phone, offer = gateway.phone([codec, EVENTS])
    call, iam = gateway.call_out(sdp=offer)
    gateway.exchange.send("ACM", iam.cic)
    call.expect(180)
    gateway.exchange.send("ANM", iam.cic)
    phone.connect(call.expect_answer().sdp.address)

    converse(phone, span[iam.cic])
    phone.press("1*#")
    span[iam.cic].wait_for_keys("1*#")
    span[iam.cic].play(audio.dtmf("90D"))
    phone.wait_for_events("90D")

    assert gateway.hang_up(call, iam.cic).cause.value == 16


@pytest.mark.parametrize("h248", VARIANTS)
def test_cs_to_ims_with_ringing_tone_and_speech(lab, gateway):
    span = Span(lab)
    call = gateway.call_in(7)
    call.respond(180)
    assert gateway.exchange.expect("ACM", 7).backward.status == "subscriber free"
    span[7].wait_for_tone(RINGING_HERTZ)

    phone, answer = gateway.phone([call.invite.sdp.format("AMR")])
    call.answer(answer)
    phone.connect(call.invite.sdp.address)
    gateway.exchange.expect("ANM", 7)
    converse(phone, span[7])

    gateway.exchange.release(7)
    assert call.expect_bye().cause == 16


def test_only_the_backward_path_is_open_before_the_answer(lab, gateway):
    span = Span(lab)
    phone, offer = gateway.phone()
    call, iam = gateway.call_out(sdp=offer)
    gateway.exchange.send("ACM", iam.cic, backward={"status": "no indication"}, optional_backward={"in_band": 1})
    early = call.expect(183)
    assert early["P-Early-Media"]
    phone.connect(early.sdp.address)

    assert_heard((span[iam.cic], phone))
    assert_unheard(phone, span[iam.cic])
    gateway.abandon(call)


def test_the_far_end_releases_a_call_from_ims(gateway):
    call, cic, _ = gateway.connect_out()
    gateway.exchange.release(cic)
    assert call.expect_bye().cause == 16


def test_the_callee_releases_a_call_from_cs(gateway):
    assert gateway.hang_up(gateway.connect_in()).cause.value == 16


@pytest.mark.parametrize("h248", VARIANTS)
def test_busy_in_both_directions(gateway):
    call, iam = gateway.call_out()
    gateway.exchange.release(iam.cic, cause=17)
    assert call.expect(486).cause == 17

    assert gateway.refuse(gateway.call_in()).cause.value == 17


@pytest.mark.parametrize("h248", VARIANTS)
def test_the_caller_gives_up_in_both_directions(gateway):
    call, iam = gateway.call_out()
    gateway.exchange.send("ACM", iam.cic)
    call.expect(180)
    assert gateway.abandon(call).cause.value == 16

    call = gateway.call_in(5)
    call.respond(180)
    gateway.exchange.expect("ACM", 5)
    gateway.exchange.release(5)
    assert call.expect_cancel().cause == 16


def test_a_reset_ends_the_calls_on_its_circuits_and_no_other(gateway):
    first, second, third = (gateway.connect_in(cic) for cic in (5, 8, 20))
    gateway.exchange.send("RSC", 5)
    gateway.exchange.expect("RLC", 5)
    first.expect_bye()
    gateway.exchange.send("GRS", 6, range=4)
    gateway.exchange.expect("GRA", 6)
    second.expect_bye()
    assert [call["circuit"] for call in gateway.mgcf.ctl("calls")] == ["pstn/20"]
    gateway.hang_up(third)


@pytest.mark.parametrize("h248", ["mn-text"])
def test_calls_use_the_mn_procedures(lab, gateway):
    capture = Capture.of_lab(lab)
    gateway.hang_up(gateway.connect_out()[0])
    gateway.hang_up(gateway.connect_in())
    lab.wait_until_idle()
    pcap = capture.stop()

    assert pcap.faults() == []
    payloads = pcap.values("udp.payload", where=f"megaco.command && ip.src == {lab.host('mgcf')}")
    requests = dict.fromkeys(re.sub(r"\s", "", bytes.fromhex(payload).decode()) for payload in payloads)
    transactions = [[(command, side, *re.findall("Local(?={)|Remote|SendReceive", rest)) for command, side, rest in
                     re.findall(r"(Add|Modify|Subtract)=(TDM|)(.*?)(?=Add=|Modify=|Subtract=|$)", request)]
                    for request in requests]
    assert [commands for commands in transactions if commands] == [
        [("Add", "", "Local", "Remote"),      # Reserve IMS Connection Point and configure remote resources
         ("Add", "TDM", "Local")],            # Reserve TDM Circuit
        [("Modify", "TDM", "SendReceive"),    # Change TDM Through-connection
         ("Modify", "", "SendReceive")],      # Change IMS Through-connection
        [("Subtract", ""), ("Subtract", "TDM")],

        [("Add", "TDM", "Local")],            # Reserve TDM Circuit
        [("Add", "", "Local")],               # Reserve IMS Connection Point
        [("Modify", "", "Local", "Remote")],  # Configure IMS Resources
        [("Modify", "TDM", "SendReceive"), ("Modify", "", "SendReceive")],
        [("Subtract", ""), ("Subtract", "TDM")],
    ]


def test_gwctl_lists_a_call_and_hangs_it_up(gateway):
    call, cic, answer = gateway.connect_out()
    listed, = gateway.mgcf.ctl("calls")
    assert listed.items() >= {"state": "answered", "from": "ims", "to": "pstn", "called": "+44" + CALLED,
                              "circuit": f"pstn/{cic}", "codec": "PCMA", "call_id": call.call_id}.items()
    assert f"{call.call_id} pstn/{cic} context {listed['context']}: answered" in gateway.mgcf.log
    assert (gateway.mgcf.status()["calls"], gateway.immgw.status()["contexts"]) == (1, 1)

    detail = gateway.mgcf.ctl("call", call.call_id)
    assert detail.items() >= {"id": listed["id"], "route": "out", "termination": f"TDM_1/{cic}",
                              "media_local": "%s:%d" % answer.sdp.address,
                              "media_remote": "%s:%d" % call.invite.sdp.address}.items()
    assert detail["charging_id"] and detail["answered_after_seconds"] is not None

    gateway.mgcf.ctl("hangup", listed["id"])
    call.expect_bye()
    gateway.exchange.expect_release(cic)


@pytest.mark.parametrize("program", ["mgcf", "immgw"])
def test_draining_refuses_new_calls_and_lets_the_others_go_on(gateway, program):
    call = gateway.connect_in(5)
    getattr(gateway, program).ctl("drain")
    assert gateway.exchange.expect("CGB").supervision == "maintenance"
    gateway.mgcf.wait_for_status(ready=False, calls=1)
    gateway.ims.invite().expect(503)
    assert gateway.hang_up(call).cause.value == 16

    getattr(gateway, program).ctl("drain", "off")
    gateway.exchange.expect("CGU")
    gateway.mgcf.wait_until_ready()
    gateway.hang_up(gateway.connect_out()[0])


def test_no_free_circuit_gets_503(lab):
    gateway = Breakout(lab, {"trunk pstn": {"circuits": "1-2 @ TDM_1/1"}})
    calls = [gateway.connect_out()[0] for _ in range(2)]
    assert gateway.ims.invite().expect(503).cause == 34
    for call in calls:
        gateway.hang_up(call)


def test_no_gateway_gets_503(lab):
    exchange, ims = Exchange(lab), SipPeer(lab)
    lab.start("mgcf")
    exchange.wait_until_active()
    ims.invite().expect(503)
    exchange.expect_nothing()


def test_a_call_that_the_gateway_has_no_port_for_gets_503(lab):
    gateway = Breakout(lab, immgw={"rtp": {"ports": "20000-20001"}})
    call, _, _ = gateway.connect_out()
    assert gateway.ims.invite().expect(503).cause == 47
    gateway.hang_up(call)


def test_sigterm_of_the_mgcf_releases_calls_and_signs_off(gateway):
    answered = gateway.connect_in(5)
    ringing, _ = gateway.call_out()
    gateway.exchange.automatic.add("REL")
    gateway.mgcf.child.terminate()
    answered.expect_bye()
    ringing.expect(503)
    gateway.exchange.expect("REL", 5)
    assert gateway.mgcf.wait() == 0
    assert "without every peer's confirmation" not in gateway.mgcf.log
    gateway.immgw.wait_for_status(ready=False, contexts=0)


def test_sigterm_of_the_gateway_releases_its_calls_and_blocks_its_circuits(gateway):
    call = gateway.connect_in(5)
    gateway.exchange.automatic.add("REL")
    assert gateway.immgw.stop() == 0
    assert call.expect_bye().cause == 41
    assert [gateway.exchange.expect("CGB").supervision for _ in range(2)] == ["maintenance", "hardware"]
    gateway.mgcf.wait_for_status(ready=False)
