"""Runs each cmocka program, tests/unit/*_test.c, in the plain build and under the sanitizers."""
import os
import subprocess

import pytest

from lab.paths import PLAIN_BUILD, SANITIZED_BUILD, SHARED_SAMPLES, THREADS_BUILD, TOP

PROGRAMS = sorted(source.stem for source in (TOP / "tests/unit").glob("*_test.c"))


def assert_passes(command, folder):
    environment = dict(os.environ, IMSGW_TOP=str(TOP), IMSGW_SAMPLES=str(SHARED_SAMPLES))
    run = subprocess.run(command, cwd=folder, env=environment, timeout=600,
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    assert run.returncode == 0 and "[  PASSED  ]" in run.stdout, run.stdout[-6000:]


@pytest.mark.parametrize("build", [PLAIN_BUILD, SANITIZED_BUILD], ids=["plain", "sanitized"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_unit(program, build, tmp_path):
    if program == "acelp_test" and not (build / "libacelp.a").exists():
        pytest.skip("this build uses the shared AMR libraries as they are")
    assert_passes([build / "tests/unit" / program], tmp_path)


@pytest.mark.parametrize("program", [program for program in PROGRAMS if program.startswith("media_")])
def test_media_engine_under_thread_sanitizer(program, tmp_path):
    # GCC 12's runtime cannot start where addresses are randomised widely. A container may forbid turning that off.
    fixed_addresses = ["setarch", "--addr-no-randomize"]
    is_allowed = subprocess.run([*fixed_addresses, "true"], capture_output=True).returncode == 0
    assert_passes([*fixed_addresses * is_allowed, THREADS_BUILD / "tests/unit" / program], tmp_path)
