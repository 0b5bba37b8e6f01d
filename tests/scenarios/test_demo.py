"""`./run demo`, on the sample configurations moved into the lab's network."""
import os
import re
import signal
import socket
import sys

import pytest

from demo.ladder import is_m3ua, undissected
from lab import audio, megaco, paths
from lab.capture import CaptureRefused, Pcap, dumpcap_command
from lab.party import assert_heard
from lab.rtp import Phone
from lab.sdp import PCMA
from lab.sip import SipPeer

PATIENCE = 120


def start_demo(lab, *options, edit=("", "")):
    for sample in (paths.TOP / "etc").glob("*.conf"):
        (lab.folder / sample.name).write_text(sample.read_text().replace("127.0.0.", f"{lab.network}.").replace(*edit))
    return lab.spawn("demo", [sys.executable, "-m", "demo", "--etc", ".", "--output", "out", *options],
                     env={**os.environ, "PYTHONPATH": str(paths.TOP / "tests"), "PYTHONUTF8": "1"})


def test_the_demo_carries_calls_leaves_a_sound_capture_and_stays_for_a_softphone(lab):
    try:
        dumpcap_command()
    except CaptureRefused as refusal:
        pytest.skip(f"capturing needs root or sudo: {refusal}")
    demo = start_demo(lab, "--stay")
    demo.wait_for_log("Ctrl-C stops it", PATIENCE)
    assert "All was right" in demo.log
    assert re.search(r"(?s)ServiceChange ROOT.*INVITE 102.*Add \$.*IAM 102.*ANM.*200 OK.*digits 147#.*BYE.*REL cause 16"
                     r".*Call 2.*IAM 2079460123.*INVITE \+442079460123.*ANM.*REL cause 16.*BYE"
                     r".*Call 3.*IPBCP Request.*IPBCP Accepted.*Nb init.*Nb ack.*APM start signal, 9", demo.log)

    softphone = SipPeer(lab, party="mgcf", port=0)
    phone = Phone(lab, [PCMA], host=lab.host("mgcf"))
    call = softphone.invite(re.search(r"(sip:\S+) +echo", demo.log)[1],
                            sdp=softphone.sdp([PCMA], port=phone.address[1]))
    call.expect(180)
    phone.connect(call.expect_answer().sdp.address)
    assert_heard((phone, phone))
    call.bye()
    demo.child.send_signal(signal.SIGINT)
    assert demo.wait() == 0

    assert audio.multimon_keys(audio.read_wav(lab.folder / "out/call-1-exchange-heard.wav")[0]) == "147#"
    pcap = Pcap(lab.folder / "out/demo.pcap")
    assert not pcap.faults()
    messages = [octets for octets in map(bytes.fromhex, undissected(pcap).values("data.data", "sctp"))
                if not is_m3ua(octets)]
    assert len(messages) >= 30
    assert not megaco.undecodable(messages)


def test_the_demo_fails_when_speech_goes_to_the_wrong_timeslots(lab):
    demo = start_demo(lab, "--no-capture", edit=("1-31 @ TDM_1/1", "1-30 @ TDM_1/2"))
    assert demo.wait(PATIENCE) == 1
    assert all(f"✗ {kind}, {direction}" in demo.log for kind in ("speech", "digits")
               for direction in ("phone → exchange", "exchange → phone"))


@pytest.mark.parametrize("party, port", [("mgcf", 5060), ("immgw", 4001)])
def test_the_demo_names_a_port_that_is_in_use(lab, party, port):
    lab.own(socket.socket(type=socket.SOCK_DGRAM)).bind((lab.host(party), port))
    demo = start_demo(lab, "--no-capture")
    assert demo.wait(PATIENCE) == 1
    assert lab.address(party, port) in demo.log and "who holds each port" in " ".join(demo.log.split())
