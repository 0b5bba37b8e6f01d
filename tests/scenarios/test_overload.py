"""Limits on calls and on their rate: what is refused, how, and what never is. The unit tests have the controller."""
import json

import pytest

from lab.load import HELD, LoadRig
from lab.process import wait_until
from lab.sip import SipPeer
from lab.sip_breakout import SipBreakout


def expect_refusal(call, retry_after="1"):
    refusal = call.expect(503)
    assert (refusal["Retry-After"], refusal["Reason"].replace(" ", "")) == (retry_after, "Q.850;cause=42")
    return refusal


def expect_refused_iam(rig, cic, **iam):
    rig.exchange.send("IAM", cic, **{"called": "2079460000F", **iam})
    assert rig.exchange.expect_release(cic).cause.value == 42


def alarms(mgcf):
    return {(alarm["alarm"], alarm["subject"]) for alarm in mgcf.ctl("alarms")}


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_at_the_limit_only_new_ordinary_calls_are_refused(lab, transport):
    rig = SipBreakout(lab, transport=transport, peer={"transport": transport},
                      mgcf={"overload": {"max_calls": 1, "retry_after": "7s"}})
    call, cic, _ = rig.connect_out()
    for _ in range(2):
        expect_refusal(rig.ims.invite(), "7")
    expect_refused_iam(rig, 20)
    assert ("call_limit_reached", "mgcf") in alarms(rig.mgcf)

    for target in "112", "urn:service:sos":
        rig.hang_up(*rig.connect_out(target)[:2])
    rig.refuse(rig.call_in(called="112F"))
    rig.refuse(rig.call_in(category="priority"))
    rig.exchange.send("IAM", 5, called="11")
    rig.exchange.send("SAM", 5, subsequent="2")
    rig.refuse(rig.ims.expect_invite())

    call.request("INVITE", sdp=rig.ims.sdp())
    call.expect_answer()
    rig.hang_up(call, cic)
    rig.mgcf.wait_for_status(calls=0)
    rig.hang_up(*rig.connect_out()[:2])
    assert rig.mgcf.counter("calls_refused_max_calls") == 3


def test_a_peer_and_a_trunk_have_limits_of_their_own_which_a_reload_changes(lab):
    def config(limit):
        return {"peer other": {"address": lab.address(5, 5070)}, "route out": {"from": "ims, other"},
                "peer ims": {"max_calls": limit}, "trunk pstn": {"max_calls": limit}}
    rig = SipBreakout(lab, mgcf=config(1))
    first, second = rig.connect_out()[:2], rig.connect_in(cic=20)
    expect_refusal(rig.ims.invite())
    expect_refused_iam(rig, 22)
    assert {("call_limit_reached", "peer ims"), ("call_limit_reached", "trunk pstn")} <= alarms(rig.mgcf)
    others = SipPeer(lab, party=5).invite()
    rig.exchange.expect("IAM")
    rig.abandon(others)

    lab.write_config("mgcf", config(2))
    rig.mgcf.ctl("reload")
    third, fourth = rig.connect_out()[:2], rig.connect_in(cic=22)
    expect_refusal(rig.ims.invite())
    expect_refused_iam(rig, 24)
    for call, cic in first, (second, 20), third, (fourth, 22):
        rig.hang_up(call, cic)


def test_a_refusal_without_a_transaction_is_like_any_other_and_has_one_record(lab):
    rig = SipBreakout(lab, mgcf={"overload": {"max_calls": 1}, "records": {"file": "calls.jsonl"}})
    call, cic, _ = rig.connect_out()
    headers = {"P-Asserted-Identity": "<tel:+442079460002>", "Privacy": "id", "P-Charging-Vector": "icid-value=abc"}
    attempts = []
    while not rig.mgcf.counter("sip_requests_screened"):
        assert len(attempts) < 5
        attempts.append(rig.ims.invite(headers=headers))
        refusal = expect_refusal(attempts[-1])
    rig.ims.send(attempts[-1].invite)
    wait_until(lambda: refusal.repeats, "the refusal to be repeated")
    rig.ims.send(call.invite)
    rig.ims.expect_nothing()
    rig.hang_up(call, cic)

    path = lab.folder / "calls.jsonl"
    wait_until(lambda: path.exists() and call.call_id in path.read_text(), "the record of the call")
    *records, _ = map(json.loads, path.read_text().splitlines())
    assert [record.pop("call_id") for record in records] == [attempt.call_id for attempt in attempts]
    for record in records:
        assert record.items() >= {"call": None, "from": "ims", "calling": "442079460002", "calling_restricted": True,
                                  "called": "442079460000", "released_by": "gateway", "cause": 42, "sip_status": 503,
                                  "charging_id": "abc"}.items()


def test_a_full_table_of_transactions_refuses_without_growing(lab):
    rig = SipBreakout(lab, mgcf={"sip": {"max_transactions": 6}})
    call, cic, _ = rig.connect_out()
    stranger = SipPeer(lab, party=6)
    for _ in range(10):
        stranger.invite().expect(403)
    probes = [rig.ims.dialog("sip:mgcf.example") for _ in range(10)]
    statuses = [probe.expect(None, probe.request("OPTIONS")).status for probe in probes]
    assert (statuses[:5], statuses[6:]) == ([200] * 5, [503] * 4)
    expect_refusal(rig.ims.invite())
    expect_refusal(SipPeer(lab, "tcp", port=5070).invite())
    expect_refused_iam(rig, 20)
    rig.hang_up(*rig.connect_out("112")[:2])

    statuses = []
    while 503 not in statuses:
        assert len(statuses) < 20
        statuses.append(call.expect(None, call.request("OPTIONS")).status)
    assert statuses[0] == 200
    rig.hang_up(call, cic)


def test_a_flood_each_way_is_cut_to_the_rate_and_every_attempt_is_accounted_for(lab):
    rig = LoadRig(lab, circuits=1240, callgen={"sip": {"codec": "PCMA"}},
                  mgcf={"overload": {"max_call_rate": 5}, "records": {"file": "calls.jsonl"}})
    run = rig.start(calls=1000, rate=1000, from_cs=30, emergency=1, hold_ms=HELD, patience_ms=20000)
    run.wait_until_answered()
    run.hang_up()
    report = run.wait()
    assert report["emergency_answered"] == report["emergency_attempts"] > 0
    assert report["completed"] + report["refused"] == 1000 and report["refused"] > 800, report
    assert rig.mgcf.counter("calls_refused_max_call_rate") == report["refused"]
    assert rig.mgcf.counter("call_records") == 1000
