"""Numbers, identities, diversions and charging ids in SIP's own forms, and the bodies of SIP-I."""
import pytest

from lab import isup
from lab.sip_breakout import SipBreakout
from lab.sip_message import parameter

CALLER = {"P-Asserted-Identity": '"Doe, J." <sip:doe@ims.example>, <tel:+44-20-7946-0002;cpc=payphone>'}
HISTORY = {"History-Info": ["<sip:+442079460010@ims.example;user=phone>;index=1",
                            "<sip:%2B442079460011@ims.example;cause=486?Privacy=history>;index=1.1;mp=1, "
                            "<sip:device@ims.example>;index=1.1.1;rc=1.1",
                            "<sip:+442079460000@ims.example;cause=408>;index=1.1.2;mp=1.1"]}
DIVERSION = {"Diversion": ['<tel:+44(20)7946.0011>;reason="no-answer";privacy=full;counter=1',
                           "<sip:+442079460010@ims.example>;reason=user-busy"]}
DIVERTED_IAM = {"original_called": "2079460010", "redirecting": {"digits": "2079460011", "presentation": "restricted"},
                "redirection": {"reason": "no reply", "original_reason": "busy", "counter": 2}}
WITHHELD = {"digits": "2079460001", "presentation": "restricted"}


def iam_for(rig, target="+442079460000", headers=None):
    call, iam = rig.call_out(target, headers)
    rig.exchange.release(iam.cic, cause=17)
    call.expect(486)
    return iam


def invite_for(rig, **iam):
    call = rig.call_in(**iam)
    rig.refuse(call)
    return call.invite


def test_numbers_are_read_in_every_form_and_by_the_dial_plan(lab):
    rig = SipBreakout(lab, peer={"dial_plan": "subscriber", "international_prefix": "00", "national_prefix": "0"})
    for target, digits, nature in [
        ("tel:5551234;phone-context=ims.example", "5551234", "subscriber"),
        ("sip:5551234;phone-context=ims.example@ims.example;user=phone", "5551234", "subscriber"),
        ("tel:+44-20-7946-0000", "2079460000", "national"),
        ("sip:%2B33(1)23.45@ims.example", "3312345", "international"),
        ("sip:*31%23555@ims.example", "B31C555", "subscriber"),
        ("tel:*31#555;phone-context=ims.example", "B31C555", "subscriber"),
        ("sip:003312345@ims.example", "3312345", "international"),
        ("sip:02079460000@ims.example", "2079460000", "national"),
        ("sip:0%23@ims.example", "0C", "subscriber"),  # a prefix with no digit after it is none
    ]:
        called = iam_for(rig, target).called
        assert (called.digits.rstrip("F"), called.nature) == (digits, nature), target


def test_a_trusted_peer_is_believed(lab):
    rig = SipBreakout(lab)
    iam = iam_for(rig, "tel:+442079460000;npdi;rn=+44-555-0000", {**CALLER, "Privacy": "header;id"})
    assert (iam.calling.digits, iam.calling.presentation, iam.category) == ("2079460002", "restricted", "payphone")
    assert iam.called.digits.startswith("5550000")

    for headers in HISTORY, DIVERSION:
        iam = iam_for(rig, headers=headers)
        assert (iam.original_called.digits, iam.original_called.presentation) == ("2079460010", "allowed")
        assert (iam.redirecting.digits, iam.redirecting.presentation) == ("2079460011", "restricted")
        assert (iam.redirection.reason, iam.redirection.counter) == ("no reply", 2)

    call, cic, ok = rig.connect_out(headers={"P-Charging-Vector": 'icid-value="a1b2";orig-ioi=home.example'})
    assert ok["P-Charging-Vector"] == f'icid-value="a1b2";orig-ioi=home.example;term-ioi={lab.host("mgcf")}'
    rig.hang_up(call, cic)


def test_a_trusted_peer_is_told_all(lab):
    rig = SipBreakout(lab, peer={"domain": "ims.example"}, sip={"domain": "mgcf.example"})
    invite = invite_for(rig, calling=WITHHELD, category="payphone", **DIVERTED_IAM)
    assert invite.uri == "sip:+442079460000@ims.example;user=phone"
    assert invite["From"].startswith('"Anonymous" <sip:anonymous@anonymous.invalid>;tag=')
    assert invite["P-Asserted-Identity"] == "<sip:+442079460001;cpc=payphone@mgcf.example;user=phone>"
    assert invite["Privacy"] == "id"
    assert parameter(invite["P-Charging-Vector"], "orig-ioi") == "mgcf.example"
    assert invite.all("History-Info") == [
        "<sip:+442079460010@mgcf.example;user=phone>;index=1",
        "<sip:+442079460011@mgcf.example;user=phone;cause=486?Privacy=history>;index=1.1;mp=1",
        "<sip:+442079460000@mgcf.example;user=phone;cause=408>;index=1.1.1;mp=1.1"]


def test_an_untrusted_peer_is_neither_believed_nor_told_what_is_withheld(lab):
    rig = SipBreakout(lab, peer={"trusted": "no", "diversion_header": "diversion", "uri_scheme": "tel",
                                 "phone_context": "+44"})
    iam = iam_for(rig, "tel:+442079460000;npdi;rn=+445550000", {**CALLER, **HISTORY})
    assert (iam.called.digits.rstrip("F"), iam.category, iam.redirecting) == ("2079460000", "ordinary", None)
    assert not iam.calling or iam.calling.digits != "2079460002"

    invite = invite_for(rig, called={"digits": "1C0F", "nature": "unknown"}, calling=WITHHELD, **DIVERTED_IAM)
    assert invite.uri == "tel:1%230;phone-context=+44"
    assert b"2079460001" not in invite.encode() and invite["P-Charging-Vector"] is None
    assert invite.all("Diversion") == ["<sip:anonymous@anonymous.invalid>;reason=no-answer;counter=1;privacy=full",
                                       "<tel:+442079460010>;reason=user-busy;counter=1;privacy=off"]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sip_i_bodies_are_handled_by_length(lab, transport):
    awkward = b"\x00\x0a\r\n--\x00"
    rig = SipBreakout(lab, peer={"sip_i": "yes", "transport": transport}, transport=transport)
    call, iam = rig.call_out(isup=isup.encode("IAM", None, called="2079460000F", user_to_user=awkward))
    assert iam.user_to_user == awkward
    rig.exchange.answer(iam)
    assert isup.decode(call.expect(180).isup, with_cic=False).name == "ACM"
    ok = call.expect_answer()
    assert isup.decode(ok.isup, with_cic=False).name == "ANM" and ok.sdp
    confirmation = call.bye(isup=isup.encode("REL", None, cause=31))
    assert isup.decode(confirmation.isup, with_cic=False).name == "RLC"
    assert rig.exchange.expect_release(iam.cic).cause.value == 31

    invite = invite_for(rig, user_to_user=awkward)
    assert isup.decode(invite.isup, with_cic=False).user_to_user == awkward and invite.sdp
