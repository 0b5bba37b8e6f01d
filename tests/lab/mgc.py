"""
A scripted H.248 controller, in text over UDP, that shares no code with the product.

    mgc = start_gateway(lab)
    circuit = mgc.add("TDM_1/1", media(), "Events = 1 { g/sc }")
    ims = mgc.add_rtp(circuit.context, [AMR, EVENTS], remote=(phone_host, phone_port))
    circuit.modify("Signals { cg/rt }")         # ims.address is where the phone sends
    mgc.expect_event("g/sc")
"""
import itertools
import queue
import re
import socket
import threading
from dataclasses import dataclass

from . import h248_text
from .process import PATIENCE, wait_until

# Payload formats, as "type encoding [fmtp]".
PCMU = "0 PCMU/8000"
PCMA = "8 PCMA/8000"
AMR = "96 AMR/8000"
AMR_WB = "97 AMR-WB/16000"
EVENTS = "101 telephone-event/8000"


def sdp(formats, address=("$", "$"), lines=(), transport="RTP/AVP"):
    """A session description. `lines` are further ones, such as "a=ptime:40"."""
    host, port = address
    rows = [format_.split(" ", 2) for format_ in formats]
    text = ["v=0", f"c=IN {'IP6' if ':' in host else 'IP4'} {host}",
            f"m=audio {port} {transport} {' '.join(row[0] for row in rows)}"]
    text += [line for line in lines if line.startswith("b=")]
    for payload_type, encoding, *options in rows:
        text += [f"a=rtpmap:{payload_type} {encoding}"] + [f"a=fmtp:{payload_type} {option}" for option in options]
    return "\n".join(text + [line for line in lines if not line.startswith("b=")]) + "\n"


def media(mode="SendReceive", *properties, local=None, remote=None):
    """A Media descriptor; with no mode it has no LocalControl. `properties` are such as "tdmc/ec = on"."""
    parts = [f"LocalControl {{ {', '.join([f'Mode = {mode}', *properties])} }}"] if mode else []
    parts += [f"{name} {{\n{text}}}" for name, text in (("Local", local), ("Remote", remote)) if text is not None]
    return f"Media {{ Stream = 1 {{ {', '.join(parts)} }} }}"


def command(name, termination, *descriptors):
    return f"{name} = {termination}" + (f" {{ {', '.join(descriptors)} }}" if descriptors else "")


def address_in(description):
    return re.search(r"c=IN IP\d (\S+)", description)[1], int(re.search(r"m=\w+ (\d+)", description)[1])


def error_in(reply):
    """The code and text of the first error in a reply, or None."""
    return (int(reply["Error"].value), "".join(reply["Error"].names)) if "Error" in reply else None


@dataclass
class Termination:
    mgc: "Controller"
    context: str
    name: str
    reply: h248_text.Item  # to its Add

    @property
    def address(self):
        """Where it receives RTP, as (host, port)."""
        return address_in(self.reply["Local"].value)

    def action(self, name, *descriptors):
        return f"Context = {self.context} {{ {command(name, self.name, *descriptors)} }}"

    def modify(self, *descriptors):
        return self.mgc.request(self.action("Modify", *descriptors))

    def audit(self, items=""):
        return self.mgc.request(self.action("AuditValue", f"Audit {{ {items} }}"))["AuditValue"]

    def move(self, context, *descriptors):
        reply = self.mgc.request(f"Context = {context} {{ {command('Move', self.name, *descriptors)} }}")
        self.context = reply["Context"].value

    def subtract(self):
        return self.mgc.request(self.action("Subtract"))


class Controller:
    """
    Listens as the lab's MGCF, or as another `party`. A thread answers each request of the gateway and keeps it for
    the expect_ methods; ServiceChange on ROOT alone waits for the test to answer it.
    """

    def __init__(self, lab, party="mgcf", gateway_port=2946):
        self.address = (lab.host(party), 2944)
        self.gateway_address = (lab.host("immgw"), gateway_port)
        self.gateway = None  # the process, if start_gateway() made it
        self.mid = "[%s]:%d" % self.address
        self.version = 2
        self.answering = True
        self.received = []  # the text of every message
        self.requests = []  # that no expect_ method has taken yet
        self._replies = queue.Queue()
        self._answers = {}
        self._ids = itertools.count(1)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(self.address)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        lab.own(self)

    def close(self):
        if self._thread.is_alive():
            self._socket.sendto(b"", self.address)
            self._thread.join()
        self._socket.close()

    def _serve(self):
        while text := self._socket.recv(65535).decode(errors="replace"):
            self.received.append(text)
            message = h248_text.parse(text)
            for item in message.items:
                item.version = message.version
                if item.name == "Transaction":
                    self._take_request(item)
                elif item.name in ("Reply", "Error"):
                    self._replies.put(item)

    def _take_request(self, request):
        if request.value in self._answers:
            if answer := self._answers[request.value]:
                self.send(answer, request.version)
            return
        self._answers[request.value] = None
        on_root = "root" in map(str.lower, request.values("ServiceChange"))
        if self.answering and (not on_root or request["Method"].value in ("Forced", "Graceful")):
            self.answer(request)
        self.requests.append(request)

    def send(self, body, version=None):
        self.send_raw(f"MEGACO/{version or self.version} {self.mid}\n{body}\n".encode())

    def send_raw(self, datagram):
        self._socket.sendto(datagram, self.gateway_address)

    def answer(self, request, *descriptors):
        """Replies to each command of a request from the gateway."""
        actions = [f"Context = {action.value} {{ "
                   + ", ".join(command(item.name, item.value, *descriptors) for item in action.children) + " }"
                   for action in request.children]
        self._answers[request.value] = f"Reply = {request.value} {{ {', '.join(actions)} }}"
        self.send(self._answers[request.value], request.version)

    def next_reply(self):
        """The next reply, or error about a whole message."""
        return self._replies.get(timeout=PATIENCE)

    def transact(self, *actions):
        """Sends a transaction and returns its reply, whatever it says."""
        number = str(next(self._ids))
        self.send(f"Transaction = {number} {{ {', '.join(actions)} }}")
        reply = self.next_reply()
        assert reply.value == number, f"transaction {number} got {reply}"
        return reply

    def request(self, *actions):
        """Like transact(), for one that must succeed."""
        reply = self.transact(*actions)
        assert not error_in(reply), f"{actions} got {reply}"
        return reply

    def refusal(self, *actions):
        """Like transact(), for one that must fail. Returns the error's code and text."""
        reply = self.transact(*actions)
        assert error_in(reply), f"{actions} got {reply}"
        return error_in(reply)

    def expect(self, name, matches=lambda request: True):
        """Takes the gateway's oldest request that holds an item of that name."""
        request = wait_until(lambda: next((request for request in self.requests if name in request
                                           and matches(request)), None),
                             lambda: f"{name} from the gateway, which sent {self.requests}")
        self.requests.remove(request)
        return request

    def expect_event(self, name):
        """Returns the parameters of the next such observed event."""
        return self.expect(name)[name].parameters

    def expect_service_change(self, termination="ROOT"):
        return self.expect("ServiceChange", lambda request: request["ServiceChange"].value.lower()
                           == termination.lower())

    def accept_registration(self, *parameters):
        """Answers the next ServiceChange on ROOT, with such parameters as "Version = 1", and returns it."""
        request = self.expect_service_change()
        self.answer(request, *([f"Services {{ {', '.join(parameters)} }}"] if parameters else []))
        return request

    def add(self, termination, *descriptors, context="$"):
        reply = self.request(f"Context = {context} {{ {command('Add', termination, *descriptors)} }}")
        return Termination(self, reply["Context"].value, reply["Add"].value, reply)

    def add_rtp(self, context="$", formats=(PCMA,), *descriptors, remote=None, mode="SendReceive", lines=()):
        """Reserve IMS Connection Point for all of `formats`; with a `remote` (host, port), configures that too."""
        stream = media(mode, "ReservedValue = ON", local=sdp(formats, lines=lines),
                       remote=remote and sdp(formats, remote, lines))
        return self.add("$", stream, *descriptors, context=context)

    def wait_for_span(self, number=1, state="InService"):
        """A span is in service only while its far end sends."""
        audit = f"Context = - {{ W-AuditValue = TDM_{number}/* {{ Audit {{ Media }} }} }}"
        wait_until(lambda: self.request(audit).values("ServiceStates") == [state], f"span {number} to be {state}")

    def release_all(self):
        self.transact("Context = * { W-Subtract = * }")


def start_gateway(lab, changes=None):
    """Starts immgw (see Lab.start) under a Controller, which it returns. Call release_all() before the test ends."""
    mgc = Controller(lab)
    mgc.gateway = lab.start("immgw", changes)
    mgc.accept_registration()
    mgc.gateway.wait_until_ready()
    return mgc
