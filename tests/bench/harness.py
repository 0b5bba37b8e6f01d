"""What a part of the benchmark is, and what it may use."""
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from lab import paths
from lab.lab import Lab

FILES_WANTED = 65536


class BenchError(Exception):
    """A part cannot give its figures. The other parts still run."""


@dataclass
class Figure:
    key: str  # at the top level of the JSON
    label: str
    value: float | None  # None if it could not be measured; `note` then says why
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def met(self):
        """None where there is no goal."""
        if self.at_least is None and self.at_most is None:
            return None
        return (self.value is not None and (self.at_least is None or self.value >= self.at_least)
                and (self.at_most is None or self.value <= self.at_most))


@dataclass
class Part:
    name: str  # on the command line
    title: str
    seconds: int  # about how long it takes
    run: Callable[["Bench"], None]
    keys: tuple[str, ...] = ()  # scripts rely on these, so they are null rather than absent if the part fails
    can_hurry: bool = False  # such parts run last, and make up the time that others have lost


class Bench:
    """One run. The program under test gets `gateway_core`; its load, and this process, get `load_core`."""

    def __init__(self, logs):
        cores = sorted(os.sched_getaffinity(0))
        self.gateway_core, self.load_core = cores[-1], cores[0]
        self.logs = Path(logs)
        self.started = time.monotonic()
        self.part = None
        self.spare_seconds = 0  # if this part and all that follow take their usual time
        self.figures = {}  # by the part's name
        self.details = {}  # by the part's name; anything that JSON can hold

    def progress(self, text):
        minutes, seconds = divmod(int(time.monotonic() - self.started), 60)
        print(f"[{minutes}:{seconds:02}] {text}", file=sys.stderr, flush=True)

    def report(self, key, label, value, unit="", **goal_and_note):
        """Adds a Figure: a row of the table, and a key of the JSON."""
        self.figures.setdefault(self.part.name, []).append(Figure(key, label, value, unit, **goal_and_note))

    def detail(self, name, value):
        """Keeps the evidence behind a figure, for the JSON's `details`."""
        self.details.setdefault(self.part.name, {})[name] = value

    @contextmanager
    def lab(self):
        """A Lab, whose programs are stopped at the end. If anything fails, their logs are kept."""
        lab = Lab(tempfile.mkdtemp(prefix="imsgw-bench-"))
        try:
            try:
                yield lab
            finally:
                lab.close()
        except Exception:
            shutil.copytree(lab.folder, self.logs / self.part.name, dirs_exist_ok=True,
                            ignore=shutil.ignore_patterns("*.sock"))
            raise
        finally:
            shutil.rmtree(lab.folder)


def prepare_process():
    """Chooses the optimised programs, lets any signal unwind and stop them, and allows them many sockets."""
    if "IMSGW_BUILD" not in os.environ:
        paths.BUILD = paths.PLAIN_BUILD
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, FILES_WANTED), most_files))


def tool(name):
    """One of the benchmark's own C programs, optimised."""
    return paths.PLAIN_BUILD / "tests/bench" / name


@contextmanager
def on_cores(*cores):
    """Processes that are started within inherit these cores, and see no others."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def cpu_seconds(pid):
    """User and system time of all of a process's threads, to the nanosecond."""
    return time.clock_gettime((~pid << 3) | 2)  # the clock that clock_getcpuclockid() names


def resident_kb(pid):
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:])
    return int(fields["Rss"].split()[0])
