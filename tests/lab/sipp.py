"""
Runs the SIPp scenarios of tests/scenarios/sipp, with the command line that docs/sipp.md gives.

    caller = Sipp(lab.spawn, "call", "127.0.0.1:5070", "127.0.0.1:5060", number="100", media=phone.address)
    phone.connect(caller.gateway_sdp().address)
    caller.finish()
"""
import re
from pathlib import Path

from . import paths
from .process import wait_until
from .sip_message import Message

SCENARIOS = paths.TOP / "tests/scenarios/sipp"
LIFETIME = "120s"


class Sipp:
    """
    `spawn(name, command)` starts a Process. `remote` is for scenarios that call. The SDP names `media`, a host and
    a port, where the test may put a phone: AMR, octet-aligned, and events. SIPp itself sends no sound.
    """

    def __init__(self, spawn, scenario, local, remote=None, *, number="100", media=None, hold_ms=0, calls=1,
                 transport="udp"):
        host, port = local.rsplit(":", 1)
        rtp_address, rtp_port = media or (host, 6000)
        name = f"sipp-{scenario}"
        self.process = spawn(name, [
            "sipp", "-sf", SCENARIOS / f"{scenario}.xml", *([remote] if remote else []), "-i", host, "-p", port,
            "-s", number, "-key", "rtp_address", rtp_address, "-key", "rtp_port", rtp_port, "-d", hold_ms, "-m", calls,
            "-t", {"udp": "u1", "tcp": "t1"}[transport], "-bind_local", "-ci", host, "-mi", host, "-mp", 16000,
            "-nostdin", "-timeout", LIFETIME, "-timeout_error", "-trace_msg", "-message_file", f"{name}.messages"])
        self._trace = self.process.log_path.with_name(f"{name}.messages")
        if not remote:
            wait_until(lambda: self._is_listening(transport, int(port)), f"{name} to listen")

    def _is_listening(self, transport, port):
        assert self.process.running, f"SIPp did not start:\n{self.process.log[-2000:]}"
        folder = Path(f"/proc/{self.process.child.pid}")
        own = {link.readlink().name for link in (folder / "fd").iterdir() if link.exists()}
        rows = [line.split() for line in (folder / "net" / transport).read_text().splitlines()[1:]]
        return any(row[1].endswith(f":{port:04X}") and f"socket:[{row[9]}]" in own for row in rows)

    @property
    def received(self):
        """The messages that have reached SIPp so far."""
        trace = self._trace.read_bytes() if self._trace.exists() else b""
        return [Message.decode(trace[head.end():head.end() + int(head[1])])
                for head in re.finditer(rb"message received \[(\d+)\] bytes :\n\n", trace)
                if head.end() + int(head[1]) <= len(trace)]

    def gateway_sdp(self):
        """Waits for the gateway's offer or answer."""
        return wait_until(lambda: next((message.sdp for message in self.received if message.sdp), None),
                          lambda: f"SDP to reach SIPp, which got {self.received}")

    def finish(self):
        """Waits for the scenario to end. Every call must have succeeded."""
        wait_until(lambda: not self.process.running, lambda: f"SIPp to finish; it got {self.received}")
        assert self.process.wait() == 0, f"SIPp failed after {self.received}:\n{self.process.log[-1500:]}"
