"""Each fault of docs/faults.md, with a call in every state. The lab then checks that nothing is left over."""
import json
import signal

import pytest

from lab.bicc import BiccBreakout
from lab.breakout import CALLED, CALLING, Breakout
from lab.crowd import TRUNKS, Crowd, patient
from lab.exchange import Exchange
from lab.gateways import RELAY, through_relay, wait_for_gateway
from lab.lab import merge
from lab.process import wait_until
from lab.sip import SipPeer
from lab.span import Span

NETWORK_OUT_OF_ORDER, TEMPORARY_FAILURE, TIMER_EXPIRY = 38, 41, 102
SECOND = 21  # the host of a second gateway, link or peer
WATCHFUL = {"h248": {"heartbeat": "100ms", "response_time": "1500ms", "retransmit_max": "400ms"}}
QUICK_RETRY = {"controller main": {"retry_interval": "200ms"}}

both_protocols = pytest.mark.parametrize("protocol", ["isup", "bicc"])


def start(lab, protocol="isup", *mgcf, immgw=None):
    """Returns the gateway and the far end of its span, if it uses one. `mgcf` are sets of changes."""
    changes = patient(protocol)
    for more in mgcf:
        changes = merge(changes, more)
    gateway = (BiccBreakout if protocol == "bicc" else Breakout)(lab, changes, merge(QUICK_RETRY, immgw))
    return gateway, [Span(lab)] if protocol == "isup" else []


def blocked(exchange, kind):
    """The circuits that the far end has been told are blocked, for "maintenance" or "hardware"."""
    circuits = set()
    for message in exchange.history:
        if message.name == "GRS":
            circuits -= set(range(message.cic, message.cic + message.range.range + 1))
        elif message.name in ("CGB", "CGU") and message.supervision == kind:
            named = {message.cic + bit for bit in range(32) if message.range.status >> bit & 1}
            circuits = circuits | named if message.name == "CGB" else circuits - named
    return circuits


def wait_for_blocking(exchange, maintenance=(), hardware=()):
    def state():
        return blocked(exchange, "maintenance"), blocked(exchange, "hardware")
    wait_until(lambda: state() == (set(maintenance), set(hardware)), lambda: f"other blocking than {state()}")
    exchange.synchronise()


def assert_restored(gateway, spans):
    wait_for_blocking(gateway.exchange)
    wait_until(lambda: not any(trunk["unusable"] for trunk in gateway.mgcf.ctl("trunks")), "every circuit to return")
    crowd = Crowd(gateway, *spans, states=["answered"])
    assert crowd["out", "answered"].cic == 1
    crowd.finish()
    assert gateway.mgcf.ctl("alarms") == []


def move_on(call):
    """A call out that has had no backward message leaves its circuit, and its caller notices nothing."""
    assert call.exchange.expect_release(call.cic).cause.value == TEMPORARY_FAILURE
    call.take_iam()


def cut_all_but(crowd, moved, cause=TEMPORARY_FAILURE):
    for call in crowd:
        if call is not moved:
            call.expect_cut(cause)


# A gateway is killed.

def start_two_gateways(lab, protocol, **timers):
    trunk = {**TRUNKS[protocol], "links": "stp1", "local_point_code": 1, "remote_point_code": 2,
             "gateway": "mgw2", "circuits": "33-63" + " @ TDM_1/1" * (protocol == "isup")}
    gateway, spans = start(lab, protocol, WATCHFUL, {
        "h248": timers, "gateway mgw2": {"address": lab.address(SECOND, 2946)}, "trunk more": trunk,
        "route out": {"to": "pstn, more"}, "route in": {"from": "pstn, more"}})
    lab.start("immgw", {"controller main": {"local": lab.address(SECOND, 2946)}, "rtp": {"address": lab.host(SECOND)},
                        "span 1": {"local": lab.address(SECOND, 4001), "remote": lab.address("exchange", 5002)}})
    wait_until(lambda: not any(trunk["unusable"] for trunk in gateway.mgcf.ctl("trunks")), "both trunks")
    return gateway, spans and [*spans, Span(lab, 2, remote=(lab.host(SECOND), 4001))]


@both_protocols
def test_a_killed_gateway_loses_its_calls_and_circuits_and_gets_them_back(lab, protocol):
    gateway, spans = start_two_gateways(lab, protocol, recovery_time="200ms")
    crowd = Crowd(gateway, *spans)
    gateway.immgw.crash()

    moved = crowd["out", "calling"]
    cut_all_but(crowd, moved)
    move_on(moved)
    assert moved.cic == 33
    wait_for_blocking(gateway.exchange, **{"hardware" if protocol == "isup" else "maintenance": range(1, 32)})
    others = Crowd(gateway, *spans, states=["answered"], first_in=40)
    assert others["out", "answered"].cic == 34
    crowd.finish()

    lab.start("immgw")
    assert_restored(gateway, spans)
    others.finish()


def test_calls_that_meet_a_dead_gateway_before_it_is_missed_do_not_wait_for_t_max(lab):
    gateway, spans = start_two_gateways(lab, "isup", heartbeat="1h", t_max="1min", long_timer="2min")
    gateway.immgw.crash()
    gateway.exchange.send("IAM", 7, called=CALLED + "F")
    call = gateway.ims.invite()

    assert gateway.exchange.expect_release(7).cause.value == TEMPORARY_FAILURE
    gateway.exchange.expect("IAM", 33)
    gateway.abandon(call, 33)
    lab.start("immgw")


def test_a_gateway_that_restarts_before_it_is_missed_loses_its_calls_at_once(lab):
    gateway, spans = start(lab, "isup", {"h248": {"heartbeat": "1h"}})
    crowd = Crowd(gateway, *spans)
    gateway.immgw.crash()
    lab.start("immgw")
    crowd.expect_cut(TEMPORARY_FAILURE)
    assert_restored(gateway, spans)


# The H.248 association is cut.

@pytest.mark.parametrize("protocol, transport", [("isup", "udp"), ("bicc", "udp"), ("isup", "sctp-udp")])
def test_no_call_is_lost_to_a_cut_association_whatever_it_does_meanwhile(lab, protocol, transport):
    relay, mgcf, immgw = through_relay(lab, t_max="2s", transport=transport)
    gateway, spans = start(lab, protocol, WATCHFUL, mgcf, {"gateway mgw1": {"address": lab.host(RELAY)}}, immgw=immgw)
    crowd = Crowd(gateway, *spans)
    gateway.immgw.wait_for_status(contexts=10)
    relay.cut = True

    # Each of these needs the gateway, and asks it before the cut is known.
    answering = crowd["out", "ringing"], crowd["in", "ringing"]
    for call in answering:
        call.begin_answer()
    crowd["in", "held"].go_on()
    crowd["in", "held"].state = "retrieving"
    crowd["out", "held"].hang_up()
    wait_for_gateway(gateway.mgcf, association="unreachable")
    wait_for_blocking(gateway.exchange, maintenance=range(1, 32))
    gateway.ims.invite().expect(503)
    wait_until(lambda: gateway.mgcf.counter("h248_requests_unanswered") >= 4, "T-MAX")
    crowd.assert_talking()
    assert gateway.immgw.status()["contexts"] == 10

    relay.cut = False
    for call in answering:
        call.expect_answer()
    crowd["in", "held"].state = "answered"
    gateway.immgw.wait_for_status(contexts=9)
    wait_for_blocking(gateway.exchange)
    crowd.finish()


def test_an_offer_during_a_cut_is_refused_before_its_sender_gives_up_the_call(lab):
    relay, mgcf, immgw = through_relay(lab)
    gateway, spans = start(lab, "isup", WATCHFUL, mgcf, {"sip": {"t1": "50ms"}}, immgw=immgw)
    crowd = Crowd(gateway, *spans, states=["answered"])
    call = crowd["out", "answered"]
    relay.cut = True
    assert call.sip.ask("UPDATE", sdp=call.sdp("a=inactive"), status=500)["Retry-After"]

    # The gateway gets the change after all, and it is undone.
    relay.cut = False
    wait_for_gateway(gateway.mgcf, association="associated", service="in service")
    wait_until(lambda: gateway.mgcf.log.count("Configure IMS Resources done") >= 3, "the change and its undoing")
    crowd.finish()


# M3UA links are cut.

def cut_link(gateway):
    gateway.exchange.automatic.remove("ASPUP")
    gateway.exchange.disconnect()
    gateway.mgcf.wait_for_status(ready=False)


def remember_calls(exchange, crowd):
    exchange.calls = {call.cic: "incoming" if call.name[0] == "out" else "outgoing" for call in crowd}


@both_protocols
def test_calls_outlive_the_only_link_and_a_query_then_finds_the_one_that_the_far_end_has_lost(lab, protocol):
    gateway, spans = start(lab, protocol, {"link stp1": {"reconnect_interval": "100ms", "ack_timeout": "200ms"},
                                           "trunk pstn": {"link_recovery": "1500ms"}})
    exchange, crowd = gateway.exchange, Crowd(gateway, *spans)
    left, forgotten, unheard = crowd["out", "held"], crowd["in", "held"], crowd["in", "ringing"]
    remember_calls(exchange, crowd)
    cut_link(gateway)

    left.sip.bye()
    unheard.begin_answer()
    assert unheard.sip.expect_bye().cause == NETWORK_OUT_OF_ORDER
    unheard.leave()
    assert gateway.ims.invite().expect(503).cause == NETWORK_OUT_OF_ORDER
    crowd.assert_talking()

    exchange.calls[forgotten.cic] = "idle"
    exchange.automatic.add("ASPUP")
    assert exchange.expect_release(left.cic).cause.value == 16
    assert exchange.expect_release(unheard.cic).cause.value == NETWORK_OUT_OF_ORDER
    exchange.expect("RSC", forgotten.cic)
    forgotten.sip.expect_bye()
    left.leave()
    forgotten.leave()
    crowd.finish()
    assert gateway.mgcf.counter("isup_query_mismatches") == 1


def test_every_call_goes_on_over_the_second_link(lab):
    second = Exchange(lab, party=SECOND)
    link = {"transport": "tcp", "remote": lab.address(SECOND, 2905), "routing_context": 1}
    gateway, spans = start(lab, "isup", {"link stp2": link,
                                         "trunk pstn": {"links": "stp1, stp2", "link_mode": "override"}})
    wait_until(lambda: [row["state"] for row in gateway.mgcf.ctl("links")] == ["active"] * 2, "both links")
    crowd = Crowd(gateway, *spans)
    forgotten = crowd["in", "held"]
    remember_calls(second, crowd)
    second.calls[forgotten.cic] = "idle"

    gateway.exchange.close()
    gateway.exchange = second
    second.expect("RSC", forgotten.cic)
    forgotten.sip.expect_bye()
    forgotten.leave()
    crowd.finish()


# A SIP peer vanishes.

def test_probes_and_timers_find_a_vanished_peer_and_clear_each_of_its_calls(lab):
    spare = SipPeer(lab, party=SECOND)
    gateway, _ = start(lab, "isup", {
        "sip": {"t1": "50ms"}, "mgcf": {"answer_timeout": "6s", "ti_w2": "6s"},
        "peer ims": {"probe_interval": "500ms", "session_timer": "6s", "min_session_timer": "1s"},
        "peer spare": {"address": lab.address(SECOND, 5070)}, "route in": {"to": "ims, spare"}},
        immgw={"rtp": {"inactivity_timeout": "0s"}})
    exchange, crowd = gateway.exchange, Crowd(gateway)
    gateway.ims.deaf = True

    wait_until(lambda: "peer_down" in str(gateway.mgcf.ctl("alarms")), "the probes to fail")
    exchange.send("IAM", 20, called=CALLED + "F")
    gateway.refuse(spare.expect_invite(), 20)

    crowd["out", "releasing"].confirm_release()
    crowd["out", "calling"].begin_answer()
    exchange.expect("ACM", crowd["in", "calling"].cic)
    for call in crowd:
        if call.state != "releasing":
            unanswered = call.state != "answered" and call.state != "held" and call.name != ("out", "calling")
            assert exchange.expect_release(call.cic).cause.value == (19 if unanswered else TIMER_EXPIRY), call
    lab.wait_until_idle()

    gateway.ims.deaf = False
    wait_until(lambda: not gateway.mgcf.ctl("alarms"), "a probe to succeed")
    gateway.hang_up(gateway.connect_in())


# A span fails.

@pytest.mark.parametrize("failure", ["silence", "alarm"])
def test_a_failed_span_takes_only_its_own_calls(lab, failure):
    timers = {"down_after": "1s" if failure == "silence" else "100ms", "up_after": "100ms"}
    gateway, spans = start(lab, "isup", {"trunk pstn": {"circuits": "1-12 @ TDM_1/1, 33-63 @ TDM_2/1"}}, immgw={
        "span 1": timers, "span 2": {"local": lab.address("immgw", 4002), "remote": lab.address("exchange", 5002)}})
    spans.append(Span(lab, 2))
    struck = Crowd(gateway, *spans, states=["calling", "ringing", "early media", "answered", "held"])
    gateway.exchange.send("CGB", 1, supervision="maintenance", range={"range": 11, "status": 0b100000100000})
    gateway.exchange.expect("CGBA")
    spared = Crowd(gateway, *spans, first_in=50)
    assert max(call.cic for call in struck) <= 12 < min(call.cic for call in spared)
    spans[0].sending, spans[0].alarm = failure != "silence", failure == "alarm"

    moved = struck["out", "calling"]
    cut_all_but(struck, moved)
    move_on(moved)
    wait_for_blocking(gateway.exchange, hardware=range(1, 13))
    struck.finish()
    spared.finish()

    gateway.exchange.send("CGU", 1, supervision="maintenance", range={"range": 11, "status": 0b100000100000})
    gateway.exchange.expect("CGUA")
    spans[0].sending, spans[0].alarm = True, False
    assert_restored(gateway, spans)


# The MGCF is killed, and has no state store.

@pytest.mark.parametrize("protocol, transport", [("isup", "udp"), ("bicc", "sctp-udp"), ("isup", "m3ua")])
def test_a_restarted_mgcf_resets_every_circuit_and_removes_every_context(lab, protocol, transport):
    keys = {"transport": transport, **({"m3ua_transport": "tcp"} if transport == "m3ua" else {})}
    gateway, spans = start(lab, protocol, {"h248": keys}, immgw={"controller main": keys})
    crowd = Crowd(gateway, *spans)
    gateway.exchange.expect("GRS", 1)
    gateway.mgcf.crash()
    crowd.assert_talking()

    gateway.mgcf = lab.restart(gateway.mgcf)
    assert gateway.exchange.expect("GRS", 1).range.range == 30
    gateway.immgw.wait_for_status(contexts=0, ports=0, ready=True)
    for call in crowd:
        if call.state in ("answered", "held"):
            call.sip.ask("BYE", status=481)
    assert_restored(gateway, spans)


def test_an_iam_that_comes_before_the_gateway_is_back_is_refused_and_recorded(lab):
    exchange = Exchange(lab)
    lab.start("mgcf", {"records": {"file": "calls.jsonl"}, "trunk pstn": {"gateway_wait": "1min"}})
    exchange.expect("GRS")
    exchange.send("IAM", 7, called=CALLED + "F", calling=CALLING)
    assert exchange.expect_release(7).cause.value == TEMPORARY_FAILURE
    record = json.loads(wait_until((lab.folder / "calls.jsonl").read_text, "a record"))
    assert (record["calling"], record["cause"], record["circuit"]) == (CALLING, TEMPORARY_FAILURE, "pstn/7")


# Drain and SIGTERM.

@pytest.mark.parametrize("program, protocol", [("mgcf", "isup"), ("immgw", "bicc")])
def test_a_drain_is_graceful_on_both_sides_and_lets_every_call_run_its_course(lab, program, protocol):
    gateway, spans = start(lab, protocol)
    crowd = Crowd(gateway, *spans)
    getattr(gateway, program).ctl("drain")
    expect_graceful(gateway, program)
    crowd.finish()
    lab.wait_until_idle()
    if program == "mgcf":
        wait_for_gateway(gateway.mgcf, association="signed off")
        gateway.immgw.wait_for_status(ready=False)

    getattr(gateway, program).ctl("drain", "off")
    assert_restored(gateway, spans)
    assert not [message for message in gateway.exchange.history if getattr(message, "cic", 0) and
                message.supervision == "hardware"]


def expect_graceful(gateway, program):
    if program == "mgcf":
        gateway.immgw.wait_for_log("goes out of service when its calls have ended")
    else:
        gateway.mgcf.wait_for_log("IM-MGW Out of Service, graceful")
    wait_for_blocking(gateway.exchange, maintenance=range(1, 32))
    gateway.ims.invite().expect(503)


@pytest.mark.parametrize("program", ["mgcf", "immgw"])
def test_sigterm_waits_for_the_calls_and_exits_after_the_last(lab, program):
    changes = {program: {"drain_time": "1h"}}
    gateway, spans = start(lab, "isup", changes if program == "mgcf" else {}, immgw=program == "immgw" and changes)
    crowd, daemon = Crowd(gateway, *spans), getattr(gateway, program)
    daemon.child.send_signal(signal.SIGTERM)
    expect_graceful(gateway, program)
    crowd.finish()
    assert daemon.wait() == 0 and "without every peer's confirmation" not in daemon.log


@pytest.mark.parametrize("program, protocol, drain_time", [("mgcf", "bicc", "1s"), ("mgcf", "isup", "1h"),
                                                           ("immgw", "isup", "1s")])
def test_sigterm_releases_what_is_left_after_drain_time_or_a_second_signal(lab, program, protocol, drain_time):
    changes = {program: {"drain_time": drain_time, "shutdown_timeout": "15s"}}
    gateway, spans = start(lab, protocol, changes if program == "mgcf" else {}, immgw=program == "immgw" and changes)
    crowd, daemon = Crowd(gateway, *spans), getattr(gateway, program)
    daemon.child.send_signal(signal.SIGTERM)
    if drain_time == "1h":
        expect_graceful(gateway, program)
        daemon.child.send_signal(signal.SIGTERM)

    crowd.expect_cut(TEMPORARY_FAILURE)
    assert daemon.wait() == 0 and "without every peer's confirmation" not in daemon.log
    names = [message.name for message in gateway.exchange.history if message.name in ("CGB", "REL")]
    assert names[:2] == ["REL", "CGB"], "only the call that was releasing already precedes the blocking"
    (gateway.immgw if program == "mgcf" else gateway.mgcf).wait_for_status(ready=False, contexts=0)


def test_an_idle_mgcf_blocks_its_circuits_before_it_exits(lab):
    gateway, _ = start(lab)
    gateway.exchange.automatic.remove("CGB")
    gateway.mgcf.child.send_signal(signal.SIGTERM)
    blocking = gateway.exchange.expect("CGB")
    gateway.immgw.wait_for_status(ready=False)
    gateway.exchange.synchronise()
    gateway.exchange.acknowledge(blocking)
    assert gateway.mgcf.wait() == 0 and "without every peer's confirmation" not in gateway.mgcf.log
    assert blocked(gateway.exchange, "maintenance") == set(range(1, 32))
