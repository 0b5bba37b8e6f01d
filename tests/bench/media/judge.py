"""Whether a load was carried, from what came out of the gateway."""
from dataclasses import dataclass

import numpy as np

from lab import audio

from .bearers import FRAME_MS, TIMESLOTS

LOST_MAX = 0.0001
LATE_MAX = 0.01
LATE_US = 10_000
RETIMED_US_MAX = 50_000


@dataclass
class Flow:
    """Of the packets that were due in the window, in one direction."""
    lost: float  # shares
    late: float
    p99_ms: float  # lateness
    offset_ms: float  # the median of each stream's schedule; for a relay, from the start of the sender's period


def judge_flow(arrivals, streams, period_ms, window, may_retime=False):
    """
    `streams` is a range of stream numbers, and `window` a range of milliseconds. A stream's packets are due one period
    apart, on the earliest schedule that any of them kept in the window. So a constant delay is not lateness, but
    falling behind is.

    With `may_retime`, a packet is due a period after the one before, as long as the stream falls no more than 50 ms
    behind in all.
    """
    period, start, end = period_ms * 1000, window.start * 1000, window.stop * 1000
    arrivals = arrivals[(arrivals["stream"] >= streams.start) & (arrivals["stream"] < streams.stop)]
    stream, position, time = (arrivals[name].astype(np.int64) for name in ("stream", "position", "time_us"))
    stream -= streams.start
    offset = time - position * period

    never = 1 << 40
    schedule = np.full(len(streams), never)
    inside = (time >= start) & (time < end)
    np.minimum.at(schedule, stream[inside], offset[inside])
    due = schedule[stream] + position * period
    counted = np.flatnonzero((due >= start) & (due < end))
    periods = len(window) // period_ms
    _, firsts = np.unique(stream[counted] * periods + (due[counted] - start) // period, return_index=True)
    counted = counted[firsts]  # without duplicates, and by stream and position
    lateness = (time - due)[counted]
    if may_retime and len(lateness):
        steps = np.diff(lateness, prepend=0) * (np.diff(stream[counted], prepend=-1) == 0)
        lateness = np.where(lateness > RETIMED_US_MAX, lateness, np.clip(steps, 0, lateness))
    if not len(lateness):
        return Flow(1.0, 0.0, 0.0, 0.0)
    expected = len(streams) * periods
    return Flow(1 - len(lateness) / expected, np.count_nonzero(lateness > LATE_US) / expected,
                np.percentile(lateness, 99) / 1000, np.median(schedule[schedule < never]) / 1000)


def judge_speech(talker, listener, call, samples, window):
    """How well the listener heard what the talker said in the window, as audio.match() scores it."""
    delay_max_ms, longest_ms = 300, 3000
    end_ms = min(window.stop, window.start + longest_ms)
    payloads = [payload for time_us, payload in samples.get(listener.stream_of(call).number, [])
                if window.start <= time_us / 1000 < end_ms]
    if not payloads:
        return 0.0
    try:
        heard = listener.bearer.decode(payloads, call % TIMESLOTS)
    except AssertionError:
        return 0.0
    rate = talker.bearer.rate
    first_ms = talker.tape_start(call) * FRAME_MS + window.start
    said = talker.bearer.speech().take(range(first_ms * rate // 1000, (first_ms + end_ms - window.start - delay_max_ms)
                                             * rate // 1000), mode="wrap")
    return audio.match(said, heard, rate, listener.bearer.rate)


@dataclass
class Verdict:
    lost: float
    late: float
    p99_ms: float  # in the worse direction
    speech: float  # the worst sampled direction's
    delay_ms: float | None  # through a relay

    @property
    def faults(self):
        return [text for is_fault, text in (
            (self.lost > LOST_MAX, f"{self.lost:.2%} lost"),
            (self.late > LATE_MAX, f"{self.late:.1%} late"),
            (self.speech < audio.MATCH, f"speech match {self.speech:.2f}")) if is_fault]


def judge(load, notes, window, concealed=(0, 0), may_retime=False):
    """
    The two directions weigh the same. `concealed` is how many packets of a call the gateway says that it got too late,
    and never got: one that sends by its own clock fills those in, and its output would not show them.
    """
    sides = [side for side in load.sides if side.streams]
    flows = [judge_flow(notes.arrivals, range(side.streams[0].number, side.streams[-1].number + 1),
                        side.bearer.period_ms, window, may_retime) for side in sides]
    packets = max(1, 2 * load.calls * len(window) // FRAME_MS)
    hidden_late, hidden_lost = (count / packets for count in concealed)
    speech = min((judge_speech(talker, listener, call, notes.samples, window) for call in load.sampled
                  for talker, listener in (load.sides, load.sides[::-1])), default=1.0)
    delay_ms = None
    if load.work.is_relay:
        phase = np.mean([stream.first_ms % FRAME_MS for side in sides for stream in side.streams])
        delay_ms = float(np.mean([flow.offset_ms for flow in flows]) - phase)
    return Verdict(float(np.mean([flow.lost for flow in flows]) + hidden_lost),
                   float(np.mean([flow.late for flow in flows]) + hidden_late),
                   float(max(flow.p99_ms for flow in flows)), speech, delay_ms)
