"""The sockets of a scripted SIP peer: UDP, TCP or TLS, on IPv4 or IPv6."""
import contextlib
import re
import selectors
import socket
import ssl
import threading

from .process import PATIENCE

POLL_SECONDS = 0.05


class Transport:
    """
    Calls `deliver(octets, link)` from a thread for each message. A link is a function that sends the way back.
    Over TLS, `contexts` is the pair of SSL contexts for (accepting, connecting).
    """

    def __init__(self, kind, address, deliver, contexts=None):
        self.kind, self.address, self.deliver, self.contexts = kind, address, deliver, contexts
        self.family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.handshakes_failed = 0
        self.socket = socket.socket(self.family, socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind != "udp")
        self.socket.bind(address)
        self.address = self.socket.getsockname()[:2]
        self._lock = threading.RLock()  # an SSL socket must not be used by two threads at once
        self._links = {}
        self._closed = False
        self._selector = selectors.DefaultSelector()
        if kind != "udp":
            self.socket.listen()
        self._selector.register(self.socket, selectors.EVENT_READ, self._receive if kind == "udp" else self._accept)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def connection_count(self):
        return len(self._selector.get_map()) - 1

    def link_to(self, remote):
        if self.kind == "udp":
            return lambda octets: self.socket.sendto(octets, remote)
        if remote not in self._links:
            connection = socket.create_connection(remote, PATIENCE, (self.address[0], 0))
            self._links[remote] = self._adopt(self.contexts[1].wrap_socket(connection) if self.contexts else connection)
        return self._links[remote]

    def close(self):
        self._closed = True
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()
        self._selector.close()

    def _serve(self):
        while not self._closed:
            for key, _ in self._selector.select(POLL_SECONDS):
                key.data()

    def _receive(self):
        octets, source = self.socket.recvfrom(65536)
        self.deliver(octets, self.link_to(source))

    def _accept(self):
        connection = self.socket.accept()[0]
        connection.settimeout(PATIENCE)
        try:
            self._adopt(self.contexts[0].wrap_socket(connection, server_side=True) if self.contexts else connection)
        except OSError:
            self.handshakes_failed += 1

    def _adopt(self, connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(False)
        pending = bytearray()

        def link(octets):
            with self._lock, contextlib.suppress(ConnectionError, ssl.SSLError):
                connection.sendall(octets)

        def read():
            is_open = self._drain(connection, pending)
            while (end := pending.find(b"\r\n\r\n") + 4) >= 4:
                end += int(re.search(rb"(?im)^Content-Length: *(\d+)", pending[:end])[1])
                if end > len(pending):
                    break
                self.deliver(bytes(pending[:end]), link)
                del pending[:end]
            if not is_open:
                self._selector.unregister(connection)
                self._links = {remote: known for remote, known in self._links.items() if known is not link}
                connection.close()

        self._selector.register(connection, selectors.EVENT_READ, read)
        return link

    def _drain(self, connection, pending):
        """Adds what has come to `pending`. Returns whether the connection is still open."""
        with self._lock:
            try:
                while octets := connection.recv(65536):
                    pending += octets
            except (BlockingIOError, ssl.SSLWantReadError):
                return True
            except OSError as error:
                self.handshakes_failed += isinstance(error, ssl.SSLError)
        return False
