"""
An RTP phone. It is a Party (see party.py), and also sends and reads telephone events.

    phone = Phone(lab, ["96 AMR/8000 octet-align=1", "101 telephone-event/8000"])      # formats as in mgc.py
    phone.connect(gateway_address)              # give the gateway phone.address; it sends silence from now on
    phone.play(audio.speech())
    phone.press("12#")
    phone.wait_for_events("456")

It sends the first format, and decodes each that it was given, by timestamp: so it needs no jitter buffer.
"""
import collections
import random
import struct
from dataclasses import dataclass

import numpy as np

from . import audio, codecs
from .party import Party, Station, Tape
from .process import wait_until

HEADER = struct.Struct("!BBHII")
EVENT = struct.Struct("!BBH")
EVENT_KEYS = "0123456789*#ABCD"
EVENT_END = 0x80

# A greater step in timestamps is a new beginning, not a pause.
LONGEST_PAUSE = 30


class Format:
    """A payload type, from "96 AMR/8000 octet-align=1; mode-set=0,2". `codec` is None if it carries no speech."""

    def __init__(self, text, dtx=False):
        number, encoding, *options = text.split(" ", 2)
        self.payload_type, self.name = int(number), encoding.split("/")[0].upper()
        self.clock_rate = int(encoding.split("/")[1])
        options = dict(option.strip().partition("=")[::2] for option in "".join(options).split(";"))
        if self.name in ("AMR", "AMR-WB"):
            mode = max(map(int, options["mode-set"].split(","))) if "mode-set" in options else None
            self.codec = (codecs.Amr if self.name == "AMR" else codecs.AmrWb)(options.get("octet-align") == "1",
                                                                              mode, dtx)
        elif self.name == "G722":
            self.codec = codecs.G722()
        else:
            # CLEARMODE is read as A-law, which loses nothing: its octets map one to one onto samples.
            self.codec = {"PCMA": codecs.ALAW, "PCMU": codecs.ULAW, "CLEARMODE": codecs.ALAW}.get(self.name)


@dataclass
class Packet:
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes
    marker: bool = False
    source: tuple = None
    arrival: float = None

    @classmethod
    def decode(cls, datagram, source=None, arrival=None):
        first, second, sequence, timestamp, ssrc = HEADER.unpack_from(datagram)
        assert first >> 6 == 2, f"{datagram.hex()} is not RTP"
        start = HEADER.size + 4 * (first & 0x0F)
        if first & 0x10:
            start += 4 + 4 * int.from_bytes(datagram[start + 2:start + 4], "big")
        payload = datagram[start:len(datagram) - (datagram[-1] if first & 0x20 else 0)]
        return cls(second & 0x7F, sequence, timestamp, ssrc, payload, bool(second & 0x80), source, arrival)

    def encode(self):
        return HEADER.pack(0x80, self.marker << 7 | self.payload_type, self.sequence & 0xFFFF,
                           self.timestamp & 0xFFFFFFFF, self.ssrc) + self.payload


@dataclass
class Event:
    key: str
    seconds: float
    volume: int
    ended: bool


class Phone(Station, Party):
    """
    These may be set at any time:
        sending     False sends nothing, while timestamps go on
        impair      a function from each Packet to be sent to the list of those that are sent in its place
        ssrc, sequence, timestamp
    `voice` is the Format that is sent; with AMR, `voice.codec` has `mode` and `cmr`.
    """

    def __init__(self, lab, formats=("8 PCMA/8000",), host=None, port=0, ptime=20, dtx=False):
        super().__init__((host or lab.host("ims"), port), ptime / 1000)
        self.dtx = dtx
        self.remote = None
        self.sending = True
        self.impair = lambda packet: [packet]
        self.ssrc, self.sequence, self.timestamp = (random.getrandbits(bits) for bits in (32, 16, 32))
        self.tape = Tape()
        self.presses = collections.deque()  # for each coming tick: the payloads of events, and ticks since their start
        self.paused = True
        self.formats = {}
        self.datagrams = []
        self.use(formats)
        self.forget()
        self.thread.start()
        lab.own(self)

    def __str__(self):
        return f"the phone at {self.address[0]}:{self.address[1]}"

    def use(self, formats):
        """Changes to other formats. Earlier payload types are still understood."""
        formats = [Format(text, self.dtx) for text in formats]
        with self.lock:
            self.formats.update({format_.payload_type: format_ for format_ in formats})
            self.voice = next(format_ for format_ in formats if format_.codec)
            self.event_format = next((format_ for format_ in formats if format_.name == "TELEPHONE-EVENT"), None)
            self.rate = self.voice.codec.rate

    def connect(self, remote):
        self.remote = tuple(remote)
        return self

    def play(self, samples, rate=audio.RATE, repeat=False):
        self.tape = Tape(audio.resample(samples, rate, self.rate), repeat)

    def press(self, keys, on=0.1, off=0.1, volume=10):
        """Queues RFC 4733 events, which take the place of speech. Each end is sent three times."""
        ticks = max(1, round(on / self.period))
        step = round(self.period * self.event_format.clock_rate)
        with self.lock:
            for key in keys:
                for tick in range(ticks):
                    last = tick == ticks - 1
                    payload = EVENT.pack(EVENT_KEYS.index(key), EVENT_END * last | volume, (tick + 1) * step)
                    self.presses.append(([payload] * (3 if last else 1), tick))
                self.presses.extend([([], 0)] * round(off / self.period))

    def send(self, format_, payload, timestamp, marker):
        self.sequence += 1
        for packet in self.impair(Packet(format_.payload_type, self.sequence, timestamp, self.ssrc, payload, marker)):
            self.socket.sendto(packet.encode(), self.remote)

    def tick(self):
        if not self.remote:
            return
        count, step = round(self.period * self.rate), round(self.period * self.voice.clock_rate)
        samples = np.concatenate([*self.tape.take(count), np.zeros(count, np.int16)])[:count]
        events, age = self.presses.popleft() if self.presses else ([], 0)
        payload = self.voice.codec.encode(samples) if self.sending and not events else b""
        for index, event in enumerate(events if self.sending else []):
            self.send(self.event_format, event, self.timestamp - age * step, age == index == 0)
        if payload:
            self.send(self.voice, payload, self.timestamp, self.paused)
        self.paused = not payload
        self.timestamp += step

    def on_datagram(self, datagram, source, arrival):
        self.datagrams.append((datagram, source, arrival))

    def forget(self):
        with self.lock:
            self.drain()
            self.datagrams = []
        self._packets, self._decoded = [], 0
        self._pieces, self._last, self._position = [], None, 0.0

    @property
    def packets(self):
        """All that came since forget(), in the order of arrival."""
        self.drain()
        self._packets += [Packet.decode(*datagram) for datagram in self.datagrams[len(self._packets):]]
        return self._packets

    def wait_for_packets(self, count=1):
        wait_until(lambda: len(self.packets) >= count, f"{count} packets to reach {self}")
        return self.packets

    def format_of(self, packet):
        assert packet.payload_type in self.formats, f"{self} got payload type {packet.payload_type}"
        return self.formats[packet.payload_type]

    def _place(self, packet, format_):
        """Where a packet's sound begins, in seconds. A new source follows on the end of the old."""
        if self._last:
            step = ((packet.timestamp - self._last.timestamp + 2 ** 31) % 2 ** 32 - 2 ** 31) / format_.clock_rate
            follows = packet.ssrc == self._last.ssrc and -self._position <= step < LONGEST_PAUSE
            self._position += step if follows else len(self._pieces[-1][1]) / self._pieces[-1][2]
        self._last = packet
        return self._position

    def heard(self):
        """The sound since forget(), at `rate`. Time for which no speech came is silent."""
        packets = self.packets
        for packet in packets[self._decoded:]:
            format_ = self.format_of(packet)
            if format_.codec:
                samples = format_.codec.decode(packet.payload)
                self._pieces.append((self._place(packet, format_), samples, format_.codec.rate))
        self._decoded = len(packets)
        placed = [(round(start * self.rate), audio.resample(samples, rate, self.rate))
                  for start, samples, rate in self._pieces]
        sound = np.zeros(max((start + len(samples) for start, samples in placed), default=0), np.int16)
        for start, samples in placed:
            sound[start:start + len(samples)] = samples
        return sound

    def amr_frames(self):
        """The CMR and the frame type of every AMR frame since forget()."""
        found = []
        for packet in self.packets:
            if isinstance(codec := self.format_of(packet).codec, codecs.Amr):
                cmr, frames = codec.unpack(packet.payload)
                found += [(cmr, kind) for kind, _ in frames]
        return found

    def events(self):
        """The telephone events since forget(): one for each timestamp."""
        found = {}
        for packet in self.packets:
            if (format_ := self.format_of(packet)).name == "TELEPHONE-EVENT":
                code, flags, duration = EVENT.unpack(packet.payload)
                found[packet.ssrc, packet.timestamp] = Event(EVENT_KEYS[code], duration / format_.clock_rate,
                                                             flags & 0x3F, bool(flags & EVENT_END))
        return list(found.values())

    def wait_for_events(self, keys):
        """Waits for these events to end. Those since forget() must be exactly these."""
        wait_until(lambda: sum(event.ended for event in self.events()) >= len(keys),
                   lambda: f"{self} to get the events {keys!r}; it has {self.events()}")
        events = self.events()
        assert "".join(event.key for event in events) == keys, f"{self} got {events}, not {keys!r}"
        return events
