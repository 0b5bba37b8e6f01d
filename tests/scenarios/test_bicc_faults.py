"""Bad and unusual input on a BICC trunk. Each case gets its answer, beside a call that goes on talking."""
import pytest

from lab.bat import BCTP_HEADER, Ipbcp
from lab.bicc import CODE, BiccBreakout
from lab.breakout import CALLED
from lab.capture import Pcap
from lab.party import converse

UNKNOWN = 99
DISCARD_AND_NOTIFY, RELEASE = 0x85, 0x83
FAST_FORWARD = {"action": "connect forward", "characteristics": "ip", "tunnelling": 1}


@pytest.fixture
def gateway(lab):
    gateway = BiccBreakout(lab, {"mgcf": {"ti_w1": "30s"}}, trunk={"reassembly_timeout": "1s"})
    call, phone, far = gateway.talk_in()
    yield gateway
    converse(phone, far)
    gateway.hang_up(call, CODE)


def request(lab, **changes):
    return Ipbcp("Request", (lab.host("exchange"), 7000), **changes)


def test_bad_bearer_elements(lab, gateway):
    exchange = gateway.exchange

    gateway.send(extra={UNKNOWN: (DISCARD_AND_NOTIFY, b"\x00")})
    report = exchange.expect("APM", CODE)
    gateway.send_iam(6, action="connect forward", extra={UNKNOWN: (RELEASE, b"")})
    assert exchange.expect_release(6).cause.value == 31

    for cic, data in enumerate(["8581c00000 018f8302",    # an element that is longer than the data
                                "858141810000 01828302",  # a first segment with no second
                                "858100810000 01828302"], 7):  # a last segment with no first
        exchange.send("IAM", cic, called=CALLED + "F", application_transport=bytes.fromhex(data))
        assert exchange.expect_release(cic).cause.value == 111
    exchange.send("APM", 2**32 - 1, bat={"action": "connected"})
    exchange.expect("UCIC", 2**32 - 1)
    gateway.ims.expect_nothing()

    pcap = Pcap.of_messages(lab.folder / "report.pcap", "bicc", [report.label.payload])
    assert pcap.packets("bat_ase.Comp_Report_Reason", "bat_ase.Comp_Report_ident") == [
        {"bat_ase.Comp_Report_Reason": ["0x01"], "bat_ase.Comp_Report_ident": [hex(UNKNOWN)]}]


def test_bad_ipbcp_is_refused_in_the_tunnel_and_a_long_one_comes_in_segments(lab, gateway):
    other_protocol, protocol_error = b"\x20\x21other", b"\x20\x60"
    for tunnel, refusal in [(request(lab, version=9), "Confused"), (BCTP_HEADER + b"v=0\r\nnonsense", "Rejected"),
                            (other_protocol, protocol_error)]:
        # The number is incomplete, so that the IMS side stays out of it.
        gateway.exchange.send("IAM", 6, called=CALLED, bat={**FAST_FORWARD, "tunnel": tunnel})
        answer = gateway.expect(6).tunnel
        assert getattr(answer, "type", answer) == refusal
        assert gateway.exchange.expect_release(6).cause.value == 41

    long_request = request(lab, lines=["a=comment:" + "x" * 100] * 4)
    gateway.exchange.send("IAM", 6, called=CALLED + "F", segment_size=90, bat={**FAST_FORWARD, "tunnel": long_request})
    assert gateway.expect(6).tunnel.type == "Accepted"
    gateway.refuse(gateway.ims.expect_invite(), 6)
