"""The whole gateway with [state], its Redis server, and the ways in which its MGCF is replaced."""
import json

from .bicc import BiccBreakout
from .breakout import Breakout
from .lab import merge
from .process import wait_until
from .redis import Redis

LEASE = "500ms"


def state_config(redis, **keys):
    return {"state": {"redis": redis.address, "lease": LEASE, **keys}, "records": {"file": "calls.jsonl"}}


class WithState:
    def __init__(self, lab, mgcf=None, redis=None, **options):
        self.redis = redis or Redis(lab)
        self.changes = merge(state_config(self.redis), mgcf)
        super().__init__(lab, self.changes, **options)

    def crash(self):
        """Kills the MGCF. What the exchange got until now is forgotten."""
        self.mgcf.crash()
        self.exchange.disconnect()
        self.exchange.history.clear()

    def restart(self, edit=None):
        """Starts the MGCF again and waits until it is ready. `edit` maps the configuration's text to a new one."""
        if edit:
            self.mgcf.config_path.write_text(edit(self.mgcf.config_path.read_text()))
        self.mgcf = self.lab.restart(self.mgcf)
        self.mgcf.wait_until_ready()
        return self.mgcf

    def replace(self, calls=1, **condition):
        """Kills the MGCF once it has saved so many calls, and starts it again."""
        self.redis.wait_for_calls(calls, **condition)
        self.crash()
        return self.restart()

    def start_standby(self, changes=None):
        """A second MGCF with the same addresses. Returns once the two know of each other."""
        standby = self.lab.start("mgcf", merge(self.changes, changes))
        standby.wait_for_status(role="standby", redis_up=True)
        self.mgcf.wait_for_status(standby_present=True)
        return standby

    def records(self, count):
        """The call records of all instances, once there are so many."""
        def whole():
            text = (self.lab.folder / "calls.jsonl").read_text()
            return text.count("\n") >= count and text.splitlines()
        lines = wait_until(whole, f"{count} call records")
        assert len(lines) == count, lines
        return [json.loads(line) for line in lines]

    def circuits_reset(self):
        """Those that the MGCF has reset since crash()."""
        resets = [message for message in self.exchange.history if message.name in ("GRS", "RSC")]
        return {reset.cic + index for reset in resets for index in range(reset.range.range + 1 if reset.range else 1)}


class StateBreakout(WithState, Breakout):
    pass


class BiccStateBreakout(WithState, BiccBreakout):
    pass
