"""Call records: one for every attempt, in either format, through rotation and a full disk."""
import csv
import json
from datetime import datetime, timezone

from lab.process import wait_until
from lab.sdp import AMR, crypto
from lab.sip_breakout import SipBreakout

FORMULA = '=cmd|"/c calc"!A1'


def lines_of(path, count):
    def whole():
        text = path.read_text() if path.is_file() else ""
        return text.count("\n") >= count and text.splitlines()
    return wait_until(whole, f"{count} lines in {path.name}")


def test_every_attempt_gets_one_record_that_says_how_it_went(lab):
    rig = SipBreakout(lab, peer={"srtp": "optional"}, mgcf={"records": {"file": "calls.jsonl"}})
    call, iam = rig.call_out(sdp=rig.ims.sdp([AMR], crypto()), headers={
        "P-Asserted-Identity": "<tel:+442079460001>", "Privacy": "id", "P-Charging-Vector": "icid-value=abc"})
    rig.exchange.answer(iam)
    call.expect(180)
    call.expect_answer()
    rig.hang_up(call, iam.cic)
    rig.refuse(rig.call_in())
    rig.release(rig.connect_in())
    held = rig.connect_in(cic=6)
    rig.mgcf.ctl("hangup", 4)
    held.expect_bye()
    rig.exchange.expect_release(6)
    rig.ims.invite("+4420", sdp=rig.ims.sdp(["18 G729/8000"])).expect(488)
    rig.ims.invite("+44" + "1" * 20).expect(484)

    lines = lines_of(lab.folder / "calls.jsonl", 6)
    answered, *others = records = [json.loads(line) for line in lines]
    times = [datetime.fromisoformat(answered.pop(name)) for name in ("started", "alerted", "answered", "ended")]
    assert times == sorted(times) and abs(datetime.now(timezone.utc) - times[0]).total_seconds() < 600
    assert answered.pop("duration_ms") == round((times[3] - times[2]).total_seconds() * 1000)
    assert answered == {
        "version": 1, "call": 1, "direction": "ims-to-cs", "from": "ims", "to": "pstn", "route": "out",
        "calling": "442079460001", "calling_nature": "international", "calling_restricted": True,
        "called": "442079460000", "called_nature": "international", "emergency": False, "released_by": "ims",
        "cause": 16, "sip_status": None, "circuit": f"pstn/{iam.cic}", "gateway": "mgw1", "ims_codec": "AMR",
        "cs_codec": None, "call_id": call.call_id, "charging_id": "abc"}
    assert [(record["call"], record["released_by"], record["cause"], record["sip_status"], bool(record["answered"]))
            for record in others] == [(2, "ims", 17, 486, False), (3, "cs", 16, None, True),
                                      (4, "operator", 16, None, True), (None, "gateway", None, 488, False),
                                      (5, "gateway", 28, 484, False)]
    assert all(record["call_id"] and record["called"] for record in records)
    assert all(record["circuit"] and record["gateway"] for record in others[:3])


def test_csv_survives_rotation_and_a_full_disk_and_holds_no_formula(lab):
    path = lab.folder / "calls.csv"
    rig = SipBreakout(lab, mgcf={"records": {"file": path, "format": "csv"}})

    def place_call(charging_id):
        rig.hang_up(*rig.connect_out(headers={"P-Charging-Vector": f"icid-value={charging_id}"})[:2])

    def alarms():
        return [alarm["alarm"] for alarm in rig.mgcf.ctl("alarms")]

    place_call(FORMULA)
    assert [row["charging_id"] for row in csv.DictReader(lines_of(path, 2))] == [f"'{FORMULA}"]

    path.rename(lab.folder / "calls.csv.1")
    path.symlink_to("/dev/full")
    place_call("second")
    wait_until(lambda: alarms() == ["call_records_failing"], "the alarm")
    place_call("third")

    path.unlink()
    assert [row["charging_id"] for row in csv.DictReader(lines_of(path, 3))] == ["second", "third"]
    wait_until(lambda: not alarms(), "the alarm to clear")
