"""Finding and keeping a controller (H.248.1 §11; TS 29.332 table 14)."""
import pytest

from lab.mgc import Controller, media, method_and_reason

QUICK = {"retry_interval": "50ms"}
IMPATIENT = {**QUICK, "t_max": "1s"}
HEARTBEAT = "Context = - { AuditValue = ROOT { Audit { } } }"


def start_unregistered(lab, *controllers, **keys):
    remote = ", ".join("%s:%d" % controller.address for controller in controllers) or lab.address("mgcf", 2944)
    return lab.start("immgw", {"controller main": {**QUICK, "remote": remote, **keys}})


def test_register_names_the_profile_and_commands_wait_for_the_reply(lab):
    mgc = Controller(lab)
    gateway = start_unregistered(lab)

    request = mgc.expect_service_change()
    assert (request.version, request["Context"].value) == (1, "-")
    assert method_and_reason(request) == ("Restart", 901)
    assert (request["Profile"].value, request["Version"].value) == ("threegimscsiw/1", "2")
    assert "TimeStamp" in request
    assert mgc.refusal("Context = $ { Add = TDM_1/1 }")[0] == 505
    assert not gateway.status()["ready"]
    assert "controller_down" in repr(gateway.ctl("alarms"))

    mgc.answer(request)
    mgc.request(HEARTBEAT)
    assert gateway.status()["ready"] and "controller_down" not in repr(gateway.ctl("alarms"))
    assert gateway.ctl("controllers")[0].items() >= {"name": "main", "state": "registered", "version": 2}.items()


def test_the_gateway_keeps_trying_until_its_controller_is_there(lab):
    gateway = start_unregistered(lab, t_max="100ms", retransmit_min="50ms")
    gateway.wait_for_log(r"(?s)no reply.*no reply")

    mgc = Controller(lab)
    mgc.serve = mgc.answer
    gateway.wait_until_ready()
    assert method_and_reason(mgc.expect_service_change()) == ("Restart", 901)


def test_the_controller_can_choose_version_1(lab):
    mgc = Controller(lab)
    gateway = start_unregistered(lab)
    mgc.accept_registration("Version = 1")

    mgc.send(f"Transaction = 99 {{ {HEARTBEAT} }}", version=2)
    refusal = mgc.next_reply()
    assert "406" in (refusal.value, *refusal.values("Error"))
    mgc.version = 1
    mgc.request(HEARTBEAT)
    gateway.ctl("block", "TDM_1/1")
    assert mgc.expect_service_change("TDM_1/1").version == 1


def test_error_406_makes_the_gateway_offer_version_1(lab):
    mgc = Controller(lab)
    gateway = start_unregistered(lab)
    mgc.answer(mgc.expect_service_change(), "Error = 406 { }")

    assert mgc.accept_registration()["Version"].value == "1"
    gateway.wait_until_ready()


def test_a_reply_that_the_gateway_cannot_accept_leaves_it_out_of_service(lab):
    mgc = Controller(lab)
    gateway = start_unregistered(lab)

    for parameter, logged in [("Profile = other/1", "wants the profile other/1"), ("Version = 3", "wants version 3"),
                              ("MgcIdToTry = <mgcf.example>", "no address that we can reach")]:
        mgc.accept_registration(parameter)
        gateway.wait_for_log(logged)
        assert not gateway.status()["ready"]
    mgc.accept_registration("Profile = THREEGIMSCSIW/1")
    gateway.wait_until_ready()


def test_a_controller_that_names_itself_as_the_one_to_try_has_accepted(lab):
    mgc = Controller(lab)
    mgc.mid = "<mgcf.example>:2944"
    gateway = start_unregistered(lab)

    mgc.accept_registration("MgcIdToTry = <MGCF.example>")
    gateway.wait_until_ready()


def test_fallback_controllers_are_tried_in_order_after_the_one_to_try(lab):
    primary, secondary, named = Controller(lab), Controller(lab, 5), Controller(lab, 6)
    gateway = start_unregistered(lab, primary, secondary)

    primary.accept_registration(f"MgcIdToTry = {named.mid}")
    named.answer(named.expect_service_change(), "Error = 502 { }")
    assert method_and_reason(secondary.accept_registration()) == ("Restart", 901)

    secondary.request(HEARTBEAT)
    assert gateway.ctl("controllers")[0]["remote"] == lab.address(5, 2944)


def test_two_controllers_cannot_pass_the_gateway_to_and_fro_for_ever(lab):
    one, other, third = Controller(lab), Controller(lab, 5), Controller(lab, 6)
    one.serve = lambda request: one.answer(request, f"Services {{ MgcIdToTry = {other.mid} }}")
    other.serve = lambda request: other.answer(request, f"Services {{ MgcIdToTry = {one.mid} }}")
    gateway = start_unregistered(lab, one, third)

    third.accept_registration()
    gateway.wait_until_ready()


@pytest.mark.both_profiles
def test_communication_up_after_a_request_goes_unanswered(start):
    mgc = start({"controller main": IMPATIENT})
    circuit = mgc.add("TDM_1/1", media())

    mgc.answering = False
    mgc.gateway.ctl("block", "TDM_1/2")
    mgc.expect_service_change("TDM_1/2")
    mgc.gateway.wait_for_status(ready=False)
    mgc.answering = True
    mgc.serve = mgc.answer
    mgc.gateway.wait_until_ready()

    assert method_and_reason(mgc.expect_service_change()) == ("Disconnected", 900)
    assert method_and_reason(mgc.expect_service_change("TDM_1/2")) == ("Graceful", 905)
    circuit.subtract()


def test_a_silent_controller_is_given_up_for_the_next(lab):
    primary, secondary = Controller(lab), Controller(lab, 5)
    start_unregistered(lab, primary, secondary, silence_timeout="300ms")
    primary.accept_registration()

    assert method_and_reason(secondary.expect_service_change()) == ("Failover", 909)


@pytest.mark.both_profiles
def test_ordered_re_register_does_not_disturb_calls(mgc, profile):
    circuit = mgc.add("TDM_1/1", media())

    mgc.root.service_change("HandOff", 903, f"MgcIdToTry = {mgc.mid}")
    request = mgc.expect_service_change()
    assert method_and_reason(request) == ("HandOff", 903)
    assert (request.version, request["Profile"].value) == (1, {"mn": "threegimscsiw/1", "mc": "threegbicsn/3"}[profile])

    circuit.modify("Events = 1 { g/sc }", "Signals { dg/d1 { NotifyCompletion = { TimeOut } } }")
    mgc.answer(request)
    assert mgc.expect_event("g/sc")["sigid"] == "dg/d1"


def test_a_controller_can_order_a_re_register_by_its_host_name(mgc):
    mgc.mid = "<mgcf.example>"
    mgc.root.service_change("HandOff", 903, "MgcIdToTry = <mgcf.example>:2944")
    assert method_and_reason(mgc.accept_registration()) == ("HandOff", 903)


@pytest.mark.both_profiles
def test_handoff_takes_the_contexts_to_the_successor(lab, mgc):
    successor = Controller(lab, 5)
    circuit = mgc.add("TDM_1/1", media())

    mgc.root.service_change("HandOff", 903, f"MgcIdToTry = {successor.mid}")
    request = successor.expect_service_change()
    assert method_and_reason(request) == ("HandOff", 903)
    assert successor.refusal(circuit.action("Subtract"))[0] == 505
    successor.answer(request)
    successor.request(circuit.action("Subtract"))


@pytest.mark.parametrize("method", ["Forced", "Graceful"])
@pytest.mark.both_profiles
def test_a_controller_that_goes_out_of_service_is_replaced(lab, start, profile, method):
    secondary = Controller(lab, 5)
    mgc = start({"controller main": {"remote": f"{lab.address('mgcf', 2944)}, {lab.address(5, 2944)}"}})
    circuit = mgc.add("TDM_1/1", media())

    mgc.root.service_change(method, 905)
    if method == "Graceful":
        assert mgc.gateway.ctl("controllers")[0]["state"] == "draining"
        circuit.subtract()
    arrival = ("Failover", 909) if profile == "mn" else ("Restart", 900)
    assert method_and_reason(secondary.accept_registration()) == arrival
    if method == "Forced":
        secondary.request(circuit.action("Subtract"))


@pytest.mark.both_profiles
def test_controller_restoration_keeps_calls_unless_it_was_a_cold_boot(mgc):
    mgc.add_rtp(mgc.add("TDM_1/1", media()).context)
    mgc.idle("TDM_1/2").service_change("Forced", 905)

    mgc.root.service_change("Graceful", 905)
    mgc.root.service_change("Restart", 902)
    assert mgc.gateway.ctl("controllers")[0].items() >= {"state": "registered", "contexts": 1}.items()

    mgc.root.service_change("Restart", 901)
    assert mgc.gateway.status().items() >= {"contexts": 0, "ports": 0, "ready": True}.items()
    assert mgc.idle("TDM_1/2").service_state == "InService"


def test_sigterm_signs_off(mgc):
    mgc.add_rtp(mgc.add("TDM_1/1", media(), "Signals { cg/rt }").context)

    assert mgc.gateway.stop() == 0
    assert method_and_reason(mgc.expect_service_change()) == ("Graceful", 905)
    assert method_and_reason(mgc.expect_service_change()) == ("Forced", 905)
    assert "without every peer's confirmation" not in mgc.gateway.log
