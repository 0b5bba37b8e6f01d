"""How the laboratory's SS7 codecs write values as octets. Each format has encode(value) and decode(octets)."""
from types import SimpleNamespace
from typing import NamedTuple


class Field(NamedTuple):
    """Bits count as Q.763 letters them: 0 is bit A of the first octet, and 8 is the lowest bit of the second."""
    shift: int
    width: int = 1
    names: dict = {}
    default: object = 0

    def pack(self, value):
        number = self.names[value] if isinstance(value, str) else int(value)
        assert 0 <= number < 1 << self.width, f"{value} does not fit {self.width} bits"
        return number << self.shift

    def unpack(self, bits):
        number = bits >> self.shift & (1 << self.width) - 1
        return next((name for name, known in self.names.items() if known == number), number)


def counted(*names):
    return {name: number for number, name in enumerate(names) if name}


class Scalar:
    """A parameter that is one value."""

    def __init__(self, names=None, size=1, order="big"):
        self.size, self.order = size, order
        self.field = Field(0, 8 * size, names or {})

    def encode(self, value):
        return self.field.pack(value).to_bytes(self.size, self.order)

    def decode(self, octets):
        return self.field.unpack(int.from_bytes(octets, self.order))


class Octets:
    """A parameter whose content is left as it is."""
    encode = decode = staticmethod(bytes)


class Bits:
    """A parameter of bit fields. `ones` are bits that are always set."""
    main = None

    def __init__(self, size, ones=0, **fields):
        self.size, self.ones, self.fields = size, ones, fields

    def encode(self, value):
        if isinstance(value, SimpleNamespace):
            value = vars(value)
        return self.pack(**(value if isinstance(value, dict) else {self.main or next(iter(self.fields)): value}))

    def pack(self, **values):
        assert values.keys() <= self.fields.keys(), f"{list(values)} are not all among {list(self.fields)}"
        bits = sum(field.pack(values.get(name, field.default)) for name, field in self.fields.items())
        return (bits | self.ones).to_bytes(self.size, "little")

    def decode(self, octets):
        return SimpleNamespace(**self.unpack(octets))

    def unpack(self, octets):
        bits = int.from_bytes(octets[:self.size], "little")
        return {name: field.unpack(bits) for name, field in self.fields.items()}


class Each:
    """A parameter that is a list of equal parts."""

    def __init__(self, part):
        self.part = part

    def encode(self, values):
        return b"".join(self.part.encode(value) for value in values)

    def decode(self, octets):
        size = self.part.size
        return [self.part.decode(octets[start:start + size]) for start in range(0, len(octets), size)]
