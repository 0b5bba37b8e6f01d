"""The MGCF is killed and started again, and goes on with its calls from what a real Redis server holds."""
import base64
import re
import time
from datetime import datetime

import pytest

from lab import audio
from lab.bat import amr
from lab.bicc import CODE, MODES
from lab.breakout import CALLED, CALLING
from lab.nb import NbEnd
from lab.party import converse
from lab.process import wait_until
from lab.profiles import VARIANTS
from lab.sdp import AMR, EVENTS, PCMA, Stream, crypto, qos
from lab.span import Span
from lab.standby import BiccStateBreakout, StateBreakout

ALL_CIRCUITS = set(range(1, 32))
SECRET = "a secret of these tests alone"


def from_gateway(rig, method):
    return [message for message in rig.ims.history if message.uri and message.method == method]


@pytest.mark.parametrize("h248", ["mn-text", "mc-binary"])
def test_calls_in_both_directions_keep_their_speech_and_end_with_whole_records(lab):
    rig, span = StateBreakout(lab), Span(lab)
    phone, offer = rig.phone([AMR, EVENTS])
    outgoing, iam = rig.call_out(sdp=offer, headers={"P-Asserted-Identity": f"<tel:+44{CALLING}>", "Privacy": "id",
                                                     "P-Charging-Vector": "icid-value=abc"})
    rig.exchange.answer(iam)
    outgoing.expect(180)
    phone.connect(outgoing.expect_answer().sdp.address)
    answered_at = time.time()
    incoming = rig.connect_in(cic=20)
    before = rig.mgcf.ctl("calls")
    rig.redis.wait_for_calls(2)

    rig.crash()
    converse(phone, span[iam.cic])
    rig.exchange.calls = {iam.cic: "incoming", 20: "outgoing"}
    rig.restart()
    assert [{**call, "seconds": 0} for call in rig.mgcf.ctl("calls")] == [{**call, "seconds": 0} for call in before]
    wait_until(lambda: rig.mgcf.ctl("trunks")[0]["free"] == 29, "the idle circuits to be reset")
    assert rig.circuits_reset() == ALL_CIRCUITS - {iam.cic, 20}
    converse(phone, span[iam.cic])
    assert rig.immgw.counter("registrations") == 1 and rig.immgw.status()["contexts"] == 2

    assert rig.hang_up(outgoing, iam.cic).cause.value == 16
    ended_at = time.time()
    rig.exchange.release(20, cause=31)
    assert incoming.expect_bye().cause == 31
    first, second = rig.records(2)
    times = [datetime.fromisoformat(first.pop(name)).timestamp()
             for name in ("started", "alerted", "answered", "ended")]
    assert times == sorted(times) and times[2] <= answered_at + 0.01 < times[3] <= ended_at + 0.01
    assert first.pop("duration_ms") == pytest.approx((times[3] - times[2]) * 1000, abs=2)
    assert first == {
        "version": 1, "call": 1, "direction": "ims-to-cs", "from": "ims", "to": "pstn", "route": "out",
        "calling": "44" + CALLING, "calling_nature": "international", "calling_restricted": True,
        "called": "44" + CALLED, "called_nature": "international", "emergency": False, "released_by": "ims",
        "cause": 16, "sip_status": None, "circuit": f"pstn/{iam.cic}", "gateway": "mgw1", "ims_codec": "AMR",
        "cs_codec": None, "call_id": outgoing.call_id, "charging_id": "abc"}
    assert {"call": 2, "direction": "cs-to-ims", "route": "in", "called": CALLED, "released_by": "cs", "cause": 31,
            "circuit": "pstn/20", "call_id": incoming.call_id}.items() <= second.items()
    rig.redis.wait_for_calls(0)

    call, cic, _ = rig.connect_out()
    assert rig.mgcf.ctl("calls")[0]["id"] > 2
    rig.hang_up(call, cic)


@pytest.mark.parametrize("transport, from_ims", [("udp", True), ("udp", False), ("tcp", True), ("tcp", False)])
def test_the_dialog_goes_on_with_its_route_numbers_and_sdp(lab, transport, from_ims):
    rig = StateBreakout(lab, {"peer ims": {"transport": transport, "dtmf": "info"}}, transport=transport)
    span = Span(lab)
    hops = [f"<sip:{lab.address('ims', 5070)};transport={transport};lr>", "<sip:core.ims.example;lr;mark=1>"]
    if from_ims:
        call, cic, ours = rig.connect_out(headers={"Record-Route": hops}, sdp=rig.ims.sdp([PCMA]))
    else:
        call, cic = rig.call_in(), 5
        ours = call.invite
        call.answer(rig.ims.sdp([PCMA]), {"Record-Route": hops[::-1]})
        rig.exchange.expect("CON", cic)
    rig.exchange.send("CPG", cic, event="progress", notifications="remote hold")
    hold = call.expect("INVITE")
    call.answer(rig.ims.sdp([PCMA], "a=recvonly"))
    assert hold.items("Route") == hops and hold.sdp.version == ours.sdp.version + 1
    rig.replace(such_that=lambda record: record["sip"].get("media", {}).get("told_hold") and
                "unsettled" not in record["sip"]["media"])

    rig.exchange.send("CPG", cic, event="progress", notifications="remote retrieval")
    retrieval = call.expect("INVITE")
    call.answer(rig.ims.sdp([PCMA]))
    for name in "From", "To", "Call-ID", "Route", "Contact":
        assert retrieval.all(name) == hold.all(name)
    assert retrieval.uri == hold.uri and retrieval.number > hold.number
    assert (retrieval.sdp.direction, retrieval.sdp.address) == ("sendrecv", ours.sdp.address)
    assert retrieval.sdp.version == hold.sdp.version + 1

    for direction, notification in [("sendonly", "remote hold"), ("sendrecv", "remote retrieval")]:
        assert call.reinvite(rig.ims.sdp([PCMA], f"a={direction}")).sdp.address == ours.sdp.address
        assert rig.exchange.expect("CPG", cic).notifications == [notification]
    call.ask("INFO", body=({"Content-Type": "application/dtmf-relay"}, b"Signal=5\r\nDuration=100\r\n"))
    span[cic].wait_for_keys("5")
    span[cic].play(audio.dtmf("8"))
    info = call.accept("INFO")
    assert b"Signal=8" in info.body

    rig.replace(such_that=lambda record: record["sip"]["dialog"]["cseq"] == info.number)
    rig.exchange.release(cic)
    bye = call.expect_bye()
    assert bye.items("Route") == hops and bye.number > info.number


def test_calls_over_tls_go_on_in_new_connections_and_are_cleared_from_either_side(lab, authority):
    rig = StateBreakout(lab, {"sip": {"tls_listen": lab.address("mgcf", 5061), "tls_folder": "tls"},
                              "peer ims": {"transport": "tls", "tls_name": "ims.example"}},
                        transport="tls", contexts=authority.contexts(authority.issue("ims.example")))
    outgoing, cic, _ = rig.connect_out()
    incoming = rig.connect_in(cic=20)
    rig.replace(calls=2)

    rig.exchange.release(cic, cause=31)
    bye = outgoing.expect_bye()
    assert bye.cause == 31 and bye["Via"].startswith("SIP/2.0/TLS ")
    assert rig.hang_up(incoming, 20).cause.value == 16
    assert [record["released_by"] for record in rig.records(2)] == ["cs", "ims"]


def test_an_unchanged_offer_gets_the_same_answer_with_its_refused_streams_and_preconditions(lab):
    rig = StateBreakout(lab)
    offer = rig.ims.sdp([AMR + " mode-set=0,2,4; octet-align=1", EVENTS], "b=RS:0", *qos("sendrecv", "none"))
    offer.streams.insert(0, Stream("video", 7000, "RTP/AVP", ["99"]))
    call, cic, _ = rig.connect_out(sdp=offer, headers={"Supported": "100rel, precondition",
                                                       "From": '"Zoë" <sip:+442079460001@ims.example>;tag=zoe'})
    call.local, call.tag = '"Zoë" <sip:+442079460001@ims.example>', "zoe"
    before = call.reinvite(offer)
    assert b"m=video 0" in before.body and b"a=curr:qos" in before.body
    rig.replace()
    assert call.reinvite(offer).body == before.body
    rig.exchange.release(cic)
    assert call.expect_bye()["To"].startswith('"Zoë"')


def test_a_reinvite_of_ours_that_was_cut_off_is_acknowledged_and_made_again(lab):
    rig = StateBreakout(lab)
    call, cic, _ = rig.connect_out()
    rig.exchange.send("CPG", cic, event="progress", notifications="remote hold")
    first = call.expect("INVITE")
    rig.replace(such_that=lambda record: record["sip"].get("dialog", {}).get("reinviting"))
    assert call.expect("ACK").number == first.number
    again = call.expect("INVITE")
    assert again.sdp.direction == "sendonly" and again.number > first.number
    call.answer(rig.ims.sdp([PCMA, EVENTS], "a=recvonly"))
    rig.hang_up(call, cic)


def test_session_timers_run_on(lab):
    rig = StateBreakout(lab, {"peer ims": {"session_timer": "6s", "min_session_timer": "1s"}})
    refreshed, cic, _ = rig.connect_out()
    abandoned, other_cic, _ = rig.connect_out(headers={"Supported": "timer", "Session-Expires": "6;refresher=uac"})
    rig.replace(2)
    assert refreshed.accept("UPDATE")["Session-Expires"] == "6;refresher=uac"
    rig.hang_up(refreshed, cic)
    assert abandoned.expect_bye().cause == 102
    rig.exchange.expect_release(other_cic)


def test_a_suspended_call_stays_suspended(lab):
    rig = StateBreakout(lab)
    call, cic, _ = rig.connect_out()
    rig.exchange.send("SUS", cic, initiator="network")
    rig.redis.wait_for_calls(1, lambda record: record.get("circuit", {}).get("state") == "suspended-by-network")
    rig.crash()
    rig.restart(lambda text: text.replace("[trunk pstn]", "[trunk pstn]\nt6 = 1s"))
    assert rig.exchange.expect_release(cic).cause.value == 102
    call.expect_bye()


@pytest.mark.parametrize("h248", ["mn-binary", "mc-text"])
def test_bicc_calls_keep_their_bearer_their_digits_and_their_codecs(lab):
    rig = BiccStateBreakout(lab, trunk={"bearer_setup": "fast-forward"})
    incoming, phone, far = rig.talk_in()
    other_end = NbEnd(lab, "AMR", MODES)
    outgoing, iam = rig.call_out(sdp=rig.ims.sdp([AMR + " mode-set=0,2,4,7"]))
    rig.send(iam.cic, action="forward with codec", codec=amr(*MODES), tunnel=rig.accept(other_end, iam.bat.tunnel))
    other_end.wait_until_initialised()
    rig.exchange.send("CON", iam.cic)
    outgoing.expect_answer()
    rig.replace(2)

    converse(phone, far)
    phone.press("7")
    assert rig.expect().signal.key == "7"
    rig.send(action="start signal", signal={"key": "4"})
    phone.wait_for_events("4")
    incoming.reinvite(rig.ims.sdp([PCMA], port=phone.address[1]))
    proposal = rig.expect()
    assert (proposal.action, proposal.codec.name) == ("modify codec", "PCMA")
    rig.send(action="modification failed")

    rig.hang_up(incoming, CODE)
    rig.exchange.release(iam.cic)
    outgoing.expect_bye()
    assert all(record["cs_codec"] == "AMR(0 2 4 7)" for record in rig.records(2))
    assert not rig.circuits_reset() & {CODE, iam.cic}


@pytest.mark.parametrize("h248, transport", [("mn-text", "udp"), ("mc-text", "tcp")])
def test_calls_that_were_not_answered_are_cleared_on_every_side(lab, transport):
    rig = StateBreakout(lab, {"trunk pstn": {"reset_at_start": "no"}, "peer ims": {"transport": transport}},
                        transport=transport)
    answered, cic, _ = rig.connect_out()
    outgoing, iam = rig.call_out()
    rig.exchange.send("ACM", iam.cic)
    ringing = outgoing.expect(180)
    incoming = rig.call_in(20)
    incoming.respond(180)
    rig.exchange.expect("ACM", 20)
    rig.replace(3, such_that=lambda record: "answered" in record or "alerted" in record["call"])

    refusal = outgoing.expect(503)
    assert (refusal.cause, refusal.to_tag) == (41, ringing.to_tag)
    cancel = incoming.accept("CANCEL")
    assert [cancel.uri, cancel.branch, cancel.number, cancel["From"], cancel["To"]] == [
        incoming.invite.uri, incoming.invite.branch, incoming.invite.number, incoming.invite["From"],
        incoming.invite["To"]]
    wait_until(lambda: rig.circuits_reset() == ALL_CIRCUITS - {cic}, "the other circuits to be reset")
    rig.immgw.wait_for_status(contexts=1)
    assert {(record["call"], record["cause"], record["sip_status"], record["answered"], bool(record["alerted"]))
            for record in rig.records(2)} == {(2, 41, 503, None, True), (3, 41, None, None, True)}
    rig.hang_up(answered, cic)


@pytest.mark.parametrize("h248", ["mc-binary"])
def test_an_unanswered_bicc_call_leaves_no_context_where_mc_allows_no_audit(lab):
    rig = BiccStateBreakout(lab)
    answered, _, _ = rig.talk_in()
    unanswered, _ = rig.call_out()
    rig.replace(2, such_that=lambda record: "context" in record)
    unanswered.expect(503)
    rig.immgw.wait_for_status(contexts=1)
    rig.hang_up(answered, CODE)


def test_calls_that_ended_during_the_gap_are_found_out(lab):
    rig = StateBreakout(lab, {"peer ims": {"transport": "tcp"}}, transport="tcp")
    left_by_cs, cic, _ = rig.connect_out()
    rig.redis.wait_for_calls(1)
    rig.crash()
    rig.exchange.calls[cic] = "idle"
    rig.restart()
    assert left_by_cs.expect_bye().cause == 41
    assert cic in rig.circuits_reset()

    rig.exchange.calls.clear()
    left_by_ims, cic, _ = rig.connect_out()
    rig.ims.probe_status = 481
    rig.replace()
    assert rig.exchange.expect_release(cic).cause.value == 41
    left_by_ims.reply(left_by_ims.expect("BYE"), 481)
    assert len(rig.records(2)) == 2


def test_a_udp_peer_is_asked_only_after_a_gap_that_its_bye_would_not_bridge(lab):
    rig = StateBreakout(lab)
    call, cic, _ = rig.connect_out()
    rig.replace()
    rig.ims.expect_nothing()
    assert not from_gateway(rig, "OPTIONS")
    rig.crash()
    rig.redis("HINCRBY", rig.redis.key("history"), "seen", -60)
    rig.restart()
    assert wait_until(lambda: from_gateway(rig, "OPTIONS"), "a question")[0].to_tag == call.tag
    assert rig.hang_up(call, cic).cause.value == 16


@pytest.mark.parametrize("h248", VARIANTS[:2])
def test_calls_are_released_if_the_gateway_restarted_during_the_gap(lab):
    rig = StateBreakout(lab)
    call, cic, _ = rig.connect_out()
    rig.redis.wait_for_calls(1)
    rig.crash()
    rig.immgw.crash()
    lab.restart(rig.immgw)
    rig.restart()
    assert call.expect_bye().cause == rig.exchange.expect_release(cic).cause.value == 41


def test_calls_are_released_if_the_gateway_never_answers(lab):
    rig = StateBreakout(lab, {"h248": {"recovery_time": "1s"}})
    call, cic, _ = rig.connect_out()
    rig.redis.wait_for_calls(1)
    rig.crash()
    rig.immgw.crash()
    lab.restart(rig.mgcf)
    assert call.expect_bye().cause == rig.exchange.expect_release(cic).cause.value == 41


@pytest.mark.parametrize("old, new, reason", [
    (r"\bpstn\b", "other", r"\[trunk pstn\] is no longer configured"),
    (r"\bmgw1\b", "other", r"\[gateway mgw1\] is no longer configured"),
    (r"\bims\b", "other", r"\[peer ims\] is no longer configured"),
    ("1-31 @ TDM_1/1", "1-30 @ TDM_1/2", "circuit 5 of trunk pstn is no longer configured as it was")],
    ids=["trunk", "gateway", "peer", "timeslot"])
def test_a_call_that_the_configuration_no_longer_allows_is_cleared_and_recorded(lab, old, new, reason):
    rig = StateBreakout(lab)
    call = rig.connect_in()
    rig.redis.wait_for_calls(1)
    rig.crash()
    rig.restart(lambda text: re.sub(old, new, text)).wait_for_log(f"call 1: cleared, not taken over: {reason}")
    if "peer" not in reason:
        assert call.expect_bye().cause == 41
    wait_until(lambda: 5 in rig.circuits_reset(), "the circuit to be reset")
    record, = rig.records(1)
    assert (record["from"], record["to"], record["gateway"], record["cause"]) == ("pstn", "ims", "mgw1", 41)
    assert record["answered"] and record["ims_codec"] == "PCMA"


def test_records_that_are_corrupt_or_too_new_cost_only_their_own_calls(lab):
    rig = StateBreakout(lab)
    calls = {cic: rig.connect_in(cic) for cic in range(1, 6)}
    saved = rig.redis.wait_for_calls(5)
    rig.crash()
    rig.redis.put(2, {**saved[2], "version": 2})
    rig.redis.put(3, b'{"version":1,"call":{"fr\xff')
    rig.redis.put(4, {**saved[4], "circuit": {**saved[4]["circuit"], "code": "four"}})
    rig.redis.put(5, {**saved[5], "added_later": {"and": "ignored"}})
    rig.redis.put("stray", "{}")
    rig.restart()
    for line in ["call 2: its saved record is refused: its format is version 2, and this release reads up to version 1",
                 "call 3: its saved record is refused: it is not a JSON object",
                 "call 4: cleared, since its saved record is refused: 'code' of its circuit is missing or wrong",
                 "the record 'stray' is refused", "calls taken over: 2, cleared: 0, refused: 3"]:
        assert line in rig.mgcf.log
    calls[4].expect_bye()
    wait_until(lambda: rig.circuits_reset() == ALL_CIRCUITS - {1, 5}, "the other circuits to be reset")
    rig.immgw.wait_for_status(contexts=2)
    wait_until(lambda: rig.redis("HLEN", rig.redis.key("records")) == 3, "the refused records to be removed")
    for cic in 1, 5:
        rig.hang_up(calls[cic], cic)


def test_of_two_records_for_one_circuit_the_later_counts(lab):
    rig = StateBreakout(lab)
    earlier = rig.connect_in()
    stale = rig.redis.wait_for_calls(1)[1]
    rig.hang_up(earlier, 5)
    later = rig.connect_in()
    rig.redis.wait_for_calls(1, lambda record: "answered" in record and record["call"]["call_id"] == later.call_id)
    rig.crash()
    rig.redis.put(1, stale)
    assert [call["id"] for call in rig.restart().ctl("calls")] == [2]
    earlier.reply(earlier.expect("BYE"), 481)
    assert rig.immgw.status()["contexts"] == 1
    assert rig.hang_up(later, 5).cause.value == 16


@pytest.mark.parametrize("secret, later_secret", [(SECRET, SECRET), (SECRET, SECRET + "!"), (None, None)],
                         ids=["same secret", "other secret", "no secret"])
def test_srtp_keys_are_saved_only_under_a_secret_and_else_replaced(lab, secret, later_secret):
    rig = StateBreakout(lab, {"peer ims": {"srtp": "required"}, "state": {"srtp_secret": secret}})
    offer = rig.ims.sdp([PCMA], crypto(), protocol="RTP/SAVP")
    call, cic, before = rig.connect_out(sdp=offer)
    saved = str(rig.redis.wait_for_calls(1))
    for line in crypto(), before.sdp.values("crypto")[0]:
        key = line.partition("inline:")[2]
        assert key not in saved and base64.b64decode(key)[:8].hex() not in saved
    rig.crash()
    rig.restart(lambda text: text.replace(SECRET, later_secret or ""))

    commands = rig.mgcf.counter("h248_messages_sent")
    after = call.reinvite(offer)
    if secret and secret == later_secret:
        assert after.body == before.body
    else:
        key = base64.b64decode(after.sdp.values("crypto")[0].partition("inline:")[2])
        assert after.sdp.values("crypto") != before.sdp.values("crypto") and len(set(key)) > 10
        assert after.sdp.version == before.sdp.version + 1 and rig.mgcf.counter("h248_messages_sent") > commands
    rig.hang_up(call, cic)


def test_the_operators_blocking_and_drain_outlast_a_takeover(lab):
    rig = StateBreakout(lab)
    call = rig.connect_in()
    for circuits in "pstn/4-6", "pstn/9":
        rig.mgcf.ctl("block", circuits)
    wait_until(lambda: rig.redis.records()[0]["blocked"] == {"pstn": "4-6 9-9"}, "the blocking to be saved")
    rig.replace()
    assert [row["cic"] for row in rig.mgcf.ctl("circuits") if row["local_block"]] == [4, 5, 6, 9]
    wait_until(lambda: {message.cic + index for message in rig.exchange.history if message.name == "CGB"
                        for index in range(32) if message.range.status >> index & 1} |
               {message.cic for message in rig.exchange.history if message.name == "BLO"} == {4, 5, 6, 9},
               "the far end to be told again")

    rig.mgcf.ctl("drain")
    wait_until(lambda: rig.redis.records()[0].get("draining"), "the drain to be saved")
    rig.crash()
    rig.mgcf = lab.restart(rig.mgcf)
    rig.mgcf.wait_for_status(draining=True, calls=1)
    rig.hang_up(call, 5)
    rig.mgcf.wait_until_idle()
    rig.mgcf.ctl("drain", "off")
    rig.mgcf.wait_until_ready()


@pytest.mark.parametrize("h248", ["mn-text"])
def test_the_gateway_gets_no_service_change_and_no_transaction_id_that_it_remembers(lab):
    def requests(name, awaited):
        def captured():
            octets = (lab.folder / name).read_bytes()
            return awaited in octets and octets
        return wait_until(captured, f"{awaited} in {name}")

    rig = StateBreakout(lab, {"capture": {"file": "before.pcap"}})
    call, cic, _ = rig.connect_out()
    rig.redis.wait_for_calls(1)
    before = requests("before.pcap", b"SendReceive")
    rig.crash()
    rig.restart(lambda text: text.replace("before.pcap", "after.pcap"))
    rig.hang_up(call, cic)
    after = requests("after.pcap", b"Subtract")
    earlier, later = (re.findall(rb"Transaction = (\d+)", octets) for octets in (before, after))
    assert 15_000_000 < int(later[0]) - int(earlier[-1]) < 17_000_000 and b"ServiceChange" not in after


@pytest.mark.parametrize("transport", ["sctp-udp", "m3ua"])
def test_a_gateway_that_must_connect_and_register_again_keeps_its_contexts(lab, transport):
    keys = {"transport": transport, **({"m3ua_transport": "tcp"} if transport == "m3ua" else {})}
    rig = StateBreakout(lab, {"h248": keys}, immgw={"controller main": {**keys, "retry_interval": "10min"}})
    call, cic, _ = rig.connect_out()
    rig.replace()
    assert rig.immgw.counter("registrations") == 2 and rig.immgw.status()["contexts"] == 1
    assert rig.hang_up(call, cic).cause.value == 16
