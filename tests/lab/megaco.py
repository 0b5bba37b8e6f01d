"""
Erlang megaco as a second reader of H.248, in text or in BER. Each call starts Erlang once, so give it a whole batch.

    assert not megaco.undecodable(messages)
    first, second = megaco.read([one, other])
    assert first.term and first.term == second.term
"""
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

READER = Path(__file__).with_name("megaco_read.escript")


@dataclass
class Reading:
    """What Erlang made of a message."""
    error: str = None  # why it could not decode it
    term: str = None
    binary: bytes = None  # the term in BER, if Erlang can write that; it wraps values only once

    @classmethod
    def of_line(cls, line):
        verdict, rest = line.split(" ", 1)
        if verdict != "ok":
            return cls(error=rest)
        binary, term = rest.split(" ", 1)
        return cls(term=term, binary=None if binary == "-" else bytes.fromhex(binary))


def read(messages):
    """A Reading for each message, which is bytes."""
    with tempfile.NamedTemporaryFile("w", prefix="imsgw-megaco-") as batch:
        batch.writelines(message.hex() + "\n" for message in messages)
        batch.flush()
        done = subprocess.run(["escript", READER, batch.name], capture_output=True, encoding="latin-1", timeout=120,
                              check=False)
    lines = done.stdout.split("\n")[:-1]
    assert done.returncode == 0 and len(lines) == len(messages), f"escript failed: {done.stdout}{done.stderr}"
    return [Reading.of_line(line) for line in lines]


def undecodable(messages):
    """A line for each message that Erlang cannot decode."""
    return [f"{message!r}: {reading.error}" for message, reading in zip(messages, read(messages)) if reading.error]
