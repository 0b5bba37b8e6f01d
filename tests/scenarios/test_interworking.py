"""Procedures that involve SIP, ISUP and the bearer together: overlap, continuity, collisions, hold, SIP-I, fax."""
import numpy as np
import pytest

from lab import audio, isup
from lab.breakout import CALLED, CALLING, Breakout
from lab.capture import Capture
from lab.party import converse
from lab.process import wait_until
from lab.sdp import AMR, EVENTS, PCMA, Sdp, qos
from lab.span import Span

CHECK_TONE_HERTZ = 2000
NO_HURRY = "60s"


@pytest.fixture
def gateway(lab):
    return Breakout(lab)


def wait_for_state(gateway, state):
    wait_until(lambda: [call["state"] for call in gateway.mgcf.ctl("calls")] == [state], f"a call in state {state}")


def test_overlap_ends_with_st_or_at_the_routes_length(lab):
    gateway = Breakout(lab, {"mgcf": {"ti_w1": NO_HURRY}, "route in": {"max_length": 10}})
    for cic, rest, number in [(1, ["94", "60F"], "2079460"), (2, ["946", "0000"], CALLED)]:
        gateway.exchange.send("IAM", cic, called="207")
        gateway.exchange.send("SAM", cic, subsequent=rest[0])
        wait_for_state(gateway, "digits")
        gateway.ims.expect_nothing()
        gateway.exchange.send("SAM", cic, subsequent=rest[1])
        call = gateway.ims.expect_invite()
        assert call.invite.uri.startswith(f"sip:+44{number}@")
        gateway.refuse(call, cic)


def test_overlap_ends_by_timer_unless_the_number_is_too_short(lab):
    gateway = Breakout(lab, {"mgcf": {"ti_w1": "50ms"}, "route in": {"min_length": 4}, "trunk pstn": {"t35": "1s"}})
    gateway.refuse(gateway.call_in(5, called="2079"))
    gateway.exchange.send("IAM", 6, called="207")
    assert gateway.exchange.expect_release(6).cause.value == 28
    gateway.ims.expect_nothing()


def test_overlap_sending(lab):
    gateway = Breakout(lab, {"trunk pstn": {"iam_digits": 4}})
    call, iam = gateway.call_out()
    assert (iam.called.digits, gateway.exchange.expect("SAM").subsequent.digits) == (CALLED[:4], CALLED[4:] + "F")
    gateway.abandon(call)


def test_an_incoming_check_is_looped_and_nobody_rings_before_the_cot(lab, gateway):
    span = Span(lab)
    gateway.exchange.send("IAM", 5, called=CALLED + "F", connection={"continuity": "this circuit"})
    span[5].play(audio.tone(CHECK_TONE_HERTZ, 1), repeat=True)
    span[5].wait_for_tone(CHECK_TONE_HERTZ)
    gateway.ims.expect_nothing()

    gateway.exchange.send("COT", 5)
    call = gateway.ims.expect_invite()
    span[5].wait_for_silence()
    gateway.refuse(call)


def test_a_failed_incoming_check_ends_the_call_and_the_recheck_is_looped(lab, gateway):
    span = Span(lab)
    gateway.exchange.send("IAM", 5, called=CALLED + "F", connection={"continuity": "this circuit"})
    wait_for_state(gateway, "continuity")
    gateway.exchange.send("COT", 5, continuity="failed")
    gateway.mgcf.wait_for_status(calls=0, contexts=0)

    gateway.exchange.send("CCR", 5)
    span[5].play(audio.tone(CHECK_TONE_HERTZ, 1), repeat=True)
    span[5].wait_for_tone(CHECK_TONE_HERTZ)
    gateway.exchange.release(5)
    gateway.ims.expect_nothing()


def test_an_outgoing_check_fails_on_a_dead_circuit_and_passes_on_the_next(lab):
    gateway = Breakout(lab, {"trunk pstn": {"continuity_check": 100, "circuits": "1-2 @ TDM_1/1", "t25": "100ms"}})
    span = Span(lab)
    span[2].looped = True
    call, dead = gateway.call_out()
    assert (dead.cic, dead.connection.continuity) == (1, "this circuit")
    assert gateway.exchange.expect("COT", 1).continuity == "failed"
    span[1].looped = True

    gateway.exchange.expect("IAM", 2)
    assert gateway.exchange.expect("COT", 2).continuity == "successful"
    gateway.exchange.expect("CCR", 1)
    gateway.exchange.expect_release(1)
    gateway.abandon(call, 2)


def test_pending_preconditions_can_be_sent_as_a_check_on_a_previous_circuit(lab):
    gateway = Breakout(lab, {"trunk pstn": {"preconditions": "continuity"}})
    call, iam = gateway.call_out(headers={"Supported": "100rel, precondition"},
                                 sdp=gateway.ims.sdp([PCMA], *qos("none", "none")))
    assert iam.connection.continuity == "previous circuit"
    call.prack(call.expect(183))
    gateway.exchange.expect_nothing()

    call.ask("UPDATE", sdp=gateway.ims.sdp([PCMA], *qos("sendrecv", "sendrecv")))
    assert gateway.exchange.expect("COT", iam.cic).continuity == "successful"
    gateway.abandon(call)


def test_after_a_dual_seizure_both_calls_go_on(lab):
    gateway = Breakout(lab, {"trunk pstn": {"circuits": "2-3 @ TDM_1/2", "hunting": "ascending"}})
    span = Span(lab)
    phone, offer = gateway.phone()
    outgoing, lost = gateway.call_out(sdp=offer)
    assert lost.cic == 2  # which the higher point code controls
    incoming = gateway.call_in(2)

    gateway.exchange.expect("IAM", 3)
    gateway.exchange.send("CON", 3)
    phone.connect(outgoing.expect_answer().sdp.address)
    incoming.answer()
    gateway.exchange.expect("CON", 2)
    converse(phone, span[3])
    gateway.hang_up(incoming, 2)
    gateway.hang_up(outgoing, 3)


def test_hold_and_retrieve_in_both_directions(gateway):
    call, cic, _ = gateway.connect_out()
    for direction, notification in [("sendonly", "remote hold"), ("sendrecv", "remote retrieval")]:
        call.reinvite(gateway.ims.sdp([PCMA, EVENTS], f"a={direction}"))
        assert gateway.exchange.expect("CPG", cic).notifications == [notification]

    for notification, offered, answered in [("remote hold", "sendonly", "recvonly"),
                                            ("remote retrieval", "sendrecv", "sendrecv")]:
        gateway.exchange.send("CPG", cic, event="progress", notifications=notification)
        assert call.expect("INVITE").sdp.direction == offered
        call.answer(gateway.ims.sdp([PCMA, EVENTS], f"a={answered}"))
    gateway.hang_up(call)


def test_a_network_suspension_ends_the_call_unless_it_is_resumed(lab):
    gateway = Breakout(lab, {"trunk pstn": {"t6": "200ms"}})
    call, cic, _ = gateway.connect_out()
    gateway.exchange.send("SUS", cic, initiator="network")
    gateway.exchange.expect_release(cic)
    call.expect_bye()


def inner(message):
    return isup.decode(message.isup, with_cic=False)


def test_sip_i_from_ims_keeps_what_sip_has_no_word_for(lab):
    gateway = Breakout(lab, {"peer ims": {"sip_i": "yes"}})
    call, iam = gateway.call_out(isup=isup.encode("IAM", called="999F", calling="7700900123", category="test",
                                                  medium="speech", user_to_user=b"\x00\x0a\x0d"))
    assert (iam.called.digits, iam.calling.digits) == (CALLED + "F", "7700900123")
    assert (iam.category, iam.medium, iam.user_to_user) == ("test", "speech", b"\x00\x0a\x0d")
    assert iam.forward.isup_all_the_way

    gateway.exchange.send("ACM", iam.cic, backward={"charge": "no charge"})
    assert inner(call.expect(180)).backward.charge == "no charge"
    gateway.exchange.send("ANM", iam.cic)
    assert inner(call.expect_answer()).name == "ANM"
    gateway.exchange.send("SUS", iam.cic, initiator="subscriber")
    assert inner(call.accept("INFO")).name == "SUS"
    assert inner(call.bye(isup=isup.encode("REL", cause={"value": 31, "location": 4}))).name == "RLC"
    cause = gateway.exchange.expect_release().cause
    assert (cause.value, cause.location) == (31, 4)


def test_sip_i_from_cs_carries_the_whole_number_and_passes_the_answers_on(lab):
    gateway = Breakout(lab, {"peer ims": {"sip_i": "yes"}, "mgcf": {"ti_w1": NO_HURRY}})
    gateway.exchange.send("IAM", 5, called="207", calling=CALLING, hop_counter=9, user_to_user=b"\x00\x0a")
    gateway.exchange.send("SAM", 5, subsequent="9460000F")
    call = gateway.ims.expect_invite()
    iam = inner(call.invite)
    assert (iam.called.digits, iam.hop_counter, iam.user_to_user) == (CALLED + "F", 8, b"\x00\x0a")

    call.respond(180, isup=isup.encode("ACM", backward={"category": "payphone"}))
    assert gateway.exchange.expect("ACM", 5).backward.category == "payphone"
    call.answer(isup=isup.encode("ANM", connected="2079469999"))
    assert gateway.exchange.expect("ANM", 5).connected.digits == "2079469999"
    call.ask("INFO", isup=isup.encode("USR", user_to_user=b"\x04hello"))
    assert gateway.exchange.expect("USR", 5).user_to_user == b"\x04hello"
    gateway.exchange.release(5, cause=17)
    assert inner(call.expect_bye()).cause.value == 17


def test_an_answer_tone_moves_the_call_to_g711_and_a_fax_then_to_t38(lab):
    gateway, span = Breakout(lab, {"route out": {"echo_cancelling": "yes"}}), Span(lab)
    call, cic, _ = gateway.connect_out(sdp=gateway.ims.sdp([AMR]))
    span[cic].play(audio.tone(2100, 3), repeat=True)
    assert call.expect("INVITE").sdp.codecs[0] == "PCMA"
    call.answer()
    wait_for_state(gateway, "modem")

    span[cic].play(np.concatenate([audio.tone(1100, 0.5), audio.silence(1)]), repeat=True)
    assert call.expect("INVITE").sdp.protocol == "udptl"
    call.answer(Sdp.fax((lab.host("ims"), 6000)))
    wait_for_state(gateway, "fax")
    assert gateway.mgcf.ctl("calls")[0]["codec"] == "T.38"
    gateway.hang_up(call)


@pytest.mark.parametrize("h248", ["mn-text"])
def test_a_route_with_echo_cancelling_says_so_and_switches_it_on(lab):
    gateway = Breakout(lab, {"route out": {"echo_cancelling": "yes"}, "route in": {"echo_cancelling": "yes"}})
    call, iam = gateway.call_out()
    assert iam.connection.echo_control
    gateway.abandon(call)

    capture = Capture.of_lab(lab)
    call = gateway.call_in(5)
    call.answer()
    assert gateway.exchange.expect("CON", 5).backward.echo_control
    assert capture.stop().values("frame.number", where='megaco && frame matches "tdmc/ec *= *on"')
    gateway.hang_up(call)


@pytest.mark.parametrize("h248", ["mn-binary"])
def test_a_call_whose_rtp_stops_is_released(lab):
    gateway = Breakout(lab, immgw={"rtp": {"inactivity_timeout": "1s"}})
    call, cic, _ = gateway.connect_out()
    assert call.expect_bye().cause == 102
    gateway.exchange.expect_release(cic)


def test_malformed_messages_of_every_protocol_leave_a_call_talking(lab, gateway):
    span = Span(lab)
    phone, offer = gateway.phone()
    call, cic, answer = gateway.connect_out(sdp=offer)
    phone.connect(answer.sdp.address)

    gateway.ims.invite(body=({"Content-Type": "application/sdp"}, b"v=0\r\nm=\r\n"), sdp=None).expect(400)
    gateway.ims.send_raw(b"INVITE \xff\x00 SIP/2.0\r\n\r\n")
    gateway.exchange.send_raw(bytes.fromhex("01006301 00000008"))
    gateway.exchange.expect_m3ua("ERR")
    gateway.exchange.send_isup(bytes([20, 0, 1, 0, 0]))
    gateway.exchange.automatic.add("REL")
    for party, port in [("mgcf", 2944), ("immgw", 2946), ("immgw", 4001), ("immgw", answer.sdp.port)]:
        phone.socket.sendto(b"MEGACO/1 [ {{{", (lab.host(party), port))

    converse(phone, span[cic])
    call.bye()
    gateway.exchange.expect("REL", cic)
