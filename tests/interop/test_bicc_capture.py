"""tshark reads whole BICC calls between the gateway and cssim, in every way of setting up a bearer."""
from lab.capture import Capture
from lab.cssim import wait_for_call
from lab.rtp import Phone
from lab.sdp import AMR, EVENTS
from lab.sip import SipPeer

VARIANTS = [("fast-forward", "no"), ("fast-forward", "yes"), ("delayed-forward", "no"), ("delayed-forward", "yes"),
            ("delayed-backward", "no")]

# As tshark numbers them.
CONNECT_BACKWARD, CONNECT_FORWARD, CONNECTED = "0x01", "0x02", "0x08"
PROCEDURE, ACKNOWLEDGEMENT = "0", "1"


def start(lab):
    """Trunk N has variant N at both ends, and the number 10N leads to it."""
    link = {"transport": "sctp-udp", "local_udp_port": 9899}
    mgcf = {"link stp1": {**link, "local": lab.address("mgcf", 2905), "remote_udp_port": 9899},
            "trunk pstn": None, "route out": None, "route in": None}
    cssim = {"link gateway": link, "trunk pstn": None, "span 1": None}
    for index, (setup, notification) in enumerate(VARIANTS):
        name, point_code = f"t{index}", 10 + index
        trunk = {"protocol": "bicc", "circuits": "1-4", "bearer_setup": setup, "bearer_notification": notification}
        mgcf |= {f"trunk {name}": {**trunk, "links": "stp1", "local_point_code": 1, "remote_point_code": point_code,
                                   "gateway": "mgw1"},
                 f"route to_{name}": {"from": "ims", "to": name, "prefix": f"10{index}"},
                 f"route from_{name}": {"from": name, "to": "ims"}}
        cssim |= {f"trunk {name}": {**trunk, "links": "gateway", "local_point_code": point_code,
                                    "bearer_address": lab.host("exchange")},
                  f"number 10{index}": {"audio": "tone"}}
    programs = [lab.start("cssim", cssim), lab.start("mgcf", mgcf), lab.start("immgw", {"span 1": None})]
    programs[0].wait_for_status(circuits_in_service=4 * len(VARIANTS))
    programs[1].wait_until_ready()
    return programs[0], SipPeer(lab)


def call_to_exchange(lab, ims, number):
    phone = Phone(lab, [AMR, EVENTS])
    call = ims.invite(number, sdp=ims.sdp([AMR, EVENTS], port=phone.address[1]))
    call.expect(180)
    phone.connect(call.expect_answer().sdp.address).wait_for_tone(1004)
    phone.sending = False
    call.bye()


def call_from_exchange(ims, cssim, trunk):
    identifier = cssim.ctl("call", "555", f"circuit={trunk}/", "continuity=yes")["call"]
    call = ims.expect_invite()
    call.answer(ims.answer_to(call.invite.sdp, codec="AMR"))
    wait_for_call(cssim, identifier, answered=True, continuity="passed")
    cssim.ctl("hangup", identifier)
    call.expect_bye()


def test_tshark_finds_no_fault_in_bicc_ipbcp_or_the_user_plane(lab):
    capture = Capture.of_lab(lab, "udp")
    cssim, ims = start(lab)
    for index in range(len(VARIANTS)):
        call_to_exchange(lab, ims, f"10{index}")
        call_from_exchange(ims, cssim, f"t{index}")
    lab.wait_until_idle()
    pcap, calls = capture.stop(), 2 * len(VARIANTS)

    assert not pcap.faults()
    fields = ("bicc.bat_ase_bat_ase_action_indicator_field", "sdp.ipbcp.command", "iuup.ack", "iuup.payload_crc")
    packets = pcap.packets(*fields, where="bicc || iuup")
    actions, ipbcp, control, crcs = ([value for packet in packets for value in packet[field]] for field in fields)
    assert [actions.count(action) for action in (CONNECT_FORWARD, CONNECT_BACKWARD, CONNECTED)] == [8, 2, 4]
    assert ipbcp == ["Request", "Accepted"] * calls
    assert min(control.count(PROCEDURE), control.count(ACKNOWLEDGEMENT)) >= calls
    assert len(crcs) > 10 * len(VARIANTS)
