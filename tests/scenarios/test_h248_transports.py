"""Whole calls with H.248 in each encoding, on each transport, and over a network that loses datagrams."""
import socket
from pathlib import Path

import pytest

from lab.breakout import Breakout
from lab.capture import Capture
from lab.gateways import through_relay, wait_for_gateway
from lab.span import Span
from lab.uml import kernel_has_sctp, needs_kernel_sctp

RINGING_HERTZ = 425
ENCODINGS = ["text", "compact", "binary"]
TRANSPORTS = {
    "udp": {"transport": "udp"},
    "sctp": {"transport": "sctp"},
    "sctp-udp": {"transport": "sctp-udp"},
    "m3ua": {"transport": "m3ua", "m3ua_transport": "sctp-udp", "routing_context": 7},
}


def skip_without(transport):
    if transport == "sctp" and not kernel_has_sctp():
        try:
            socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_SCTP).close()
        except PermissionError:
            pytest.skip("plain SCTP needs a kernel that has it, or CAP_NET_RAW")


def free_ipv6_addresses():
    """There is only one loopback address, so the two ends differ by port."""
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as a, socket.socket(a.family, a.type) as b:
            a.bind(("::1", 0))
            b.bind(("::1", 0))
            return [f"[::1]:{end.getsockname()[1]}" for end in (a, b)]
    except OSError:
        pytest.skip("this host has no IPv6")


def start(lab, transport, encoding, controller=None, gateway=None):
    skip_without(transport)
    controller, gateway = controller or lab.address("mgcf", 2944), gateway or lab.address("immgw", 2946)
    keys = TRANSPORTS[transport]
    return Breakout(lab, {"h248": {**keys, "listen": controller}, "gateway mgw1": {"address": gateway}},
                    {"controller main": {**keys, "encoding": encoding, "local": gateway,
                                         "remote": controller.split(",")[0]}})


def call_each_way(lab, breakout):
    """Between them, the two calls use Add, Modify, Subtract, SDP, properties, events and a signal."""
    span = Span(lab)
    breakout.hang_up(breakout.connect_out()[0])
    call = breakout.call_in(7)
    call.respond(180)
    breakout.exchange.expect("ACM", 7)
    span[7].wait_for_tone(RINGING_HERTZ)
    breakout.refuse(call, 7)
    lab.wait_until_idle()
    assert breakout.mgcf.counter("gateway_procedures_failed") == 0
    assert "refused" not in "".join(line for line in breakout.mgcf.log.splitlines() if "gateway mgw1" in line)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_calls_on_ipv4(lab, transport, encoding):
    breakout = start(lab, transport, encoding)
    call_each_way(lab, breakout)
    wait_for_gateway(breakout.mgcf, encoding=encoding, version=2)


@pytest.mark.parametrize("transport, encoding", zip(TRANSPORTS, ENCODINGS + ["text"]))
def test_calls_on_ipv6(lab, transport, encoding):
    call_each_way(lab, start(lab, transport, encoding, *free_ipv6_addresses()))


def test_tshark_reads_binary_h248_over_m3ua(lab):
    ports = ["-d", "udp.port==2944,sctp"]
    capture = Capture.of_lab(lab, "udp port 2944", ports)
    call_each_way(lab, start(lab, "m3ua", "binary"))
    pcap = capture.stop()
    assert pcap.faults() == []
    packets = pcap.packets("m3ua.protocol_data_si", "m3ua.routing_context", "h248.annexc.tmr", where="h248")
    assert {value for packet in packets for value in packet["m3ua.protocol_data_si"]} == {"14"}
    assert {value for packet in packets for value in packet["m3ua.routing_context"]} == {"7"}
    assert len([packet for packet in packets if packet["h248.annexc.tmr"]]) >= 2


@needs_kernel_sctp
def test_a_call_on_multi_homed_kernel_sctp(lab):
    controller, gateway = [lab.host("mgcf"), lab.host(11)], [lab.host("immgw"), lab.host(12)]
    breakout = start(lab, "sctp", "binary", ", ".join(f"{host}:2944" for host in controller),
                     ", ".join(f"{host}:2946" for host in gateway))
    associations = [line.replace("*", "").split() for line in Path("/proc/net/sctp/assocs").read_text().splitlines()]
    assert len([words for words in associations if set(controller + gateway) <= set(words)]) == 2

    # The guest is too slow for sound, so these calls are only signalled.
    breakout.hang_up(breakout.connect_out()[0])
    breakout.hang_up(breakout.connect_in())


def test_200_calls_with_a_fifth_of_the_datagrams_harmed(lab):
    relay, mgcf, immgw = through_relay(lab, share=0.2, retransmit_min="20ms", retransmit_max="200ms")
    breakout = Breakout(lab, mgcf, immgw)
    exchange, ims = breakout.exchange, breakout.ims
    at_once = 10
    for _ in range(200 // (2 * at_once)):
        outgoing = [ims.invite() for _ in range(at_once)]
        for iam in [exchange.expect("IAM") for _ in outgoing]:
            exchange.send("CON", iam.cic)
        for call in outgoing:
            call.expect_answer()
        for call in outgoing:
            breakout.hang_up(call)

        # The same circuits are taken again at once, while their Subtracts may still be on the way.
        circuits = [message.cic for message in exchange.history if message.name == "REL"][-at_once:]
        for cic in circuits:
            exchange.send("IAM", cic, called="2079460000F")
        incoming = [ims.expect_invite() for _ in circuits]
        for call in incoming:
            call.answer()
        for cic in circuits:
            exchange.expect("CON", cic)
            exchange.release(cic)
        for call in incoming:
            call.expect_bye()

    lab.wait_until_idle()
    assert min(relay.harmed[harm] for harm in ("dropped", "doubled", "reordered")) > 50
    assert breakout.immgw.counter("h248_duplicate_requests") > 50
    assert breakout.mgcf.counter("gateway_procedures_failed") == 0
    assert breakout.mgcf.counter("gateway_leftover_contexts") == 0
