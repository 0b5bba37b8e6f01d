"""
Hosts of their own for a test: network namespaces on one bridge, which is itself in a namespace.

    network = Network(lab, "exchange", "ims")       # scripted peers, which run in the test's own process
    first = network.host("mgcf")                    # 192.0.2.1, as lab.host("mgcf") now says
    second = network.host(11)
    mgcf = first.start("mgcf", changes)
    second.spawn("keepalived", ["keepalived", ...])
    first.power_off()

The test itself moves into the bridge's namespace until it ends, so nothing that it sends or starts can reach the
machine's own network. The namespaces have no names in the file system: each lives only as long as a descriptor or a
process holds it, so they cannot collide, and none is left behind.
"""
import ctypes
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest

from .process import PATIENCE, Daemon

CLONE_NEWNET = 0x40000000
NETWORK = "192.0.2"  # RFC 5737
INTERFACE = "eth0"  # of every host
BRIDGE = "switch"
IP = shutil.which("ip", path=os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin")

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _coming_back():
    """Returns this thread to its present namespace afterwards."""
    home = Namespace()
    try:
        yield
    finally:
        home.enter()
        home.close()


class Namespace:
    """A hold on the calling thread's namespace, or on a new one."""

    def __init__(self):
        self._descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._descriptor}"

    @classmethod
    def new(cls):
        home = cls()
        try:
            _check(_libc.unshare(CLONE_NEWNET))
            made = cls()
            home.enter()
            return made
        finally:
            home.close()

    def enter(self):
        _check(_libc.setns(self._descriptor, CLONE_NEWNET))

    @contextmanager
    def entered(self):
        """Sockets, threads and processes that are made in this block belong to the namespace, and stay there."""
        with _coming_back():
            self.enter()
            yield

    def ip(self, *commands):
        """Runs lines of ip(8), and returns their output."""
        with self.entered():
            done = subprocess.run([IP, "-batch", "-"], input="\n".join(commands) + "\n", capture_output=True,
                                  text=True, timeout=PATIENCE)
        assert done.returncode == 0, f"ip {commands}: {done.stderr}"
        return done.stdout

    def close(self):
        os.close(self._descriptor)


class Host:
    """One machine, with `address` on INTERFACE."""

    def __init__(self, lab, switch, address):
        self.address = address
        self.processes = []
        self._lab = lab
        self._switch = switch
        self._port = f"port{address.rpartition('.')[2]}"
        namespace = lab.own(Namespace.new())
        self.entered = namespace.entered
        self.ip = namespace.ip
        switch.ip(f"link add name {self._port} type veth peer name {INTERFACE} netns {namespace.path}",
                  f"link set dev {self._port} master {BRIDGE} up")
        self.ip("link set dev lo up", f"address add {address}/24 dev {INTERFACE}", f"link set dev {INTERFACE} up")

    @contextmanager
    def starting(self):
        """Whatever the lab starts in this block runs on this host."""
        before = len(self._lab.processes)
        try:
            with self.entered():
                yield
        finally:
            self.processes += self._lab.processes[before:]

    def start(self, program, changes=None):
        """As Lab.start()."""
        with self.starting():
            return self._lab.start(program, changes)

    def spawn(self, name, command, **options):
        """As Lab.spawn()."""
        with self.starting():
            return self._lab.spawn(name, command, **options)

    def has_address(self, address):
        return f" {address}/" in self.ip(f"address show dev {INTERFACE}")

    def cut(self):
        """Drops all that the host sends and is sent. It keeps its carrier, so it learns of this only by silence."""
        self._switch.ip(f"link set dev {self._port} nomaster")

    def restore(self):
        self._switch.ip(f"link set dev {self._port} master {BRIDGE}")

    def power_off(self):
        """Cuts the host off and then kills its programs, so that no peer gets a reset or an ICMP error."""
        self.cut()
        for process in self.processes:
            if not process.running:
                continue
            if isinstance(process, Daemon):
                process.crash()
            else:
                os.killpg(process.child.pid, signal.SIGKILL)  # each Process leads a group, which holds its workers
                process.wait()


class Network:
    """
    Make it before anything else in the test: it changes the lab's addresses. `parties` are those whose addresses the
    test's own namespace has. Skips the test where namespaces cannot be made.
    """

    def __init__(self, lab, *parties):
        if not IP:
            pytest.skip("iproute2 is not installed")
        try:
            self._switch = lab.own(Namespace.new())
        except OSError as error:
            pytest.skip(f"network namespaces need CAP_SYS_ADMIN and CAP_NET_ADMIN: {error.strerror}")
        self._lab = lab
        lab.cleanup.enter_context(self._switch.entered())
        lab.network = NETWORK
        # A bridge with no address of its own takes one from its ports, and changes it when that port is cut.
        self._switch.ip("link set dev lo up", f"link add name {BRIDGE} address 02:00:00:00:00:fe up type bridge",
                        *(f"address add {lab.host(party)}/24 dev {BRIDGE}" for party in (254, *parties)))

    def host(self, party):
        """A new host at the address of a party, as Lab.host() takes it."""
        return Host(self._lab, self._switch, self._lab.host(party))

    def add_tap(self, name):
        """A port of the bridge for a virtual machine."""
        self._switch.ip(f"tuntap add dev {name} mode tap", f"link set dev {name} master {BRIDGE} up")
