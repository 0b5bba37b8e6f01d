"""Runs the demo from start to end."""
import argparse
import os
import re
import signal
import sys
import time
from pathlib import Path

from lab import paths
from lab.capture import Pcap
from lab.process import Refused

from . import ladder
from .bench import Bench, Config, shown, split
from .calls import MOBILE_NUMBER, Call, call_from_exchange, call_from_ims, call_over_bicc
from .report import Check, DemoError, heading, say, show_checks, show_error, styled, table

MOBILE_PREFIX = "77009"
MOBILE_ECHO = "7700900100"

NUMBERS = [
    ("100", "echo: hear yourself"),
    ("101", "a 1004 Hz test tone"),
    ("104", "busy"),
    ("105", "rings, with no answer"),
    ("110", "a spoken sample"),
    ("111", "press some keys and #, and hear them read back"),
    ("120", "an announcement that the number is not in service"),
    ("999", "unallocated"),
    (MOBILE_ECHO, "echo, over BICC and an Nb bearer"),
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run demo", description="Places a call each way through the gateway.")
    parser.add_argument("--stay", action="store_true", help="keep the gateway up afterwards, for a softphone")
    parser.add_argument("--no-capture", action="store_true", help="do without ladders and the pcap, which need root")
    parser.add_argument("--etc", type=Path, default=paths.TOP / "etc", metavar="FOLDER",
                        help="where the three configuration files are (default: etc)")
    parser.add_argument("--output", type=Path, default=paths.PLAIN_BUILD / "demo", metavar="FOLDER",
                        help="where the results go (default: build/demo)")
    return parser.parse_args()


def own_addresses() -> set[str]:
    """A softphone may send from any of this machine's IPv4 addresses, and name another in its SDP."""
    return set(re.findall(r"([\d.]+)\n +/32 host LOCAL", Path("/proc/net/fib_trie").read_text()))


def additions(bench: Bench, stay: bool) -> dict[str, Config]:
    """The sample files have an ISUP trunk. A BICC trunk joins it, between the same point codes."""
    bicc = {"protocol": "bicc", "circuits": "1001-1031"}
    bearer = {"bearer_address": bench.host("cssim")}
    added: dict[str, Config] = {
        "cssim": {"cssim": {"recordings": "."}, f"number {MOBILE_NUMBER}": {"audio": "silence"},
                  f"number {MOBILE_ECHO}": {"audio": "echo"},
                  "trunk mobile": bench.section("cssim", "trunk pstn") | bicc | bearer},
        "mgcf": {"trunk mobile": bench.section("mgcf", "trunk pstn") | bicc,
                 "route mobile": {"from": "ims", "prefix": MOBILE_PREFIX, "to": "mobile"}}}
    if stay:
        added["immgw"] = {"rtp": {"source_check": "latch"}}
        for number, host in enumerate(sorted(own_addresses() | {bench.host("ims")}), start=1):
            name = f"softphone{number}"
            added["mgcf"] |= {f"peer {name}": {"address": host},
                              f"route {name}": {"from": name, "to": "pstn"},
                              f"route {name}-mobile": {"from": name, "prefix": MOBILE_PREFIX, "to": "mobile"}}
    return added


def introduce(bench: Bench) -> None:
    heading("The gateway is up")
    table([("SIPp", bench.phone, "an IMS phone: SIP, with AMR speech and RFC 2833 digits"),
           ("mgcf", bench.sip, "maps SIP onto ISUP and BICC, and drives immgw over H.248"),
           ("immgw", bench.hosts["immgw"], "bridges RTP to the A-law timeslots of an E1, and to Nb bearers"),
           ("cssim", bench.hosts["cssim"], "a test exchange at the far end of both trunks")])


def place_calls(bench: Bench) -> list[Call]:
    say()
    calls = []
    for place, direction in ((call_from_ims, "phone to the exchange"), (call_from_exchange, "exchange to the phone"),
                             (call_over_bicc, "phone to a mobile")):
        say(f"  Calling from the {direction}, in real time...")
        calls.append(place(bench))
    return calls


def show_calls(bench: Bench, calls: list[Call], pcap: Pcap | None) -> None:
    hosts = {host: program for program, host in bench.hosts.items()}
    arrows = ladder.read_arrows(pcap, hosts, split(bench.sip)[1], split(bench.spans["cssim"])[1]) if pcap else []
    if pcap:
        heading("Start-up: the media gateway registers, and both ends reset the circuits")
        ladder.draw([arrow for arrow in arrows if arrow.time < calls[0].started])
    for call, end in zip(calls, [call.started for call in calls[1:]] + [time.time()]):
        heading(call.title)
        if pcap:
            ladder.draw([arrow for arrow in arrows if call.started <= arrow.time < end])
            say()
        show_checks(call.checks)


def show_files(bench: Bench, pcap: Pcap | None) -> list[Check]:
    heading(f"Left in {shown(bench.folder)}/")
    table([("demo.pcap", "every packet; in Wireshark, filter by: sip || megaco || isup || bicc")] * bool(pcap) + [
        ("call-N-phone-heard.wav", "what the phone heard in each call"),
        ("call-N-exchange-heard.wav", "what the exchange heard"),
        ("*.log, *.conf", "each program's log, and the configuration that it ran on")])
    if not pcap:
        return []
    faults = pcap.faults()
    checks = [Check(not faults, "tshark", f"objects to packet {faults[0]}" if faults else "finds nothing malformed")]
    say()
    show_checks(checks)
    return checks


def stay(bench: Bench) -> None:
    heading("The gateway stays up")
    say("  From a softphone on this machine, with no account or registration, over UDP, dial:\n")
    table([(f"sip:{number}@{bench.sip}", meaning) for number, meaning in NUMBERS])
    gwctl, folder = shown(paths.program("gwctl")), shown(bench.folder)
    say(f"\n  The softphone may use any port but {split(bench.sip)[1]}. Let it listen at {bench.phone} to be called."
        "\n  It needs one of AMR, AMR-WB, G.722, PCMA and PCMU. In another terminal, try:\n")
    table([(f"{gwctl} -s {folder}/mgcf.sock calls", "the calls in progress"),
           (f"{gwctl} -s {folder}/immgw.sock status", "the media gateway"),
           (f"{gwctl} -s {folder}/cssim.sock call 555 echo=yes", "the exchange calls you")])
    if page := bench.section("mgcf", "mgcf").get("http"):
        say(f"\n  The status page is at http://{page}/")
    try:
        say("\n  Ctrl-C stops it.")
        while all(daemon.running for daemon in bench.programs.values()):
            time.sleep(0.5)
    except KeyboardInterrupt:
        say("\nStopping.")


def demonstrate(bench: Bench, options: argparse.Namespace) -> bool:
    bench.check_ports()
    capture = None if options.no_capture else bench.start_capture()
    bench.start_programs(additions(bench, options.stay))
    introduce(bench)
    calls = place_calls(bench)
    pcap = capture.stop() if capture else None
    show_calls(bench, calls, pcap)
    checks = [check for call in calls for check in call.checks] + show_files(bench, pcap)
    failed = sum(not check.passed for check in checks)
    say("\n" + (styled(f"{failed} of {len(checks)} checks failed.", "red") if failed else
                styled("All was right: speech and digits crossed the gateway both ways.", "green")))
    if options.stay:
        stay(bench)
    return not failed


def run(options: argparse.Namespace) -> bool:
    bench = Bench(options.etc.resolve(), options.output.resolve())
    try:
        try:
            return demonstrate(bench, options)
        finally:
            bench.close()
    except (AssertionError, Refused, OSError) as error:
        summary, _, details = str(error).partition("\n")
        raise DemoError(summary, *filter(None, [details]), f"The logs are in {shown(bench.folder)}/.") from error


def main() -> int:
    if "IMSGW_BUILD" not in os.environ:
        paths.BUILD = paths.PLAIN_BUILD
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        return 0 if run(parse_arguments()) else 1
    except DemoError as error:
        show_error(error)
    except KeyboardInterrupt:
        say("\nInterrupted.")
    return 1


if __name__ == "__main__":
    sys.exit(main())
