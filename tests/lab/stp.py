"""osmo-stp as a host of a Network. Where the kernel has no SCTP, it runs in User-Mode Linux, on a tap device."""
import contextlib
import os
import shlex
import shutil
import signal

import pytest

from . import uml

TAP = "tap0"

INIT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc proc /proc
for module in {modules}; do
    busybox insmod /usr/lib/uml/modules/$(uname -r)/kernel/$module.ko
done
ip link set lo up
ip address add {address}/24 dev vec0
ip link set vec0 up
osmo-stp -c {config}
busybox poweroff -f
"""


def start_stp(lab, network, party, config):
    """Returns its Process at once: an ASP keeps trying until it listens."""
    if uml.kernel_has_sctp():
        return network.host(party).spawn("osmo-stp", ["osmo-stp", "-c", config])
    if not shutil.which(uml.KERNEL) or not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("the kernel has no SCTP, and User-Mode Linux or /dev/net/tun is lacking")
    init = lab.folder / "init"
    init.write_text(INIT.format(modules=uml.MODULES, address=lab.host(party), config=shlex.quote(str(config))))
    init.chmod(0o755)
    network.add_tap(TAP)
    guest = lab.spawn("osmo-stp", [
        uml.KERNEL, "mem=128M", "rootfstype=hostfs", "rootflags=/", "ro", f"init={init}", f"uml_dir={lab.folder}",
        "con=null", "con0=null,fd:1", "quiet", f"vec0:transport=tap,ifname={TAP}"],
        env={**os.environ, "HOME": str(lab.folder)})

    @lab.cleanup.callback
    def end_its_helpers():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(guest.child.pid, signal.SIGKILL)
    return guest
