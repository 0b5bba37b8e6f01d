"""The scripts that play an MSC server, in BER against immgw under Mc, each checked by listening and by tshark."""
import subprocess

import pytest

from lab import audio
from lab.capture import Pcap
from lab.h248tool import EXAMPLES, start_mgc
from lab.nb import NbEnd
from lab.party import Station, assert_heard, assert_unheard, converse
from lab.span import Span

MODES = (0, 2, 4, 7)
TAP_HOST = 5

# PkgdNames, as tshark shows them.
BNC_CHANGE, BT_TIND, SIGNAL_COMPLETION = "00210001", "00220001", "00010002"
PREPAID_WARNING, FLEXIBLE_TONE = "0032004f", "00840050"


class Tap(Station):
    """Stands between the gateway and the controller, and keeps what passes."""

    def __init__(self, lab):
        super().__init__((lab.host(TAP_HOST), 2944), 0.005)
        self.ends = (lab.host("immgw"), 2946), (lab.host("mgcf"), 2944)
        self.messages = []
        self.thread.start()

    def tick(self):
        pass

    def on_datagram(self, datagram, source, arrival):
        self.messages.append(datagram)
        self.socket.sendto(datagram, self.ends[source == self.ends[0]])


class Script:
    """A running example, with its gateway."""

    def __init__(self, lab, name):
        self.lab, self.tap = lab, lab.own(Tap(lab))
        tap = lab.address(TAP_HOST, 2944)
        self.mgc = start_mgc(lab, EXAMPLES / name, "--gateway", tap, stdin=subprocess.PIPE)
        lab.own(self.mgc.child.stdin)
        self.gateway = lab.start("immgw", {"controller main": {"profile": "mc", "encoding": "binary", "remote": tap}})

    def attach_rnc(self, name, **options):
        rnc = NbEnd(self.lab, modes=MODES, **options)
        rnc.connect((self.lab.host("immgw"), int(self.mgc.wait_for_log(rf"{name} sends to port (\d+)\n")[1])))
        rnc.initialise()
        rnc.wait_until_initialised()
        return rnc

    def go_on(self, until=None):
        self.mgc.child.stdin.write(b"\n")
        self.mgc.child.stdin.flush()
        if until:
            self.mgc.wait_for_log(until)

    def finish(self, wanted):
        """`wanted` has, for each field, the set of values that tshark must find in the H.248 of the whole call."""
        self.go_on()
        assert self.mgc.wait() == 0
        pcap = Pcap.of_messages(self.lab.folder / "h248.pcap", "h248-binary", self.tap.messages)
        packets = pcap.packets(*wanted)
        assert {field: {value for packet in packets for value in packet[field]} for field in wanted} == wanted
        assert not pcap.faults()


def test_a_mobile_to_mobile_call_with_different_rfci_sets(lab):
    script = Script(lab, "mobile-to-mobile.mgc")
    one = script.attach_rnc("RNC A")
    other = script.attach_rnc("RNC B", rfcis=(5, 3, 9, 0, 2, 1))
    script.mgc.wait_for_log("The mobiles are through")

    converse(one, other)
    assert script.gateway.status()["transcoders"] == 0
    script.finish({"h248.package_3GUP.interface": {"1", "2"}, "h248.package_3GUP.initdir": {"1", "2"},
                   "h248.BT.TunOpt": {"2"}, "h248.annexc.ACodec": {"0206959504"},
                   "h248.GB.BNCChang.Type": {"0x00000001"}, "h248.eventName": {BNC_CHANGE, BT_TIND},
                   "sdp.ipbcp.command": {"Request", "Accepted"}})


def test_a_handover(lab):
    circuit, script = Span(lab)[1], Script(lab, "handover.mgc")
    source = script.attach_rnc("The RNC")
    target = script.attach_rnc("The target RNC", rfcis=(3, 2, 1, 0, 5, 4))
    script.mgc.wait_for_log("The target listens")

    assert_heard((circuit, source), (circuit, target), (source, circuit))
    assert_unheard(target, circuit)
    script.go_on("The target is through")
    assert_heard((circuit, source), (circuit, target), (target, circuit))
    script.go_on("The source is released")
    converse(circuit, target)
    script.finish({"h248.topologyDirection": {"0", "1", "2"}, "h248.package_3GUP.interface": {"1"}})


def test_a_three_party_call(lab):
    span, script = Span(lab), Script(lab, "three-party.mgc")
    mobile = script.attach_rnc("The RNC")
    script.mgc.wait_for_log("The first party is on hold")

    converse(mobile, span[2])
    assert_unheard(mobile, span[1])
    script.go_on("All three are through")
    assert_heard((mobile, span[1]), (mobile, span[2]))
    assert_heard((span[1], mobile), (span[1], span[2]))
    script.finish({"h248.package_3GUP.Mode": {"2"}, "h248.eventName": {BNC_CHANGE}})


def test_prepaid_warning_tones(lab):
    circuit, script = Span(lab)[1], Script(lab, "prepaid.mgc")
    mobile = script.attach_rnc("The RNC")
    script.mgc.wait_for_log("The call is through")
    converse(mobile, circuit)
    mobile.wait_for_silence()
    circuit.wait_for_silence()

    def bursts_until(line):
        mobile.forget()
        circuit.forget()
        script.go_on(line)
        so_far = len(mobile.heard())
        heard = mobile.wait_to_hear(lambda heard: len(heard) > so_far + audio.RATE // 5, "the end of the tone")
        assert not audio.bursts(circuit.heard())
        # AMR may add a click after a tone.
        return [burst for burst in audio.bursts(heard) if burst.seconds > 0.05]

    assert bursts_until("The warning has been played")
    bursts = bursts_until("The burst list has been played")
    assert all(burst.has(900, tolerance=15) for burst in bursts)
    assert [burst.start - bursts[0].start for burst in bursts] == pytest.approx([0, 0.5], abs=0.06)
    script.finish({"h248.signalName": {PREPAID_WARNING, FLEXIBLE_TONE},
                   "h248.eventName": {BNC_CHANGE, SIGNAL_COMPLETION}})
