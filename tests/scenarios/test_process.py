"""What every program offers its operator: gwctl, HTTP and signals."""
import http.client
import json
import signal
import socket
import stat

from lab.exchange import Exchange
from lab.gwctl import gwctl
from lab.paths import program


def fetch(lab, path, method="GET"):
    connection = http.client.HTTPConnection(lab.host("mgcf"), 9101, timeout=20)
    connection.request(method, path)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_the_mgcf_is_ready_only_with_a_gateway_and_a_link(lab):
    mgcf = lab.start("mgcf", {"mgcf": {"http": lab.address("mgcf", 9101)}})
    assert json.loads(gwctl(mgcf, "--json", "status").stdout).items() >= {"ready": False, "calls": 0}.items()
    assert fetch(lab, "/healthz") == (503, "not ready\n")

    Exchange(lab)
    immgw = lab.start("immgw")
    mgcf.wait_until_ready()
    assert json.loads(gwctl(immgw, "status", "--json").stdout).items() >= {"ready": True, "contexts": 0}.items()
    assert ["ready", "yes"] in [line.split() for line in gwctl(mgcf, "status").stdout.splitlines()]
    assert fetch(lab, "/healthz") == (200, "ready\n")
    metrics = set(fetch(lab, "/metrics")[1].splitlines())
    assert {"imsgw_ready 1", "imsgw_calls 0", "imsgw_calls_answered_total 0"} <= metrics
    assert fetch(lab, "/nothing")[0] == 404
    assert fetch(lab, "/metrics", "DELETE")[0] == 405


def test_gwctl_says_what_went_wrong(lab):
    mgcf = lab.start("mgcf")
    assert stat.S_IMODE(mgcf.socket_path.stat().st_mode) == 0o660
    assert gwctl(mgcf, "calls").stdout == "none\n"
    assert "route " in gwctl(mgcf, "help").stdout
    for words, status, told in [(["statsu"], 2, "the nearest is 'status'"), (["hangup"], 2, "usage: hangup ID"),
                                (["hangup", "\x1b[2J"], 1, "no call with the id '\\x1b[2J'")]:
        result = gwctl(mgcf, *words)
        assert result.returncode == status and told in result.stderr

    with socket.socket(socket.AF_UNIX) as silent, socket.socket(socket.AF_UNIX) as babbling:
        silent.connect(str(mgcf.socket_path))
        babbling.connect(str(mgcf.socket_path))
        babbling.sendall(b"[" * 4096)
        assert b"a request is one line" in babbling.recv(1000)
        assert gwctl(mgcf, "status").returncode == 0

    assert mgcf.stop() == 0
    assert not mgcf.socket_path.exists()
    assert gwctl(mgcf, "status").returncode == 3


def test_a_second_process_is_refused_but_a_successor_starts(lab):
    first = lab.start("mgcf")
    second = lab.spawn("second", [program("mgcf"), "-c", first.config_path])
    assert second.wait() == 1 and "Address already in use" in second.log
    first.crash()
    successor = lab.spawn("successor", [program("mgcf"), "-c", first.config_path])
    successor.wait_for_log("started")
    assert first.status()["calls"] == 0
    assert successor.stop() == 0


def test_sighup_applies_the_log_level_and_names_what_needs_a_restart(lab):
    mgcf = lab.start("mgcf", {"mgcf": {"log_level": "error"}})
    lab.write_config("mgcf", {"mgcf": {"country_cod": 1}})
    mgcf.child.send_signal(signal.SIGHUP)
    mgcf.wait_for_log(r"unknown key 'country_cod'.*\n.*nothing is changed")

    lab.write_config("mgcf", {"sip": {"listen": lab.address("mgcf", 5062)}})
    mgcf.child.send_signal(signal.SIGHUP)
    mgcf.wait_for_log(r"warning reload: the change to \[sip\] listen needs a restart\n.*notice +reload: read ")
