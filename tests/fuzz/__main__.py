"""./run fuzz: gives each target some CPU time, and keeps its corpus for the next run."""
import argparse
import sys

from fuzz.fuzzer import TARGETS, fuzz
from lab.paths import PLAIN_BUILD

WORK = PLAIN_BUILD / "fuzz/work"
DEFAULT_SECONDS = 60


def main():
    parser = argparse.ArgumentParser(prog="./run fuzz", usage="%(prog)s [SECONDS] [TARGETS]",
                                     description=f"The targets are {', '.join(TARGETS)}.")
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    words = parser.parse_args().words
    seconds = int(words.pop(0)) if words and words[0].isdecimal() else DEFAULT_SECONDS
    if seconds == 0:
        parser.error("SECONDS must be at least 1")
    for word in set(words) - set(TARGETS):
        parser.error(f"there is no target {word}; choose from {', '.join(TARGETS)}")

    failures = 0
    print(f"{'target':<14}{'CPU seconds':>12}{'inputs':>14}{'edges':>8}", flush=True)
    for target in words or TARGETS:
        outcome = fuzz(target, WORK / target, f"--cpu-seconds={seconds}")
        print(f"{target:<14}{outcome.cpu_seconds:>12.0f}{outcome.executions:>14,}{outcome.edges:>8,}"
              + ("  FAILED" if outcome.failed else ""), flush=True)
        if outcome.failed:
            failures += 1
            print(outcome.report, file=sys.stderr)
    return 1 if failures else 0


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
