"""A Breakout with shortcuts for the tests of SIP procedures."""
from functools import cached_property

from .breakout import Breakout
from .span import Span

CIRCUIT = 5  # of calls from CS


class SipBreakout(Breakout):
    """`peer` and `sip` change those sections of the MGCF."""

    def __init__(self, lab, *, peer=None, sip=None, mgcf=None, **options):
        super().__init__(lab, {"peer ims": peer or {}, "sip": sip or {}, **(mgcf or {})}, **options)

    @cached_property
    def span(self):
        """The exchange's end of the span, which runs from its first use."""
        return Span(self.lab)

    def release(self, call, cic=CIRCUIT):
        """REL, RLC, BYE, 200. Returns the BYE."""
        self.exchange.release(cic)
        return call.expect_bye()

    def give_up(self, call, cic=CIRCUIT):
        """REL, RLC, CANCEL, 200, 487, ACK, for a call from CS."""
        self.exchange.release(cic)
        call.expect_cancel()


def start_with_cssim(lab, mgcf=None):
    """Starts both daemons with cssim as their exchange, for a SIP side that the test brings. Returns cssim."""
    cssim = lab.start("cssim")
    started = [lab.start("mgcf", mgcf), lab.start("immgw"), cssim]
    for daemon in started:
        daemon.wait_until_ready()
    return cssim
