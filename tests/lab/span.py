"""
The far end of a CESoPSN span (RFC 5086), as an E1-to-Ethernet converter would be.

    span = Span(lab)                            # span 1 of the lab's default configuration; it sends from now on
    span[5].play(audio.speech())                # a timeslot is a Party: see party.py
    span[5].wait_for_tone(425)
    span.alarm = True                           # the L bit; also remote_alarm, stop() and resume()
"""
import struct

import numpy as np

from . import audio, codecs
from .party import Party, Station, Tape

L_BIT, R_BIT = 0x08, 0x04
CONTROL_WORD = struct.Struct("!BBH")
SHORT_PACKET = 64  # below this, the control word gives the length (§4.2)


class Timeslot(Party):
    rate = audio.RATE

    def __init__(self, span, number, column):
        self.span, self.number, self.column = span, number, column
        self.tape = Tape()
        self.looped = False  # returns what it receives, as for a continuity check
        self.forgotten = 0

    def __str__(self):
        return f"timeslot {self.number}"

    def play(self, samples, rate=audio.RATE, repeat=False):
        self.play_octets(self.span.law.encode(audio.resample(samples, rate, self.rate)), repeat)

    def play_octets(self, octets, repeat=False):
        self.tape = Tape(octets, repeat)

    def heard_octets(self):
        self.span.drain()
        return b"".join(self.span.payloads[self.forgotten:])[self.column::len(self.span.timeslots)]

    def heard(self):
        return self.span.law.decode(self.heard_octets())

    def forget(self):
        self.span.drain()
        self.forgotten = len(self.span.payloads)


class Span(Station):
    """Span `number` is at port 5000 + number of the exchange, and sends to port 4000 + number of the gateway."""

    def __init__(self, lab, number=1, timeslots=range(1, 32), law="alaw", packet_ms=5, local=None, remote=None):
        super().__init__(local or (lab.host("exchange"), 5000 + number), packet_ms / 1000)
        self.remote = remote or (lab.host("immgw"), 4000 + number)
        self.law = {"alaw": codecs.ALAW, "ulaw": codecs.ULAW}[law]
        self.timeslots = {slot: Timeslot(self, slot, column) for column, slot in enumerate(timeslots)}
        self.frames = 8 * packet_ms
        self.idle = self.law.encode(np.zeros(self.frames * len(self.timeslots), np.int16))
        self.sequence = 0xFF00  # so that every longer test wraps it
        self.sending = True
        self.alarm = self.remote_alarm = False

        self.payloads = []  # as they came; idle for a packet with the L bit
        self.arrivals = []  # the time of each
        self.flags = 0  # the first octet of the newest control word
        self.malformed = 0
        self.returned = 0  # payloads that looped timeslots have sent back
        self.thread.start()
        lab.own(self)

    def __getitem__(self, number):
        return self.timeslots[number]

    def stop(self):
        """Sends nothing, though sequence numbers go on counting."""
        self.sending = False

    def resume(self):
        self.sending = True

    @property
    def gateway_signals_loss(self):
        """Whether the gateway's newest packet had the R bit."""
        self.drain()
        return bool(self.flags & R_BIT)

    def _next_to_return(self):
        # A few packets of slack keep the loop whole while the gateway runs late.
        self.returned = max(self.returned, len(self.payloads) - 20)
        if self.returned == len(self.payloads):
            return self.idle
        self.returned += 1
        return self.payloads[self.returned - 1]

    def tick(self):
        payload, width, received = bytearray(self.idle), len(self.timeslots), self._next_to_return()
        for slot in self.timeslots.values():
            if slot.looped:
                payload[slot.column::width] = received[slot.column::width]
            elif slot.tape.content:
                octets = b"".join(slot.tape.take(self.frames))
                payload[slot.column:len(octets) * width:width] = octets
        self.sequence = (self.sequence + 1) & 0xFFFF
        size = CONTROL_WORD.size + len(payload)
        word = CONTROL_WORD.pack(L_BIT * self.alarm | R_BIT * self.remote_alarm, size * (size < SHORT_PACKET),
                                 self.sequence)
        if self.sending:
            self.socket.sendto(word + payload, self.remote)

    def on_datagram(self, datagram, source, arrival):
        payload = datagram[CONTROL_WORD.size:]
        if datagram and datagram[0] & L_BIT:
            payload = self.idle
        if len(payload) != len(self.idle):
            self.malformed += 1
            return
        self.flags = datagram[0]
        self.payloads.append(payload)
        self.arrivals.append(arrival)
