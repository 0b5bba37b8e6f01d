"""How peers are reached and recognised: transports, proxies, routes, probes, and their configuration."""
import socket
import subprocess

import pytest

from lab import paths
from lab.process import wait_until
from lab.sip import SipPeer, host_port
from lab.sip_breakout import CIRCUIT, SipBreakout
from lab.tls import Authority


def call_each_way(rig):
    """Each side places a call and the other ends it, so that requests and responses go both ways."""
    call, cic, ok = rig.connect_out()
    rig.release(call, cic)
    call = rig.connect_in()
    rig.hang_up(call)
    return ok, call.invite


def test_calls_cross_over_tcp(lab):
    rig = SipBreakout(lab, peer={"transport": "tcp"}, transport="tcp")
    ok, invite = call_each_way(rig)
    assert ok["Contact"] == invite["Contact"] == f"<sip:{lab.address('mgcf', 5060)};transport=tcp>"


def test_calls_cross_over_ipv6_with_media_on_ipv4(lab):
    try:
        with socket.create_server(("::1", 0), family=socket.AF_INET6) as one:
            with socket.create_server(("::1", 0), family=socket.AF_INET6) as other:
                gateway, peer = one.getsockname()[:2], other.getsockname()[:2]
    except OSError:
        pytest.skip("this host has no IPv6 loopback")
    rig = SipBreakout(lab, sip={"listen": f"{lab.address('mgcf', 5060)}, {host_port(gateway)}"},
                      peer={"address": host_port(peer), "media_family": "ipv4"},
                      host=peer[0], port=peer[1], gateway=gateway)
    rig.ims.media_host = lab.host("ims")
    _, invite = call_each_way(rig)
    assert invite.uri == f"sip:+442079460000@{host_port(peer)};user=phone"
    assert invite.sdp.host == lab.host("immgw")


def secure_breakout(lab, authority, identity):
    return SipBreakout(lab, transport="tls", contexts=authority.contexts(identity),
                       sip={"tls_listen": lab.address("mgcf", 5061), "tls_folder": "tls"},
                       peer={"transport": "tls", "tls_name": "ims.example"})


def test_calls_cross_over_tls_and_over_nothing_else(lab, authority):
    rig = secure_breakout(lab, authority, authority.issue("ims.example"))
    call_each_way(rig)
    SipPeer(lab).invite().expect(403)


@pytest.mark.parametrize("fault", ["another name", "another authority"])
def test_a_wrong_certificate_gets_no_call_in_either_direction(lab, authority, fault):
    identity = (authority.issue("other.example") if fault == "another name" else
                Authority(lab.folder / "rogue").issue("ims.example"))
    rig = secure_breakout(lab, authority, identity)
    call = rig.ims.invite()
    if fault == "another name":
        call.expect(403)
    else:
        wait_until(lambda: rig.ims.transport.handshakes_failed, "the handshake to fail")
    rig.exchange.send("IAM", CIRCUIT, called="2079460000F")
    rig.exchange.expect_release(CIRCUIT)
    assert not any(message.uri for message in rig.ims.history)


def test_an_outbound_proxy_gets_every_request_and_speaks_for_the_peer(lab):
    rig = SipBreakout(lab, peer={"address": lab.address(5, 5060), "outbound_proxy": lab.address("ims", 5070)})
    rig.ims.contact = f"<sip:phone@{lab.address(5, 5060)}>"
    _, invite = call_each_way(rig)
    assert invite.uri == f"sip:+442079460000@{lab.address(5, 5060)};user=phone"
    assert invite["Route"] == f"<sip:{lab.address('ims', 5070)};transport=udp;lr>"


def test_requests_follow_the_recorded_route_and_names_are_left_to_the_peer(lab):
    rig = SipBreakout(lab)
    proxy = SipPeer(lab, party=5)
    route = [f"<sip:{lab.address(5, 5070)};lr>", "<sip:scscf.invalid;lr>"]
    call, cic, ok = rig.connect_out(headers={"Record-Route": route})
    assert ok.items("Record-Route") == route
    call.peer = proxy
    assert rig.release(call, cic).items("Route") == route

    call = rig.connect_in(headers={"Record-Route": route})
    assert rig.release(call).items("Route") == route[::-1]


def test_a_host_without_a_port_admits_any_but_an_exact_peer_wins(lab):
    rig = SipBreakout(lab, mgcf={"peer phones": {"address": lab.host("ims"), "codecs": "PCMU"},
                                 "route phones": {"from": "phones", "to": "pstn"}})
    SipPeer(lab, port=0).invite().expect(488)
    call, cic, _ = rig.connect_out()
    assert [(peer["name"], peer["address"], peer["sessions"]) for peer in rig.mgcf.ctl("peers")] == [
        ("ims", lab.address("ims", 5070), 1), ("phones", lab.host("ims"), 0)]
    rig.hang_up(call, cic)


def test_a_peer_that_fails_its_probes_gets_no_calls_until_it_returns(lab):
    rig = SipBreakout(lab, peer={"probe_interval": "200ms"})

    def wait_for(state):
        wait_until(lambda: rig.mgcf.ctl("peers")[0]["state"] == state, f"the peer to be {state}")

    for failure in None, 503:
        rig.ims.probe_status = failure
        wait_for("down")
        rig.exchange.send("IAM", CIRCUIT, called="2079460000F")
        rig.exchange.expect_release(CIRCUIT)
        rig.ims.probe_status = 404
        wait_for("up")
    assert all(message.method == "OPTIONS" for message in rig.ims.history)


def test_options_tells_whether_calls_can_be_served(lab):
    rig = SipBreakout(lab)
    assert {"100rel", "precondition", "timer"} == set(rig.ims.dialog("sip:mgcf").ask("OPTIONS").items("Supported"))
    rig.immgw.stop()
    rig.mgcf.wait_for_status(ready=False)
    rig.ims.dialog("sip:mgcf").ask("OPTIONS", status=503)


@pytest.mark.parametrize("changes, complaint", [
    ({"peer ims": {"codecs": "AMR, opus"}}, "expected a comma list of AMR"),
    ({"peer ims": {"address": "[::1]:5070"}}, "[sip] has no IPv6 address in listen"),
    ({"peer ims": {"transport": "tls"}}, "TLS needs tls_name or domain"),
    ({"peer ims": {"sip_i": "yes", "trusted": "no"}}, "sip_i needs a trusted peer"),
    ({"peer ims": {"session_timer": "60s"}}, "session_timer is below min_session_timer"),
    ({"peer ims": {"address": "127.0.0.1"}, "peer twin": {"address": "127.0.0.1"}}, "peer ims has the same address"),
    ({"sip": {"tls_listen": "127.0.0.1:5061", "tls_folder": "absent"}}, "absent/agent.pem: No such file"),
])
def test_a_wrong_setting_is_refused_at_start(lab, changes, complaint):
    check = subprocess.run([paths.program("mgcf"), "--check", "-c", lab.write_config("mgcf", changes)],
                           capture_output=True, text=True)
    assert check.returncode == 1 and complaint in check.stderr
