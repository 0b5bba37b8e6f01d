"""Our H.248 codecs beside those of Erlang megaco, on the messages of a real call each way."""
import statistics
import subprocess
from contextlib import contextmanager
from pathlib import Path

from bench.harness import BenchError, Part, on_cores, tool
from lab import h248tool, paths
from lab.breakout import Breakout
from lab.gateways import through_relay

MEGACO = Path(__file__).with_name("h248_megaco.escript")

# Each of megaco's settings is tried with each size of heap, in words. The first size is Erlang's default.
SETTINGS = {"text": [("text", "plain"), ("text", "flex"), ("compact", "plain"), ("compact", "flex")],
            "ber": [("binary", "plain"), ("binary", "native")]}
HEAPS = 233, 16_000, 64_000, 256_000
GOALS = {"text": 8, "ber": 5}

TRIAL_MS = 200
FINALISTS = 3
ROUNDS = 9
ROUND_MS = 200


def messages_of_calls(lab):
    """All that passes between mgcf and immgw for an answered call from IMS and one from CS."""
    relay, mgcf, immgw = through_relay(lab)
    mgcf["h248"]["heartbeat"] = "10min"
    rig = Breakout(lab, mgcf, immgw)
    relay.kept = []
    call, iam = rig.call_out()
    rig.exchange.send("ACM", iam.cic)
    call.expect(180)
    rig.exchange.send("ANM", iam.cic)
    call.expect_answer()
    rig.hang_up(call, iam.cic)
    call = rig.call_in(5)
    call.respond(180)
    rig.exchange.expect("ACM", 5)
    call.answer()
    rig.exchange.expect("ANM", 5)
    rig.hang_up(call, 5)
    lab.wait_until_idle()
    return list(dict.fromkeys(relay.kept))  # without any repeats


class Codec:
    """A program that times jobs, one a line."""

    def __init__(self, process, messages):
        self.process, self.messages = process, messages

    def microseconds(self, setting, milliseconds):
        """CPU time to decode and encode a message, on average. The setting begins with the encoding."""
        messages = self.messages[setting[0]]
        print(",".join(map(str, setting)), milliseconds, *(message.hex() for message in messages),
              file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer[:1].isdigit():
            raise BenchError(f"{self.process.args[-1]} with {setting}: {answer.strip() or 'it has ended'}")
        passes, nanoseconds = map(int, answer.split())
        return nanoseconds / 1000 / passes / len(messages)


@contextmanager
def codec(bench, command, messages):
    with on_cores(bench.gateway_core):
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    with process:
        yield Codec(process, messages)


def try_settings(megaco, settings):
    """The time of each setting that can read the messages, and the reason for each that cannot."""
    times, refusals = {}, {}
    for setting in settings:
        try:
            times.update({(*setting, heap): megaco.microseconds((*setting, heap), TRIAL_MS) for heap in HEAPS})
        except BenchError as error:
            refusals[" ".join(setting)] = str(error)
    if not times:
        raise BenchError(f"megaco cannot read the messages: {refusals}")
    return times, refusals


def compare(bench, kind, ours, megaco):
    bench.progress(f"H.248 {kind}: looking for megaco's fastest setting")
    trials, refusals = try_settings(megaco, SETTINGS[kind])
    finalists = sorted(trials, key=trials.get)[:FINALISTS]

    # By turns, so that a change in the machine's speed meets all alike.
    bench.progress(f"H.248 {kind}: {ROUNDS} rounds")
    theirs, own = {setting: [] for setting in finalists}, {setting[0]: [] for setting in finalists}
    for _ in range(ROUNDS):
        for setting, times in theirs.items():
            times.append(megaco.microseconds(setting, ROUND_MS))
        for encoding, times in own.items():
            times.append(ours.microseconds((encoding,), ROUND_MS))

    best = min(theirs, key=lambda setting: statistics.median(theirs[setting]))
    encoding, option, heap = best
    their_us, our_us = statistics.median(theirs[best]), statistics.median(own[encoding])
    messages = ours.messages[encoding]
    title = {"text": "Text", "ber": "BER"}[kind]
    bench.report(f"h248_{kind}_us", f"{title}: decode and encode, a message", our_us, "µs",
                 note=f"{len(messages)} messages of {statistics.mean(map(len, messages)):.0f} octets on average")
    bench.report(f"h248_{kind}_megaco_us", f"{title}: the same by Erlang megaco", their_us, "µs",
                 note=f"{encoding}, {option}, a heap of {heap:,} words")
    bench.report(f"h248_{kind}_ratio", f"{title}: speed against megaco", their_us / our_us, "times",
                 at_least=GOALS[kind])
    bench.detail(kind, {"megaco_trials_us": {" ".join(map(str, setting)): time for setting, time in trials.items()},
                        "megaco_refusals": refusals, "megaco_rounds_us": theirs[best], "our_rounds_us": own[encoding]})


def convert(message, encoding):
    done = h248tool.run("convert", "--to", encoding, "-", stdin=message, build=paths.BUILD)
    if done.returncode:
        raise BenchError(f"h248tool: {done.stderr.decode().strip()}")
    return done.stdout.removesuffix(b"\n") if encoding == "compact" else done.stdout  # h248tool ends the line


def run(bench):
    bench.progress("H.248: recording the messages of two calls")
    with bench.lab() as lab:
        recorded = messages_of_calls(lab)
    messages = {encoding: [convert(message, encoding) for message in recorded]
                for encoding in ("text", "compact", "binary")}
    bench.detail("messages", [message.decode() for message in messages["compact"]])
    with codec(bench, [tool("h248_codec")], messages) as ours, codec(bench, ["escript", MEGACO], messages) as megaco:
        for kind in SETTINGS:
            compare(bench, kind, ours, megaco)


PARTS = [Part("h248", "H.248 codecs", 25, run, keys=("h248_text_ratio", "h248_ber_ratio"))]
