"""Calls from IMS: reliable responses, preconditions, and where offer and answer can travel."""
import pytest

from lab.party import converse
from lab.process import wait_until
from lab.sdp import AMR, EVENTS, PCMA, PCMU, Stream, qos
from lab.sip_breakout import SipBreakout

RELIABLE = {"Supported": "100rel"}
VOLTE = {"Supported": "100rel, precondition, timer", "P-Early-Media": "supported"}
HANDSET = ["116 AMR-WB/16000/1 mode-change-capability=2;max-red=220",
           "96 AMR/8000/1 mode-change-capability=2;max-red=220",
           "111 telephone-event/16000 0-15", "110 telephone-event/8000 0-15"]
HANDSET_LINES = ("b=AS:41", "b=RS:512", "b=RR:1537", "a=ptime:20", "a=maxptime:240")


def test_nobody_rings_until_a_handset_has_met_its_preconditions(lab):
    rig = SipBreakout(lab)
    chosen = HANDSET[1::2]
    phone, offer = rig.phone(chosen)
    call = rig.ims.invite(headers=VOLTE,
                          sdp=rig.ims.sdp(HANDSET, *HANDSET_LINES, *qos("none", "none"), port=offer.port))

    progress = call.expect(183)
    assert set(progress.items("Require")) == {"100rel", "precondition"}
    assert progress["P-Early-Media"] == "inactive"
    assert progress.sdp.numbers == ["96", "110"]
    assert {"a=curr:qos local sendrecv", "a=curr:qos remote none", "a=des:qos mandatory remote sendrecv",
            "a=conf:qos remote sendrecv", "b=RS:512", "b=RR:1537", "b=AS:30"} <= set(progress.sdp.lines)
    call.prack(progress)
    rig.exchange.expect_nothing(0.1)

    updated = call.ask("UPDATE", sdp=rig.ims.sdp(chosen, *qos("sendrecv", "sendrecv"), port=offer.port))
    assert "a=curr:qos remote sendrecv" in updated.sdp.lines and not updated.sdp.values("conf")
    assert updated.sdp.version == progress.sdp.version + 1

    iam = rig.exchange.expect("IAM")
    rig.exchange.answer(iam)
    ringing = call.expect(180)
    assert int(ringing["RSeq"]) == int(progress["RSeq"]) + 1
    rig.ims.expect_nothing()
    call.prack(ringing)
    assert call.expect_answer().sdp is None
    converse(phone.connect(updated.sdp.address), rig.span[iam.cic])
    rig.hang_up(call, iam.cic)


def test_an_offer_in_prack_can_meet_preconditions_and_change_the_codec(lab):
    rig = SipBreakout(lab)
    call = rig.ims.invite(headers=VOLTE, sdp=rig.ims.sdp([AMR], "a=inactive", *qos("none", "none")))
    progress = call.expect(183)
    assert progress.sdp.direction == "inactive"
    answer = call.prack(progress, sdp=rig.ims.sdp([PCMU], *qos("sendrecv", "sendrecv"))).sdp
    assert (answer.codecs, answer.direction) == (["PCMU"], "sendrecv")
    iam = rig.exchange.expect("IAM")
    rig.abandon(call, iam.cic)


def test_preconditions_that_are_never_met_end_in_580(lab):
    rig = SipBreakout(lab, sip={"precondition_timeout": "1s"})
    end_to_end = "a=curr:qos e2e none", "a=des:qos mandatory e2e sendrecv"
    call = rig.ims.invite(headers=VOLTE, sdp=rig.ims.sdp([AMR], *end_to_end))
    assert {"a=curr:qos e2e send", "a=conf:qos e2e recv"} <= set(call.expect(183).sdp.lines)
    assert call.expect(580).cause == 47
    rig.exchange.expect_nothing()


def test_a_reliable_response_is_repeated_until_the_matching_prack(lab):
    rig = SipBreakout(lab, sip={"t1": "200ms"})
    call, iam = rig.call_out(headers={"Require": "100rel"})
    rig.exchange.send("ACM", iam.cic, backward={"status": "no indication"}, optional_backward={"in_band": 1})
    rig.exchange.send("CPG", iam.cic, event="alerting")

    progress = call.expect(183)
    assert progress["P-Early-Media"] == "sendonly" and progress.sdp
    call.ask("PRACK", {"RAck": f"{int(progress['RSeq']) + 5} 1 INVITE"}, status=481)
    wait_until(lambda: progress.repeats, "the 183 to be repeated")
    call.prack(progress)
    ringing = call.expect(180)
    call.prack(ringing)
    repeats = progress.repeats + ringing.repeats
    rig.ims.expect_nothing(0.5)
    assert progress.repeats + ringing.repeats == repeats
    rig.exchange.release(iam.cic, cause=21)
    call.expect(403)


def test_without_100rel_early_media_previews_the_answer_of_the_200(lab):
    rig = SipBreakout(lab)
    call, iam = rig.call_out()
    rig.exchange.send("ACM", iam.cic, backward={"status": "no indication"}, optional_backward={"in_band": 1})
    progress = call.expect(183)
    assert progress["RSeq"] is None
    assert call.ask("UPDATE", sdp=rig.ims.sdp(), status=500)["Retry-After"]
    rig.exchange.send("ANM", iam.cic)
    assert call.expect_answer().body == progress.body != b""
    rig.hang_up(call, iam.cic)


@pytest.mark.parametrize("reliable", [True, False], ids=["in PRACK", "in ACK"])
def test_an_invite_without_an_offer_gets_ours_and_answers_it(lab, reliable):
    rig = SipBreakout(lab)
    phone, answer = rig.phone([PCMA])
    call, iam = rig.call_out(headers=RELIABLE if reliable else None, sdp=None)
    rig.exchange.answer(iam)
    ringing = call.expect(180)
    if reliable:
        call.prack(ringing, sdp=answer)
    ok = call.expect_answer(sdp=None if reliable else answer)

    offer = (ringing if reliable else ok).sdp
    assert (ok if reliable else ringing).sdp is None
    assert offer.codecs[:7] == ["AMR", "AMR", "AMR-WB", "AMR-WB", "PCMA", "PCMU", "G722"]
    converse(phone.connect(offer.address), rig.span[iam.cic])
    rig.hang_up(call, iam.cic)


def test_an_ack_without_the_answer_ends_the_call(lab):
    rig = SipBreakout(lab)
    call, cic, _ = rig.connect_out(sdp=None)
    assert call.expect_bye().cause == 65
    rig.exchange.expect_release(cic)


def test_streams_that_we_do_not_carry_get_port_0_in_their_place(lab):
    rig = SipBreakout(lab)
    offer = rig.ims.sdp([PCMA, EVENTS])
    offer.streams.insert(0, Stream("video", 6002, "RTP/AVP", ["99"], ["a=rtpmap:99 H264/90000"]))
    offer.streams.append(Stream("application", 6004, "UDP/BFCP", ["*"]))
    call, cic, ok = rig.connect_out(sdp=offer)
    for sdp in ok.sdp, call.reinvite(None).sdp:
        assert [(stream.kind, bool(stream.port)) for stream in sdp.streams] == [
            ("video", False), ("audio", True), ("application", False)]
    call.expect_bye()  # for that ACK had no answer
    rig.exchange.expect_release(cic)


def test_bye_waits_for_the_ack(lab):
    rig = SipBreakout(lab)
    call, iam = rig.call_out()
    rig.exchange.send("CON", iam.cic)
    call.expect(200)
    rig.exchange.release(iam.cic)
    rig.ims.expect_nothing()
    call.ack()
    assert call.expect_bye().cause == 16


def test_a_caller_that_falls_silent_is_released(lab):
    rig = SipBreakout(lab, sip={"t1": "20ms"})
    without_prack, first = rig.call_out(headers=RELIABLE)
    without_ack, second = rig.call_out()
    rig.exchange.send("ACM", first.cic)
    rig.exchange.send("CON", second.cic)

    without_prack.expect(180)
    assert without_prack.expect(None).status // 100 == 5
    assert without_ack.expect(200) and without_ack.expect_bye().cause == 102
    assert [rig.exchange.expect_release(iam.cic).cause.value for iam in (first, second)] == [102, 102]


def test_bye_in_an_early_dialog_ends_the_invite(lab):
    rig = SipBreakout(lab)
    call, iam = rig.call_out()
    rig.exchange.send("ACM", iam.cic)
    call.expect(180)
    call.bye({"Reason": 'SIP;cause=200;text="elsewhere, then", Q.850 ;cause=26'})
    call.expect(487)
    assert rig.exchange.expect_release(iam.cic).cause.value == 26


@pytest.mark.parametrize("method", ["UPDATE", "INVITE"])
def test_a_call_that_moves_to_another_gateway_offers_its_new_address(lab, method):
    rig = SipBreakout(lab, mgcf={
        "gateway mgw2": {"address": lab.address(5, 2946)},
        "trunk spare": {"links": "stp1", "local_point_code": 1, "remote_point_code": 2, "gateway": "mgw2",
                        "circuits": "33 @ TDM_1/1"},
        "route out": {"to": "pstn, spare"}})
    lab.start("immgw", {"controller main": {"local": lab.address(5, 2946)}, "rtp": {"address": lab.host(5)},
                        "span 1": {"local": lab.address(5, 4001), "remote": lab.address("exchange", 5002)}})
    wait_until(lambda: any(row["trunk"] == "spare" and row["state"] == "idle" for row in rig.mgcf.ctl("circuits")),
               "the second trunk")
    call = rig.ims.invite(headers={**VOLTE, "Allow": f"INVITE, ACK, BYE, PRACK, {method}"},
                          sdp=rig.ims.sdp([PCMA], *qos("none", "none")))
    call.prack(call.expect(183), sdp=rig.ims.sdp([PCMA], *qos("sendrecv", "sendrecv")))
    rig.exchange.release(rig.exchange.expect("IAM").cic, cause=34)
    rig.exchange.expect("IAM", 33)

    if method == "UPDATE":
        offer = call.accept("UPDATE", sdp=rig.ims.sdp([PCMA]))
    rig.exchange.send("CON", 33)
    call.expect_answer()
    if method == "INVITE":
        offer = call.expect("INVITE")
        call.answer()
    assert offer.sdp.host == lab.host(5)
    rig.hang_up(call, 33)
