"""
Speech codecs and their RTP payloads, for the laboratory. G.711 is worked out here; the rest call the codec libraries.

Each codec has encode(samples) -> payload and decode(payload) -> samples, and keeps the state of one stream each way.
"""
import ctypes
import functools
import weakref

import numpy as np


@functools.cache
def _function(library, name, result=None):
    function = getattr(ctypes.CDLL(library), name)
    function.restype = result
    return function


def _state(owner, library, create, destroy, *arguments):
    state = ctypes.c_void_p(_function(library, create, ctypes.c_void_p)(*arguments))
    weakref.finalize(owner, _function(library, destroy), state).atexit = False
    return state


def _pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


class G711:
    rate = 8000

    def __init__(self, levels):
        self.levels = levels.astype(np.int16)
        # Of mu-law's two zeros, the positive one is sent.
        rising = np.lexsort((np.arange(256), levels))
        thresholds = (levels[rising][1:] + levels[rising][:-1]) / 2
        self.octets = rising[np.searchsorted(thresholds, np.arange(-32768, 32768), "right")].astype(np.uint8)

    def encode(self, samples):
        return self.octets[samples.astype(np.int32) + 32768].tobytes()

    def decode(self, payload):
        return self.levels[np.frombuffer(payload, np.uint8)]


def _a_law_levels():
    code = np.arange(256) ^ 0x55
    segment, step = code >> 4 & 7, code & 15
    magnitude = np.where(segment == 0, step * 16 + 8, (step * 16 + 264) << np.maximum(segment - 1, 0))
    return np.where(code & 0x80, magnitude, -magnitude)


def _mu_law_levels():
    code = np.arange(256) ^ 0xFF
    magnitude = (((code & 15) * 8 + 132) << (code >> 4 & 7)) - 132
    return np.where(code & 0x80, -magnitude, magnitude)


ALAW = G711(_a_law_levels())
ULAW = G711(_mu_law_levels())


class G722:
    rate = 16000
    library = "libspandsp.so.2"

    def __init__(self):
        self.encoder = _state(self, self.library, "g722_encode_init", "g722_encode_free", None, 64000, 0)
        self.decoder = _state(self, self.library, "g722_decode_init", "g722_decode_free", None, 64000, 0)

    def encode(self, samples):
        samples, payload = np.array(samples, np.int16), np.zeros(len(samples) // 2, np.uint8)
        _function(self.library, "g722_encode")(self.encoder, _pointer(payload), _pointer(samples), len(samples))
        return payload.tobytes()

    def decode(self, payload):
        samples = np.zeros(2 * len(payload), np.int16)
        _function(self.library, "g722_decode")(self.decoder, _pointer(samples), payload, len(payload))
        return samples


class Amr:
    """RFC 4867, in either framing. `mode` and `cmr` say what is sent, and may be changed at any time."""
    rate = 8000
    frame_bits = {0: 95, 1: 103, 2: 118, 3: 134, 4: 148, 5: 159, 6: 204, 7: 244, 8: 39, 15: 0}
    sid = 8
    no_data = no_request = 15
    library = "libopencore-amrnb.so.0"

    def __init__(self, octet_align=False, mode=None, dtx=False):
        self.octet_align, self.dtx = octet_align, dtx
        self.mode = self.sid - 1 if mode is None else mode
        self.cmr = self.no_request
        self.open()

    def open(self):
        self.encoder = _state(self, self.library, "Encoder_Interface_init", "Encoder_Interface_exit", self.dtx)
        self.decoder = _state(self, self.library, "Decoder_Interface_init", "Decoder_Interface_exit")

    def encode_frame(self, samples, stored):
        _function(self.library, "Encoder_Interface_Encode")(self.encoder, self.mode, samples, stored, 0)

    def decode_frame(self, stored, samples):
        _function(self.library, "Decoder_Interface_Decode")(self.decoder, stored, samples, 0)

    def aligned(self, bits):
        return bits + "0" * (-len(bits) % 8) if self.octet_align else bits

    def pack(self, frames):
        """A payload of (frame type, data) pairs."""
        fields = [f"{self.cmr:04b}"]
        fields += [f"{index < len(frames) - 1:b}{kind:04b}1" for index, (kind, _) in enumerate(frames)]
        fields += [_bits(data)[:self.frame_bits[kind]] for kind, data in frames]
        return _octets("".join(map(self.aligned, fields)))

    def unpack(self, payload):
        """The CMR and the (frame type, data) pairs of a payload, whose length must be exactly right."""
        bits, position = _bits(payload), 0

        def take(count):
            nonlocal position
            field = bits[position:position + count]
            assert len(field) == count, f"the AMR payload {payload.hex()} is too short"
            position += len(self.aligned(field))
            return field

        cmr, entries = int(take(4), 2), [take(6)]
        while entries[-1][0] == "1":
            entries.append(take(6))
        frames = [(kind, _octets(take(self.frame_bits[kind]))) for kind in (int(entry[1:5], 2) for entry in entries)]
        assert len(bits) - position < 8, f"the AMR payload {payload.hex()} is too long"
        return cmr, frames

    def encode(self, samples):
        """The payload is empty if DTX leaves nothing to send."""
        frames = []
        for block in np.array(samples, np.int16).reshape(-1, self.rate // 50):
            stored = ctypes.create_string_buffer(64)
            self.encode_frame(_pointer(block), stored)
            frames.append((stored.raw[0] >> 3 & 15, stored.raw[1:]))
        return self.pack(frames) if any(kind != self.no_data for kind, _ in frames) else b""

    def decode(self, payload):
        frames = self.unpack(payload)[1]
        blocks = np.zeros((len(frames), self.rate // 50), np.int16)
        for (kind, data), block in zip(frames, blocks):
            self.decode_frame(bytes([kind << 3 | 4]) + data.ljust(64, b"\0"), _pointer(block))
        return blocks.ravel()


class AmrWb(Amr):
    rate = 16000
    frame_bits = {0: 132, 1: 177, 2: 253, 3: 285, 4: 317, 5: 365, 6: 397, 7: 461, 8: 477, 9: 40, 14: 0, 15: 0}
    sid = 9
    library, encoder_library = "libopencore-amrwb.so.0", "libvo-amrwbenc.so.0"

    def open(self):
        self.encoder = _state(self, self.encoder_library, "E_IF_init", "E_IF_exit")
        self.decoder = _state(self, self.library, "D_IF_init", "D_IF_exit")

    def encode_frame(self, samples, stored):
        _function(self.encoder_library, "E_IF_encode")(self.encoder, self.mode, samples, stored, self.dtx)

    def decode_frame(self, stored, samples):
        _function(self.library, "D_IF_decode")(self.decoder, stored, samples, 0)


def _bits(octets):
    return f"{int.from_bytes(octets, 'big'):0{8 * len(octets)}b}" if octets else ""


def _octets(bits):
    bits += "0" * (-len(bits) % 8)
    return int(bits or "0", 2).to_bytes(len(bits) // 8, "big")
