"""baresip, a phone that we did not write, calls cssim's echo number and must hear its own speech."""
import socket

import numpy as np
import pytest

from lab import audio
from lab.process import wait_until
from lab.sip_breakout import start_with_cssim

ECHO = 100
WAV_HEADER = 44

# baresip sends RTP from an unbound socket, and so from this address whatever it names in SDP.
HOST = "127.0.0.1"

CONFIG = """
sip_listen {address}
net_interface {host}
audio_source aufile,{folder}/speech.wav
audio_player aubridge,nowhere
audio_alert aubridge,nowhere
snd_path {folder}
module_path /usr/lib/baresip/modules
""" + "".join(f"module {name}.so\n" for name in ("amr", "g711", "srtp", "aufile", "aubridge", "sndfile")) + """
module_tmp account.so
module_app menu.so
"""


def free_address():
    with socket.create_server((HOST, 0)) as probe:
        return f"{HOST}:{probe.getsockname()[1]}"


@pytest.mark.parametrize("codec, rate, encryption, srtp", [
    ("AMR", 8000, "", "off"),
    ("AMR-WB", 16000, "", "off"),
    ("AMR", 8000, ";mediaenc=srtp-mand", "required"),
    ("PCMA", 8000, ";mediaenc=srtp", "optional"),
], ids=["AMR", "AMR-WB", "required SRTP", "optional SRTP"])
def test_baresip_hears_its_own_speech(lab, codec, rate, encryption, srtp):
    address, speech = free_address(), audio.speech(1, rate=rate)
    start_with_cssim(lab, {"peer ims": {"address": address, "srtp": srtp}})
    audio.write_wav(lab.folder / "speech.wav", np.tile(speech, 30), rate)
    (lab.folder / "config").write_text(CONFIG.format(address=address, host=HOST, folder=lab.folder))
    (lab.folder / "accounts").write_text(f"<sip:1@{address}>;regint=0;audio_codecs={codec}/{rate}{encryption}\n")
    baresip = lab.spawn("baresip", ["baresip", "-4", "-f", lab.folder, "-e", f"/dial sip:{ECHO}@{lab.host('mgcf')}"])

    def hears_itself():
        decoded = b"".join(path.read_bytes()[WAV_HEADER:] for path in lab.folder.glob("dump-*-dec.wav"))
        heard = np.frombuffer(decoded, "<i2", len(decoded) // 2)[-3 * rate:]
        return len(heard) > len(speech) and audio.match(speech, heard, rate) >= audio.MATCH

    wait_until(hears_itself, lambda: f"baresip to hear its echo:\n{baresip.log[-2000:]}")
    baresip.stop()
    assert ("SRTP is Enabled" in baresip.log) == bool(encryption)
