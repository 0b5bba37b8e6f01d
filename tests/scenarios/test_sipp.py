"""Every SIPp scenario that docs/sipp.md offers, against the whole gateway and cssim."""
import pytest

from lab.cssim import wait_for_call
from lab.sip_breakout import start_with_cssim
from lab.sipp import SCENARIOS, Sipp

# The number of cssim that each calling scenario needs, and the cause with which each answering one ends.
CALLING = {"call": 100, "call-volte": 100, "call-hold": 100, "call-busy": 104, "call-cancel": 105, "call-no-codec": 100}
ANSWERING = {"answer": 16, "answer-early-media": 16, "answer-busy": 17}


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_every_scenario_succeeds(lab, transport):
    assert {path.stem for path in SCENARIOS.glob("*.xml")} == {*CALLING, *ANSWERING}
    cssim = start_with_cssim(lab, {"peer ims": {"transport": transport}})
    local, remote = lab.address("ims", 5070), lab.address("mgcf", 5060)

    for scenario, number in CALLING.items():
        Sipp(lab.spawn, scenario, local, remote, number=number, transport=transport).finish()

    for scenario, cause in ANSWERING.items():
        callee = Sipp(lab.spawn, scenario, local, transport=transport)
        call = cssim.ctl("call", "2079460000", "hang_up_after=100ms")["call"]
        callee.finish()
        wait_for_call(cssim, call, state="ended", cause=cause)
