"""The laboratory's ears: a measure that accepted the wrong sound would make every media test worthless."""
import numpy as np
import pytest

from lab import audio, codecs, up


@pytest.mark.parametrize("codec", [codecs.ULAW, codecs.G722(), codecs.Amr(mode=0), codecs.AmrWb(True, mode=0)],
                         ids=["PCMU", "G722", "AMR", "AMR-WB"])
def test_coded_speech_is_found_where_it_is(codec):
    for clip in range(0, 16, 5):
        heard = codec.decode(codec.encode(audio.speech(1, clip, codec.rate)))
        found = audio.align(audio.speech(1, clip), np.append(audio.silence(0.5, codec.rate), heard // 4),
                            heard_rate=codec.rate)
        assert found.score > 0.88
        assert found.start == pytest.approx(0.5, abs=0.03)


def test_other_sound_does_not_match():
    others = [audio.silence(3), audio.noise(3), audio.tone(425, 3), audio.dtmf("0123456789"), audio.silence(0)]
    for clip in range(16):
        for heard in others + [audio.speech(3, other) for other in range(16) if other != clip]:
            assert audio.match(audio.speech(1, clip), heard) < audio.MISMATCH


def test_keys_are_read_as_multimon_reads_them():
    sound = np.append(audio.dtmf("0123456789*#ABCD11", on=0.04, off=0.04), audio.speech(3))
    assert audio.keys(sound) == audio.multimon_keys(sound) == "0123456789*#ABCD11"


def test_tones_are_found_and_timed():
    sound = np.concatenate([audio.silence(0.2), audio.tone((400, 450), 0.4), audio.silence(0.2), audio.speech(60)])
    burst = audio.bursts(sound)[0]
    assert burst.has(400, 450) and (burst.start, burst.seconds) == pytest.approx((0.2, 0.4), abs=0.003)
    assert audio.tone_seconds(sound, (400, 450)) == pytest.approx(0.4, abs=0.05)
    assert audio.tone_seconds(sound, 1000) == 0


def test_the_laboratory_reads_and_writes_a_real_iu_up_call(samples):
    frames = [up.decode(bytes.fromhex(line.split()[2])[12:]) for line in (samples / "rtp/iuup-call.tsv").open()]
    assert list(up.Initialisation.decode(frames[0].body).rfcis.values()) == [up.SUBFLOWS["AMR"][kind] for kind in
                                                                             (7, 6, 5, 4, 3, 2, 1, 0, 8, 15)]
    assert (frames[1].procedure, frames[1].kind) == ("initialisation", "ack")
