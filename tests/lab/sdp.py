"""
SDP for tests, written and read with no help from the C code.

    Sdp.audio(("127.0.0.1", 4000), [AMR, EVENTS], "a=sendonly")        formats are written as in mgc.py
    Sdp.parse(text).formats == ["96 AMR/8000 octet-align=1", "101 telephone-event/8000 0-15"]
"""
import base64
import itertools
from dataclasses import dataclass, field

PCMA = "8 PCMA/8000"
PCMU = "0 PCMU/8000"
G722 = "9 G722/8000"
AMR = "96 AMR/8000"
AMR_WB = "97 AMR-WB/16000"
CLEARMODE = "98 CLEARMODE/8000"
EVENTS = "101 telephone-event/8000"

DIRECTIONS = ("sendrecv", "sendonly", "recvonly", "inactive")
T38 = ("a=T38FaxVersion:0", "a=T38MaxBitRate:14400", "a=T38FaxRateManagement:transferredTCF",
       "a=T38FaxMaxDatagram:400", "a=T38FaxUdpEC:t38UDPRedundancy")

_versions = itertools.count(1)


def qos(local, remote, remote_strength="optional"):
    """The lines of segmented preconditions (RFC 3312), with the current state of each side."""
    return (f"a=curr:qos local {local}", f"a=curr:qos remote {remote}", "a=des:qos mandatory local sendrecv",
            f"a=des:qos {remote_strength} remote sendrecv")


def crypto(tag=1, suite="AES_CM_128_HMAC_SHA1_80", key=bytes(range(30))):
    return f"a=crypto:{tag} {suite} inline:{base64.b64encode(key).decode()}"


@dataclass
class Stream:
    """An m= line, and the lines that follow it."""
    kind: str
    port: int
    protocol: str
    numbers: list
    lines: list = field(default_factory=list)

    def values(self, attribute):
        prefix = f"a={attribute}:"
        return [line.removeprefix(prefix) for line in self.lines if line.startswith(prefix)]

    @property
    def formats(self):
        maps, options = (dict(value.split(" ", 1) for value in self.values(name)) for name in ("rtpmap", "fmtp"))
        return [" ".join(filter(None, (number, maps.get(number), options.get(number)))) for number in self.numbers]

    @property
    def codecs(self):
        """The names alone, such as ["AMR", "telephone-event"]."""
        return [format_.split()[1].split("/")[0] for format_ in self.formats]

    @property
    def direction(self):
        return next((word for word in DIRECTIONS if f"a={word}" in self.lines), "sendrecv")

    def format(self, encoding):
        """The first format of a codec, given as "AMR" or as "telephone-event/8000"."""
        return next(text for text in self.formats if f"{text.split()[1]}/".startswith(f"{encoding}/"))


@dataclass
class Sdp:
    """What a Stream has can be asked of the whole, and then means the first stream that is not refused."""
    host: str
    streams: list
    version: int = field(default_factory=lambda: next(_versions))

    @classmethod
    def audio(cls, address, formats, *lines, protocol="RTP/AVP"):
        rows = [format_.split(" ", 2) for format_ in formats]
        described = [line for number, encoding, *options in rows
                     for line in (f"a=rtpmap:{number} {encoding}", *(f"a=fmtp:{number} {text}" for text in options))]
        in_order = sorted(described + list(lines), key=lambda line: not line.startswith("b="))
        return cls(address[0], [Stream("audio", address[1], protocol, [row[0] for row in rows], in_order)])

    @classmethod
    def fax(cls, address):
        return cls(address[0], [Stream("image", address[1], "udptl", ["t38"], list(T38))])

    @classmethod
    def parse(cls, text):
        sdp = cls(None, [])
        for line in text.splitlines():
            words = line[2:].split()
            if line.startswith("o="):
                sdp.version = int(words[2])
            elif line.startswith("c="):
                sdp.host = words[2]
            elif line.startswith("m="):
                sdp.streams.append(Stream(words[0], int(words[1]), words[2], words[3:]))
            elif sdp.streams and line:
                sdp.streams[-1].lines.append(line)
        return sdp

    def __getattr__(self, name):
        return getattr(next((stream for stream in self.streams if stream.port), self.streams[0]), name)

    @property
    def address(self):
        return self.host, self.port

    def __str__(self):
        where = f"IN {'IP6' if ':' in self.host else 'IP4'} {self.host}"
        lines = ["v=0", f"o=- 1 {self.version} {where}", "s=-", f"c={where}", "t=0 0"]
        for stream in self.streams:
            lines += [f"m={stream.kind} {stream.port} {stream.protocol} {' '.join(stream.numbers)}", *stream.lines]
        return "".join(f"{line}\r\n" for line in lines)
