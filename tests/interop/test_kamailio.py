"""Calls each way between SIPp and the gateway, through a record-routing Kamailio."""
import re
from pathlib import Path

from lab.cssim import wait_for_call
from lab.process import wait_until
from lab.sip_breakout import start_with_cssim
from lab.sipp import Sipp

PHONE = 5


def test_every_request_of_a_call_passes_the_proxy(lab):
    proxy, phone, mgcf = lab.address("ims", 5070), lab.address(PHONE, 5060), lab.address("mgcf", 5060)
    kamailio = lab.spawn("kamailio", [
        "/usr/sbin/kamailio", "-f", Path(__file__).with_name("kamailio.cfg"), "-DD", "-E", "-l", f"udp:{proxy}",
        "-Y", lab.folder, "-w", lab.folder, "-m", 16, "-A", f'MGCF="sip:{mgcf};transport=udp"',
        "-A", f'PHONE="sip:{phone}"', "--debug=1"])
    cssim = start_with_cssim(lab, {"peer ims": {"probe_interval": "500ms"}})
    [gateway] = [daemon for daemon in lab.daemons if daemon.name == "mgcf"]
    wait_until(lambda: gateway.ctl("peers")[0]["round_trip_ms"] is not None, lambda: f"Kamailio:\n{kamailio.log}")

    def routed(party):
        return set(re.findall(rf"routed (\w+) from {lab.host(party)}$", kamailio.log, re.MULTILINE))

    Sipp(lab.spawn, "call-volte", phone, proxy).finish()
    assert routed(PHONE) == {"PRACK", "UPDATE", "ACK", "BYE"}

    callee = Sipp(lab.spawn, "answer-early-media", phone)
    call = cssim.ctl("call", "2079460000", "hang_up_after=100ms")["call"]
    callee.finish()
    wait_for_call(cssim, call, state="ended", answered=True, cause=16)
    assert routed("mgcf") == {"PRACK", "ACK", "BYE"} and "malformed" not in kamailio.log
