"""One test's own network, folder and processes."""
import itertools
import os
import socket
from contextlib import ExitStack
from pathlib import Path

from . import paths
from .process import Daemon, Process
from .profiles import with_variant

# The last octet of each party's address.
HOSTS = {"mgcf": 1, "immgw": 2, "exchange": 3, "ims": 4}

_serial = itertools.count()


def claim_network():
    """Returns a loopback /24 that no other test uses, as "127.a.b", and the socket that holds the claim."""
    while True:
        number = os.getpid() * 31 + next(_serial)
        network = f"127.{1 + number // 250 % 250}.{1 + number % 250}"
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            claim.bind((f"{network}.254", 1024))
            return network, claim
        except OSError:
            claim.close()


def merge(base, changes):
    """Configurations are {section: {key: value}}. In `changes`, None removes a section or a key."""
    merged = {section: dict(keys) for section, keys in base.items()}
    for section, keys in (changes or {}).items():
        if keys is None:
            merged.pop(section, None)
        else:
            merged.setdefault(section, {}).update(keys)
    return {section: {key: value for key, value in keys.items() if value is not None}
            for section, keys in merged.items()}


def render(config):
    return "\n".join(f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
                     for section, keys in config.items())


class Lab:
    """
    Every party has its own loopback address and uses the standard ports, so tests can run side by side.

        mgcf      SIP 5060, H.248 2944
        immgw     H.248 2946, RTP 20000-20999, span 1 at 4001
        exchange  M3UA over TCP 2905, span 1 at 5001, point code 2
        ims       SIP 5070
    """

    def __init__(self, folder, h248="mn-text"):
        self.h248 = h248  # see profiles.py
        self.uses_h248_variant = False  # only where both ends are ours
        self.folder = Path(folder)
        self.network, claim = claim_network()
        self.processes = []
        self.cleanup = ExitStack()
        self.cleanup.enter_context(claim)

    def host(self, party):
        """The address of a party in HOSTS, or of a further one given as a number from 5 to 250."""
        return f"{self.network}.{HOSTS.get(party, party)}"

    def address(self, party, port):
        return f"{self.host(party)}:{port}"

    def own(self, thing):
        """Has `thing` closed when the test ends, after the programs have stopped. Returns it."""
        self.cleanup.callback(thing.close)
        return thing

    def default_config(self, program):
        at = self.address
        return {
            "immgw": {
                "controller main": {"transport": "udp", "local": at("immgw", 2946), "remote": at("mgcf", 2944)},
                "rtp": {"address": self.host("immgw"), "ports": "20000-20999"},
                "span 1": {"local": at("immgw", 4001), "remote": at("exchange", 5001)},
            },
            "mgcf": {
                "mgcf": {"country_code": 44},
                "sip": {"listen": at("mgcf", 5060)},
                "peer ims": {"address": at("ims", 5070)},
                "h248": {"transport": "udp", "listen": at("mgcf", 2944)},
                "gateway mgw1": {"address": at("immgw", 2946)},
                "link stp1": {"transport": "tcp", "role": "asp", "remote": at("exchange", 2905), "routing_context": 1},
                "trunk pstn": {"links": "stp1", "local_point_code": 1, "remote_point_code": 2, "gateway": "mgw1",
                               "circuits": "1-31 @ TDM_1/1"},
                "route out": {"from": "ims", "to": "pstn"},
                "route in": {"from": "pstn", "to": "ims"},
            },
            "cssim": {
                "link gateway": {"transport": "tcp", "role": "server", "local": at("exchange", 2905),
                                 "remote": "0.0.0.0", "routing_context": 1},
                "trunk pstn": {"links": "gateway"},
                "span 1": {"local": at("exchange", 5001), "remote": at("immgw", 4001)},
            },
        }.get(program, {})

    def unique_name(self, name):
        taken = {process.name for process in self.processes}
        return next(free for number in itertools.count(1) if (free := f"{name}{number if number > 1 else ''}")
                    not in taken)

    def write_config(self, program, changes=None, name=None):
        name = name or program
        config = merge({program: {"control_socket": f"{name}.sock", "log_level": "info"}}, self.default_config(program))
        path = self.folder / f"{name}.conf"
        config = merge(config, changes)
        path.write_text(render(with_variant(config, self.h248) if self.uses_h248_variant else config))
        return path

    def start(self, program, changes=None):
        """Starts mgcf, immgw or cssim on its default configuration with `changes`; see merge()."""
        name = self.unique_name(program)
        daemon = Daemon(paths.program(program), self.write_config(program, changes, name),
                        self.folder / f"{name}.sock", self.folder / f"{name}.log")
        self.processes.append(daemon)
        daemon.wait_until_started()
        return daemon

    def restart(self, daemon):
        """Starts a program that has ended again, on the same configuration, with a new log."""
        successor = Daemon(daemon.child.args[0], daemon.config_path, daemon.socket_path,
                           self.folder / f"{self.unique_name(daemon.config_path.stem)}.log")
        self.processes.append(successor)
        successor.wait_until_started()
        return successor

    def spawn(self, name, command, **options):
        """Starts any other program, in the lab's folder. It is stopped when the test ends."""
        process = Process(command, self.folder / f"{self.unique_name(name)}.log", **options)
        self.processes.append(process)
        return process

    @property
    def daemons(self):
        return [process for process in self.processes if isinstance(process, Daemon) and not process.killed]

    def wait_until_idle(self):
        for daemon in self.daemons:
            if daemon.running:
                daemon.wait_until_idle()

    def close(self):
        """Stops everything. Each of our programs must exit with 0, which a sanitizer's report prevents."""
        with self.cleanup:
            # The MGCF goes first, while its peers can still confirm its sign-off.
            for process in sorted(reversed(self.processes), key=lambda process: not process.name.startswith("mgcf")):
                process.stop()
        for daemon in self.daemons:
            status = daemon.child.returncode
            assert status == 0, f"{daemon.name} exited with {status}:\n{daemon.log[-6000:]}"
