"""
M3UA messages (RFC 4666) for tests. It shares nothing with the C codec, and is itself checked against tshark.

    encode("DUNA", routing_context=1, affected=[2])
    decode(octets).error == "unexpected message"     a parameter that is absent reads as None

PARAMETERS names every parameter. Any can be given as raw bytes, and `extra={tag: b"..."}` adds others.
"""
import struct
from typing import NamedTuple

from .fields import Each, Octets, Scalar

HEADER = struct.Struct("!BxBBI")
PARAMETER_HEADER = struct.Struct("!HH")
SERVICE_ISUP = 5
SERVICES = {"isup": SERVICE_ISUP, "bicc": 13}
NETWORK_NATIONAL = 2

# §3.1.2: (class, type)
MESSAGES = {
    "ERR": (0, 0), "NTFY": (0, 1), "DATA": (1, 1),
    "DUNA": (2, 1), "DAVA": (2, 2), "DAUD": (2, 3), "SCON": (2, 4), "DUPU": (2, 5), "DRST": (2, 6),
    "ASPUP": (3, 1), "ASPDN": (3, 2), "BEAT": (3, 3), "ASPUP_ACK": (3, 4), "ASPDN_ACK": (3, 5), "BEAT_ACK": (3, 6),
    "ASPAC": (4, 1), "ASPIA": (4, 2), "ASPAC_ACK": (4, 3), "ASPIA_ACK": (4, 4),
    "REG_REQ": (9, 1), "REG_RSP": (9, 2), "DEREG_REQ": (9, 3), "DEREG_RSP": (9, 4),
}


class ProtocolData(NamedTuple):
    """§3.3.1"""
    opc: int
    dpc: int
    si: int = SERVICE_ISUP
    ni: int = NETWORK_NATIONAL
    priority: int = 0
    sls: int = 0
    payload: bytes = b""

    def encode(self):
        return struct.pack("!IIBBBB", *self[:-1]) + self.payload

    @classmethod
    def decode(cls, octets):
        return cls(*struct.unpack_from("!IIBBBB", octets), octets[12:])


def word(names=None):
    return Scalar(names, size=4)


# name: (tag, format), in the order in which messages carry them.
PARAMETERS = {
    "error": (12, word({
        "invalid version": 1, "unsupported message class": 3, "unsupported message type": 4,
        "unsupported traffic mode": 5, "unexpected message": 6, "protocol error": 7, "invalid stream": 9,
        "management blocking": 13, "asp identifier required": 14, "invalid asp identifier": 15,
        "invalid parameter value": 17, "parameter field error": 18, "unexpected parameter": 19,
        "destination status unknown": 20, "invalid network appearance": 21, "missing parameter": 22,
        "invalid routing context": 25, "no configured as": 26})),
    "status": (13, word({"as inactive": 0x10002, "as active": 0x10003, "as pending": 0x10004,
                         "insufficient resources": 0x20001, "alternate asp active": 0x20002, "asp failure": 0x20003})),
    "traffic_mode": (11, word({"override": 1, "loadshare": 2, "broadcast": 3})),
    "asp_identifier": (17, word()),
    "network_appearance": (0x200, word()),
    "routing_context": (6, word()),
    "affected": (18, Each(word())),  # the mask is the top octet of each
    "concerned": (0x206, word()),
    "congestion": (0x205, word()),
    "user_cause": (0x204, word({"isup unknown": 5, "isup unequipped": 0x10005, "isup inaccessible": 0x20005})),
    "data": (0x210, ProtocolData),
    "correlation": (19, word()),
    "heartbeat": (9, Octets),
    "diagnostic": (7, Octets),
    "info": (4, Octets),
}


class Message:
    """A decoded message: `name`, `octets`, `extra`, and its parameters as attributes."""

    def __init__(self, name, octets):
        self.name, self.octets = name, octets
        self.parameters, self.extra = {}, {}

    def __getattr__(self, name):
        if name not in PARAMETERS:
            raise AttributeError(f"no M3UA parameter is called {name}")
        return self.parameters.get(name)

    def __repr__(self):
        return f"{self.name} {self.parameters or ''}".strip()


def encode(name, extra=None, version=1, **parameters):
    """`name` may be a pair (class, type), for a message that nobody knows. A parameter that is None is left out."""
    assert parameters.keys() <= PARAMETERS.keys(), f"{list(parameters)} are not all M3UA parameters"
    coded = [(tag, value if isinstance(value, bytes) else form.encode(value))
             for known, (tag, form) in PARAMETERS.items() if (value := parameters.get(known)) is not None]
    body = b"".join(PARAMETER_HEADER.pack(tag, PARAMETER_HEADER.size + len(value)) + value + bytes(-len(value) % 4)
                    for tag, value in [*coded, *(extra or {}).items()])
    return HEADER.pack(version, *(MESSAGES[name] if isinstance(name, str) else name), HEADER.size + len(body)) + body


def decode(octets):
    """Raises ValueError for a message whose version, lengths or padding are wrong."""
    version, *kind, length = HEADER.unpack_from(octets)
    if version != 1 or length != len(octets) or length % 4:
        raise ValueError(f"the M3UA message {octets.hex()} has a wrong header")
    message = Message(next((name for name, known in MESSAGES.items() if list(known) == kind), tuple(kind)), octets)
    position = HEADER.size
    while position < length:
        tag, size = PARAMETER_HEADER.unpack_from(octets, position)
        if not PARAMETER_HEADER.size <= size <= length - position:
            raise ValueError(f"the M3UA message {octets.hex()} has a parameter of a wrong length")
        value = octets[position + PARAMETER_HEADER.size:position + size]
        position += size + -size % 4
        if name := next((name for name, (known, _) in PARAMETERS.items() if known == tag), None):
            message.parameters[name] = PARAMETERS[name][1].decode(value)
        else:
            message.extra[tag] = value
    return message


def receive(stream):
    """The next message of a TCP stream, as octets; None at its end."""
    header = stream.read(HEADER.size)
    if len(header) < HEADER.size:
        return None
    return header + stream.read(max(HEADER.unpack(header)[-1] - HEADER.size, 0))
