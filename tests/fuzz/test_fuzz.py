"""A short pass of each fuzzer: its seeds, and a fixed number of mutations from a fixed seed."""
import pytest

from fuzz.fuzzer import TARGETS, fuzz

# About two seconds each.
INPUTS = dict.fromkeys(TARGETS, 15000) | {"bearer": 300, "config": 1500, "gateway": 700, "pseudowire": 1000}


@pytest.mark.parametrize("target", TARGETS)
def test_fuzzer_finds_nothing(target, tmp_path):
    outcome = fuzz(target, tmp_path, "-seed=1", f"-runs={INPUTS[target]}")
    assert not outcome.failed, outcome.report
    assert outcome.executions >= INPUTS[target]
    assert any((tmp_path / "corpus").iterdir()), "the target reaches no new code"
