"""The whole gateway, mgcf and immgw, between a scripted SIP peer and a scripted exchange."""
from .exchange import Exchange
from .rtp import Phone
from .sdp import AMR, EVENTS
from .sip import SipPeer

CALLED = "2079460000"
CALLING = "2079460001"


class Breakout:
    """Returns once calls can be placed. `mgcf` and `immgw` are changes to the lab's default configurations."""

    def __init__(self, lab, mgcf=None, immgw=None, protocol="isup", **peer_options):
        self.lab = lab
        lab.uses_h248_variant = True
        self.exchange = Exchange(lab, protocol=protocol)
        self.ims = SipPeer(lab, **peer_options)
        self.mgcf = lab.start("mgcf", mgcf)
        self.immgw = lab.start("immgw", immgw)
        self.mgcf.wait_until_ready()

    def phone(self, formats=(AMR, EVENTS)):
        """An RTP phone, and the SDP that describes it."""
        phone = Phone(self.lab, list(formats))
        return phone, self.ims.sdp(formats, port=phone.address[1])

    def call_out(self, *target, **invite):
        """INVITE, IAM. Returns the SIP call and the IAM."""
        return self.ims.invite(*target, **invite), self.exchange.expect("IAM")

    def call_in(self, cic=5, **iam):
        """IAM, INVITE. Returns the SIP call."""
        self.exchange.send("IAM", cic, **{"called": CALLED + "F", "calling": CALLING, **iam})
        return self.ims.expect_invite()

    def connect_out(self, *target, **invite):
        """An answered call from IMS. Returns the SIP call, the circuit and the 200."""
        call, iam = self.call_out(*target, **invite)
        self.exchange.send("CON", iam.cic)
        return call, iam.cic, call.expect_answer()

    def connect_in(self, cic=5, **answer):
        """An answered call from CS. Returns the SIP call."""
        call = self.call_in(cic)
        call.answer(**answer)
        self.exchange.expect("CON", cic)
        return call

    def hang_up(self, call, cic=None):
        """BYE, REL, RLC. Returns the REL."""
        call.bye()
        return self.exchange.expect_release(cic)

    def abandon(self, call, cic=None):
        """CANCEL, REL, RLC, for a call from IMS."""
        call.cancel()
        return self.exchange.expect_release(cic)

    def refuse(self, call, cic=5):
        """486, REL, RLC, for a call from CS."""
        call.reject(486)
        return self.exchange.expect_release(cic)
