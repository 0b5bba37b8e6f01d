"""Small real loads: the benchmark hears every gateway that it compares, and fails one that spoils the calls."""
import select
import socket
import threading
from contextlib import closing
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from bench.media.bearers import WORKS, Bearer, Timeslot, Work
from bench.media.generator import Load
from bench.media.immgw import Immgw
from bench.media.judge import judge
from bench.media.peers import OsmoMgw, Rtpengine
from lab import audio
from lab.rtp import Phone

CALLS = 2
WINDOW = range(700, 1700)
RTP_HEADER = 12
PLAIN_RELAY = WORKS["relay"].with_cs(WORKS["relay"].ims)


def play(load):
    load.start(WINDOW.stop + 200)
    return judge(load, load.finish(), WINDOW)


def play_until(connect, is_as_wanted):
    """A busy machine can spoil any one run. `connect` returns a Load, and what to close after it."""
    for _ in range(5):
        load, *parts = connect()
        verdict = play(load)
        for part in (*parts, load):
            part.close()
        if is_as_wanted(verdict):
            return verdict
    raise AssertionError(f"the last verdict was {verdict}")


class Relay:
    """`spoil` takes a count and a datagram, and returns those to send. `crossed` joins the wrong parties."""

    def __init__(self, lab, load, spoil=lambda count, datagram: [datagram], crossed=False):
        self.routes, self.spoil, self.is_open = {}, spoil, True
        for call in zip(load.ims.streams, load.cs.streams[::-1 if crossed else 1]):
            ends = [socket.socket(type=socket.SOCK_DGRAM) for _ in call]
            for end, other, stream in zip(ends, ends[::-1], call):
                end.bind((lab.host("immgw"), 20000 + stream.number))
                end.connect(stream.address)
                stream.gateway, self.routes[end] = end.getsockname(), other
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def run(self):
        count = 0
        while self.is_open:
            for end in select.select(self.routes, [], [], 0.05)[0]:
                count += 1
                for datagram in self.spoil(count, end.recv(2000)):
                    self.routes[end].send(datagram)

    def close(self):
        self.is_open = False
        self.thread.join()
        for end in self.routes:
            end.close()


def relayed(lab, work, **options):
    load = Load(lab, work, CALLS)
    return load, Relay(lab, load, **options)


def has(verdict, fault):
    return any(fault in text for text in verdict.faults)


@pytest.mark.parametrize("work", [PLAIN_RELAY, Work(Bearer(), Bearer())], ids=["by content", "by timestamp"])
def test_a_faithful_relay_loses_nothing_and_is_heard(lab, work):
    play_until(lambda: relayed(lab, work), lambda verdict: verdict.lost == 0 and verdict.speech > audio.MATCH)


@pytest.mark.parametrize("spoil", [
    lambda count, datagram: [datagram] * bool(count % 51),
    lambda count, datagram: [datagram if count % 51 else datagram[:-2] + bytes([datagram[-2] ^ 1]) + datagram[-1:]],
    lambda count, datagram: [datagram[:-5]],
], ids=["dropped", "one bit changed", "a lower mode"])
def test_frames_that_do_not_come_out_whole_are_lost(lab, spoil):
    load, relay = relayed(lab, PLAIN_RELAY, spoil=spoil)
    with closing(relay):
        assert has(play(load), "lost")


@pytest.mark.parametrize("options", [
    {"spoil": lambda count, datagram: [datagram[:RTP_HEADER].ljust(len(datagram), b"\xd5")]},
    {"crossed": True},
], ids=["silence", "another call's"])
def test_the_wrong_sound_fails_though_every_packet_comes_out(lab, options):
    verdict = play_until(lambda: relayed(lab, Work(Bearer(), Bearer()), **options), lambda verdict: verdict.lost == 0)
    assert has(verdict, "speech")


def connected(lab, gateway, work, calls=CALLS):
    load = Load(lab, gateway.adapt(work), calls)
    gateway.start(lab, load)
    gateway.connect(load)
    return load, SimpleNamespace(close=gateway.stop)


@pytest.mark.parametrize("gateway, work", [*((Immgw, work) for work in WORKS), (Rtpengine, "amr"),
                                           (Rtpengine, "amr-wb"), (Rtpengine, "relay"), (OsmoMgw, "relay")])
def test_each_gateway_carries_speech_in_the_mode_that_is_asked(lab, gateway, work):
    play_until(lambda: connected(lab, gateway(), WORKS[work]),
               lambda verdict: verdict.lost < 0.05 and verdict.speech > audio.MATCH)


class Keys:
    """The first call's CS side begins in the middle of the tape."""

    def speech(self):
        keys = np.concatenate([audio.silence(1), audio.dtmf("159")])
        return np.roll(np.pad(keys, (0, len(super().speech()) - len(keys))), len(super().speech()) // 2)


@dataclass(frozen=True)
class KeyedPcma(Keys, Bearer):
    pass


@dataclass(frozen=True)
class KeyedTimeslot(Keys, Timeslot):
    pass


@pytest.mark.parametrize("work", ["amr", "amr-wb"])
@pytest.mark.parametrize("gateway, keyed", [(Immgw, KeyedTimeslot), (Rtpengine, KeyedPcma)])
def test_both_transcoders_are_listening_for_dtmf(lab, gateway, keyed, work):
    gateway, load = gateway(), Load(lab, WORKS[work].with_cs(keyed()), 1)
    phone = Phone(lab, load.work.ims.formats)
    load.ims.streams[0].address = phone.address
    gateway.start(lab, load)
    gateway.connect(load)
    phone.connect(load.ims.streams.pop().gateway)

    load.start(20_000)
    phone.wait_for_events("159")
    gateway.stop()
