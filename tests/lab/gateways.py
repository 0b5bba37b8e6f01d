"""Shortcuts for tests of how the MGCF sees its gateway."""
from .lossy import LossyRelay
from .process import wait_until

# Keys of [h248] with which a dead gateway is noticed in about a second.
IMPATIENT = {"heartbeat": "100ms", "t_max": "1s"}

RELAY = 20  # its host in the lab


def wait_for_gateway(mgcf, **wanted):
    """Waits until `gwctl gateway mgw1` has the wanted values, and returns all that it shows."""
    def matching():
        shown = mgcf.ctl("gateway", "mgw1")
        return wanted.items() <= shown.items() and shown
    return wait_until(matching, lambda: f"the gateway to show {wanted}; it shows {mgcf.ctl('gateway', 'mgw1')}")


def ctl_and_wait_for_audit(mgcf, *words):
    """Gives a command that leads to an audit, and returns what the gateway shows after it."""
    audits = wait_for_gateway(mgcf, association="associated")["audits"]
    mgcf.ctl(*words)
    return wait_for_gateway(mgcf, audits=audits + 1)


def through_relay(lab, share=0.0, **timers):
    """A LossyRelay for H.248, and the changes to the configurations of mgcf and immgw that put it between them."""
    relay = LossyRelay(lab, (lab.host(RELAY), 2944), [(lab.host("mgcf"), 2944), (lab.host("immgw"), 2946)], share)
    return (relay, {"h248": dict(timers), "gateway mgw1": {"address": lab.address(RELAY, 2944)}},
            {"controller main": {**timers, "remote": lab.address(RELAY, 2944)}})
