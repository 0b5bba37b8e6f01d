"""One load, for tuning and profiling: PYTHONPATH=tests python3 -m bench.media amr 200"""
import argparse
import sys
import tempfile

from ..harness import Bench, Part, on_cores, prepare_process
from .bearers import WORKS
from .floors import MinimalRelay
from .immgw import Immgw
from .peers import OsmoMgw, Rtpengine
from .search import CALLS_MAX
from .trial import WINDOW_MS, run_trial

PEERS = {"rtpengine": Rtpengine, "osmo-mgw": OsmoMgw, "minimal": MinimalRelay}
COMPARED = {"amr": ["rtpengine"], "amr-wb": ["rtpengine"], "relay": list(PEERS)}


def setting(text):
    name, _, value = text.partition("=")
    section, _, key = name.partition(".")
    if not (section and key and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not SECTION.KEY=VALUE")
    return section, key, value


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python3 -m bench.media", description="Puts loads on one gateway.")
    parser.add_argument("work", choices=WORKS)
    parser.add_argument("calls", type=int, nargs="+", help="a trial for each")
    parser.add_argument("--gateway", choices=["immgw", *PEERS], default="immgw")
    parser.add_argument("--seconds", type=int, default=WINDOW_MS // 1000, help="how long to measure")
    parser.add_argument("--spans", type=int, default=0, help="at least so many, busy or not")
    parser.add_argument("--both-cores", action="store_true", help="let the gateway use the generator's core too")
    parser.add_argument("--priority", action="store_true", help="run ahead of other programs, as ./run bench does")
    parser.add_argument("--set", type=setting, action="append", default=[], metavar="SECTION.KEY=VALUE",
                        help="a change to immgw.conf")
    parser.add_argument("--perf", metavar="FILE", help="record the gateway's profile while it is measured")
    options = parser.parse_args()
    if options.gateway not in ["immgw", *COMPARED.get(options.work, [])]:
        parser.error(f"{options.gateway} is not compared on {options.work}")
    if min(options.calls) < 0 or max(options.calls) > CALLS_MAX or options.seconds < 1:
        parser.error(f"give from 0 to {CALLS_MAX} calls, and at least one second")
    if not (min(options.calls) or options.spans):
        parser.error("there is no load without calls or --spans")
    return options


def main():
    options = parse_arguments()
    prepare_process()
    bench = Bench(tempfile.gettempdir())
    bench.part = Part("imsgw-bench-logs", "", 0, None)
    changes = {}
    for section, key, value in options.set:
        changes.setdefault(section, {})[key] = value
    gateway = Immgw(changes) if options.gateway == "immgw" else PEERS[options.gateway]()
    cores = {bench.gateway_core, bench.load_core} if options.both_cores else {bench.gateway_core}
    all_count = True
    for calls in options.calls:
        with on_cores(bench.load_core), bench.lab() as lab:
            trial = run_trial(lab, gateway, WORKS[options.work], calls, cores, options.spans, options.seconds * 1000,
                              options.priority, options.perf)
        print(f"{trial}; {trial.grown_kb / calls:.0f} kB a call" if calls and trial.verdict else trial, flush=True)
        all_count &= trial.counts
    return 0 if all_count else 1


if __name__ == "__main__":
    sys.exit(main())
