"""Routes, alternatives, emergency calls and treatments, in the real gateway."""
import pytest

from lab import audio
from lab.breakout import CALLED, Breakout
from lab.lab import merge
from lab.party import converse
from lab.process import Refused, wait_until
from lab.sdp import qos
from lab.sip import SipPeer
from lab.span import Span

BUSY_HERTZ = 425


def two_trunks(changes=None, **second):
    """Circuits 1 to 15 are the trunk pstn, and 17 to 31 the trunk spare."""
    return merge({
        "trunk pstn": {"circuits": "1-15 @ TDM_1/1"},
        "trunk spare": {"links": "stp1", "local_point_code": 1, "remote_point_code": 2, "gateway": "mgw1",
                        "circuits": "17-31 @ TDM_1/17", **second},
        "route out": {"to": "pstn, spare"},
    }, changes)


def wait_for_all_destinations(gateway, number):
    wait_until(lambda: all(each["available"] for each in gateway.mgcf.ctl("route", "ims", number)["destinations"]),
               "every trunk")


def test_gwctl_explains_the_longest_prefix_and_the_rewriting(lab):
    gateway = Breakout(lab, two_trunks({
        "peer ims": {"dial_plan": "unknown", "international_prefix": "00"},
        "route out": {"prefix": "+44"},
        "route london": {"from": "ims", "to": "spare", "prefix": "+44 20, +44 121", "called_nature": "international"},
        "route short": {"from": "ims", "to": "pstn", "prefix": "9", "called_strip": 1, "called_add": "1280",
                        "called_nature": "national", "min_length": 3, "max_length": 5},
        "route in": {"prefix": "+4420"},
    }))
    wait_for_all_destinations(gateway, "+441")

    def explained(*words):
        answer = gateway.mgcf.ctl("route", *words)
        return tuple(answer.get(key) for key in ("route", "to", "called", "nature", "cause"))

    assert explained("ims", "+441632960000") == ("out", "pstn", "1632960000", "national", None)
    assert explained("ims", "+44 20 7946-0000") == ("london", "spare", "442079460000", "international", None)
    assert explained("ims", "0044121")[:3] == ("london", "spare", "44121")
    assert explained("ims", "9123") == ("short", "pstn", "1280123", "national", None)
    assert explained("ims", "91") == explained("ims", "912345") == ("short", None, None, None, 28)
    assert explained("ims", "+331") == (None, None, None, None, 3)
    assert explained("pstn", CALLED, "national") == ("in", "ims", "44" + CALLED, "international", None)
    assert explained("spare", CALLED, "national")[-1] == 3
    with pytest.raises(Refused, match="no peer or trunk"):
        gateway.mgcf.ctl("route", "nobody", "1")
    gateway.exchange.expect_nothing()

    call, iam = gateway.call_out("+44" + CALLED)
    assert iam.cic >= 17 and (iam.called.digits, iam.called.nature) == (f"44{CALLED}F", "international")
    gateway.abandon(call)
    assert gateway.ims.invite("+331").expect(404).cause == 3


def test_calling_numbers_are_rewritten(lab):
    gateway = Breakout(lab, {"route out": {"calling_strip": 2, "calling_add": 0, "calling_nature": "unknown"},
                             "route in": {"calling_strip": 1, "calling_nature": "national"}})
    call, iam = gateway.call_out(headers={"P-Asserted-Identity": "<tel:+442079460001>"})
    assert (iam.calling.digits, iam.calling.nature) == ("02079460001", "unknown")
    gateway.abandon(call)
    call = gateway.call_in(calling=iam.calling)
    assert "+442079460001" in call.invite["P-Asserted-Identity"]
    gateway.refuse(call)


def test_congestion_leads_to_the_next_trunk_but_busy_does_not(lab):
    gateway, span = Breakout(lab, two_trunks()), Span(lab)
    wait_for_all_destinations(gateway, "1")
    phone, offer = gateway.phone()
    call, first = gateway.call_out(sdp=offer)
    gateway.exchange.release(first.cic, cause=34)
    second = gateway.exchange.expect("IAM")
    assert first.cic <= 15 < second.cic and second.called == first.called
    gateway.exchange.send("CON", second.cic)
    phone.connect(call.expect_answer().sdp.address)
    converse(phone, span[second.cic])
    gateway.hang_up(call)

    call, iam = gateway.call_out()
    gateway.exchange.release(iam.cic, cause=17)
    call.expect(486)


def test_cause_44_leads_to_another_circuit(lab):
    gateway = Breakout(lab)
    call, first = gateway.call_out()
    gateway.exchange.release(first.cic, cause=44)
    assert gateway.exchange.expect("IAM").cic != first.cic
    gateway.abandon(call)


def test_a_trunk_on_another_gateway_takes_over_after_the_answer_was_sent(lab):
    gateway = Breakout(lab, two_trunks({"gateway mgw2": {"address": lab.address(5, 2946)}}, gateway="mgw2"))
    lab.start("immgw", {"controller main": {"local": lab.address(5, 2946)}, "rtp": {"address": lab.host(5)},
                        "span 1": {"local": lab.address(5, 4001), "remote": lab.address("exchange", 5002)}})
    wait_for_all_destinations(gateway, "1")
    formats = ["8 PCMA/8000"]
    call = gateway.ims.invite(headers={"Supported": "100rel, precondition"},
                              sdp=gateway.ims.sdp(formats, *qos("none", "none")))
    early = call.expect(183)
    assert early.sdp.host == lab.host("immgw")
    call.prack(early)
    call.ask("UPDATE", sdp=gateway.ims.sdp(formats, *qos("sendrecv", "sendrecv")))
    gateway.exchange.release(gateway.exchange.expect("IAM").cic, cause=42)

    assert call.accept("UPDATE", sdp=gateway.ims.sdp(formats, *qos("sendrecv", "sendrecv"))).sdp.host == lab.host(5)
    gateway.exchange.send("CON", gateway.exchange.expect("IAM").cic)
    call.expect_answer()
    gateway.immgw.wait_until_idle()
    gateway.hang_up(call)


def test_a_failing_peer_leads_to_the_next(lab):
    backup = SipPeer(lab, party=5)
    gateway = Breakout(lab, {"peer backup": {"address": lab.address(5, 5070)}, "route in": {"to": "ims, backup"}})
    gateway.call_in(5).reject(503)
    call = backup.expect_invite()
    call.answer()
    gateway.exchange.expect("CON", 5)
    gateway.hang_up(call)

    assert gateway.refuse(gateway.call_in(6), 6).cause.value == 17
    backup.expect_nothing()


def test_emergency_calls_get_the_circuits_that_others_are_refused(lab):
    gateway = Breakout(lab, {"mgcf": {"emergency_numbers": "999, 112"},
                             "trunk pstn": {"circuits": "1-3 @ TDM_1/1", "priority_reserve": 2}})
    calls = [gateway.call_out()[0]]
    gateway.ims.invite().expect(503)
    for target, digits in [("urn:service:sos.fire", "999F"), ("112", "112F")]:
        call, iam = gateway.call_out(target)
        assert (iam.called.digits, iam.category) == (digits, "priority")
        calls.append(call)
    for call in calls:
        gateway.abandon(call)

    call = gateway.call_in(1, called={"digits": "112", "nature": "unknown"})
    assert call.invite["Priority"] == "emergency"
    gateway.refuse(call, 1)


def test_an_ims_caller_hears_an_announcement_and_then_gets_the_cause(lab):
    speech = audio.speech(1)
    audio.write_wav(lab.folder / "sorry.wav", speech)
    gateway = Breakout(lab, {"treatment sorry": {"causes": "1, 3", "announcement": 7, "cycles": 3},
                             "route out": {"prefix": "+44"}}, {"announcement 7": {"file": "sorry.wav"}})
    phone, offer = gateway.phone()
    call, iam = gateway.call_out(sdp=offer)
    gateway.exchange.release(iam.cic, cause=1)
    phone.connect(call.expect(183).sdp.address)
    assert gateway.mgcf.status()["busy_circuits"] == 0
    phone.wait_for_speech(speech)
    assert call.expect(404).cause == 1

    unrouted = gateway.ims.invite("+331")
    assert unrouted.expect(183)["P-Early-Media"]
    unrouted.cancel()


def test_a_cs_caller_hears_a_tone_and_then_gets_the_cause(lab):
    gateway = Breakout(lab, {"treatment busy": {"causes": 17, "from": "pstn", "tone": "bt", "duration": "1s"}})
    span = Span(lab)
    gateway.call_in(5).reject(486)
    acm = gateway.exchange.expect("ACM", 5)
    assert acm.optional_backward.in_band and acm.cause.value == 17
    span[5].wait_for_tone(BUSY_HERTZ)
    assert gateway.exchange.expect_release(5).cause.value == 17

    call, iam = gateway.call_out()
    gateway.exchange.release(iam.cic, cause=17)
    call.expect(486)


def test_an_announcement_that_the_gateway_lacks_does_not_hold_the_call(lab):
    gateway = Breakout(lab, {"treatment sorry": {"causes": 17, "announcement": 8}})
    gateway.call_in(5).reject(486)
    gateway.exchange.expect("ACM", 5)
    assert gateway.exchange.expect_release(5).cause.value == 17
