"""Child processes, and waiting for conditions."""
import json
import re
import signal
import socket
import subprocess
import time

PATIENCE = 20.0  # seconds; only a failing test waits this long
HELD = "calls", "busy_circuits", "sip_sessions", "contexts", "ports"  # in a status; all are 0 when it is idle


def wait_until(condition, what, timeout=PATIENCE):
    """Polls until `condition` returns something true, and returns that. `what` may be a function."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s in vain for {what() if callable(what) else what}")
        time.sleep(0.02)
    return result


class Process:
    """A child whose output goes to a log file."""

    def __init__(self, command, log_path, **options):
        self.name = log_path.stem
        self.log_path = log_path
        options.setdefault("stdin", subprocess.DEVNULL)
        with open(log_path, "wb") as log:
            self.child = subprocess.Popen([str(word) for word in command], stdout=log, stderr=subprocess.STDOUT,
                                          cwd=log_path.parent, start_new_session=True, **options)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.child.poll() is None

    def wait_for_log(self, pattern, timeout=PATIENCE):
        def found():
            running = self.running
            match = re.search(pattern, self.log)
            assert match or running, f"{self.name} ended without logging {pattern!r}:\n{self.log[-2000:]}"
            return match
        return wait_until(found, f"{self.name} to log {pattern!r}", timeout)

    def wait(self, timeout=PATIENCE):
        return self.child.wait(timeout)

    def stop(self):
        """Ends the process with SIGTERM, and returns its exit status."""
        # In this order: a SIGCONT that comes while LeakSanitizer is stopping the threads at exit makes it hang.
        self.child.send_signal(signal.SIGCONT)
        self.child.terminate()
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self):
        self.child.kill()
        return self.wait()


class Refused(Exception):
    """A program refused a control command."""


class Daemon(Process):
    """A running mgcf, immgw or cssim."""

    def __init__(self, binary, config_path, socket_path, log_path):
        super().__init__([binary, "-c", config_path], log_path)
        self.config_path = config_path
        self.socket_path = socket_path
        self.killed = False

    def ctl(self, *words):
        """What `gwctl --json` would print."""
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(PATIENCE)
            client.connect(str(self.socket_path))
            client.sendall(json.dumps([str(word) for word in words]).encode() + b"\n")
            with client.makefile("rb") as stream:
                reply = json.loads(stream.readline())
        if "error" in reply:
            raise Refused(reply["error"])
        return reply["result"]

    def status(self):
        return self.ctl("status")

    def counter(self, name):
        return self.ctl("counters")[name]

    def wait_for_status(self, timeout=PATIENCE, **wanted):
        wait_until(lambda: wanted.items() <= self.status().items(),
                   lambda: f"{self.name} to show {wanted}; it shows {self.status()}", timeout)

    def wait_until_ready(self):
        self.wait_for_status(ready=True)

    def wait_until_started(self):
        def answers():
            assert self.running, f"{self.name} did not start:\n{self.log[-2000:]}"
            try:
                return self.status()
            except (OSError, ValueError):
                return None
        wait_until(answers, f"{self.name} to start")

    def wait_until_idle(self):
        """No call, context, port or busy circuit is left."""
        self.wait_for_status(**{name: 0 for name in HELD if name in self.status()})

    def crash(self):
        """Kills the program, as a test of its peers."""
        self.killed = True
        self.kill()
