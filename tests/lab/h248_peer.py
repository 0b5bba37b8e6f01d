"""One end of an H.248 association, in text over UDP, that shares no code with the product."""
import itertools
import queue
import socket
import threading

from . import h248_text
from .process import PATIENCE, wait_until


def command(name, termination, *descriptors):
    return f"{name} = {termination}" + (f" {{ {', '.join(descriptors)} }}" if descriptors else "")


def error_in(reply):
    """The code and text of the first error in a reply, or None."""
    return (int(reply["Error"].value), "".join(reply["Error"].names)) if "Error" in reply else None


class Peer:
    """A thread serves each request of the other end, and keeps it for the expect methods."""

    def __init__(self, lab, address, remote_address):
        self.address = address
        self.remote_address = remote_address
        self.mid = "[%s]:%d" % self.address
        self.version = 2
        self.answering = True
        self.received = []  # the text of every message
        self.requests = []  # that no expect method has taken yet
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
        while datagram := self._socket.recv(65535):
            text = self.text_of(datagram)
            self.received.append(text)
            message = h248_text.parse(text)
            for item in message.items:
                item.version = message.version
                if item.name == "Transaction":
                    self._take_request(item)
                elif item.name in ("Reply", "Error"):
                    self._replies.put(item)

    def text_of(self, datagram):
        return datagram.decode(errors="replace")

    def _take_request(self, request):
        if request.value in self._answers:
            if answer := self._answers[request.value]:
                self.send(answer, request.version)
            return
        self._answers[request.value] = None
        if self.answering:
            self.serve(request)
        self.requests.append(request)

    def serve(self, request):
        """Runs on the thread, once for each new request."""
        self.answer(request)

    def send(self, body, version=None):
        self.send_raw(f"MEGACO/{version or self.version} {self.mid}\n{body}\n".encode())

    def send_raw(self, datagram):
        self._socket.sendto(datagram, self.remote_address)

    def answer(self, request, *descriptors):
        """Replies to each command of a request."""
        actions = [f"Context = {action.value} {{ "
                   + ", ".join(command(item.name, item.value, *descriptors) for item in action.children) + " }"
                   for action in request.children]
        self.reply(request, *actions)

    def reply(self, request, *actions):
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
        """Takes the other end's oldest request that holds an item of that name."""
        request = wait_until(lambda: next((request for request in self.requests if name in request
                                           and matches(request)), None),
                             lambda: f"{name} from the other end, which sent {self.requests}")
        self.requests.remove(request)
        return request

    def expect_service_change(self, termination="ROOT"):
        return self.expect("ServiceChange", lambda request: request["ServiceChange"].value.lower()
                           == termination.lower())
