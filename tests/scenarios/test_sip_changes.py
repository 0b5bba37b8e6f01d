"""Changes to an answered call: re-INVITE and UPDATE from either side, crossing offers, fax, and session timers."""
import numpy as np
import pytest

from lab import audio
from lab.party import converse
from lab.sdp import AMR, EVENTS, PCMA, PCMU, Sdp
from lab.sip_breakout import CIRCUIT, SipBreakout

QUICK_TIMER = {"session_timer": "2s", "min_session_timer": "2s"}


def fax_preamble():
    """A second of HDLC flags on the upper channel of V.21."""
    bits = np.tile([0, 1, 1, 1, 1, 1, 1, 0], 38)[np.arange(audio.RATE) * 300 // audio.RATE]
    return audio.to_samples(audio.amplitude(-14) * np.sin(2 * np.pi * np.cumsum(1850 - 200 * bits) / audio.RATE))


def notify(rig, cic, what):
    rig.exchange.send("CPG", cic, event="progress", notifications=[what])


def test_a_reinvite_moves_the_call_to_another_codec_and_address(lab):
    rig = SipBreakout(lab)
    call, cic, ok = rig.connect_out(sdp=rig.ims.sdp([AMR]))
    phone, offer = rig.phone([PCMU, EVENTS])
    answer = call.reinvite(offer).sdp
    assert (answer.address, answer.version) == (ok.sdp.address, ok.sdp.version + 1)

    call.request("INVITE", sdp=rig.ims.sdp(["18 G729/8000"]))
    call.expect(488)
    call.ask("UPDATE", sdp=Sdp.audio(("::1", 6000), [PCMA]), status=488)  # the gateway has no IPv6 address
    assert call.reinvite(offer).sdp == answer
    converse(phone.connect(answer.address), rig.span[cic])
    rig.hang_up(call, cic)


def test_a_reinvite_without_an_offer_gets_every_codec(lab):
    rig = SipBreakout(lab)
    call = rig.connect_in()
    phone, answer = rig.phone([PCMU])
    call.request("INVITE")
    offer = call.expect_answer(sdp=answer).sdp
    assert offer.codecs[0] == "PCMA" and {"AMR", "AMR-WB", "PCMU"} <= set(offer.codecs)
    converse(phone.connect(offer.address), rig.span[CIRCUIT])
    rig.hang_up(call)


def test_each_way_to_hold_is_answered_in_kind(lab):
    rig = SipBreakout(lab)
    call, cic, _ = rig.connect_out()
    for offer, direction in [(rig.ims.sdp([PCMA], "a=sendonly"), "recvonly"),
                             (rig.ims.sdp([PCMA], "a=inactive"), "inactive"),
                             (Sdp.audio(("0.0.0.0", 6000), [PCMA]), "recvonly")]:
        assert call.reinvite(offer).sdp.direction == direction
        assert rig.exchange.expect("CPG", cic).notifications == ["remote hold"]
        assert call.ask("UPDATE", sdp=rig.ims.sdp([PCMA])).sdp.direction == "sendrecv"
        assert rig.exchange.expect("CPG", cic).notifications == ["remote retrieval"]
    rig.hang_up(call, cic)


def test_crossing_offers_both_get_491_and_ours_comes_again(lab):
    rig = SipBreakout(lab)
    call, cic, _ = rig.connect_out()
    notify(rig, cic, "remote hold")
    ours = call.expect("INVITE")
    assert ours.sdp.direction == "sendonly"
    call.request("INVITE", sdp=rig.ims.sdp([PCMU]))
    call.expect(491)
    call.ask("UPDATE", sdp=rig.ims.sdp([PCMU]), status=491)
    call.reply(ours, 491)
    call.expect("ACK")

    assert call.expect("INVITE").sdp == ours.sdp
    call.answer(rig.ims.sdp([PCMA], "a=inactive"))
    assert call.reinvite(rig.ims.sdp([PCMA])).sdp.direction == "sendonly"
    notify(rig, cic, "remote retrieval")
    assert call.expect("INVITE").sdp.direction == "sendrecv"
    call.answer()
    rig.exchange.expect_nothing()
    rig.hang_up(call, cic)


def test_the_peer_moves_the_call_to_t38_and_back(lab):
    rig = SipBreakout(lab)
    call, cic, ok = rig.connect_out()
    answer = call.reinvite(Sdp.fax((lab.host("ims"), 6002))).sdp
    assert (answer.kind, answer.address) == ("image", ok.sdp.address)
    assert "a=T38FaxUdpEC:t38UDPRedundancy" in answer.lines
    phone, offer = rig.phone([PCMA])
    converse(phone.connect(call.reinvite(offer).sdp.address), rig.span[cic])
    rig.hang_up(call, cic)


@pytest.mark.parametrize("refusal", ["488", "port 0"])
def test_a_fax_that_is_refused_t38_moves_to_g711(lab, refusal):
    rig = SipBreakout(lab)
    call, cic, _ = rig.connect_out(sdp=rig.ims.sdp([AMR, PCMA]))
    rig.span[cic].play(fax_preamble(), repeat=True)
    assert call.expect("INVITE").sdp.kind == "image"
    if refusal == "488":
        call.reject(488)
    else:
        call.answer(Sdp.fax((lab.host("ims"), 0)))
    assert call.expect("INVITE").sdp.codecs == ["PCMA", "PCMU", "telephone-event"]
    call.answer()
    assert call.reinvite(rig.ims.sdp([AMR, PCMA])).sdp.codecs == ["PCMA"]
    rig.hang_up(call, cic)


def test_a_caller_that_stops_refreshing_is_released(lab):
    rig = SipBreakout(lab, peer={"min_session_timer": "2s"})
    too_short = rig.ims.invite(headers={"Supported": "timer", "Session-Expires": 1})
    assert too_short.expect(422)["Min-SE"] == "2"

    call, cic, ok = rig.connect_out(headers={"Supported": "timer", "Session-Expires": 3})
    assert (ok["Session-Expires"], ok["Require"]) == ("3;refresher=uac", "timer")
    call.ask("UPDATE", {"Supported": "timer", "Session-Expires": "600;refresher=uac"})
    rig.ims.expect_nothing(2.2)
    call.ask("UPDATE", {"Supported": "timer", "Session-Expires": "2;refresher=uac"})
    assert call.expect_bye().cause == 102
    rig.exchange.expect_release(cic)


def test_we_refresh_by_update_until_the_peer_has_lost_the_call(lab):
    rig = SipBreakout(lab, peer=QUICK_TIMER)
    rig.call_in().reject(422, {"Min-SE": 3})
    call = rig.ims.expect_invite()
    assert (call.invite["Session-Expires"], call.invite["Min-SE"]) == ("3", "3")
    call.answer(headers={"Session-Expires": "3;refresher=uac", "Require": "timer"})
    rig.exchange.expect("CON")

    refresh = call.accept("UPDATE")
    assert (refresh["Session-Expires"], refresh.sdp) == ("3;refresher=uac", None)
    call.reply(call.expect("UPDATE"), 481)
    call.expect_bye()
    rig.exchange.expect_release()


def test_a_peer_with_neither_timers_nor_update_is_refreshed_by_an_unchanged_offer(lab):
    rig = SipBreakout(lab)
    call, cic, ok = rig.connect_out(headers={"Allow": "INVITE, ACK, BYE, CANCEL", "Session-Expires": 2})
    assert (ok["Session-Expires"], ok["Require"]) == ("2;refresher=uas", None)
    assert call.expect("INVITE").body == ok.body
    call.answer()
    rig.hang_up(call, cic)
