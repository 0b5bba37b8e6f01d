"""Every kind of message that immgw writes is read by Erlang megaco and by tshark, in each encoding and version."""
import functools
import subprocess

import pytest

from lab import audio, megaco, paths
from lab.capture import Pcap
from lab.h248_peer import error_in
from lab.mgc import AMR, BEARER_EVENTS, EVENTS, PCMA, Controller, framed, media, sdp, services


class ConvertingController(Controller):
    """Speaks the gateway's encoding, through h248tool, and keeps the gateway's messages as they came."""

    def __init__(self, lab, encoding):
        self.encoding = encoding
        self.datagrams = []
        super().__init__(lab)

    @staticmethod
    @functools.cache
    def convert(message, encoding):
        return subprocess.run([paths.program("h248tool"), "convert", "--to", encoding, "/dev/stdin"], input=message,
                              capture_output=True, check=True).stdout

    def send_raw(self, datagram):
        super().send_raw(self.convert(datagram, "binary") if self.encoding == "binary" else datagram)

    def text_of(self, datagram):
        self.datagrams.append(datagram)
        return super().text_of(self.convert(datagram, "text") if self.encoding == "binary" else datagram)


def provoke_every_kind_of_message(lab, mgc):
    everything = "Audit { Media, Events, Signals, Packages }"
    possible = "Audit { Media, Events, Signals }"
    completion = "NotifyCompletion = { TimeOut, IntBySigDescr }"
    ends = media("SendReceive", "ReservedValue = ON", "ReservedGroup = ON", "nt/jit = 80",
                 local=sdp([AMR, EVENTS]) + sdp([PCMA]), remote=sdp([AMR, EVENTS], (lab.host("ims"), 30000)))
    circuit = media("SendReceive", "tdmc/ec = on", "tdmc/gain = -3")

    mgc.request(
        f"""Context = $ {{ Emergency,
            Add = TDM_1/1 {{ {circuit},
                Events = 1 {{ g/sc, ct/cmp, dd/ltd {{ tl = [d1, do], dur = 700, KeepActive }} }},
                Signals {{ ct/ct {{ Duration = 5 }}, SignalList = 4 {{
                    an/apf {{ an = 1, noc = 2, di = both, {completion} }}, cg/pt {{ tl = [rt, bt], ind = 40 }} }} }},
                {everything} }},
            Add = $ {{ {ends}, Events = 2 {{ nt/netfail }} }} }}""",
        "Context = 1 { Topology { TDM_1/1, Ephemeral_1, Oneway } }",
        f"Context = 1 {{ ContextAudit {{ Topology, Emergency, Priority }}, AuditCapability = * {{ {possible} }} }}",
        f"""Context = - {{ AuditValue = ROOT {{ {everything} }}, AuditCapability = ROOT {{ {possible} }},
            W-AuditValue = TDM_1/* {{ {everything} }} }}""")
    bearer = mgc.add("$", framed(lines=["a=eecid:$"], versions="1, 2"), BEARER_EVENTS, "Signals { gb/EstBNC }")
    mgc.request(bearer.action("AuditValue", everything), bearer.action("AuditCapability", possible))
    for event in ("g/sc", "ct/cmp", "nt/netfail", "bt/TIND"):
        mgc.expect_event(event)
    if mgc.encoding == "binary":
        add = f"!/2 {mgc.mid} Transaction = 99 {{ Context = $ {{ Add = $ {{ {media(local=sdp([PCMA]))} }} }} }}"
        sdp_a, unknown_tag = bytes.fromhex("0000b00c"), bytes.fromhex("00007777")
        Controller.send_raw(mgc, mgc.convert(add.encode(), "binary").replace(sdp_a, unknown_tag))
        assert error_in(mgc.next_reply())[0] == 445
    mgc.refusal("Context = $ { O-Add = TDM_1/1 }", "Context = 9 { Subtract = * }")
    mgc.gateway.ctl("block", "TDM_1/*")
    mgc.expect_service_change("TDM_1/*")
    mgc.request("Context = * { W-Subtract = * }",
                f"Context = - {{ ServiceChange = ROOT {{ {services('HandOff', 903)} }} }}")
    mgc.accept_registration()
    mgc.gateway.wait_until_ready()
    mgc.gateway.stop()
    mgc.close()


@pytest.mark.parametrize("encoding, version", [("text", 2), ("compact", 1), ("binary", 2)])
def test_independent_decoders_read_what_the_gateway_sends(lab, encoding, version):
    audio.write_wav(lab.folder / "beep.wav", audio.tone(600, 0.05))
    mgc = ConvertingController(lab, encoding)
    mgc.version = version
    mgc.gateway = lab.start("immgw", {"controller main": {"encoding": encoding, "version": version},
                                      "rtp": {"inactivity_timeout": "100ms"}, "announcement 1": {"file": "beep.wav"}})
    mgc.accept_registration()

    provoke_every_kind_of_message(lab, mgc)

    assert not megaco.undecodable(mgc.datagrams)
    dissector = "h248-binary" if encoding == "binary" else "h248-text"
    assert not Pcap.of_messages(lab.folder / "gateway.pcap", dissector, mgc.datagrams).faults()
