"""The MGCF's M3UA links against a scripted peer. Without a gateway, RSC and its RLC serve as traffic."""
import pytest

from lab import m3ua
from lab.breakout import Breakout
from lab.capture import Pcap
from lab.exchange import Exchange
from lab.process import wait_until

NO_RESET = {"reset_at_start": "no", "gateway_wait": "1h"}


def start(lab, link=None, trunk=None, second=None):
    """`second` adds a link to the trunk, as changes to the first."""
    first = {**lab.default_config("mgcf")["link stp1"], **(link or {})}
    changes = {"link stp1": first, "trunk pstn": {**NO_RESET, **(trunk or {})}}
    if second:
        changes["link stp2"] = {**first, **second}
        changes["trunk pstn"]["links"] = "stp1, stp2"
    return lab.start("mgcf", changes)


def as_server(lab, **changes):
    return {"role": "server", "local": lab.address("mgcf", 2905), "remote": lab.host("exchange"), **changes}


def wait_for_links(mgcf, *states):
    wait_until(lambda: tuple(link["state"] for link in mgcf.ctl("links")) == states, f"links to be {states}")


def wait_for_trunk(mgcf, state):
    wait_until(lambda: mgcf.ctl("trunks")[0]["state"] == state, f"the trunk to be {state}")


def ping(sender, receiver, cic):
    sender.send("RSC", cic)
    return receiver.expect("RLC", cic)


def test_an_asp_says_what_is_configured_reconnects_and_signs_off(lab):
    exchange = Exchange(lab, routing_context=7, network_appearance=3, point_code=0x1115)
    mgcf = start(lab, {"routing_context": 7, "network_appearance": 3, "asp_identifier": 9, "traffic_mode": "loadshare",
                       "reconnect_interval": "50ms"}, {"remote_point_code": "2-34-5"})
    assert exchange.expect_m3ua("ASPUP").asp_identifier == 9
    active = exchange.expect_m3ua("ASPAC")
    assert (active.routing_context, active.traffic_mode) == (7, "loadshare")
    reply = ping(exchange, exchange, 21)
    assert (reply.transfer.routing_context, reply.transfer.network_appearance) == (7, 3)
    assert reply.label[:-1] == (1, 0x1115, m3ua.SERVICE_ISUP, m3ua.NETWORK_NATIONAL, 0, 21 % 16)

    exchange.disconnect()
    ping(exchange, exchange, 1)
    assert exchange.connections == 2

    mgcf.stop()
    exchange.expect_m3ua("ASPDN")
    sent = [message.transfer if hasattr(message, "cic") else message for message in exchange.history]
    assert not Pcap.of_messages(lab.folder / "m3ua.pcap", "m3ua", [message.octets for message in sent]).faults()


def test_a_peer_that_leaves_out_everything_optional_works_until_it_falls_silent(lab):
    exchange = Exchange(lab, routing_context=None, notify=False)
    start(lab, {"heartbeat": "1s", "reconnect_interval": "50ms"})
    ping(exchange, exchange, 1)
    exchange.expect_m3ua("BEAT")
    connections = exchange.connections
    exchange.automatic.remove("BEAT")
    wait_until(lambda: exchange.connections > connections, "a new connection")


def test_bad_messages_get_their_errors_and_only_bad_framing_ends_the_association(lab):
    exchange = Exchange(lab)
    mgcf = start(lab, {"reconnect_interval": "50ms"})
    ping(exchange, exchange, 1)
    for octets, error in [(m3ua.encode("BEAT", version=2), "invalid version"),
                          (m3ua.encode("REG_REQ"), "unsupported message class"),
                          (m3ua.encode((3, 99)), "unsupported message type"),
                          (m3ua.encode("DATA"), "missing parameter"),
                          (m3ua.encode("DATA", data=b"short"), "parameter field error"),
                          (m3ua.encode("DAVA", affected=[2], routing_context=8), "invalid routing context"),
                          (m3ua.encode("ASPUP"), "unexpected message")]:
        exchange.send_raw(octets)
        refusal = exchange.expect_m3ua("ERR")
        assert (refusal.error, refusal.diagnostic) == (error, octets)
    exchange.send_isup(bytes.fromhex("0100 12"), opc=99)
    exchange.expect_nothing()
    assert (mgcf.counter("m3ua_errors_sent"), mgcf.counter("m3ua_data_misrouted"), exchange.connections) == (7, 1, 1)

    exchange.send_raw(bytes.fromhex("01000101 ffffffff"))
    wait_until(lambda: exchange.connections == 2, "a new connection")
    ping(exchange, exchange, 1)


@pytest.mark.parametrize("mode", ["loadshare", "override"])
def test_traffic_moves_to_the_link_that_is_left(lab, mode):
    first, second = Exchange(lab), Exchange(lab, party=5)
    mgcf = start(lab, trunk={"link_mode": mode}, second={"remote": lab.address(5, 2905)})
    wait_for_links(mgcf, "active", "active")
    ping(second, first, 2)
    ping(first, second if mode == "loadshare" else first, 3)
    first.close()
    wait_for_links(mgcf, "disconnected", "active")
    ping(second, second, 2)


def test_server_links_share_an_address_admit_their_peers_and_let_one_override(lab):
    mgcf = start(lab, as_server(lab), second={"remote": lab.host(5)})
    stranger = Exchange(lab, "asp", party=6)
    wait_until(lambda: mgcf.counter("m3ua_refused_peers"), "the stranger to be refused")
    stranger.close()
    assert not stranger.history

    first = Exchange(lab, "asp", traffic_mode="override")
    assert [first.expect_m3ua("NTFY").status for _ in range(2)] == ["as inactive", "as active"]
    first.send_m3ua("DAUD", affected=[1, 77])
    assert (first.expect_m3ua("DAVA").affected, first.expect_m3ua("DUNA").affected) == ([1], [77])

    second = Exchange(lab, "asp", party=5, traffic_mode="override")
    assert first.expect_m3ua("NTFY").status == "alternate asp active"
    ping(second, second, 2)
    second.close()
    assert first.expect_m3ua("NTFY").status == "as pending"
    first.send_m3ua("ASPAC")
    ping(first, first, 3)


def test_the_destinations_state_keeps_new_calls_away_and_spares_an_answered_one(lab):
    gateway = Breakout(lab, {"link stp1": {"audit_interval": "100ms", "reconnect_interval": "300ms"},
                             "trunk pstn": {"t4": "100ms", "link_recovery": "1min"}})
    exchange, mgcf = gateway.exchange, gateway.mgcf
    call, cic, _ = gateway.connect_out()

    exchange.automatic.remove("DAUD")
    exchange.send_m3ua("DUNA", affected=[2])
    audit = exchange.expect_m3ua("DAUD")
    gateway.ims.invite().expect(503)
    exchange.acknowledge_m3ua(audit)
    wait_for_trunk(mgcf, "up")

    exchange.send_m3ua("SCON", affected=[2], congestion=1)
    wait_for_trunk(mgcf, "congested")
    exchange.send_m3ua("SCON", affected=[2], congestion=0)
    wait_for_trunk(mgcf, "up")

    exchange.disconnect()
    wait_until(lambda: mgcf.counter("m3ua_association_losses"), "the MGCF to miss the link")
    gateway.hang_up(call, cic)

    exchange.send_m3ua("DUPU", affected=[2], user_cause="isup inaccessible")
    exchange.expect("UPT")
    gateway.ims.invite().expect(503)
    exchange.send("UPA", exchange.expect("UPT").cic)
    wait_for_trunk(mgcf, "up")
