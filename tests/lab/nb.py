"""
The far end of an Nb or Iu bearer: another media gateway, or an RNC. It is a Party (see party.py).

    far = NbEnd(lab, "AMR", modes=(0, 2, 4, 7))         # or "AMR-WB", "PCMA", "PCMU", "CLEARMODE"
    far.connect(gateway_address, payload_type=97)       # give the gateway far.address
    far.initialise()                                    # or let the gateway do that: it is acknowledged
    far.wait_until_initialised()                        # it sends speech, or silence, from now on
    converse(far, phone)
    far.limit_rate(2); far.wait_for_control("rate control", "ack")

It acknowledges each procedure and obeys rate control, unless `answers` says otherwise.
"""
import itertools
import random

import numpy as np

from . import audio, codecs, up
from .party import Party, Station, Tape
from .process import wait_until
from .rtp import Packet

CLOCK_RATE = 16000
INITIALISATION_REPEAT = 1.0  # seconds
VERSION_UNSUPPORTED = 49


class NbEnd(Station, Party):
    """
    `rfcis` numbers the modes from the highest down, then SID and no data; without it they count from 0.
    These may be set at any time:
        sending     False sends no data frames, while time goes on
        answers     {procedure: None to ignore its requests, or the cause with which to refuse them}
        impair      a function from each up.Data to be sent to the list of frames, or bytes, sent in its place
    """

    def __init__(self, lab, codec="AMR", modes=None, rfcis=None, versions=(1, 2), pdu_type=up.DATA, ptime=None,
                 transparent=False, dtx=False, host=None, port=0):
        super().__init__((host or lab.host("exchange"), port), (ptime or (20 if codec in up.SUBFLOWS else 5)) / 1000)
        self.versions, self.pdu_type, self.transparent, self.dtx = versions, pdu_type, transparent, dtx
        self.remote = self.payload_type = None
        self.sending, self.answers, self.impair = True, {}, lambda frame: [frame]
        self.ssrc, self.sequence, self.ticks = random.getrandbits(32), random.getrandbits(16), 0
        self.tape = Tape()
        self.use(codec, modes, rfcis)

        self.rfcis = {}  # in force: {RFCI: subflow sizes}
        self.version = None
        self.barred = set()
        self.initialisations = []  # each whole one that came, as an up.Initialisation
        self.controls = []  # each up.Control that came and that no wait_for_control() has taken
        self.traffic = []  # (whether it was sent, datagram), for a capture
        self._numbers, self._unacknowledged, self._repeat_tick, self._chain = itertools.count(), [], 0, {}
        self.forget()
        self.thread.start()
        lab.own(self)

    def __str__(self):
        return f"the Nb end at {self.address[0]}:{self.address[1]}"

    def use(self, codec, modes=None, rfcis=None):
        """Changes the codec. An initialisation, from either end, must follow."""
        with self.lock:
            self.subflows = up.SUBFLOWS.get(codec)
            if self.subflows:
                self.codec = (codecs.Amr if codec == "AMR" else codecs.AmrWb)(octet_align=True, dtx=self.dtx)
                types = [*sorted(modes or range(self.codec.sid), reverse=True), self.codec.sid, self.codec.no_data]
                sizes = [self.subflows[kind] for kind in types]
            else:
                self.codec = codecs.ULAW if codec == "PCMU" else codecs.ALAW
                sizes = [(round(64000 * self.period),)]
            self.offer = dict(zip(rfcis or itertools.count(), sizes))
            self.rate = self.codec.rate

    def connect(self, remote, payload_type=97):
        self.remote, self.payload_type = tuple(remote), payload_type
        return self

    def send(self, frame):
        """Sends an up.Data, an up.Control, or any bytes."""
        with self.lock:
            self.sequence += 1
            datagram = Packet(self.payload_type, self.sequence, round(self.ticks * self.period * CLOCK_RATE), self.ssrc,
                              frame if isinstance(frame, bytes) else frame.encode()).encode()
            self.traffic.append((True, datagram))
            self.socket.sendto(datagram, self.remote)

    def request(self, procedure, body):
        self.send(up.Control(procedure, "request", body, next(self._numbers), self.version or min(self.versions)))

    def initialise(self, frames=1):
        """Sends the initialisation as a chain of so many frames, and repeats each until it is answered."""
        items = list(self.offer.items())
        size = -(-len(items) // frames)
        bodies = [up.Initialisation(dict(items[start:start + size]), self.versions, self.pdu_type,
                                    start + size < len(items)).encode() for start in range(0, len(items), size)]
        with self.lock:
            self.rfcis, self._repeat_tick = {}, 0
            self._unacknowledged = [up.Control("initialisation", "request", body, next(self._numbers) % 4,
                                               min(self.versions)) for body in bodies]
        return self

    def wait_until_initialised(self):
        wait_until(lambda: self.rfcis, lambda: f"{self} to be initialised; it has {self.controls}")
        return self

    def wait_for_control(self, procedure, kind="request"):
        """Takes the oldest such frame."""
        frame = wait_until(lambda: next((frame for frame in self.controls
                                         if (frame.procedure, frame.kind) == (procedure, kind)), None),
                           lambda: f"{self} to get a {procedure} {kind}; it has {self.controls}")
        self.controls.remove(frame)
        return frame

    def frame_type(self, rfci):
        """The AMR frame type that an RFCI stands for."""
        return {sum(sizes): kind for kind, sizes in self.subflows.items()}[sum(self.rfcis[rfci])]

    def limit_rate(self, mode):
        """Asks for no higher mode than this."""
        barred = {rfci for rfci in self.rfcis if mode < self.frame_type(rfci) < self.codec.sid}
        self.request("rate control", up.rate_control_body(max(self.rfcis) + 1, barred))

    def play(self, samples, rate=audio.RATE, repeat=False):
        self.tape = Tape(audio.resample(samples, rate, self.rate), repeat)

    def _encode(self, samples):
        """The RFCI and the payload. There is no RFCI if there is nothing to send."""
        if not self.subflows:
            return next(iter(self.rfcis), 0), self.codec.encode(samples)
        rfcis = {self.frame_type(rfci): rfci for rfci in self.rfcis if rfci not in self.barred}
        self.codec.mode = max(kind for kind in rfcis if kind < self.codec.sid)
        if not (payload := self.codec.encode(samples)):
            return None, b""
        kind, data = self.codec.unpack(payload)[1][0]
        self.said.append((kind, data))
        return rfcis.get(kind), data

    def _fits_codec(self):
        return not self.subflows or {sum(sizes) for sizes in self.rfcis.values()} <= set(self.codec.frame_bits.values())

    def tick(self):
        self.ticks += 1
        if not self.remote:
            return
        if self._unacknowledged and self.ticks >= self._repeat_tick:
            self._repeat_tick = self.ticks + INITIALISATION_REPEAT / self.period
            self.send(self._unacknowledged[0])
        if not self.sending or not (self.transparent or self.rfcis and self._fits_codec()):
            return
        count = round(self.period * self.rate)
        rfci, payload = self._encode(np.concatenate([*self.tape.take(count), np.zeros(count, np.int16)])[:count])
        if self.transparent:
            self.send(payload)
        elif rfci is not None:
            for frame in self.impair(up.Data(rfci, payload, self.ticks % 16, pdu_type=self.pdu_type)):
                self.send(frame)

    def _answer(self, request, kind="ack", body=b"", version=None):
        self.send(up.Control(request.procedure, kind, body, request.number, version or request.version))

    def _take_initialisation(self, request):
        part = up.Initialisation.decode(request.body)
        if not (common := set(part.versions) & set(self.versions)):
            return self._answer(request, "nack", bytes([VERSION_UNSUPPORTED << 2]))
        self._chain.update(part.rfcis)
        self._answer(request, version=max(common))
        if not part.chained:
            part.rfcis, self._chain = self._chain, {}
            self.initialisations.append(part)
            self.rfcis, self.version, self.pdu_type, self.barred = part.rfcis, max(common), part.pdu_type, set()

    def _take_request(self, request):
        if request.procedure in self.answers:
            if (cause := self.answers[request.procedure]) is not None:
                self._answer(request, "nack", bytes([cause << 2]))
        elif request.procedure == "initialisation":
            self._take_initialisation(request)
        elif request.procedure == "rate control":
            self.barred = request.barred
            if request.version > 1:
                self._answer(request, body=up.rate_control_body(request.body[0] & 0x3F, ()))
        elif request.procedure == "time alignment":
            self._answer(request)

    def _take_answer(self, answer):
        awaited = [(request.procedure, request.number) for request in self._unacknowledged[:1]]
        if (answer.procedure, answer.number) not in awaited:
            return
        self._unacknowledged, self._repeat_tick = self._unacknowledged[1:] if answer.kind == "ack" else [], 0
        if answer.kind == "ack" and not self._unacknowledged:
            self.rfcis, self.version, self.barred = dict(self.offer), answer.version, set()

    def on_datagram(self, datagram, source, arrival):
        self.traffic.append((False, datagram))
        packet = Packet.decode(datagram, source, arrival)
        if not self.remote:
            self.connect(source, packet.payload_type)
        try:
            frame = up.Data(0, packet.payload) if self.transparent else up.decode(packet.payload)
        except (AssertionError, IndexError) as fault:
            # It is raised in the test's own thread, when that next listens.
            self._received.append((packet, fault, None))
            return
        if isinstance(frame, up.Data):
            known = self.subflows and frame.rfci in self.rfcis and self._fits_codec()
            self._received.append((packet, frame, self.frame_type(frame.rfci) if known else None))
            return
        (self._take_request if frame.kind == "request" else self._take_answer)(frame)
        self.controls.append(frame)

    def forget(self):
        """Forgets the data frames, both received and `said`."""
        with self.lock:
            self._received = []
            self.drain()
            self._received, self.said = [], []  # the latter has the (frame type, data) of each AMR frame made
        self._sound, self._decoded, self._origin = np.zeros(0, np.int16), 0, None

    def _data(self):
        self.drain()
        received = list(self._received)
        faults = [frame for _, frame, _ in received if isinstance(frame, Exception)]
        assert not faults, f"{self} got a malformed frame: {faults[0]}"
        return received

    @property
    def frames(self):
        """Each up.Data since forget()."""
        return [frame for _, frame, _ in self._data()]

    def amr_frames(self):
        """The (frame type, data) of each AMR frame since forget(), to compare with another end's `said`."""
        return [(kind, frame.payload) for _, frame, kind in self._data()]

    def heard(self):
        """The sound since forget(), placed by RTP timestamp. Time for which no good frame came is silent."""
        for packet, frame, kind in self._data()[self._decoded:]:
            self._decoded += 1
            if frame.quality != up.GOOD or self.subflows and kind is None:
                continue
            samples = self.codec.decode(self.codec.pack([(kind, frame.payload)]) if self.subflows else frame.payload)
            self._origin = packet.timestamp if self._origin is None else self._origin
            start = (packet.timestamp - self._origin) % 2 ** 32 * self.rate // CLOCK_RATE
            if start < len(self._sound) + 30 * self.rate:
                self._sound = np.pad(self._sound, (0, max(0, start + len(samples) - len(self._sound))))
                self._sound[start:start + len(samples)] = samples
        return self._sound
