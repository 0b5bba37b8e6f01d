"""Runs the benchmark's parts, one after another."""
import argparse
import os
import shutil
import sys
import time
import traceback

from lab import paths

from . import h248, media, output, signalling
from .harness import Bench, BenchError, on_cores, prepare_process

PARTS = media.PARTS + h248.PARTS + signalling.PARTS
SECONDS_MAX = 560
RESULTS = paths.PLAIN_BUILD / "bench/results"


def parse_arguments():
    listing = "\n".join(f"  {part.name:<14}{part.seconds:>4} s  {part.title}" for part in PARTS)
    parser = argparse.ArgumentParser(prog="./run bench", description="Measures the gateway beside its peers.",
                                     epilog=f"parts:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="run only these (default: all)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    options = parser.parse_args()
    names = [part.name for part in PARTS]
    for name in options.parts:
        if name not in names:
            parser.error(f"there is no part {name!r}; choose from {', '.join(names)}")
    return options


def run(bench, parts):
    """Returns what went wrong, by the part's name."""
    errors = {}
    parts = sorted(parts, key=lambda part: part.can_hurry)
    for number, part in enumerate(parts, start=1):
        bench.part = part
        bench.spare_seconds = (bench.started + SECONDS_MAX - time.monotonic()
                               - sum(later.seconds for later in parts[number - 1:]))
        bench.progress(f"Part {number} of {len(parts)}, about {part.seconds} s: {part.title}")
        try:
            with on_cores(bench.load_core):
                part.run(bench)
        except Exception as error:
            if not isinstance(error, BenchError):
                traceback.print_exc()
            errors[part.name] = str(error).partition("\n")[0] or repr(error)
            bench.progress(f"{part.name} failed: {error}")
    return errors


def main():
    options = parse_arguments()
    parts = [part for part in PARTS if part.name in options.parts or not options.parts]
    prepare_process()
    shutil.rmtree(RESULTS, ignore_errors=True)
    RESULTS.mkdir(parents=True)

    # Whatever a part or its children print is progress. Only the results reach standard output.
    results = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    bench = Bench(RESULTS)
    if bench.gateway_core == bench.load_core:
        bench.progress("There is one core, which the gateway must share with its load: all figures will be low.")
    try:
        errors = run(bench, parts)
    except KeyboardInterrupt:
        bench.progress("Interrupted.")
        return 130
    (RESULTS / "bench.json").write_text(output.as_json(bench, parts, errors) + "\n")
    (RESULTS / "bench.md").write_text(output.as_markdown(bench, parts, errors) + "\n")
    bench.progress(f"Done. The results, and the logs of any part that failed, are in {os.path.relpath(RESULTS)}/.")
    print((output.as_json if options.json else output.as_table)(bench, parts, errors), file=results, flush=True)
    return 1 if errors else 0


if __name__ == "__main__":
    sys.exit(main())
