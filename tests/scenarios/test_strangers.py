"""What comes from an address that is not configured changes nothing, however well it is formed."""
import socket

import pytest

from lab import audio
from lab.breakout import Breakout
from lab.exchange import Exchange
from lab.netns import Network
from lab.party import converse
from lab.process import wait_until
from lab.span import Span

STRANGER = 9


def wait_for_counter(daemon, name):
    wait_until(lambda: daemon.counter(name), f"{daemon.name} to count {name}")


def test_a_call_outlives_orders_and_alarms_from_a_stranger(lab):
    rig, span = Breakout(lab), Span(lab)
    phone, sdp = rig.phone()
    call, cic, answer = rig.connect_out(sdp=sdp)
    phone.connect(answer.sdp.address)

    # From the peer's port and in the peer's name: only the host is wrong.
    for party, port, target, order in [
        ("mgcf", 2944, (lab.host("immgw"), 2946), "Context = * { W-Subtract = * }"),
        ("immgw", 2946, (lab.host("mgcf"), 2944), 'Context = - { SC = ROOT { SV { MT = FO, RE = "905" } } }'),
    ]:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
            stranger.bind((lab.host(STRANGER), port))
            stranger.sendto(f"MEGACO/2 [{lab.host(party)}]:{port} Transaction = 7 {{ {order} }}".encode(), target)
    failed_span = Span(lab, local=(lab.host(STRANGER), 5001))
    failed_span[cic].play(audio.noise(1, -6), repeat=True)
    failed_span.alarm = True
    wait_for_counter(rig.immgw, "signalling_strange_datagrams")
    wait_for_counter(rig.mgcf, "h248_strangers")
    wait_for_counter(rig.immgw, "span_wrong_source")

    converse(phone, span[cic])
    assert rig.mgcf.ctl("alarms") == rig.immgw.ctl("alarms") == []
    rig.hang_up(call, cic)


@pytest.mark.parametrize("remote, admitted", [(None, False), ("0.0.0.0", True)])
def test_an_m3ua_server_admits_other_hosts_only_if_told_to(lab, remote, admitted):
    network = Network(lab, "exchange")
    mgcf = network.host("mgcf").start("mgcf", {"link stp1": {
        "role": "server", "local": lab.address("mgcf", 2905), "remote": remote}})

    exchange = Exchange(lab, "asp")
    if admitted:
        exchange.expect_m3ua("NTFY")
    else:
        wait_for_counter(mgcf, "m3ua_refused_peers")
        assert not exchange.history


@pytest.mark.parametrize("transport", ["sctp-udp", "m3ua"])
def test_a_strange_gateway_cannot_displace_the_configured_one(lab, transport):
    settings = {"transport": transport, **({"m3ua_transport": "sctp-udp"} if transport == "m3ua" else {})}
    rig = Breakout(lab, {"h248": settings}, {"controller main": settings})
    call, cic, _ = rig.connect_out()

    stranger = lab.start("immgw", {"controller main": {**settings, "local": lab.address(STRANGER, 2946)},
                                   "rtp": {"address": lab.host(STRANGER)}, "span 1": None})
    wait_for_counter(rig.mgcf, "m3ua_refused_peers" if transport == "m3ua" else "h248_strangers")
    assert not stranger.status()["ready"]
    assert rig.immgw.status().items() >= {"ready": True, "contexts": 1}.items()
    rig.hang_up(call, cic)
