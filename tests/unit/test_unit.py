"""Runs each cmocka program, tests/unit/*_test.c, in the plain build and under the sanitizers."""
import os
import subprocess

import pytest

from lab.paths import PLAIN_BUILD, SANITIZED_BUILD, SHARED_SAMPLES, TOP

PROGRAMS = sorted(source.stem for source in (TOP / "tests/unit").glob("*_test.c"))


@pytest.mark.parametrize("build", [PLAIN_BUILD, SANITIZED_BUILD], ids=["plain", "sanitized"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_unit(program, build, tmp_path):
    environment = dict(os.environ, IMSGW_TOP=str(TOP), IMSGW_SAMPLES=str(SHARED_SAMPLES))
    run = subprocess.run([build / "tests/unit" / program], cwd=tmp_path, env=environment, timeout=600,
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    assert run.returncode == 0 and "[  PASSED  ]" in run.stdout, run.stdout[-6000:]
