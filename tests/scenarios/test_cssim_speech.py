"""The test exchange's speech path, with scripted peers in the places of the MGCF and the IM-MGW."""
import signal

import pytest

from lab import audio
from lab.cssim import start_cssim, wait_for_call
from lab.party import assert_heard
from lab.process import wait_until
from lab.span import Span


def gateway_span(lab, **options):
    return Span(lab, local=(lab.host("immgw"), 4001), remote=(lab.host("exchange"), 5001), **options)


@pytest.mark.parametrize("settings, options", [
    ({}, {}), ({"law": "ulaw", "timeslots": "1-4, 9", "packet_ms": 10},
               {"law": "ulaw", "timeslots": [1, 2, 3, 4, 9], "packet_ms": 10})], ids=["e1", "fractional-ulaw"])
def test_each_number_sounds_as_it_should(lab, settings, options):
    audio.write_wav(lab.folder / "sample.wav", audio.speech(1, clip=3))
    _, gateway = start_cssim(lab, {"span 1": settings, "number 7": {"audio": "file", "file": "sample.wav"}})
    span = gateway_span(lab, **options)
    for cic, number in {1: "100", 2: "101", 3: "103", 4: "105", 9: "7"}.items():
        gateway.send("IAM", cic, called=f"{number}F")
        gateway.expect("ACM", cic)
    span[3].play(audio.dtmf("15*#"))

    assert_heard((span[1], span[1]))
    assert audio.level(span[2].wait_for_tone(1004)[-800:]) == pytest.approx(-10, abs=0.5)
    span[3].wait_for_keys("15*#")
    span[4].wait_for_tone(425)
    span[9].wait_for_speech(audio.speech(1, clip=3))
    gateway.send("GRS", 1, range=8)
    span[2].wait_for_silence()


def test_digits_are_read_back_in_words(lab):
    _, gateway = start_cssim(lab, {"number 7": {"audio": "readback", "voice": audio.SOUNDS / "digits"}})
    timeslot = gateway_span(lab)[1]
    gateway.send("IAM", 1, called="7F")
    gateway.expect("ACM")
    gateway.expect("ANM")
    timeslot.play(audio.dtmf("6#"))
    timeslot.wait_for_speech(audio.read_wav(audio.SOUNDS / "digits/6.wav")[0])
    gateway.release(1)


def test_a_placed_call_speaks_dials_listens_and_records(lab):
    said, heard = audio.speech(1, clip=0), audio.speech(1, clip=1)
    audio.write_wav(lab.folder / "said.wav", said)
    cssim, gateway = start_cssim(lab, {"cssim": {"recordings": "heard"}})
    span = gateway_span(lab)
    call = cssim.ctl("call", "555", f"play={lab.folder}/said.wav", "digits=12")["call"]
    iam = gateway.expect("IAM")
    timeslot = span[iam.cic]
    gateway.answer(iam)
    wait_for_call(cssim, call, answered=True)
    cssim.ctl("dial", call, "#")

    timeslot.play(heard)
    timeslot.wait_until_played()
    timeslot.play(audio.dtmf("9D"))
    timeslot.wait_for_speech(said)
    timeslot.wait_for_keys("12#")
    wait_for_call(cssim, call, digits="9D")
    gateway.release(iam.cic)
    recording = wait_for_call(cssim, call, state="ended", digits="9D")["recording"]
    assert audio.match(heard, audio.read_wav(recording)[0]) > audio.MATCH


def test_the_span_clock_catches_up_after_a_hold_up(lab):
    cssim, gateway = start_cssim(lab)
    span = gateway_span(lab)
    span[1].listen(0.1)
    cssim.child.send_signal(signal.SIGSTOP)
    held_from = span.sequence
    wait_until(lambda: (span.sequence - held_from) % 0x10000 > 100, "half a second to pass")
    cssim.child.send_signal(signal.SIGCONT)

    def owed():
        span.drain()
        return (span.arrivals[-1] - span.arrivals[0]) / span.period - len(span.arrivals)
    span[1].listen(0.1)
    wait_until(lambda: owed() < 10, lambda: f"{owed():.0f} packets that are owed")


def test_it_loops_a_circuit_for_the_far_ends_continuity_checks(lab):
    cssim, gateway = start_cssim(lab)
    span = gateway_span(lab)
    for cic in (1, 3):
        gateway.send("IAM", cic, called="102F", connection="this circuit")
        span[cic].play(audio.tone(2000, 1), repeat=True)
        span[cic].wait_for_tone(2000)
    gateway.expect_nothing()
    gateway.send("COT", 1)
    gateway.expect("ACM", 1)
    gateway.send("COT", 3, continuity="failed")
    span[1].wait_for_silence()
    span[3].wait_for_silence()

    gateway.send("CCR", 3)
    span[3].wait_for_tone(2000)
    gateway.expect("ANM", 1)
    gateway.release(1)
    gateway.release(3)
    assert [call["continuity"] for call in cssim.ctl("history")] == ["passed", "failed"]


def test_its_own_continuity_check_passes_only_on_a_looped_circuit(lab):
    cssim, gateway = start_cssim(lab)
    span = gateway_span(lab)
    span[2].looped = True
    span[4].play(audio.tone(1800, 1), repeat=True)
    for cic in (2, 4):
        cssim.ctl("call", "555", "continuity=yes", f"circuit={cic}")
        assert gateway.expect("IAM", cic).connection.continuity == "this circuit"
    assert gateway.expect("COT", 2).continuity == "successful"
    gateway.release(2)

    assert gateway.expect("COT", 4).continuity == "failed"
    span[4].looped = True
    gateway.expect("CCR", 4)
    gateway.expect_release(4)
