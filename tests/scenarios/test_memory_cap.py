"""
Floods that ask for more memory than the daemon is allowed. Its own limits must stop them, while a call goes on.

These run the optimised programs, since AddressSanitizer cannot start under a cap.
"""
import re
import resource
import socket
from contextlib import contextmanager
from pathlib import Path

import pytest

from lab import m3ua, paths
from lab.breakout import Breakout
from lab.h248_peer import error_in
from lab.mgc import AMR, media, sdp, start_gateway
from lab.party import converse
from lab.process import PATIENCE, wait_until
from lab.span import Span

MEGABYTE = 1 << 20


@pytest.fixture(autouse=True)
def optimised(monkeypatch):
    monkeypatch.setattr(paths, "BUILD", paths.PLAIN_BUILD)


def memory(daemon, field):
    return int(re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{daemon.child.pid}/status").read_text())[1]) * 1024


@contextmanager
def capped(daemon, megabytes):
    """Lets the daemon grow by so much. It must stay well clear of that, or it was the cap that did the limiting."""
    before = memory(daemon, "VmData")
    resource.prlimit(daemon.child.pid, resource.RLIMIT_DATA, (before + megabytes * MEGABYTE,) * 2)
    resident = memory(daemon, "VmRSS")
    yield
    assert memory(daemon, "VmHWM") - resident < 0.9 * megabytes * MEGABYTE


@contextmanager
def call_in_progress(rig, next_number="+442079460000"):
    call, cic, _ = rig.connect_out()
    yield
    rig.hang_up(call, cic)
    rig.hang_up(*rig.connect_out(next_number)[:2])


@pytest.fixture
def mgc(lab):
    mgc = start_gateway(lab, {"controller main": {"max_contexts": 200, "long_timer": "10min"},
                              "span 1": {"down_after": "1min"}})
    span = Span(lab)
    mgc.add("TDM_1/2", media(), context=mgc.add("TDM_1/1", media()).context)
    yield mgc
    converse(span[1], span[2])
    mgc.release_all()


def test_terminations_end_with_the_contexts_and_the_ports(mgc):
    add = f"Add = $ {{ {media(local=sdp([AMR]))} }}"

    with capped(mgc.gateway, 64):
        errors = [error_in(mgc.transact(f"Context = $ {{ {add} }}")) for _ in range(400)]
        errors += [error_in(mgc.transact(f"Context = {2 + number % 199} {{ {add} }}")) for number in range(1600)]
    assert {error[0] for error in errors if error} == {412, 510}
    assert mgc.gateway.status().items() >= {"contexts": 200, "ports": 500}.items()


def test_replies_that_nobody_acknowledges_are_forgotten(mgc):
    audit = "Context = - { AuditCapability = TDM_1/* { Audit { Events } } }"
    sizes = []
    mgc.text_of = lambda datagram: sizes.append(len(datagram)) or datagram.partition(b"{")[0].decode() + "{ }"

    with capped(mgc.gateway, 80):
        while sum(sizes) < 100 * MEGABYTE:
            mgc.request(audit, audit, audit)
    del mgc.text_of
    assert mgc.gateway.counter("h248_replies_forgotten")


@pytest.mark.parametrize("party, port", [("ims", 5072), (9, 5060)], ids=["peer", "stranger"])
@pytest.mark.parametrize("method", ["OPTIONS", "INVITE"])
def test_large_sip_requests_that_are_never_acknowledged(lab, party, port, method):
    limit = {"sip": {"max_transactions": 10000}} if party == "ims" else {}
    rig = Breakout(lab, {"peer noisy": {"address": lab.address("ims", 5072)}, **limit})
    source = lab.own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    source.bind((lab.host(party), port))
    source.connect((lab.host("mgcf"), 5060))
    source.settimeout(0.5)

    def is_answered(number):
        source.send((f"{method} sip:100@gateway SIP/2.0\r\nVia: SIP/2.0/UDP {lab.address(party, port)};"
                     f"branch=z9hG4bK{number}\r\nFrom: <sip:a@b>;tag=1\r\nTo: <sip:100@gateway>\r\n"
                     f"Call-ID: flood-{number}.\r\nCSeq: 1 {method}\r\nContact: <sip:a@b>\r\n"
                     f"Subject: {'x' * 30000}\r\nContent-Length: 0\r\n\r\n").encode())
        try:
            while f"flood-{number}.".encode() not in source.recv(65535):
                pass
        except TimeoutError:
            return False
        return True

    # A peer that has filled the table of transactions leaves room for emergency calls alone.
    with call_in_progress(rig, "112" if limit else "+442079460000"), capped(rig.mgcf, 128):
        for number in range(6000):
            is_answered(number) or wait_until(lambda: is_answered(number), "a response")


def test_an_m3ua_peer_that_asks_and_never_reads(lab):
    rig = Breakout(lab, {"link deaf": {"transport": "tcp", "role": "server", "local": lab.address("mgcf", 2906)}})
    deaf = lab.own(socket.create_connection((lab.host("mgcf"), 2906), PATIENCE))
    beat = m3ua.encode("BEAT", heartbeat=bytes(30000))

    with call_in_progress(rig), capped(rig.mgcf, 16):
        deaf.sendall(m3ua.encode("ASPUP"))
        for _ in range(64 * MEGABYTE // len(beat)):
            deaf.sendall(beat)
        wait_until(lambda: rig.mgcf.counter("signalling_backlog_full"), "the backlog to be full")
