"""An MGCF and its standby in network namespaces, on the shipped files, with the real keepalived and Redis."""
import json

from lab.keepalived import Site
from lab.process import wait_until
from lab.rtp import Phone
from lab.party import assert_heard
from lab.sdp import PCMA
from lab.sip import SipPeer

ECHO = "100"


def call_echo(lab, ims):
    phone = Phone(lab, [PCMA])
    call = ims.invite(ECHO, sdp=ims.sdp([PCMA], port=phone.address[1]))
    while (response := call.expect(None)).status != 200:
        assert response.status < 200
    call.ack()
    phone.connect(response.sdp.address)
    return call, phone


def test_calls_follow_the_address_when_the_process_dies_and_when_the_host_does(lab):
    site, ims = Site(lab), SipPeer(lab)
    call, phone = call_echo(lab, ims)
    site.redis.wait_for_calls(1)
    assert not site.standby.host.has_address(lab.host("mgcf"))

    site.active.mgcf.crash()
    site.wait_for_takeover(calls=1)
    assert not site.standby.host.has_address(lab.host("mgcf"))
    other, _ = call_echo(lab, ims)
    site.redis.wait_for_calls(2)

    site.standby.start_mgcf()
    site.standby.wait_until_standing_by()
    site.active.host.power_off()
    site.wait_for_takeover(calls=2)
    assert_heard((phone, phone))
    call.bye()
    site.cssim.ctl("hangup", 2)
    other.expect_bye()

    path = lab.folder / "calls.jsonl"
    records = wait_until(lambda: path.read_text().count("\n") == 2 and path.read_text().splitlines(), "two records")
    assert [json.loads(record)["released_by"] for record in records] == ["ims", "cs"]


def test_a_live_mgcf_gives_way_when_its_host_is_cut_off_and_when_its_address_is_moved(lab):
    site, ims = Site(lab), SipPeer(lab)
    call, phone = call_echo(lab, ims)
    site.redis.wait_for_calls(1)

    site.active.host.cut()
    site.wait_for_takeover(calls=1)
    assert site.standby.mgcf.status()["role"] == "active"
    site.standby.host.restore()
    site.standby.mgcf.wait_for_log("has taken over: this instance drops what it holds")
    site.standby.wait_until_standing_by()

    site.active.keepalived.stop()
    site.active.mgcf.wait_for_log("has left this host: the calls are left to the instance that gets it")
    site.wait_for_takeover(calls=1)
    assert_heard((phone, phone))
    call.bye()
