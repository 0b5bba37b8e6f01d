"""A short pass of each fuzzer: its seeds, and a fixed number of mutations from a fixed seed."""
import pytest

from fuzz.fuzzer import TARGETS, fuzz

INPUTS = 20000


@pytest.mark.parametrize("target", TARGETS)
def test_fuzzer_finds_nothing(target, tmp_path):
    outcome = fuzz(target, tmp_path, "-seed=1", f"-runs={INPUTS}")
    assert not outcome.failed, outcome.report
    assert outcome.executions >= INPUTS and any((tmp_path / "corpus").iterdir()), "the target reaches no new code"
