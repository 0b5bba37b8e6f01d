"""What a peer's settings do to offers and answers, and digits by INFO."""
import re

import pytest

from lab import audio
from lab.exchange import Exchange
from lab.foreign_gateway import ForeignGateway
from lab.party import converse
from lab.sdp import AMR, AMR_WB, CLEARMODE, EVENTS, G722, PCMA, Sdp, crypto
from lab.sip import SipPeer
from lab.sip_breakout import CIRCUIT, SipBreakout

RELAY = {"Content-Type": "application/dtmf-relay"}


@pytest.mark.parametrize("offered, answered", [
    ([f"{AMR_WB} octet-align=1", "100 telephone-event/8000", "102 telephone-event/16000"], ["97", "102"]),
    (["95 AMR/8000 octet-align=1; crc=1", "94 AMR/8000 mode-set=0,2,4,7", f"{AMR} octet-align=1"], ["94"]),
    (["18 G729/8000", G722], ["9"]),
], ids=["octet-aligned AMR-WB", "three kinds of AMR", "G.722"])
def test_speech_flows_in_the_format_that_the_answer_names(lab, offered, answered):
    rig = SipBreakout(lab)
    chosen = [format_ for format_ in offered if format_.split()[0] in answered]
    phone, described = rig.phone(chosen)
    call, cic, ok = rig.connect_out(sdp=rig.ims.sdp(offered, port=described.port))
    assert ok.sdp.numbers == answered and ok.sdp.formats[0].startswith(chosen[0])
    converse(phone.connect(ok.sdp.address), rig.span[cic])
    rig.hang_up(call, cic)


def test_our_offer_follows_the_peers_settings_and_the_answer_may_renumber(lab):
    rig = SipBreakout(lab, peer={"codecs": "pcmu, AMR-WB", "amr_wb_modes": "0,1,2", "ptime": "40ms",
                                 "comfort_noise": "no"})
    call = rig.call_in()
    offer = call.invite.sdp
    assert offer.formats == ["0 PCMU/8000", "96 AMR-WB/16000 mode-set=0,1,2; mode-change-capability=2",
                             "97 AMR-WB/16000 octet-align=1; mode-set=0,1,2; mode-change-capability=2",
                             "98 telephone-event/8000 0-15", "99 telephone-event/16000 0-15"]
    assert offer.values("ptime") == ["40"]

    phone, answer = rig.phone(["120 AMR-WB/16000"])
    call.answer(answer)
    phone.use(["96 AMR-WB/16000 mode-set=2"])
    converse(phone.connect(offer.address), rig.span[CIRCUIT])
    assert {packet.payload_type for packet in phone.packets} == {120}
    rig.exchange.expect("CON")
    rig.release(call)


def test_we_promise_only_what_the_gateway_has_reserved(lab):
    class WithoutEvents(ForeignGateway):
        def _add(self, context, item):
            return re.sub(r"(m=audio \d+ RTP/AVP) .*", r"\1 8", super()._add(context, item))

    gateway, exchange, ims = WithoutEvents(lab), Exchange(lab), SipPeer(lab)
    mgcf = lab.start("mgcf", {"h248": {"restoration_delay": "1h"}})
    gateway.register()
    mgcf.wait_until_ready()

    call = ims.invite(sdp=ims.sdp([PCMA, EVENTS]))
    exchange.send("CON", exchange.expect("IAM").cic)
    assert call.expect_answer().sdp.codecs == ["PCMA"]
    call.bye()
    exchange.expect_release()

    exchange.send("IAM", CIRCUIT, called="2079460000F")
    call = ims.expect_invite()
    assert call.invite.sdp.codecs == ["PCMA"]
    call.reject(486)
    exchange.expect_release()
    ims.invite(sdp=ims.sdp([G722])).expect(503)


def test_a_data_call_is_clearmode_and_stays_so(lab):
    rig = SipBreakout(lab)
    call = rig.call_in(medium="64k unrestricted")
    assert call.invite.sdp.codecs == ["CLEARMODE"]
    call.answer(rig.ims.sdp([CLEARMODE]))
    rig.exchange.expect("CON")
    call.ask("UPDATE", sdp=rig.ims.sdp([PCMA]), status=488)
    rig.release(call)


def test_required_srtp_refuses_all_else_and_logs_no_key(lab):
    debug = {"log_level": "debug"}
    rig = SipBreakout(lab, peer={"srtp": "required"}, mgcf={"mgcf": debug}, immgw={"immgw": debug})
    rig.ims.invite().expect(488)
    key = crypto(7, "AEAD_AES_256_GCM", bytes(range(44)))
    call, cic, ok = rig.connect_out(sdp=rig.ims.sdp([PCMA], key, protocol="RTP/SAVP"))
    [ours] = ok.sdp.values("crypto")
    assert ok.sdp.protocol == "RTP/SAVP" and ours.startswith("7 AEAD_AES_256_GCM inline:")
    call.ask("UPDATE", sdp=Sdp.fax((lab.host("ims"), 6002)), status=488)
    rig.hang_up(call, cic)
    for secret in key, ours:
        assert secret.partition("inline:")[2] not in rig.mgcf.log + rig.immgw.log

    call = rig.call_in()
    assert call.invite.sdp.protocol == "RTP/SAVP"
    call.answer()
    call.expect_bye()
    rig.exchange.expect_release(CIRCUIT)


def test_optional_srtp_offers_keys_and_falls_back_to_plain_rtp(lab):
    rig = SipBreakout(lab, peer={"srtp": "optional"})
    phone, answer = rig.phone([PCMA])
    call = rig.connect_in(sdp=answer)
    assert call.invite.sdp.protocol == "RTP/AVP" and len(call.invite.sdp.values("crypto")) == 4
    converse(phone.connect(call.invite.sdp.address), rig.span[CIRCUIT])
    rig.hang_up(call)


def test_digits_travel_by_info_in_both_directions(lab):
    rig = SipBreakout(lab, peer={"dtmf": "info"})
    call, cic, ok = rig.connect_out(sdp=rig.ims.sdp([PCMA, EVENTS]))
    assert ok.sdp.codecs == ["PCMA"]

    call.ask("INFO", body=(RELAY, b"Signal=x\r\n"), status=400)
    call.ask("INFO", body=(RELAY, b"Signal= 5\r\nDuration= 120\r\n"))
    call.ask("INFO", body=(RELAY, b"signal=11\n"))
    call.ask("INFO", body=({"Content-Type": "application/dtmf"}, b"*"))
    rig.span[cic].wait_for_keys("5#*")

    rig.span[cic].play(audio.dtmf("90"))
    assert [call.accept("INFO").part("application/dtmf-relay").split()[0] for _ in "90"] == [b"Signal=9", b"Signal=0"]
    rig.hang_up(call, cic)
