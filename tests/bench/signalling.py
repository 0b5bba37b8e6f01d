"""Calls a second, their delay, overload, and what held calls and prefixes cost. docs/performance.md has the method."""
import functools
import os
import random
import statistics
import time

from lab.load import HELD, Run, overlay

from .harness import BenchError, Part, resident_kb
from .signalling_rigs import CIRCUITS, POLLING, gateway, lone_mgcf, move, responder, threads

SUSTAINED_SECONDS = 60
LONE_SECONDS = 4
DELAY_SECONDS = 6
OVERLOAD_SECONDS = 10
ONSET_SECONDS = 2

FEW_HELD, MANY_HELD = 1000, 10000
FILL_RATE = 700
CHURN_RATE = 400
CHURN_SPANS = 10
HOLDING_GATEWAYS = 3
PREFIXES = 100_000
FIRST_NUMBER = 2_000_000_000


def measure_delay(bench, capacity):
    bench.progress("gateway: set-up delay at half load")
    with gateway(bench, callgen=POLLING) as target:
        trial = target.offer(capacity // 2, DELAY_SECONDS)
    bench.detail("half load", trial)
    if not trial["carried"]:
        raise BenchError(f"half of the load was not carried: {trial}")
    bench.report("setup_delay_p99_ms", "Set-up delay added at half load, 99th percentile",
                 round(trial["delay_us"]["p99"] / 1000, 2), "ms", at_most=5,
                 note=f"INVITE to 200; median {trial['delay_us']['p50'] / 1000:.1f} ms")


def measure_overload(bench, capacity):
    bench.progress(f"gateway: {3 * capacity} calls a second, three times its capacity")
    # Until refusals begin, BYEs queue behind INVITEs. No call is to fail for want of a circuit meanwhile.
    with gateway(bench, 2 * CIRCUITS, callgen=POLLING) as target:
        run = target.start(3 * capacity, OVERLOAD_SECONDS, emergency=1)
        samples = []
        for pause in ONSET_SECONDS, OVERLOAD_SECONDS - ONSET_SECONDS - 0.5:
            time.sleep(pause)
            samples.append((run.report()["completed"], time.monotonic()))
        report = run.wait()
        target.rig.lab.wait_until_idle()
    bench.detail("overload", report)
    (first, start), (last, end) = samples
    goodput = (last - first) / (end - start)
    others = report["attempts"] - report["completed"] - report["refused"]
    bench.report("overload_goodput", "Completed at three times the capacity, as a share of it",
                 round(goodput / capacity, 2), at_least=0.9,
                 note=f"{goodput:.0f} a second of {3 * capacity}; {report['refused']} refused, "
                      f"{others} failed otherwise")
    bench.report("overload_emergency_answered", "Share of emergency calls answered meanwhile",
                 round(report["emergency_answered"] / report["emergency_attempts"], 4), at_least=1,
                 note=f"of {report['emergency_attempts']}")


def saturate(bench, name, start, seconds):
    """A stall of the host makes the gateway refuse calls, rightly, so a run that fails is made once more."""
    for _ in range(2):
        bench.progress(f"{name}: full load for {seconds} s")
        with start(bench) as target:
            trial = target.saturate(seconds)
            if target.rig:
                target.rig.lab.wait_until_idle()
        bench.detail(name, trial)
        if trial["carried"]:
            return trial
    raise BenchError(f"calls to the {name} failed or were slow under full load: {trial}")


def describe(trial):
    costs = ", ".join(f"{name} {us:.0f} us" for name, us in trial["cpu_us_per_call"].items())
    return f"{costs} a call; {min(trial['rates']):,} in the slowest second"


def measure_rate(bench):
    bare = saturate(bench, "responder", responder, SUSTAINED_SECONDS)
    ours = saturate(bench, "gateway", functools.partial(gateway, callgen=POLLING), SUSTAINED_SECONDS)
    alone = saturate(bench, "lone mgcf", lone_mgcf, LONE_SECONDS)
    bench.report("calls_per_second", f"Whole calls, for {SUSTAINED_SECONDS} s with none failed", ours["rate"],
                 "a second", at_least=1000, note=describe(ours))
    bench.report("sofia_calls_per_second", "The same by a bare sofia-sip responder", bare["rate"], "a second",
                 note=describe(bare))
    bench.report("calls_per_second_ratio", "The gateway's rate as a share of that",
                 round(ours["rate"] / bare["rate"], 2), at_least=0.33)
    bench.report("mgcf_calls_per_second", f"With immgw moved to the load's core, for {LONE_SECONDS} s", alone["rate"],
                 "a second", note=describe(alone))
    measure_delay(bench, ours["rate"])
    measure_overload(bench, ours["rate"])


def holding_routes():
    """Numbers that begin with 1 go to the gateways that hold calls, and all others to the first."""
    holders = ", ".join(f"pstn{number}" for number in range(2, HOLDING_GATEWAYS + 2))
    return {"route out": {"to": "pstn"},
            "route held": {"from": "ims", "to": holders, "order": "rotate", "prefix": 1},
            "trunk pstn": {"circuits": ", ".join(f"{span * 31 + 1}-{span * 31 + 31} @ TDM_{span + 1}/1"
                                                 for span in range(CHURN_SPANS))}}


def trim_first_gateway(rig):
    config = rig.gateway_config(0)
    spare = [section for section in config if section.startswith("span ")][CHURN_SPANS:]
    rig.lab.write_config("immgw", overlay(config, dict.fromkeys(spare)))
    rig.gateways[0].ctl("reload")


def set_aside(bench, immgw):
    """One core cannot carry the media of so many calls. Its workers get what the load leaves of the other."""
    move(immgw, bench.load_core)
    for thread in threads(immgw):
        if thread != immgw.child.pid:
            os.sched_setscheduler(thread, os.SCHED_IDLE, os.sched_param(0))


def hold(target, calls):
    run = Run(target.callgen, calls=calls, rate=FILL_RATE, hold_ms=HELD, called=1_000_000_000)
    report = run.wait_until_answered()
    if report["answered"] != calls:
        raise BenchError(f"calls could not be held: {report}")


def measure_held(bench):
    circuits = (MANY_HELD // HOLDING_GATEWAYS + 1) * (HOLDING_GATEWAYS + 1)
    with gateway(bench, circuits, holding_routes(), gateways=HOLDING_GATEWAYS + 1,
                 immgw={"media": {"admission_load": 0}, "immgw": {"congestion_load": 100}}) as target:
        mgcf = target.rig.mgcf
        trim_first_gateway(target.rig)
        for immgw in target.rig.gateways[1:]:
            set_aside(bench, immgw)
        bench.progress(f"mgcf: the cost of a call with {FEW_HELD} held")
        hold(target, FEW_HELD)
        few = target.cost(CHURN_RATE, 4)
        bench.progress(f"mgcf: the cost of a call with {MANY_HELD} held")
        before = resident_kb(mgcf.child.pid)
        hold(target, MANY_HELD - FEW_HELD)
        grown = resident_kb(mgcf.child.pid) - before
        many = target.cost(CHURN_RATE, 4)
        if mgcf.status()["calls"] < MANY_HELD:
            raise BenchError("held calls were lost")
    bench.report("mgcf_kb_per_call", "Memory for each held call in mgcf", round(grown / (MANY_HELD - FEW_HELD), 1),
                 "kB", at_most=16)
    bench.report("mgcf_cost_10000_over_1000", f"Cost of a call in mgcf with {MANY_HELD} held, over {FEW_HELD}",
                 round(many / few, 2), at_most=1.2, note=f"{many:.0f} and {few:.0f} us")


def prefix_routes():
    """A route each, for the first seven digits of every number that is dialled."""
    prefixes = list(range(FIRST_NUMBER // 1000, FIRST_NUMBER // 1000 + PREFIXES))
    random.Random(1).shuffle(prefixes)
    return {"route out": None,
            **{f"route r{prefix}": {"from": "ims", "to": "pstn", "prefix": prefix} for prefix in prefixes}}


def measure_prefixes(bench):
    bench.progress(f"mgcf: the cost of a call with {PREFIXES} prefixes, and with one route")
    plan = {"called": FIRST_NUMBER, "called_spread": PREFIXES * 1000}
    with gateway(bench) as one, gateway(bench, mgcf=prefix_routes()) as many:
        costs = [(one.cost(CHURN_RATE, 1, **plan), many.cost(CHURN_RATE, 1, **plan)) for _ in range(4)]
        started = time.monotonic()
        many.rig.mgcf.ctl("reload")
        load_seconds = time.monotonic() - started
    few, most = map(statistics.median, zip(*costs))
    bench.report("mgcf_cost_100000_prefixes", f"Cost of a call in mgcf with {PREFIXES} prefixes, over one route",
                 round(most / few, 2), at_most=1.2, note=f"{most:.0f} and {few:.0f} us")
    bench.report("prefixes_load_seconds", "Time to load so many, a route each", round(load_seconds, 2), "s")


def measure_scale(bench):
    measure_held(bench)
    measure_prefixes(bench)


PARTS = [
    Part("calls", "Calls a second, and overload", 150, measure_rate, keys=("calls_per_second",)),
    Part("held", "Many calls and many prefixes in mgcf", 40, measure_scale),
]
