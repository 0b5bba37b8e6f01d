"""
What an RTP phone and a timeslot have in common: each is a party to a call, who can talk and listen.

    converse(phone, span[1])                    # each hears the other's speech
    assert_unheard(phone, span[1])              # the path is not through
    span[1].wait_for_tone(425)
    phone.play(audio.dtmf("12#")); span[1].wait_for_keys("12#")

On a loaded machine a thread may run late and leave a hole in the sound. So a talker repeats its speech, and the
listener waits for one good hearing of it.
"""
import socket
import struct
import threading
import time

from . import audio
from .process import PATIENCE, wait_until

SO_TIMESTAMP = 29


def bound_socket(host, port):
    """For port 0 it takes an even one, so that the RTCP for one station, a port above, never comes to another."""
    while True:
        end = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        end.bind((host, port))
        if port or end.getsockname()[1] % 2 == 0:
            return end
        end.close()


class Station:
    """A UDP socket, and a thread that calls tick() every `period` seconds and on_datagram() for what has come."""

    def __init__(self, address, period):
        self.socket = bound_socket(*address)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self.socket.setblocking(False)
        self.address = self.socket.getsockname()[:2]
        self.period = period
        self.lock = threading.RLock()
        self.closed = False
        self.thread = threading.Thread(target=self._run, daemon=True)

    def _run(self):
        due = time.monotonic()
        while not self.closed:
            # Ticks that are overdue follow at once, so the stream keeps its rate however late the thread runs.
            with self.lock:
                while due <= time.monotonic():
                    self.tick()
                    due += self.period
                self.drain()
            time.sleep(max(0, due - time.monotonic()))

    def drain(self):
        """Takes in all that has arrived. Times are the kernel's, on the scale of time.time()."""
        with self.lock:
            while not self.closed:
                try:
                    datagram, ancillary, _, source = self.socket.recvmsg(4096, 64)
                except BlockingIOError:
                    return
                seconds, microseconds = struct.unpack("ll", ancillary[0][2])
                self.on_datagram(datagram, source[:2], seconds + microseconds / 1e6)

    def close(self):
        self.closed = True
        self.thread.join()
        self.socket.close()


class Tape:
    """What a party has yet to send."""

    def __init__(self, content=(), repeat=False):
        self.content, self.repeat, self.position = content, repeat, 0

    @property
    def finished(self):
        return not self.repeat and self.position >= len(self.content)

    def take(self, count):
        """The next `count` items, as a list of slices. They fall short at the end."""
        parts = []
        while count and not self.finished:
            self.position %= len(self.content)
            parts.append(self.content[self.position:self.position + count])
            self.position += len(parts[-1])
            count -= len(parts[-1])
        return parts


class Party:
    """A subclass has `rate`, `tape`, play(samples, rate, repeat), heard() and forget()."""

    def hush(self):
        self.tape = Tape()

    def wait_until_played(self):
        wait_until(lambda: self.tape.finished, f"{self} to finish playing")

    def wait_to_hear(self, judge, what, timeout=PATIENCE):
        """Waits until `judge` is content with all that was heard since forget(), and returns that sound."""
        deadline = time.monotonic() + timeout
        while not judge(heard := self.heard()):
            assert time.monotonic() < deadline, (
                f"{self} did not hear {what(heard) if callable(what) else what} in {timeout:g} s; "
                f"{len(heard) / self.rate:.1f} s of sound came, at up to {audio.peak_level(heard, self.rate):.0f} dBm0")
            time.sleep(0.15)
        return heard

    def listen(self, seconds):
        """Forgets what was heard so far, and returns the next `seconds`. Sound must keep coming."""
        self.forget()
        count = round(seconds * self.rate)
        return self.wait_to_hear(lambda heard: len(heard) >= count, f"{seconds:g} s of anything")[:count]

    def wait_for_speech(self, source, rate=audio.RATE, least=audio.MATCH, timeout=PATIENCE):
        """Waits until `source` has been heard, and returns the score."""
        length = len(source) * self.rate // rate
        judged, best = 0, 0.0

        def judge(heard):
            nonlocal judged, best
            if len(heard) > max(judged, length * 0.8) and audio.peak_level(heard, self.rate) > audio.SILENT:
                recent = heard[max(0, judged - length - self.rate // 4):]
                judged, best = len(heard), max(best, audio.match(source, recent, rate, self.rate))
            return best >= least

        self.wait_to_hear(judge, lambda _: f"the speech (at best it matched {best:.2f})", timeout)
        return best

    def wait_for_tone(self, hertz, seconds=0.2):
        """Waits until a frequency, or several together, has sounded for `seconds` in all."""
        return self.wait_to_hear(lambda heard: audio.tone_seconds(heard, hertz, self.rate) >= seconds, f"{hertz} Hz")

    def wait_for_silence(self, seconds=0.3):
        """Waits until the newest `seconds` are silent. Sound must keep coming."""
        count = round(seconds * self.rate)
        self.forget()
        self.wait_to_hear(lambda heard: len(heard) >= count and
                          audio.peak_level(heard[-count:], self.rate) < audio.SILENT, "silence")

    def wait_for_keys(self, keys):
        """Waits for DTMF tones. The keys heard since forget() must be exactly these."""
        heard = self.wait_to_hear(lambda heard: len(audio.keys(heard, self.rate)) >= len(keys),
                                  lambda heard: f"the keys {keys!r}, only {audio.keys(heard, self.rate)!r},")
        assert audio.keys(heard, self.rate) == keys, f"{self} heard {audio.keys(heard, self.rate)!r}, not {keys!r}"
        return heard


def assert_heard(*paths, least=audio.MATCH):
    """Each path is (talker, listener). All talk at once, each saying something else. Returns the scores."""
    said = {talker: audio.speech(1, clip) for clip, talker in enumerate(dict.fromkeys(path[0] for path in paths))}
    for _, listener in paths:
        listener.forget()
    for talker, speech in said.items():
        talker.play(speech, repeat=True)
    scores = [listener.wait_for_speech(said[talker], least=least) for talker, listener in paths]
    for talker in said:
        talker.hush()
    return scores


def converse(one, other, least=audio.MATCH):
    """Both talk at once, and each must hear the other."""
    return assert_heard((one, other), (other, one), least=least)


def assert_unheard(talker, listener):
    """The talker speaks, and nothing like it reaches the listener, who may hear a tone or nothing at all."""
    speech = audio.speech(1, clip=15)
    listener.forget()
    talker.play(speech)
    talker.wait_until_played()
    talker.play(audio.silence(0.2))
    talker.wait_until_played()
    score = audio.match(speech, listener.heard(), heard_rate=listener.rate)
    assert score < audio.MISMATCH, f"{listener} heard {talker}: the speech matched {score:.2f}"
