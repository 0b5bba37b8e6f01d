"""Calls on BICC trunks through the real mgcf and immgw: bearer set-up, codec negotiation and digits."""
import pytest

from lab.bat import ALAW, Codec, Ipbcp, amr
from lab.bicc import MODES, BiccBreakout
from lab.breakout import CALLED
from lab.nb import NbEnd
from lab.party import converse
from lab.process import wait_until
from lab.profiles import VARIANTS
from lab.sdp import AMR, CLEARMODE, EVENTS, PCMA, qos

SET_AMR = AMR + " mode-set=0,2,4,7"
GSM_FULL_RATE = Codec(2, 0)
RINGING_HERTZ = 425


@pytest.mark.parametrize("h248", VARIANTS)
def test_fast_forward_towards_cs(lab):
    gateway, far = BiccBreakout(lab, trunk={"bearer_setup": "fast-forward"}), NbEnd(lab, "AMR", MODES)
    phone, offer = gateway.phone([SET_AMR])
    call, iam = gateway.call_out(sdp=offer)
    assert (iam.bat.action, iam.bat.codecs[0]) == ("connect forward", amr(*MODES))
    gateway.send(iam.cic, action="forward with codec", codec=amr(*MODES), tunnel=gateway.accept(far, iam.bat.tunnel))
    far.wait_until_initialised()
    gateway.exchange.send("CON", iam.cic)
    phone.connect(call.expect_answer().sdp.address)
    converse(phone, far)
    gateway.hang_up(call)


def test_delayed_forward_towards_cs_with_notification_and_without_negotiation(lab):
    gateway, far = BiccBreakout(lab, trunk={"codec_negotiation": "no"}), NbEnd(lab, "PCMA")
    phone, offer = gateway.phone([AMR])
    call, iam = gateway.call_out(sdp=offer)
    assert (iam.bat.action, iam.bat.codecs, iam.bat.tunnel) == ("connect forward", None, None)
    gateway.send(iam.cic, action="forward notify")
    gateway.send(iam.cic, tunnel=gateway.accept(far, gateway.expect(iam.cic).tunnel))
    assert gateway.expect(iam.cic).action == "connected" and far.initialisations
    gateway.exchange.send("CON", iam.cic)
    phone.connect(call.expect_answer().sdp.address)
    converse(phone, far)
    assert gateway.transcoders() == 2
    gateway.hang_up(call)


def test_delayed_backward_towards_cs_where_the_selected_codec_decides_our_answer(lab):
    gateway, far = BiccBreakout(lab, trunk={"bearer_setup": "delayed-backward"}), NbEnd(lab, "PCMA")
    phone, _ = gateway.phone([PCMA])
    call, iam = gateway.call_out(sdp=gateway.ims.sdp([AMR, PCMA], port=phone.address[1]))
    assert iam.bat.action == "connect backward"
    assert [codec.name for codec in iam.bat.codecs] == ["AMR", "PCMA", "AMR-WB"]
    gateway.send(iam.cic, action="selected codec", codec=ALAW, codecs=[ALAW])
    gateway.send(iam.cic, tunnel=Ipbcp("Request", far.address))
    gateway.connect(far, gateway.expect(iam.cic).tunnel)
    far.wait_until_initialised()
    gateway.exchange.send("CON", iam.cic)
    answer = call.expect_answer().sdp
    assert answer.codecs == ["PCMA"]
    phone.connect(answer.address)
    converse(phone, far)
    gateway.hang_up(call)


def test_delayed_forward_from_cs_rings_only_after_the_notification(lab):
    gateway, far = BiccBreakout(lab, trunk={"bearer_notification": "yes"}), NbEnd(lab, "AMR", MODES)
    gateway.send_iam(action="connect forward", codecs=[GSM_FULL_RATE, amr(*MODES), ALAW])
    reply = gateway.expect()
    assert (reply.action, reply.codec) == ("forward notify with codec", amr(*MODES))
    assert reply.codecs == [amr(*MODES), ALAW] and reply.bnc_id and reply.address == lab.host("immgw")
    gateway.send(tunnel=Ipbcp("Request", far.address))
    gateway.connect(far, gateway.expect().tunnel)
    far.initialise()
    far.wait_until_initialised()
    gateway.ims.expect_nothing()

    gateway.send(action="connected")
    call = gateway.ims.expect_invite()
    assert "mode-set=0,2,4,7" in call.invite.sdp.formats[0]
    call.respond(180)
    gateway.exchange.expect("ACM")
    far.wait_for_tone(RINGING_HERTZ)
    gateway.refuse(call)


@pytest.mark.parametrize("h248", VARIANTS)
def test_delayed_backward_from_cs_selects_what_the_peer_can_use(lab):
    gateway, far = BiccBreakout(lab, {"peer ims": {"codecs": "PCMA"}}), NbEnd(lab, "PCMA")
    gateway.send_iam(action="connect backward", codecs=[amr(*MODES), ALAW])
    reply = gateway.expect()
    assert (reply.action, reply.codec) == ("selected codec", ALAW)
    gateway.send(tunnel=gateway.accept(far, gateway.expect().tunnel))
    far.initialise()
    call = gateway.ims.expect_invite()
    phone, answer = gateway.phone([PCMA])
    call.answer(answer)
    gateway.exchange.expect("CON")
    phone.connect(call.invite.sdp.address)
    converse(phone, far)
    gateway.hang_up(call)


def test_a_real_exchanges_iam_leads_to_an_invite_and_an_accepted(lab, samples):
    gateway = BiccBreakout(lab)
    iam = bytes.fromhex((samples / "bicc/iam-fast-forward.hex").read_text())
    own_host = lab.host("exchange").ljust(len("127.100.100.200"))
    gateway.exchange.send_isup(iam.replace(b"127.100.100.200", own_host.encode()))
    reply = gateway.expect(18)
    assert (reply.action, reply.codec.modes) == ("forward with codec", [7])
    assert (reply.tunnel.type, reply.tunnel.payload_type) == ("Accepted", 100)
    call = gateway.ims.expect_invite()
    assert "mode-set=7" in call.invite.sdp.formats[0]
    gateway.refuse(call, 18)


def test_equal_codecs_cross_bit_for_bit_with_no_transcoder_and_digits_go_by_apm(lab):
    gateway = BiccBreakout(lab)
    call, phone, far = gateway.talk_in()
    sent = []
    phone.impair = lambda packet: sent.append(packet) or [packet]
    converse(phone, far)
    assert gateway.transcoders() == 0

    def frames(packets):
        return [frame for packet in packets for frame in phone.voice.codec.unpack(packet.payload)[1]]

    # The first frames that were heard may have been said before the listening began.
    for heard, said in [(far.amr_frames()[-25:], frames(sent)), (frames(phone.packets)[-25:], far.said)]:
        assert len(set(heard)) > 10 and set(heard) <= set(said)

    phone.press("7#")
    for key in "7#":
        signal = gateway.expect()
        assert (signal.action, signal.signal.key) == ("start signal", key) and signal.signal.duration >= 40
    gateway.send(action="start signal notify", signal={"key": "*", "duration": 120})
    assert gateway.expect().action == "start acknowledged"
    gateway.send(action="start signal", signal={"key": "4"})
    gateway.send(action="stop signal notify")
    assert gateway.expect().action == "stop acknowledged"
    phone.wait_for_events("*4")
    gateway.hang_up(call)


def test_a_new_codec_in_sdp_changes_the_bearer_unless_the_far_end_refuses(lab):
    gateway = BiccBreakout(lab)
    call, phone, far = gateway.talk_in()
    phone.use([PCMA])
    call.reinvite(gateway.ims.sdp([PCMA], port=phone.address[1]))
    request = gateway.expect()
    assert (request.action, request.codec) == ("modify codec", ALAW)
    far.use("PCMA")
    gateway.send(action="codec modified")
    gateway.wait_for_codec("PCMA")
    converse(phone, far)

    phone.use([SET_AMR])
    call.reinvite(gateway.ims.sdp([SET_AMR], port=phone.address[1]))
    assert gateway.expect().codec == amr(*MODES)
    gateway.send(action="modification failed")
    converse(phone, far)
    assert gateway.transcoders() == 2
    gateway.hang_up(call)


@pytest.mark.parametrize("follows", [True, False], ids=["peer follows", "peer refuses"])
def test_the_far_end_changes_the_codec(lab, follows):
    gateway = BiccBreakout(lab)
    call, phone, far = gateway.talk_in()
    gateway.send(action="modify codec", codec=GSM_FULL_RATE)
    assert gateway.expect().action == "modification failed"

    gateway.send(action="modify codec", codec=ALAW)
    assert gateway.expect().action == "codec modified"
    far.use("PCMA")
    far.initialise()
    assert call.expect("INVITE").sdp.codecs[0] == "PCMA"
    if follows:
        phone.use([PCMA])
        call.answer(gateway.ims.answer_to(call.invite.sdp, port=phone.address[1]))
    else:
        call.reject(488)
    converse(phone, far)
    assert gateway.transcoders() == (0 if follows else 2)
    gateway.hang_up(call)


def test_a_change_that_is_agreed_but_never_made_falls_back(lab):
    gateway = BiccBreakout(lab)
    call, phone, far = gateway.talk_in()
    gateway.send(action="modify codec", codec=ALAW)
    assert gateway.expect().action == "codec modified"
    gateway.send(action="modification failed")
    wait_until(lambda: gateway.mgcf.counter("codec_modifications_failed"), "the fall-back")
    converse(phone, far)

    gateway.send(action="negotiate", codecs=[GSM_FULL_RATE])
    assert gateway.expect().action == "negotiation failed"
    gateway.send(action="negotiate", codecs=[GSM_FULL_RATE, ALAW])
    request = gateway.expect()
    assert (request.action, request.codec) == ("modify to selected", ALAW)
    gateway.hang_up(call)


def test_a_cot_stands_for_the_callers_preconditions_and_a_data_call_has_no_codecs(lab):
    gateway = BiccBreakout(lab, trunk={"preconditions": "continuity"})
    call, iam = gateway.call_out(headers={"Supported": "100rel, precondition"},
                                 sdp=gateway.ims.sdp([CLEARMODE], *qos("none", "none")))
    assert (iam.connection.continuity, iam.medium, iam.bat.codecs) == ("previous circuit", "64k unrestricted", None)
    call.prack(call.expect(183))
    call.ask("UPDATE", sdp=gateway.ims.sdp([CLEARMODE], *qos("sendrecv", "sendrecv")))
    gateway.exchange.expect("COT", iam.cic)
    gateway.abandon(call)


def test_a_bearer_that_cannot_be_had_releases_the_call(lab):
    gateway = BiccBreakout(lab, {"mgcf": {"bearer_timeout": "500ms"}})
    for cic, (bat, cause) in enumerate([({"codecs": [GSM_FULL_RATE]}, 65), ({"characteristics": "aal2"}, 63),
                                        ({"action": "use idle"}, 111)], 1):
        gateway.send_iam(cic, **{"action": "connect forward", **bat})
        assert gateway.exchange.expect_release(cic).cause.value == cause
    gateway.ims.expect_nothing()

    call, iam = gateway.call_out(sdp=gateway.ims.sdp([PCMA, EVENTS]))
    gateway.send(iam.cic, action="forward with codec", codec=GSM_FULL_RATE)
    assert gateway.exchange.expect_release(iam.cic).cause.value == 65
    call.expect(488)

    call, iam = gateway.call_out("+44" + CALLED)
    gateway.send(iam.cic, action="forward")
    assert gateway.expect(iam.cic).tunnel.type == "Request"
    assert gateway.exchange.expect_release(iam.cic).cause.value == 47
    call.expect(503)
