"""The call-independent procedures (TS 29.332 table 14) between mgcf and immgw, and what they do to calls."""
import pytest

from lab import audio
from lab.breakout import Breakout
from lab.gateways import IMPATIENT, ctl_and_wait_for_audit, through_relay, wait_for_gateway
from lab.lab import merge
from lab.process import wait_until
from lab.sdp import AMR_WB
from lab.span import Span

TEMPORARY_FAILURE = 41
SECOND = 21  # the host of a second gateway
QUICK_RETRY = {"controller main": {"retry_interval": "100ms"}}


@pytest.fixture
def breakout(lab):
    return Breakout(lab, immgw=QUICK_RETRY)


def assert_calls_work(breakout):
    wait_for_gateway(breakout.mgcf, service="in service", terminations_out_of_service=[])
    breakout.mgcf.wait_until_ready()
    breakout.exchange.synchronise()
    breakout.hang_up(breakout.connect_out()[0])


def expect_cut(breakout, call):
    call.expect_bye()
    assert breakout.exchange.expect_release().cause.value == TEMPORARY_FAILURE


def test_register_activates_congestion_handling_and_audits_find_what_immgw_has(breakout):
    shown = ctl_and_wait_for_audit(breakout.mgcf, "gateway-audit", "mgw1", "capability")
    assert {"chp-1", "tdmc-1", "an-1"} <= set(shown["packages"])
    assert "chp/mgcon" in shown["capabilities"]
    assert "it refused" not in breakout.mgcf.log


def test_a_call_outlives_an_audit_and_an_ordered_re_register(breakout):
    call, cic, _ = breakout.connect_out()
    ctl_and_wait_for_audit(breakout.mgcf, "gateway-audit", "mgw1")
    ctl_and_wait_for_audit(breakout.mgcf, "gateway-reregister", "mgw1")
    assert "IM-MGW Re-register" in breakout.mgcf.log
    assert breakout.immgw.status()["contexts"] == 1
    assert not [message for message in breakout.exchange.history if message.name == "CGB"]
    breakout.hang_up(call, cic)


@pytest.mark.parametrize("target", ["gateway", "TDM_1/*"])
def test_graceful_out_of_service_keeps_calls_and_forced_cuts_them(breakout, target):
    call, cic, _ = breakout.connect_out()
    breakout.immgw.ctl("block", target, "graceful")
    breakout.exchange.expect("CGB")
    breakout.ims.invite().expect(503)
    assert breakout.mgcf.status()["contexts"] == 1

    breakout.immgw.ctl("block", target, "forced")
    expect_cut(breakout, call)
    breakout.lab.wait_until_idle()
    breakout.immgw.ctl("unblock", target)
    assert_calls_work(breakout)


def test_a_span_in_alarm_is_out_of_service_until_it_clears(lab, breakout):
    span = Span(lab)
    call, _, _ = breakout.connect_out()
    span.alarm = True
    expect_cut(breakout, call)
    assert breakout.exchange.expect("CGB").supervision == "hardware"
    span.alarm = False
    breakout.exchange.expect("CGU")
    assert_calls_work(breakout)


@pytest.mark.parametrize("method", ["graceful", "forced"])
def test_mgcf_out_of_service_and_restoration(breakout, method):
    call, cic, _ = breakout.connect_out()
    breakout.mgcf.ctl("gateway-sign-off", "mgw1", method)
    if method == "graceful":
        breakout.immgw.wait_for_log("goes out of service when its calls have ended")
        breakout.hang_up(call, cic)
    else:
        expect_cut(breakout, call)
    breakout.immgw.wait_for_status(ready=False, contexts=0)
    breakout.mgcf.ctl("gateway-restore", "mgw1")
    assert_calls_work(breakout)


def test_a_reload_of_the_gateway_is_a_capability_change(lab, breakout):
    call, cic, _ = breakout.connect_out()
    audio.write_wav(lab.folder / "new.wav", audio.tone(600, 0.1))
    lab.write_config("immgw", {**QUICK_RETRY, "announcement 12": {"file": "new.wav"}})
    breakout.immgw.ctl("reload")
    assert "an/apf" in wait_for_gateway(breakout.mgcf, audits=2)["capabilities"]
    breakout.hang_up(call, cic)


def test_the_measured_load_of_the_gateway_becomes_a_reduction(lab):
    breakout = Breakout(lab, immgw={"immgw": {"congestion_load": 1}, "media": {"workers": 1}, "rtp": {"dtx": "off"}})
    _, offer = breakout.phone([AMR_WB])
    calls = []

    def load_further():
        if len(calls) < 20:
            calls.append(breakout.connect_out("urn:service:sos", sdp=offer)[0])
        return breakout.mgcf.ctl("gateway", "mgw1")["reduction"]
    wait_until(load_further, "a reduction")
    for call in calls:
        breakout.hang_up(call)


def test_a_restarted_gateway_registers_and_its_calls_are_released(lab, breakout):
    call, _, _ = breakout.connect_out()
    breakout.immgw.crash()
    lab.start("immgw")
    expect_cut(breakout, call)
    assert_calls_work(breakout)


def test_a_restarted_mgcf_clears_the_gateway(lab, breakout):
    breakout.connect_out()
    breakout.mgcf.crash()
    breakout.mgcf = lab.start("mgcf", {"h248": {"restoration_delay": 0}})
    breakout.immgw.wait_for_status(contexts=0)
    assert_calls_work(breakout)


def test_calls_outlive_a_cut_and_one_that_ended_meanwhile_is_removed(lab):
    relay, mgcf, immgw = through_relay(lab, t_max=IMPATIENT["t_max"])
    breakout = Breakout(lab, merge(mgcf, {"h248": IMPATIENT}),
                        merge(merge(immgw, QUICK_RETRY), {"controller main": {"silence_timeout": "1s"}}))
    kept, ended = breakout.connect_out()[0], breakout.connect_out()[0]
    relay.cut = True
    breakout.hang_up(ended)
    wait_for_gateway(breakout.mgcf, association="unreachable")
    breakout.immgw.wait_for_status(ready=False, contexts=2)

    relay.cut = False
    breakout.mgcf.wait_for_log("IM-MGW Communication Up")
    breakout.immgw.wait_for_status(contexts=1)
    wait_for_gateway(breakout.mgcf, service="in service", contexts=1)
    breakout.hang_up(kept)


def test_a_link_that_goes_down_needs_no_heartbeat_to_be_noticed(lab):
    keys = {"transport": "m3ua", "m3ua_transport": "tcp"}
    breakout = Breakout(lab, {"h248": {**keys, "heartbeat": "1h", "recovery_time": "100ms"}}, {"controller main": keys})
    call, _, _ = breakout.connect_out()
    breakout.immgw.crash()
    expect_cut(breakout, call)
    wait_until(lambda: breakout.mgcf.counter("gateway_outages") == 1, "the outage to be counted")
    lab.start("immgw", {"controller main": keys})
    assert_calls_work(breakout)


@pytest.mark.parametrize("h248", ["mn-text"])
def test_one_mgcf_holds_a_gateway_of_each_profile(lab):
    second = {"local": lab.address(SECOND, 2946), "profile": "mc", "encoding": "binary"}
    mc = lab.start("immgw", {"controller main": second, "rtp": {"address": lab.host(SECOND)},
                             "span 1": {"local": lab.address(SECOND, 4001)}})
    breakout = Breakout(lab, mgcf={
        "gateway mgw2": {"address": second["local"], "profile": "MC"},
        "trunk more": {"links": "stp1", "local_point_code": 1, "remote_point_code": 2, "gateway": "mgw2",
                       "circuits": "33-63 @ TDM_1/1"},
        "route more": {"from": "more", "to": "ims"}})
    breakout.mgcf.wait_for_status(gateways_in_service=2)
    assert [row["profile"] for row in breakout.mgcf.ctl("gateways")] == ["threegimscsiw/1", "threegbicsn/3"]
    breakout.exchange.expect("GRS", 33)
    breakout.exchange.synchronise()

    calls = [breakout.connect_in(cic) for cic in (5, 37)]
    assert [gateway.status()["contexts"] for gateway in (breakout.immgw, mc)] == [1, 1]
    for call in calls:
        breakout.hang_up(call)


@pytest.mark.parametrize("h248", ["mc-text"])
def test_the_termination_heartbeat_removes_what_no_call_owns(lab):
    relay, mgcf, immgw = through_relay(lab)
    breakout = Breakout(lab, merge(mgcf, {"gateway mgw1": {"termination_heartbeat": "1s"}}), immgw)
    kept = breakout.connect_out()[0]
    relay.send((lab.host("immgw"), 2946), b"!/2 <earlier> T=1{C=${A=TDM_1/20{E=1{hangterm/thb{timerx=1}}}}}")
    wait_until(lambda: breakout.mgcf.counter("gateway_hanging_terminations"), "the heartbeat")
    breakout.immgw.wait_for_status(contexts=1)
    breakout.hang_up(kept)
