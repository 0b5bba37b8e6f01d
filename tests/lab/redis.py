"""A real redis-server of the test's own, and just enough of a client to look into it."""
import json
import signal
import socket

from .process import PATIENCE, wait_until

PORT = 6379
PARTY = 9


class RedisError(Exception):
    pass


class Redis:
    """`options` are further lines of redis.conf. Nothing is kept on disk, unless a test sends SAVE."""

    def __init__(self, lab, *options, party=PARTY, password=None, prefix="imsgw", database=0):
        self.lab, self.host = lab, lab.host(party)
        self.password, self.prefix, self.database = password, prefix, database
        self.address = f"{self.host}:{PORT}"
        self.config = lab.folder / f"{lab.unique_name('redis')}.conf"
        self.config.write_text("\n".join([f"bind {self.host}", f"port {PORT}", "protected-mode no", 'save ""',
                                          *([f"requirepass {password}"] if password else []), *options, ""]))
        self.start()

    def start(self):
        def answers():
            assert self.process.running, self.process.log
            try:
                return self("PING")
            except (OSError, RedisError):
                return None
        self.process = self.lab.spawn("redis", ["redis-server", self.config])
        wait_until(answers, "Redis to start")

    def kill(self):
        self.process.kill()

    def freeze(self):
        self.process.child.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.child.send_signal(signal.SIGCONT)

    def __call__(self, *words):
        commands = [*([("AUTH", self.password)] if self.password else []), ("SELECT", self.database), words]
        with socket.create_connection((self.host, PORT), PATIENCE) as connection, connection.makefile("rb") as stream:
            connection.sendall(b"".join(map(encode, commands)))
            return [decode(stream) for _ in commands][-1]

    def key(self, name):
        return f"{self.prefix}:{name}"

    def records(self):
        """By id. Id 0 is the record of what is no call."""
        flat = self("HGETALL", self.key("records"))
        return {int(name): json.loads(text) for name, text in zip(flat[::2], flat[1::2])}

    def calls(self):
        return {number: record for number, record in self.records().items() if number}

    def put(self, number, record):
        self("HSET", self.key("records"), number, json.dumps(record) if isinstance(record, dict) else record)

    def wait_for_calls(self, count, such_that=lambda record: "answered" in record):
        """Returns the saved calls, once there are so many and all are as wanted."""
        def saved():
            calls = self.calls()
            return len(calls) == count and all(map(such_that, calls.values())) and [calls]
        return wait_until(saved, lambda: f"{count} saved calls; there are {self.calls()}")[0]


def encode(words):
    parts = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(parts) + b"".join(b"$%d\r\n%s\r\n" % (len(part), part) for part in parts)


def decode(stream):
    line = stream.readline()
    kind, value = line[:1], line[1:-2]
    if kind == b"*":
        return [decode(stream) for _ in range(int(value))]
    if kind == b"$":
        return None if value == b"-1" else stream.read(int(value) + 2)[:-2]
    if kind in (b"+", b":"):
        return int(value) if kind == b":" else value
    raise RedisError(value.decode())
