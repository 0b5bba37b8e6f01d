"""
BICC's bearer information for tests: the BAT elements of Q.765.5, and the IPBCP that they tunnel.

    exchange = Exchange(lab, protocol="bicc")
    iam = exchange.expect("IAM")
    assert iam.bat.action == "connect forward" and iam.bat.codecs[0] == amr(0, 2, 4, 7)
    exchange.send("APM", iam.cic, bat=dict(action="forward", tunnel=Ipbcp("Accepted", nb.address)))

ELEMENTS names the elements. One that is absent reads as None, and any can be given as raw bytes. `extra={identifier:
(compatibility, content)}` adds others. The Exchange segments and reassembles.
"""
import ipaddress
import re
from types import SimpleNamespace
from typing import NamedTuple

from .fields import Octets, Scalar, counted

# Q.763 §3.82: the BAT ASE, and "release the call if it is not understood".
CONTEXT = b"\x85\x81"
LAST, NEW_SEQUENCE = 0x80, 0x40
NO_ADDRESSES = bytes(2)
SEGMENT_MAX = 200

RELEASE_IF_UNKNOWN = 0x83
BCTP_HEADER = b"\x20\x20"
KEYS = "0123456789*#ABCD"


class Codec(NamedTuple):
    organisation: int
    type: int
    configuration: bytes = b""

    def encode(self):
        return bytes(self[:2]) + self.configuration

    @classmethod
    def decode(cls, octets):
        return cls(*octets[:2], octets[2:])

    @property
    def name(self):
        return {(1, 1): "PCMA", (1, 2): "PCMU", (2, 5): "AMR", (2, 6): "AMR", (2, 10): "AMR-WB"}.get(
            self[:2], f"codec {self.organisation}/{self.type}")

    @property
    def modes(self):
        """The active set of AMR."""
        return [mode for mode in range(8) if self.configuration[0] >> mode & 1]


ALAW, ULAW = Codec(1, 1), Codec(1, 2)


def amr(*modes):
    """UMTS_AMR_2 with exactly these modes."""
    active = sum(1 << mode for mode in modes)
    return Codec(2, 6, bytes([active, active, len(modes) % 8]))


def amr_wb(configuration=0):
    return Codec(2, 10, bytes([configuration]))


class Ipbcp(NamedTuple):
    """`type` is Request, Accepted, Rejected or Confused. `lines` are further ones, such as "a=ptime:20"."""
    type: str
    address: tuple
    payload_type: int = 97
    lines: tuple = ()
    version: int = 1

    def encode(self):
        host, port = self.address
        network = f"IN IP{ipaddress.ip_address(host).version} {host}"
        return BCTP_HEADER + "".join(f"{line}\r\n" for line in [
            "v=0", f"o=- 0 0 {network}", "s=-", f"c={network}", "t=0 0", f"a=ipbcp:{self.version} {self.type}",
            f"m=audio {port} RTP/AVP {self.payload_type}", f"a=rtpmap:{self.payload_type} VND.3GPP.IUFP/16000",
            *self.lines]).encode()

    @classmethod
    def decode(cls, octets):
        """What is not IPBCP, such as a BCTP error, stays bytes."""
        text = octets[len(BCTP_HEADER):].decode("latin-1")
        if not octets.startswith(BCTP_HEADER) or not (kind := re.search(r"a=ipbcp:(\d+) (\w+)", text)):
            return octets
        host, media = re.search(r"c=IN IP\d (\S+)", text), re.search(r"m=audio (\d+) RTP/AVP (\d+)", text)
        return cls(kind[2], host and media and (host[1], int(media[1])), media and int(media[2]),
                   tuple(re.findall(r"a=(?:fmtp|ptime)[^\r\n]*", text)), int(kind[1]))


class Nsap:
    """An IP address, as X.213 embeds it."""

    @staticmethod
    def encode(host):
        address = ipaddress.ip_address(host)
        return (bytes([0x35, 0, address.version == 4]) + address.packed).ljust(20, b"\0")

    @staticmethod
    def decode(octets):
        return str(ipaddress.ip_address(octets[3:7] if octets[2] else octets[3:19]))


class CodecList:
    @staticmethod
    def encode(codecs):
        return b"".join(encode(codec=codec) for codec in codecs)

    @staticmethod
    def decode(octets):
        return [Codec.decode(content) for _, _, content in split(octets)]


class Signal:
    """A DTMF key, or a dict of `key` and `duration`."""

    @staticmethod
    def encode(value):
        return encode(**(value if isinstance(value, dict) else {"key": value}))

    @staticmethod
    def decode(octets):
        inner = decode(octets)
        return SimpleNamespace(key=inner.key, duration=inner.duration)


# name: (identifier, format), in the order in which they are sent.
ELEMENTS = {
    "action": (1, Scalar(counted(
        "none", "connect backward", "connect forward", "forward", "forward notify", "forward with codec",
        "forward notify with codec", "use idle", "connected", "switched", "selected codec", "modify codec",
        "codec modified", "modification failed", "negotiate", "modify to selected", "negotiation failed",
        "start signal notify", "start signal", "stop signal notify", "stop signal", "start acknowledged",
        "start rejected", "stop acknowledged", "redirect"))),
    "bnc_id": (2, Scalar(size=4)),
    "address": (3, Nsap),
    "codec": (5, Codec),
    "codecs": (4, CodecList),
    "report": (6, Octets),
    "characteristics": (7, Scalar(counted("none", "aal1", "aal2", "structured aal1", "ip", "tdm"))),
    "tunnel": (8, Ipbcp),
    "tunnelling": (9, Scalar()),
    "unit": (10, Octets),
    "signal": (11, Signal),
    "key": (14, Scalar(counted(*KEYS))),
    "duration": (15, Scalar(size=2, order="little")),
}


def element(identifier, compatibility, content):
    size = 1 + len(content)
    length = [LAST | size] if size < 128 else [size % 128, LAST | size >> 7]
    return bytes([identifier, *length, compatibility]) + content


def split(octets):
    """Yields each element's identifier, compatibility and content."""
    while octets:
        short = len(octets) < 3 or octets[1] & LAST
        start, size = (2, sum(octets[1:2]) % 128) if short else (3, octets[1] | octets[2] % 16 << 7)
        if not size or start + size > len(octets):
            raise ValueError(f"the BAT element {octets.hex()} has a wrong length")
        yield octets[0], octets[start], octets[start + 1:start + size]
        octets = octets[start + size:]


def encode(extra=None, **elements):
    assert elements.keys() <= ELEMENTS.keys(), f"{list(elements)} are not all BAT elements"
    known = [element(identifier, RELEASE_IF_UNKNOWN, value if isinstance(value, bytes) else form.encode(value))
             for name, (identifier, form) in ELEMENTS.items() if (value := elements.get(name)) is not None]
    return b"".join(known + [element(identifier, *rest) for identifier, rest in (extra or {}).items()])


class Elements(SimpleNamespace):
    def __repr__(self):
        return repr({name: value for name, value in vars(self).items() if value not in (None, {})})


def decode(octets):
    found = Elements(**dict.fromkeys(ELEMENTS), extra={})
    for identifier, compatibility, content in split(octets):
        if name := next((name for name, (known, _) in ELEMENTS.items() if known == identifier), None):
            setattr(found, name, ELEMENTS[name][1].decode(content))
        else:
            found.extra[identifier] = compatibility, content
    return found


def segments(information, size=SEGMENT_MAX, reference=1):
    """The application transport parameters that carry `information`: one, or a sequence of segments."""
    if len(information) <= size:
        return [CONTEXT + bytes([LAST | NEW_SEQUENCE]) + NO_ADDRESSES + information]
    parts = [information[start:start + size] for start in range(0, len(information), size)]
    return [CONTEXT + bytes([NEW_SEQUENCE * (index == 0) | len(parts) - 1 - index, LAST | reference]) + NO_ADDRESSES
            + part for index, part in enumerate(parts)]


class Segment(NamedTuple):
    first: bool
    to_follow: int
    information: bytes

    @classmethod
    def decode(cls, parameter):
        if len(parameter) < 5 or parameter[0] != CONTEXT[0]:
            raise ValueError(f"the application transport parameter {parameter.hex()} is not for the BAT ASE")
        rest = parameter[3 if parameter[2] & LAST else 4:]
        for _ in NO_ADDRESSES:
            rest = rest[1 + rest[0]:]
        return cls(bool(parameter[2] & NEW_SEQUENCE), parameter[2] % NEW_SEQUENCE, rest)


class Reassembly:
    """Gives each message its `bat`, and holds a segmented one back until it is whole."""

    def __init__(self):
        self._open = {}

    def add(self, message):
        """Returns the message that is now complete, or None."""
        if not message.application_transport:
            return message
        segment = Segment.decode(message.application_transport)
        first, earlier = (message, []) if segment.first else self._open.pop(message.cic, (None, []))
        if not first or (earlier and segment.to_follow != earlier[-1].to_follow - 1):
            raise ValueError(f"a segment is out of sequence in {message}")
        if segment.to_follow:
            self._open[message.cic] = first, [*earlier, segment]
            return None
        first.segments = len(earlier) + 1
        first.bat = decode(b"".join(part.information for part in [*earlier, segment]))
        return first
