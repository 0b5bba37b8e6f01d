"""libss7, the ISUP stack of Asterisk, as the far exchange: directly, and with osmo-stp as the STP in between."""
from pathlib import Path
from types import SimpleNamespace

import pytest

from lab.libss7 import Libss7Exchange
from lab.process import wait_until
from lab.sip import SipPeer
from lab.uml import needs_kernel_sctp

STP = 5  # its host in the lab

STP_CONFIG = """
log stderr
 logging color 0
 logging level set-all info
line vty
 no login
 bind {stp}
cs7 instance 0
 asp gateway 2906 2905 m3ua
  remote-ip {mgcf}
 asp exchange 2907 2905 m3ua
  remote-ip {exchange}
 as gateway m3ua
  asp gateway
  routing-key 1 0.0.1
 as exchange m3ua
  asp exchange
  routing-key 2 0.0.2
 route-table system
  update route 0.0.1 7.255.7 linkset gateway
  update route 0.0.2 7.255.7 linkset exchange
 listen m3ua 2905
  local-ip {stp}
"""


def start_gateway(lab, exchange, changes=None):
    mgcf = lab.start("mgcf", changes)
    lab.start("immgw")
    assert exchange.report("GRS", 1).last == "31"
    mgcf.wait_until_ready()
    return SimpleNamespace(mgcf=mgcf, exchange=exchange, ims=SipPeer(lab))


@pytest.fixture
def trunk(lab):
    return start_gateway(lab, Libss7Exchange(lab))


def call_to_exchange(trunk):
    """Returns the answered call, and libss7's reading of the IAM."""
    call = trunk.ims.invite("+442079460000", {"P-Asserted-Identity": "<tel:+442079460001>", "Privacy": "id"})
    iam = trunk.exchange.report("IAM")
    trunk.exchange.order("ACM", iam.cic)
    trunk.exchange.order("CPG", iam.cic, 1)
    trunk.exchange.order("ANM", iam.cic)
    statuses = []
    while 200 not in statuses:
        statuses.append(call.expect(None).status)
    assert 180 in statuses
    call.ack()
    return call, iam


def call_from_exchange(trunk, cic):
    trunk.exchange.order("IAM", cic, "2079460002", "2079460003")
    call = trunk.ims.expect_invite()
    assert "+442079460002" in call.invite.uri and "+442079460003" in call.invite["From"]
    call.respond(180)
    assert trunk.exchange.report("ACM", cic).status == "1"
    call.answer()
    trunk.exchange.report("ANM", cic)
    return call


def call_each_way(trunk):
    call, iam = call_to_exchange(trunk)
    assert (iam.called.rstrip("#"), iam.called_nature, iam.category, iam.medium) == ("2079460000", "3", "10", "3")
    assert (iam.calling, iam.presentation) == ("2079460001", "1")
    call.bye()
    assert trunk.exchange.report("REL", iam.cic).cause == "16"

    call = call_from_exchange(trunk, 30)
    trunk.exchange.order("REL", 30, 31)
    trunk.exchange.report("RLC", 30)
    assert call.expect_bye().cause == 31


def test_calls_complete_in_both_directions(trunk):
    call_each_way(trunk)


def test_busy_is_understood_in_both_directions(trunk):
    call = trunk.ims.invite()
    cic = trunk.exchange.report("IAM").cic
    trunk.exchange.order("REL", cic, 17)
    trunk.exchange.report("RLC", cic)
    call.expect(486)

    trunk.exchange.order("IAM", 30, "2079460002", "2079460003")
    trunk.ims.expect_invite().reject(486)
    assert trunk.exchange.report("REL", 30).cause == "17"


def test_the_gateway_keeps_off_circuits_that_libss7_blocks(trunk):
    trunk.exchange.order("CGB", 1, 30)
    assert trunk.exchange.report("CGBA", 1).status == "1" * 30
    trunk.exchange.order("BLO", 31)
    trunk.exchange.report("BLA", 31)
    trunk.ims.invite().expect(503)

    trunk.exchange.order("UBL", 31)
    trunk.exchange.report("UBA", 31)
    call, iam = call_to_exchange(trunk)
    assert iam.cic == 31
    trunk.exchange.order("CGU", 1, 30)
    assert trunk.exchange.report("CGUA", 1).status == "1" * 30
    call.bye()
    trunk.exchange.report("REL", 31)


def test_libss7_confirms_the_gateways_blocking_and_resets(trunk):
    for command, circuits, message in [("block", "5", "BLO"), ("unblock", "5", "UBL"), ("block", "8-15", "CGB"),
                                       ("unblock", "8-15", "CGU"), ("reset", "5", "RSC"), ("reset", "8-15", "GRS")]:
        trunk.mgcf.ctl(command, f"pstn/{circuits}")
        trunk.exchange.report(message, int(circuits.split("-")[0]))
    for cic in (5, 15):
        call_from_exchange(trunk, cic).bye()
        trunk.exchange.report("REL", cic)


def test_resets_by_libss7_end_calls(trunk):
    call = call_from_exchange(trunk, 2)
    trunk.exchange.order("RSC", 2)
    trunk.exchange.report("RLC", 2)
    call.expect_bye()

    call, _ = call_to_exchange(trunk)
    trunk.exchange.order("GRS", 1, 31)
    assert trunk.exchange.report("GRA", 1).status == "0" * 31
    call.expect_bye()


@needs_kernel_sctp
def test_calls_cross_osmo_stp_on_kernel_sctp(lab):
    hosts = {"stp": lab.host(STP), "mgcf": lab.host("mgcf"), "exchange": lab.host("exchange")}
    (lab.folder / "stp.cfg").write_text(STP_CONFIG.format(**hosts))
    lab.spawn("osmo-stp", ["osmo-stp", "-c", "stp.cfg"])
    wait_until(lambda: hosts["stp"] in Path("/proc/net/sctp/eps").read_text(), "osmo-stp to listen")

    exchange = Libss7Exchange(lab, "asp", peer=STP, transport="sctp", local_port=2907, routing_context=2)
    exchange.wait_until_active()
    link = {"transport": "sctp", "local": lab.address("mgcf", 2906), "remote": lab.address(STP, 2905)}
    trunk = start_gateway(lab, exchange, {"link stp1": link})
    call_each_way(trunk)

    # The STP tells the gateway when the exchange goes, and when it is back.
    exchange.send_m3ua("ASPIA", routing_context=2)
    trunk.mgcf.wait_for_status(ready=False)
    trunk.ims.invite().expect(503)
    exchange.send_m3ua("ASPAC", routing_context=2)
    trunk.mgcf.wait_until_ready()
    call_each_way(trunk)
