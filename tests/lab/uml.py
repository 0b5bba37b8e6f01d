"""
Real kernel SCTP on a host that has none: a test runs itself again inside User-Mode Linux.

    @needs_kernel_sctp
    def test_something(lab):
        ...

The guest sees the host's files read-only and has only a loopback interface, so every party runs inside it.
"""
import functools
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from . import paths

KERNEL = "linux.uml"
PATIENCE = 300  # seconds; every system call in the guest is slow

# Without hmac, listen() on an SCTP socket fails.
MODULES = "lib/crc-ccitt net/ipv6/ipv6 net/ipv4/udp_tunnel net/ipv6/ip6_udp_tunnel crypto/hmac net/sctp/sctp"

INIT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run TMPDIR=/run IMSGW_IN_GUEST=1
mount -t proc proc /proc
mount -t tmpfs tmpfs /run
mkdir /run/results
mount -t hostfs none /run/results -o {folder}
for module in {modules}; do
    busybox insmod /usr/lib/uml/modules/$(uname -r)/kernel/$module.ko
done
ip link set lo up
cd {top}
{command} >/run/results/output 2>&1
echo $? >/run/results/status
sync
busybox poweroff -f
"""


def kernel_has_sctp():
    try:
        socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP).close()
    except OSError:
        return False
    return True


def boot(folder):
    """Runs folder/init as the guest's first process, until the guest powers off. Returns the console's text."""
    console = folder / "console"
    with open(console, "wb") as output:
        guest = subprocess.Popen(
            [KERNEL, "mem=512M", "rootfstype=hostfs", "rootflags=/", "ro", f"init={folder}/init", f"uml_dir={folder}",
             "con=null", "con0=null,fd:1", "quiet"],
            stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT, start_new_session=True,
            env={**os.environ, "HOME": str(folder)})
    try:
        guest.wait(PATIENCE)
    finally:
        if guest.poll() is None:
            os.killpg(guest.pid, signal.SIGKILL)
            guest.wait()
    return console.read_text(errors="replace")


def run_in_guest(command):
    """Runs a command, given as a list, in the project's top folder. Returns its exit status and its output."""
    with tempfile.TemporaryDirectory(prefix="imsgw-uml-") as name:
        folder = Path(name)
        init = folder / "init"
        init.write_text(INIT.format(folder=shlex.quote(name), modules=MODULES, top=shlex.quote(str(paths.TOP)),
                                    command=shlex.join(str(word) for word in command)))
        init.chmod(0o755)
        console = boot(folder)
        assert (folder / "status").exists(), f"the guest did not finish:\n{console[-3000:]}"
        return int((folder / "status").read_text()), (folder / "output").read_text(errors="replace")


def needs_kernel_sctp(test):
    """Runs a test as it is where the kernel has SCTP, and otherwise inside the guest."""
    @functools.wraps(test)
    def wrapper(*arguments, **fixtures):
        if kernel_has_sctp():
            return test(*arguments, **fixtures)
        assert "IMSGW_IN_GUEST" not in os.environ, "the guest's kernel has no SCTP"
        if not shutil.which(KERNEL):
            pytest.skip("the kernel has no SCTP, and User-Mode Linux is not installed")
        this_test = os.environ["PYTEST_CURRENT_TEST"].rpartition(" ")[0]
        # The guest's address space has no room for the sanitizers' shadow memory.
        status, output = run_in_guest(["env", f"IMSGW_BUILD={paths.PLAIN_BUILD}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1",
                                       sys.executable, "-m", "pytest", this_test])
        assert status == 0 and output.endswith("1 passed, 0 failed\n"), output
    return wrapper
