"""The gateways that immgw is compared with, each set up through its own protocol."""
import itertools
import re
import socket
from dataclasses import replace

from lab.mgc import address_in, sdp
from lab.process import PATIENCE, wait_until

from .bearers import Bearer, Nb, Timeslot
from .gateway import Gateway

FIRST_PORT = 20000


def session(formats, address):
    version, *rest = sdp(formats, address, ["a=ptime:20"]).splitlines()
    return "\r\n".join([version, f"o=- 1 1 IN IP4 {address[0]}", "s=-", rest[0], "t=0 0", *rest[1:], ""])


class Peer(Gateway):
    """One that takes a command in each UDP datagram."""
    port = None

    def open(self, lab):
        self.host = lab.host("immgw")
        self.numbers = itertools.count(1)
        self.socket = lab.own(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind((lab.host("mgcf"), 0))
        self.socket.connect((self.host, self.port))
        self.socket.settimeout(PATIENCE)

    def exchange(self, text):
        self.socket.send(text.encode())
        return self.socket.recv(65535).decode()

    def wait_until_listening(self, ask):
        def answers():
            assert self.process.running, f"{self.name} did not start:\n{self.process.log[-2000:]}"
            try:
                return ask()
            except ConnectionRefusedError:
                return None
        wait_until(answers, f"{self.name} to start")

    def stop(self):
        """Neither keeps anything, and rtpengine takes seconds over SIGTERM."""
        if self.process:
            self.process.kill()


def bencode(value):
    if isinstance(value, dict):
        return "d" + "".join(bencode(key) + bencode(item) for key, item in value.items()) + "e"
    if isinstance(value, list):
        return "l" + "".join(map(bencode, value)) + "e"
    return f"{len(value)}:{value}"


class Rtpengine(Peer):
    """In user space, with the four threads that it takes on up to four cores. PCMA stands in for a timeslot."""
    name = "rtpengine"
    port = 2223

    def adapt(self, work):
        self.is_event_driven, self.retimes = work.is_relay, not work.is_relay
        return work.with_cs(Bearer() if isinstance(work.cs, Timeslot) else work.ims)

    def start(self, lab, load):
        self.open(lab)
        self.process = lab.spawn(self.name, [
            "rtpengine", "--config-file=none", "--foreground", "--log-stderr", "--log-level=3", "--table=-1",
            f"--interface={self.host}", f"--listen-ng={self.host}:{self.port}", "--num-threads=4",
            f"--port-min={FIRST_PORT}", f"--port-max={FIRST_PORT + 8 * load.calls + 100}"])
        self.wait_until_listening(lambda: self.request({"command": "ping"}))

    def request(self, message):
        reply = self.exchange(f"{next(self.numbers)} {bencode(message)}")
        assert "6:result5:error" not in reply, f"rtpengine answers {message} with {reply}"
        return reply

    def connect(self, load):
        ims, cs = load.work.sides
        # With no telephone events on the PCMA side, rtpengine listens for DTMF there, as immgw does on a timeslot.
        offered, answered, codecs = ims.formats, cs.formats, {}
        if ims != cs:
            offered, answered = cs.formats[:1], ims.formats
            codecs = {"codec": {"mask": ["all"], "transcode": [
                f"{ims.encoding}/1///{ims.options.replace('=', '--')}", f"telephone-event/{ims.clock_rate}"]}}
        for call, (caller, callee) in enumerate(zip(load.cs.streams, load.ims.streams)):
            dialog = {"call-id": f"call{call}", "from-tag": "a", "ICE": "remove"}
            callee.gateway = address_in(self.request(
                {"command": "offer", **dialog, **codecs, "sdp": session(offered, caller.address)}))
            caller.gateway = address_in(self.request(
                {"command": "answer", **dialog, "to-tag": "b", "sdp": session(answered, callee.address)}))


class OsmoMgw(Peer):
    name = "osmo-mgw"
    port = 2427
    is_event_driven = True

    CONFIG = """\
log stderr
 logging filter all 1
 logging color 0
 logging level set-all error
line vty
 bind {host}
ctrl
 bind {host}
mgcp
 bind ip {host}
 bind port {port}
 rtp bind-ip {host}
 no rtp ip-probing
 rtp port-range {first} {last}
 number endpoints {calls}
"""

    def adapt(self, work):
        """Version 1.10 marks every frame that it puts into Iu UP as bad. That is not held against it."""
        assert isinstance(work.cs, Nb), "osmo-mgw only relays"
        return work.with_cs(replace(work.cs, heeds_quality=False))

    def start(self, lab, load):
        self.open(lab)
        (lab.folder / "osmo-mgw.cfg").write_text(self.CONFIG.format(
            host=self.host, port=self.port, first=FIRST_PORT, last=FIRST_PORT + 4 * load.calls + 99, calls=load.calls))
        self.process = lab.spawn(self.name, ["osmo-mgw", "-s", "-c", "osmo-mgw.cfg"])
        self.wait_until_listening(lambda: self.exchange(f"AUEP {next(self.numbers)} rtpbridge/1@mgw MGCP 1.0\r\n"))

    def request(self, verb, call, *lines):
        reply = self.exchange("\r\n".join([f"{verb} {next(self.numbers)} rtpbridge/{call + 1:x}@mgw MGCP 1.0",
                                           f"C: {call + 1:x}", *lines]))
        assert reply.startswith("200"), f"osmo-mgw answers {verb} with {reply}"
        return reply

    def connect(self, load):
        for call, side in itertools.product(range(load.calls), load.sides):
            bearer, stream = side.bearer, side.streams[call]
            created = self.request("CRCX", call, f"L: p:20, a:{bearer.encoding.split('/')[0]}", "M: recvonly", "")
            stream.gateway = address_in(created)
            options = "" if isinstance(bearer, Nb) else " octet-align=1"
            self.request("MDCX", call, re.search(r"I: \w+", created)[0], "M: sendrecv", "",
                         session([f"{bearer.payload_type} {bearer.encoding}{options}"], stream.address))
