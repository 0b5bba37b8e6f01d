"""Reads H.248 text (H.248.1 Annex B) into a tree, with no help from the product's codec."""
import re
from dataclasses import dataclass, field

# Each long token that a gateway may send, with its compact form.
TOKENS = dict(pair.split(":") for pair in """
    Add:A Audit:AT AuditCapability:AC AuditValue:AV Bothway:BW Brief:BR Buffer:BF Context:C Delay:DL Disconnected:DC
    DigitMap:DM Duration:DR Emergency:EG Error:ER EventBuffer:EB Events:E Failover:FL Forced:FO Graceful:GR HandOff:HO
    ImmAckRequired:IA Inactive:IN InService:IV IntByEvent:IBE IntBySigDescr:IBS Isolate:IS KeepActive:KA Local:L
    LocalControl:O Loopback:LB Media:M Method:MT MgcIdToTry:MG Mode:MO Modify:MF Move:MV Notify:N NotifyCompletion:NC
    ObservedEvents:OE OnOff:OO Oneway:OW OtherReason:OR OutOfService:OS Packages:PG Pending:PN Priority:PR Profile:PF
    Reason:RE ReceiveOnly:RC Remote:R Reply:P ReservedGroup:RG ReservedValue:RV Restart:RS SendOnly:SO SendReceive:SR
    ServiceChange:SC ServiceChangeAddress:AD ServiceStates:SI Services:SV SignalList:SL SignalType:SY Signals:SG
    Statistics:SA Stream:ST Subtract:S TerminationState:TS TimeOut:TO Topology:TP Transaction:T
    TransactionResponseAck:K Version:V""".split())
LONG_FORMS = {form.lower(): token for token, compact in TOKENS.items() for form in (token, compact)}

# The items whose value is a token too.
TOKEN_VALUED = {"Method", "Mode", "ServiceStates", "SignalType"}

HEADER = re.compile(r"\s*(?:MEGACO|!)/(\d+)\s+(\S+)\s", re.IGNORECASE)
SPACE = re.compile(r"(?:\s|;[^\n]*)*")
WORD = re.compile(r'"[^"]*"|\[[^\]]*\](?::\d+)?|[^\s{},=;]+')
TIME_STAMP = re.compile(r"(\d{8}T\d{8}):?", re.IGNORECASE)


@dataclass
class Item:
    """`name = value { children }`, where each part but the name is optional. Tokens are in their long form."""

    name: str
    value: str = None
    children: list = field(default_factory=list)
    time: str = None

    def all(self, name):
        """The items of that name at any depth, in order."""
        found = []
        for child in self.children:
            found += [child] * (child.name.lower() == name.lower()) + child.all(name)
        return found

    def __contains__(self, name):
        return bool(self.all(name))

    def __getitem__(self, name):
        assert name in self, f"no {name} in {self}"
        return self.all(name)[0]

    def values(self, name):
        return [item.value for item in self.all(name)]

    @property
    def names(self):
        return [child.name for child in self.children]

    @property
    def parameters(self):
        """The children as a dictionary, in lower case, which H.248 does not tell from upper."""
        return {child.name.lower(): child.value and child.value.lower() for child in self.children}

    def __repr__(self):
        value = "" if self.value is None else f"={self.value}"
        return self.name + value + ("{" + ", ".join(map(repr, self.children)) + "}" if self.children else "")


class Parser:
    def __init__(self, text, position):
        self.text = text
        self.position = position

    def match(self, pattern):
        self.position = SPACE.match(self.text, self.position).end()
        match = re.compile(pattern).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def word(self):
        match = self.match(WORD)
        assert match, f"a word is missing at {self.position} of {self.text!r}"
        return match[0]

    def item(self):
        time = self.match(TIME_STAMP)
        if time and not time[0].endswith(":") and not self.match(":"):
            return Item("TimeStamp", time[1])
        name = self.word()
        item = Item(LONG_FORMS.get(name.lower(), name.strip('"')), time=time and time[1])
        if self.match("=") and not self.match(r"(?=\{)"):
            item.value = self.word().strip('"')
            if item.name in TOKEN_VALUED:
                item.value = LONG_FORMS[item.value.lower()]
        if self.match(r"\{"):
            if item.name in ("Local", "Remote"):
                item.value = self.match(r"([^}]*)\}")[1].strip().replace("\r\n", "\n")
            else:
                item.children = self.items(r"\}")
        return item

    def items(self, end):
        items = []
        while not self.match(end):
            items.append(self.item())
            self.match(",")
        return items


@dataclass
class Message:
    version: int
    mid: str
    items: list


def parse(text):
    header = HEADER.match(text)
    assert header, f"no H.248 header in {text!r}"
    return Message(int(header[1]), header[2], Parser(text, header.end()).items(r"\Z"))
