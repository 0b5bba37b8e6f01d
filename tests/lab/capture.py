"""
Packet captures, read by tshark: of a lab's real traffic, or of given messages.

    capture = Capture.of_lab(lab)                 skips the test where capturing is not allowed
    ...
    pcap = capture.stop()
    assert not pcap.faults()
    assert pcap.values("isup.message_type") == ["1", "6", "9"]

    pcap = Pcap.of_messages(tmp_path / "x.pcap", "m3ua", [octets])        needs no privilege
"""
import json
import os
import socket
import struct
import subprocess
import threading
from pathlib import Path

from .process import wait_until

# Dissectors that Pcap.of_messages() knows by another name.
DISSECTORS = {"h248-text": "megaco", "h248-binary": "h248"}

# Wireshark's link type for a message that names its own dissector, and the tag that holds the name.
LINKTYPE_UPPER_PDU = 252
TAG_DISSECTOR_NAME = 12

# The last octet of the address in a lab to which a capture sends its marks.
MARK_HOST = 254

FAULTS = '_ws.malformed || _ws.expert.group == "Malformed" || _ws.expert.severity == "Error"'


class Pcap:
    """A capture file. `options` go to every run of tshark, such as ["-d", "udp.port==4001,pwcesopsn"]."""

    def __init__(self, path, options=()):
        self.path = Path(path)
        self.options = ["-o", "sctp.checksum:CRC-32C", *options]

    @classmethod
    def of_messages(cls, path, protocol, messages, options=()):
        """
        Writes one packet for each message. `protocol` is a dissector's name: "m3ua", "isup" (from the circuit code
        on), "bicc", "sip", "sdp", "rtp", "h248-text", "h248-binary" and so on.
        """
        name = DISSECTORS.get(protocol, protocol).encode()
        name += bytes(-len(name) % 4)
        tags = struct.pack("!HH", TAG_DISSECTOR_NAME, len(name)) + name + bytes(4)
        return cls(write_pcap(path, LINKTYPE_UPPER_PDU, [tags + message for message in messages]), options)

    @classmethod
    def of_datagrams(cls, path, port, datagrams, decode_as=None, options=()):
        """Writes UDP datagrams from and to `port`, for the dissector `decode_as` or else the port's own."""
        loopback = socket.inet_aton("127.0.0.1")
        linktype_ipv4 = 228
        packets = [struct.pack("!BxH4xBB2x4s4s", 0x45, 28 + len(payload), 64, socket.IPPROTO_UDP, loopback, loopback)
                   + struct.pack("!HHH2x", port, port, 8 + len(payload)) + payload for payload in datagrams]
        decoding = ["-d", f"udp.port=={port},{decode_as}"] if decode_as else []
        return cls(write_pcap(path, linktype_ipv4, packets), [*decoding, *options])

    def tshark(self, *arguments):
        done = subprocess.run(["tshark", "-n", "-r", self.path, *self.options, *arguments], capture_output=True,
                              encoding="utf-8", errors="replace", check=False)
        assert done.returncode == 0, f"tshark failed: {done.stderr}"
        return done.stdout

    def packets(self, *fields, where=""):
        """For each packet that the display filter `where` selects: {field: list of its values, as text}."""
        found = json.loads(self.tshark("-Y", where, "-T", "json", *(f"-e{field}" for field in fields)))
        return [{field: packet["_source"]["layers"].get(field, []) for field in fields} for packet in found]

    def values(self, field, where=""):
        """Every value of one field, in order."""
        return [value for packet in self.packets(field, where=where or field) for value in packet[field]]

    def faults(self):
        """A line for each packet that tshark finds malformed or in error."""
        fields = ("frame.number", "_ws.col.Protocol", "_ws.col.Info", "_ws.expert.message")
        return [" ".join(value for values in packet.values() for value in values)
                for packet in self.packets(*fields, where=FAULTS)]


def write_pcap(path, link_type, packets):
    magic, version, snapshot_length, microseconds_apart = 0xa1b2c3d4, (2, 4), 1 << 18, 20000
    with open(path, "wb") as file:
        file.write(struct.pack("<IHH8xII", magic, *version, snapshot_length, link_type))
        for index, packet in enumerate(packets):
            time = divmod(index * microseconds_apart, 1000000)
            file.write(struct.pack("<IIII", *time, len(packet), len(packet)) + packet)
    return path


class CaptureRefused(Exception):
    """This user may not capture."""


def dumpcap_command():
    """dumpcap as it is, if that may capture, or else through sudo."""
    refusals = []
    for command in (["dumpcap"], ["sudo", "-n", "dumpcap"])[:2 if os.geteuid() else 1]:
        try:
            trial = subprocess.run([*command, "-i", "lo", "-L"], capture_output=True, text=True, check=False)
        except OSError as error:
            refusals.append(f"{command[0]}: {error.strerror}")
            continue
        if trial.returncode == 0:
            return command
        refusals.append(trial.stderr.strip().partition("\n")[0])
    raise CaptureRefused("\n".join(refusals))


class Capture:
    """
    Records what the capture filter `wanted` selects on loopback, from the moment the constructor returns.

    dumpcap says that it is capturing before it is, and holds packets back. So both the start and the end are marked
    by a datagram to `mark_host`, and count as reached when it shows in the output. The marks are left out of the file.
    """

    def __init__(self, path, wanted, mark_host, options=()):
        self.pcap = Pcap(path, options)
        command = dumpcap_command()
        self._marker = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._marker.bind((mark_host, 0))
        self._mark_prefix, self._marks_seen = os.urandom(16), set()
        host, port = self._marker.getsockname()
        # It writes to a pipe, so that the file is ours even when dumpcap runs as root.
        self._dumpcap = subprocess.Popen(
            [*command, "-q", "-P", "-i", "lo", "-B", "16", "-w", "-",
             "-f", f"({wanted}) or (udp and dst host {host} and dst port {port})"],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, process_group=0)
        self._copier = threading.Thread(target=self._copy, daemon=True)
        self._copier.start()
        self._pass_mark(b"start")

    @classmethod
    def of_lab(cls, lab, wanted="ip", options=()):
        """Captures the lab's own network, or the part of its traffic that `wanted` selects."""
        import pytest  # only tests need it; the demo does not
        try:
            return lab.own(cls(lab.folder / "capture.pcap", f"net {lab.network}.0/24 and ({wanted})",
                               lab.host(MARK_HOST), options))
        except CaptureRefused as refusal:
            pytest.skip(f"capturing needs root or sudo: {refusal}")

    def stop(self):
        """Returns the Pcap, with every packet that was sent before now."""
        try:
            self._pass_mark(b"end")
        finally:
            self.close()
        return self.pcap

    def close(self):
        """We may not signal a dumpcap that runs as root. It ends when it has a mark to write and finds no reader."""
        def ended():
            self._send_mark(b"quit")
            return self._dumpcap.poll() is not None
        if self._dumpcap.returncode is None:
            wait_until(ended, "dumpcap to end")
        self._copier.join()
        self._dumpcap.stderr.close()
        self._marker.close()

    def _send_mark(self, name):
        self._marker.sendto(self._mark_prefix + name, self._marker.getsockname())

    def _pass_mark(self, name):
        def seen():
            assert self._dumpcap.poll() is None, f"dumpcap ended: {self._dumpcap.stderr.read().decode()}"
            self._send_mark(name)
            return name in self._marks_seen
        wait_until(seen, f"dumpcap to show the {name.decode()} of the capture")

    def _copy(self):
        file_header_size, record = 24, struct.Struct("=8xI4x")
        with self._dumpcap.stdout as source, open(self.pcap.path, "wb") as file:
            file.write(source.read(file_header_size))
            while b"quit" not in self._marks_seen and len(header := source.read(record.size)) == record.size:
                packet = source.read(*record.unpack(header))
                _, is_mark, name = packet.partition(self._mark_prefix)
                if is_mark:
                    self._marks_seen.add(name)
                else:
                    file.write(header + packet)
