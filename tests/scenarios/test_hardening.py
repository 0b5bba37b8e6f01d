"""The programs as they are shipped: how they are built, and how little they may do."""
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from lab import paths
from lab.breakout import Breakout
from lab.party import converse
from lab.span import Span

NOBODY = 65534


@pytest.mark.parametrize("name", ["mgcf", "immgw", "gwctl", "h248tool", "cssim"])
def test_each_program_is_hardened(name):
    program = paths.PLAIN_BUILD / "bin" / name
    elf = subprocess.run(["readelf", "--wide", "--dynamic", "--segments", "--dyn-syms", program],
                         capture_output=True, text=True, check=True).stdout

    assert re.search(r"FLAGS_1.* NOW PIE", elf) and "GNU_RELRO" in elf
    assert re.search(r"GNU_STACK .* RW ", elf)
    assert "__stack_chk_fail" in elf and "printf_chk" in elf


def test_a_call_needs_neither_root_nor_any_capability(lab, monkeypatch):
    def unprivileged(name):
        """A copy, since the build may lie in a folder that only its owner can enter."""
        user = f"--reuid={NOBODY} --regid={NOBODY} --clear-groups --bounding-set=-all" if os.geteuid() == 0 else ""
        script = lab.folder / f"{name}.sh"
        script.write_text(f'#!/bin/sh\nexec setpriv --no-new-privs {user} ./{name} "$@"\n')
        script.chmod(0o755)
        shutil.copy(paths.PLAIN_BUILD / "bin" / name, lab.folder)
        return script
    monkeypatch.setattr(paths, "program", unprivileged)
    if os.geteuid() == 0:
        os.chown(lab.folder, NOBODY, NOBODY)
    transport = {"transport": "sctp-udp"}
    rig, span = Breakout(lab, {"h248": transport}, {"controller main": transport}), Span(lab)

    phone, sdp = rig.phone()
    call, cic, answer = rig.connect_out(sdp=sdp)
    phone.connect(answer.sdp.address)
    converse(phone, span[cic])
    for daemon in rig.mgcf, rig.immgw:
        status = Path(f"/proc/{daemon.child.pid}/status").read_text()
        assert re.search(r"CapEff:\s+0+\n", status) and not re.search(r"Uid:\s+0\s", status)
    rig.hang_up(call, cic)
