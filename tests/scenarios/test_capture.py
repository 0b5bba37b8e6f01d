"""The MGCF's own copies of its signalling: a pcap file that tshark decodes unaided, and HEP 3."""
import socket
import struct
import time

import pytest

from lab.capture import Pcap
from lab.process import PATIENCE, Refused
from lab.sdp import PCMA, crypto
from lab.sip_breakout import SipBreakout

HEP_SIP, HEP_H248, HEP_M3UA = 1, 7, 9
ISUP_NAMES = {"1": "IAM", "7": "CON"}


def read_hep(packet):
    """The chunks by their type."""
    assert packet[:6] == b"HEP3" + len(packet).to_bytes(2, "big")
    chunks, rest = {}, packet[6:]
    while rest:
        vendor, kind, length = struct.unpack_from("!HHH", rest)
        assert vendor == 0
        chunks[kind], rest = rest[6:length], rest[length:]
    return chunks


@pytest.mark.parametrize("transport, h248, dissector", [("udp", "mn-text", "megaco"), ("tcp", "mn-binary", "h248")])
def test_a_call_is_captured_whole_in_order_and_without_its_keys(lab, transport, h248, dissector):
    collector = lab.own(socket.socket(type=socket.SOCK_DGRAM))
    collector.bind((lab.host(5), 9060))
    collector.settimeout(PATIENCE)
    rig = SipBreakout(lab, peer={"transport": transport, "srtp": "optional"}, transport=transport,
                      mgcf={"capture": {"file": "signalling.pcap", "hep": lab.address(5, 9060), "hep_id": 2001,
                                        "hep_password": "secret"}})
    call = rig.ims.dialog("+442079460000")
    call.invite = call.build("INVITE", sdp=rig.ims.sdp([PCMA], crypto()))
    invite = call.invite.encode()
    for piece in [invite] if transport == "udp" else [invite[:50], invite[50:-20], invite[-20:]]:
        rig.ims.send_raw(piece)
        time.sleep(0.05)  # so that each is likely to be read alone
    rig.exchange.send("CON", rig.exchange.expect("IAM").cic)
    ok = call.expect_answer()
    rig.hang_up(call)
    lab.wait_until_idle()
    rig.mgcf.stop()

    pcap = Pcap(lab.folder / "signalling.pcap")
    frames = pcap.packets("frame.protocols", "ip.dst", "sip.Method", "sip.Status-Code", "isup.message_type")
    assert not pcap.faults()
    assert any(dissector in frame["frame.protocols"][0] and frame["ip.dst"] == [lab.host("immgw")] for frame in frames)
    course = [word for frame in frames for word in frame["sip.Method"] + frame["sip.Status-Code"] +
              [ISUP_NAMES[kind] for kind in frame["isup.message_type"] if kind in ISUP_NAMES]]
    assert course == ["INVITE", "100", "IAM", "CON", "200", "ACK", "BYE", "200"]
    for key in crypto(), ok.sdp.values("crypto")[0]:
        assert key.partition("inline:")[2].encode() not in pcap.path.read_bytes()

    packets = [read_hep(collector.recv(65536)) for _ in frames]
    assert {packet[11][0] for packet in packets} == {HEP_SIP, HEP_H248, HEP_M3UA}
    first = next(packet for packet in packets if packet[11][0] == HEP_SIP)
    assert first[15] == invite.replace(crypto().partition("inline:")[2].encode(), b"X" * 40)
    assert [socket.inet_ntoa(first[end]) for end in (3, 4)] == [lab.host("ims"), lab.host("mgcf")]
    assert [int.from_bytes(first[kind], "big") for kind in (8, 12)] == [5060, 2001] and first[14] == b"secret"
    assert abs(int.from_bytes(first[9], "big") - time.time()) < 600


def test_a_reload_turns_the_capture_on_and_off_and_a_bad_path_changes_nothing(lab):
    rig = SipBreakout(lab)

    def reload(file):
        lab.write_config("mgcf", {"capture": {"file": file}})
        rig.mgcf.ctl("reload")

    def ask(user):
        rig.ims.dialog(f"sip:{user}@mgcf").ask("OPTIONS")

    ask("before")
    reload("signalling.pcap")
    with pytest.raises(Refused, match="absent/signalling.pcap: No such file"):
        reload("absent/signalling.pcap")
    ask("during")
    reload(None)
    ask("after")
    assert Pcap(lab.folder / "signalling.pcap").values("sip.r-uri.user") == ["during"]
