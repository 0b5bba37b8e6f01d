"""Going out of service and back, congestion, and changes of capability (TS 29.332 table 14)."""
import signal

import pytest

from lab import audio
from lab.mgc import AMR_WB, Controller, media, method_and_reason
from lab.party import assert_heard, assert_unheard
from lab.process import Refused, wait_until
from lab.rtp import Phone


@pytest.mark.both_profiles
def test_graceful_out_of_service_lets_calls_go_on_and_admits_only_emergencies(mgc):
    circuit = mgc.add("TDM_1/1", media())

    mgc.gateway.ctl("block", "gateway")
    assert method_and_reason(mgc.expect_service_change()) == ("Graceful", 905)
    assert not mgc.gateway.status()["ready"]
    assert mgc.refusal("Context = $ { Add = TDM_1/2 }") == (503, "the gateway is out of service")
    mgc.request("Context = $ { Emergency, Add = TDM_1/2 }")
    mgc.add_rtp(circuit.context)
    assert mgc.root.service_state == "InService"
    mgc.release_all()
    assert mgc.root.service_state == "OutOfService"

    mgc.gateway.ctl("unblock", "gateway")
    assert method_and_reason(mgc.accept_registration()) == ("Restart", 900)
    mgc.add("TDM_1/2")


@pytest.mark.both_profiles
def test_forced_out_of_service_ends_every_call(mgc):
    mgc.add_rtp(mgc.add("TDM_1/1", media()).context)

    mgc.gateway.ctl("block", "main", "forced")
    assert method_and_reason(mgc.expect_service_change()) == ("Forced", 905)
    assert mgc.gateway.status().items() >= {"contexts": 0, "ports": 0, "ready": False}.items()
    assert mgc.refusal("Context = $ { Emergency, Add = $ }")[0] == 503


@pytest.mark.both_profiles
def test_an_operator_blocks_a_circuit_gracefully_and_then_by_force(mgc, span):
    circuit = mgc.add("TDM_1/1", media())
    mgc.add("TDM_1/2", media(), context=circuit.context)

    mgc.gateway.ctl("block", "TDM_1/1", "graceful")
    report = mgc.expect_service_change("TDM_1/1")
    assert (report["Context"].value, *method_and_reason(report)) == (circuit.context, "Graceful", 905)
    assert circuit.service_state == "InService"
    assert_heard((span[1], span[2]))

    mgc.gateway.ctl("block", "TDM_1/1", "forced")
    assert method_and_reason(mgc.expect_service_change("TDM_1/1")) == ("Forced", 905)
    assert_unheard(span[1], span[2])
    circuit.subtract()
    assert mgc.refusal("Context = $ { Add = TDM_1/1 }") == (503, "TDM_1/1 is out of service")

    mgc.gateway.ctl("unblock", "TDM_1/*")
    assert method_and_reason(mgc.expect_service_change("TDM_1/*")) == ("Restart", 900)
    mgc.add("TDM_1/1")


def test_block_refuses_what_it_does_not_know(mgc):
    for words, hint in [(["TDM_2/1"], "names nothing"), (["Ephemeral_1"], "names nothing"),
                        (["gateway", "now"], "graceful or forced")]:
        with pytest.raises(Refused, match=hint):
            mgc.gateway.ctl("block", *words)
    assert mgc.gateway.ctl("controllers")[0]["circuits_out_of_service"] == 0


def test_the_controller_takes_circuits_out_of_service_but_cannot_undo_the_operator(mgc):
    mgc.idle("TDM_1/*").service_change("Forced", 905)
    assert mgc.refusal("Context = $ { Add = TDM_1/$ }")[0] == 432
    mgc.idle("TDM_1/7").modify("Media { TerminationState { ServiceStates = InService } }")
    assert mgc.add("TDM_1/$").name == "TDM_1/7"
    mgc.assert_no("ServiceChange")

    mgc.gateway.ctl("block", "TDM_1/3", "forced")
    mgc.idle("TDM_1/*").service_change("Restart", 900)
    assert method_and_reason(mgc.expect_service_change("TDM_1/3")) == ("Forced", 905)
    assert mgc.gateway.ctl("controllers")[0]["circuits_out_of_service"] == 1


@pytest.mark.parametrize("fault, value, reason, event", [("sending", False, 906, "tdmc/netfail"),
                                                         ("alarm", True, 907, "nt/netfail")])
def test_a_span_that_fails_goes_out_of_service_and_returns_by_itself(start, span, fault, value, reason, event):
    mgc = start({"span 1": {"down_after": "1s", "up_after": "100ms"}})
    circuit = mgc.add("TDM_1/5", media(), f"Events = 4 {{ g/cause, g/sc, {event} }}", "Signals { cg/dt }")
    span[5].wait_for_tone(425)

    setattr(span, fault, value)
    report = mgc.expect_service_change("TDM_1/*")
    assert method_and_reason(report) == ("Forced", reason)
    assert report.values("Context") == ["-", circuit.context]
    assert report.values("ServiceChange") == ["TDM_1/*", "TDM_1/5"]
    assert mgc.expect_event("g/cause") == {"generalcause": "ft"}
    mgc.expect_event(event)
    assert mgc.expect_event("g/sc") == {"sigid": "cg/dt", "meth": "nc"}
    assert mgc.refusal("Context = $ { Add = TDM_1/6 }")[0] == 503
    circuit.subtract()

    setattr(span, fault, not value)
    assert method_and_reason(mgc.expect_service_change("TDM_1/*")) == ("Restart", 900)
    mgc.add("TDM_1/6")


def test_a_span_that_is_down_is_reported_after_registration(start):
    mgc = start({"span 1": {"wait_for_peer": "yes"}})

    assert method_and_reason(mgc.expect_service_change("TDM_1/*")) == ("Forced", 906)


@pytest.mark.both_profiles
def test_congestion_follows_the_measured_load(lab, start):
    mgc = start({"immgw": {"congestion_load": 15}, "media": {"workers": 1, "admission_load": 0},
                 "rtp": {"dtx": "off"}})
    mgc.root.modify("Events = 7 { chp/mgcon }")
    sink = Phone(lab, [AMR_WB])

    def encode_more():
        if mgc.gateway.status()["load_percent"] < 30 and mgc.gateway.status()["contexts"] < 400:
            mgc.add_rtp("$", [AMR_WB], "Signals { bcg/bdt }", remote=sink.address)
        return mgc.requests
    wait_until(encode_more, "congestion")
    indication = mgc.expect("chp/mgcon")
    assert (indication["Notify"].value, indication["ObservedEvents"].value) == ("ROOT", "7")
    assert 0 < int(indication["reduction"].value) <= 100

    mgc.root.modify("Events = 8 { chp/mgcon }")
    mgc.expect("chp/mgcon", lambda notify: notify["ObservedEvents"].value == "8")
    mgc.release_all()
    mgc.expect("chp/mgcon", lambda notify: notify["reduction"].value == "0")


@pytest.mark.both_profiles
def test_a_new_announcement_is_a_capability_change(lab, mgc, profile, announcement):
    circuit = mgc.add("TDM_1/1")
    assert mgc.refusal(circuit.action("Modify", "Signals { an/apf { an = 12 } }"))[0] == 514
    mgc.gateway.child.send_signal(signal.SIGHUP)
    mgc.gateway.wait_for_log("reload: read")
    mgc.assert_no("ServiceChange")

    lab.write_config("immgw", {"controller main": {"profile": profile}, "span 1": {"down_after": "1min"},
                               "announcement 12": announcement(audio.tone(600, 0.1))})
    mgc.gateway.child.send_signal(signal.SIGHUP)
    assert method_and_reason(mgc.accept_registration()) == ("Restart", 917)
    assert mgc.request(mgc.root.action("AuditCapability", "Audit { Signals }"))["an/apf"].parameters == {"an": "12"}
    circuit.modify("Signals { an/apf { an = 12 } }")


def test_virtual_gateways_cannot_see_one_another(lab, start):
    second = Controller(lab, 5, gateway_port=2947)
    first = start({
        "controller second": {"transport": "udp", "local": lab.address("immgw", 2947), "remote": lab.address(5, 2944),
                              "profile": "mc"},
        "span 2": {"local": lab.address("immgw", 4002), "remote": lab.address("exchange", 5002),
                   "controller": "second"},
    })
    assert second.accept_registration()["Profile"].value == "threegbicsn/3"
    ims = first.add_rtp(first.add("TDM_1/1").context)

    assert first.refusal("Context = $ { Add = TDM_2/1 }")[0] == 430
    assert second.refusal("Context = $ { Add = TDM_1/2 }")[0] == 430
    assert second.refusal(ims.action("Subtract"))[0] == 411
    assert second.refusal("Context = * { Subtract = * }")[0] == 431
    second.add("TDM_2/1")
    first.gateway.ctl("block", "second", "forced")
    assert [row["controller"] for row in first.gateway.ctl("contexts")] == ["main", "main"]
    first.assert_no("ServiceChange")


@pytest.mark.both_profiles
def test_what_a_busy_controller_refuses_is_sent_again(mgc):
    mgc.answering = False
    mgc.add("TDM_1/1", "Events = 1 { g/sc }", "Signals { dg/d1 { NotifyCompletion = { TimeOut } } }")
    mgc.gateway.ctl("block", "TDM_1/2")

    refused = [mgc.expect(name) for name in ("Notify", "ServiceChange")]
    mgc.answering = True
    for request in refused:
        mgc.answer(request, "Error = 511 { }")
    for request, name in zip(refused, ("Notify", "ServiceChange")):
        assert repr(mgc.expect(name).children) == repr(request.children)
