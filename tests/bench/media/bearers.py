"""The two sides of each kind of call: what is sent on them, and how to listen to what comes back."""
import functools
from dataclasses import dataclass, replace

import numpy as np

from lab import audio, codecs, up

FRAME_MS = 20
TAPE_FRAMES = 1504  # 30 s; a multiple of 16, so that Nb UP's frame numbers run on where the tape loops
TIMESLOTS = 31


@dataclass(frozen=True)
class Bearer:
    """G.711 over RTP, and what the others have in common with it."""
    encoding: str = "PCMA/8000"
    payload_type: int = 8
    options: str = ""
    srtp: bool = False

    period_ms = FRAME_MS
    frame_header = 0  # the octets of a payload that are not speech
    greeting = b""
    rate = 8000

    @property
    def clock_rate(self):
        return int(self.encoding.split("/")[1])

    @property
    def formats(self):
        """As lab.mgc.sdp() takes them: the codec and telephone events, numbered as rtpengine offers them."""
        return [f"{self.payload_type} {self.encoding} {self.options}".strip(), f"97 telephone-event/{self.clock_rate}"]

    def speech(self):
        return audio.speech(TAPE_FRAMES * FRAME_MS / 1000, rate=self.rate)

    @functools.cache
    def tape(self):
        return self.encode(self.speech().reshape(TAPE_FRAMES, -1))

    def encode(self, frames):
        return [codecs.ALAW.encode(frame) for frame in frames]

    def decode(self, payloads, timeslot):
        return codecs.ALAW.decode(b"".join(payloads))


@dataclass(frozen=True)
class Timeslot(Bearer):
    """A-law in a CESoPSN span."""
    period_ms = 5

    def decode(self, payloads, timeslot):
        return codecs.ALAW.decode(b"".join(payloads)[timeslot::TIMESLOTS])


@dataclass(frozen=True)
class Amr(Bearer):
    """In one mode and with no DTX. It is octet-aligned, as osmo-mgw's Iu UP needs."""
    encoding: str = "AMR/8000"
    payload_type: int = 96
    options: str = "octet-align=1;mode-set=7"

    frame_header = 2

    @property
    def rate(self):
        return 16000 if self.encoding.startswith("AMR-WB") else 8000

    @property
    def mode(self):
        return int(self.options[-1])

    def codec(self):
        return (codecs.AmrWb if self.rate == 16000 else codecs.Amr)(octet_align=True, mode=self.mode)

    def encode(self, frames):
        return list(map(self.codec().encode, frames))

    def decode(self, payloads, timeslot):
        return np.concatenate(list(map(self.codec().decode, payloads)))


@dataclass(frozen=True)
class Nb(Amr):
    """AMR 12.2 in the support mode of Nb UP. We initialise it."""
    encoding: str = "VND.3GPP.IUFP/16000"
    payload_type: int = 97
    heeds_quality: bool = True

    frame_header = 4
    greeting = up.Control("initialisation", body=up.Initialisation(
        {rfci: up.SUBFLOWS["AMR"][frame_type] for rfci, frame_type in enumerate((7, 8, 15))}).encode()).encode()

    def encode(self, frames):
        return [up.Data(0, payload[Amr.frame_header:], number).encode()
                for number, payload in enumerate(super().encode(frames))]

    def decode(self, payloads, timeslot):
        frames, codec = list(map(up.decode, payloads)), self.codec()
        assert all(frame.rfci == 0 and (frame.quality == up.GOOD or not self.heeds_quality) for frame in frames)
        return super().decode([codec.pack([(self.mode, frame.payload)]) for frame in frames], timeslot)


@dataclass(frozen=True)
class Work:
    """A kind of call."""
    ims: Bearer
    cs: Bearer
    cancels_echo: bool = False

    @property
    def sides(self):
        return self.ims, self.cs

    @property
    def is_relay(self):
        return isinstance(self.cs, Amr)

    @property
    def transcodes(self):
        return isinstance(self.ims, Amr) and not self.is_relay

    def with_cs(self, bearer):
        return replace(self, cs=bearer)


WORKS = {
    "amr": Work(Amr(), Timeslot()),
    "amr-wb": Work(Amr("AMR-WB/16000", 96, "octet-align=1;mode-set=2"), Timeslot()),
    "relay": Work(Amr(), Nb()),
    "g711": Work(Bearer(), Timeslot()),
    "g711-echo": Work(Bearer(), Timeslot(), cancels_echo=True),
    "g711-srtp": Work(Bearer(srtp=True), Timeslot()),
}
