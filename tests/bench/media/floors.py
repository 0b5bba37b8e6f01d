"""The least that the work could cost: the codec libraries alone, and a relay that only copies."""
import ctypes
import time

import numpy as np

from ..harness import tool
from .gateway import Gateway, Refusal

FIRST_PORT = 20000


def codec_us(bearer):
    """To encode and to decode one frame of the load's own speech. The calls from Python add about 1 us."""
    frames = np.array(bearer.speech()).reshape(len(bearer.tape()), -1)
    pointers = [ctypes.c_void_p(frame.ctypes.data) for frame in frames]
    stored, decoded = ctypes.create_string_buffer(64), ctypes.create_string_buffer(frames[0].nbytes)
    codec, started = bearer.codec(), time.thread_time()
    for pointer in pointers:
        codec.encode_frame(pointer, stored)
        codec.decode_frame(stored, decoded)
    return (time.thread_time() - started) / len(pointers) * 1e6


class MinimalRelay(Gateway):
    name = "the minimal relay"

    def adapt(self, work):
        return work.with_cs(work.ims)

    def start(self, lab, load):
        streams = [stream for call in zip(load.ims.streams, load.cs.streams) for stream in call]
        for port, stream in enumerate(streams, start=FIRST_PORT):
            stream.gateway = lab.host("immgw"), port
        path = lab.folder / "sockets"
        path.write_text("".join("%s %d %s %d\n" % (*stream.gateway, *stream.address) for stream in streams))
        with open(path) as sockets:
            self.process = lab.spawn("minimal_relay", [tool("minimal_relay")], stdin=sockets)
        if (said := self.process.wait_for_log("ready|io_uring is not available.*")[0]) != "ready":
            raise Refusal(said)

    def connect(self, load):
        pass
