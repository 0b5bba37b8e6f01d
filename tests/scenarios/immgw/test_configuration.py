"""What immgw accepts and refuses at start."""
import subprocess

import pytest

from lab import paths


def check(path):
    return subprocess.run([paths.program("immgw"), "-c", path, "--check"], capture_output=True, text=True)


def test_the_shipped_file_is_valid():
    result = check(paths.TOP / "etc/immgw.conf")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("changes, complaint", [
    ({"controller main": {"profile": "mp"}}, "mc"),
    ({"controller main": {"remotes": "127.0.0.1:2944"}}, "remote"),
    ({"controller main": {"remote": "[::1]:2944"}}, "not of the same address family"),
    ({"controller main": None}, "controller"),
    ({"span 1": {"controller": "mian"}}, "main"),
    ({"controller main": {"local": "127.0.0.2:2946"},
      "controller other": {"transport": "udp", "local": "127.0.0.2:2946", "remote": "127.0.0.1:2944"}},
     "[controller main] has this address"),
])
def test_a_wrong_file_is_refused(lab, changes, complaint):
    result = check(lab.write_config("immgw", changes))

    assert result.returncode == 1
    assert "immgw.conf:" in result.stderr and complaint in result.stderr
