"""Local and Remote on the IMS side (TS 29.332 §15.1; H.248.1 §7.1.8)."""
import base64
import re

from lab.mgc import AMR, AMR_WB, EVENTS, PCMA, PCMU, address_in, media, sdp

G729 = "18 G729/8000"
T38 = "v=0\nc=IN IP4 {}\nm=image {} udptl t38\na=T38FaxRateManagement:transferredTCF\n"


def payload_types(descriptor):
    """Of each session description."""
    return [list(map(int, types.split())) for types in re.findall(r"m=audio \S+ \S+ (.*)", descriptor.value)]


def test_reserve_ims_connection_point_and_then_configure_it(lab, mgc):
    far_end = (lab.host("ims"), 30000)
    bandwidths = ["b=RS:800", "b=RR:2400"]

    ims = mgc.add("$", media("ReceiveOnly", "ReservedValue = ON",
                             local=sdp([f"{AMR} mode-set=0,2,7", G729, PCMA, EVENTS], lines=bandwidths)))
    assert ims.reply["Stream"].names == ["Local"]
    assert ims.address[0] == lab.host("immgw") and ims.address[1] in range(20000, 21000, 2)
    assert payload_types(ims.reply["Local"]) == [[96, 8, 101]]
    assert all(line in ims.reply["Local"].value for line in [*bandwidths, "mode-set=0,2,7"])

    reply = ims.modify(media(None, remote=sdp([PCMA, EVENTS], far_end)))
    assert (reply["Stream"].names, address_in(reply["Remote"].value)) == (["Remote"], far_end)
    reply = ims.modify(media(None, local=sdp([PCMA], ims.address)))
    assert (reply["Stream"].names, address_in(reply["Local"].value)) == (["Local"], ims.address)
    assert ims.modify(media("SendReceive"))["Modify"].children == []

    ims.modify(media(None, remote=""))
    assert "Remote" not in ims.audit("Media")
    assert ims.subtract()["Subtract"].children == []


def test_without_reserve_value_the_first_codec_that_both_ends_have_is_chosen(lab, mgc):
    remote = sdp([PCMU, PCMA, EVENTS], (lab.host("ims"), 30000))

    reply = mgc.add("$", media(local=sdp([G729, AMR, PCMA, PCMU, EVENTS]), remote=remote)).reply
    assert payload_types(reply["Local"]) == payload_types(reply["Remote"]) == [[8, 101]]

    reply = mgc.add("$", media(local="v=0\nc=IN IP4 $\nm=audio $ RTP/AVP $\n", remote=remote)).reply
    assert payload_types(reply["Local"]) == [[0, 101]]


def test_reserve_group_keeps_each_alternative_that_can_be_carried(lab, mgc):
    groups = sdp([G729]) + sdp([AMR_WB, AMR]) + sdp([PCMA]) + T38.format("$", "$")

    assert payload_types(mgc.add("$", media(local=groups)).reply["Local"]) == [[97]]
    matched = mgc.add("$", media(local=groups, remote=sdp([PCMA], (lab.host("ims"), 30000))))
    assert payload_types(matched.reply["Local"]) == [[8]]

    ims = mgc.add("$", media("SendReceive", "ReservedGroup = ON", local=groups))
    assert payload_types(ims.reply["Local"]) == [[97], [8]]
    assert ims.reply["Local"].value.count(f"m=audio {ims.address[1]} ") == 2
    reply = ims.modify(media("SendReceive", "ReservedValue = ON", local=groups))
    assert payload_types(reply["Local"]) == [[97, 96], [8]]

    assert ims.modify(media(None, local=sdp([G729])))["Local"].value == ""


def test_a_value_left_open_outside_the_address_and_the_formats_is_refused(mgc):
    for line in ["a=ptime:$", "a=rtcp:$", "b=RS:$", "a=rtpmap:$"]:
        assert mgc.refusal(f"Context = $ {{ Add = $ {{ {media(local=sdp([PCMA], lines=[line]))} }} }}") == (
            449, f"Local: unsupported value {line}")


def test_srtp_keys_are_taken_and_never_logged(lab, start):
    mgc = start({"immgw": {"log_level": "debug"}})
    keys = [base64.b64encode(bytes(range(first, first + 30))).decode() for first in (1, 101)]
    local, remote = (sdp([PCMA], address, [f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{key}"], "RTP/SAVP")
                     for address, key in zip([("$", "$"), (lab.host("ims"), 30000)], keys))

    ims = mgc.add("$", media(local=local, remote=remote))
    assert "RTP/SAVP" in ims.reply["Local"].value and keys[0] in ims.reply["Local"].value
    assert not any(key in mgc.gateway.log + repr(mgc.gateway.ctl("contexts")) for key in keys)


def test_a_stream_changes_to_t38_at_the_same_address(lab, mgc):
    ims = mgc.add_rtp(mgc.add("TDM_1/1", media()).context, remote=(lab.host("ims"), 30000))

    reply = ims.modify(media(None, local=T38.format("$", "$"), remote=T38.format(lab.host("ims"), 30002)))
    assert address_in(reply["Local"].value) == ims.address
    assert [row["codec"] for row in mgc.gateway.ctl("contexts")] == ["PCMA", "T.38"]
