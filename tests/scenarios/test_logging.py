"""Where a program's log goes and what it holds, and what it tells systemd."""
import json
import re
import socket

import pytest

from lab.exchange import Exchange
from lab.process import PATIENCE, Refused


def listen(lab, path):
    listener = lab.own(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    listener.bind(str(path))
    listener.settimeout(PATIENCE)
    return listener


def receive(listener, pattern):
    """The next datagram that matches."""
    while not re.search(pattern, text := listener.recv(10000).decode()):
        pass
    return text


def test_each_subsystem_has_its_level_and_json_holds_any_text(lab):
    exchange = Exchange(lab)
    mgcf = lab.start("mgcf", {"mgcf": {"log_level": "error, M3UA = debug", "log_format": "json"}})

    def lines():
        return [json.loads(line) for line in mgcf.log.split("\n")[:-1]]

    exchange.expect("GRS")
    exchange.synchronise()
    assert {(line["subsystem"], line["subject"]) for line in lines()} == {("m3ua", "link stp1")}
    assert any("-> active" in line["message"] and line["level"] == "debug" for line in lines())

    assert mgcf.ctl("log-level", "notice", "sip=debug").items() >= {"m3ua": "notice", "sip": "debug"}.items()
    with pytest.raises(Refused, match="expected call, sip, "):
        mgcf.ctl("log-level", "error", "spi=debug")
    assert mgcf.ctl("log-level")["core"] == "notice"

    mgcf.config_path.write_bytes(b'[x"\\\xe9]\n')
    with pytest.raises(Refused):
        mgcf.ctl("reload")
    assert any('unknown section [x"\\\xe9]' in line["message"] for line in lines())


def test_a_flood_of_bad_input_is_counted_rather_than_logged(lab):
    exchange = Exchange(lab)
    mgcf = lab.start("mgcf")
    exchange.wait_until_active()
    for _ in range(300):
        exchange.send_isup(b"\x01")
    exchange.synchronise()
    assert mgcf.log.count("ends before its type") + mgcf.counter("log_lines_suppressed") == 300
    assert mgcf.counter("log_lines_suppressed") > 0


def test_syslog_gets_the_lines_and_standard_error_those_that_it_cannot_take(lab):
    syslog = listen(lab, lab.folder / "log")
    mgcf = lab.start("mgcf", {"mgcf": {"log_to": "syslog", "syslog_socket": "log", "syslog_facility": "local3",
                                       "log_level": "notice"}})
    local3_notice = 19 * 8 + 5
    assert receive(syslog, "started").startswith(f"<{local3_notice}>mgcf[{mgcf.child.pid}]: mgcf: version ")
    assert "started" not in mgcf.log

    syslog.close()
    mgcf.ctl("reload")
    mgcf.wait_for_log("reload: read")


def test_systemd_hears_of_the_start_the_heartbeat_a_reload_and_the_end(lab, monkeypatch):
    systemd = listen(lab, lab.folder / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", str(lab.folder / "notify"))
    mgcf = lab.start("mgcf")
    assert systemd.recv(100) == b"READY=1"
    mgcf.ctl("reload")
    assert systemd.recv(100).startswith(b"RELOADING=1\nMONOTONIC_USEC=") and systemd.recv(100) == b"READY=1"
    mgcf.stop()
    assert systemd.recv(100) == b"STOPPING=1"

    monkeypatch.setenv("WATCHDOG_USEC", "100000")
    lab.start("immgw")
    assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
