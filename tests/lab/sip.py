"""
A scripted SIP peer. A test reads like its ladder.

    ims = SipPeer(lab)
    call = ims.invite("+442079460000")            call = ims.expect_invite()
    call.expect(180)                              call.respond(180)
    ok = call.expect_answer()   # 200, ACK        call.answer()               # 200, ACK
    call.bye()                  # BYE, 200        bye = call.expect_bye()     # BYE, 200

Whatever sends a message takes `headers` (see Message.build), and `sdp`, `isup` (bytes) or `body` (headers, bytes).
100 Trying is passed over, a failure to an INVITE gets its ACK, and a repeated message is counted in `repeats` and gets
the same reply again. We ourselves repeat nothing. sip_message.py and sdp.py tell what can be asked of a message.
"""
import copy
import itertools
import secrets
import threading
import time

from .exchange import take
from .process import PATIENCE
from .sdp import EVENTS, PCMA, Sdp
from .sip_message import Message, uri_of
from .sip_transport import Transport

ALLOW = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS"
MEDIA_PORT = 6000
USUAL = object()  # stands for the SDP that most tests want


def host_port(address):
    return f"[{address[0]}]:{address[1]}" if ":" in address[0] else f"{address[0]}:{address[1]}"


class SipPeer:
    """
    Listens at `port` of `party` (or at `host`), and sends every request to `gateway`, by default the MGCF's SIP port.
    Over "tls", `contexts` is as for Transport. Probes are answered with `probe_status`, unless that is None.
    """

    def __init__(self, lab, transport="udp", *, party="ims", host=None, port=5070, gateway=None, contexts=None):
        self.gateway = gateway or (lab.host("mgcf"), 5061 if transport == "tls" else 5060)
        self.probe_status = 200
        self.deaf = False  # as if it had vanished
        self.history = []  # every message received, but not its repeats
        self._waiting, self._seen, self._invites = [], {}, {}
        self._changed = threading.Condition()
        self.transport = lab.own(Transport(transport, (host or lab.host(party), port), self._deliver, contexts))
        self.address = self.transport.address
        self.media_host = self.address[0]
        self.contact = f"<sip:{host_port(self.address)}{'' if transport == 'udp' else f';transport={transport}'}>"

    def sdp(self, formats=(PCMA, EVENTS), *lines, port=MEDIA_PORT, **options):
        """An offer or answer at this peer's host. For real sound, give the `port` of an rtp.Phone."""
        return Sdp.audio((self.media_host, port), formats, *lines, **options)

    def answer_to(self, offer, *lines, codec="PCMA", **options):
        """Takes one codec of the offer, and its events if it has any at 8000 Hz."""
        events = [format_ for format_ in offer.formats if "telephone-event/8000" in format_]
        return self.sdp([offer.format(codec), *events], *lines, **options)

    def dialog(self, target, caller="+442079460001"):
        """A Call that has sent nothing yet. `target` is a number or a whole URI."""
        uri = target if ":" in target else f"sip:{target}@{host_port(self.gateway)};user=phone"
        return Call(self, secrets.token_hex(8), f"<sip:{caller}@ims.example;user=phone>", f"<{uri}>", uri)

    def invite(self, target="+442079460000", headers=None, sdp=USUAL, **content):
        call = self.dialog(target)
        call.request("INVITE", headers, sdp=self.sdp() if sdp is USUAL else sdp, **content)
        return call

    def expect_invite(self, timeout=PATIENCE):
        """Waits for a new call, sends no response, and returns the Call. The INVITE is its `invite`."""
        return self.call_of(self.wait_for(lambda message: message.uri and message.method == "INVITE" and
                                          not message.to_tag, "an INVITE", timeout))

    def call_of(self, invite):
        call = Call(self, invite["Call-ID"], invite["To"], invite["From"], uri_of(invite["Contact"]))
        call.invite, call.route = invite, invite.items("Record-Route")
        return call

    def expect_nothing(self, seconds=0.0):
        """No message is waiting, after `seconds` and once the gateway has handled all that we sent."""
        time.sleep(seconds)
        for _ in range(2):  # what the first round trip set going has come out by the end of the second
            probe = self.dialog(f"sip:{host_port(self.gateway)}")
            probe.expect(None, probe.request("OPTIONS"))
        assert not self._waiting, f"the SIP peer expected nothing but got {self._waiting}"

    def send_raw(self, octets):
        self.transport.link_to(self.gateway)(octets)

    def send(self, request):
        if request.method == "INVITE":
            self._invites[request.branch] = request
        self.send_raw(request.encode())

    def wait_for(self, wanted, what, timeout=PATIENCE):
        """Takes the first waiting message for which `wanted` is true."""
        with self._changed:
            message = self._changed.wait_for(lambda: take(self._waiting, wanted), timeout)
        assert message, f"the SIP peer waited {timeout:g} s in vain for {what}; it last got {self.history[-5:]}"
        return message

    def take_any(self, timeout):
        """The next message, or None."""
        with self._changed:
            return self._changed.wait_for(lambda: take(self._waiting, lambda message: True), timeout)

    def _deliver(self, octets, link):
        if self.deaf:
            return
        with self._changed:
            if known := self._seen.get(octets):
                known.repeats += 1
                if known.reply:
                    link(known.reply.encode())
                return
            message = self._seen[octets] = Message.decode(octets)
            message.link = link
            self.history.append(message)
            if message.uri and message.method == "OPTIONS":
                if self.probe_status:
                    link(message.response(self.probe_status, "probe").encode())
            elif message.status != 100:
                self._acknowledge_failure(message)
                self._waiting.append(message)
            self._changed.notify_all()

    def _acknowledge_failure(self, response):
        invite = self._invites.get(response.branch)
        if invite and response.method == "INVITE" and (response.status or 0) >= 300:
            response.reply = same_transaction(invite, "ACK", {"To": response["To"]})
            response.link(response.reply.encode())


def same_transaction(invite, method, headers):
    copied = {name: invite.all(name) for name in ("Via", "Route", "Max-Forwards", "From", "To", "Call-ID")}
    return Message.build(f"{method} {invite.uri} SIP/2.0", copied, {"CSeq": f"{invite.number} {method}"}, headers)


class Call:
    """One dialog, from either end. `invite` is its latest INVITE, whoever sent it."""

    def __init__(self, peer, call_id, local, remote, target):
        self.peer, self.call_id, self.local, self.remote, self.target = peer, call_id, local, remote, target
        self.tag, self.contact = secrets.token_hex(4), peer.contact
        self.invite, self.route = None, []
        self._numbers, self._rseqs = itertools.count(1), itertools.count(1)

    # Our requests

    def build(self, method, headers=None, number=None, **content):
        usual = {"Via": f"SIP/2.0/{self.peer.transport.kind.upper()} {host_port(self.peer.address)}"
                        f";branch=z9hG4bK{secrets.token_hex(8)}",
                 "Route": self.route, "Max-Forwards": 70, "From": f"{self.local};tag={self.tag}", "To": self.remote,
                 "Call-ID": self.call_id, "CSeq": f"{number or next(self._numbers)} {method}"}
        if method in ("INVITE", "UPDATE"):
            usual |= {"Contact": self.contact, "Allow": ALLOW}
        return Message.build(f"{method} {self.target} SIP/2.0", usual, headers, **content)

    def request(self, method, headers=None, **content):
        """Sends a request and returns it."""
        request = self.build(method, headers, **content)
        if method == "INVITE":
            self.invite = request
        self.peer.send(request)
        return request

    def expect(self, what, request=None, timeout=PATIENCE):
        """
        With a status: the next response to `request`, by default the INVITE, must have it (None allows any).
        With a method: the next request in this call must be one.
        """
        if isinstance(what, str):
            return self._expect_request(what, timeout)
        request = request or self.invite
        response = self.peer.wait_for(lambda message: message.status and message.branch == request.branch and
                                      message.method == request.method, f"{what} to {request}", timeout)
        assert what in (None, response.status), f"the SIP peer expected {what} but got {response} {response['Warning']}"
        if request.method == "INVITE" and response.status < 300:
            if not request.to_tag:
                self.route = response.items("Record-Route")[::-1]
            self.remote, self.target = response["To"], uri_of(response["Contact"])
        return response

    def ask(self, method, headers=None, status=200, **content):
        """Sends a request, and returns its response, which must have `status`."""
        return self.expect(status, self.request(method, headers, **content))

    def ack(self, **content):
        self.request("ACK", number=self.invite.number, **content)

    def expect_answer(self, **ack):
        """Expects 200 to the INVITE, acknowledges it, and returns it."""
        answer = self.expect(200)
        self.ack(**ack)
        return answer

    def prack(self, response, **options):
        return self.ask("PRACK", {"RAck": f"{response['RSeq']} {response['CSeq']}"}, **options)

    def reinvite(self, sdp, headers=None):
        """re-INVITE, 200, ACK. Returns the 200."""
        self.request("INVITE", headers, sdp=sdp)
        return self.expect_answer()

    def cancel(self, headers=None):
        """CANCEL, 200, 487."""
        cancel = same_transaction(self.invite, "CANCEL", headers)
        self.peer.send(cancel)
        self.expect(200, cancel)
        return self.expect(487)

    def bye(self, headers=None, **content):
        return self.ask("BYE", headers, **content)

    # The gateway's requests

    def _expect_request(self, method, timeout):
        def is_ours(message):
            is_new_call = message.method == "INVITE" and not message.to_tag
            return (message.uri and message["Call-ID"] == self.call_id and message.to_tag in (None, self.tag) and
                    not is_new_call)

        request = self.peer.wait_for(is_ours, method, timeout)
        assert request.method == method, f"the SIP peer expected {method} but got {request}"
        if method == "INVITE":
            self.invite = request
        return request

    def reply(self, request, status=200, headers=None, **content):
        """Sends a response and returns it."""
        usual = {}
        if request.method in ("INVITE", "UPDATE") and 100 < status < 300:
            usual = {"Record-Route": request.all("Record-Route"), "Contact": self.contact, "Allow": ALLOW}
        request.reply = request.response(status, self.tag, usual, headers, **content)
        request.link(request.reply.encode())
        return request.reply

    def accept(self, method, **content):
        """Expects a request, replies 200, and returns the request."""
        request = self.expect(method)
        self.reply(request, **content)
        return request

    def respond(self, status, headers=None, **content):
        """Responds to the INVITE."""
        return self.reply(self.invite, status, headers, **content)

    def respond_reliably(self, status, headers=None, **content):
        """A reliable provisional response, its PRACK, and 200. Returns the PRACK."""
        rseq = next(self._rseqs)
        self.respond(status, {"Require": "100rel", "RSeq": rseq, **(headers or {})}, **content)
        prack = self.accept("PRACK")
        assert prack["RAck"].split() == [str(rseq), str(self.invite.number), "INVITE"]
        return prack

    def answer(self, sdp=USUAL, headers=None, **content):
        """200 to the INVITE, by default with PCMA, and its ACK, which is returned."""
        self.respond(200, headers, sdp=self.peer.answer_to(self.invite.sdp) if sdp is USUAL else sdp, **content)
        return self.expect("ACK")

    def reject(self, status, headers=None, **content):
        """A failure to the INVITE, and its ACK."""
        self.respond(status, headers, **content)
        self.expect("ACK")

    def expect_cancel(self):
        """CANCEL, 200, 487, ACK. Returns the CANCEL."""
        cancel = self.accept("CANCEL")
        self.reject(487)
        return cancel

    def expect_bye(self):
        return self.accept("BYE")

    def fork(self, user):
        """Another callee of the same INVITE, with its own tag, and `user` in its Contact."""
        fork = Call(self.peer, self.call_id, self.local, self.remote, self.target)
        fork.invite, fork.route = copy.copy(self.invite), self.route
        fork.contact = self.contact.replace("sip:", f"sip:{user}@")
        return fork
