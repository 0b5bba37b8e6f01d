"""TCP connections to the SIP port that are idle, slow or too many."""
import contextlib
import select
import socket

import pytest

from lab.process import wait_until
from lab.sip import SipPeer
from lab.sip_breakout import SipBreakout

STRANGER = 9
STRANGERS_MAX, HOST_MAX = 64, 256


@pytest.fixture
def connect(lab):
    def connect(party):
        return lab.own(socket.create_connection((lab.host("mgcf"), 5060), source_address=(lab.host(party), 0)))
    return connect


def ended(connections):
    """The MGCF has nothing to say on these, so one that can be read is closed."""
    poll = select.poll()
    for connection in connections:
        poll.register(connection, select.POLLIN)
    ready = dict(poll.poll(0))
    return [connection.fileno() in ready for connection in connections]


def start(lab, **sip):
    return SipBreakout(lab, peer={"transport": "tcp"}, sip=sip, transport="tcp")


def test_an_idle_connection_is_closed_and_its_call_goes_on(lab, connect):
    rig = start(lab, idle_timeout="500ms")
    call, cic, _ = rig.connect_out()
    silent = connect("ims")

    wait_until(lambda: all(ended([silent])), "the silent connection to be closed")
    wait_until(lambda: not rig.ims.transport.connection_count, "the call's connection to be closed")
    rig.release(call, cic)


def test_half_a_message_does_not_hold_a_connection(lab, connect):
    start(lab, t1="10ms")
    stalled, dripping = connect("ims"), connect(STRANGER)
    for connection in stalled, dripping:
        connection.sendall(b"OPTIONS sip:gateway SIP/2.0\r\nSubject: ")

    def both_ended():
        with contextlib.suppress(ConnectionError):
            dripping.sendall(b"x")
        return all(ended([stalled, dripping]))
    wait_until(both_ended, "both connections to be closed")


def test_strangers_share_a_few_connections_and_cost_a_peer_nothing(lab, connect):
    rig = start(lab, t1="4s")

    crowd = [connect(STRANGER + number % 3) for number in range(STRANGERS_MAX + 40)]
    wait_until(lambda: sum(ended(crowd)) == 40, "the oldest to be closed")
    assert rig.mgcf.counter("sip_connections_refused") == 40
    SipPeer(lab, "tcp", party=STRANGER).invite().expect(403)
    rig.hang_up(*rig.connect_out()[:2])


def test_a_peer_has_a_limit_too_and_gets_back_what_it_closes(lab, connect):
    rig = start(lab)

    crowd = [connect("ims") for _ in range(HOST_MAX + 5)]
    wait_until(lambda: sum(ended(crowd)) == 5, "five to be refused")
    for connection in crowd:
        connection.shutdown(socket.SHUT_WR)
    wait_until(lambda: all(ended(crowd)), "the MGCF to close its ends")
    rig.hang_up(*rig.connect_out()[:2])
    assert rig.mgcf.counter("sip_connections_refused") == 5
