"""Iu and Nb UP frames in support mode (TS 25.415), written apart from the product's codec."""
from dataclasses import dataclass, field

DATA, DATA_WITHOUT_CRC, CONTROL = 0, 1, 14
GOOD, BAD, BAD_RADIO = range(3)
KINDS = ("request", "ack", "nack")
PROCEDURES = ("initialisation", "rate control", "time alignment", "error event")

# The subflows of each frame type.
SUBFLOWS = {
    "AMR": {0: (42, 53, 0), 1: (49, 54, 0), 2: (55, 63, 0), 3: (58, 76, 0), 4: (61, 87, 0), 5: (75, 84, 0),
            6: (65, 99, 40), 7: (81, 103, 60), 8: (39, 0, 0), 15: (0, 0, 0)},
    "AMR-WB": {0: (54, 78), 1: (64, 113), 2: (72, 181), 3: (72, 213), 4: (72, 245), 5: (72, 293), 6: (72, 325),
               7: (72, 389), 8: (72, 405), 9: (40, 0), 15: (0, 0)},
}


def _crc(octets, divisor):
    """The remainder of a long division."""
    width = divisor.bit_length()
    rest = int.from_bytes(octets, "big") << width - 1
    while rest.bit_length() >= width:
        rest ^= divisor << rest.bit_length() - width
    return rest


def _crcs(header, payload):
    return _crc(header, 0b1101111) << 10 | _crc(payload, 0b11000110011)


@dataclass
class Data:
    rfci: int
    payload: bytes
    number: int = 0
    quality: int = GOOD
    pdu_type: int = DATA

    def encode(self):
        header = bytes([self.pdu_type << 4 | self.number % 16, self.quality << 6 | self.rfci])
        if self.pdu_type == DATA_WITHOUT_CRC:
            return header + bytes([_crcs(header, b"") >> 8]) + self.payload
        return header + _crcs(header, self.payload).to_bytes(2, "big") + self.payload


@dataclass
class Control:
    procedure: str
    kind: str = "request"
    body: bytes = b""
    number: int = 0
    version: int = 1

    def encode(self):
        header = bytes([CONTROL << 4 | KINDS.index(self.kind) << 2 | self.number % 4,
                        self.version - 1 << 4 | PROCEDURES.index(self.procedure)])
        return header + _crcs(header, self.body if self.kind == "request" else b"").to_bytes(2, "big") + self.body

    @property
    def cause(self):
        """Of a NACK or an error event."""
        return self.body[0] >> 2 if self.kind == "nack" else self.body[0] & 0x3F

    @property
    def barred(self):
        """The RFCIs that a rate control frame bars."""
        return {rfci for rfci in range(self.body[0] & 0x3F) if self.body[1 + rfci // 8] & 0x80 >> rfci % 8}


def decode(octets):
    """A Data or a Control, whose CRCs must be right."""
    pdu_type = octets[0] >> 4
    if pdu_type == CONTROL:
        frame = Control(PROCEDURES[octets[1] & 15], KINDS[octets[0] >> 2 & 3], octets[4:], octets[0] & 3,
                        (octets[1] >> 4) + 1)
    else:
        frame = Data(octets[1] & 0x3F, octets[4 if pdu_type == DATA else 3:], octets[0] & 15, octets[1] >> 6, pdu_type)
    assert frame.encode() == octets, f"the UP frame {octets.hex()} has a wrong CRC"
    return frame


def rate_control_body(count, barred):
    size = (count + 7) // 8
    return bytes([count]) + sum(1 << 8 * size - 1 - rfci for rfci in barred).to_bytes(size, "big")


@dataclass
class Initialisation:
    rfcis: dict = field(default_factory=dict)  # {RFCI: subflow sizes}, in the frame's order
    versions: tuple = (1, 2)
    pdu_type: int = DATA
    chained: bool = False

    def encode(self):
        body = bytearray([len(next(iter(self.rfcis.values()))) << 1 | self.chained])
        for index, (rfci, sizes) in enumerate(self.rfcis.items(), 1):
            wide = max(sizes) > 255
            body.append((index == len(self.rfcis)) << 7 | wide << 6 | rfci)
            body += b"".join(size.to_bytes(1 + wide, "big") for size in sizes)
        versions = sum(1 << version - 1 for version in self.versions)
        return bytes(body) + versions.to_bytes(2, "big") + bytes([self.pdu_type << 4])

    @classmethod
    def decode(cls, body):
        octets, rfcis, entry = iter(body), {}, 0

        def take(count):
            return int.from_bytes(bytes(next(octets) for _ in range(count)), "big")

        first = take(1)
        while not entry & 0x80:
            entry = take(1)
            rfcis[entry & 0x3F] = tuple(take(2 if entry & 0x40 else 1) for _ in range(first >> 1 & 7))
        if first & 0x10:
            take((len(rfcis) + 1) // 2)  # IPTIs
        versions = take(2)
        return cls(rfcis, tuple(bit + 1 for bit in range(16) if versions >> bit & 1), take(1) >> 4, bool(first & 1))
