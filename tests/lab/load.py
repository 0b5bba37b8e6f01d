"""
Calls in bulk: the real mgcf and immgw between the two halves of callgen (tests/bench/callgen).

    rig = LoadRig(lab, circuits=1000)
    report = rig.start(calls=5000, rate=500, from_cs=50, busy=10).wait()
    assert report["completed"] + report["busy"] == 5000

callgen sends neither RTP nor pseudowire packets, and discards those that it gets.
"""
import socket

from . import paths
from .process import PATIENCE, Daemon, wait_until

HELD = "held"  # as `hold_ms`: until Run.hang_up()
SPAN_CIRCUITS = 31
TRUNK_CIRCUITS = 4092  # whole spans within ISUP's twelve bits
RESULTS = "completed", "busy", "cancelled", "refused", "rejected", "dropped", "failed"


def overlay(changes, further):
    """Two sets of changes to a configuration as one. Unlike merge(), it keeps the None that removes something."""
    return {**changes, **{section: keys if keys is None else {**(changes.get(section) or {}), **keys}
                          for section, keys in (further or {}).items()}}


def callgen_sip(lab):
    return {"local": lab.address("ims", 5070), "remote": lab.address("mgcf", 5060), "rtp": lab.address("ims", 6000)}


def start_callgen(lab, config):
    """It is never installed, so where the programs under test are, it comes from the plain build."""
    built = paths.program("callgen")
    name = lab.unique_name("callgen")
    callgen = Daemon(built if built.exists() else paths.PLAIN_BUILD / "bin/callgen",
                     lab.write_config("callgen", config, name), lab.folder / f"{name}.sock", lab.folder / f"{name}.log")
    lab.processes.append(callgen)
    callgen.wait_until_started()
    return callgen


class Run:
    """
    A fixed number of attempts. The options of its plan, with shares in per cent:

        calls, rate            how many, and how many a second
        window                 the most attempts at once; others wait for their turn
        hold_ms, ring_ms       from the answer to the release (or HELD); from ringing to the answer
        from_cs                the share that the exchange places; the SIP peer places the rest
        busy, cancel           the shares that the callee refuses, and that the caller abandons when it rings
        callee_clears          the share of answered calls that the callee ends
        emergency              the share that dials 112
        called, called_spread  the others dial one of so many national numbers, from this one on
        patience_ms, seed      the longest wait for the gateway; the start of the random choices

    Its report counts `attempts`, `active` and `answered` calls, and puts each ended attempt under one of RESULTS:

        completed, busy, cancelled   as planned
        refused                      503 with Retry-After, or cause 42
        rejected                     any other refusal, or the exchange had no free circuit
        dropped                      answered, and then ended by the gateway
        failed                       the gateway did not respond in time, or did not know the call

    `statuses` and `causes` count what ended the last four kinds. Once the run is `over`, `delay_us` has percentiles
    of the time from INVITE to 200, or from IAM to ANM, less the time that the callee took.
    """

    def __init__(self, callgen, **plan):
        if plan.get("hold_ms") == HELD:
            plan.update(hold_ms=0, held=1)
        self.callgen = callgen
        self.rate = plan.get("rate", 100)
        self.seconds = plan.get("calls", 1) / self.rate + (plan.get("hold_ms", 0) + plan.get("ring_ms", 0)) / 1000
        self.id = callgen.ctl("start", *(f"{name}={int(value)}" for name, value in plan.items()))

    def report(self):
        return self.callgen.ctl("report", self.id)

    def stop(self):
        """Makes no further attempts."""
        return self.callgen.ctl("stop", self.id)

    def hang_up(self, rate=None):
        """Begins to clear the held calls."""
        return self.callgen.ctl("hangup", self.id, f"rate={int(rate or self.rate)}")

    def wait(self, timeout=None):
        """Returns the report once every attempt has ended."""
        return self._wait_for(lambda report: report["over"], "to end", timeout)

    def wait_until_answered(self, timeout=None):
        """For held calls: returns the report once every attempt has been answered or has ended."""
        def settled(report):
            unanswered = sum(report[result] for result in RESULTS if result not in ("completed", "dropped"))
            return report["answered"] + unanswered >= report["calls"]
        return self._wait_for(settled, "to be answered", timeout)

    def _wait_for(self, condition, what, timeout):
        def reached():
            report = self.report()
            return condition(report) and report
        return wait_until(reached, lambda: f"the calls {what}: {self.report()}", timeout or self.seconds + 2 * PATIENCE)


class LoadRig:
    """
    Returns once calls can be placed. The circuits are shared equally among the gateways, each with one trunk:
    `mgw1` and `pstn`, then `mgw2` and `pstn2`, and so on. `mgcf`, `immgw` and `callgen` are changes to the
    configurations. `span` holds keys for every span. Nothing is logged for a call that goes well, and none is refused
    for the MGCF's measured load, which on a busy machine would make a test a matter of luck.
    """

    def __init__(self, lab, circuits=1000, gateways=1, mgcf=None, immgw=None, callgen=None, span=None):
        self.lab = lab
        self.trunk_circuits = -(-circuits // gateways)
        assert self.trunk_circuits <= TRUNK_CIRCUITS, "so many circuits need more gateways"
        self.trunks = ["pstn"] + [f"pstn{number}" for number in range(2, gateways + 1)]
        self._spans = range(1, -(-self.trunk_circuits // SPAN_CIRCUITS) + 1)
        self._mgcf_changes, self._immgw_changes, self._span_keys = mgcf, immgw, span or {}
        # Without a socket there, each pseudowire packet would come back as an ICMP error.
        lab.own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)).bind((lab.host("exchange"), 5001))
        self.callgen = start_callgen(lab, overlay(self.callgen_config(), callgen))
        self.gateways = [None] * gateways
        self.start_mgcf()
        for index in range(gateways):
            self.start_gateway(index)
        self.wait_until_ready()

    def start(self, **plan):
        return Run(self.callgen, **plan)

    def start_mgcf(self, changes=None):
        self.mgcf = self.lab.start("mgcf", overlay(self.mgcf_config(), changes))
        return self.mgcf

    def start_gateway(self, index=0, changes=None):
        self.gateways[index] = self.lab.start("immgw", overlay(self.gateway_config(index), changes))
        return self.gateways[index]

    def wait_until_ready(self):
        """Every circuit is in service."""
        def in_service():
            return all(not row["unusable"] for row in self.mgcf.ctl("trunks") if row["name"] in self.trunks)
        self.mgcf.wait_until_ready()
        self.callgen.wait_until_ready()
        wait_until(in_service, lambda: f"the circuits to come into service: {self.mgcf.ctl('trunks')}")

    def gateway_party(self, index):
        return 10 + index if index else "immgw"

    def callgen_config(self):
        at = self.lab.address
        return {
            "callgen": {"log_level": "notice"},
            "sip": callgen_sip(self.lab),
            "link mgcf": {"transport": "tcp", "role": "server", "local": at("exchange", 2905), "routing_context": 1},
            **{f"trunk {name}": {"links": "mgcf", "local_point_code": 2 + index, "last": self.trunk_circuits}
               for index, name in enumerate(self.trunks)},
        }

    def mgcf_config(self):
        """As changes to the lab's defaults."""
        def group(span):
            first = (span - 1) * SPAN_CIRCUITS + 1
            return f"{first}-{min(first + SPAN_CIRCUITS - 1, self.trunk_circuits)} @ TDM_{span}/1"

        trunks = ", ".join(self.trunks)
        config = {"mgcf": {"log_level": "notice"}, "overload": {"max_backlog": "0s"}, "route out": {"to": trunks},
                  "route in": {"from": trunks}}
        for index, name in enumerate(self.trunks):
            config[f"gateway mgw{index + 1}"] = {"address": self.lab.address(self.gateway_party(index), 2946)}
            config[f"trunk {name}"] = {"links": "stp1", "local_point_code": 1, "remote_point_code": 2 + index,
                                       "gateway": f"mgw{index + 1}", "circuits": ", ".join(map(group, self._spans))}
        return overlay(config, self._mgcf_changes)

    def gateway_config(self, index):
        party = self.gateway_party(index)
        return overlay({
            "immgw": {"log_level": "notice"},
            "controller main": {"local": self.lab.address(party, 2946)},
            "rtp": {"address": self.lab.host(party), "ports": "20000-29999", "inactivity_timeout": "0s"},
            **{f"span {span}": {"local": self.lab.address(party, 4000 + span),
                                "remote": self.lab.address("exchange", 5001), **self._span_keys}
               for span in self._spans},
        }, self._immgw_changes)
