"""Shortcuts for tests that run cssim."""
from .exchange import Exchange
from .process import wait_until


def bicc_config(lab, **trunk):
    """The changes that make cssim's trunk a BICC one."""
    return {"span 1": None, "trunk pstn": {"protocol": "bicc", "bearer_address": lab.host("exchange"), **trunk}}


def start_cssim(lab, changes=None, protocol="isup"):
    """Starts cssim with a scripted peer in the place of the MGCF. Returns both, once the circuits are in service."""
    cssim = lab.start("cssim", changes)
    gateway = Exchange(lab, "asp", party="mgcf", peer="exchange", point_code=1, peer_point_code=2, protocol=protocol)
    cssim.wait_until_ready()
    return cssim, gateway


def wait_for_call(cssim, call, **wanted):
    """Waits until `gwctl show CALL` has the wanted values, and returns all that it shows."""
    def matching():
        shown = cssim.ctl("show", call)
        return wanted.items() <= shown.items() and shown
    return wait_until(matching, lambda: f"call {call} to show {wanted}; it shows {cssim.ctl('show', call)}")
