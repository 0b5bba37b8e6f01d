"""The test exchange on a BICC trunk, with scripted peers in the places of the MGCF and the IM-MGW."""
import pytest

from lab.bat import ALAW, Codec, Ipbcp, amr, amr_wb
from lab.cssim import bicc_config, start_cssim, wait_for_call
from lab.nb import NbEnd
from lab.party import assert_heard
from lab.process import wait_until

IP_BEARER = dict(characteristics="ip", tunnelling=1)
G729 = Codec(1, 11)


def start(lab, **trunk):
    return start_cssim(lab, bicc_config(lab, **trunk), protocol="bicc")


def gateway_end(lab, codec, **options):
    return NbEnd(lab, codec, host=lab.host("immgw"), **options)


def test_it_answers_on_a_bearer_set_up_in_each_way_with_each_codec(lab):
    _, gateway = start(lab)
    fast, delayed, backward = (gateway_end(lab, "AMR", modes=(0, 2, 4, 7), rfcis=(9, 3, 0, 1, 5, 2)),
                               gateway_end(lab, "AMR-WB", modes=(0, 1, 2)), gateway_end(lab, "PCMA"))

    gateway.send("IAM", 1, called="106F", segment_size=80, bat=dict(
        IP_BEARER, action="connect forward", codecs=[G729, amr(0, 2, 4, 7)],
        tunnel=Ipbcp("Request", fast.address, 100)))
    reply = gateway.expect("APM", 1).bat
    assert (reply.action, reply.codec, reply.tunnel.type) == ("forward with codec", amr(0, 2, 4, 7), "Accepted")
    gateway.expect_nothing()
    fast.connect(reply.tunnel.address, 100).initialise(frames=2)

    gateway.send("IAM", 2, called="106F", bat=dict(IP_BEARER, action="connect forward", codecs=[amr_wb(), ALAW]))
    assert gateway.expect("APM", 2).bat.codecs == [amr_wb(), ALAW]
    gateway.send("APM", 2, bat=dict(tunnel=Ipbcp("Request", delayed.address)))
    delayed.connect(gateway.expect("APM", 2).bat.tunnel.address).initialise()

    gateway.send("IAM", 3, called="106F", bat=dict(IP_BEARER, action="connect backward"))
    request = gateway.expect("APM", 3).bat.tunnel
    gateway.send("APM", 3, bat=dict(tunnel=Ipbcp("Accepted", backward.address, request.payload_type)))
    backward.connect(request.address, request.payload_type).initialise()

    for cic in (1, 2, 3):
        gateway.expect("CON", cic)
    assert_heard((fast, fast), (delayed, delayed), (backward, backward))
    fast.limit_rate(2)
    fast.wait_for_control("rate control", "ack")
    fast.listen(0.1)
    assert fast.amr_frames()[-1][0] == 2
    gateway.send("GRS", 1, range=2)


@pytest.mark.parametrize("setup", ["fast-forward", "delayed-forward", "delayed-backward"])
def test_it_places_a_call_and_initialises_the_bearer(lab, setup):
    cssim, gateway = start(lab, bearer_setup=setup)
    end = gateway_end(lab, "AMR")
    call = cssim.ctl("call", "555", "continuity=yes", "digits=1#")["call"]
    iam = gateway.expect("IAM")
    assert [codec.name for codec in iam.bat.codecs] == ["AMR", "AMR-WB", "PCMA"]
    assert (iam.connection.continuity, bool(iam.bat.tunnel)) == ("previous circuit", setup == "fast-forward")
    if setup == "delayed-backward":
        assert (iam.bat.action, iam.bat.address) == ("connect backward", lab.host("exchange"))
        gateway.send("APM", iam.cic, bat=dict(action="selected codec", codec=amr(7)))
        gateway.send("APM", iam.cic, bat=dict(tunnel=Ipbcp("Request", end.address)))
        end.connect(gateway.expect("APM").bat.tunnel.address)
    else:
        gateway.send("APM", iam.cic, bat=dict(action="forward notify with codec", codec=amr(7)))
        end.connect((iam.bat.tunnel or gateway.expect("APM").bat.tunnel).address)
        gateway.send("APM", iam.cic, bat=dict(tunnel=Ipbcp("Accepted", end.address)))
        assert gateway.expect("APM").bat.action == "connected"
    assert gateway.expect("COT").continuity == "successful"
    gateway.answer(iam)
    assert [gateway.expect("APM").bat.signal.key for _ in "1#"] == ["1", "#"]
    gateway.release(iam.cic)
    wait_for_call(cssim, call, state="ended", codec="AMR(7)")


def test_digits_and_codec_changes_in_mid_call(lab):
    cssim, gateway = start(lab, bearer_notification="yes", codecs="AMR, PCMA")
    end = gateway_end(lab, "AMR")
    gateway.send("IAM", 1, called="101F", bat=dict(IP_BEARER, action="connect forward", codecs=[amr(7)],
                                                   tunnel=Ipbcp("Request", end.address)))
    end.connect(gateway.expect("APM").bat.tunnel.address).initialise().wait_until_initialised()
    gateway.expect_nothing()
    gateway.send("APM", 1, bat=dict(action="connected"))
    gateway.expect("ACM")
    gateway.expect("ANM")

    def ask(**elements):
        gateway.send("APM", 1, bat=elements)
        return gateway.expect("APM").bat.action

    assert ask(action="start signal notify", signal="7") == "start acknowledged"
    assert ask(action="modify codec", codec=amr_wb()) == "modification failed"
    assert ask(action="negotiate", codecs=[G729]) == "negotiation failed"
    assert ask(action="modify codec", codec=amr(2, 4)) == "codec modified"
    end.listen(0.2)
    assert end.amr_frames()[-1][0] == 4
    wait_for_call(cssim, 1, digits="7", codec="AMR(2 4)")

    cssim.ctl("modify", 1, "PCMA")
    assert gateway.expect("APM").bat.codec == ALAW
    end.sending = False
    gateway.send("APM", 1, bat=dict(action="codec modified"))
    wait_until(lambda: list(end.rfcis.values()) == [(320,)], "an initialisation for PCM")
    gateway.release(1)


def test_a_bearer_that_it_cannot_have_is_refused_and_single_codes_are_blocked_as_groups(lab):
    cssim, gateway = start(lab)
    forward = dict(IP_BEARER, action="connect forward")
    for bat, cause in [(None, 63), (dict(forward, characteristics="aal2"), 63), (dict(forward, codecs=[G729]), 65),
                       (dict(forward, tunnel=b"\x20\x20nonsense"), 111)]:
        gateway.send("IAM", 1, called="100F", bat=bat)
        assert gateway.expect_release(1).cause.value == cause
    cssim.ctl("block", 7)
    assert gateway.expect("CGB").circuits == [7]
