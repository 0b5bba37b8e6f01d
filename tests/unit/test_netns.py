"""The lab's network namespaces, on which the tests of failing hosts rely."""
import os
import select
import socket

from lab.lab import Lab
from lab.netns import Network


def namespace_of(process="thread-self"):
    return os.readlink(f"/proc/{process}/ns/net")


def bound(lab, address):
    end = lab.own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    end.bind((address, 7000))
    end.settimeout(5)
    return end


def test_a_cut_host_gets_nothing_until_it_is_restored(lab):
    host = Network(lab, "ims").host("mgcf")
    here = bound(lab, lab.host("ims"))
    with host.entered():
        there = bound(lab, host.address)
    here.sendto(b"before", (host.address, 7000))
    assert there.recv(100) == b"before"
    host.cut()
    here.sendto(b"lost", (host.address, 7000))
    assert not select.select([there], [], [], 0.1)[0]
    host.restore()
    here.sendto(b"after", (host.address, 7000))
    # If the cut made the sender forget the host's hardware address, it has kept the datagram until now.
    assert there.recv(100) == b"after" or there.recv(100) == b"after"
    assert "default" not in host.ip("route show")


def test_a_program_runs_on_its_host_and_the_test_comes_home(tmp_path):
    home = namespace_of()
    lab = Lab(tmp_path)
    try:
        host = Network(lab).host(11)
        program = host.spawn("sleep", ["sleep", "60"])
        assert len({home, namespace_of(), namespace_of(program.child.pid)}) == 3
        host.power_off()
        assert not program.running
    finally:
        lab.close()
    assert namespace_of() == home
