"""What signalling.py measures: the gateway, and a bare SIP responder, each alone on a core with callgen on another."""
import itertools
import os
import time
from contextlib import contextmanager
from pathlib import Path

from lab.load import LoadRig, Run, callgen_sip, overlay, start_callgen

from .harness import BenchError, cpu_seconds, on_cores, tool

# Enough for the calls that are being set up or cleared at any moment: they are held for no time at all.
CIRCUITS = 620

# Full load: so many calls in progress leave the core no rest, and each takes a few tens of milliseconds.
WINDOW = 100
UNREACHED_RATE = 100_000

# Beyond this a load is only queueing up, and callers would soon repeat their INVITEs.
LONGEST_DELAY_US = 250_000

# The lab's own settings, taken out again.
SHIPPED_DEFAULTS = {"mgcf": {"log_level": None}, "overload": {"max_backlog": None}}

# What is measured here is signalling. The media parts have the cost of speech coding.
NO_TRANSCODING = {"sip": {"codec": "PCMA"}}

# As if it were on another host, whose processor a sender does not have to wake.
POLLING = {"callgen": {"poll": "yes"}}


def threads(process):
    return [int(task.name) for task in Path(f"/proc/{process.child.pid}/task").iterdir()]


def move(process, core):
    for thread in threads(process):
        os.sched_setaffinity(thread, {core})


def is_flawless(report):
    return report["completed"] + report["active"] == report["attempts"]


def rate_between(earlier, later):
    """Each is a time and a count."""
    return (later[1] - earlier[1]) / (later[0] - earlier[0])


class Target:
    """Something that takes calls from callgen. `processes` are those whose CPU time counts, by name."""

    def __init__(self, callgen, processes, rig=None):
        self.callgen, self.processes, self.rig = callgen, processes, rig

    def cpu(self):
        return {name: cpu_seconds(process.child.pid) for name, process in self.processes.items()}

    def start(self, rate, seconds, **plan):
        return Run(self.callgen, calls=rate * seconds, rate=rate, **plan)

    def offer(self, rate, seconds, **plan):
        """Returns callgen's report, with whether the load was `carried`. It stops soon after a call goes wrong."""
        before, end = self.cpu(), time.monotonic() + seconds
        run = self.start(rate, seconds, **plan)
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, 0.5))
            if not is_flawless(run.report()):
                run.stop()
                break
        return {"rate": rate, "seconds": seconds, **self._judged(run.wait(), before)}

    def saturate(self, seconds):
        """As offer(), with a new call whenever fewer than WINDOW are in progress. `rates` has that of each second."""
        before, run = self.cpu(), self.start(UNREACHED_RATE, seconds, window=WINDOW)
        counts = [(time.monotonic(), 0)]
        for second in range(1, seconds + 1):
            time.sleep(max(counts[0][0] + second - time.monotonic(), 0))
            report = run.report()
            counts.append((time.monotonic(), report["completed"]))
            if not is_flawless(report):
                break
        run.stop()
        return {"rate": round(rate_between(counts[0], counts[-1])), **self._judged(run.wait(), before),
                "rates": [round(rate_between(*pair)) for pair in itertools.pairwise(counts)]}

    def _judged(self, report, cpu_before):
        cost = {name: round((spent - cpu_before[name]) / report["attempts"] * 1e6, 1)
                for name, spent in self.cpu().items()}
        carried = is_flawless(report) and report["delay_us"]["p99"] <= LONGEST_DELAY_US
        return {"carried": carried, "cpu_us_per_call": cost, **report}

    def cost(self, rate, seconds, **plan):
        """Microseconds of mgcf's CPU time for each call."""
        report = self.offer(rate, seconds, **plan)
        if not is_flawless(report):
            raise BenchError(f"calls failed at {rate} a second: {report}")
        return report["cpu_us_per_call"]["mgcf"]


@contextmanager
def gateway(bench, circuits=CIRCUITS, mgcf=None, callgen=None, **options):
    """Yields a Target, which also has the LoadRig as `rig`."""
    with bench.lab() as lab:
        with on_cores(bench.gateway_core):
            rig = LoadRig(lab, circuits, mgcf=overlay(SHIPPED_DEFAULTS, mgcf), callgen=overlay(NO_TRANSCODING, callgen),
                          **options)
        move(rig.callgen, bench.load_core)
        yield Target(rig.callgen, {"mgcf": rig.mgcf, "immgw": rig.gateways[0]}, rig)


@contextmanager
def lone_mgcf(bench):
    """As where the media gateway is another host. Here it shares the load's core."""
    with gateway(bench) as target:
        move(target.rig.gateways[0], bench.load_core)
        yield target


@contextmanager
def responder(bench):
    with bench.lab() as lab:
        with on_cores(bench.gateway_core):
            process = lab.spawn("responder", [tool("sip_responder"), lab.address("mgcf", 5060)])
        process.wait_for_log("listening")
        callgen = start_callgen(lab, overlay({"sip": callgen_sip(lab), **POLLING}, NO_TRANSCODING))
        yield Target(callgen, {"responder": process})
