"""
A call in every state, in each direction, on one gateway: what a fault finds when it strikes.

    crowd = Crowd(gateway, span)                # `gateway` is a Breakout or a BiccBreakout, configured by patient()
    ...                                         # the fault
    crowd.assert_talking()                      # the answered calls, and the early media
    crowd["out", "ringing"].expect_cut(41)
    crowd.finish()                              # the others are answered, talk and hang up

"out" is from IMS to CS. A call that has ended leaves the crowd.
"""
from .bat import Ipbcp, amr
from .bicc import MODES
from .breakout import CALLED, CALLING
from .nb import NbEnd
from .party import assert_heard
from .rtp import Phone
from .sdp import AMR, PCMA

STATES = "calling", "ringing", "early media", "answered", "held", "releasing"
TALKERS_AT_ONCE = 8

# No timer of a call runs out while a test is busy with the others, and calls out take the lowest circuits.
TRUNKS = {"isup": {"hunting": "ascending", "t7": "1min", "t1": "1min"}}
TRUNKS["bicc"] = {**TRUNKS["isup"], "protocol": "bicc", "bearer_setup": "fast-forward"}


def patient(protocol):
    """The changes to the MGCF's configuration that a Crowd needs."""
    return {"mgcf": {"ti_w2": "1min"}, "trunk pstn": TRUNKS[protocol]}


class Call:
    """`sip` and `cic` are its two legs; `phone` and `far` are who talks at each."""

    def __init__(self, crowd, name):
        self.crowd, self.name = crowd, name
        self.gateway = crowd.gateway
        self.is_bicc = self.exchange.protocol == "bicc"
        self.phone = Phone(self.gateway.lab, [self.codec])
        self.state = "calling"

    def __repr__(self):
        return f"the call {self.name}, now {self.state} on circuit {self.cic}"

    @property
    def codec(self):
        return AMR + " mode-set=0,2,4,7" if self.is_bicc else PCMA

    @property
    def exchange(self):
        return self.gateway.exchange

    def sdp(self, *lines):
        return self.gateway.ims.sdp([self.codec], *lines, port=self.phone.address[1])

    def reach(self, state):
        steps = {"ringing": [self.ring], "early media": [self.announce], "answered": [self.answer],
                 "held": [self.answer, self.hold], "releasing": [self.answer, self.begin_release]}
        for step in steps.get(state, []):
            step()
        self.state = state

    def go_on(self):
        """Takes the call to where both parties talk, or ends its release."""
        if self.state == "releasing":
            self.confirm_release()
            self.leave()
            return
        if self.state == "held":
            self.hold(False)
        elif self.state != "answered":
            self.answer()
        self.state = "answered"

    def hang_up(self):
        self.begin_release()
        self.confirm_release()
        self.leave()

    def expect_cut(self, cause):
        """The gateway releases what is left of both legs."""
        if self.state == "releasing":
            self.confirm_release()
        else:
            assert self.exchange.expect_release(self.cic).cause.value == cause, self
            assert self.expect_sip_end().cause == cause, self
        self.leave()

    def leave(self):
        self.phone.sending = False
        del self.crowd.calls[self.name]


class CallOut(Call):
    def __init__(self, crowd, name):
        super().__init__(crowd, name)
        self.sip = self.gateway.ims.invite(sdp=self.sdp())
        self.take_iam()

    def take_iam(self):
        iam = self.exchange.expect("IAM")
        self.cic = iam.cic
        if not self.is_bicc:
            self.far = self.crowd.timeslot(self.cic)
            return
        self.far = NbEnd(self.gateway.lab, "AMR", MODES)
        self.gateway.send(self.cic, action="forward with codec", codec=amr(*MODES),
                          tunnel=self.gateway.accept(self.far, iam.bat.tunnel))
        self.far.wait_until_initialised()

    def ring(self):
        self.exchange.send("ACM", self.cic)
        self.sip.expect(180)

    def announce(self):
        self.exchange.send("ACM", self.cic, backward={"status": "no indication"}, optional_backward={"in_band": 1})
        self.phone.connect(self.sip.expect(183).sdp.address)

    def begin_answer(self):
        self.exchange.send("CON" if self.state == "calling" else "ANM", self.cic)

    def expect_answer(self):
        self.phone.connect(self.sip.expect_answer().sdp.address)
        self.state = "answered"

    def answer(self):
        self.begin_answer()
        self.expect_answer()

    def hold(self, on=True):
        self.sip.reinvite(self.sdp("a=sendonly" if on else "a=sendrecv"))
        self.exchange.expect("CPG", self.cic)

    def begin_release(self):
        self.sip.bye()
        self.release = self.exchange.expect("REL", self.cic)

    def confirm_release(self):
        self.exchange.acknowledge(self.release)

    def expect_sip_end(self):
        return self.sip.expect_bye() if self.state in ("answered", "held") else self.sip.expect(503)

    @property
    def backward_path(self):
        return self.far, self.phone


class CallIn(Call):
    def __init__(self, crowd, name, cic):
        super().__init__(crowd, name)
        self.cic = cic
        if self.is_bicc:
            self.far = NbEnd(self.gateway.lab, "AMR", MODES)
            self.gateway.send_iam(cic, action="connect forward", codecs=[amr(*MODES)],
                                  tunnel=Ipbcp("Request", self.far.address))
            self.gateway.connect(self.far, self.gateway.expect(cic).tunnel)
            self.far.initialise()
            self.far.wait_until_initialised()
        else:
            self.far = crowd.timeslot(cic)
            self.exchange.send("IAM", cic, called=CALLED + "F", calling=CALLING)
        self.sip = self.gateway.ims.expect_invite()
        self.sip.respond(100)
        self.chosen = self.sip.invite.sdp.format("AMR" if self.is_bicc else "PCMA")
        self.phone.use([self.chosen])
        self.phone.connect(self.sip.invite.sdp.address)
        self.answer_sdp = self.sdp()

    def sdp(self, *lines):
        return self.gateway.ims.sdp([self.chosen], *lines, port=self.phone.address[1])

    def ring(self):
        self.sip.respond(180)
        self.exchange.expect("ACM", self.cic)

    def announce(self):
        self.sip.respond(183, {"P-Early-Media": "sendrecv"}, sdp=self.answer_sdp)
        self.exchange.expect("ACM", self.cic)

    def begin_answer(self):
        self.sip.answer(self.answer_sdp)

    def expect_answer(self):
        self.exchange.expect("CON" if self.state == "calling" else "ANM", self.cic)
        self.state = "answered"

    def answer(self):
        self.begin_answer()
        self.expect_answer()

    def hold(self, on=True):
        self.exchange.send("CPG", self.cic, event="progress", notifications="remote hold" if on else "remote retrieval")
        self.sip.expect("INVITE")
        self.sip.answer(self.sdp("a=recvonly" if on else "a=sendrecv"))

    def begin_release(self):
        self.exchange.release(self.cic)
        self.release = self.sip.expect("BYE")

    def confirm_release(self):
        self.sip.reply(self.release)

    def expect_sip_end(self):
        return self.sip.expect_bye() if self.state in ("answered", "held") else self.sip.expect_cancel()

    @property
    def backward_path(self):
        return self.phone, self.far


class Crowd:
    """Circuit code 32 * N + T is timeslot T of `spans[N]`. Calls in take the codes from `first_in` on."""

    def __init__(self, gateway, *spans, states=STATES, first_in=7):
        self.gateway, self.spans = gateway, spans
        self.calls = {}
        for offset, state in enumerate(states):
            self._add(CallOut(self, ("out", state)))
            self._add(CallIn(self, ("in", state), first_in + offset))

    def _add(self, call):
        call.reach(call.name[1])
        self.calls[call.name] = call

    def __getitem__(self, name):
        return self.calls[name]

    def __iter__(self):
        return iter(list(self.calls.values()))

    def timeslot(self, cic):
        return self.spans[cic // 32][cic % 32] if self.spans else None

    def assert_talking(self):
        paths = [call.backward_path for call in self if call.state in ("early media", "answered")]
        paths += [call.backward_path[::-1] for call in self if call.state == "answered"]
        assert paths
        for first in range(0, len(paths), TALKERS_AT_ONCE):
            assert_heard(*paths[first:first + TALKERS_AT_ONCE])

    def expect_cut(self, cause):
        for call in self:
            call.expect_cut(cause)

    def finish(self):
        for call in self:
            call.go_on()
        self.assert_talking()
        for call in self:
            call.hang_up()
