"""The scripted exchange judges the gateway, so tshark judges the scripted exchange."""
import pytest

from lab import bat, isup, m3ua
from lab.capture import Capture, Pcap
from lab.exchange import Exchange

# A message, its parameters, and what tshark must read in it. Fields are under "isup." unless they have a dot.
ISUP_CASES = [
    ("IAM", dict(called=dict(digits="12345", nature="international", inn=1), category="payphone", medium="speech",
                 connection=dict(continuity="previous circuit", satellites=1, echo_control=1),
                 forward=dict(international=1, interworking=1, isup_all_the_way=0, isup_preference="not required",
                              number_translated=1),
                 hop_counter=17, optional_forward=dict(segmented=1, connected_requested=1)),
     dict(called="12345", called_party_nature_of_address_indicator=4, inn_indicator=1, numbering_plan_indicator=1,
          calling_partys_category=15, transmission_medium_requirement=0, continuity_check_indicator=2,
          satellite_indicator=1, echo_control_device_indicator=1, forw_call_natnl_inatnl_call_indicator=1,
          forw_call_interworking_indicator=1, forw_call_isdn_user_part_indicator=0, forw_call_preferences_indicator=1,
          forw_call_ported_num_trans_indicator=1, hop_counter=17, simple_segmentation_ind=1,
          connected_line_identity_request_ind=1)),
    ("IAM", dict(called="12", calling=dict(digits="207", presentation="restricted", screening="user verified")),
     dict(calling="207", address_presentation_restricted_indicator=1, screening_indicator=1,
          calling_party_nature_of_address_indicator=3, calling_partys_category=10, transmission_medium_requirement=3)),
    ("IAM", dict(called="1", generic_numbers=[dict(digits="555", screening="user not verified")], redirecting="66",
                 original_called="777", redirection=dict(reason="no reply", original_reason="busy", counter=2)),
     dict(generic_number="555", number_qualifier_indicator=6, screening_indicator_enhanced=0, redirecting="66",
          original_called_number="777", redirection_reason=2, original_redirection_reason=1, redirection_counter=2,
          redirecting_ind=3)),
    ("SAM", dict(subsequent="789"), dict(subsequent_number="789")),
    ("ACM", dict(backward=dict(status="no indication", interworking=1, echo_control=1), optional_backward=1),
     dict(called_partys_status_indicator=0, charge_indicator=2, backw_call_interworking_indicator=1,
          backw_call_echo_control_device_indicator=1, backw_call_isdn_user_part_indicator=1, inband_information_ind=1)),
    ("CON", dict(connected="4420"), dict(connected_number="4420", called_partys_status_indicator=1)),
    ("CPG", dict(event="progress", notifications=["remote hold"], redirection_number="31"),
     dict(event_ind=2, notification_indicator=121, redirection_number="31")),
    ("REL", dict(cause=dict(value=17, location=4)), {"cause_indicator": 17, "q931.cause_location": 4}),
    ("COT", dict(continuity="successful"), dict(continuity_indicator=1)),
    ("SUS", dict(initiator="network"), dict(suspend_resume_indicator=1)),
    ("INR", dict(request=dict(calling=1, category=1)),
     dict(calling_party_address_request_indicator=1, calling_partys_category_request_indicator=1)),
    ("INF", dict(information=dict(calling="included", category=1)),
     dict(calling_party_address_response_indicator=3, calling_partys_category_response_indicator=1)),
    ("CGB", dict(supervision="hardware", range=dict(range=9, status=0x201)),
     dict(cgs_message_type=1, range_indicator=10)),
    ("CQR", dict(range=0, states=[dict(call="outgoing", maintenance="remote", hardware="local")]),
     dict(call_processing_state=2, mtc_blocking_state=2, hw_blocking_state=1)),
    ("ANM", dict(parameter_compatibility=[dict(code=244, notify=1, discard_parameter=1)], extra={244: b"\1"}),
     dict(upgraded_parameter=244, Send_notification_ind=1, Discard_parameter_ind=1, Release_call_ind=0)),
    ("FAC", dict(message_compatibility=dict(release=1)), dict(Release_call_ind=1, Discard_message_ind_value=0)),
]

M3UA_CASES = [
    ("ERR", dict(error="invalid routing context", routing_context=7), dict(error_code=25, routing_context=7)),
    ("NTFY", dict(status="alternate asp active", asp_identifier=3), dict(status_type=2, status_info=2)),
    ("ASPAC", dict(traffic_mode="loadshare", info=b"odd"), dict(traffic_mode_type=2, info_string="odd")),
    ("DUPU", dict(affected=[9], user_cause="isup unequipped", network_appearance=4),
     dict(affected_point_code_pc=9, user_identity=5, unavailability_cause=1, network_appearance=4)),
    ("SCON", dict(affected=[9], congestion=2), dict(congestion_level=2)),
    ("DATA", dict(data=m3ua.ProtocolData(2, 1, sls=5, payload=isup.encode("RSC", 300))),
     {"protocol_data_opc": 2, "protocol_data_dpc": 1, "protocol_data_ni": 2, "protocol_data_sls": 5, "isup.cic": 300}),
]


def assert_tshark_reads(pcap, protocol, expectations, where=""):
    wanted = [{field if "." in field else f"{protocol}.{field}": value for field, value in expected.items()}
              for expected in expectations]
    packets = pcap.packets("_ws.malformed", *{field for expected in wanted for field in expected}, where=where)
    for packet, expected in zip(packets, wanted, strict=True):
        read = {field: packet[field][0] if isinstance(value, str) else int(packet[field][0], 0)
                for field, value in expected.items()}
        assert (read, packet["_ws.malformed"]) == (expected, [])


def test_tshark_reads_isup_parameters_as_they_were_meant(tmp_path):
    messages = [isup.encode(name, 1, **parameters) for name, parameters, _ in ISUP_CASES]
    assert_tshark_reads(Pcap.of_messages(tmp_path / "isup.pcap", "isup", messages), "isup",
                        [expected for *_, expected in ISUP_CASES])


def test_tshark_reads_m3ua_parameters_as_they_were_meant(tmp_path):
    messages = [m3ua.encode(name, **parameters) for name, parameters, _ in M3UA_CASES]
    assert_tshark_reads(Pcap.of_messages(tmp_path / "m3ua.pcap", "m3ua", messages), "m3ua",
                        [expected for *_, expected in M3UA_CASES])


def test_tshark_knows_every_isup_message_by_its_name_and_notices_a_broken_one(tmp_path):
    needed = dict(called="1", subsequent="2", range=dict(range=1, status=1), states=[{}, {}], user_to_user=b"\0")
    messages = [isup.encode(name, 1, **{each: needed[each] for each in layout.variable if each in needed})
                for name, layout in isup.MESSAGES.items()]
    pcap = Pcap.of_messages(tmp_path / "all.pcap", "isup", [*messages, messages[0][:-3]])
    assert [info.split()[0] for info in pcap.values("_ws.col.Info", "isup")[:-1]] == [
        {"UBA": "UBLA", "USR": "UUI"}.get(name, name) for name in isup.MESSAGES]
    assert [fault.split()[0] for fault in pcap.faults()] == [str(len(messages) + 1)]


def test_tshark_reads_bearer_information_as_it_was_meant_even_in_segments(tmp_path):
    elements = dict(action="forward with codec", bnc_id=7, address="192.0.2.1", codec=bat.amr(0, 2, 4, 7),
                    characteristics="ip", tunnel=bat.Ipbcp("Accepted", ("192.0.2.1", 4000)), tunnelling=1)
    segments = bat.segments(bat.encode(**elements), size=100)
    digit = bat.segments(bat.encode(action="start signal", signal=dict(key="#", duration=300)))
    messages = [isup.encode("APM", 70000, protocol="bicc", application_transport=each) for each in segments + digit]
    pcap = Pcap.of_messages(tmp_path / "bicc.pcap", "bicc", messages)
    # tshark also reads each segment by itself, and finds an element cut short.
    assert_tshark_reads(pcap, "bat_ase", where=f"bicc.cic == 70000 && frame.number >= {len(segments)}", expectations=[
        {"bicc.bat_ase_bat_ase_action_indicator_field": 5, "bncid": 7, "nsap.ipv4_addr": "192.0.2.1",
         "char": 4, "ETSI_codec_type_subfield": 6, "acs": 0x95, "sdp.ipbcp.command": "Accepted",
         "sdp.media.port": 4000},
        {"signal_type": 11, "duration": 300}])

    reassembly = bat.Reassembly()
    whole = [reassembly.add(isup.decode(message, protocol="bicc")) for message in messages][len(segments) - 1]
    assert elements.items() <= vars(whole.bat).items()


def test_a_real_exchanges_bicc_iam_is_read(samples):
    octets = bytes.fromhex((samples / "bicc/iam-fast-forward.hex").read_text())
    iam = bat.Reassembly().add(isup.decode(octets, protocol="bicc"))
    assert (iam.bat.action, iam.bat.characteristics, iam.bat.tunnel.type) == ("connect forward", "ip", "Request")


def test_decoding_undoes_encoding():
    for name, parameters, _ in ISUP_CASES:
        body = isup.encode(name, None, **parameters)
        message = isup.decode(body, with_cic=False)
        assert isup.encode(message.name, None, message.extra, **message.parameters) == body
        with pytest.raises(ValueError):
            isup.decode(body[:-1], with_cic=False)
    for name, parameters, _ in M3UA_CASES:
        assert m3ua.decode(m3ua.encode(name, **parameters)).parameters == parameters


def test_both_roles_bring_a_link_up_again_and_a_capture_misses_nothing(lab):
    capture = Capture.of_lab(lab, "tcp")
    server = Exchange(lab)
    asp = Exchange(lab, "asp", party="mgcf", peer="exchange", point_code=1, peer_point_code=2)
    asp.send("GRS", 1, range=30)
    assert asp.expect("GRA", 1).range.status == 0
    assert server.expect("GRS").circuits == list(range(1, 32))
    server.disconnect()
    server.send("IAM", 2, called="123F")
    assert asp.expect("IAM").called.digits == "123F"
    server.expect_nothing()

    sent = bytes.fromhex("".join(capture.stop().values("tcp.payload")))
    assert all(getattr(message, "transfer", message).octets in sent for message in server.history + asp.history)
