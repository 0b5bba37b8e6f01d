"""The test exchange's signalling, with a scripted peer in the place of the MGCF."""
import subprocess

import pytest

from lab import isup, paths
from lab.cssim import start_cssim, wait_for_call
from lab.process import Refused


def test_built_in_numbers_answer_each_in_its_own_way(lab):
    cssim, gateway = start_cssim(lab)
    for cic, number in enumerate(["100", "105", "106", "107", "109", "104", "999"], start=1):
        gateway.send("IAM", cic, called=f"{number}F", calling="2079460000")

    assert gateway.expect("ACM", 1).backward.status == "subscriber free"
    gateway.expect("ANM", 1)
    gateway.expect("ACM", 2)
    gateway.expect("CON", 3)
    assert gateway.expect("ACM", 4).backward.status == "no indication"
    assert gateway.expect("CPG", 4).event == "alerting"
    gateway.expect("ANM", 4)
    assert gateway.expect("ACM", 5).optional_backward.in_band
    assert gateway.expect_release(6).cause.value == 17
    assert gateway.expect_release(7).cause.value == 1
    assert gateway.expect_release(5).cause.value == 31
    gateway.expect_nothing()

    for cic in range(1, 5):
        gateway.release(cic, cause=19)
    wait_for_call(cssim, 2, called="105", calling="2079460000", answered=False, ended_by="far end", cause=19)
    assert len(cssim.ctl("history")) == 7


def test_a_configured_number_replaces_a_built_in_one_and_takes_overlap_digits(lab):
    _, gateway = start_cssim(lab, {"number 104": {"ring_time": "50ms", "hang_up_after": "50ms", "cause": 31}})
    gateway.send("IAM", 1, called="1")
    gateway.send("SAM", 1, subsequent="0")
    gateway.expect_nothing()
    gateway.send("SAM", 1, subsequent="4")
    gateway.expect("ACM", 1)
    gateway.expect("ANM", 1)
    assert gateway.expect_release(1).cause.value == 31


def test_a_call_is_placed_and_released_by_command(lab):
    cssim, gateway = start_cssim(lab)
    call = cssim.ctl("call", "+33123", "from=2079460000", "restricted=yes")["call"]
    iam = gateway.expect("IAM")
    assert (iam.called.digits, iam.called.nature) == ("33123F", "international")
    assert (iam.calling.digits, iam.calling.presentation) == ("2079460000", "restricted")
    gateway.send("INR", iam.cic)
    assert gateway.expect("INF").calling.digits == "2079460000"
    gateway.answer(iam)
    wait_for_call(cssim, call, state="answered", alerted=True)

    cssim.ctl("hangup", call, 21)
    assert gateway.expect("REL").cause.value == 21
    gateway.release(iam.cic)
    wait_for_call(cssim, call, state="releasing")
    gateway.send("RLC", iam.cic)
    wait_for_call(cssim, call, state="ended", ended_by="exchange", cause=21)


def test_dual_seizure_is_won_on_even_circuits_and_lost_on_odd_ones(lab):
    cssim, gateway = start_cssim(lab)
    for cic in (2, 3):
        cssim.ctl("call", "555", f"circuit={cic}")
        gateway.expect("IAM", cic)
        gateway.send("IAM", cic, called="106F")
    assert gateway.expect("IAM", 4).called.digits == "555F"
    gateway.expect("CON", 3)
    gateway.expect_nothing()
    gateway.send("GRS", 2, range=2)
    assert gateway.expect("GRA", 2).range.range == 2
    assert [call["ended_by"] for call in cssim.ctl("history")] == ["reset"] * 3


def test_circuits_that_the_far_end_blocks_are_not_used(lab):
    cssim, gateway = start_cssim(lab, {"span 1": {"timeslots": "1-3"}})
    gateway.send("BLO", 2)
    gateway.expect("BLA", 2)
    call = cssim.ctl("call", "555")["call"]
    gateway.expect("IAM", 3)

    gateway.send("CGB", 1, supervision="hardware", range=dict(range=2, status=0b101))
    assert gateway.expect("CGBA").circuits == [1, 3]
    wait_for_call(cssim, call, ended_by="circuit failure")
    with pytest.raises(Refused, match="no circuit"):
        cssim.ctl("call", "555")
    gateway.send("CQM", 1, range=2)
    assert [(state.maintenance, state.hardware) for state in gateway.expect("CQR").states] == [
        ("none", "remote"), ("remote", "none"), ("none", "remote")]

    gateway.send("CGU", 1, supervision="hardware", range=dict(range=2, status=0b101))
    gateway.expect("CGUA")
    gateway.send("UBL", 2)
    gateway.expect("UBA")
    assert cssim.status()["circuits_in_service"] == 3


def test_its_own_blocking_outlasts_resets(lab):
    cssim, gateway = start_cssim(lab)
    cssim.ctl("block", "4-5")
    assert gateway.expect("CGB").circuits == [4, 5]
    gateway.send("GRS", 1, range=30)
    assert gateway.expect("GRA").circuits == [4, 5]
    gateway.send("IAM", 4, called="100F")
    gateway.expect("BLO", 4)
    cssim.ctl("reset", "pstn/5")
    gateway.expect("RSC", 5)
    gateway.expect("BLO", 5)
    cssim.ctl("unblock", 5)
    gateway.expect("UBL", 5)
    gateway.expect_nothing()


def test_wrong_messages_get_their_answers_and_leave_a_call_alone(lab):
    cssim, gateway = start_cssim(lab)
    gateway.send("IAM", 1, called="106F")
    gateway.expect("CON", 1)

    gateway.send_isup(isup.encode("IAM", 2, called="100F")[:-2])
    gateway.send(0xf0, 1)
    assert gateway.expect("CFN", 1).cause.value == 97
    gateway.send("ANM", 3)
    gateway.expect("RSC", 3)
    gateway.send("IAM", 99, called="100F")
    gateway.expect("UCIC", 99)
    gateway.release(4)
    assert (cssim.counter("isup_malformed"), cssim.counter("isup_unexpected")) == (1, 3)

    gateway.automatic.add("REL")
    assert cssim.stop() == 0
    assert gateway.expect("REL", 1).cause.value == 41


def test_wrong_commands_are_refused_and_seize_nothing(lab):
    cssim, gateway = start_cssim(lab)
    for words, reason in [(["call", "12x"], "not a number"), (["call", "1", "colour=red"], "none of the options"),
                          (["call", "1", "play=/nowhere.wav"], "cannot read"), (["call", "1", "digits=x"], "0-9"),
                          (["call", "1", "circuit=40"], "names no circuits"), (["block", "other/1"], "no trunk"),
                          (["hangup", "1"], "no call 1")]:
        with pytest.raises(Refused, match=reason):
            cssim.ctl(*words)
    gateway.expect_nothing()


def test_a_wrong_configuration_is_refused_with_its_lines(lab):
    path = lab.write_config("cssim", {"span 1": {"timeslots": "0-31"}, "number 7": {"audio": "eco"}})
    done = subprocess.run([paths.program("cssim"), "-c", path, "--check"], capture_output=True, text=True)
    assert done.returncode == 1
    assert [line.startswith(f"{path}:") for line in done.stderr.splitlines()] == [True, True]
    assert "from 1 to 31" in done.stderr and "echo" in done.stderr
