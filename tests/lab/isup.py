"""
ITU ISUP and BICC messages (Q.763) for tests. It shares nothing with the C codec, and is checked against tshark.

    encode("IAM", 5, called="1234F", calling=dict(digits="2079460000", presentation="restricted"))
    encode("REL", None, cause=17)                 no circuit code, as in a SIP-I body
    decode(octets).called.nature == "national"    a parameter that is absent reads as None, or [] if it can repeat

PARAMETERS names every parameter and field. A parameter is given as a dict of the fields that differ from their
defaults, as the value of its main field, as one that was decoded, or as raw bytes. Values are names where the table
has one, else numbers. Digits are 0-9 and A-F, where F is the end of pulsing (ST). `extra={244: b"..."}` adds optional
parameters by code, and `message.extra` holds those that the table lacks.
"""
from typing import NamedTuple

from .fields import Bits, Each, Field, Octets, Scalar, counted

# The octets of a circuit code, and of a call instance code.
CIC_SIZES = {"isup": 2, "bicc": 4}


class Number(Bits):
    """Bit fields, then `digits`. Bit `odd` tells whether the last half octet is filler."""
    main = "digits"

    def __init__(self, size, odd=7, **fields):
        super().__init__(size, **fields)
        self.odd = Field(odd)

    def pack(self, digits="", **values):
        head = int.from_bytes(super().pack(**values), "little") | self.odd.pack(len(digits) % 2)
        even = digits + "0" * (len(digits) % 2)
        return head.to_bytes(self.size, "little") + bytes.fromhex(even[::-1])[::-1]

    def unpack(self, octets):
        digits = octets[self.size:][::-1].hex()[::-1].upper()
        odd = self.odd.unpack(int.from_bytes(octets[:self.size], "little"))
        return {"digits": digits[:-1] if odd else digits, **super().unpack(octets)}


class Cause(Bits):
    """Q.850: bit fields, then `diagnostic`."""

    def pack(self, diagnostic=b"", **values):
        return super().pack(**values) + diagnostic

    def unpack(self, octets):
        return {**super().unpack(octets), "diagnostic": octets[self.size:]}


class Range(Bits):
    """`range` is one less than the number of circuits. `status` is a bit mask, lowest circuit first, or None."""

    def pack(self, status=None, **values):
        head = super().pack(**values)
        return head if status is None else head + status.to_bytes(head[0] // 8 + 1, "little")

    def unpack(self, octets):
        return {**super().unpack(octets), "status": int.from_bytes(octets[1:], "little") if octets[1:] else None}


NATURES = counted(None, "subscriber", "unknown", "national", "international") | {
    "routing national": 6, "routing network": 7, "routing concatenated": 8}
BLOCKING = counted("none", "local", "remote", "both")
REDIRECTION_REASONS = counted("unknown", "busy", "no reply", "unconditional", "deflection alerting",
                              "deflection immediate", "not reachable")


def address(first=0):
    return {"nature": Field(first, 7, NATURES, "national"), "plan": Field(first + 12, 3, {"e164": 1}, "e164")}


def presented(first=0):
    return {**address(first), "presentation": Field(first + 10, 2, counted("allowed", "restricted", "unavailable"))}


def screened(first=0):
    screenings = counted("user not verified", "user verified", "user failed", "network")
    return {**presented(first), "screening": Field(first + 8, 2, screenings, "network")}


# name: (code, format), with the clauses of Q.763 in their order.
PARAMETERS = {
    "access_transport": (3, Octets),
    "application_transport": (120, Octets),
    "congestion_level": (39, Scalar()),
    "backward": (17, Bits(
        2, status=Field(2, 2, counted("no indication", "subscriber free", "connect when free"), "subscriber free"),
        charge=Field(0, 2, counted("no indication", "no charge", "charge"), "charge"),
        category=Field(4, 2, counted("no indication", "ordinary", "payphone"), "ordinary"), interworking=Field(8),
        isup_all_the_way=Field(10, default=1), holding=Field(11), isdn_access=Field(12), echo_control=Field(13))),
    "diversion": (54, Bits(1, reason=Field(3, 4, REDIRECTION_REASONS), notification=Field(0, 3))),
    "called": (4, Number(2, **address(), inn=Field(15))),
    "calling": (10, Number(2, **screened(), incomplete=Field(15))),
    "category": (9, Scalar({"unknown": 0, "ordinary": 10, "priority": 11, "data": 12, "test": 13, "payphone": 15})),
    "cause": (18, Cause(2, 0x8080, value=Field(8, 7, default=16), location=Field(0, 4), standard=Field(5, 2))),
    "supervision": (21, Scalar(counted("maintenance", "hardware"))),
    "states": (38, Each(Bits(1, call=Field(2, 2, counted("none", "incoming", "outgoing", "idle"), "idle"),
                             maintenance=Field(0, 2, BLOCKING), hardware=Field(4, 2, BLOCKING)))),
    "connected": (33, Number(2, **screened())),
    "continuity": (16, Scalar(counted("failed", "successful"))),
    "event": (36, Scalar(counted(None, "alerting", "progress", "in-band", "forwarded on busy",
                                 "forwarded on no reply", "forwarded unconditional"))),
    "forward": (7, Bits(
        2, international=Field(0), interworking=Field(3), isup_all_the_way=Field(5, default=1),
        isup_preference=Field(6, 2, counted("preferred", "not required", "required")), isdn_access=Field(8),
        number_translated=Field(12))),
    "notifications": (44, Scalar({name: 0x80 | number for name, number in {
        "user suspended": 0, "user resumed": 1, "call is waiting": 96, "remote hold": 121, "remote retrieval": 122,
        "call is diverting": 123}.items()})),
    "generic_numbers": (192, Number(3, odd=15, **screened(8), incomplete=Field(23), qualifier=Field(
        0, 8, {"additional called": 1, "additional connected": 5, "additional calling": 6}, "additional calling"))),
    "hop_counter": (61, Scalar()),
    "information": (15, Bits(
        2, calling=Field(0, 2, counted("not included", "unavailable", None, "included")), hold=Field(2),
        category=Field(5), charge=Field(6), unsolicited=Field(7))),
    "request": (14, Bits(2, calling=Field(0), holding=Field(1), category=Field(3), charge=Field(4),
                         malicious=Field(7))),
    "location": (63, Number(2, **screened(), inn=Field(15))),
    "message_compatibility": (56, Bits(
        1, 0x80, end_node=Field(0), release=Field(1), notify=Field(2), discard_message=Field(3),
        pass_on_impossible=Field(4, 1, counted("release", "discard")))),
    "connection": (6, Bits(
        1, continuity=Field(2, 2, counted("not required", "this circuit", "previous circuit")), satellites=Field(0, 2),
        echo_control=Field(4))),
    "optional_backward": (41, Bits(1, in_band=Field(0), diversion_may_occur=Field(1), segmented=Field(2))),
    "optional_forward": (8, Bits(1, segmented=Field(2), closed_user_group=Field(0, 2), connected_requested=Field(7))),
    "original_called": (40, Number(2, **presented())),
    "parameter_compatibility": (57, Each(Bits(
        2, 0x8000, code=Field(0, 8), end_node=Field(8), release=Field(9), notify=Field(10), discard_message=Field(11),
        discard_parameter=Field(12),
        pass_on_impossible=Field(13, 2, counted("release", "discard message", "discard parameter"))))),
    "propagation_delay": (49, Scalar(size=2)),
    "range": (22, Range(1, range=Field(0, 8))),
    "redirecting": (11, Number(2, **presented())),
    "redirection": (19, Bits(
        2, reason=Field(12, 4, REDIRECTION_REASONS), counter=Field(8, 3, default=1),
        original_reason=Field(4, 4, REDIRECTION_REASONS),
        indicator=Field(0, 3, {"none": 0, "diverted": 3, "diverted restricted": 4}, "diverted"))),
    "redirection_number": (12, Number(2, **address(), inn=Field(15))),
    "redirection_restriction": (64, Scalar(counted("allowed", "restricted"))),
    "subsequent": (5, Number(1)),
    "initiator": (34, Scalar(counted("subscriber", "network"))),
    "medium": (2, Scalar({"speech": 0, "64k unrestricted": 2, "3.1 kHz": 3})),
    "user_service": (29, Octets),
    "user_to_user": (32, Octets),
}
REPEATABLE = {"notifications", "generic_numbers"}

# For mandatory parameters that a test leaves out.
DEFAULTS = {"connection": {}, "forward": {}, "category": "ordinary", "medium": "3.1 kHz", "backward": {}, "cause": {},
            "continuity": "successful", "event": "alerting", "initiator": "network", "supervision": "maintenance",
            "request": {"calling": 1}, "information": {}}


class Layout(NamedTuple):
    code: int
    fixed: tuple = ()
    variable: tuple = ()
    optional: bool = False


MESSAGES = {
    "IAM": Layout(1, ("connection", "forward", "category", "medium"), ("called",), True),
    "SAM": Layout(2, (), ("subsequent",), True),
    "INR": Layout(3, ("request",), (), True),
    "INF": Layout(4, ("information",), (), True),
    "COT": Layout(5, ("continuity",)),
    "ACM": Layout(6, ("backward",), (), True),
    "CON": Layout(7, ("backward",), (), True),
    "FOT": Layout(8, optional=True),
    "ANM": Layout(9, optional=True),
    "REL": Layout(12, (), ("cause",), True),
    "SUS": Layout(13, ("initiator",), (), True),
    "RES": Layout(14, ("initiator",), (), True),
    "RLC": Layout(16, optional=True),
    "CCR": Layout(17),
    "RSC": Layout(18),
    "BLO": Layout(19),
    "UBL": Layout(20),
    "BLA": Layout(21),
    "UBA": Layout(22),
    "GRS": Layout(23, (), ("range",)),
    "CGB": Layout(24, ("supervision",), ("range",)),
    "CGU": Layout(25, ("supervision",), ("range",)),
    "CGBA": Layout(26, ("supervision",), ("range",)),
    "CGUA": Layout(27, ("supervision",), ("range",)),
    "LPA": Layout(36),
    "GRA": Layout(41, (), ("range",)),
    "CQM": Layout(42, (), ("range",)),
    "CQR": Layout(43, (), ("range", "states")),
    "CPG": Layout(44, ("event",), (), True),
    "USR": Layout(45, (), ("user_to_user",), True),
    "UCIC": Layout(46),
    "CFN": Layout(47, (), ("cause",), True),
    "FAC": Layout(51, optional=True),
    "UPT": Layout(52, optional=True),
    "UPA": Layout(53, optional=True),
    "SGM": Layout(56, optional=True),
    "APM": Layout(65, optional=True),
}


def layout_of(name):
    """A message that the table lacks goes by its code, and has only an optional part, as Q.764 expects of new ones."""
    return Layout(name, optional=True) if isinstance(name, int) else MESSAGES[name]


class Message:
    """A decoded message: `name`, `cic`, `octets`, `extra`, and its parameters as attributes."""

    def __init__(self, name, cic, octets):
        self.name, self.cic, self.octets = name, cic, octets
        self.parameters, self.extra = {}, {}
        self.bat = None  # see bat.Reassembly

    def __getattr__(self, name):
        if name not in PARAMETERS:
            raise AttributeError(f"no ISUP parameter is called {name}")
        return self.parameters.get(name, [] if name in REPEATABLE else None)

    def __repr__(self):
        shown = {**self.parameters, "application_transport": self.bat} if self.bat else self.parameters
        return f"{self.name} on circuit {self.cic} {shown or ''}".replace("namespace", "").strip()

    @property
    def circuits(self):
        """The circuits of a group message: those that its status marks or, with no status, its whole range."""
        return [self.cic + offset for offset in range(self.range.range + 1)
                if self.range.status is None or self.range.status >> offset & 1]

    def add(self, name, octets):
        value = PARAMETERS[name][1].decode(octets)
        self.parameters[name] = [*self.parameters.get(name, []), value] if name in REPEATABLE else value


def encode_parameter(name, value):
    return value if isinstance(value, bytes) else PARAMETERS[name][1].encode(value)


def encode_optional(parameters, extra):
    coded = [(PARAMETERS[name][0], encode_parameter(name, value))
             for name, given in parameters.items() if given is not None
             for value in (given if name in REPEATABLE and isinstance(given, list) else [given])]
    octets = b"".join(bytes([code, len(value)]) + value for code, value in [*coded, *extra.items()])
    return octets and octets + b"\0"


def encode(name, cic=None, extra=None, protocol="isup", **parameters):
    """`name` may be a number, for a message that nobody knows. With `cic` None there is no circuit code."""
    layout = layout_of(name)

    def mandatory(names):
        return [encode_parameter(each, parameters.pop(each) if each in parameters else DEFAULTS[each])
                for each in names]

    fixed = b"".join(mandatory(layout.fixed))
    parts = [bytes([len(value)]) + value for value in mandatory(layout.variable)]
    optional = encode_optional(parameters, extra or {})
    assert layout.optional or not optional, f"{name} has no optional part"
    if layout.optional:
        parts.append(optional)
    pointers = bytes(len(parts) - index + sum(map(len, parts[:index])) if part else 0
                     for index, part in enumerate(parts))
    head = b"" if cic is None else cic.to_bytes(CIC_SIZES[protocol], "little")
    return head + bytes([layout.code]) + fixed + pointers + b"".join(parts)


def decode(octets, with_cic=True, protocol="isup"):
    """Raises ValueError for a message that is cut short or has octets left over."""
    reached = 0

    def take(start, size):
        nonlocal reached
        if start + size > len(octets):
            raise ValueError(f"the ISUP message {octets.hex()} is cut short")
        reached = max(reached, start + size)
        return octets[start:start + size]

    def with_length(start):
        return take(start + 1, take(start, 1)[0])

    cic = int.from_bytes(take(0, CIC_SIZES[protocol]), "little") if with_cic else None
    code = take(reached, 1)[0]
    message = Message(next((name for name, known in MESSAGES.items() if known.code == code), code), cic, octets)
    layout = layout_of(message.name)
    for name in layout.fixed:
        message.add(name, take(reached, PARAMETERS[name][1].size))
    first = reached
    targets = [pointer and first + index + pointer
               for index, pointer in enumerate(take(first, len(layout.variable) + layout.optional))]
    for name, target in zip(layout.variable, targets):
        message.add(name, with_length(target))
    position = targets[-1] if layout.optional else 0
    while position and (code := take(position, 1)[0]):
        value = with_length(position + 1)
        position += 2 + len(value)
        if name := next((name for name, (known, _) in PARAMETERS.items() if known == code), None):
            message.add(name, value)
        else:
            message.extra[code] = value
    if reached < len(octets):
        raise ValueError(f"the ISUP message {octets.hex()} has {len(octets) - reached} octets left over")
    return message
