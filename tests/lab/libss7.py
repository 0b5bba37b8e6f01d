"""
libss7 as the far exchange. It knows only MTP2, so an adapter plays the signalling link for it, and copies its ISUP
messages to and from M3UA untouched.

    exchange = Libss7Exchange(lab)
    exchange.order("IAM", 2, "100", "2079460000")
    assert exchange.report("ACM", 2).status == "1"
"""
import re
import socket
import subprocess
import threading
from types import SimpleNamespace

from . import m3ua, paths
from .exchange import Exchange
from .process import wait_until

SOURCE = paths.TOP / "tests/interop/libss7_exchange.c"

# Q.703 §11.1.3: link status. Q.704 §14.2.1: service indicators. Q.704 §15 and Q.707 §5: headings.
SIO, SIE = b"\0", b"\2"
MANAGEMENT, TESTING = 0, 1
TRA, SLTM, SLTA = b"\x17", b"\x11", b"\x21"
TEST_PATTERN = b"\x20ok"  # its length, in the upper half octet, comes first
LONGEST_LENGTH_INDICATOR = 63
CHECK_BITS = bytes(2)

# libss7 prints the parameter compatibility information, for which it has no use, and goes on.
HARMLESS = re.compile(r"complaint Unhandled optional parameter 0x39.*\ncomplaint \[.*\n")


class SignallingLink:
    """The adjacent point's end of an MTP2 link that loses nothing. `deliver` gets each ISUP m3ua.ProtocolData."""

    def __init__(self, deliver):
        self.near, self.far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._deliver = deliver
        self._backward = self._forward = 127
        self._in_service = False
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def send(self, data):
        label = data.dpc | data.opc << 14 | data.sls % 16 << 28
        with self._lock:
            self._forward = (self._forward + 1) % 128
            self._send_frame(bytes([data.ni << 6 | data.si]) + label.to_bytes(4, "little") + data.payload)

    def close(self):
        self.near.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self.near.close()
        self.far.close()

    def _send_frame(self, content=b""):
        with self._lock:
            header = [0x80 | self._backward, 0x80 | self._forward, min(len(content), LONGEST_LENGTH_INDICATOR)]
            self.near.send(bytes(header) + content + CHECK_BITS)

    def _serve(self):
        while frame := self.near.recv(512):
            content = frame[3:-len(CHECK_BITS)]
            if content == SIO:
                self._send_frame(SIE)
            elif not content and not self._in_service:
                self._in_service = True
                self._send_frame()
            elif len(content) > 2:
                self._backward = frame[1] % 128
                self._send_frame()
                self._handle_message(content)

    def _handle_message(self, content):
        label = int.from_bytes(content[1:5], "little")
        data = m3ua.ProtocolData(opc=label >> 14 & 0x3fff, dpc=label & 0x3fff, si=content[0] & 0xf, ni=content[0] >> 6,
                                 sls=label >> 28, payload=content[5:])
        back = data._replace(opc=data.dpc, dpc=data.opc)
        if data.si == m3ua.SERVICE_ISUP:
            self._deliver(data)
        elif data.si == TESTING and data.payload.startswith(SLTM):
            self.send(back._replace(payload=SLTA + data.payload[1:]))
            self.send(back._replace(payload=SLTM + TEST_PATTERN))
        elif data.si == MANAGEMENT and data.payload == TRA:
            self.send(back)


class Libss7Exchange(Exchange):
    """It has point code 2 and circuits 1 to 31. The options are those of Exchange, whose M3UA it uses."""

    def __init__(self, lab, *arguments, **options):
        program = lab.folder / SOURCE.stem
        subprocess.run(["cc", "-Wall", "-Wextra", "-o", program, SOURCE, "-lss7"], check=True)
        self._link = lab.own(SignallingLink(lambda data: self.send_isup(data.payload, sls=data.sls)))
        descriptor = self._link.far.fileno()
        self._program = lab.spawn("libss7", [program, descriptor], stdin=subprocess.PIPE, pass_fds=[descriptor])
        self._lines_read = self._program.wait_for_log(r"(?s).*ready\n").group().count("\n")
        super().__init__(lab, *arguments, **options)

    def order(self, name, cic, *arguments):
        """Has libss7 send a message. The arguments are IAM's two numbers, a cause, an event, or a last circuit."""
        self._program.child.stdin.write(" ".join(map(str, (name, cic, *arguments))).encode() + b"\n")
        self._program.child.stdin.flush()

    def report(self, name, cic=None):
        """What libss7 read in the next message, which must be a `name`, as text; and `.cic`."""
        def unread():
            lines = HARMLESS.sub("", self._program.log).split("\n")[self._lines_read:-1]
            return any(not line.startswith("complaint") for line in lines) and lines

        line = wait_until(unread, lambda: f"libss7 to get {name}; it says:\n{self._program.log}")[0]
        self._lines_read += 1
        got, code, *fields = line.split()
        assert got == name and cic in (None, int(code)), f"libss7 was to get {name} on circuit {cic}, but says: {line}"
        return SimpleNamespace(cic=int(code), **dict(field.split("=") for field in fields))

    def _handle_data(self, transfer):
        self._link.send(transfer.data)
