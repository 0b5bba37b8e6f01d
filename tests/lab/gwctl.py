"""Runs gwctl as an operator would."""
import subprocess

from .paths import program
from .process import PATIENCE


def gwctl(daemon, *words):
    """Returns the finished process, with its `returncode`, `stdout` and `stderr`."""
    return subprocess.run([program("gwctl"), "-s", daemon.socket_path, *words], capture_output=True, text=True,
                          timeout=PATIENCE)


def start_trace(lab, mgcf, number, *options):
    """Returns the Process once the trace is running. Its `log` is what it has shown."""
    trace = lab.spawn("trace", [program("gwctl"), "-s", mgcf.socket_path, *options, "trace", number])
    trace.wait_for_log("TIME|waiting for events")
    return trace
