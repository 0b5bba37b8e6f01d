"""
Measures the figures of docs/standby.md, on the optimised programs and the default lease:

    PYTHONPATH=tests python3 -m bench.takeover standby 1 1000 10000

A takeover is timed from the fault until the successor is `ready` with every call: its M3UA link is active, and its
gateways are audited.
"""
import argparse
import os
import statistics
import tempfile
import time

from lab.keepalived import Site
from lab.load import HELD, LoadRig
from lab.process import wait_until
from lab.redis import Redis
from lab.sip import SipPeer
from lab.standby import state_config

from .harness import Bench, Part, cpu_seconds, on_cores, prepare_process
from .signalling_rigs import NO_TRANSCODING, threads

CALLS_PER_GATEWAY = 2500
RATE = 1000
TAKES_EVERY_CALL = {"media": {"admission_load": 0}, "immgw": {"congestion_load": 100}}


def start_rig(lab, calls, transport, with_state=True):
    redis = Redis(lab)
    h248 = {"transport": transport}
    changes = {**state_config(redis, lease=None), "h248": h248, **({} if with_state else {"state": None})}
    return redis, LoadRig(lab, circuits=calls + 100, gateways=-(-calls // CALLS_PER_GATEWAY), mgcf=changes,
                          immgw={"controller main": h248, **TAKES_EVERY_CALL}, callgen=NO_TRANSCODING)


def set_media_aside(rig, core):
    """The media of thousands of calls would fill both cores, which in service are not the MGCF's."""
    for immgw in rig.gateways:
        for worker in set(threads(immgw)) - {immgw.child.pid}:
            os.sched_setaffinity(worker, {core})


def seconds_until_ready(since, rig, calls):
    """Until the calls are restored, and until the gateways are audited too."""
    rig.mgcf.wait_for_status(role="active", calls=calls)
    restored = time.monotonic() - since
    rig.mgcf.wait_for_status(ready=True, calls=calls, gateways_in_service=len(rig.gateways))
    return restored, time.monotonic() - since


def summary(times):
    return f"{statistics.median(times):.2f} s (from {min(times):.2f} to {max(times):.2f})"


def on_one_host(lab, calls, options):
    """The instances share their addresses, so nothing has to move."""
    redis, rig = start_rig(lab, calls, options.h248)
    set_media_aside(rig, options.media_core)
    run = rig.start(calls=calls, rate=RATE, hold_ms=HELD, from_cs=50, callee_clears=50)
    calls = run.wait_until_answered()["answered"]  # a congested gateway may have had some refused
    times = []
    for _ in range(options.repeats):
        active = rig.mgcf
        if options.case != "restart":
            rig.start_mgcf()
        active.wait_for_status(unsaved_records=0, standby_present=options.case != "restart")
        began = time.monotonic()
        if options.case == "handover":
            active.child.terminate()
        else:
            active.crash()
        if options.case == "restart":
            rig.start_mgcf()
        times.append(seconds_until_ready(began, rig, calls))
    size = redis("MEMORY", "USAGE", redis.key("records"), "SAMPLES", 0) / calls
    run.hang_up()
    completed = run.wait()["completed"]
    restored, ready = map(summary, zip(*times))
    return (f"restored in {restored}, ready in {ready}; {completed} of {calls} then cleared in order; "
            f"{size:.0f} bytes of Redis a call")


def with_keepalived(lab, calls, options):
    site, ims = Site(lab), SipPeer(lab)
    for _ in range(calls):
        call = ims.invite("100")
        wait_until(lambda: call.expect(None).status == 200, "an answer")
        call.ack()
    site.redis.wait_for_calls(calls)
    times = []
    for _ in range(options.repeats if options.case == "keepalived" else 1):
        site.standby.wait_until_standing_by()
        began = time.monotonic()
        (site.active.mgcf.crash if options.case == "keepalived" else site.active.host.power_off)()
        site.wait_for_takeover(calls)
        times.append(time.monotonic() - began)
        if options.case == "keepalived":
            site.standby.start_mgcf()
    return summary(times)


def cost(lab, calls, options):
    _, rig = start_rig(lab, RATE, options.h248, with_state=options.case == "cost")
    before = cpu_seconds(rig.mgcf.child.pid)
    calls = rig.start(calls=calls, rate=RATE / 2, hold_ms=500, from_cs=50).wait()["completed"]
    return f"{(cpu_seconds(rig.mgcf.child.pid) - before) / calls * 1e6:.0f} µs of the MGCF's CPU time a call"


CASES = {"restart": on_one_host, "standby": on_one_host, "handover": on_one_host, "keepalived": with_keepalived,
         "power-off": with_keepalived, "cost": cost, "cost-without": cost}


def main():
    parser = argparse.ArgumentParser(prog="bench.takeover", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("calls", type=int, nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--h248", choices=["udp", "sctp-udp"], default="udp", help="the transport, on one host")
    options = parser.parse_args()
    prepare_process()
    bench = Bench(tempfile.gettempdir())
    options.media_core = bench.load_core
    bench.part = Part("imsgw-takeover", __doc__, 0, main)
    for calls in options.calls:
        with on_cores(bench.gateway_core), bench.lab() as lab:
            print(f"{options.case}, {calls} calls: {CASES[options.case](lab, calls, options)}", flush=True)


if __name__ == "__main__":
    main()
