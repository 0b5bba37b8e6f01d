"""Runs the soak in rounds, and judges it. After each round the calls stop, and every count must return to zero."""
import argparse
import collections
import os
import random
import shutil
import signal
import sys
import tempfile
import time

from lab import paths
from lab.lab import Lab
from lab.load import RESULTS

from . import faults, ledger, rig

# Which faults each round has. Memory can only be judged on a program that lasts, so mgcf and the first gateway are
# killed only at the start.
ROUNDS = ["all", "all"] + ["signalling", "equipment"] * 4
WEIGHED_AFTER = 4, len(ROUNDS)
REST_SECONDS = 60  # the longest wait for the counts

# Tables keep the size of their highest peak. At the full count this is 9 bytes a call.
GROWTH_KB_MAX = 512

# (share of the calls, their plan)
MIX = [(0.7, {"hold_ms": 100}), (0.2, {"ring_ms": 500, "hold_ms": 1000}), (0.1, {"ring_ms": 100, "hold_ms": 5000})]
EVERY_PLAN = {"from_cs": 50, "busy": 10, "cancel": 10, "callee_clears": 50, "emergency": 1, "patience_ms": 8000}


def parse_arguments():
    parser = argparse.ArgumentParser(prog="./run soak", description="Mixed calls under random faults.")
    parser.add_argument("--calls", type=int, default=100_000, help="attempts in all (default: 100000)")
    parser.add_argument("--rate", type=int, default=600, help="attempts a second (default: 600)")
    parser.add_argument("--seed", type=int, default=1, help="of the calls and the faults (default: 1)")
    arguments = parser.parse_args()
    if arguments.calls < 100 or arguments.rate < 10:
        parser.error("it needs at least 100 calls, and 10 a second")
    return arguments


class Soak:
    def __init__(self, lab, calls, rate, seed):
        self.lab, self.calls, self.rate = lab, calls, rate
        self.random = random.Random(seed)
        self.site = site = rig.Site(lab, seed)
        self.schedule = faults.Schedule(self.random, lab.own(open(lab.folder / "faults.log", "w")))
        self.kills, self.link_cuts, self.failures = [], [], []
        self.results = collections.Counter()
        self.weights = []  # {program: (kB of heap in use, descriptors)}
        signalling = faults.signalling_faults(site, self.link_cuts)
        self.packs = {"signalling": faults.Pack(signalling),
                      "equipment": faults.Pack(signalling, faults.equipment_faults(site, [1])),
                      "all": faults.Pack(signalling, faults.mgcf_faults(site, self.kills) * 2 +
                                         faults.equipment_faults(site, [0, 1]))}

    def start_calls(self, count):
        counts = [int(count * share) for share, _ in MIX]
        counts[0] += count - sum(counts)
        return [self.site.start(calls=calls, rate=max(1, self.rate * share), seed=self.random.getrandbits(31),
                                **EVERY_PLAN, **plan) for calls, (share, plan) in zip(counts, MIX)]

    def run_round(self, number, kind):
        count = self.calls * number // len(ROUNDS) - self.calls * (number - 1) // len(ROUNDS)
        runs, end = self.start_calls(count), time.monotonic() + count / self.rate
        self.schedule.run(self.packs[kind], lambda: time.monotonic() < end)
        results = collections.Counter()
        for run in runs:
            report = run.wait()
            results.update({name: report[name] for name in ("attempts", "answered", *RESULTS)})
        self.site.wait_until_at_rest(REST_SECONDS)

        self.results += results
        if kind == "signalling" and results["dropped"]:
            self.failures.append(f"signalling faults cost {results['dropped']} answered calls in round {number}")
        if not results["completed"]:
            self.failures.append(f"no call was completed in round {number}")
        print(f"{number:5}  {kind:10}", *(f"{results[name]:9}" for name in ("attempts", *RESULTS)),
              *(f"{rig.resident_kb(daemon):9}" for daemon in self.site.lasting.values()), flush=True)

    def weigh(self):
        """Resident memory stays at its peak, so it is the heap in use that can show a slow leak."""
        time.sleep(rig.LINGER_SECONDS)
        self.weights.append({name: (daemon.ctl("memory")["heap_used_kb"], rig.descriptors(daemon))
                             for name, daemon in self.site.lasting.items()})

    def run(self):
        print("round  faults    ", *(f"{name:>9}" for name in ("attempts", *RESULTS)),
              *(f"{name + ' kB':>9}" for name in self.site.lasting))
        for number, kind in enumerate(ROUNDS, 1):
            self.run_round(number, kind)
            if number in WEIGHED_AFTER:
                self.weigh()
        print("total            ", *(f"{self.results[name]:9}" for name in ("attempts", *RESULTS)))
        print(f"\nFaults: {self.schedule.counts.total()};",
              ", ".join(f"{name} {count}" for name, count in sorted(self.schedule.counts.items())))
        print("Calls, circuits, sessions, contexts, ports and alarms were zero after every round.")

    def judge_growth(self):
        first, last = self.weights
        for name, (first_kb, first_descriptors) in first.items():
            kb, descriptors = last[name]
            print(f"{name} at rest after rounds {WEIGHED_AFTER[0]} and {WEIGHED_AFTER[1]}: heap {first_kb} and {kb} kB,"
                  f" descriptors {first_descriptors} and {descriptors}")
            if kb > first_kb + GROWTH_KB_MAX:
                self.failures.append(f"the heap of {name} grew by more than {GROWTH_KB_MAX} kB")
            if descriptors != first_descriptors:
                self.failures.append(f"the descriptors of {name} are not flat")

    def judge_records(self):
        """Once the programs have ended, and so have written everything."""
        attempts = list(ledger.read_attempts(self.lab.folder / rig.JOURNAL))
        records = ledger.read_records(self.lab.folder / rig.RECORDS)
        counts, wrong = ledger.balance(attempts, records, self.kills, self.link_cuts)
        print(f"Attempts: {len(attempts)};", ", ".join(f"{name} {count}" for name, count in counts.items()))
        if len(attempts) != self.calls:
            self.failures.append(f"the journal has {len(attempts)} attempts")
        self.failures += [f"{len(serials)} attempts {what}, such as {serials[:5]}" for what, serials in wrong.items()]


def main():
    arguments = parse_arguments()
    if "IMSGW_BUILD" not in os.environ:
        paths.BUILD = paths.PLAIN_BUILD
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lab = Lab(tempfile.mkdtemp(prefix="imsgw-soak-"))
    print(f"{arguments.calls} calls at {arguments.rate} a second, seed {arguments.seed}; logs in {lab.folder}\n")
    try:
        try:
            soak = Soak(lab, arguments.calls, arguments.rate, arguments.seed)
            soak.run()
        finally:
            lab.close()
        soak.judge_growth()
        soak.judge_records()
        failures = soak.failures
    except (AssertionError, OSError) as error:
        failures = [error]
    except KeyboardInterrupt:
        failures = ["it was interrupted"]
    for failure in failures:
        print(f"FAILED: {failure}")
    if failures:
        return 1
    shutil.rmtree(lab.folder)
    print("The soak passed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
