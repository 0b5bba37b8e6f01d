"""Bad SIP input gets its error, seizes nothing, and leaves a call in progress alone."""
import random

import pytest

from lab.process import wait_until
from lab.sdp import AMR, PCMA, Sdp, crypto, qos
from lab.sip import SipPeer
from lab.sip_breakout import SipBreakout
from lab.sip_message import body_of, multipart

SDP = {"Content-Type": "application/sdp"}
HOST = ("127.0.0.1", 6000)
OFFER = body_of(Sdp.audio(HOST, [PCMA]))
NOTE = {"Content-Type": "text/plain"}, b"hello"
ROUNDS = 400

# What differs from a good INVITE, the status, and a header that the refusal must have.
BAD_INVITES = [
    ({"target": "sip:alice@ims.example"}, 404, None),
    ({"target": "tel:+--"}, 404, None),
    ({"target": "tel:+44207%00946"}, 404, None),
    ({"target": "urn:service:counseling"}, 404, None),
    ({"target": "+" + "4" * 40}, 484, None),
    ({"target": "mailto:someone@ims.example"}, 416, None),
    ({"headers": {"Max-Forwards": 0}}, 483, None),
    ({"headers": {"Contact": None}}, 400, None),
    ({"headers": {"Require": "100rel, gruu, teleport"}}, 420, ("Unsupported", "gruu, teleport")),
    ({"headers": {"Content-Encoding": "gzip"}}, 415, ("Accept-Encoding", "identity")),
    ({"body": NOTE}, 415, ("Accept", "application/sdp, application/dtmf-relay, multipart/mixed")),
    ({"body": multipart(OFFER, NOTE)}, 415, None),
    ({"isup": b"\x01"}, 415, None),
    ({"body": (multipart(OFFER)[0], multipart(OFFER)[1][:-12])}, 400, None),
    ({"body": (SDP, b"v=0\r\nnonsense\r\n")}, 400, None),
    ({"body": (SDP, OFFER[1] + b"m=image 6002 udptl t38 ((\r\n")}, 400, None),
    ({"sdp": Sdp.audio(HOST, ["18 G729/8000", "101 telephone-event/8000"])}, 488, None),
    ({"sdp": Sdp.audio(HOST, [f"{AMR} interleaving=4"])}, 488, None),
    ({"sdp": Sdp.audio(HOST, [PCMA], crypto(), protocol="RTP/SAVP")}, 488, None),
    ({"sdp": Sdp.audio(HOST, [PCMA], *qos("none", "none")), "headers": {"Require": "precondition"}}, 421,
     ("Require", "100rel")),
]


@pytest.fixture
def rig(lab):
    """A Breakout with an answered `call`, which must outlast the test."""
    rig = SipBreakout(lab)
    rig.call, cic, _ = rig.connect_out()
    yield rig
    rig.exchange.expect_nothing()
    rig.hang_up(rig.call, cic)


def test_each_bad_invite_gets_its_status_and_a_reason(rig):
    for changes, status, header in BAD_INVITES:
        refusal = rig.ims.invite(**changes).expect(None)
        assert refusal.status == status and refusal["Warning"], changes
        assert not header or refusal[header[0]] == header[1], changes
    assert rig.mgcf.counter("sip_requests_refused") == len(BAD_INVITES)


def test_an_optional_part_that_we_do_not_know_is_ignored(rig):
    optional = {**NOTE[0], "Content-Disposition": "render;handling=optional"}, NOTE[1]
    rig.call.ask("UPDATE", body=multipart(optional, body_of(rig.ims.sdp())))


def test_only_configured_peers_are_served(lab, rig):
    for stranger in SipPeer(lab, party=5), SipPeer(lab, port=5071), SipPeer(lab, "tcp", party=5):
        stranger.invite().expect(403)


def test_requests_that_fit_no_call_or_method_are_refused(rig):
    lost = rig.ims.dialog("100")
    assert "INVITE" in lost.ask("REGISTER", status=405).items("Allow")
    lost.ask("TELEPORT", status=501)
    lost.remote += ";tag=forgotten"
    for method in "BYE", "CANCEL", "UPDATE", "INFO", "INVITE":
        lost.ask(method, status=481)
    rig.call.ask("REFER", status=405)
    rig.call.ask("UPDATE", {"Require": "teleport"}, status=420)
    rig.call.ask("INFO", body=NOTE, status=415)
    rig.call.ask("INFO", number=1, status=500)


def test_malformed_messages_get_400_or_are_dropped(rig):
    for headers in {"From": "<<"}, {"Call-ID": None}, {"Content-Length": 5000}:
        rig.ims.invite(headers=headers).expect(400)
    rig.ims.send_raw(bytes(range(1, 256)))
    wait_until(lambda: rig.mgcf.counter("sip_malformed") >= 3, "the malformed messages to be counted")


def test_damaged_headers_and_bodies_harm_nothing(lab):
    """The peer has no route, so that all of an INVITE is read and yet nothing is seized."""
    rig = SipBreakout(lab, peer={"srtp": "optional", "sip_i": "yes"}, mgcf={"route out": None})
    call = rig.connect_in()
    generator = random.Random(1)
    headers = {"P-Asserted-Identity": '"A" <tel:+4420;cpc=test>', "Privacy": "id", "Session-Expires": "900",
               "History-Info": "<sip:1@a?Reason=SIP%3Bcause%3D302>;index=1, <sip:2@a;cause=486>;index=1.1;mp=1",
               "Diversion": '<tel:3>;reason="deflection";counter=2', "P-Charging-Vector": 'icid-value="x"',
               "Supported": "100rel", "Reason": "Q.850;cause=1"}
    body = body_of(Sdp.audio(HOST, [f"{AMR} mode-set=0,7"], crypto(), *qos("none", "none")), isup=b"\x01\x00")
    for count in range(ROUNDS):
        octets = bytearray(rig.ims.dialog("tel:+4420;npdi;rn=+4455").build("INVITE", headers, body=body).encode())
        # Via stays whole, since it steers the response.
        for spot in generator.sample(range(octets.index(b"Max-Forwards"), len(octets)), 3):
            octets[spot] = generator.choice(b'\0\r\n ",:;<>=%-@\\\xff')
        rig.ims.send_raw(bytes(octets))
        if count % 25 == 0:
            call.ask("OPTIONS")
    rig.hang_up(call)
