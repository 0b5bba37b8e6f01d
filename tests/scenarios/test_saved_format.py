"""
Records of format version 1, as a release once wrote them, which every later one must still take over.

saved_state_1.json is never to be changed: a new version gets a file and a test of its own. Its addresses, of
192.0.2.0/24, become the lab's. A real gateway is given the contexts by calls like those that were saved.
"""
import copy
import json
import re
from pathlib import Path

import pytest

from lab.bicc import CODE
from lab.process import wait_until
from lab.sdp import AMR, EVENTS, PCMA, crypto
from lab.sip import Call
from lab.standby import BiccStateBreakout, StateBreakout

SAMPLE = Path(__file__).with_name("saved_state_1.json")
SECRET = "the secret of the sample"
CONFIG = {"peer ims": {"srtp": "optional", "session_timer": "0s"}, "state": {"srtp_secret": SECRET}}
ODD_VALUES = [None, -1, 2 ** 53, 7, True, {}, "", "x", "a b;c=<\r\n\u00ff", "\u20ac", "0" * 3000]


def srtp_offer(rig, *lines):
    return rig.ims.sdp([AMR, EVENTS], crypto(), *lines, protocol="RTP/SAVP")


def load_sample(lab, protocol):
    records = json.loads(SAMPLE.read_text().replace("192.0.2.", f"{lab.network}."))[protocol]
    return {int(number): record for number, record in records.items()}


def restart_from(rig, records):
    rig.crash()
    rig.redis("DEL", rig.redis.key("records"))
    rig.redis("HSET", rig.redis.key("records"),
              *(word for number, record in records.items() for word in (number, json.dumps(record))))
    rig.restart()


def peer_of(rig, record):
    """The far end of a saved dialog."""
    dialog = record["sip"]["dialog"]
    address, tag = dialog["remote"].split(";tag=")
    call = Call(rig.ims, record["call"]["call_id"], address, dialog["local"], f"sip:{rig.lab.address('mgcf', 5060)}")
    call.tag = tag
    for _ in range(dialog.get("remote_cseq", 0)):
        call.build("OPTIONS")  # uses up a CSeq
    return call


@pytest.mark.parametrize("h248", ["mn-text"])
def test_isup_calls_of_version_1(lab):
    rig = StateBreakout(lab, CONFIG)
    rig.connect_out(sdp=srtp_offer(rig))
    sample = load_sample(lab, "isup")
    restart_from(rig, sample)
    assert "calls taken over: 1, cleared: 2, refused: 0" in rig.mgcf.log
    assert [row["cic"] for row in rig.mgcf.ctl("circuits") if row["local_block"]] == [30, 31]
    for record, what in [(sample[2], "503"), (sample[3], "CANCEL")]:
        rig.ims.wait_for(lambda message: message["Call-ID"] == record["call"]["call_id"] and what in str(message), what)

    call = peer_of(rig, sample[1])
    assert rig.mgcf.ctl("call", 1)["held_by_ims"]
    answer = call.reinvite(srtp_offer(rig))
    assert rig.exchange.expect("CPG", 1).notifications == ["remote retrieval"]
    assert answer.sdp.values("crypto") == json.loads(SAMPLE.read_text())["our_crypto"] and answer.sdp.version == 3
    rig.exchange.release(1)
    assert call.expect_bye().items("Route") == [f"<sip:{lab.address('ims', 5070)};lr>", "<sip:core.ims.example;lr>"]
    assert {"call": 1, "direction": "ims-to-cs", "route": "out", "calling": "442079460001", "calling_restricted": True,
            "circuit": "pstn/1", "ims_codec": "AMR", "charging_id": "sample",
            "released_by": "cs"}.items() <= rig.records(3)[-1].items()


@pytest.mark.parametrize("h248", ["mc-binary"])
def test_a_bicc_call_of_version_1(lab):
    rig = BiccStateBreakout(lab)
    rig.talk_in()
    sample = load_sample(lab, "bicc")
    restart_from(rig, sample)
    call = peer_of(rig, sample[1])
    call.reinvite(rig.ims.sdp([PCMA]))
    assert rig.expect().codec.name == "PCMA"
    rig.send(action="modification failed")
    rig.hang_up(call, CODE)
    assert {"direction": "cs-to-ims", "cs_codec": "AMR(0 2 4 7)", "cause": 16}.items() <= rig.records(1)[0].items()


def places(record, path=()):
    for name, value in record.items():
        yield *path, name
        if isinstance(value, dict):
            yield from places(value, (*path, name))


def with_value(record, place, value):
    """None removes the field."""
    changed = part = copy.deepcopy(record)
    for name in place[:-1]:
        part = part[name]
    part[place[-1]] = value
    if value is None:
        del part[place[-1]]
    return changed


@pytest.mark.parametrize("protocol, rig_type", [("isup", StateBreakout), ("bicc", BiccStateBreakout)])
def test_no_odd_value_in_any_field_stops_the_mgcf_or_leaves_anything_behind(lab, protocol, rig_type):
    """Each record has a circuit, a context and a Call-ID of its own, so that it gets as far as its own fault."""
    spans = ", ".join(f"{span * 31 + 1}-{span * 31 + 31} @ TDM_{span + 1}/1" for span in range(60))
    rig = rig_type(lab, {**CONFIG, "mgcf": {"log_level": "notice"}, "sip": {"t1": "20ms"},
                         "trunk pstn": {"circuits": spans if protocol == "isup" else "1-1860"}})
    rig.exchange.automatic.add("REL")
    rig.ims.deaf = True
    sample, records = load_sample(lab, protocol), {}
    for original in (record for number, record in sample.items() if number):
        for place, value in ((place, value) for place in places(original) for value in ODD_VALUES):
            number, record = len(records) + 1, copy.deepcopy(original)
            record["call"]["call_id"] += str(number)
            record["context"]["id"] = number
            if "circuit" in record:
                record["circuit"]["code"] = number
            if "circuit" in record and protocol == "isup":
                record["circuit"]["termination"] = f"TDM_{(number - 1) // 31 + 1}/{(number - 1) % 31 + 1}"
                record["context"]["cs"]["termination"] = record["circuit"]["termination"]
            records[number] = with_value(record, place, value)
    records[0] = with_value(sample[0], ("gateways", "mgw1", "encoding"), 7)
    rig.crash()
    rig.redis("HSET", rig.redis.key("records"),
              *(word for number, record in records.items() for word in (number, json.dumps(record))))
    rig.mgcf = lab.restart(rig.mgcf)

    outcomes = [int(count) for count in rig.mgcf.wait_for_log(r"over: (\d+), cleared: (\d+), refused: (\d+)").groups()]
    assert sum(outcomes) == len(records) - 1 and min(outcomes) > 10
    assert re.search("gateways and blocked circuits is refused: 'encoding' of its mgw1", rig.mgcf.log)
    rig.mgcf.wait_until_ready()
    for call in rig.mgcf.ctl("calls"):
        wait_until(lambda: call["id"] not in [left["id"] for left in rig.mgcf.ctl("calls")] or
                   rig.mgcf.ctl("hangup", call["id"]), "the call to end")
