"""Reads the messages out of a capture, and draws them as a ladder."""
from collections.abc import Iterator
from dataclasses import dataclass

from lab import bat, h248_text, isup, m3ua, rtp, up
from lab.capture import Pcap

from .report import say, styled

# Where each party's line stands.
COLUMNS = {"phone": 9, "mgcf": 39, "immgw": 82, "cssim": 97}
TITLES = {"phone": "SIPp phone"}
COLOURS = {"SIP": "cyan", "H.248": "yellow", "ISUP": "magenta", "BICC": "magenta", "RTP": "green", "Nb": "green"}

H248_COMMANDS = ("Add", "Modify", "Move", "Subtract", "Notify", "AuditValue", "ServiceChange")
H248_NESTING = ("Transaction", "Reply", "Context")

Ends = tuple[float, str, str]  # time, source, destination
Packet = dict[str, list[str]]
FIELDS = ("frame.time_epoch", "ip.src", "ip.dst", "udp.srcport", "udp.dstport", "data.data", "sip.Method",
          "sip.Status-Line", "sip.CSeq.method", "sip.r-uri.user", "sdp.version", "rtp.timestamp",
          "rtpevent.event_id", "sctp.srcport", "udp.payload")


@dataclass
class Arrow:
    time: float
    source: str
    destination: str
    protocol: str
    label: str


def describe_sip(packet: Packet) -> str:
    if packet["sip.Method"]:
        words = packet["sip.Method"] + (packet["sip.r-uri.user"] if packet["sip.Method"] == ["INVITE"] else [])
    else:
        words = packet["sip.Status-Line"][0].split()[1:]
    return " ".join(words + ["(SDP)"] * bool(packet["sdp.version"]))


def commands_in(item: h248_text.Item) -> Iterator[h248_text.Item]:
    for child in item.children:
        if child.name in H248_NESTING:
            yield from commands_in(child)
        elif child.name.rpartition("-")[2] in H248_COMMANDS:
            yield child


def describe_command(command: h248_text.Item) -> str:
    signals = ["+".join(descriptor.names) or "no tone" for descriptor in command.all("Signals")]
    events = [name for descriptor in command.all("ObservedEvents") for name in descriptor.names]
    remote = ["Remote"] if "Remote" in command else []
    details = [*command.values("Method"), *command.values("Mode"), *remote, *signals, *events]
    return " ".join([command.name.rpartition("-")[2], command.value, *details])


def describe_h248(octets: bytes) -> Iterator[str]:
    """A line for each command of a request, and one for a reply."""
    for item in h248_text.parse(octets.decode()).items:
        if item.name == "Transaction":
            yield from map(describe_command, commands_in(item))
        elif "Error" in item:
            yield f"error {item['Error'].value}"
        elif item.name == "Reply" and "Add" in item:
            yield f"reply: context {item['Context'].value}, {', '.join(item.values('Add'))}"
        elif item.name in ("Reply", "Pending"):
            yield item.name.lower()


def describe_bearer(bearer: bat.Elements) -> list[str]:
    codecs = [bearer.codec] if bearer.codec else bearer.codecs or []
    details = [bearer.action, "/".join(codec.name for codec in codecs), bearer.tunnel and f"IPBCP {bearer.tunnel.type}",
               bearer.signal and bearer.signal.key]
    return [detail for detail in details if detail]


def describe_transfer(octets: bytes, reassembly: bat.Reassembly) -> Iterator[tuple[str, str]]:
    """The protocol and the label of an ISUP or BICC message, once it is whole."""
    if not (data := m3ua.decode(octets).data):
        return
    protocol = "isup" if data.si == m3ua.SERVICE_ISUP else "bicc"
    if not (message := reassembly.add(isup.decode(data.payload, protocol=protocol))):
        return
    details = describe_bearer(message.bat) if message.bat else []
    if message.range:
        details = [f"circuits {message.cic}-{message.cic + message.range.range}"]
    elif message.called:
        details = [message.called.digits.rstrip("F"), *(details or [f"circuit {message.cic}"])]
    elif message.cause:
        details = [f"cause {message.cause.value}"]
    yield protocol.upper(), f"{message.name} {', '.join(details)}".strip()


def undissected(pcap: Pcap) -> Pcap:
    """The same capture, in which each H.248 or M3UA message is a "data.data"."""
    return Pcap(pcap.path, ["--disable-protocol", "megaco", "--disable-protocol", "m3ua"])


def is_m3ua(octets: bytes) -> bool:
    return octets.startswith(b"\1")


def add_media(arrows: list[Arrow], ends: Ends, packet: Packet, known: dict[tuple[str, ...], Arrow]) -> None:
    """A stream gets one arrow for its speech, and one for all its digits."""
    events = packet["rtpevent.event_id"]
    stream = ("digits " if events else "speech", *packet["udp.srcport"], *packet["udp.dstport"])
    if stream not in known:
        known[stream] = Arrow(*ends, "RTP", f"RTP {stream[0]}")
        arrows.append(known[stream])
    if events and (event := (*stream, *packet["rtp.timestamp"])) not in known:
        known[event] = known[stream]
        known[stream].label += rtp.EVENT_KEYS[int(events[0])]


def add_user_plane(arrows: list[Arrow], ends: Ends, packet: Packet, known: dict[tuple[str, ...], Arrow]) -> None:
    """An Nb bearer gets an arrow for each step of its initialisation, and one each way for its speech."""
    frame = up.decode(rtp.Packet.decode(bytes.fromhex(packet["udp.payload"][0])).payload)
    if isinstance(frame, up.Data):
        label = "speech"
    else:
        label = frame.procedure[:4] if frame.kind == "request" else frame.kind
    if (stream := (label, *packet["udp.srcport"], *packet["udp.dstport"])) not in known:
        known[stream] = Arrow(*ends, "Nb", f"Nb {label}")
        arrows.append(known[stream])


def read_arrows(pcap: Pcap, hosts: dict[str, str], sip_port: int, span_port: int) -> list[Arrow]:
    """`hosts` names the programs by their addresses. SIP or RTP that is not theirs is the phone's."""
    def party(packet: Packet, end: str) -> str:
        name = hosts.get(packet[f"ip.{end}"][0], "phone")
        of_mgcf = packet["sctp.srcport"] or packet[f"udp.{end}port"] == [str(sip_port)]
        return "phone" if name == "mgcf" and not of_mgcf else name

    arrows: list[Arrow] = []
    known: dict[tuple[str, ...], Arrow] = {}
    reassembly = bat.Reassembly()
    for packet in undissected(pcap).packets(*FIELDS, where=f"!(udp.port == {span_port}) && !rtcp"):
        ends = float(packet["frame.time_epoch"][0]), party(packet, "src"), party(packet, "dst")
        if packet["sip.CSeq.method"]:
            arrows.append(Arrow(*ends, "SIP", describe_sip(packet)))
        elif packet["sctp.srcport"]:
            for octets in map(bytes.fromhex, packet["data.data"]):
                labels = (describe_transfer(octets, reassembly) if is_m3ua(octets) else
                          (("H.248", label) for label in describe_h248(octets)))
                arrows += [Arrow(*ends, protocol, label) for protocol, label in labels]
        elif "cssim" in ends and int(packet["udp.srcport"][0]) % 2 == 0:
            add_user_plane(arrows, ends, packet, known)
        elif packet["rtp.timestamp"]:
            add_media(arrows, ends, packet, known)
    return arrows


def uprights(start: int, end: int) -> str:
    return styled("".join("│" if column in COLUMNS.values() else " " for column in range(start, end)), "dim")


def draw_arrow(arrow: Arrow, start: float) -> str:
    left, right = sorted((COLUMNS[arrow.source], COLUMNS[arrow.destination]))
    room, stroke = right - left - 2, "┄" if arrow.protocol in ("RTP", "Nb") else "─"
    label = arrow.label if len(arrow.label) <= room - 3 else arrow.label[:room - 4] + "…"
    shaft = f"{stroke} {label} ".ljust(room, stroke)
    line = shaft + "►" if COLUMNS[arrow.source] == left else "◄" + shaft
    time = f"{arrow.time - start:7.3f}"
    return (styled(time, "dim") + uprights(len(time), left + 1) + styled(line, COLOURS[arrow.protocol])
            + uprights(right, max(COLUMNS.values()) + 1))


def draw(arrows: list[Arrow]) -> None:
    titles = ""
    for party, column in COLUMNS.items():
        title = TITLES.get(party, party)
        titles = titles.ljust(column - len(title) // 2) + title
    say(styled(titles, "bold"))
    is_bicc = {"ISUP", "BICC"} & {arrow.protocol for arrow in arrows} == {"BICC"}
    captions = {"phone": "SIP", "mgcf": "H.248", "immgw": "BICC" if is_bicc else "ISUP"}
    legend = styled("seconds", "dim") + uprights(len("seconds"), COLUMNS["phone"] + 1)
    for (party, column), following in zip(COLUMNS.items(), list(COLUMNS.values())[1:]):
        legend += styled(captions[party].center(following - column - 1), COLOURS[captions[party]]) + styled("│", "dim")
    say(legend)
    for arrow in arrows:
        say(draw_arrow(arrow, arrows[0].time))
