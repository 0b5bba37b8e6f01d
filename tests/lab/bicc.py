"""The whole gateway with a BICC trunk."""
from .bat import ALAW, Ipbcp, amr
from .breakout import CALLED, CALLING, Breakout
from .lab import merge
from .nb import NbEnd
from .process import wait_until
from .sdp import EVENTS

MODES = (0, 2, 4, 7)
CODE = 5  # of a call from CS, unless a test names another


class BiccBreakout(Breakout):
    def __init__(self, lab, mgcf=None, immgw=None, trunk=None):
        bicc = {"trunk pstn": {"protocol": "bicc", "circuits": "1-31", **(trunk or {})}}
        super().__init__(lab, merge(bicc, mgcf), immgw, protocol="bicc")

    def send_iam(self, cic=CODE, **bat):
        self.exchange.send("IAM", cic, called=CALLED + "F", calling=CALLING,
                           bat={"characteristics": "ip", "tunnelling": 1, **bat})

    def send(self, cic=CODE, **bat):
        self.exchange.send("APM", cic, bat=bat)

    def expect(self, cic=CODE):
        """The bearer information of the next message, which must be an APM."""
        return self.exchange.expect("APM", cic).bat

    @staticmethod
    def connect(far, ipbcp):
        far.connect(ipbcp.address, ipbcp.payload_type)

    def accept(self, far, request):
        """Points an NbEnd at the gateway, and returns the answer to the gateway's Request."""
        assert request.type == "Request"
        self.connect(far, request)
        return Ipbcp("Accepted", far.address, request.payload_type)

    def talk_in(self):
        """An answered call from CS, fast forward, with AMR on both sides. Returns the call, the phone and the NbEnd."""
        far = NbEnd(self.lab, "AMR", MODES)
        self.send_iam(action="connect forward", codecs=[amr(*MODES), ALAW], tunnel=Ipbcp("Request", far.address))
        self.connect(far, self.expect().tunnel)
        far.initialise()
        far.wait_until_initialised()
        call = self.ims.expect_invite()
        offered = call.invite.sdp
        phone, answer = self.phone([offered.formats[0], offered.format(EVENTS.split()[1])])
        call.answer(answer)
        self.exchange.expect("CON", CODE)
        phone.connect(offered.address)
        return call, phone, far

    def transcoders(self):
        return self.immgw.status()["transcoders"]

    def wait_for_codec(self, name):
        wait_until(lambda: self.mgcf.ctl("calls")[0]["bearer_codec"] == name, f"a bearer with {name}")
