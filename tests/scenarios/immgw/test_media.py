"""The media plane of the running gateway, on real sockets and in real time."""
import random
import signal
import socket
import struct
import subprocess
import time

import pytest

from lab import paths
from lab.capture import Pcap
from lab.lab import merge
from lab.mgc import AMR_WB, PCMA, media, method_and_reason, sdp
from lab.party import Station, converse
from lab.process import Refused, wait_until
from lab.rtp import Phone
from lab.span import Span

IP_RECVTOS = 13
E1_FRAME = 32


def span_keys(lab, number, **keys):
    return {"local": lab.address("immgw", 4000 + number), "remote": lab.address("exchange", 5000 + number),
            "down_after": "1min", **keys}


class Recorder(Station):
    """Keeps what comes to an address."""

    def __init__(self, lab, address, period=0.02):
        super().__init__(address, period)
        self.datagrams = []
        self.thread.start()
        lab.own(self)

    def tick(self):
        pass

    def on_datagram(self, datagram, source, arrival):
        self.datagrams.append(datagram)

    def wait_for(self, count):
        wait_until(lambda: len(self.datagrams) >= count, f"{count} datagrams at {self.address}")
        return list(self.datagrams)


class SatopE1(Recorder):
    """Sends an E1 whose timeslot n holds the octet n, cut into packets three bits off its frames."""

    def __init__(self, lab, number):
        frames = b"".join(bytes([timeslot_0, *range(1, E1_FRAME)]) for timeslot_0 in (0x9B, 0xDF)) * 21
        self.payload = (int.from_bytes(frames, "big") >> 3).to_bytes(len(frames), "big")[-40 * E1_FRAME:]
        self.sequence, self.remote = 0, (lab.host("immgw"), 4000 + number)
        super().__init__(lab, (lab.host("exchange"), 5000 + number), 0.005)

    def tick(self):
        self.sequence = (self.sequence + 1) & 0xFFFF
        self.socket.sendto(struct.pack("!HH", 0, self.sequence) + self.payload, self.remote)


def test_satop_frames_are_found_and_made_and_tshark_reads_both_pseudowires(lab, start):
    mgc = start({"span 2": span_keys(lab, 2, carrier="satop")})
    cesopsn, satop = Recorder(lab, (lab.host("exchange"), 5001)), SatopE1(lab, 2)
    first = mgc.add("TDM_2/7", media())
    mgc.add("TDM_2/20", media(), context=first.context)

    def crossed():
        payload = satop.wait_for(1)[-1][4:]
        return payload[7::E1_FRAME] == bytes([20] * 40) and payload[20::E1_FRAME] == bytes([7] * 40) and payload

    assert wait_until(crossed, "the two timeslots to be crossed")[::E1_FRAME] == b"\x9b\xdf" * 20

    for recorder, dissector, prefix, length in ((cesopsn, "pwcesopsn", "pwcesopsn", 1240),
                                                (satop, "pwsatopcw", "pwsatop", 1280)):
        pcap = Pcap.of_datagrams(lab.folder / f"{prefix}.pcap", 4001, recorder.wait_for(20)[-20:], dissector)
        packets = pcap.packets(f"{prefix}.cw.seqno", f"{prefix}.payload.len", "_ws.expert.message")
        numbers = [int(packet[f"{prefix}.cw.seqno"][0]) for packet in packets]
        assert numbers == [(numbers[0] + step) & 0xFFFF for step in range(20)]
        assert all(packet[f"{prefix}.payload.len"] == [str(length)] for packet in packets)
        assert not any(packet["_ws.expert.message"] for packet in packets)

    mgc.gateway.wait_for_log("span 2: up")
    rows = mgc.gateway.ctl("spans")
    assert [(row["span"], row["state"], row["carrier"], row["busy"]) for row in rows] == [
        (1, "waiting", "cesopsn", 0), (2, "up", "satop", 2)]
    assert rows[1]["received"] > 0 and rows[1]["dropped"] == 0


def test_a_late_worker_catches_up_and_loses_nothing(lab, start):
    keys = {"timeslots": "1", "jitter_buffer": "150ms"}
    mgc = start({"media": {"workers": 2}, "span 1": keys, "span 2": span_keys(lab, 2, **keys)})
    talker, listener = Span(lab, 1, [1])[1], Span(lab, 2, [1])[1]
    mgc.add("TDM_2/1", media(), context=mgc.add("TDM_1/1", media()).context)
    data = random.Random(1).randbytes(8000)

    def crosses_a_stall():
        # The test's own threads may be later than the buffer allows, so it has more than one try.
        listener.forget()
        talker.play_octets(data)
        wait_until(lambda: talker.tape.position > 2000, "the data to begin")
        mgc.gateway.child.send_signal(signal.SIGSTOP)
        time.sleep(0.4)
        mgc.gateway.child.send_signal(signal.SIGCONT)
        wait_until(lambda: data[-40:] in listener.heard_octets(), "the data to end")
        return data in listener.heard_octets()

    wait_until(crosses_a_stall, "every octet to cross")
    assert mgc.gateway.counter("media_ticks_late") >= 2 * 70
    assert [row["spans"] for row in mgc.gateway.ctl("workers")] == [1, 1]


def test_terminations_move_between_running_workers(lab, start, span):
    mgc = start({"media": {"workers": 2}, "span 2": span_keys(lab, 2)})
    phones = [Phone(lab) for _ in range(3)]
    terminations = [mgc.connect(phone) for phone in phones]
    contexts = [mgc.add(f"TDM_{number}/{slot}", media()).context for slot in (1, 2, 3) for number in (1, 2)]
    terminations.append(mgc.add("TDM_2/9", media()))
    choice = random.Random(1).choice

    for _ in range(150):
        termination = choice(terminations)
        termination.move(choice([context for context in contexts[1:] if context != termination.context]))
    terminations[0].move(contexts[0])

    converse(phones[0], span[1])
    assert sum(row["terminations"] for row in mgc.gateway.ctl("workers")) == 10


def test_a_reload_adds_changes_and_removes_spans_and_leaves_calls_alone(lab, mgc, span):
    def reload(changes):
        lab.write_config("immgw", merge({"span 1": {"down_after": "1min"}}, changes))
        mgc.gateway.ctl("reload")
        return {row["span"]: row for row in mgc.gateway.ctl("spans")}

    mgc.add("TDM_1/2", media(), context=mgc.add("TDM_1/1", media()).context)
    second = {"span 2": span_keys(lab, 2, timeslots="1-2", wait_for_peer="yes")}
    for changes, complaint in (({"span 1": {"law": "ulaw"}}, "span 1 has calls"),
                               ({"span 3": span_keys(lab, 3, local=lab.address("exchange", 5001))}, "in use")):
        with pytest.raises(Refused, match=complaint):
            reload({**second, **changes})
        assert len(mgc.gateway.ctl("spans")) == 1

    reload(second)
    assert method_and_reason(mgc.expect_service_change("TDM_2/*"))[0] == "Forced"
    mgc.gateway.wait_for_log("span 2: alarm span_down is raised")

    assert reload({"span 2": span_keys(lab, 2, timeslots="1-3", law="ulaw")})[2]["timeslots"] == 3
    assert method_and_reason(mgc.expect_service_change("TDM_2/*")) == ("Restart", 900)
    circuit = mgc.add("TDM_2/3", media(), context=mgc.add("TDM_1/3", media()).context)
    converse(span[3], Span(lab, 2, range(1, 4), "ulaw")[3])
    circuit.subtract()

    assert reload({})[1]["busy"] == 3
    assert method_and_reason(mgc.expect_service_change("TDM_2/*")) == ("Forced", 905)
    assert mgc.refusal("Context = $ { Add = TDM_2/1 }")[0] == 430
    converse(span[1], span[2])


def test_tshark_reads_our_rtcp_and_packets_carry_the_dscp(lab, start):
    mgc = start({"rtp": {"dscp": 34}})
    phone = Phone(lab, port=30000)
    reports = Recorder(lab, (lab.host("ims"), 30001))
    termination = mgc.connect(phone)
    ssrc = phone.wait_for_packets()[0].ssrc
    reports.wait_for(1)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.IPPROTO_IP, IP_RECVTOS, 1)
        probe.settimeout(20)
        probe.bind((lab.host("ims"), 0))
        mgc.add_rtp(remote=probe.getsockname())
        assert probe.recvmsg(2000, 64)[1][0][2][0] >> 2 == 34

    termination.subtract()
    wait_until(lambda: reports.datagrams[-1][-7] == 203, "RTCP's BYE")
    pcap = Pcap.of_datagrams(lab.folder / "rtcp.pcap", 30001, reports.datagrams, "rtcp")
    first, *_, last = pcap.packets("rtcp.pt", "rtcp.senderssrc", "rtcp.ssrc.identifier", "rtcp.sdes.text",
                                   "rtcp.length_check", "_ws.expert.message")
    assert first["rtcp.pt"] == ["200", "202"] and last["rtcp.pt"] == ["200", "202", "203"]
    assert int(first["rtcp.senderssrc"][0], 16) == ssrc and int(first["rtcp.ssrc.identifier"][0], 16) == phone.ssrc
    assert first["rtcp.sdes.text"] and first["rtcp.length_check"] == last["rtcp.length_check"] == ["1"]
    assert not first["_ws.expert.message"] and not last["_ws.expert.message"]


def test_amr_wb_over_ipv6_meets_pcma_over_ipv4(lab, start):
    try:
        six = Phone(lab, [AMR_WB], host="::1")
    except OSError as error:
        pytest.skip(f"there is no IPv6 loopback: {error}")
    mgc = start({"rtp": {"address": f"{lab.host('immgw')}, ::1"}})
    four = Phone(lab, [PCMA])
    local = sdp([AMR_WB]).replace("IP4", "IP6")
    termination = mgc.add("$", media(local=local, remote=sdp([AMR_WB], six.address)))
    mgc.connect(four, termination.context)
    six.connect(termination.address)

    converse(four, six)

    assert mgc.gateway.status()["transcoders"] == 2


@pytest.mark.parametrize("changes, complaints", [
    ({"rtp": {"address": "0.0.0.0", "ports": "20001-20002"}, "span 1": {"timeslots": "0-31"}},
     ["an address that peers can send to", "an even port", "timeslots from 1 to 31"]),
    ({"rtp": {"jitter_min": "300ms"}}, ["above jitter_max"]),
    ({"span 1": {"type": "t1", "timeslots": "1-25", "packet_ms": 8},
      "span one": {"local": "127.0.0.2:4002", "remote": "127.0.0.3:5002"},
      "span 3": {"local": "127.0.0.2:4003", "remote": "[::1]:5003", "packet_octets": 256},
      "span 4": {"local": "127.0.0.2:4003", "remote": "127.0.0.3:5004"}},
     ["a T1 has timeslots 1 to 24", "fit a packet", "named by a number", "both be IPv4",
      "is for SAToP", "span 3 already has this address"]),
], ids=["values", "rtp", "spans"])
def test_wrong_media_keys_are_refused(lab, changes, complaints):
    result = subprocess.run([paths.program("immgw"), "-c", lab.write_config("immgw", changes), "--check"],
                            capture_output=True, text=True, check=False)

    assert result.returncode == 1
    assert [complaint for complaint in complaints if complaint not in result.stderr] == []
