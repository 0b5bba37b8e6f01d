"""immgw under a controller that is written on Erlang megaco."""
from pathlib import Path

import pytest

from lab import audio
from lab.party import converse
from lab.rtp import Phone
from lab.span import Span

CONTROLLER = Path(__file__).with_name("megaco_controller.escript")


@pytest.mark.parametrize("ours, theirs", [("text", "compact"), ("compact", "pretty")])
def test_erlang_registers_the_gateway_and_sets_up_a_call(lab, ours, theirs):
    span, phone = Span(lab), Phone(lab)
    controller = lab.spawn("erlang", ["escript", CONTROLLER, lab.host("mgcf"), 2944, *phone.address, theirs])
    controller.wait_for_log("listening")
    gateway = lab.start("immgw", {"controller main": {"encoding": ours}})

    controller.wait_for_log("registered threegimscsiw/1")
    host, port = controller.wait_for_log(r"connected (\S+) (\d+)\n").groups()
    gateway.wait_for_status(ready=True, contexts=1)
    phone.connect((host, int(port)))
    converse(phone, span[1])

    span[1].play(audio.dtmf("7"))
    controller.wait_for_log("key d7\nreleased")
    assert controller.wait() == 0
