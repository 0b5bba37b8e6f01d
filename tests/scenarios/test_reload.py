"""A new configuration for a running MGCF: what it applies, what it names as needing a restart, what it refuses."""
import pytest

from lab.breakout import Breakout
from lab.exchange import Exchange
from lab.process import Refused, wait_until
from lab.sip import SipPeer


def reload(lab, mgcf, changes):
    lab.write_config("mgcf", changes)
    return mgcf.ctl("reload")["needs_restart"]


def wait_for_free_circuits(mgcf, *counts):
    wait_until(lambda: tuple(trunk["free"] for trunk in mgcf.ctl("trunks")) == counts, f"{counts} free circuits")


def test_routes_peers_and_trunks_change_under_calls_in_progress(lab):
    gateway = Breakout(lab, {"trunk pstn": {"circuits": "1-5 @ TDM_1/1"}})
    exchange, mgcf = gateway.exchange, gateway.mgcf
    answered = gateway.connect_in(5)
    ringing, iam = gateway.call_out()
    newcomer = SipPeer(lab, party=5)
    newcomer.invite().expect(403)

    second_trunk = {**lab.default_config("mgcf")["trunk pstn"], "circuits": "20-21 @ TDM_1/20"}
    assert reload(lab, mgcf, {
        "trunk pstn": {"circuits": "1-10 @ TDM_1/1", "link_recovery": "5s"},
        "trunk extra": second_trunk,
        "peer new": {"address": lab.address(5, 5070)},
        "route new": {"from": "new", "to": "extra", "called_add": "99", "called_strip": 2},
        "cause_to_status": {"17": 600},
        "sip": {"listen": lab.address("mgcf", 5062)},
        "link spare": {"remote": lab.address(6, 2905)},
    }) == ["[sip] listen", "[link spare]"]
    assert exchange.expect("GRS", 6).range.range == 4
    wait_for_free_circuits(mgcf, 8, 2)

    call = newcomer.invite()
    routed = exchange.expect("IAM")
    assert routed.cic == 21 and routed.called.digits.startswith("99")
    exchange.release(routed.cic, cause=17)
    call.expect(600)

    wait_for_free_circuits(mgcf, 8, 2)
    assert reload(lab, mgcf, {"trunk pstn": {"circuits": "1-5 @ TDM_1/1"}}) == []
    newcomer.invite().expect(403)
    exchange.send("CON", iam.cic)
    ringing.expect_answer()
    gateway.hang_up(ringing, iam.cic)
    gateway.hang_up(answered, 5)


def test_a_reload_that_cannot_be_applied_changes_nothing_and_says_why(lab):
    gateway = Breakout(lab)
    call = gateway.connect_in(5)
    no_route = {"route out": None}
    for changes, reason in [
            ({"route in": {"to": "nobody"}}, r"mgcf.conf:\d+: to: there is no peer or trunk 'nobody'"),
            ({"trunk pstn": {"circuits": "1-4 @ TDM_1/1"}}, "circuit pstn/5 would be taken away, but is in use"),
            ({"trunk pstn": {"links": "new"}, "link new": {"remote": lab.address(6, 2905)}}, r"no \[link new\]")]:
        with pytest.raises(Refused, match=reason):
            reload(lab, gateway.mgcf, changes | no_route)
    gateway.mgcf.wait_for_log(r"the change to \[link new\] needs a restart")

    gateway.abandon(gateway.call_out()[0])
    gateway.hang_up(call, 5)


def test_a_call_whose_next_trunk_has_gone_fails_cleanly(lab):
    spare = {**lab.default_config("mgcf")["trunk pstn"], "circuits": "31 @ TDM_1/31"}
    first = {"trunk pstn": {"circuits": "1-30 @ TDM_1/1"}}
    gateway = Breakout(lab, first | {"trunk spare": spare, "route out": {"to": "pstn, spare"}})
    call, iam = gateway.call_out()
    reload(lab, gateway.mgcf, first)
    gateway.exchange.release(iam.cic, cause=42)
    call.expect(503)


def test_a_trunk_moves_to_another_link(lab):
    first, second = Exchange(lab), Exchange(lab, party=5)
    links = {"link stp2": {**lab.default_config("mgcf")["link stp1"], "remote": lab.address(5, 2905)}}
    mgcf = lab.start("mgcf", links)
    first.expect("GRS")
    reload(lab, mgcf, links | {"trunk pstn": {"links": "stp2"}})
    second.send("RSC", 3)
    second.expect("RLC", 3)
