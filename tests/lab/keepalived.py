"""Two hosts that share the MGCF's address through the real keepalived, on the files in etc/standby."""
import re
import shutil

import pytest

from . import paths
from .netns import Network
from .process import Daemon
from .redis import PARTY, Redis

SHIPPED = paths.TOP / "etc/standby"
KEEPALIVED = shutil.which("keepalived") or shutil.which("keepalived", path="/usr/sbin")


def adapt(name, target, replacements):
    """Copies a shipped file, with other paths."""
    text = (SHIPPED / name).read_text()
    for old, new in replacements.items():
        assert re.search(old, text), old
        text = re.sub(old, new, text)
    target.write_text(text)
    return target


class Node:
    """A host with mgcf and keepalived."""

    def __init__(self, lab, network, party):
        self.lab, self.host, self.name = lab, network.host(party), f"mgcf{party}"
        self.socket_path = lab.folder / f"{self.name}.sock"
        self.config_path = adapt("mgcf.conf", lab.folder / f"{self.name}.conf", {
            "/run/imsgw/mgcf.sock": str(self.socket_path), "/var/log/imsgw": str(lab.folder)})
        self.start_mgcf()
        # The checkout may belong to anyone, and there is no user imsgw.
        config = adapt("keepalived.conf", lab.folder / f"keepalived{party}.conf", {
            "/usr/bin/gwctl": str(paths.program("gwctl")), "/run/imsgw/mgcf.sock": str(self.socket_path),
            "enable_script_security": "", "script_user imsgw": "script_user root"})
        config.chmod(0o644)
        self.keepalived = self.host.spawn("keepalived", [
            KEEPALIVED, "--dont-fork", "--log-console", "--no-syslog", "--vrrp", "--use-file", config,
            "--pid", config.with_suffix(".pid"), "--vrrp_pid", config.with_suffix(".vrrp.pid")])

    def start_mgcf(self):
        with self.host.starting():
            self.mgcf = Daemon(paths.program("mgcf"), self.config_path, self.socket_path,
                               self.lab.folder / f"{self.lab.unique_name(self.name)}.log")
            self.lab.processes.append(self.mgcf)
        self.mgcf.wait_until_started()

    def wait_until_standing_by(self):
        self.mgcf.wait_for_status(role="standby", redis_up=True)
        self.keepalived.wait_for_log(r"Entering BACKUP STATE\n(?![\s\S]*Entering (FAULT|MASTER))")


class Site:
    """Make it before anything else in the test. The exchange is cssim, on a host with the gateway's far end."""

    def __init__(self, lab):
        if not KEEPALIVED:
            pytest.skip("keepalived is not installed")
        network = Network(lab, "immgw", "exchange", "ims", PARTY)
        self.redis = Redis(lab)
        self.cssim = lab.start("cssim", {"link gateway": {"transport": "sctp-udp", "remote": lab.host("mgcf")}})
        self.active = Node(lab, network, 11)
        self.active.mgcf.wait_for_status(role="active")
        self.standby = Node(lab, network, 12)
        self.immgw = lab.start("immgw")
        self.active.mgcf.wait_for_status(ready=True, standby_present=True)
        self.standby.wait_until_standing_by()

    def wait_for_takeover(self, calls):
        self.active, self.standby = self.standby, self.active
        self.active.mgcf.wait_for_status(role="active", ready=True, calls=calls)
