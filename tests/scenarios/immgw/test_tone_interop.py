"""Programs that we did not write read the gateway's tones and its T.38."""
import binascii
import socket

import numpy as np

from lab import audio
from lab.capture import Pcap
from lab.mgc import AMR, EVENTS, media
from lab.process import PATIENCE
from lab.rtp import Phone

KEYS = "0123456789*#ABCD"

HDLC_FLAG = "01111110"
DIS = bytes.fromhex("ff138000eef8")  # a fax machine's first frame, each octet's low bit first (T.30 §5.3)
T38_DIS, T38_V21_PREAMBLE = "1", "3"  # as tshark numbers them


def test_multimon_reads_the_tones_that_events_become(lab, mgc, span):
    phone = Phone(lab, [AMR, EVENTS])
    mgc.connect(phone, mgc.add("TDM_1/1", media()).context, [AMR, EVENTS])
    phone.wait_for_packets()
    phone.press(KEYS, on=0.06, off=0.06)
    span[1].wait_for_keys(KEYS)
    assert audio.multimon_keys(span[1].heard()) == KEYS


def test_multimon_reads_the_digits_of_a_signal(mgc, span):
    mgc.add("TDM_1/1", media(), "Signals { dg/pt { tl = [d1, d5, d9, dd, ds, do] } }")
    span[1].wait_for_keys("159D*#")
    assert audio.multimon_keys(span[1].heard()) == "159D*#"


def v21(frame):
    """A T.30 frame, with its preamble and check sequence, on V.21's channel 2."""
    bits = "".join(f"{octet:08b}"[::-1] for octet in frame)
    bits += f"{binascii.crc_hqx(int(bits, 2).to_bytes(len(frame), 'big'), 0xFFFF) ^ 0xFFFF:016b}"
    line = np.array(list(HDLC_FLAG * 30 + bits.replace("11111", "111110") + HDLC_FLAG * 3)) == "1"
    hertz = np.where(line, 1650, 1850)[np.arange(len(line) * audio.RATE // 300) * 300 // audio.RATE]
    return audio.to_samples(audio.amplitude(-12) * np.sin(np.cumsum(2 * np.pi * hertz / audio.RATE)))


def t38(host, port):
    return (f"v=0\nc=IN IP4 {host}\nm=image {port} udptl t38\na=T38FaxVersion:0\n"
            "a=T38FaxRateManagement:transferredTCF\na=T38FaxUdpEC:t38UDPRedundancy\n")


def test_tshark_reads_the_t38_that_a_fax_machine_becomes(lab, mgc, span):
    peer = lab.own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    peer.bind((lab.host("ims"), 0))
    peer.settimeout(PATIENCE)
    circuit = mgc.add("TDM_1/1", media())
    fax = mgc.add("$", media(local=t38("$", "$"), remote=t38(*peer.getsockname())), context=circuit.context)

    # The machine repeats itself, as real ones do, until one frame has come through with a good check sequence.
    span[1].play(np.append(v21(DIS), audio.silence(0.2)), repeat=True)
    datagrams, fcs_ok = [], b"\x03\xc0\x01\x20"
    while not any(fcs_ok in datagram for datagram in datagrams):
        assert len(datagrams) < 1000
        datagrams.append(peer.recv(2000))

    pcap = Pcap.of_datagrams(lab.folder / "t38.pcap", 4000, datagrams, decode_as="t38")
    assert pcap.faults() == []
    assert T38_V21_PREAMBLE in pcap.values("t38.t30_indicator")
    assert T38_DIS in pcap.values("t30.FacsimileControl")
    assert "3" in pcap.values("t38.secondary_ifp_packets")

    ced_indicator = bytes.fromhex("000001040000")
    span[1].hush()
    peer.sendto(ced_indicator, fax.address)
    span[1].wait_for_tone(2100)
