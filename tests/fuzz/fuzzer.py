"""One libFuzzer target: its seeds, its corpus, and a run of it."""
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from lab.paths import PLAIN_BUILD, TOP

PROGRAMS = Path(os.environ.get("IMSGW_FUZZERS", PLAIN_BUILD / "fuzz/tests/fuzz"))
TARGETS = sorted(source.stem for source in (TOP / "tests/fuzz").glob("*.c")
                 if "struct fuzz_target fuzz_target =" in source.read_text())

# The harness finds a busy loop by CPU time. This is for an input that blocks.
BLOCKED_SECONDS = 600

# The entropic schedule would take a quarter of the time of the larger targets.
OPTIONS = [f"-timeout={BLOCKED_SECONDS}", f"-report_slow_units={BLOCKED_SECONDS}", "-entropic=0", "-print_funcs=0",
           "-print_final_stats=1"]


@dataclass
class Outcome:
    failed: bool
    executions: int
    cpu_seconds: float
    edges: int
    log: str

    @property
    def report(self):
        """The end of the log, without the lines of progress."""
        return "\n".join([line for line in self.log.splitlines() if not re.match(r'#\d+\t|".*# Uses', line)][-70:])


def last_number(pattern, text):
    return int((re.findall(pattern, text) or [0])[-1])


def fuzz(target, folder, *options):
    """Runs a target on its seeds and on the corpus in folder/corpus, which grows. A failing input is kept in folder."""
    program = PROGRAMS / target
    for name in "seeds", "corpus":
        (folder / name).mkdir(parents=True, exist_ok=True)
    environment = dict(os.environ, IMSGW_TOP=str(TOP), UBSAN_OPTIONS="print_stacktrace=1",
                       ASAN_OPTIONS="quarantine_size_mb=8")
    dictionary = subprocess.run([program, "--seeds=seeds"], cwd=folder, env=environment, check=True,
                                stdout=subprocess.PIPE, text=True).stdout
    (folder / "dictionary").write_text(dictionary)
    max_length = last_number(r"max_len=(\d+)", dictionary)
    command = [program, "corpus", "seeds", "-dict=dictionary", f"-max_len={max_length}", f"-artifact_prefix={folder}/",
               *OPTIONS, *options]
    with open(folder / "log", "w") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    text = (folder / "log").read_text(errors="replace")
    return Outcome(process.returncode != 0, last_number(r"number_of_executed_units: (\d+)", text),
                   usage.ru_utime + usage.ru_stime, last_number(r" cov: (\d+)", text), text)
