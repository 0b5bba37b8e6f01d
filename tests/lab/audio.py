"""
Sound for tests: real speech, tones and keys to send, and ways to judge what was heard. None of it uses our C code.

Sound is a numpy array of 16-bit samples, at 8000 a second unless a `rate` says otherwise. Levels are in dBm0.
"""
import functools
import re
import subprocess
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import codecs

RATE = 8000
SOUNDS = Path("/usr/share/asterisk/sounds/en_US_f_Allison")

# Speech that arrived, through any of our codecs, has a match() above the first. Any other sound is below the second.
MATCH = 0.8
MISMATCH = 0.7

# Anything quieter is silence; A-law's idle pattern is -66 dBm0.
SILENT = -55

KEYPAD = {key: (row, column) for row, keys in zip((697, 770, 852, 941), ("123A", "456B", "789C", "*0#D"))
          for column, key in zip((1209, 1336, 1477, 1633), keys)}

FULL_SCALE_SINE = 3.14  # dBm0 (G.711)


def to_samples(values):
    return np.clip(np.rint(values), -32768, 32767).astype(np.int16)


def read_wav(path):
    """The samples and the rate of a 16-bit file with one channel."""
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2"), file.getframerate()


def write_wav(path, samples, rate=RATE):
    """A second dimension of `samples` is channels."""
    with wave.open(str(path), "wb") as file:
        file.setparams((1 if samples.ndim == 1 else samples.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())


def resample(samples, rate, new_rate):
    if rate == new_rate or not len(samples):
        return samples
    count = len(samples) * new_rate // rate
    return to_samples(np.fft.irfft(np.fft.rfft(samples), count) * count / len(samples))


def frames(samples, length, step=None):
    if len(samples) < length:
        return np.zeros((0, length))
    return np.lib.stride_tricks.sliding_window_view(samples.astype(float), length)[::step or length]


def level_of_power(power):
    return 10 * np.log10(np.maximum(power, 1e-4) / (32768 ** 2 / 2)) + FULL_SCALE_SINE


def level(samples):
    return float(level_of_power(np.mean(samples.astype(float) ** 2) if len(samples) else 0))


def peak_level(samples, rate=RATE):
    """The level of the loudest 20 ms."""
    return float(level_of_power(np.max(np.mean(frames(samples, rate // 50) ** 2, axis=1), initial=0)))


@functools.cache
def _reading(rate):
    """A minute of one woman's speech, with its pauses cut to 60 ms so that every part of it has much to compare."""
    blocks = frames(read_wav(SOUNDS / "demo-instruct.wav")[0], RATE // 50)
    loud = level_of_power(np.mean(blocks ** 2, axis=1)) > -35
    if rate != RATE:
        blocks = frames(codecs.G722().decode((SOUNDS / "demo-instruct.g722").read_bytes()), rate // 50)
    return to_samples(blocks[np.flatnonzero(np.convolve(loud, np.ones(4))[:len(loud)])].ravel())


def speech(seconds=1.5, clip=0, rate=RATE):
    """Real speech, narrowband or wideband. Clips 0 to 15 begin 3 s apart, so short ones have nothing in common."""
    samples = _reading(rate)[3 * clip * rate:][:round(seconds * rate)]
    assert len(samples) == round(seconds * rate), "the recording is not that long"
    return samples


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate), np.int16)


def amplitude(dbm0):
    return 32768 * 10 ** ((dbm0 - FULL_SCALE_SINE) / 20)


def noise(seconds, dbm0=-30, rate=RATE, seed=1):
    return to_samples(np.random.default_rng(seed).normal(0, amplitude(dbm0) / np.sqrt(2), round(seconds * rate)))


def tone(hertz, seconds, dbm0=-10, rate=RATE):
    """`hertz` is a frequency or several, which share the power."""
    hertz = np.atleast_1d(hertz)
    phases = 2 * np.pi * np.outer(hertz, np.arange(round(seconds * rate))) / rate
    return to_samples(np.sin(phases).sum(axis=0) * amplitude(dbm0) / np.sqrt(len(hertz)))


def dtmf(keys, on=0.1, off=0.1, dbm0=-7, rate=RATE):
    return np.concatenate([part for key in keys for part in (tone(KEYPAD[key], on, dbm0, rate), silence(off, rate))])


def _bands(samples, rate):
    """Every 10 ms, the level in dB of 20 bands from 200 to 3400 Hz, down to 40 dB below the loudest."""
    length = rate * 32 // 1000
    spectra = np.abs(np.fft.rfft(frames(samples, length, rate // 100) * np.hanning(length))) ** 2
    edges = np.rint((np.geomspace(200 + 700, 3400 + 700, 21) - 700) * length / rate).astype(int)
    powers = np.add.reduceat(spectra, edges, axis=1)[:, :-1] * np.linspace(1, 10, 20)
    return 10 * np.log10(powers + np.max(powers, initial=1) * 1e-4)


def _correlations(source, heard):
    """Of two spectrograms, each band less its mean, at every offset at which `source` lies within `heard`."""
    source = source - source.mean(axis=0)
    windows = np.lib.stride_tricks.sliding_window_view(heard, len(source), axis=0)
    sums = np.cumsum(np.vstack([np.zeros(heard.shape[1]), heard]), axis=0)
    squares = np.cumsum(np.append(0, (heard ** 2).sum(axis=1)))
    count = len(source)
    spread = squares[count:] - squares[:-count] - ((sums[count:] - sums[:-count]) ** 2).sum(axis=1) / count
    # The last term keeps a flat spectrogram, such as that of silence, from matching by its rounding errors.
    return np.einsum("obf,fb->o", windows, source) / np.sqrt((source ** 2).sum() * (spread + source.size) + 1)


@dataclass
class Alignment:
    score: float
    start: float  # seconds into what was heard


def align(source, heard, rate=RATE, heard_rate=None):
    """
    Finds `source` in `heard`, and scores it: 1 for the same sound at any level, and about 0.4 for other speech.

    The score is the correlation of the two log spectrograms (see _bands), averaged over the source's half seconds.
    Each of those may lie up to 60 ms from where the whole fits best, since a jitter buffer stretches time.
    """
    piece, slack = 50, 6
    wanted, got = _bands(source, rate), _bands(heard, heard_rate or rate)
    if not len(got):
        return Alignment(0.0, 0.0)
    margin = len(wanted) // 2 + slack
    got = np.pad(got, ((margin, margin), (0, 0)), constant_values=got.min())
    parts = np.array_split(wanted, max(1, round(len(wanted) / piece)))
    starts = np.cumsum([0] + [len(part) for part in parts])
    scores = np.array([_correlations(part, got)[start:][:len(got) - len(wanted) + 1]
                       for part, start in zip(parts, starts)])
    totals = np.lib.stride_tricks.sliding_window_view(scores, 2 * slack + 1, axis=1).max(axis=2).mean(axis=0)
    best = int(totals.argmax())
    start = best + int(scores[0, best:best + 2 * slack + 1].argmax())
    return Alignment(float(totals[best]), (start - margin) / 100)


def match(source, heard, rate=RATE, heard_rate=None):
    """How well `heard` holds `source`, wherever in it. Compare with MATCH; see align()."""
    return align(source, heard, rate, heard_rate).score


@dataclass
class Burst:
    hertz: tuple  # rising
    start: float
    seconds: float
    level: float

    def has(self, *hertz, tolerance=8):
        return len(hertz) == len(self.hertz) and np.allclose(sorted(hertz), self.hertz, atol=tolerance)


def frequencies(samples, rate=RATE):
    """The peaks of the spectrum that are within 12 dB of the highest, in Hz."""
    size = max(rate, len(samples))
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))
    inner = spectrum[1:-1]
    peaks = np.flatnonzero((inner > spectrum[:-2]) & (inner >= spectrum[2:]) & (inner > spectrum.max() / 4)) + 1
    return tuple(round(peak * rate / size) for peak in peaks)


def bursts(samples, rate=RATE, above=-40):
    """The stretches of sound between silences of 15 ms or more, timed to 1 ms."""
    step = rate // 1000
    loud = np.flatnonzero(level_of_power(np.mean(frames(samples, step) ** 2, axis=1)) > above)
    found = []
    for run in np.split(loud, np.flatnonzero(np.diff(loud) > 15) + 1) if len(loud) else []:
        part = samples[run[0] * step:(run[-1] + 1) * step]
        found.append(Burst(frequencies(part, rate), run[0] / 1000, len(part) / rate, level(part)))
    return found


def tone_seconds(samples, hertz, rate=RATE):
    """For how long, in all, the sound is nearly nothing but `hertz`: a frequency, or several together."""
    length = rate // 20
    blocks = frames(samples, length, rate // 100) * np.hanning(length)
    spectra = np.abs(np.fft.rfft(blocks)) ** 2
    near = np.abs(np.fft.rfftfreq(length, 1 / rate) - np.atleast_1d(hertz)[:, None]) <= 30
    total = spectra.sum(axis=1)
    pure = spectra @ near.any(axis=0) > 0.9 * total
    each = (spectra @ near.T > 0.15 * total[:, None]).all(axis=1)
    hits = np.flatnonzero(pure & each & (level_of_power(np.mean(blocks ** 2, axis=1)) > -45))
    # A vowel can be as pure, but not for as long.
    return sum(len(run) for run in np.split(hits, np.flatnonzero(np.diff(hits) > 1) + 1) if len(run) >= 8) / 100


def keys(samples, rate=RATE):
    """The DTMF keys in the sound, as a string. A tone must last 30 ms, and a gap of 25 ms parts two presses."""
    length, step = rate // 50, rate // 200
    blocks = frames(samples, length, step)
    hertz = sorted({frequency for pair in KEYPAD.values() for frequency in pair})
    powers = np.abs(blocks @ np.exp(-2j * np.pi * np.outer(np.arange(length), hertz) / rate)) ** 2 * 2 / length ** 2
    low, high, total = powers[:, :4].max(axis=1), powers[:, 4:].max(axis=1), np.mean(blocks ** 2, axis=1)
    valid = (low + high > 0.8 * total) & (np.minimum(low, high) > 0.1 * total) & (level_of_power(total) > -40)
    codes = powers[:, :4].argmax(axis=1) * 4 + powers[:, 4:].argmax(axis=1)
    hits = np.flatnonzero(valid)
    runs = np.split(hits, np.flatnonzero((np.diff(hits) > 8) | (np.diff(codes[hits]) != 0)) + 1)
    return "".join(list(KEYPAD)[codes[run[0]]] for run in runs if len(run) >= 4)


def multimon_keys(samples, rate=RATE):
    """The DTMF keys as multimon-ng, an independent decoder, reads them."""
    padded = np.concatenate([samples, silence(0.2, rate)])
    run = subprocess.run(["multimon-ng", "-q", "-a", "DTMF", "-t", "raw", "-"], check=True, capture_output=True,
                         input=resample(padded, rate, 22050).astype("<i2").tobytes())
    return "".join(re.findall(r"DTMF: (.)", run.stdout.decode()))
