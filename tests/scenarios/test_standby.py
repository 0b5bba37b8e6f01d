"""Which of two MGCFs serves, and what becomes of calls while Redis is away."""
import re
import signal
import socket
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from lab import paths
from lab.load import HELD, LoadRig
from lab.process import PATIENCE, Refused, wait_until
from lab.redis import Redis
from lab.standby import StateBreakout, state_config

# The rule of docs/standby.md.
ACL = re.search(r"^user imsgw .*$", (paths.TOP / "docs/standby.md").read_text(), re.M)[0]


def alarms(daemon):
    return [alarm["alarm"] for alarm in daemon.ctl("alarms")]


def get(address, path):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://{address}{path}",
                                                                               timeout=PATIENCE) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def bound_udp_sockets(daemon):
    inodes = {entry.readlink().name for entry in Path(f"/proc/{daemon.child.pid}/fd").iterdir()}
    rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    return [row[1] for row in rows if f"socket:[{row[9]}]" in inodes]


def elsewhere(lab, party=11):
    """An MGCF on addresses of its own."""
    return {"sip": {"listen": lab.address(party, 5060)}, "h248": {"listen": lab.address(party, 2944)}}


def test_a_standby_binds_nothing_tells_its_role_and_takes_over(lab):
    pages = lab.address("mgcf", 9101), lab.address(11, 9101)
    rig = StateBreakout(lab, {"mgcf": {"http": pages[0]}})
    standby = rig.start_standby({"mgcf": {"http": pages[1]}})
    call, cic, _ = rig.connect_out()
    assert {"role": "active", "active": True, "ready": True}.items() <= rig.mgcf.status().items()
    assert {"role": "standby", "active": False, "ready": False, "calls": 0}.items() <= standby.status().items()
    assert [get(page, "/healthz") for page in pages] == [(200, "ready, active\n"), (503, "not ready, standby\n")]
    assert "\nimsgw_active 1\n" in get(pages[0], "/metrics")[1] and "\nimsgw_active 0\n" in get(pages[1], "/metrics")[1]
    assert get(pages[1], "/status.json")[0] == 200
    assert bound_udp_sockets(rig.mgcf) and not bound_udp_sockets(standby) and rig.exchange.connections == 1
    with pytest.raises(Refused, match="this instance is a standby"):
        standby.ctl("calls")
    standby.config_path.write_text(standby.config_path.read_text().replace("[route out]", "[route renamed]"))
    standby.ctl("reload")

    rig.redis.wait_for_calls(1)
    rig.crash()
    standby.wait_for_status(role="active", ready=True, calls=1)
    assert standby.ctl("route", "ims", "+442079460000")["route"] == "renamed"
    assert standby.counter("calls_taken_over") == 1 and not alarms(standby)

    former = lab.restart(rig.mgcf)
    standby.wait_for_status(standby_present=True)
    assert former.status()["role"] == "standby"
    assert rig.hang_up(call, cic).cause.value == 16


def test_sigterm_hands_over_to_a_standby_and_releases_without_one(lab):
    rig = StateBreakout(lab, {"state": {"lease": "3s"}, "mgcf": {"drain_time": "0s"}})
    standby = rig.start_standby()
    call, cic, _ = rig.connect_out()
    assert rig.mgcf.stop() == 0
    assert rig.mgcf.log.count("the calls are left to the next instance") == 1
    holder = rig.redis("HGET", rig.redis.key("lease"), "instance")
    assert not holder or f"/{standby.child.pid}/".encode() in holder
    standby.wait_for_status(ready=True, calls=1)
    rig.ims.expect_nothing()
    rig.exchange.expect_nothing()

    rig.mgcf = standby
    assert rig.start_standby().stop() == 0
    standby.wait_for_status(standby_present=False)
    standby.child.terminate()
    assert call.expect_bye().cause == rig.exchange.expect_release(cic).cause.value == 41
    assert standby.wait() == 0
    assert len(rig.records(1)) == 1 and rig.redis("KEYS", "*") == [b"imsgw:history"]


def test_hand_over_always_lets_a_single_mgcf_be_restarted_and_never_forbids_it(lab):
    rig = StateBreakout(lab, {"state": {"hand_over": "always"}, "mgcf": {"drain_time": "0s"}})
    call, cic, _ = rig.connect_out()
    assert rig.mgcf.stop() == 0
    assert rig.restart(lambda text: text.replace("always", "never")).status()["calls"] == 1
    standby = rig.start_standby()
    rig.mgcf.child.terminate()
    assert call.expect_bye().cause == rig.exchange.expect_release(cic).cause.value == 41
    standby.wait_for_status(ready=True, calls=0)


@pytest.mark.parametrize("fault", ["killed", "frozen", "out of memory", "read-only"])
def test_calls_go_on_without_redis_and_are_written_again_when_it_returns(lab, fault):
    rig = StateBreakout(lab)
    redis = rig.redis
    begin, end = {
        "killed": (redis.kill, redis.start),
        "frozen": (redis.freeze, redis.thaw),
        "out of memory": (lambda: redis("CONFIG", "SET", "maxmemory", 1),
                          lambda: redis("CONFIG", "SET", "maxmemory", 0)),
        "read-only": (lambda: redis("REPLICAOF", redis.host, 6380), lambda: redis("REPLICAOF", "NO", "ONE")),
    }[fault]
    standby = rig.start_standby({"state": {"redis_wait": "100ms"}})
    kept, ended = rig.connect_in(1), rig.connect_in(2)
    redis.wait_for_calls(2)

    begin()
    wait_until(lambda: alarms(rig.mgcf) == ["redis_down"] and "redis_down" in alarms(standby), "the alarms")
    rig.hang_up(ended, 2)
    begun = rig.connect_in(3)
    assert {"role": "active", "ready": True, "redis_up": False}.items() <= rig.mgcf.status().items()

    end()
    redis.wait_for_calls(2, lambda record: "answered" in record and record["circuit"]["code"] in (1, 3))
    rig.mgcf.wait_for_status(unsaved_records=0, redis_up=True, standby_present=True)
    assert not alarms(rig.mgcf) and "active" not in standby.log
    rig.crash()
    standby.wait_for_status(ready=True, calls=2)
    rig.hang_up(kept, 1)
    rig.hang_up(begun, 3)


def test_records_that_vanish_from_redis_are_written_again(lab):
    rig = StateBreakout(lab)
    standby = rig.start_standby(elsewhere(lab))
    call = rig.connect_in()
    for loss in ["FLUSHALL"], ["HDEL", rig.redis.key("records"), 1]:
        rig.redis.wait_for_calls(1)
        rig.redis(*loss)
    rig.redis.wait_for_calls(1)
    assert "active" not in standby.log and standby.stop() == 0
    rig.hang_up(call)


def test_an_mgcf_serves_without_redis_unless_it_is_told_to_wait(lab):
    redis = Redis(lab)
    redis.put(7, '{"version":1}')
    redis("SAVE")
    redis.kill()
    waiting = lab.start("mgcf", {**state_config(redis, redis_wait="0s"), **elsewhere(lab)})
    rig = StateBreakout(lab, {"state": {"redis_wait": "500ms"}}, redis)
    call = rig.connect_in()
    assert "active, without Redis" in rig.mgcf.log and alarms(rig.mgcf) == alarms(waiting) == ["redis_down"]
    redis.start()
    assert list(redis.wait_for_calls(1)) == [1]
    rig.mgcf.wait_for_status(standby_present=True)
    assert "active" not in waiting.log and waiting.stop() == 0
    rig.hang_up(call)


def test_without_redis_only_a_standby_on_the_same_address_steps_in(lab):
    rig = StateBreakout(lab)
    apart = rig.start_standby({**elsewhere(lab), "state": {"redis_wait": "1ms"}})
    sharing = rig.start_standby({"state": {"redis_wait": "500ms"}})
    rig.redis.kill()
    rig.crash()
    sharing.wait_until_ready()
    assert apart.status()["role"] == "standby"
    rig.hang_up(rig.connect_in())


def test_an_active_mgcf_that_was_held_up_keeps_its_calls_if_nobody_could_take_them(lab):
    rig = StateBreakout(lab)
    standby = rig.start_standby()
    call = rig.connect_in()
    rig.mgcf.child.send_signal(signal.SIGSTOP)
    wait_until(lambda: alarms(standby) == ["takeover_blocked"], "the standby to find the address in use")
    assert "Address already in use" in standby.log
    rig.mgcf.child.send_signal(signal.SIGCONT)
    wait_until(lambda: not alarms(standby), "the lease to be held again")
    assert rig.mgcf.status()["role"] == "active" and rig.hang_up(call).cause.value == 16


@pytest.mark.parametrize("successor_dies", [False, True])
def test_an_mgcf_that_was_replaced_while_it_was_held_up_writes_and_releases_nothing(lab, successor_dies):
    rig = StateBreakout(lab)
    standby = rig.start_standby(elsewhere(lab))
    call = rig.connect_in()
    rig.redis.wait_for_calls(1)
    rig.mgcf.child.send_signal(signal.SIGSTOP)
    standby.wait_for_status(role="active", calls=1)
    moved = call.expect("INVITE")
    assert moved["Contact"] == f"<sip:{lab.address(11, 5060)}>"
    call.answer()
    rig.redis.wait_for_calls(1, lambda record: record["sip"]["path"]["local"] == lab.address(11, 5060) and
                             "must_offer" not in record["sip"]["media"])
    if successor_dies:
        standby.crash()
        wait_until(lambda: not rig.redis("EXISTS", rig.redis.key("lease")), "the lease to run out")

    rig.mgcf.child.send_signal(signal.SIGCONT)
    rig.mgcf.wait_for_log("has taken over: this instance drops what it holds")
    if not successor_dies:
        assert not bound_udp_sockets(rig.mgcf)
        assert rig.redis.calls()[1]["sip"]["path"]["local"] == lab.address(11, 5060)
        standby.crash()
    assert call.expect("INVITE").number > moved.number
    call.answer()
    rig.mgcf.wait_until_ready()
    assert rig.hang_up(call).cause.value == 16 and len(rig.records(1)) == 1


def test_a_start_that_fails_is_reported_and_tried_again(lab):
    redis = Redis(lab)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as squatter:
        squatter.bind((lab.host("mgcf"), 2944))
        mgcf = lab.start("mgcf", state_config(redis, lease="200ms"))
        mgcf.wait_for_log("the lease is free, but this instance cannot serve: cannot bind .*:2944")
        assert alarms(mgcf) == ["takeover_blocked"]
        with pytest.raises(Refused, match="standby"):
            mgcf.ctl("trunks")
    mgcf.wait_for_status(role="active")
    assert mgcf.ctl("trunks") and "takeover_blocked" not in alarms(mgcf)


def test_a_standby_warns_of_an_active_mgcf_with_a_newer_format(lab):
    redis = Redis(lab)
    redis("HSET", redis.key("lease"), "instance", "newer", "address", lab.address("mgcf", 5060), "format", 2,
          "serving", 1)
    standby = lab.start("mgcf", state_config(redis))
    wait_until(lambda: alarms(standby) == ["state_too_new"], "the alarm")


def test_the_documented_acl_a_database_and_a_prefix(lab):
    redis = Redis(lab, ACL.replace("PASSWORD", "hushhush"), password="root", prefix="imsgw:east", database=3)
    keys = {"user": "imsgw", "password": "hushhush", "prefix": redis.prefix, "database": 3}
    rig = StateBreakout(lab, {"state": keys}, redis)
    standby = rig.start_standby()
    other = lab.start("mgcf", {**state_config(redis, password="root", prefix="west", database=3), **elsewhere(lab),
                               "link stp1": {"remote": lab.address(12, 2905)}})
    refused = lab.start("mgcf", state_config(redis, user="imsgw", password="mistaken", redis_wait="0s"))
    other.wait_for_status(role="active", redis_up=True)
    refused.wait_for_log("cannot be used: WRONGPASS")

    call = rig.connect_in()
    redis.wait_for_calls(1)
    assert rig.mgcf.stop() == 0
    standby.wait_for_status(ready=True, calls=1)
    rig.hang_up(call)
    redis.wait_for_calls(0)
    assert {key.rpartition(b":")[0] for key in redis("KEYS", "*")} == {b"imsgw:east", b"west"}
    assert standby.counter("state_redis_failures") == 0 and "mistaken" not in refused.log


@pytest.mark.parametrize("keys, fault", [
    ({"prefix": "east"}, "needs the key redis"),
    ({"redis": "127.0.0.1:6379", "user": "imsgw"}, "a user needs a password"),
    ({"redis": "127.0.0.1:6379", "srtp_secret": "short"}, "at least 16 characters")])
def test_a_wrong_state_section_is_refused(lab, keys, fault):
    checked = subprocess.run([paths.program("mgcf"), "-c", lab.write_config("mgcf", {"state": keys}), "--check"],
                             capture_output=True, text=True, timeout=PATIENCE)
    assert checked.returncode == 1 and fault in checked.stderr


def test_a_standby_takes_over_many_calls_in_the_midst_of_traffic(lab):
    redis = Redis(lab)
    rig = LoadRig(lab, circuits=310, mgcf=state_config(redis, lease="1s"))
    active, standby = rig.mgcf, rig.start_mgcf()
    held = rig.start(calls=150, rate=100, hold_ms=HELD, from_cs=50, callee_clears=50)
    assert held.wait_until_answered()["answered"] == 150
    redis.wait_for_calls(150)
    passing = rig.start(calls=60, rate=30, ring_ms=400, hold_ms=400, from_cs=50, patience_ms=4000)
    wait_until(lambda: passing.report()["completed"], "calls in every state")
    active.crash()

    rig.wait_until_ready()
    held.hang_up()
    assert held.wait()["completed"] == 150
    passing.wait()
    standby.wait_until_idle()
    redis.wait_for_calls(0)
