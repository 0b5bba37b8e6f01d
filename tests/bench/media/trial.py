"""Puts one load on a freshly started gateway, and says what came of it."""
import contextlib
import os
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ..harness import cpu_seconds, on_cores, resident_kb
from .bearers import FRAME_MS
from .gateway import Refusal
from .generator import RAMP_MS, Load
from .judge import LATE_US, Verdict, judge

SETTLE_MS = 700
WINDOW_MS = 3000
TAIL_MS = 200  # a packet that is later than this is lost
GATEWAY_NICE = -20

# Beyond these, a load that fails is not the gateway's doing.
GENERATOR_BUSY = 0.9
GENERATOR_LATE_MS = 5
OTHERS_BUSY, CROWDED = 0.05, 0.7


@dataclass
class Trial:
    gateway: str
    calls: int
    faults: list = field(default_factory=list)  # why the load does not count
    verdict: Verdict = None
    cpu: float = 0.0  # in cores
    others_cpu: float = 0.0  # what else ran on the gateway's core, or the hypervisor took from it
    generator_cpu: float = 0.0
    generator_p99_ms: float = 0.0
    generator_worst_ms: float = 0.0
    generator_overflows: int = 0
    codec_us: float = None  # the codecs alone, timed just afterwards, since the machine's speed drifts
    grown_kb: int = 0  # resident memory, since before the first call

    @property
    def counts(self):
        return not self.faults

    @property
    def us_per_call(self):
        """For each 20 ms."""
        return self.cpu * FRAME_MS * 1000 / self.calls

    @property
    def generator_was_the_limit(self):
        return not self.counts and (self.generator_cpu > GENERATOR_BUSY or self.generator_overflows > 0)

    @property
    def was_disturbed(self):
        # Waking an idle core is charged to nobody, so a little of `others_cpu` on a core with room is usual.
        was_crowded = self.others_cpu > OTHERS_BUSY and self.others_cpu + self.cpu > CROWDED
        return not self.counts and (was_crowded or self.generator_p99_ms > GENERATOR_LATE_MS
                                    or self.generator_worst_ms > FRAME_MS)

    def __str__(self):
        outcome = "carried" if self.counts else f"NOT carried: {', '.join(self.faults)}"
        if self.generator_was_the_limit:
            outcome += "; the generator was the limit"
        elif self.was_disturbed:
            outcome += (f"; disturbed (others took {self.others_cpu:.0%}, "
                        f"the generator was up to {self.generator_worst_ms:.0f} ms late)")
        if not self.verdict:
            return f"{self.gateway}, {self.calls} calls: {outcome}"
        cost = f", {self.us_per_call:.1f} us a call" if self.calls else ""
        return (f"{self.gateway}, {self.calls} calls: CPU {self.cpu:.1%}{cost}, "
                f"p99 lateness {self.verdict.p99_ms:.1f} ms (generator {self.generator_cpu:.0%}): {outcome}")

    def as_json(self):
        return asdict(self)


def idle_seconds(cores):
    rows = {line.split()[0]: line.split() for line in Path("/proc/stat").read_text().splitlines()}
    return sum(int(rows[f"cpu{core}"][4]) + int(rows[f"cpu{core}"][5]) for core in cores) / os.sysconf("SC_CLK_TCK")


def read_meters(gateway, load, cores):
    return np.array([time.monotonic(), cpu_seconds(gateway.process.child.pid), cpu_seconds(load.process.child.pid),
                     idle_seconds(cores), load.overflows(), *gateway.concealed(load)])


def favour(pid):
    """Makes stray programs yield to the gateway, whichever it is, if we have the privilege."""
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            os.setpriority(os.PRIO_PROCESS, int(thread), GATEWAY_NICE)
        Path(f"/proc/{pid}/autogroup").write_text(str(GATEWAY_NICE))


def measure(trial, gateway, load, cores, window, has_priority, profile):
    load.start(window.stop + TAIL_MS)
    if has_priority:
        favour(gateway.process.child.pid)
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(load.process.child.pid, os.SCHED_FIFO, os.sched_param(1))
    load.sleep_until(window.start)
    if profile:
        load.lab.spawn("perf", ["perf", "record", "-o", os.path.abspath(profile), "-p", gateway.process.child.pid,
                                "--", "sleep", len(window) / 1000])
    before = read_meters(gateway, load, cores)
    load.sleep_until(window.stop)
    seconds, cpu, generator_cpu, idle, overflows, *concealed = map(float, read_meters(gateway, load, cores) - before)
    shares_core = bool(os.sched_getaffinity(0) & set(cores))
    notes = load.finish()
    assert gateway.process.running, f"{gateway.name} ended under load:\n{gateway.process.log[-2000:]}"

    trial.cpu, trial.generator_cpu = cpu / seconds, generator_cpu / seconds
    trial.others_cpu = max(0.0, len(cores) - (idle + cpu + shares_core * generator_cpu) / seconds)
    trial.generator_overflows = int(overflows)
    lateness = notes.lateness_us[window.start:window.stop]
    trial.generator_p99_ms, trial.generator_worst_ms = (float(us) / 1000 for us in np.percentile(lateness, [99, 100]))
    return notes, concealed


def run_trial(lab, gateway, work, calls, cores, spans=0, window_ms=WINDOW_MS, has_priority=False, profile=None):
    """`profile` names a file for `perf record`."""
    load, trial = Load(lab, gateway.adapt(work), calls, spans), Trial(gateway.name, calls)
    window = range(RAMP_MS + SETTLE_MS, RAMP_MS + SETTLE_MS + window_ms)
    try:
        with on_cores(*cores):
            gateway.start(lab, load)
        resident = resident_kb(gateway.process.child.pid)
        gateway.connect(load)
        notes, concealed = measure(trial, gateway, load, cores, window, has_priority, profile)
        trial.grown_kb = resident_kb(gateway.process.child.pid) - resident
        concealed[1] += gateway.concealed_rtp_loss(load) * calls * window_ms / FRAME_MS
    except Refusal as refusal:
        trial.faults = [f"refused with {refusal}"]
        return trial
    finally:
        gateway.stop()
    trial.verdict = judge(load, notes, window, concealed, gateway.retimes)
    trial.faults = trial.verdict.faults
    if trial.generator_p99_ms * 1000 > LATE_US:
        trial.faults.append("the load was not offered on time")
    return trial
