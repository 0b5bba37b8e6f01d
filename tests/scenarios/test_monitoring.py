"""Alarms, /metrics and the status page, judged by promtool and Chromium."""
import json
import re
import subprocess
import sys
import urllib.request

import pytest

from lab.breakout import Breakout
from lab.process import wait_until

PORT = 9100
BROWSER_PATIENCE = 120


def fetch(lab, program, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{lab.address(program, PORT)}{path}", timeout=20) as response:
        return response.read().decode()


def metrics(lab, program):
    """Every series with its value, once promtool has passed them."""
    text = fetch(lab, program, "/metrics")
    verdict = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    return {name: float(value) for name, value in re.findall(r"(?m)^imsgw_(.*) (\S+)$", text)}


def render(lab, program, *options):
    """The page as Chromium has it after its script has run. It can look up no name, so it reaches only the lab."""
    return subprocess.run(
        ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
         "--no-proxy-server", f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {lab.host(program)}",
         f"--user-data-dir={lab.folder}/browser", "--virtual-time-budget=1000", "--dump-dom", *options,
         f"http://{lab.address(program, PORT)}/"], capture_output=True, text=True, check=True,
        timeout=BROWSER_PATIENCE).stdout.partition("<script>")[0]


@pytest.fixture
def rig(lab):
    return Breakout(lab, **{program: {program: {"http": lab.address(program, PORT)}} for program in ("mgcf", "immgw")})


def test_metrics_follow_calls_links_and_alarms(lab, rig):
    call, cic, _ = rig.connect_out()
    assert metrics(lab, "mgcf").items() >= {
        "calls": 1, 'trunk_busy_circuits{trunk="pstn"}': 1, 'trunk_free_circuits{trunk="pstn"}': 30,
        'link_active{link="stp1"}': 1, 'gateway_in_service{gateway="mgw1"}': 1, 'peer_sessions{peer="ims"}': 1,
        'alarms{severity="critical"}': 0}.items()
    of_immgw = metrics(lab, "immgw")
    assert of_immgw['span_busy_timeslots{span="1"}'] == of_immgw['controller_registered{controller="main"}'] == 1
    assert 0 <= of_immgw['worker_load_ratio{worker="1"}'] <= 1
    rig.hang_up(call, cic)
    lab.wait_until_idle()

    rig.immgw.stop()
    wait_until(lambda: len(rig.mgcf.ctl("alarms")) == 2, "two alarms")
    assert {(alarm["alarm"], alarm["subject"]) for alarm in rig.mgcf.ctl("alarms")} == {
        ("gateway_down", "gateway mgw1"), ("trunk_down", "trunk pstn")}
    assert metrics(lab, "mgcf").items() >= {
        'gateway_in_service{gateway="mgw1"}': 0, 'alarms{severity="critical"}': 2, "call_setup_seconds_count": 1,
        'call_outcomes_total{from="ims",answered="yes",cause="16"}': 1}.items()
    lab.start("immgw")
    wait_until(lambda: not rig.mgcf.ctl("alarms"), "the alarms to clear")


def test_the_page_draws_the_circuits(lab, rig):
    answered, cic, _ = rig.connect_out()
    ringing = rig.call_in(20)
    ringing.respond(180)
    rig.exchange.expect("ACM")
    rig.exchange.send("BLO", 30)
    rig.exchange.expect("BLA")
    assert "2079460000" not in fetch(lab, "mgcf", "/status.json")

    page = render(lab, "mgcf")
    squares = {int(code): kind for kind, code in re.findall(r'<i class="([\w-]+)" title="[^"]*">(\d+)</i>', page)}
    assert squares == {**dict.fromkeys(range(1, 32), "idle"), cic: "answered", 20: "in-progress", 30: "blocked"}
    assert all(part in page for part in ('class="good">ready<', ">stp1<", ">mgw1<", "<polyline", "<b>2</b>calls"))
    rig.hang_up(answered, cic)
    rig.refuse(ringing, 20)


def test_the_page_keeps_text_as_text(lab):
    """No program can be made to report markup, so a plain web server stands in, with the real page."""
    lab.start("immgw", {"immgw": {"http": lab.address("immgw", PORT)}})
    markup = '"><img src=x>'
    snapshot = json.loads(fetch(lab, "immgw", "/status.json"))
    snapshot["alarms"] = [{"subject": markup, markup: "x"}]
    snapshot["tables"]["circuits"] = [{"trunk": markup, "cic": markup, "state": markup}]
    (lab.folder / "status.json").write_text(json.dumps(snapshot))
    (lab.folder / "index.html").write_text(fetch(lab, "immgw", "/"))
    lab.spawn("server", [sys.executable, "-um", "http.server", "-b", lab.host(9), PORT]).wait_for_log("Serving")

    page = re.sub(r' title="[^"]*"', "", render(lab, 9))
    assert page.count("&gt;&lt;img src=x&gt;") == 4 and "<img" not in page
    assert ">workers<" in page
