"""The gateway's Nb and Iu user plane against osmo-mgw, and against a call that real equipment made."""
import itertools
import re
import socket
from types import SimpleNamespace

from lab import audio, up
from lab.mgc import AMR, start_gateway
from lab.nb import NbEnd
from lab.party import assert_heard
from lab.process import wait_until
from lab.rtp import Packet, Phone

OSMO = 5
MGCP_PORT = 2427
OSMO_CONFIG = """\
log stderr
 logging color 0
 logging level set-all notice
line vty
 bind {host}
ctrl
 bind {host}
mgcp
 bind ip {host}
 bind port {port}
 rtp bind-ip {host}
 no rtp ip-probing
 rtp port-range 40000 40099
 number endpoints 2
"""

# UMTS_AMR_2 with its active set, its supported set and their size. osmo-mgw 1.10 looks at three RFCIs only.
CS_AMR_12_2 = "0206808001"
CS_AMR_ALL_MODES = "0206ffff00"
OCTET_ALIGNED = f"{AMR} octet-align=1; mode-set=7"


class OsmoMgw:
    """osmo-mgw, which bridges the two connections of one endpoint, and an MGCP client for it."""

    def __init__(self, lab):
        self.host = lab.host(OSMO)
        (lab.folder / "osmo-mgw.cfg").write_text(OSMO_CONFIG.format(host=self.host, port=MGCP_PORT))
        lab.spawn("osmo-mgw", ["osmo-mgw", "-s", "-c", "osmo-mgw.cfg"]).wait_for_log("Configured for MGCP")
        self.socket = lab.own(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind((self.host, 0))
        self.socket.settimeout(20)
        self.transactions = itertools.count(1)

    def command(self, verb, *lines):
        text = "\r\n".join([f"{verb} {next(self.transactions)} rtpbridge/1@mgw MGCP 1.0", "C: 1", *lines, ""])
        self.socket.sendto(text.encode(), (self.host, MGCP_PORT))
        reply = self.socket.recv(2000).decode()
        assert reply.startswith("200"), reply
        return reply

    def create(self, codec):
        reply = self.command("CRCX", f"L: p:20, a:{codec}", "M: recvonly")
        return SimpleNamespace(id=re.search(r"I: (\w+)", reply)[1],
                               address=(self.host, int(re.search(r"m=audio (\d+)", reply)[1])))

    def connect(self, connection, address, payload_type, *attributes):
        host, port = address
        self.command("MDCX", f"I: {connection.id}", "M: sendrecv", "", "v=0", f"o=- 1 1 IN IP4 {host}", "s=-",
                     f"c=IN IP4 {host}", "t=0 0", f"m=audio {port} RTP/AVP {payload_type}", *attributes, "a=ptime:20")


def speech_frames(phone, packets):
    """The bits of the AMR speech frames in some packets, whatever their Q."""
    codec = phone.voice.codec
    return {data for packet in packets for kind, data in codec.unpack(packet.payload)[1] if kind < codec.sid}


def test_osmo_mgw_acknowledges_our_initialisation_and_exchanges_speech(lab):
    mgc, osmo = start_gateway(lab), OsmoMgw(lab)
    ours, theirs = Phone(lab, [OCTET_ALIGNED]), Phone(lab, [OCTET_ALIGNED], host=osmo.host)
    framed, plain = osmo.create("VND.3GPP.IUFP"), osmo.create("AMR")
    osmo.connect(plain, theirs.address, 96, "a=rtpmap:96 AMR/8000", "a=fmtp:96 octet-align=1")

    # osmo-mgw has no IPBCP, so the test speaks that for it.
    stand_in = SimpleNamespace(address=framed.address, transparent=False, connect=lambda gateway: osmo.connect(
        framed, gateway, 97, "a=rtpmap:97 VND.3GPP.IUFP/16000"))
    bearer = mgc.connect_nb(stand_in, codec=CS_AMR_12_2, direction="Out", versions="1, 2")
    mgc.connect(ours, bearer.context, [OCTET_ALIGNED])
    assert_heard((ours, theirs))

    # osmo-mgw 1.10 marks each good frame as bad, and a decoder conceals those. So this way, the bits are compared.
    sent = []
    theirs.impair = lambda packet: sent.append(packet) or [packet]
    theirs.play(audio.speech(2), repeat=True)
    theirs.connect(plain.address)
    wait_until(lambda: len(speech_frames(ours, ours.packets) & speech_frames(theirs, list(sent))) >= 40,
               "osmo-mgw's speech to come through unchanged")
    assert mgc.gateway.status()["transcoders"] == 0
    mgc.release_all()


def test_a_real_iu_up_stream_is_acknowledged_and_comes_out_with_the_same_bits(lab, samples):
    rows = [line.split() for line in (samples / "rtp/iuup-call.tsv").read_text().splitlines()]
    flows = [[Packet.decode(bytes.fromhex(row[2])).payload for row in rows if row[1] == flow] for flow in "01"]
    (initialisation, *stream), acknowledgement = flows[0], flows[1][0]
    mgc, far, phone = start_gateway(lab), NbEnd(lab, versions=(1,)), Phone(lab, [AMR])
    bearer = mgc.prepare_bearer(far, codec=CS_AMR_ALL_MODES, versions="1, 2")
    mgc.connect(phone, bearer.context, [AMR])

    far.send(initialisation)
    assert far.wait_for_control("initialisation", "ack").encode() == acknowledgement
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}

    # The stream is repeated, in case a late thread costs a frame.
    frames = itertools.cycle(stream)
    far.impair, far.rfcis = lambda _: [next(frames)], far.offer
    wanted = {frame.payload for frame in map(up.decode, stream) if far.frame_type(frame.rfci) < far.codec.sid}
    wait_until(lambda: speech_frames(phone, phone.packets) >= wanted, "every speech frame of the stream")
    assert len(wanted) > 10 and mgc.gateway.status()["transcoders"] == 0
    assert mgc.gateway.counter("up_bad_frames") == 0
    mgc.release_all()
