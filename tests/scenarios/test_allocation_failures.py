"""Set-up paths of the real programs, run with their first allocation failing, then their second, and so on."""
import collections
import contextlib
import queue
import re
import select
import signal
import socket
import struct
import subprocess
import time

import pytest

from lab import audio, paths
from lab.allocations import Allocations
from lab.bat import Ipbcp
from lab.cssim import bicc_config
from lab.h248_peer import command, error_in
from lab.mgc import AMR, AMR_WB, BEARER_EVENTS, EVENTS, PCMA, Controller, address_in, framed, media, sdp, tunnel
from lab.process import HELD, PATIENCE, Daemon, Refused
from lab.sdp import crypto
from lab.sip import SipPeer

NUMBER = "2079460000"
REPEAT_SECONDS = 0.1
POLL_SECONDS = 0.003
TICKS = 16
RELOAD_VERDICT = "reload: (read|nothing is changed)"
RELOAD_PACE_SECONDS = 0.04  # the verdict is read from the log, which drops what exceeds 200 lines a second

# A message for which there is no memory is as good as lost, so these set the pace.
QUICK_REPEATS = {"retransmit_min": "50ms"}

# sofia-sip's transport and transactions do not survive a failed allocation: see docs/fuzzing.md. Its parser of SDP
# does, and so do the memory pools that we take from it.
SOFIA_SIP = "tport_", "nta_", "msg_", "sip_"

# Nor do these.
CARELESS_MEDIA = "speex_echo_state_init", "Encoder_Interface_init", "E_IF_init", "D_IF_init", "srtp_"


@pytest.fixture
def allocations(lab):
    return Allocations(lab)


class Ims:
    """A SIP party that takes any outcome, and repeats its messages as a real one does."""

    def __init__(self, lab):
        self.peer = SipPeer(lab)
        self.call = self.status = None
        self.repeat = None  # sends again what has had no response

    def serve_until(self, condition, what):
        deadline, repeat_at = time.monotonic() + PATIENCE, time.monotonic() + REPEAT_SECONDS
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain for {what}; SIP last got {self.peer.history[-5:]}"
            if self.repeat and time.monotonic() > repeat_at:
                self.repeat()
                repeat_at = time.monotonic() + REPEAT_SECONDS
            self._serve()

    def invite(self):
        self.call, self.status = self.peer.invite("+44" + NUMBER, sdp=self.peer.sdp([AMR, PCMA, EVENTS])), None
        self.repeat = lambda: self.peer.send(self.call.invite)

    def _serve(self):
        message = self.peer.take_any(POLL_SECONDS)
        if message and message.status:
            self._take_response(message)
        elif message:
            self._take_request(message)

    def _take_response(self, response):
        if response["Call-ID"] != self.call.call_id or response.status < 200 or self.status:
            return
        self.status, self.repeat = response.status, None
        if response.status == 200:
            self.call.remote = response["To"]
            response.reply = self.call.request("ACK", number=self.call.invite.number)

    def _take_request(self, request):
        if request.method == "INVITE" and not request.to_tag:
            self.call = self.peer.call_of(request)
            self.call.respond(180)
            answer = self.call.respond(200, sdp=self.peer.answer_to(request.sdp))
            self.repeat = lambda: request.link(answer.encode())
        elif request.method == "ACK":
            self.repeat = None
        elif request.method == "INVITE":
            self.call.reply(request, sdp=self.peer.answer_to(request.sdp))
        else:
            self.call.reply(request)


class Calls:
    """mgcf, whose allocations fail, and immgw, between the SIP party and cssim."""

    def __init__(self, lab, allocations, protocol):
        is_bicc = protocol == "bicc"
        self.lab, self.allocations, self.ims = lab, allocations, Ims(lab)
        self.cssim = lab.start("cssim", {f"number {NUMBER}": {"ring_time": "0s", "audio": "silence"},
                                         **(bicc_config(lab) if is_bicc else {})})
        trunk = {"protocol": "bicc", "circuits": "1-31"} if is_bicc else {}
        # A Notify for which there is no memory is refused, and its call then ends by this timer.
        timer = {"bearer_timeout": "4s"}
        with allocations.preloaded(SOFIA_SIP):
            self.mgcf = lab.start("mgcf", {"sip": {"t1": "100ms"}, "h248": {**QUICK_REPEATS, "heartbeat": "10min"},
                                           "mgcf": timer, "trunk pstn": trunk, "records": {"file": "records.jsonl"}})
        span = None if is_bicc else {"down_after": "1min"}
        self.immgw = lab.start("immgw", {"controller main": QUICK_REPEATS, "span 1": span})
        for daemon in self.mgcf, self.cssim:
            daemon.wait_until_ready()

    def from_ims(self):
        """Returns the final status."""
        self.ims.invite()
        self.ims.serve_until(lambda: self.ims.status, "a final response")
        return self.ims.status

    def from_cs(self):
        """Returns "answered", or the cause."""
        def outcome():
            shown = self.cssim.ctl("show", call)
            return "answered" if shown["answered"] else shown["ended_by"] and shown["cause"]
        call = self.cssim.ctl("call", NUMBER, "from=2079460001")["call"]
        self.ims.serve_until(outcome, "an answer or a release")
        return outcome()

    def clear(self):
        """Only an answered call is hung up. Any other must go by itself."""
        def is_idle():
            for call in self.cssim.ctl("calls"):
                if call["answered"] and call["call"] not in cleared:
                    cleared.add(call["call"])
                    with contextlib.suppress(Refused):
                        self.cssim.ctl("hangup", call["call"])
            return not any(status.get(name) for status in map(Daemon.status, self.lab.daemons) for name in HELD)
        cleared = set()
        self.allocations.relent()
        self.ims.serve_until(is_idle, "all to be released")
        self.ims.repeat = None


@pytest.mark.parametrize("protocol", ["isup", "bicc"])
@pytest.mark.parametrize("direction, success, refusals",
                         [("from_ims", 200, {500, 503}), ("from_cs", "answered", {41, 42, 47, 65})])
def test_a_call_is_set_up_or_refused(lab, allocations, protocol, direction, success, refusals):
    calls, outcomes = Calls(lab, allocations, protocol), collections.Counter()
    place = getattr(calls, direction)
    with allocations.blamed():
        for _ in allocations.each():
            outcome = place()
            calls.clear()
            outcomes[outcome] += 1
            if outcome != success:
                assert outcome in refusals
                assert place() == success, "the next call fails too"
                calls.clear()
    assert outcomes.total() > 40 and outcomes[success] < outcomes.total(), outcomes


class RepeatingController(Controller):
    def transact(self, *actions):
        """The gateway runs a transaction at most once, however often it comes."""
        number = str(next(self._ids))
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            self.send(f"Transaction = {number} {{ {', '.join(actions)} }}")
            assert self.gateway.running, "the gateway has ended"
            with contextlib.suppress(queue.Empty):
                while (reply := self._replies.get(timeout=REPEAT_SECONDS)).value != number:
                    pass
                return reply
        raise AssertionError(f"{actions} got no reply")


def speech_commands(far):
    keys = dict(lines=[crypto()], transport="RTP/SAVP")
    return [("Add", "TDM_1/1", media("SendReceive", "tdmc/ec = on"), "Events = 1 { g/cause, dd/*, ctyp/dtone }"),
            ("Add", "$", media("ReceiveOnly", local=sdp([AMR, EVENTS])), "Events = 2 { g/cause, nt/netfail }"),
            ("Modify", "TDM_1/1", "Signals { cg/rt, SignalList = 1 { an/apf { an = 1 }, dg/pt { tl = [d1, d2] } } }"),
            ("Modify", None, media(local=sdp([AMR, EVENTS]), remote=sdp([AMR, EVENTS], far))),
            ("Add", "$", media(local=sdp([AMR_WB], **keys), remote=sdp([AMR_WB], far, **keys)))]


def nb_commands(far):
    return [("Add", "$", framed("bt/TunOpt = 2", direction="Out"), BEARER_EVENTS, "Signals { gb/EstBNC }"),
            ("Modify", None, tunnel(Ipbcp("Accepted", far))),
            ("Add", "$", media(local=sdp([PCMA]), remote=sdp([PCMA], far)))]


def fax_commands(far):
    def t38(host, port):
        return f"v=0\nc=IN IP4 {host}\nm=image {port} udptl t38\n"
    return [("Add", "TDM_1/1", media()), ("Add", "$", media(local=sdp([PCMA]), remote=sdp([PCMA], far))),
            ("Modify", None, media(local=t38("$", "$"), remote=t38(*far)))]


def run_commands(mgc, commands, far):
    """In one context; None stands for its last ephemeral termination. Returns the first error's code, or None."""
    context, ephemeral, addresses = "$", None, []
    for verb, name, *descriptors in commands:
        reply = mgc.transact(f"Context = {context} {{ {command(verb, name or ephemeral, *descriptors)} }}")
        if error_in(reply):
            return error_in(reply)[0]
        context = reply["Context"].value
        ephemeral = reply["Add"].value if name == "$" else ephemeral
        addresses += [address_in(local) for local in reply.values("Local") if "m=audio" in local and name == "$"]
    # The workers allocate too, as they obey and when media first flows.
    far.talk_to(addresses)
    return None


class FarEnd:
    """The other end of the gateway's RTP and of its span."""

    def __init__(self, lab):
        self.address = lab.host("ims"), 30000
        self._rtp, self._span = (lab.own(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        self._rtp.bind(self.address)
        self._span.bind((lab.host("exchange"), 5001))
        self._span.settimeout(PATIENCE)

    def talk_to(self, addresses):
        """A packet of each codec, and then time for the worker to play it, as the span's packets count it."""
        while select.select([self._span], [], [], 0)[0]:
            self._span.recv(1)
        for address in addresses:
            for number, (payload_type, payload) in enumerate([(8, bytes(160)), (96, b"\xf0\x40" + bytes(12))]):
                self._rtp.sendto(struct.pack("!BBHII", 0x80, payload_type, number, 160 * number, 1) + payload, address)
        for _ in range(TICKS):
            self._span.recv(1)


@pytest.mark.parametrize("make_commands", [speech_commands, nb_commands, fax_commands])
def test_add_and_modify_succeed_or_are_refused(lab, allocations, make_commands):
    audio.write_wav(lab.folder / "1.wav", audio.tone(600, 0.02))
    mgc, far, outcomes = RepeatingController(lab), FarEnd(lab), collections.Counter()
    with allocations.preloaded(CARELESS_MEDIA):
        gateway = mgc.gateway = lab.start("immgw", {"controller main": QUICK_REPEATS, "span 1": {"down_after": "1min"},
                                                    "announcement 1": {"file": "1.wav"}})
    mgc.accept_registration()
    gateway.wait_until_ready()
    commands = make_commands(far.address)

    def attempt():
        error = run_commands(mgc, commands, far)
        allocations.relent()
        mgc.release_all()
        gateway.wait_for_status(contexts=0, ports=0, transcoders=0)
        return error

    with allocations.blamed():
        for _ in allocations.each():
            error = attempt()
            outcomes[error] += 1
            assert error is None or (error == 510 and attempt() is None)
    assert outcomes[510] > len(commands), outcomes


@pytest.mark.parametrize("program", ["mgcf", "immgw"])
def test_a_configuration_is_loaded_or_refused(lab, allocations, program):
    path, refusals = lab.write_config(program), 0
    with allocations.blamed(), allocations.preloaded():
        for _ in allocations.each():
            done = subprocess.run([paths.program(program), "-c", path, "--check"], capture_output=True, text=True,
                                  timeout=PATIENCE, check=False)
            assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
            assert done.returncode == 0 or (done.returncode == 1 and "memory" in done.stderr), done.stderr
            refusals += done.returncode
    assert refusals > 3 and done.returncode == 0


@pytest.mark.parametrize("program", ["mgcf", "immgw"])
def test_a_reload_is_applied_or_refused(lab, allocations, program):
    def reload():
        start = len(daemon.log)
        time.sleep(RELOAD_PACE_SECONDS)
        daemon.child.send_signal(signal.SIGHUP)
        while not (verdict := re.search(RELOAD_VERDICT, daemon.log[start:])):
            assert daemon.running and time.monotonic() < deadline, daemon.log[start:]
            time.sleep(POLL_SECONDS)
        return verdict[0]

    more = {"mgcf": {"peer other": {"address": lab.address(9, 5060)}, "route other": {"from": "other", "to": "pstn"}},
            "immgw": {"span 2": {"local": lab.address("immgw", 4002), "remote": lab.address("exchange", 5002)},
                      "tones": {"plan": paths.TOP / "etc/tones/uk.conf"}}}[program]
    with allocations.preloaded(SOFIA_SIP):
        daemon = lab.start(program)
    verdicts = collections.Counter()
    with allocations.blamed():
        for _ in allocations.each():
            deadline = time.monotonic() + PATIENCE
            lab.write_config(program, more)
            verdicts[reload()] += 1
            allocations.relent()
            lab.write_config(program)
            daemon.ctl("reload")
    assert len(verdicts) == 2, verdicts
