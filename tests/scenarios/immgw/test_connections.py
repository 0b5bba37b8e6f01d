"""Who hears whom: stream modes, topology, and the properties of a circuit, checked by listening."""
import numpy as np
import pytest

from lab import audio
from lab.mgc import AMR, EVENTS, PCMA, PCMU, media, sdp
from lab.party import assert_heard, converse
from lab.rtp import Phone

PITCHES = (520, 830, 1310, 1900)


def assert_flows(parties, *flows):
    """Each party sounds its own pitch, and each must come to hear exactly those of the (talker, listener) pairs."""
    pitches = dict(zip(parties, PITCHES))
    for party, pitch in pitches.items():
        party.play(audio.tone(pitch, 1, -16), repeat=True)
        party.forget()
    for party in parties:
        wanted = sorted(pitches[talker] for talker, listener in flows if listener is party)

        def hears_them(heard):
            recent = heard[-party.rate // 4:]
            if len(heard) < party.rate // 2 or audio.peak_level(recent) < audio.SILENT:
                return len(heard) >= party.rate // 2 and not wanted
            found = audio.frequencies(recent)
            return len(found) == len(wanted) and np.allclose(found, wanted, atol=10)
        party.wait_to_hear(hears_them, f"just {wanted} Hz")


def both_ways(one, other):
    return (one, other), (other, one)


def test_a_call_carries_speech_and_digits_between_amr_and_a_circuit(lab, mgc, span):
    phone = Phone(lab, [AMR, EVENTS])
    circuit = mgc.add("TDM_1/1", media())
    mgc.connect(phone, circuit.context, [AMR, EVENTS])

    converse(phone, span[1])
    phone.press("1#")
    span[1].wait_for_keys("1#")


@pytest.mark.both_profiles
def test_through_connection_follows_the_stream_mode(mgc, profile, span):
    near, far = span[1], span[2]
    circuit = mgc.add("TDM_1/1")
    mgc.add("TDM_1/2", media(), context=circuit.context)
    assert_flows([near, far])

    loopback = [("Loopback", [(near, near)])] if profile == "mn" else []
    for mode, flows in [("SendOnly", [(far, near)]), ("ReceiveOnly", [(near, far)]),
                        ("SendReceive", both_ways(near, far)), *loopback, ("Inactive", [])]:
        circuit.modify(media(mode))
        assert_flows([near, far], *flows)


def test_hold_in_sdp_narrows_the_mode(lab, mgc, span):
    phone = Phone(lab)
    ims = mgc.connect(phone, mgc.add("TDM_1/1", media()).context)
    assert_flows([span[1], phone], *both_ways(span[1], phone))

    ims.modify(media(None, remote=sdp([PCMA], phone.address, ["a=recvonly"])))
    assert_flows([span[1], phone], (span[1], phone))


def test_any_reserved_codec_is_received(lab, mgc, span):
    phone = Phone(lab, [PCMU, PCMA])
    ims = mgc.add("$", media("SendReceive", "ReservedGroup = ON", local=sdp([PCMA]) + sdp([PCMU]),
                             remote=sdp([PCMA], phone.address)), context=mgc.add("TDM_1/1", media()).context)
    phone.connect(ims.address)

    assert_heard((phone, span[1]))


def test_topology_of_three_terminations(lab, mgc, span):
    """The sequence of H.248.1 figure 7."""
    t1, t2, t3 = parties = span[1], span[2], Phone(lab)
    context = mgc.add("TDM_1/1", media()).context
    mgc.add("TDM_1/2", media(), context=context)
    names = {t1: "TDM_1/1", t2: "TDM_1/2", t3: mgc.connect(t3, context).name}
    assert_flows(parties, *both_ways(t1, t2), *both_ways(t1, t3), *both_ways(t2, t3))

    for one, other, association, flows in [
        (t1, t2, "Isolate", both_ways(t2, t3)),
        (t3, t2, "Oneway", [(t3, t2)]),
        (t2, t3, "Oneway", [(t2, t3)]),
        (t2, t3, "Bothway", both_ways(t2, t3)),
    ]:
        mgc.request(f"Context = {context} {{ Topology {{ {names[one]}, {names[other]}, {association} }} }}")
        assert_flows(parties, *both_ways(t1, t3), *flows)


@pytest.mark.both_profiles
def test_a_monitoring_leg_is_added_with_its_topology_and_then_moved(mgc, span):
    one, other, monitor, elsewhere = parties = span[1], span[2], span[3], span[4]
    context = mgc.add("TDM_1/1", media()).context
    mgc.add("TDM_1/2", media(), context=context)

    mgc.request(f"Context = {context} {{ Topology {{ *, $, Isolate, TDM_1/1, $, Oneway }}, "
                f"Add = TDM_1/$ {{ {media()} }} }}")
    assert_flows(parties, *both_ways(one, other), (one, monitor))

    mgc.request(f"Context = $ {{ Add = TDM_1/4 {{ {media()} }}, Move = TDM_1/3 }}")
    assert_flows(parties, *both_ways(one, other), *both_ways(monitor, elsewhere))


@pytest.mark.both_profiles
def test_gain_acts_towards_the_circuit(mgc, span):
    circuit = mgc.add("TDM_1/1", media("SendReceive", "tdmc/gain = -9"))
    mgc.add("TDM_1/2", media(), context=circuit.context)

    for talker, listener, level in [(span[2], span[1], -19), (span[1], span[2], -10)]:
        talker.play(audio.tone(700, 1, -10), repeat=True)
        assert abs(audio.peak_level(listener.wait_for_tone(700)) - level) < 1


def test_automatic_gain_raises_quiet_speech(mgc, span):
    circuit = mgc.add("TDM_1/1", media("SendReceive", "tdmc/gain = 4294967295"))
    mgc.add("TDM_1/2", media(), context=circuit.context)
    quiet = audio.speech(1) // 8

    span[2].play(quiet, repeat=True)
    span[1].wait_to_hear(lambda heard: audio.peak_level(heard) > audio.peak_level(quiet) + 3, "louder speech")


@pytest.mark.both_profiles
def test_activating_the_voice_processing_function_removes_echo(mgc, span):
    talker, hybrid = span[1], span[2]
    circuit = mgc.add("TDM_1/2", media("SendReceive", "tdmc/ec = off"))
    mgc.add("TDM_1/1", media(), context=circuit.context)
    hybrid.looped = True
    talker.play(audio.noise(3, -20), repeat=True)
    talker.wait_to_hear(lambda heard: audio.level(heard[-4000:]) > -22, "the echo")

    circuit.modify("Media { LocalControl { tdmc/ec = on } }")
    talker.wait_to_hear(lambda heard: audio.level(heard[-2000:]) < -30, "the echo fade")
    assert audio.level(hybrid.listen(0.2)) > -25


def test_a_64k_circuit_is_bit_exact_whatever_its_gain(mgc, span):
    unrestricted = media("SendReceive", "tdmc/gain = 6", local="v=0\nm=audio - TDM -\na=isup_usi:8890\n")
    mgc.add("TDM_1/2", unrestricted, context=mgc.add("TDM_1/1", unrestricted).context)

    span[1].play_octets(bytes(range(256)), repeat=True)
    span[2].wait_to_hear(lambda _: bytes(range(256)) in span[2].heard_octets(), "every octet")
