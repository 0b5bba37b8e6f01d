"""Both H.248 codecs, through `h248tool convert`, against other people's samples, Erlang megaco and tshark."""
import re

from lab import megaco
from lab.capture import Pcap
from lab.h248tool import convert

# What the samples lack of the grammar, within the packages and termination names for which Erlang has binary ids.
GRAMMAR = [f"!/2 {message}".replace("@a", "00000001/00000010/00000011").replace("@b", "11111111/00000000/00000000")
           .encode() for message in (
    '[192.0.2.1] ER=400{"Syntax error"}',
    "<mgw.example>:2944 PN=1{}",
    "[192.0.2.1] P=1{IA,ER=505{}}",
    "[192.0.2.1] T=1{C=*{PR=3,EG,TP{@a,@b,OW},O-W-S=@a{AT{}}}}",
    "[192.0.2.1] T=1{C=5{CA{TP,EG,PR}}}",
    "[192.0.2.1] T=1{C=${MV=@a{M{TS{SI=OS,BF=SP},O{MO=LB,RV=ON,RG=OFF,nt/jit=[1:9]}}}}}",
    "[192.0.2.1] T=1{C=1{MF=@a{M{ST=1{O{MO=IN,nt/jit>5}},ST=2{O{MO=SO,nt/jit={1,2}}}}}}}",
    "[192.0.2.1] T=1{C=1{MF=@a{SG{SL=3{cg/rt{ST=1,SY=TO,DR=50,NC={TO,IBE,IBS,OR},KA},dg/d1{SY=BR}}}}}}",
    "[192.0.2.1] T=1{C=1{MF=@a{E=1{al/of{ST=1,EM{SG{cg/dt},E=2{al/on{EM{SG{cg/bt}}}}}}}}}}",
    "[192.0.2.1] T=1{C=1{MF=@a{E=1{dd/ce{KA,DM={T:1,S:2,L:3,xx}}},EB{al/on{ST=2}}}}}",
    "[192.0.2.1] T=1{C=1{A=@a{MX=H223{@b}}}}",
    "[192.0.2.1] T=1{C=1{AC=@a{AT{MX,MD,M,E,SG,SA,OE,EB}}}}",
    "[192.0.2.1] T=1{C=1{N=@a{OE=1{20261220T06300000:al/of{ST=1}}}}}",
    '[192.0.2.1] T=1{C=-{SC=ROOT{SV{MT=HO,RE="903",DL=5,MG=<b.example>:2944,V=2,20261220T06300000}}}}',
    "[192.0.2.1] P=1{C=-{SC=ROOT{SV{MG=[192.0.2.9]:2944,V=1,PF=threegimscsiw/1,20261220T06300000}}}}",
    '[192.0.2.1] P=1{C=1{PR=1,N=@a{ER=458{}},SC=@a{ER=501{}},A=@b{ER=433{"Busy"}},ER=422{}}}',
)]

# Erlang reads these in either encoding, but cannot take them from one to the other.
UNTRANSLATED = [message.encode() for message in (
    "AU=0x00000001:0x00000002:0x00112233445566778899AABB !/2 [2001:db8::1]:2944 PN=1{}",
    "!/2 MTP{0A04} T=1{C=1{TP{TDM_1/*,Ephemeral_7,IS,ST=1},MF=TDM_1/1{DM=dialplan01{Z:4,xx}}}}",
    '!/2 mgw1 T=1{C=-{SC=ROOT{SV{MT=RS,RE="916",PG}}}}',
    "!/2 mgw1 P=1{C=1{AV=C{TDM_1/1,Ephemeral_7},AV=C{ER=411{}},AC=TDM_1/1{SA{nt/os},M,PG}}}",
)]

# The commands of calls, and the fields in which tshark must find their values.
CALL = [
    ('SC=ROOT{SV{MT=RS,RE="901 Cold Boot",PF=threegimscsiw/1}}',
     {"h248.profileName": ["threegimscsiw/1"], "h248.serviceChangeReasonstr": ["901 Cold Boot"]}),
    ("A=TDM_1/5{M{O{MO=SR,tdmc/ec=on,tdmc/gain=6}}}",
     {"h248.terminationId": ["40000025"], "h248.tdmc.ec": ["1"], "h248.tdmc.gain": ["6"]}),
    ("A=${M{L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 96\nb=RS:0\na=rtpmap:96 AMR/8000\n}}}",
     {"h248.WildcardField": ["5c"], "h248.annexc.sdp_v": ["0"], "h248.annexc.sdp_c": ["IN IP4 $"],
      "h248.annexc.sdp_m": ["audio $ RTP/AVP 96"], "h248.annexc.sdp_b": ["RS:0"],
      "h248.annexc.sdp_a": ["rtpmap:96 AMR/8000"]}),
    ("A=TDM_1/5{M{L{a=h248item:annexc/tmr=03\n}}}", {"h248.annexc.tmr": ["3"]}),
    ("MF=TDM_1/5{SG{an/apf{an=12,noc=3,di=both}}}",
     {"h248.an.apf.an": ["12"], "h248.an.apf.noc": ["3"], "h248.an.apf.di": ["3"]}),
    ("N=TDM_1/5{OE=1{g/sc{SigID=an/apf,Meth=SD}}}",
     {"h248.generic.sc.sig_id": ["001d0001"], "h248.generic.sc.meth": ["3"]}),
    ("N=ROOT{OE=1{chp/mgcon{reduction=40}}}", {"h248.chp.mgcon.reduction": ["40"]}),
    ("A=${M{O{bcp/BNCChar=IP/RTP,bt/TunOpt=2,threegup/mode=Supp,threegup/upversions=[2],threegup/delerrsdu=NA,"
     "threegup/interface=CN,threegup/initdir=Out}}}",
     {"h248.bcp.bncchar": ["4"], "h248.BT.TunOpt": ["2"], "h248.package_3GUP.Mode": ["2"],
      "h248.package_3GUP.upversions": ["2"], "h248.package_3GUP.delerrsdu": ["3"],
      "h248.package_3GUP.interface": ["2"], "h248.package_3GUP.initdir": ["2"]}),
    ("MF=Ephemeral_1{M{L{v=0\nc=ATM NSAP 35.0001.C000.0205.0000.0000.0000.0000.0000.0000.00\n"
     "a=codecconfig:0206959504\na=eecid:1D58E32\n}}}",
     {"h248.annexc.ACodec": ["0206959504"], "h248.annexc.BIR": ["01d58e32"], "nsap.ipv4_addr": ["192.0.2.5"]}),
    ("N=Ephemeral_1{OE=1{gb/BNCChange{Type=Mod}}}", {"h248.GB.BNCChang.Type": ["2"]}),
]


def sample_messages(samples, *suffixes):
    paths = sorted(path for path in (samples / "h248").iterdir() if path.suffix in suffixes)
    assert paths
    return paths


def assert_same_to_erlang(pairs):
    readings = megaco.read([message for pair in pairs for message in pair])
    for (_, converted), before, after in zip(pairs, readings[::2], readings[1::2]):
        assert before.term and after.term == before.term, f"{converted.decode()}\n{before}\n{after}"


def assert_erlang_writes_them_back(binaries):
    """An element that Erlang skipped as an extension would be missing."""
    for binary, reading in zip(binaries, megaco.read(binaries)):
        assert reading.binary == binary, f"{convert(binary, 'compact').decode()}{reading}"


def test_text_samples_mean_the_same_in_the_other_form(samples):
    other = {".txt": "compact", ".compact": "text"}
    assert_same_to_erlang([(path.read_bytes(), convert(path.read_bytes(), other[path.suffix]))
                           for path in sample_messages(samples, *other)])


def test_binary_samples_mean_the_same_as_their_text(samples):
    # One sample has the line "a=a=ptime:30". In binary that cannot be told from a value that kept its prefix.
    assert_same_to_erlang([(path.with_suffix(".txt").read_bytes().replace(b"a=a=", b"a="),
                            convert(path.read_bytes(), "text")) for path in sample_messages(samples, ".ber")])


def test_samples_in_our_binary_pass_erlang(samples):
    assert_erlang_writes_them_back([convert(path.read_bytes(), "binary") for path in sample_messages(samples, ".txt")])


def test_the_rest_of_the_grammar_in_text():
    assert_same_to_erlang([(message, convert(message, form))
                           for message in GRAMMAR + UNTRANSLATED for form in ("text", "compact")])


def test_the_rest_of_the_grammar_in_binary():
    assert_erlang_writes_them_back([convert(message, "binary") for message in GRAMMAR + UNTRANSLATED])
    for message, reading in zip(GRAMMAR, megaco.read(GRAMMAR)):
        assert reading.binary, message
        assert convert(reading.binary, "compact") == convert(message, "compact")


def call_in(encoding):
    return [convert(f"!/2 [192.0.2.1]:2944 T=1{{C=1{{{command}}}}}".encode(), encoding) for command, _ in CALL]


def test_tshark_reads_the_values_of_our_binary(tmp_path):
    pcap = Pcap.of_messages(tmp_path / "call.pcap", "h248-binary", call_in("binary"))
    packets = pcap.packets(*{field for _, wanted in CALL for field in wanted})
    found = [{field: [str(int(value, 16)) if value.startswith("0x") else value for value in packet[field]]
              for field in wanted} for packet, (_, wanted) in zip(packets, CALL)]
    assert found == [wanted for _, wanted in CALL]
    assert not pcap.faults()


def test_tshark_reads_our_text(tmp_path):
    pcap = Pcap.of_messages(tmp_path / "call.pcap", "h248-text", call_in("text") + call_in("compact"))
    named = [re.match(r"\w+=([^{]+)", command)[1].lower().replace("$", "wildcard any") for command, _ in CALL]
    assert [name.lower() for name in pcap.values("megaco.termid")] == 2 * named
    assert not pcap.faults()
