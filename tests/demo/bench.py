"""Starts the three programs on the sample configurations, and a capture of what they exchange."""
import configparser
import errno
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from lab import paths
from lab.capture import Capture, CaptureRefused
from lab.lab import Lab, merge, render
from lab.process import Daemon, Process

from .report import DemoError

Config = dict[str, dict[str, str]]

# In the order of their start: each finds the one before it waiting.
PROGRAMS = ("cssim", "mgcf", "immgw")


def read_config(path: Path) -> Config:
    parser = configparser.ConfigParser(inline_comment_prefixes=";", interpolation=None)
    try:
        parser.read_string(path.read_text(), str(path))
    except (OSError, configparser.Error) as error:
        raise DemoError(f"cannot read {path}", str(error)) from error
    return {section: dict(parser[section]) for section in parser.sections()}


def split(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host, int(port)


def shown(path: Path) -> str:
    return str(path.relative_to(paths.TOP) if path.is_relative_to(paths.TOP) else path)


class Bench(Lab):
    """
    A Lab whose parties stand where the files in `etc` put them. It works in its folder, and makes that the current
    one: a Unix socket's path may be only about 100 characters long.
    """

    def __init__(self, etc: Path, folder: Path) -> None:
        self.folder, self.processes, self.cleanup = folder, [], ExitStack()
        self.etc = etc
        self.configs = {program: read_config(etc / f"{program}.conf") for program in PROGRAMS}
        self.programs: dict[str, Daemon] = {}
        self.sip = self.setting("mgcf", "sip", "listen")
        self.phone = self.setting("mgcf", "peer ims", "address")
        self.spans = {program: self.setting(program, "span 1", "local") for program in ("immgw", "cssim")}
        self.hosts = {program: split(address)[0] for program, address in {"mgcf": self.sip, **self.spans}.items()}
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)

    def section(self, program: str, name: str) -> dict[str, str]:
        if name not in self.configs[program]:
            raise DemoError(f"{shown(self.etc / program)}.conf has no [{name}]")
        return self.configs[program][name]

    def setting(self, program: str, section: str, key: str) -> str:
        if key not in self.section(program, section):
            raise DemoError(f"{shown(self.etc / program)}.conf has no `{key}` under [{section}]")
        return self.configs[program][section][key]

    def host(self, party: str) -> str:
        return split(self.phone)[0] if party == "ims" else self.hosts[party]

    def spawn(self, name: str, command: list[object], **options: object) -> Process:
        """SIPp's messages of an earlier call or run must not be taken for this one's."""
        Path(f"{name}.messages").unlink(missing_ok=True)
        process: Process = super().spawn(name, command, **options)
        return process

    def check_ports(self) -> None:
        """Before anything is written, since the holder may be another demo that uses the same folder."""
        for address, user in {self.sip: "mgcf's SIP", self.phone: "SIPp"}.items():
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
                try:
                    trial.bind(split(address))
                except OSError as error:
                    raise DemoError(f"{user} needs UDP {address}: {error.strerror}.",
                                    *[self.port_advice()] * (error.errno == errno.EADDRINUSE)) from error

    def port_advice(self) -> str:
        return ("Is another demo, a softphone or a SIP server running? `sudo ss -tulpn` shows who holds each port. "
                f"Stop that program, or change the port in {shown(self.etc)}/*.conf.")

    def start_capture(self) -> Capture:
        host, port = split(self.sip)
        wanted = f"udp and (host {self.hosts['immgw']} or host {self.hosts['cssim']} or (host {host} and port {port}))"
        decodings = [word for address in self.spans.values()
                     for word in ("-d", f"udp.port=={split(address)[1]},pwcesopsn")]
        for may_ask in (os.geteuid() != 0 and sys.stdin.isatty() and bool(shutil.which("sudo")), False):
            try:
                capture: Capture = self.own(Capture(self.folder / "demo.pcap", wanted, host, decodings))
                return capture
            except CaptureRefused as error:
                refusal = str(error)
            if not may_ask:
                break
            subprocess.run(["sudo", "-v", "-p", "The demo captures packets on loopback. Password for %u: "])
        raise DemoError("it may not capture packets, from which it draws the ladders.", refusal,
                        "Run it as root or as a user with sudo; in a container, add the capability NET_RAW. "
                        "`./run demo --no-capture` places the calls without ladders and without a pcap.")

    def start_programs(self, additions: dict[str, Config]) -> None:
        if not Path("tones").is_symlink():
            Path("tones").symlink_to(os.path.relpath(paths.TOP / "etc/tones"))
        for program in PROGRAMS:
            own = {program: {"control_socket": f"{program}.sock", "log_level": "info"}}
            config = Path(f"{program}.conf")
            config.write_text(f"# {shown(self.etc / config)}, with what the demo adds.\n\n"
                              + render(merge(merge(self.configs[program], own), additions.get(program))))
            daemon = Daemon(paths.program(program), config, Path(f"{program}.sock"), Path(f"{program}.log"))
            self.processes.append(daemon)
            self.programs[program] = daemon
            try:
                daemon.wait_until_started()
            except AssertionError as error:
                daemon.crash()
                raise DemoError(f"{program} did not start.", daemon.log.strip(),
                                *[self.port_advice()] * (os.strerror(errno.EADDRINUSE) in daemon.log)) from error
        for daemon in self.programs.values():
            daemon.wait_until_ready()
