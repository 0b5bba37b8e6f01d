"""Many calls at once, from callgen."""
from lab.load import HELD, RESULTS, LoadRig


def outcomes(report):
    return {result for result in RESULTS if report[result]}


def test_mixed_calls_each_way_all_end_as_planned(lab):
    rig = LoadRig(lab, circuits=620, callgen={"sip": {"codec": "PCMA"}})
    report = rig.start(calls=300, rate=150, from_cs=50, busy=15, cancel=15, callee_clears=50, patience_ms=20000).wait()
    assert outcomes(report) == {"completed", "busy", "cancelled"}, report
    assert report["completed"] == report["answered"]
    lab.wait_until_idle()
    assert rig.callgen.status()["orphans"] == 0


def test_held_calls_fill_one_gateway_and_then_the_next(lab):
    rig = LoadRig(lab, circuits=40, gateways=2)
    run = rig.start(calls=41, rate=200, hold_ms=HELD, patience_ms=20000)
    report = run.wait_until_answered()
    assert (report["answered"], report["rejected"]) == (40, 1), report
    assert [gateway.status()["contexts"] for gateway in rig.gateways] == [20, 20]
    run.hang_up()
    assert run.wait()["completed"] == 40
