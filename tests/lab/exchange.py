"""
A scripted exchange: the far end of one M3UA link, and of the ISUP or BICC trunk behind it.

    exchange = Exchange(lab)                      before or after the MGCF starts
    iam = exchange.expect("IAM")
    assert iam.called.digits == "2079460000F"
    exchange.send("ACM", iam.cic)
    exchange.send("REL", iam.cic, cause=17)
    exchange.expect("RLC", iam.cic)

isup.py, bat.py and m3ua.py name the messages and parameters. For several links, make one Exchange for each.
"""
import contextlib
import itertools
import socket
import struct
import threading
import time

from . import bat as bat_codec
from . import isup, m3ua
from .process import PATIENCE

LINK_UPKEEP = {"ASPUP", "ASPAC", "ASPIA", "ASPDN", "BEAT", "DAUD"}
SUPERVISION = {"GRS", "RSC", "BLO", "UBL", "CGB", "CGU", "CQM"}
ACKNOWLEDGEMENTS = {"GRS": "GRA", "RSC": "RLC", "REL": "RLC", "BLO": "BLA", "UBL": "UBA", "CGB": "CGBA", "CGU": "CGUA",
                    "CQM": "CQR"}
RETRY_SECONDS = 0.05

# RFC 6458 §5.3.4, and M3UA's payload protocol identifier.
SCTP_SNDINFO = 2
PAYLOAD_PROTOCOL = 3


class Exchange:
    """
    Messages whose names are in the set `automatic` are answered at once, by a thread. `manual` takes names out of it,
    and a test may change it at any time: `exchange.automatic.add("REL")`.

    As "server" it listens at `port` of `party`. As "asp" it connects from `party` to `port` of `peer`, and sends ASPUP
    and ASPAC unless they are manual. Either way it is ready for a new connection when one ends. `routing_context` and
    `network_appearance` go into what it sends, unless they are None; with `notify` off it sends no NTFY.
    `transport` is "tcp", or "sctp" where the kernel has it. `protocol` is "isup" or "bicc".
    """

    def __init__(self, lab, role="server", *, manual=(), party="exchange", peer="mgcf", port=2905, point_code=2,
                 peer_point_code=1, network=m3ua.NETWORK_NATIONAL, routing_context=1, network_appearance=None,
                 traffic_mode=None, notify=True, transport="tcp", local_port=0, protocol="isup"):
        self.role, self.notify, self.traffic_mode = role, notify, traffic_mode
        self.point_code, self.peer_point_code, self.network = point_code, peer_point_code, network
        self.routing_context, self.network_appearance = routing_context, network_appearance
        self.automatic = (LINK_UPKEEP | SUPERVISION) - set(manual)
        self.active = False
        self.connections = 0  # how many there have been
        self.history = []     # every message received, M3UA and ISUP
        self.calls = {}       # what a CQR says of each circuit: "idle", "incoming" or "outgoing"; else transient
        self.protocol, self._reassembly = protocol, bat_codec.Reassembly()
        self._sctp = transport == "sctp"
        self._local = lab.host(party), port if role == "server" else local_port
        self._remote = lab.host(peer), port
        self._waiting, self._answered, self._management = [], [], []
        self._changed = threading.Condition()
        self._beats = itertools.count()
        self._connection = self._failure = None
        self._closed = False
        self._listener = self._open_socket() if role == "server" else None
        if self._listener:
            self._listener.listen()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        lab.own(self)

    # ISUP

    def send(self, name, cic, bat=None, segment_size=bat_codec.SEGMENT_MAX, **parameters):
        """
        Waits for the link to be active, and sends a message; see isup.encode(). `bat` is a dict for bat.encode(), or
        bytes. What exceeds `segment_size` follows in APMs.
        """
        segments = []
        if bat is not None:
            information = bat if isinstance(bat, bytes) else bat_codec.encode(**bat)
            parameters["application_transport"], *segments = bat_codec.segments(information, segment_size)
        self.send_isup(isup.encode(name, cic, protocol=self.protocol, **parameters))
        for segment in segments:
            self.send("APM", cic, application_transport=segment)

    def send_isup(self, octets, **label):
        """Sends any octets as ISUP, from the circuit code on. `label` overrides fields of m3ua.ProtocolData."""
        self.wait_until_active()
        self._send_data(octets, **label)

    def expect(self, name, cic=None, timeout=PATIENCE):
        """
        Returns the next ISUP message, or the next on `cic`, which must be a `name`. Messages that were answered
        automatically are in nobody's way, but can be expected by name too. `.label` is its m3ua.ProtocolData.
        """
        def on_circuit(message):
            return cic in (None, message.cic)

        def arrived():
            answered = take(self._answered, lambda message: message.name == name and on_circuit(message))
            return answered or (name not in self.automatic and take(self._waiting, on_circuit))

        message = self._wait(arrived, name if cic is None else f"{name} on circuit {cic}", timeout)
        assert message.name == name, f"the exchange expected {name} but got {message}"
        return message

    def expect_nothing(self, seconds=0.0):
        """No ISUP message is waiting, after `seconds` and once the peer has handled all that we sent."""
        time.sleep(seconds)
        self.synchronise()
        assert not self._waiting, f"the exchange expected nothing but got {self._waiting}"

    def acknowledge(self, request):
        """Sends the usual answer to a REL, a reset, a blocking, an unblocking or a query."""
        parameters = {}
        if request.name == "GRS":
            parameters = {"range": {"range": request.range.range, "status": 0}}
        elif request.name == "CQM":
            states = [{"call": self.calls.get(request.cic + index, "none")} for index in range(request.range.range + 1)]
            parameters = {"range": request.range.range, "states": states}
        elif request.range:
            parameters = {"range": request.range, "supervision": request.supervision}
        self._send_data(isup.encode(ACKNOWLEDGEMENTS[request.name], request.cic, protocol=self.protocol, **parameters))

    def answer(self, iam):
        self.send("ACM", iam.cic)
        self.send("ANM", iam.cic)

    def release(self, cic, cause=16):
        self.send("REL", cic, cause=cause)
        self.expect("RLC", cic)

    def expect_release(self, cic=None):
        """Expects REL, confirms it with RLC, and returns the REL."""
        release = self.expect("REL", cic)
        self.acknowledge(release)
        return release

    # M3UA

    def send_m3ua(self, name, **parameters):
        """Sends exactly this message; see m3ua.encode()."""
        self.send_raw(m3ua.encode(name, **parameters), stream=int(name == "DATA"))

    def send_raw(self, octets, stream=0):
        """Waits for a connection, and writes any octets to it."""
        with self._changed:
            connection = self._wait(lambda: self._connection, "a connection")
            if self._sctp:
                information = struct.pack("=H2xI8x", stream, socket.htonl(PAYLOAD_PROTOCOL))
                connection.sendmsg([octets], [(socket.IPPROTO_SCTP, SCTP_SNDINFO, information)])
            else:
                connection.sendall(octets)

    def expect_m3ua(self, name, timeout=PATIENCE):
        """Returns the first M3UA message of this name that was not expected before, answered or not. Never DATA."""
        return self._wait(lambda: take(self._management, lambda message: message.name == name), name, timeout)

    def acknowledge_m3ua(self, request):
        """Sends the usual answer to a message in LINK_UPKEEP."""
        if request.name == "DAUD":
            self.send_m3ua("DAVA", **request.parameters)
            return
        echoed = {name: getattr(request, name) for name in ("routing_context", "traffic_mode", "heartbeat")}
        if self.routing_context is None:
            del echoed["routing_context"]
        with self._changed:
            self.send_m3ua(f"{request.name}_ACK", **echoed)
            if request.name != "BEAT":
                self.active = request.name == "ASPAC"
            if self.notify and request.name in ("ASPUP", "ASPAC"):
                self.send_m3ua("NTFY", status="as active" if self.active else "as inactive",
                               routing_context=self.routing_context)

    def synchronise(self):
        """Returns once the peer has read all that we sent, and we have read what it sent until then."""
        mark = b"mark %d" % next(self._beats)
        self.send_m3ua("BEAT", heartbeat=mark)
        self._wait(lambda: take(self._management, lambda message: message.heartbeat == mark), "BEAT_ACK")

    def wait_until_active(self):
        self._wait(lambda: self.active, "the link to become active")

    def disconnect(self):
        """Breaks the connection. A new one can follow."""
        with self._changed:
            connection = self._connection
            if connection:
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
                self._wait(lambda: self._connection is not connection, "the connection to end")

    def close(self):
        """Goes away for good. Fails if the peer ever sent something that could not be decoded."""
        with self._changed:
            if self._closed:
                return
            self._closed = True
        if self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
            self._listener.close()
        self.disconnect()
        self._thread.join()
        assert not self._failure, self._failure

    def _wait(self, condition, what, timeout=PATIENCE):
        with self._changed:
            result = self._changed.wait_for(lambda: self._failure or condition(), timeout)
        assert not self._failure, self._failure
        assert result, f"the exchange waited {timeout:g} s in vain for {what}; it last got {self.history[-5:]}"
        return result

    def _send_data(self, octets, **label):
        data = m3ua.ProtocolData(self.point_code, self.peer_point_code, m3ua.SERVICES[self.protocol], self.network,
                                 sls=octets[0] % 16 if octets else 0, payload=octets)
        self.send_m3ua("DATA", data=data._replace(**label), routing_context=self.routing_context,
                       network_appearance=self.network_appearance)

    # The thread

    def _serve(self):
        while not self._closed and not self._failure:
            try:
                with self._listener.accept()[0] if self._listener else self._open_socket() as connection:
                    if not self._listener:
                        connection.connect(self._remote)
                    self._converse(connection)
            except OSError:
                time.sleep(RETRY_SECONDS)
            except ValueError as error:
                self._failure = f"the exchange got a malformed message: {error}"
            with self._changed:
                self._connection, self.active = None, False
                self._changed.notify_all()

    def _open_socket(self):
        opened = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP if self._sctp else 0)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        opened.bind(self._local)
        return opened

    def _converse(self, connection):
        if not self._sctp:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._changed:
            if self._closed:
                return
            self._connection = connection
            self.connections += 1
            self._changed.notify_all()
            if self.role == "asp" and "ASPUP" in self.automatic:
                self.send_m3ua("ASPUP")
        with connection.makefile("rb") as stream:
            while octets := m3ua.receive(stream):
                message = m3ua.decode(octets)
                with self._changed:
                    (self._handle_data if message.name == "DATA" else self._handle_management)(message)
                    self._changed.notify_all()

    def _handle_data(self, transfer):
        if transfer.data.si != m3ua.SERVICES[self.protocol]:
            raise ValueError(f"{transfer} is not for {self.protocol}")
        message = isup.decode(transfer.data.payload, protocol=self.protocol)
        message.label, message.transfer = transfer.data, transfer
        self.history.append(message)
        if self.protocol == "bicc" and not (message := self._reassembly.add(message)):
            return
        if message.name in self.automatic:
            self.acknowledge(message)
            self._answered.append(message)
        else:
            self._waiting.append(message)

    def _handle_management(self, message):
        self.history.append(message)
        self._management.append(message)
        if message.name in self.automatic:
            self.acknowledge_m3ua(message)
        elif message.name == "ASPUP_ACK" and "ASPAC" in self.automatic:
            self.send_m3ua("ASPAC", routing_context=self.routing_context, traffic_mode=self.traffic_mode)
        elif message.name in ("ASPAC_ACK", "ASPIA_ACK", "ASPDN_ACK"):
            self.active = message.name == "ASPAC_ACK"


def take(messages, wanted):
    """Removes and returns the first message that is `wanted`, or None."""
    found = next(filter(wanted, messages), None)
    if found:
        messages.remove(found)
    return found
