"""Terminations towards BICC (TS 29.332 §17): IPBCP through the tunnel, and the life of an Nb bearer."""
import pytest

from lab import audio
from lab.bat import Ipbcp, Nsap
from lab.mgc import AMR, BEARER_EVENTS, CS_ALAW, CS_AMR_WB, cs_codec, framed, media, tunnel
from lab.nb import NbEnd
from lab.party import assert_heard, converse
from lab.rtp import Phone

MODES = (0, 2, 4, 7)
ESTABLISH = "Signals { gb/EstBNC }"
PCM_20_MS = ("a=fmtp:97 pcmptime=20",)


@pytest.mark.both_profiles
def test_prepare_bearer_is_established_only_once_it_is_initialised(lab, mgc):
    far, phone = NbEnd(lab, modes=MODES), Phone(lab, [f"{AMR} mode-set=0,2,4,7"])
    bearer = mgc.add("$", framed("bt/TunOpt = 2", lines=["c=ATM NSAP $", "a=eecid:$"]),
                     "Events = 1 { gb/BNCChange, bt/TIND, threegmlc/mod_link_supp }")
    assert bearer.reply["Stream"].names == ["Local"]
    assert bearer.reply["Local"].value.lower().split("\n") == [
        "v=0", f"c=atm nsap {Nsap.encode(lab.host('immgw')).hex()}", "a=eecid:00000001"]

    assert bearer.modify(tunnel(Ipbcp("Request", far.address, 110)))["Modify"].children == []
    accepted = bearer.expect_tunnel()
    assert (accepted.type, accepted.address[0], accepted.payload_type) == ("Accepted", lab.host("immgw"), 110)
    mgc.assert_no("Notify")

    far.connect(accepted.address, 110).initialise()
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}
    bearer.expect_event("threegmlc/mod_link_supp")
    mgc.connect(phone, bearer.context, [f"{AMR} mode-set=0,2,4,7"])
    converse(far, phone)
    assert mgc.gateway.status()["transcoders"] == 0
    assert mgc.gateway.ctl("contexts")[0].items() >= {"codec": "AMR", "bearer": "established"}.items()

    bearer.modify("Signals { bcg/bdt }")
    bearer.modify("Signals { gb/ModBNC }")
    assert bearer.expect_event("gb/BNCChange") == {"type": "mod"}
    far.wait_for_tone(425)
    bearer.modify("Signals { gb/RelBNC { Generalcause = NR } }")
    assert mgc.gateway.ctl("contexts")[0]["bearer"] == "released"
    bearer.modify(tunnel(Ipbcp("Request", far.address)))
    assert bearer.expect_tunnel().type == "Rejected"


@pytest.mark.both_profiles
def test_establish_bearer_with_pcm_in_packets_of_20_ms(lab, start, span):
    mgc = start({"controller main": {"nb_pcm_20ms": "yes"}})
    far = NbEnd(lab, "PCMA", ptime=20)
    circuit = mgc.add("TDM_1/1", media("SendReceive", "bcp/BNCChar = TDM"))

    bearer = mgc.add("$", framed("bt/TunOpt = 1", codec=CS_ALAW, direction="Out"), BEARER_EVENTS, ESTABLISH,
                     context=circuit.context)
    request = bearer.expect_tunnel()
    assert (request.type, request.lines) == ("Request", PCM_20_MS)
    assert ["bt/TIND" in text for text in mgc.received if "Ephemeral" in text][:2] == [False, True]

    bearer.modify(tunnel(Ipbcp("Accepted", far.address, lines=PCM_20_MS)))
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}
    assert list(far.wait_until_initialised().rfcis.values()) == [(1280,)]
    converse(far, span[1])
    assert mgc.refusal(bearer.action("Modify", ESTABLISH))[0] == 542


@pytest.mark.both_profiles
def test_activate_voice_processing_function_on_pcm(lab, mgc, span):
    far = NbEnd(lab, "PCMA")
    bearer = mgc.connect_nb(far, mgc.add("TDM_1/1", media()).context, codec=CS_ALAW)
    span[1].play(audio.noise(3, -20), repeat=True)

    bearer.modify("Media { LocalControl { tdmc/ec = on, tdmc/gain = -9 } }")
    far.wait_to_hear(lambda heard: abs(audio.level(heard[-4000:]) + 29) < 1, "the noise, 9 dB down")


def test_an_initialisation_may_overtake_the_accepted(lab, mgc):
    far = NbEnd(lab, modes=MODES)
    bearer = mgc.add("$", framed(), BEARER_EVENTS, ESTABLISH)

    far.connect(bearer.expect_tunnel().address).initialise().wait_until_initialised()
    mgc.assert_no("Notify")
    bearer.modify(tunnel(Ipbcp("Accepted", far.address)))
    assert bearer.expect_event("gb/BNCChange") == {"type": "est"}


@pytest.mark.both_profiles
def test_modify_bearer_characteristics_falls_back_if_the_peer_refuses(lab, mgc, span):
    far = NbEnd(lab, modes=MODES)
    bearer = mgc.connect_nb(far, mgc.add("TDM_1/1", media()).context, direction="Out")

    far.answers["initialisation"] = 42
    bearer.modify(media(None, local=cs_codec(CS_AMR_WB)), "Signals { gb/ModBNC }")
    assert bearer.expect_event("gb/BNCChange") == {"type": "mfail"}
    assert "0206959504" in bearer.audit("Media")["Local"].value
    assert_heard((span[1], far))

    # Reserve Char, the peer's initialisation, and Confirm Char.
    far.answers.clear()
    bearer.modify(media("SendReceive", "ReservedValue = ON", "threegup/initdir = In", local=cs_codec(CS_ALAW)))
    mgc.assert_no("Notify")
    far.period = 0.005
    far.use("PCMA")
    far.initialise()
    assert bearer.expect_event("gb/BNCChange") == {"type": "mod"}
    bearer.modify(media("SendReceive", "ReservedValue = OFF", local=cs_codec(CS_ALAW)))
    assert_heard((far, span[1]))
    mgc.assert_no("Notify")


@pytest.mark.both_profiles
def test_bearer_released_for_each_way_in_which_set_up_can_fail(lab, start):
    mgc = start({"controller main": {"bearer_timeout": "2s"}})
    address = (lab.host("exchange"), 30000)
    unanswered = mgc.add("$", framed(), BEARER_EVENTS, ESTABLISH)
    uninitialised = mgc.add("$", framed(), BEARER_EVENTS, tunnel(Ipbcp("Request", address)))

    for message, answer in [(Ipbcp("Request", address, version=2), "Confused"),
                            (Ipbcp("Request", ("::1", 30000)), "Rejected"),
                            (b"\x20\x20v=0\r\na=ipbcp:1 Request\r\n", "Rejected")]:
        bearer = mgc.add("$", framed(), BEARER_EVENTS)
        bearer.modify(tunnel(message))
        assert bearer.expect_tunnel().type == answer
        assert bearer.expect_event("g/cause") == {"generalcause": "iw"}

    bearer = mgc.add("$", framed(), BEARER_EVENTS, "Signals { gb/EstBNC, bt/BIT { BIT = %s } }"
                     % Ipbcp("Rejected", address).encode().hex())
    assert bearer.expect_event("g/cause") == {"generalcause": "iw"}

    assert unanswered.expect_event("g/cause") == uninitialised.expect_event("g/cause") == {"generalcause": "ft"}
    assert (mgc.gateway.counter("bearers_failed"), mgc.gateway.counter("ipbcp_malformed")) == (6, 3)


def test_a_bad_message_does_not_end_a_bearer_that_works(lab, mgc):
    bearer = mgc.connect_nb(NbEnd(lab, modes=MODES))

    for message in (b"\x20\x20nonsense", Ipbcp("Rejected", (lab.host("exchange"), 30000))):
        bearer.modify(tunnel(message))
    mgc.assert_no("g/cause")
    bearer.modify("Events = 2 { threegmlc/mod_link_supp }")
    bearer.expect_event("threegmlc/mod_link_supp")


@pytest.mark.both_profiles
def test_what_a_bearer_cannot_have_is_refused(mgc):
    for descriptors, code, item in [
        ([framed().replace("IP/RTP", "Aal2")], 449, "Aal2"),
        ([framed("bt/TunOpt = NO")], 449, "NO"),
        ([framed("bnct/BNCCT = Late")], 449, "Late"),
        ([framed(versions="3, 4")], 449, "upversions"),
        ([framed(codec="0202")], 449, "0202"),
        ([framed(), "Events = 1 { gb/BNCChange { Type = Cut } }"], 449, "Cut"),
        ([framed(), BEARER_EVENTS, "Signals { SignalList = 1 { gb/EstBNC } }"], 449, "gb/EstBNC"),
        ([framed(), "Signals { bt/BIT }"], 457, "BIT"),
        ([framed(), ESTABLISH], 472, "bt/TIND"),
        ([framed(up_mode="Trans")], 515, ""),
        ([ESTABLISH], 440, "gb/EstBNC"),
    ]:
        error = mgc.refusal(f"Context = $ {{ Add = $ {{ {', '.join(descriptors)} }} }}")
        assert error[0] == code and item in error[1], descriptors
    assert mgc.gateway.status().items() >= {"contexts": 0, "ports": 0}.items()
