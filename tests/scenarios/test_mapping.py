"""What SIP and ISUP say to each other through the real gateway: numbers, identities, progress and causes."""
import pytest

from lab.breakout import CALLED, CALLING, Breakout
from lab.sdp import CLEARMODE

ASSERTED = {"P-Asserted-Identity": "<tel:+44-20-7946-0001>"}


@pytest.fixture
def gateway(lab):
    return Breakout(lab)


def iam_for(gateway, *target, **invite):
    call, iam = gateway.call_out(*target, **invite)
    gateway.abandon(call)
    return iam


def invite_for(gateway, **iam):
    call = gateway.call_in(**iam)
    gateway.refuse(call)
    gateway.mgcf.wait_for_status(busy_circuits=0)
    return call.invite


def test_the_iam_of_an_ordinary_call(gateway):
    iam = iam_for(gateway, headers=ASSERTED)
    assert (iam.called.digits, iam.called.nature, iam.called.plan) == (CALLED + "F", "national", "e164")
    assert (iam.calling.digits, iam.calling.presentation, iam.calling.screening) == (CALLING, "allowed", "network")
    assert iam.generic_numbers == []
    assert (iam.forward.interworking, iam.forward.isup_all_the_way, iam.forward.isdn_access) == (1, 0, 0)
    assert iam.forward.isup_preference == "not required"
    assert (iam.category, iam.medium, iam.connection.continuity) == ("ordinary", "3.1 kHz", "not required")


def test_called_numbers_towards_isup(gateway):
    for target, digits, nature in [("tel:+1-212-555-0100", "12125550100", "international"),
                                   ("tel:5551234;phone-context=ims.example", "5551234", "unknown"),
                                   ("*21%23", "B21C", "unknown")]:
        called = iam_for(gateway, target).called
        assert (called.digits, called.nature) == (digits + "F", nature)


def test_called_numbers_towards_sip(gateway):
    for digits, nature, user in [(CALLED, "national", "+44" + CALLED), ("1212555", "international", "+1212555"),
                                 ("B21C", "unknown", "*21%23")]:
        assert invite_for(gateway, called={"digits": digits + "F", "nature": nature}).uri.startswith(f"sip:{user}")


def test_a_number_that_is_too_long_or_empty_seizes_nothing(gateway):
    gateway.ims.invite("+4420794600001234").expect(484)
    gateway.ims.invite("1" * 40).expect(484)
    gateway.ims.invite("sip:alice@ims.example").expect(404)
    gateway.exchange.expect_nothing()

    gateway.exchange.send("IAM", 5, called="F")
    assert gateway.exchange.expect_release(5).cause.value == 28
    gateway.ims.expect_nothing()


def test_calling_identities_towards_isup(gateway):
    iam = iam_for(gateway, headers={"P-Asserted-Identity": "<tel:+447700900123;cpc=payphone>", "Privacy": "id"})
    assert (iam.calling.digits, iam.calling.presentation, iam.category) == ("7700900123", "restricted", "payphone")
    additional, = iam.generic_numbers
    assert (additional.qualifier, additional.digits) == ("additional calling", CALLING)
    assert (additional.screening, additional.presentation) == ("user not verified", "restricted")


def test_an_untrusted_peer_asserts_nothing_and_learns_no_withheld_number(lab):
    gateway = Breakout(lab, {"peer ims": {"trusted": "no"}})
    iam = iam_for(gateway, headers=ASSERTED)
    assert iam.calling is None and iam.generic_numbers[0].screening == "user not verified"
    invite = invite_for(gateway, calling={"digits": CALLING, "presentation": "restricted"})
    assert CALLING.encode() not in invite.encode()


def test_calling_identities_towards_sip(gateway):
    invite = invite_for(gateway, category="payphone",
                        generic_numbers={"digits": "8001111", "screening": "user not verified"})
    assert "+44" + CALLING in invite["P-Asserted-Identity"] and "cpc=payphone" in invite["P-Asserted-Identity"]
    assert "+448001111" in invite["From"]

    invite = invite_for(gateway, calling={"digits": CALLING, "presentation": "restricted"})
    assert CALLING in invite["P-Asserted-Identity"] and "id" in invite["Privacy"] and CALLING not in invite["From"]

    invite = invite_for(gateway, calling={"digits": CALLING, "screening": "user not verified"})
    assert invite["P-Asserted-Identity"] is None and CALLING in invite["From"]


def test_the_connected_number(gateway):
    call, iam = gateway.call_out()
    assert iam.optional_forward.connected_requested
    gateway.exchange.send("CON", iam.cic, connected="2079469999")
    assert "+442079469999" in call.expect_answer()["P-Asserted-Identity"]
    gateway.hang_up(call)

    call = gateway.call_in(5, optional_forward={"connected_requested": 1})
    call.answer(headers={**ASSERTED, "Privacy": "id"})
    connected = gateway.exchange.expect("CON", 5).connected
    assert (connected.digits, connected.presentation) == (CALLING, "restricted")
    gateway.hang_up(call)


def test_diversions(gateway):
    iam = iam_for(gateway, headers={"Diversion": ["<tel:+442071110002>;reason=no-answer;privacy=full",
                                                  "<tel:+442071110001>;reason=user-busy"]})
    assert (iam.original_called.digits, iam.redirecting.digits) == ("2071110001", "2071110002")
    assert iam.redirecting.presentation == "restricted"
    assert (iam.redirection.counter, iam.redirection.original_reason, iam.redirection.reason) == (2, "busy", "no reply")

    history = invite_for(gateway, original_called="2071110001", redirecting="2071110002",
                         redirection={"counter": 2, "original_reason": "busy", "reason": "no reply"}
                         ).items("History-Info")
    for entry, parts in zip(history, [["+442071110001"], ["+442071110002", "cause=486"], [CALLED, "cause=408"]],
                            strict=True):
        assert all(part in entry for part in parts)


@pytest.mark.parametrize("method, called, extra", [
    ("directory-number", ("5123F", "routing national"), {0x7d: "0310" "0297640000"}),
    ("routing-number", (CALLED + "F", "national"), {0x84: "11" "1532"}),
    ("concatenated", ("5123" + CALLED + "F", "routing concatenated"), {}),
])
def test_number_portability(lab, method, called, extra):
    gateway = Breakout(lab, {"route out": {"portability": method, "prefix": "+445"}})
    iam = iam_for(gateway, f"tel:+44{CALLED};npdi;rn=+445123")
    assert (iam.called.digits, iam.called.nature) == called
    assert {code: value.hex() for code, value in iam.extra.items()} == {**extra, 0x8d: "83"}

    if extra:
        uri = invite_for(gateway, called=iam.called, extra=iam.extra).uri
        assert f"+44{CALLED}" in uri and ";npdi" in uri and ";rn=+445123" in uri


def test_each_crossing_uses_up_hops_so_that_a_loop_ends(gateway):
    assert iam_for(gateway, headers={"Max-Forwards": 70}).hop_counter == 31
    assert iam_for(gateway, headers={"Max-Forwards": 10}).hop_counter == 4
    assert invite_for(gateway, hop_counter=4)["Max-Forwards"] == "6"
    assert gateway.ims.invite(headers={"Max-Forwards": 2}).expect(483).cause == 25
    gateway.exchange.send("IAM", 5, called="1F", hop_counter=1)
    assert gateway.exchange.expect_release(5).cause.value == 25


def test_the_transmission_medium(gateway):
    assert iam_for(gateway, sdp=gateway.ims.sdp([CLEARMODE])).medium == "64k unrestricted"
    assert invite_for(gateway, medium="64k unrestricted").sdp.codecs == ["CLEARMODE"]
    gateway.exchange.send("IAM", 5, called="1F", medium=8)
    assert gateway.exchange.expect_release(5).cause.value == 65


def test_progress_towards_sip(gateway):
    call, iam = gateway.call_out()
    gateway.exchange.send("ACM", iam.cic, backward={"status": "no indication"})
    assert call.expect(183)["P-Early-Media"] in (None, "inactive")
    for event, status in [("forwarded on busy", 181), ("alerting", 180), ("in-band", 183)]:
        gateway.exchange.send("CPG", iam.cic, event=event)
        response = call.expect(status)
    assert response["P-Early-Media"].startswith("send") and response.sdp
    gateway.abandon(call)


def test_progress_towards_isup(lab):
    gateway = Breakout(lab, {"mgcf": {"ti_w2": "50ms"}})
    call = gateway.call_in(5)
    assert gateway.exchange.expect("ACM", 5).backward.status == "no indication"
    call.respond(181)
    assert gateway.exchange.expect("CPG", 5).notifications == ["call is diverting"]
    call.respond(180)
    assert gateway.exchange.expect("CPG", 5).event == "alerting"
    call.respond(183, {"P-Early-Media": "sendonly"}, sdp=gateway.ims.answer_to(call.invite.sdp))
    assert gateway.exchange.expect("CPG", 5).event == "in-band"
    call.answer()
    gateway.exchange.expect("ANM", 5)
    gateway.hang_up(call)


def test_causes_to_statuses(lab):
    gateway = Breakout(lab, {"cause_to_status": {"21": 603}})
    for cause, status in [(1, 404), (19, 480), (28, 484), (47, 503), (65, 488), (21, 603), (50, 500)]:
        call, iam = gateway.call_out()
        gateway.exchange.release(iam.cic, cause)
        assert call.expect(status).cause == cause


def test_statuses_to_causes(lab):
    gateway = Breakout(lab, {"status_to_cause": {"480": 20}})
    for cic, (status, headers, cause) in enumerate([(404, {}, 1), (503, {}, 41), (603, {}, 21), (499, {}, 31),
                                                    (480, {}, 20), (500, {"Reason": "Q.850;cause=27"}, 27)], 1):
        gateway.call_in(cic).reject(status, headers)
        assert gateway.exchange.expect_release(cic).cause.value == cause


def test_the_q850_reason_of_a_bye_wins(gateway):
    gateway.connect_in().bye({"Reason": 'SIP;cause=480;text="gone", Q.850;cause=31'})
    assert gateway.exchange.expect_release().cause.value == 31


def test_a_call_that_rings_too_long_is_released(lab):
    gateway = Breakout(lab, {"mgcf": {"answer_timeout": "100ms"}})
    call = gateway.call_in(5)
    call.respond(180)
    gateway.exchange.expect("ACM", 5)
    assert gateway.exchange.expect_release(5).cause.value == 19
    call.expect_cancel()
