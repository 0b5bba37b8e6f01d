"""The MGCF's side of the call-independent procedures (TS 29.332 table 14), with a gateway of another make."""
import pytest

from lab.exchange import Exchange
from lab.foreign_gateway import ForeignGateway
from lab.gateways import IMPATIENT, ctl_and_wait_for_audit, wait_for_gateway
from lab.h248_peer import error_in
from lab.process import Refused, wait_until
from lab.sdp import AMR, EVENTS
from lab.sip import SipPeer


@pytest.fixture
def gateway(lab):
    return ForeignGateway(lab)


def start(lab, **keys):
    return lab.start("mgcf", {"h248": {"restoration_delay": "1h", **keys}})


@pytest.fixture
def mgcf(lab, gateway):
    """With the gateway registered and audited."""
    mgcf = start(lab)
    gateway.register()
    wait_for_gateway(mgcf, association="associated")
    gateway.requests.clear()
    return mgcf


def test_register_is_followed_by_audits_and_congestion_activation(lab, gateway):
    mgcf = start(lab)
    gateway.out_of_service = {4, 5}
    reply = gateway.register(version=3)
    assert (reply.version, reply["Version"].value) == (1, "2")
    assert "Profile" not in reply

    shown = wait_for_gateway(mgcf, service="in service", version=2, encoding="text")
    assert shown["packages"] == gateway.packages
    assert shown["terminations_out_of_service"] == ["TDM_1/4", "TDM_1/5"]
    activation = gateway.expect("chp/mgcon")
    assert (activation.version, activation["Context"].value, activation["Modify"].value) == (2, "-", "ROOT")
    assert [row["name"] for row in mgcf.ctl("gateways")] == ["mgw1"]


def test_a_gateway_of_version_1_in_compact_text_is_answered_in_kind(lab, gateway):
    mgcf = start(lab)
    gateway.send_raw(b'!/1 <mg.example> t=1{c=-{sc=root{sv{mt=rs,re="901",20260101T10000000}}}}')
    assert "TimeStamp" in gateway.next_reply()
    wait_for_gateway(mgcf, service="in service", version=1, encoding="compact", mid="<mg.example>")
    assert all(text.startswith("!/1 ") for text in gateway.received)


def test_another_profile_is_answered_with_ours(lab, gateway):
    mgcf = start(lab)
    assert gateway.register(profile="Profile = threegbicsn/1")["Profile"].value == "threegimscsiw/1"
    wait_for_gateway(mgcf, association="cancelled", service="out of service")
    gateway.register()
    wait_for_gateway(mgcf, service="in service")


def test_only_a_configured_gateway_is_heard(lab):
    mgcf = start(lab)
    stranger = ForeignGateway(lab, party=9)
    stranger.send('Transaction = 1 { Context = - { ServiceChange = ROOT { Services { MT = RS, RE = "901" } } } }')
    wait_until(lambda: mgcf.counter("h248_strangers") == 1, "the stranger to be counted")
    assert mgcf.ctl("gateway", "mgw1")["association"] == "unregistered"
    assert not stranger.received


def test_a_gateway_that_refuses_every_audit_is_still_used(lab, gateway):
    gateway.refused = {"AuditValue": 501, "Modify": 440}
    mgcf = start(lab)
    gateway.register(reason=902)
    wait_for_gateway(mgcf, service="in service", terminations_out_of_service=[])


def test_an_audit_that_overtakes_the_registration_is_repeated(lab, gateway):
    gateway.refused = {"AuditValue": 505}
    mgcf = start(lab)
    gateway.register()
    gateway.expect("Packages")
    gateway.refused = {}
    wait_for_gateway(mgcf, service="in service", packages=gateway.packages)


@pytest.mark.parametrize("method", ["Graceful", "Forced"])
def test_out_of_service_blocks_the_circuits_until_restoration(lab, gateway, mgcf, method):
    exchange = Exchange(lab)
    mgcf.wait_until_ready()
    gateway.service_change(method, 905)
    exchange.expect("CGB")
    wait_for_gateway(mgcf, service={"Graceful": "draining", "Forced": "out of service"}[method])
    gateway.service_change("Restart", 900)
    exchange.expect("CGU")
    wait_for_gateway(mgcf, service="in service")


def test_terminations_go_out_of_service_and_are_restored(lab, gateway, mgcf):
    exchange = Exchange(lab)
    mgcf.wait_until_ready()
    gateway.service_change("Graceful", 905, "TDM_1/7")
    exchange.expect("CGB", 7)
    gateway.service_change("Restart", 900, "TDM_1/7")
    exchange.expect("CGU", 7)

    assert not error_in(gateway.service_change("Forced", 906, "TDM_2/*"))
    assert mgcf.ctl("gateway", "mgw1")["terminations_out_of_service"] == []
    gateway.service_change("Forced", 906, "TDM_1/*", context="*")
    exchange.expect("CGB", 1)
    assert len(mgcf.ctl("gateway", "mgw1")["terminations_out_of_service"]) == 31
    gateway.service_change("Restart", 900, "TDM_1/*")
    exchange.expect("CGU", 1)


def test_communication_up_removes_the_contexts_of_no_call(gateway, mgcf):
    gateway.contexts = {"7": ["TDM_1/3", "rtp/1"], **{str(n): [f"Ephemeral_{n}"] for n in range(1000, 1100)}}
    gateway.register("Disconnected", 900)
    wait_for_gateway(mgcf, audits=2)
    assert gateway.contexts == {}
    assert mgcf.counter("gateway_leftover_contexts") == 101


def test_ordered_re_register(gateway, mgcf):
    mgcf.ctl("gateway-reregister", "mgw1")
    order = gateway.expect_service_change()
    assert (order["Method"].value, order["Reason"].value[:3]) == ("HandOff", "903")
    assert order["MgcIdToTry"].value == "[%s]:%d" % gateway.remote_address
    gateway.register("HandOff", 903, version=1)
    wait_for_gateway(mgcf, audits=2, version=1, service="in service")


def test_mgcf_restoration_finds_a_running_gateway_and_clears_it(lab, gateway):
    gateway.contexts = {"7": ["TDM_1/3", "rtp/1"]}
    mgcf = start(lab, restoration_delay="0")
    restoration = gateway.expect_service_change()
    assert (restoration["Method"].value, restoration["Reason"].value[:3]) == ("Restart", "901")
    wait_for_gateway(mgcf, service="in service")
    assert gateway.contexts == {}


def test_a_gateway_without_mgcf_restoration_is_ordered_to_register(lab, gateway):
    gateway.refused = {"Restart": 501}
    start(lab, restoration_delay="0")
    assert [gateway.expect_service_change()["Method"].value for _ in range(2)] == ["Restart", "HandOff"]


def test_the_operator_signs_off_and_restores(gateway, mgcf):
    mgcf.ctl("gateway-sign-off", "mgw1", "graceful")
    assert [gateway.expect_service_change()["Method"].value for _ in range(2)] == ["Graceful", "Forced"]
    wait_for_gateway(mgcf, association="signed off", service="out of service")
    assert error_in(gateway.register("Disconnected", 900))[0] == 503
    with pytest.raises(Refused, match="mgw1 is signed off"):
        mgcf.ctl("gateway-audit", "mgw1")

    mgcf.ctl("gateway-restore", "mgw1")
    restoration = gateway.expect_service_change()
    assert (restoration["Method"].value, restoration["Reason"].value[:3]) == ("Restart", "902")
    wait_for_gateway(mgcf, service="in service")


def test_sigterm_signs_off(gateway, mgcf):
    assert mgcf.stop() == 0
    sign_off = gateway.expect_service_change()
    assert (sign_off["Method"].value, sign_off["Reason"].value[:3]) == ("Forced", "905")
    assert "without every peer's confirmation" not in mgcf.log


def test_the_operator_audits_values_and_capabilities(gateway, mgcf):
    gateway.out_of_service = {9}
    assert ctl_and_wait_for_audit(mgcf, "gateway-audit", "mgw1")["terminations_out_of_service"] == ["TDM_1/9"]
    shown = ctl_and_wait_for_audit(mgcf, "gateway-audit", "mgw1", "capability")
    assert shown["capabilities"] == ["chp/mgcon", "acme/beep"]
    with pytest.raises(Refused, match="no gateway mgw2"):
        mgcf.ctl("gateway-audit", "mgw2")


def test_capability_change_is_audited(gateway, mgcf):
    gateway.packages = ["g-1", "ctyp-2"]
    gateway.service_change("Restart", 917)
    assert wait_for_gateway(mgcf, packages=gateway.packages, audits=2, version=2)["capabilities"]


def test_commands_are_rejected(gateway, mgcf):
    assert gateway.refusal("Context = $ { Add = TDM_1/1 }") == (443, "a controller does not take Add")
    assert error_in(gateway.notify("g/cause", "TDM_1/1", context=77))[0] == 411
    assert error_in(gateway.notify("al/of"))[0] == 458
    assert error_in(gateway.notify("chp/mgcon"))[0] == 457
    assert error_in(gateway.notify("chp/mgcon { reduction = 101 }"))[0] == 449
    assert error_in(gateway.service_change("Disconnected", 900, "TDM_1/1"))[0] == 542
    assert error_in(gateway.service_change("Restart", 901, context=5))[0] == 410
    assert error_in(gateway.service_change("Restart", 901, "ROOT", "Version = 0"))[0] == 406
    assert gateway.refusal("Context = - { Notify = }")[0] == 442

    notify = "Notify = ROOT { ObservedEvents = 1 { chp/mgcon { reduction = %d } } }"
    gateway.transact(f"Context = - {{ O-Modify = ROOT, {notify % 10}, Modify = ROOT, {notify % 20} }}")
    wait_for_gateway(mgcf, service="in service", audits=1, reduction=10)


def test_a_dead_gateway_is_noticed_and_so_is_its_return(lab, gateway):
    mgcf = start(lab, **IMPATIENT, recovery_time="100ms")
    gateway.register()
    wait_for_gateway(mgcf, service="in service")
    gateway.answering = False
    wait_for_gateway(mgcf, association="lost", service="out of service")
    gateway.answering = True
    wait_for_gateway(mgcf, association="associated", service="in service")


def test_a_call_sends_what_the_tables_say(lab, gateway, mgcf):
    exchange, ims = Exchange(lab), SipPeer(lab)
    mgcf.wait_until_ready()
    call = ims.invite(sdp=ims.sdp([AMR + " octet-align=1", EVENTS]))
    iam = exchange.expect("IAM")
    action = gateway.expect("Remote")["Context"]
    point, circuit = action.children
    assert (action.value, point.name, point.value, point["ReservedValue"].value.lower()) == ("$", "Add", "$", "on")
    assert "c=IN IP4 $\nm=audio $ RTP/AVP 96 101" in point["Local"].value
    assert f"c=IN IP4 {lab.host('ims')}\nm=audio 6000 RTP/AVP 96 101" in point["Remote"].value
    assert point["Events"].names == ["g/cause"]
    assert (circuit.name, circuit.value, circuit["tdmc/ec"].value) == ("Add", f"TDM_1/{iam.cic}", "off")

    exchange.send("CON", iam.cic)
    answer = call.expect_answer().sdp
    assert answer.address == (lab.host("immgw"), 10202)
    assert "octet-align=1" in answer.format("AMR")
    assert {(each.value, each["Mode"].value) for each in gateway.expect("Mode").all("Modify")} == \
        {("rtp/101", "SendReceive"), (f"TDM_1/{iam.cic}", "SendReceive")}

    gateway.notify("g/cause { Generalcause = FT }", "rtp/101", context=100)
    call.expect_bye()
    exchange.expect_release(iam.cic)
    wait_until(lambda: not gateway.contexts, "the context to be released")


def test_congestion_sheds_its_share_of_calls_but_no_emergency_call(lab, gateway, mgcf):
    exchange, ims = Exchange(lab), SipPeer(lab)
    mgcf.wait_until_ready()

    def gets_through(*target):
        call = ims.invite(*target)
        exchange.send("REL", exchange.expect("IAM").cic, cause=17)
        call.expect(486)
        exchange.expect("RLC")

    gateway.notify("chp/mgcon { reduction = 50 }")
    for _ in range(2):
        gets_through()
        ims.invite().expect(503)
    gateway.notify("chp/mgcon { reduction = 100 }")
    gets_through("urn:service:sos")
    assert gateway.expect("Emergency")["Context"].value == "$"
    gateway.notify("chp/mgcon { reduction = 0 }")
    gets_through()
    assert mgcf.counter("gateway_calls_shed") == 2
