"""Lays out a load, and runs mediagen on it."""
import json
import socket
import struct
import subprocess
import time
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..harness import BenchError, tool
from .bearers import FRAME_MS, TAPE_FRAMES, TIMESLOTS, Timeslot

SOCKETS_PER_SIDE = 4
FIRST_PORT = 5000
RECEIVE_BUFFER = 8 << 20
SO_RCVBUFFORCE, SO_MEMINFO, SK_MEMINFO_DROPS = 33, 55, 8
IP_MTU_DISCOVER, IP_PMTUDISC_DO = 10, 2

RAMP_MS = 600  # over which the calls begin to talk
SAMPLED_CALLS = 6
TAPE_STRIDE = 577  # frames between neighbouring calls; it has no factor in common with the tape's length

# What we send with, and what the gateway does.
SRTP_KEYS = bytes(range(1, 31)), bytes(range(101, 131))

ARRIVAL = np.dtype([("stream", "u4"), ("position", "i4"), ("time_us", "i4")])
SAMPLE_HEADER = struct.Struct("IiiI")


@dataclass
class Stream:
    """The RTP of one call, or a span of up to 31."""
    number: int  # among those of both sides
    calls: range
    socket: int
    address: tuple
    first_ms: int
    gateway: tuple = None  # set by whoever sets up the calls


@dataclass
class Notes:
    """What mediagen saw."""
    arrivals: np.ndarray
    lateness_us: np.ndarray  # of its own sending, for each millisecond
    samples: dict = field(default_factory=lambda: defaultdict(list))  # {stream: [(time_us, payload)]}


class Side:
    def __init__(self, lab, index, bearer, calls, spans, first_number):
        self.index, self.bearer = index, bearer
        self.is_span = isinstance(bearer, Timeslot)
        host = lab.host(("ims", "exchange")[index])
        ports = range(FIRST_PORT, FIRST_PORT + 2 * SOCKETS_PER_SIDE)
        sockets = [open_socket(lab, (host, port)) for port in ports]
        self.sockets, self.rtcp_sockets = sockets[::2], sockets[1::2]  # the latter only keep ICMP errors away
        width, count = (TIMESLOTS, max(spans, -(-calls // TIMESLOTS))) if self.is_span else (1, calls)
        self.streams = []
        for n in range(count):
            # Streams are spread evenly over the period, and the two sides of a call are out of step.
            phase = (n + index * (n // FRAME_MS)) % bearer.period_ms
            ramp = 0 if self.is_span else n * RAMP_MS // count // FRAME_MS * FRAME_MS
            which = n // bearer.period_ms % SOCKETS_PER_SIDE
            self.streams.append(Stream(first_number + n, range(n * width, min(calls, (n + 1) * width)), which,
                                       (host, ports[2 * which]), ramp + phase))

    def stream_of(self, call):
        return self.streams[call // TIMESLOTS if self.is_span else call]

    def tape_start(self, call):
        return (call * TAPE_STRIDE + self.index * TAPE_FRAMES // 2) % TAPE_FRAMES

    def plan(self, sampled):
        bearer = self.bearer
        keys = {"keys": [key.hex() for key in SRTP_KEYS]} if bearer.srtp else {}
        return {"span": self.is_span, "sockets": [each.fileno() for each in self.sockets],
                "tape": b"".join(bearer.tape()).hex(), "frame_size": len(bearer.tape()[0]),
                "frame_header": bearer.frame_header, "payload_type": bearer.payload_type,
                "timestamp_step": bearer.clock_rate * FRAME_MS // 1000, "greeting": bearer.greeting.hex(),
                "streams": [{"gateway": stream.gateway, "socket": stream.socket, "first_ms": stream.first_ms,
                             "tape_starts": list(map(self.tape_start, stream.calls)),
                             "sampled": any(call in stream.calls for call in sampled), **keys}
                            for stream in self.streams]}


def open_socket(lab, address):
    opened = lab.own(socket.socket(type=socket.SOCK_DGRAM))
    try:
        opened.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER)
    except PermissionError:
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
    opened.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)  # spares choosing an id for each packet
    opened.bind(address)
    return opened


class Load:
    """The far ends of `calls` calls. There are at least `spans` spans, if the work has any."""

    def __init__(self, lab, work, calls, spans=0):
        self.lab, self.work, self.calls = lab, work, calls
        self.ims = Side(lab, 0, work.ims, calls, spans, 0)
        self.cs = Side(lab, 1, work.cs, calls, spans, len(self.ims.streams))
        self.sides = self.ims, self.cs
        self.sampled = sorted({round(n * (calls - 1) / (SAMPLED_CALLS - 1)) for n in range(SAMPLED_CALLS) if calls})
        self.process = self.started = None
        for bearer in work.sides:
            bearer.tape()

    def start(self, duration_ms):
        path = self.lab.folder / "plan.json"
        path.write_text(json.dumps({"duration_ms": duration_ms, "relay": self.work.is_relay,
                                    "sides": [side.plan(self.sampled) for side in self.sides]}))
        with open(path) as plan:
            self.process = self.lab.spawn("mediagen", [tool("mediagen")], stdin=plan,
                                          pass_fds=[each.fileno() for each in self._sockets()])
        self.started = int(self.process.wait_for_log(r"^(\d+)\n")[1]) / 1e9

    def close(self):
        for side in self.sides:
            for each in side.sockets + side.rtcp_sockets:
                each.close()

    def _sockets(self):
        return self.ims.sockets + self.cs.sockets

    def sleep_until(self, ms):
        time.sleep(max(0, self.started + ms / 1000 - time.monotonic()))

    def overflows(self):
        """The packets that the kernel has dropped because we did not read them in time."""
        return sum(memoryview(each.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 64)).cast("I")[SK_MEMINFO_DROPS]
                   for each in self._sockets())

    def finish(self):
        try:
            status = self.process.wait()
        except subprocess.TimeoutExpired:
            status = self.process.kill()
        if status:
            raise BenchError(f"mediagen ended with {status}: {self.process.log}")
        folder = self.lab.folder
        notes = Notes(np.fromfile(folder / "arrivals", ARRIVAL), np.fromfile(folder / "lateness", "i4"))
        samples, offset = (folder / "samples").read_bytes(), 0
        while offset < len(samples):
            stream, _, time_us, length = SAMPLE_HEADER.unpack_from(samples, offset)
            offset += SAMPLE_HEADER.size + length
            notes.samples[stream].append((time_us, samples[offset - length:offset]))
        return notes
