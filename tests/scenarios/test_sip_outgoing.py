"""Calls to IMS: reliable responses, early media, forks, redirects and preconditions."""
from lab.party import assert_heard, converse
from lab.process import wait_until
from lab.sdp import PCMA, PCMU, qos
from lab.sip import SipPeer
from lab.sip_breakout import CIRCUIT, SipBreakout

RINGING_HZ = 425


def expect_each(rig, *names):
    return [rig.exchange.expect(name, CIRCUIT) for name in names]


def test_each_new_rseq_gets_one_prack(lab):
    rig = SipBreakout(lab)
    call = rig.call_in()
    assert "100rel" in call.invite.items("Supported")
    call.respond_reliably(183, sdp=rig.ims.answer_to(call.invite.sdp))
    call.respond(183, {"Require": "100rel", "RSeq": 1})
    call.respond(180, {"Require": "100rel", "RSeq": 7})
    call.respond_reliably(180)
    rig.ims.expect_nothing()
    ack = call.answer(sdp=None)
    expect_each(rig, "ACM", "CPG", "ANM")
    call.respond(200)
    wait_until(lambda: ack.repeats, "the repeated 200 to get its ACK")
    rig.release(call)


def test_the_caller_hears_ringing_after_a_silent_183_and_early_media_once_it_is_authorised(lab):
    rig = SipBreakout(lab)
    call, caller = rig.call_in(), rig.span[CIRCUIT]
    phone, answer = rig.phone([PCMA])
    call.respond(183, sdp=answer)
    call.respond(180)
    caller.wait_for_tone(RINGING_HZ)
    expect_each(rig, "ACM", "CPG")

    call.respond(180, {"P-Early-Media": "sendonly"})
    assert_heard((phone.connect(call.invite.sdp.address), caller))

    call.ask("UPDATE", {"P-Early-Media": "inactive"})
    call.respond(180)
    caller.forget()
    caller.wait_for_tone(RINGING_HZ)
    rig.give_up(call)


def test_each_fork_keeps_its_target_rseq_and_sdp_and_the_first_200_wins(lab):
    rig = SipBreakout(lab)
    call = rig.call_in()
    (loser, losing_sdp), (winner, winning_sdp) = rig.phone([PCMA]), rig.phone([PCMU])
    desk, mobile = call.fork("desk"), call.fork("mobile")

    assert mobile.respond_reliably(183, {"P-Early-Media": "inactive"}, sdp=winning_sdp).uri.startswith("sip:mobile@")
    assert desk.respond_reliably(183, {"P-Early-Media": "sendonly"}, sdp=losing_sdp).uri.startswith("sip:desk@")
    assert_heard((loser.connect(call.invite.sdp.address), rig.span[CIRCUIT]))
    loser.sending = False

    assert mobile.answer(sdp=None).uri.startswith("sip:mobile@")
    converse(winner.connect(call.invite.sdp.address), rig.span[CIRCUIT])
    desk.answer(sdp=None)
    desk.expect_bye()
    expect_each(rig, "ACM", "ANM")
    rig.release(mobile)


def test_a_200_that_crosses_our_cancel_gets_ack_and_bye(lab):
    rig = SipBreakout(lab)
    call = rig.call_in()
    rig.exchange.release(CIRCUIT, cause=31)
    rig.ims.expect_nothing()  # no CANCEL before a response
    call.respond(100)
    assert call.accept("CANCEL").cause == 31
    call.answer()
    assert call.expect_bye().cause == 31


def test_an_answer_with_no_codec_of_ours_gets_ack_and_bye(lab):
    rig = SipBreakout(lab)
    call = rig.call_in()
    call.answer(rig.ims.sdp(["18 G729/8000"]))
    call.expect_bye()
    assert rig.exchange.expect_release(CIRCUIT).cause.value == 65


def test_a_redirect_is_followed_in_order_of_q_and_a_stranger_is_not_trusted(lab):
    rig = SipBreakout(lab)
    elsewhere = SipPeer(lab, party=5)
    first = rig.call_in(calling={"digits": "2079460001", "presentation": "restricted"})
    first.reject(302, {"Contact": f"<sip:last@{lab.address(5, 5070)}?Subject=x>;q=0.1, <tel:+442079460999>;q=0.9"})

    second = rig.ims.expect_invite()
    assert second.invite.uri == "tel:+442079460999"
    assert (second.call_id, second.invite.number) == (first.call_id, first.invite.number + 1)
    second.reject(480)

    third = elsewhere.expect_invite()
    assert (third.invite.uri, third.invite["Subject"]) == (f"sip:last@{lab.address(5, 5070)}", None)
    assert second.invite["P-Asserted-Identity"] and b"2079460001" not in third.invite.encode()
    third.answer()
    expect_each(rig, "CON")
    rig.release(third)


def test_endless_redirects_end(lab):
    rig = SipBreakout(lab)
    call = rig.call_in()
    for hop in range(5):
        call.reject(302, {"Contact": f"<sip:hop{hop}@ims.example>"})
        call = rig.ims.expect_invite()
    call.reject(302, {"Contact": "<sip:one-more@ims.example>"})
    rig.exchange.expect_release(CIRCUIT)
    rig.ims.expect_nothing()


def test_a_pending_continuity_check_becomes_a_precondition(lab):
    rig = SipBreakout(lab, peer={"preconditions": "offer"})
    call = rig.call_in(connection="previous circuit")
    offer = call.invite.sdp
    assert "a=curr:qos local none" in offer.lines and call.invite["Require"] == "precondition"
    call.respond_reliably(183, sdp=rig.ims.answer_to(offer, *qos("sendrecv", "none"), "a=conf:qos remote sendrecv"))
    rig.ims.expect_nothing()

    rig.exchange.send("COT", CIRCUIT)
    update = call.accept("UPDATE", sdp=rig.ims.answer_to(offer, *qos("sendrecv", "sendrecv")))
    assert {"a=curr:qos local sendrecv", "a=curr:qos remote sendrecv"} <= set(update.sdp.lines)
    call.respond_reliably(180)
    assert rig.exchange.expect("ACM", CIRCUIT).backward.status == "subscriber free"
    rig.give_up(call)


def test_a_callee_without_preconditions_is_called_again_after_the_check(lab):
    rig = SipBreakout(lab, peer={"preconditions": "offer"})
    rig.call_in(connection="previous circuit").reject(420, {"Unsupported": "precondition"})
    rig.ims.expect_nothing()
    rig.exchange.send("COT", CIRCUIT)
    call = rig.ims.expect_invite()
    assert call.invite["Require"] is None and not call.invite.sdp.values("curr")
    call.reject(486)
    assert rig.exchange.expect_release(CIRCUIT).cause.value == 17


def test_a_callee_reports_its_own_preconditions_by_update(lab):
    rig = SipBreakout(lab, peer={"preconditions": "offer"})
    call = rig.call_in()
    offer = call.invite.sdp
    assert "a=curr:qos local sendrecv" in offer.lines and call.invite["Require"] is None
    call.respond_reliably(183, sdp=rig.ims.answer_to(offer, *qos("none", "sendrecv")))
    answer = call.ask("UPDATE", sdp=rig.ims.answer_to(offer, *qos("sendrecv", "sendrecv"))).sdp
    assert "a=curr:qos remote sendrecv" in answer.lines and answer.address == offer.address
    call.answer(sdp=None)
    expect_each(rig, "CON")
    rig.release(call)


def test_an_invite_that_gets_no_response_ends(lab):
    rig = SipBreakout(lab, sip={"t1": "20ms"})
    call = rig.call_in()
    assert rig.exchange.expect_release(CIRCUIT).cause.value == 102 and call.invite.repeats
