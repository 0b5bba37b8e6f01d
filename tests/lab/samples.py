"""Runs sample configurations as they are, but for their addresses, which move into the lab's network."""
from . import paths
from .party import assert_heard
from .process import Daemon
from .rtp import Phone
from .sdp import AMR, EVENTS
from .sip import SipPeer

ECHO_NUMBER = "100"


def start_sample(lab, sample):
    """`sample` is the path of a file that is named after its program."""
    lines = [f"control_socket = {sample.stem}.sock" if line.startswith("control_socket") else line
             for line in sample.read_text().replace("127.0.0.", f"{lab.network}.").splitlines()]
    config = lab.folder / sample.name
    config.write_text("\n".join(lines))
    daemon = Daemon(paths.program(sample.stem), config, config.with_suffix(".sock"), config.with_suffix(".log"))
    lab.processes.append(daemon)
    daemon.wait_until_started()
    return daemon


def assert_samples_carry_a_call(lab, *samples):
    """A phone in the place of the samples' IMS peer calls the test exchange's echo, and must hear itself."""
    ims = SipPeer(lab, party="mgcf")
    for daemon in [start_sample(lab, sample) for sample in samples]:
        daemon.wait_until_ready()
    phone = Phone(lab, [AMR, EVENTS], host=lab.host("mgcf"))
    call = ims.invite(ECHO_NUMBER, sdp=ims.sdp([AMR, EVENTS], port=phone.address[1]))
    call.expect(180)
    phone.connect(call.expect_answer().sdp.address)
    assert_heard((phone, phone))
    call.bye()
