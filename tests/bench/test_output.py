"""What ./run bench prints, with parts that measure nothing."""
import json
import os
import subprocess
import sys

from lab.paths import TOP

SCRIPT = """
import pathlib, subprocess, sys
import bench.__main__ as main
from bench.harness import BenchError, Part

def good(bench):
    subprocess.run(["echo", "a child's chatter"])
    bench.report("good_ratio", "Good", 2.3456, "times", at_least=2)
    bench.report("heavy_kb", "Heavy", 1234.5, "kB", at_most=64, note="why")

def bad(bench):
    raise BenchError("no peer")

main.PARTS[:] = [Part("bad", "A bad part", 0, bad, ("bad_ratio",)), Part("good", "A good part", 0, good)]
main.RESULTS = pathlib.Path("results")
sys.exit(main.main())
"""


def bench(folder, *arguments):
    return subprocess.run([sys.executable, "-c", SCRIPT, *arguments], cwd=folder, capture_output=True, text=True,
                          env=dict(os.environ, PYTHONPATH=TOP / "tests"))


def test_json_is_alone_on_standard_output_and_a_failed_part_costs_only_its_own_figures(tmp_path):
    run = bench(tmp_path, "--json")
    result = json.loads(run.stdout)
    assert (result["good_ratio"], result["bad_ratio"]) == (2.35, None)
    assert (result["missed"], result["errors"], run.returncode) == (["heavy_kb"], {"bad": "no peer"}, 1)
    assert "Part 2 of 2" in run.stderr and "chatter" in run.stderr


def test_one_part_runs_alone_and_its_table_marks_what_is_missed(tmp_path):
    run = bench(tmp_path, "good")
    rows = [" ".join(line.split()) for line in run.stdout.splitlines()[2:]]
    assert rows == ["A good part", "Good 2.35 times at least 2: met", "Heavy 1,234 kB at most 64: MISSED why"]
    assert run.returncode == 0


def test_an_unknown_part_is_refused_with_the_names_that_there_are(tmp_path):
    run = bench(tmp_path, "ugly")
    assert (run.returncode, run.stdout) == (2, "") and "choose from bad, good" in run.stderr


def test_the_keys_that_scripts_rely_on_are_promised():
    from bench.__main__ import PARTS
    assert {key for part in PARTS for key in part.keys} >= {
        "transcode_ratio", "transcode_wb_ratio", "relay_ratio", "h248_text_ratio", "h248_ber_ratio", "calls_per_second"}
