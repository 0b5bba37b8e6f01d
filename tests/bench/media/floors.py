"""The least that the work could cost: the codecs alone, and a relay that only copies."""
import subprocess

import numpy as np

from ..harness import tool
from .gateway import Gateway, Refusal

FIRST_PORT = 20000


def codec_us(bearer):
    """To encode and to decode one frame of the load's own speech, with the codecs as immgw has them."""
    return float(subprocess.run([tool("codec_floor"), str(bearer.rate), str(bearer.mode)], check=True,
                                input=np.asarray(bearer.speech(), np.int16).tobytes(), stdout=subprocess.PIPE).stdout)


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
