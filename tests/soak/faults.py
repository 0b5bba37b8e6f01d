"""
The faults, and their random schedule.

A fault is a generator: it does harm, yields the seconds to wait, and mends. It names what it needs to itself, and any
two that need different things may overlap.
"""
import collections
import signal
import time
from typing import Callable, NamedTuple

from lab.process import Refused

PAUSE_SECONDS = 1, 3.5  # from the start of one fault to the next
TICK_SECONDS = 0.05


class Fault(NamedTuple):
    name: str
    run: Callable
    needs: set


def cut(periods, *relays):
    def run(random):
        start = time.monotonic()
        for relay in relays:
            relay.cut = True
        yield random.uniform(0.2, 4)
        for relay in relays:
            relay.cut = False
        yield 1
        periods.append((start, time.monotonic()))
    return run


def lose_packets(relay):
    def run(random):
        relay.share = 0.2
        yield random.uniform(1, 4)
        relay.share = 0
    return run


def freeze(daemon):
    def run(random):
        daemon().child.send_signal(signal.SIGSTOP)
        try:
            yield random.uniform(0.2, 2)
        finally:
            daemon().child.send_signal(signal.SIGCONT)
    return run


def order(daemon, command, undoing=None):
    def run(random):
        try:
            daemon().ctl(*command)
        except Refused:  # as an audit is while its gateway cannot be reached
            return
        if undoing:
            yield random.uniform(0.2, 2)
            daemon().ctl(*undoing)
    return run


def signalling_faults(site, link_cuts):
    """None of these may cost an answered call. The start and end of each cut of a link are added to `link_cuts`."""
    def mgcf():
        return site.mgcf

    faults = [Fault("both links cut", cut(link_cuts, *site.links), {*site.links}),
              Fault("mgcf frozen", freeze(mgcf), {"mgcf"}),
              Fault("mgcf drained", order(mgcf, ["drain"], ["drain", "off"]), {"mgcf"})]
    faults += [Fault("link cut", cut(link_cuts, link), {link}) for link in site.links]
    for index, relay in enumerate(site.associations):
        def gateway(index=index):
            return site.gateways[index]

        name = f"mgw{index + 1}"
        faults += [Fault("association cut", cut([], relay), {relay}),
                   Fault("association lossy", lose_packets(relay), {relay}),
                   Fault("immgw frozen", freeze(gateway), {name}),
                   Fault("immgw drained", order(gateway, ["drain"], ["drain", "off"]), {name}),
                   Fault("audit", order(mgcf, ["gateway-audit", name]), {"mgcf"}),
                   Fault("re-registration", order(mgcf, ["gateway-reregister", name]), {"mgcf"})]
    return faults


def restart_gateway(site, index, gently):
    def run(random):
        gateway = site.gateways[index]
        if gently:
            gateway.child.terminate()
            while gateway.running:
                yield TICK_SECONDS
        else:
            gateway.crash()
        yield random.uniform(0, 3)
        site.gateways[index] = site.lab.restart(gateway)
    return run


def equipment_faults(site, gateways):
    """These end the calls on what they strike. Only `gateways`, by index, are killed."""
    faults = [Fault("circuits reset", order(lambda: site.mgcf, ["reset", "pstn/1-62"]), {"mgcf"}),
              Fault("span out of service",
                    order(lambda: site.gateways[0], ["block", "TDM_2/*", "forced"], ["unblock", "TDM_2/*"]), {"mgw1"})]
    for index in gateways:
        faults += [Fault("immgw killed", restart_gateway(site, index, False), {f"mgw{index + 1}"}),
                   Fault("immgw stopped", restart_gateway(site, index, True), {f"mgw{index + 1}"})]
    return faults


def mgcf_faults(site, kills):
    """The moment of each kill is added to `kills`."""
    def kill(random):
        site.mgcf.crash()
        kills.append(time.monotonic())
        yield random.uniform(0, 1)
        site.mgcf = site.lab.restart(site.mgcf)

    def stop(random):
        site.mgcf.child.terminate()
        while site.mgcf.running:
            yield TICK_SECONDS
        site.mgcf = site.lab.restart(site.mgcf)

    return [Fault("mgcf killed", kill, {"mgcf"}), Fault("mgcf stopped", stop, {"mgcf"})]


class Schedule:
    """Begins a fault every few seconds, and notes each in the text file `log`."""

    def __init__(self, random, log):
        self.random, self.log = random, log
        self.counts = collections.Counter()
        self._running = []  # (when it goes on, the Fault, its generator)

    def run(self, pack, goes_on):
        """Draws from the Pack while `goes_on()`, and then lets the last faults end."""
        due = time.monotonic()
        try:
            while (starting := goes_on()) or self._running:
                if starting and time.monotonic() >= due and self._start(pack):
                    due = time.monotonic() + self.random.uniform(*PAUSE_SECONDS)
                self._step()
                time.sleep(TICK_SECONDS)
        finally:
            for _, _, steps in self._running:
                steps.close()

    def _start(self, pack):
        taken = set().union(*(fault.needs for _, fault, _ in self._running))
        fault = pack.draw(self.random, taken)
        if fault:
            self.counts[fault.name] += 1
            self._note(fault, "begins")
            self._running.append((0, fault, fault.run(self.random)))
        return fault

    def _step(self):
        for entry in list(self._running):
            due, fault, steps = entry
            if time.monotonic() < due:
                continue
            self._running.remove(entry)
            if (seconds := next(steps, None)) is None:
                self._note(fault, "ends")
            else:
                self._running.append((time.monotonic() + seconds, fault, steps))

    def _note(self, fault, what):
        now = time.time()
        print(f"{time.strftime('%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03} {time.monotonic():.3f}",
              fault.name, what, file=self.log, flush=True)


class Pack:
    """Shuffled faults: each comes up before any comes again. Those in `first` lead."""

    def __init__(self, faults, first=()):
        self._faults, self._left = [*first, *faults], list(first)

    def draw(self, random, taken):
        """The next, or None if it must wait for something that is `taken`."""
        if not self._left:
            self._left = random.sample(self._faults, len(self._faults))
        return None if self._left[0].needs & taken else self._left.pop(0)
