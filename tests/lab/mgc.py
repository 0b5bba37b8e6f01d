"""
A scripted H.248 controller, in text over UDP, that shares no code with the product.

    mgc = start_gateway(lab)
    circuit = mgc.add("TDM_1/1", media(), "Events = 1 { g/sc }")
    ims = mgc.add_rtp(circuit.context, [AMR, EVENTS], remote=(phone_host, phone_port))
    circuit.modify("Signals { cg/rt }")         # ims.address is where the phone sends
    mgc.expect_event("g/sc")
"""
import re
from dataclasses import dataclass

from . import h248_text
from .bat import Ipbcp
from .h248_peer import Peer, command
from .process import wait_until

# Payload formats, as "type encoding [fmtp]".
PCMU = "0 PCMU/8000"
PCMA = "8 PCMA/8000"
AMR = "96 AMR/8000"
AMR_WB = "97 AMR-WB/16000"
EVENTS = "101 telephone-event/8000"

# Codecs of the CS side (TS 26.103), in hexadecimal.
CS_ALAW = "0101"
CS_AMR = "0206959504"  # modes 0, 2, 4 and 7
CS_AMR_WB = "020a00"  # modes 0, 1 and 2
CS_MUME = "02ff"

BEARER_EVENTS = "Events = 1 { gb/BNCChange, g/cause, bt/TIND }"


def sdp(formats, address=("$", "$"), lines=(), transport="RTP/AVP"):
    """A session description. `lines` are further ones, such as "a=ptime:40"."""
    host, port = address
    rows = [format_.split(" ", 2) for format_ in formats]
    text = ["v=0", f"c=IN {'IP6' if ':' in host else 'IP4'} {host}",
            f"m=audio {port} {transport} {' '.join(row[0] for row in rows)}"]
    text += [line for line in lines if line.startswith("b=")]
    for payload_type, encoding, *options in rows:
        text += [f"a=rtpmap:{payload_type} {encoding}"] + [f"a=fmtp:{payload_type} {option}" for option in options]
    return "\n".join(text + [line for line in lines if not line.startswith("b=")]) + "\n"


def media(mode="SendReceive", *properties, local=None, remote=None):
    """A Media descriptor; with no mode it has no LocalControl. `properties` are such as "tdmc/ec = on"."""
    parts = [f"LocalControl {{ {', '.join([f'Mode = {mode}', *properties])} }}"] if mode else []
    parts += [f"{name} {{\n{text}}}" for name, text in (("Local", local), ("Remote", remote)) if text is not None]
    return f"Media {{ Stream = 1 {{ {', '.join(parts)} }} }}"


def cs_codec(codec, *lines):
    return "".join(f"{line}\n" for line in ["v=0", f"a=codecconfig:{codec}", *lines])


def framed(*properties, codec=CS_AMR, direction="In", interface="CN", up_mode="Supp", versions="2", lines=()):
    """The Media descriptor of a termination on Nb or Iu."""
    return media("SendReceive", "bcp/BNCChar = IP/RTP", f"threegup/mode = {up_mode}",
                 f"threegup/upversions = [{versions}]", "threegup/delerrsdu = Yes",
                 f"threegup/interface = {interface}", f"threegup/initdir = {direction}", *properties,
                 local=codec and cs_codec(codec, *lines))


def tunnel(message):
    """The Signals descriptor of Tunnel Information Down, for an Ipbcp or for bytes."""
    return f"Signals {{ bt/BIT {{ BIT = {(message if isinstance(message, bytes) else message.encode()).hex()} }} }}"


def services(method, reason, *parameters):
    return f"Services {{ {', '.join([f'Method = {method}', f'Reason = {reason}', *parameters])} }}"


def method_and_reason(request):
    """Of a ServiceChange, such as ("Restart", 901)."""
    return request["Method"].value, int(request["Reason"].value.split()[0])


def address_in(description):
    return re.search(r"c=IN IP\d (\S+)", description)[1], int(re.search(r"m=\w+ (\d+)", description)[1])


@dataclass
class Termination:
    mgc: "Controller"
    context: str
    name: str
    reply: h248_text.Item  # to its Add

    @property
    def address(self):
        """Where it receives RTP, as (host, port)."""
        return address_in(self.reply["Local"].value)

    def action(self, name, *descriptors):
        return f"Context = {self.context} {{ {command(name, self.name, *descriptors)} }}"

    def modify(self, *descriptors):
        return self.mgc.request(self.action("Modify", *descriptors))

    def audit(self, items=""):
        return self.mgc.request(self.action("AuditValue", f"Audit {{ {items} }}"))["AuditValue"]

    def move(self, context, *descriptors):
        reply = self.mgc.request(f"Context = {context} {{ {command('Move', self.name, *descriptors)} }}")
        self.context = reply["Context"].value

    def subtract(self):
        return self.mgc.request(self.action("Subtract"))

    def expect_event(self, name):
        """The parameters of this termination's next such event."""
        return self.mgc.expect(name, lambda notify: notify["Notify"].value == self.name)[name].parameters

    def expect_tunnel(self):
        """Tunnel Information Up."""
        return Ipbcp.decode(bytes.fromhex(self.expect_event("bt/TIND")["bit"]))

    def service_change(self, method, reason, *parameters):
        return self.mgc.request(self.action("ServiceChange", services(method, reason, *parameters)))

    @property
    def service_state(self):
        return self.audit("Media")["ServiceStates"].value


class Controller(Peer):
    """
    Listens as the lab's MGCF, or as another `party`. A thread answers each request of the gateway and keeps it for
    the expect_ methods; ServiceChange on ROOT alone waits for the test to answer it.
    """

    def __init__(self, lab, party="mgcf", gateway_port=2946):
        self.gateway = None  # the process, if start_gateway() made it
        super().__init__(lab, (lab.host(party), 2944), (lab.host("immgw"), gateway_port))

    @property
    def root(self):
        return self.idle("ROOT")

    def idle(self, name):
        """A termination, or a wildcard, in the null context."""
        return Termination(self, "-", name, None)

    def serve(self, request):
        on_root = "root" in map(str.lower, request.values("ServiceChange"))
        if not on_root or request["Method"].value in ("Forced", "Graceful"):
            self.answer(request)

    def expect_event(self, name):
        """Returns the parameters of the next such observed event."""
        return self.expect(name)[name].parameters

    def assert_no(self, name):
        """Nothing of the kind has come, though whatever the last command caused has had its turn."""
        for _ in range(2):
            self.root.audit()
        assert not [request for request in self.requests if name in request]

    def accept_registration(self, *parameters):
        """Answers the next ServiceChange on ROOT, with such parameters as "Version = 1", and returns it."""
        request = self.expect_service_change()
        self.answer(request, *([f"Services {{ {', '.join(parameters)} }}"] if parameters else []))
        return request

    def add(self, termination, *descriptors, context="$"):
        reply = self.request(f"Context = {context} {{ {command('Add', termination, *descriptors)} }}")
        return Termination(self, reply["Context"].value, reply["Add"].value, reply)

    def add_rtp(self, context="$", formats=(PCMA,), *descriptors, remote=None, mode="SendReceive", lines=()):
        """Reserve IMS Connection Point for all of `formats`; with a `remote` (host, port), configures that too."""
        stream = media(mode, "ReservedValue = ON", local=sdp(formats, lines=lines),
                       remote=remote and sdp(formats, remote, lines))
        return self.add("$", stream, *descriptors, context=context)

    def connect(self, phone, context="$", formats=(PCMA,), *descriptors):
        """Adds an RTP termination that exchanges media with a Phone."""
        termination = self.add_rtp(context, formats, *descriptors, remote=phone.address)
        phone.connect(termination.address)
        return termination

    def prepare_bearer(self, far, context="$", events=BEARER_EVENTS, **framing):
        """
        Prepare Bearer, and the IPBCP that an NbEnd begins. `framing` goes to framed(). Unless its direction is "Out",
        the NbEnd is yet to initialise.
        """
        bearer = self.add("$", framed(**framing), events, context=context)
        bearer.modify(tunnel(Ipbcp("Request", far.address)))
        far.connect(bearer.expect_tunnel().address)
        return bearer

    def connect_nb(self, far, context="$", **framing):
        """Adds a termination whose bearer to an NbEnd is established."""
        bearer = self.prepare_bearer(far, context, **framing)
        if framing.get("direction") != "Out" and not far.transparent:
            far.initialise()
        assert bearer.expect_event("gb/BNCChange") == {"type": "est"}
        return bearer

    def wait_for_span(self, number=1, state="InService"):
        """A span is in service only while its far end sends."""
        audit = f"Context = - {{ W-AuditValue = TDM_{number}/* {{ Audit {{ Media }} }} }}"
        wait_until(lambda: self.request(audit).values("ServiceStates") == [state], f"span {number} to be {state}")

    def release_all(self):
        self.transact("Context = * { W-Subtract = * }")


def start_gateway(lab, changes=None):
    """Starts immgw (see Lab.start) under a Controller, which it returns. Call release_all() before the test ends."""
    mgc = Controller(lab)
    mgc.gateway = lab.start("immgw", changes)
    mgc.accept_registration()
    mgc.gateway.wait_until_ready()
    return mgc
