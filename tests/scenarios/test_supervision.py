"""Resets, blocking, queries and collisions between the whole gateway and a scripted exchange."""
import pytest

from lab.breakout import CALLED, Breakout
from lab.capture import Pcap
from lab.exchange import Exchange
from lab.process import Refused, wait_until
from lab.span import Span


def wait_for_circuit(mgcf, name, **wanted):
    wait_until(lambda: wanted.items() <= mgcf.ctl("circuits", name)[0].items(), f"{name} to show {wanted}")


def test_circuits_are_used_only_once_they_are_reset_and_have_a_gateway(lab):
    exchange = Exchange(lab, manual={"GRS"})
    mgcf = lab.start("mgcf", {"trunk pstn": {"gateway_wait": "0s"}})
    reset = exchange.expect("GRS", 1)
    assert reset.range.range == 30
    exchange.send("GRA", 1, range={"range": 30, "status": 0b100})
    blocking = exchange.expect("CGB", 1)
    assert (blocking.supervision, blocking.range.status) == ("hardware", 2**31 - 1)
    assert not mgcf.status()["ready"]

    lab.start("immgw")
    assert exchange.expect("CGU", 1).supervision == "hardware"
    mgcf.wait_until_ready()
    assert mgcf.ctl("circuits", "pstn/3")[0]["remote_block"] == "maintenance"
    assert mgcf.ctl("trunks")[0].items() >= {"circuits": 31, "free": 30, "busy": 0, "unusable": 1}.items()


def test_the_operator_blocks_queries_and_resets(lab):
    gateway = Breakout(lab)
    exchange, mgcf = gateway.exchange, gateway.mgcf
    call = gateway.connect_in(5)

    mgcf.ctl("block", "pstn/1-30")
    assert exchange.expect("CGB", 1).range.status == 2**30 - 1
    exchange.send("CQM", 4, range=1)
    assert [(state.call, state.maintenance) for state in exchange.expect("CQR", 4).states] == [
        ("idle", "local"), ("incoming", "local")]
    other, iam = gateway.call_out()
    assert iam.cic == 31
    gateway.ims.invite().expect(503)

    mgcf.ctl("reset", "pstn/31")
    exchange.expect("RSC", 31)
    other.expect(503)
    mgcf.ctl("unblock", "pstn")
    exchange.expect("CGU", 1)
    wait_for_circuit(mgcf, "pstn/5", state="answered", direction="in", local_block=None, unacknowledged=None)

    exchange.automatic.remove("CQM")
    mgcf.ctl("query", "pstn/5")
    exchange.expect("CQM", 5)
    exchange.send("CQR", 5, range=0, states=[{"call": "idle"}])
    exchange.expect("RSC", 5)
    call.expect_bye()
    with pytest.raises(Refused, match="there is no circuit pstn/32"):
        mgcf.ctl("block", "pstn/32")

    sent = [message.label.payload for message in exchange.history if hasattr(message, "cic")]
    assert not Pcap.of_messages(lab.folder / "isup.pcap", "isup", sent).faults()


def test_the_operators_continuity_test_listens_to_the_timeslot(lab):
    span = Span(lab)
    gateway = Breakout(lab, {"trunk pstn": {"t24": "1s", "t26": "100ms"}})
    gateway.mgcf.ctl("continuity", "pstn/7")
    gateway.exchange.expect("CCR", 7)
    assert gateway.exchange.expect("COT", 7).continuity == "failed"

    span[7].looped = True
    wait_until(lambda: gateway.exchange.history[-1].name == "REL", "a recheck to pass")
    gateway.exchange.send("RLC", 7)
    wait_for_circuit(gateway.mgcf, "pstn/7", state="idle", continuity=None)


def test_collisions_end_with_every_circuit_idle(lab):
    gateway = Breakout(lab)
    exchange = gateway.exchange

    # Blocking crosses an IAM: the call moves.
    call, iam = gateway.call_out()
    exchange.send("BLO", iam.cic)
    exchange.expect("BLA", iam.cic)
    exchange.expect_release(iam.cic)
    cic = exchange.expect("IAM").cic
    assert cic != iam.cic

    # IAM crosses IAM on a circuit that we control.
    exchange.send("IAM", cic, called=CALLED + "F")
    exchange.send("CON", cic)
    call.expect_answer()

    # REL crosses REL.
    call.bye()
    exchange.expect("REL", cic)
    exchange.release(cic)
    exchange.send("RLC", cic)

    # RSC comes while we wait for RLC.
    gateway.connect_in(6).bye()
    exchange.expect("REL", 6)
    exchange.send("RSC", 6)
    exchange.expect("RLC", 6)
    gateway.ims.expect_nothing()


def test_what_is_unknown_is_reported_and_costs_no_call(lab):
    gateway = Breakout(lab)
    exchange = gateway.exchange

    call = gateway.call_in(5, extra={244: b"\x01"})
    confusion = exchange.expect("CFN", 5).cause
    assert (confusion.value, confusion.diagnostic) == (99, bytes([244]))
    exchange.send("CFN", 5, cause=99)
    exchange.send_isup(bytes.fromhex("0500 ee"))
    assert exchange.expect("CFN", 5).cause.value == 97
    exchange.send("IAM", 99, called="1F")
    exchange.expect("UCIC", 99)
    exchange.send("IAM", 6, called="1F", extra={244: b""}, parameter_compatibility=[{"code": 244, "release": 1}])
    assert exchange.expect_release(6).cause.value == 99

    call.answer()
    exchange.expect("CON", 5)
    gateway.hang_up(call, 5)


def test_the_calling_number_comes_by_inf_and_goes_by_inf(lab):
    gateway = Breakout(lab, {"trunk pstn": {"request_calling_number": "yes"}})
    exchange = gateway.exchange

    exchange.send("IAM", 5, called=CALLED + "F", optional_forward={"segmented": 1})
    exchange.send("SGM", 5, user_to_user=b"\x00hello")
    assert exchange.expect("INR", 5).request.calling
    exchange.send("INF", 5, information="included", calling="1632960001")
    call = gateway.ims.expect_invite()
    assert "+441632960001" in call.invite["From"]
    gateway.refuse(call)

    call, iam = gateway.call_out()
    exchange.send("INR", iam.cic, request={"category": 1})
    assert exchange.expect("INF", iam.cic).category == iam.category
    gateway.abandon(call)
