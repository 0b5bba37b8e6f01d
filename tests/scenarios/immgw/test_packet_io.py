"""io_uring, and epoll in its place."""
import ctypes
import errno
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import paths
from lab.mgc import AMR, media
from lab.party import converse
from lab.process import wait_until
from lab.rtp import Phone
from lab.span import Span

# The same on every architecture.
IO_URING_CALLS = {"setup": 425, "enter": 426, "register": 427}

PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
LOAD_WORD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
FAIL_WITH, ALLOW = 0x00050000, 0x7FFF0000

both_kinds = pytest.mark.parametrize("kind", ["io_uring", "epoll"])


def forbidding(call, function):
    """Runs `function` in a thread whose seccomp filter, which its children inherit, refuses one system call."""
    def run():
        rules = [(LOAD_WORD, 0, 0, 0), (JUMP_IF_EQUAL, 0, 1, IO_URING_CALLS[call]),
                 (RETURN, 0, 0, FAIL_WITH | errno.EPERM), (RETURN, 0, 0, ALLOW)]
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *rule) for rule in rules))
        prctl = ctypes.CDLL(None).prctl
        assert prctl(PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
        assert prctl(PR_SET_SECCOMP, ctypes.c_ulong(SECCOMP_MODE_FILTER),
                     struct.pack("HP", len(rules), ctypes.addressof(code))) == 0
        return function()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(run).result()


def start_with(start, kind):
    mgc = start({"media": {"workers": 1, "packet_io": "epoll" if kind == "epoll" else None}})
    if kind == "io_uring" and "using epoll" in mgc.gateway.log:
        pytest.skip("this system refuses io_uring")
    assert mgc.gateway.status()["packet_io"] == kind
    return mgc


def call(lab, mgc, timeslot, span=1):
    phone = Phone(lab, [AMR])
    return phone, mgc.connect(phone, mgc.add(f"TDM_{span}/{timeslot}", media()).context, [AMR])


@pytest.mark.parametrize("refused", IO_URING_CALLS)
def test_epoll_carries_calls_where_io_uring_is_forbidden(lab, start, span, refused):
    mgc = forbidding(refused, start)

    assert mgc.gateway.status()["packet_io"] == "epoll"
    assert "using epoll" in mgc.gateway.log
    converse(call(lab, mgc, 1)[0], span[1])


def test_io_uring_that_is_demanded_and_forbidden_stops_the_start(lab):
    config = lab.write_config("immgw", {"media": {"packet_io": "io_uring"}})
    gateway = forbidding("setup", lambda: lab.spawn("refused", [paths.program("immgw"), "-c", config]))

    assert gateway.wait() == 1
    assert "with io_uring: Operation not permitted" in gateway.log


@both_kinds
@pytest.mark.parametrize("target", ["rtp", "span"])
def test_a_flood_on_one_port_costs_other_calls_nothing(lab, start, kind, target):
    def start_two_spans(changes):
        return start({**changes, "span 2": {"local": lab.address("immgw", 4002), "down_after": "1min",
                                            "remote": lab.address("exchange", 5002)}})

    mgc, span = start_with(start_two_spans, kind), Span(lab, 2)
    phone, _ = call(lab, mgc, 1, span=2)
    victim = call(lab, mgc, 1)[1].address if target == "rtp" else (lab.host("immgw"), 4001)
    enough = threading.Event()

    def flood():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
            stranger.bind((lab.host(9), 0))
            for _ in range(5000):
                for _ in range(200):
                    stranger.sendto(bytes(200), victim)
                if enough.wait(0.005):
                    break

    with ThreadPoolExecutor(1) as thread:
        flooding = thread.submit(flood)
        try:
            wait_until(lambda: mgc.gateway.counter("media_reads_limited") > 20, "the flood to be limited")
            converse(phone, span[1])
        finally:
            enough.set()
        flooding.result()
    assert mgc.gateway.counter(f"{target}_wrong_source") > 0
    assert mgc.gateway.counter("media_ticks_skipped") == 0


@both_kinds
def test_a_killed_gateway_can_start_again_at_once(lab, start, span, kind):
    gateway = start_with(start, kind).gateway
    for _ in range(3):
        gateway.crash()
        gateway = lab.start("immgw", {"media": {"packet_io": kind}})
        wait_until(lambda: gateway.ctl("spans")[0]["received"], "the span's packets")
    gateway.crash()
