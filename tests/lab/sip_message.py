"""SIP messages for tests, written and read with no help from the C code."""
import re

from .sdp import Sdp

BOUNDARY = "part-boundary"
PHRASES = {100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK"}


def uri_of(address):
    """The URI in a From, To, Contact or Route."""
    return match[1] if (match := re.search("<(.*?)>", address)) else address.split(";")[0]


def parameter(value, name):
    return match[1] if (match := re.search(rf";\s*{name}=([^;,>]*)", value or "")) else None


def body_of(sdp=None, isup=None):
    """Returns the headers and the body that carry SDP, ISUP bytes (RFC 3204), both or neither."""
    parts = []
    if sdp is not None:
        parts.append(({"Content-Type": "application/sdp"}, str(sdp).encode()))
    if isup is not None:
        parts.append(({"Content-Type": "application/ISUP; version=itu-t92+",
                       "Content-Disposition": "signal; handling=required"}, isup))
    return multipart(*parts) if len(parts) > 1 else (parts or [({}, b"")])[0]


def multipart(*parts):
    """Each part is (headers, bytes), and so is the result."""
    body = b"".join(f"--{BOUNDARY}\r\n".encode() + encode_headers(headers.items()) + content + b"\r\n"
                    for headers, content in parts)
    return {"Content-Type": f"multipart/mixed;boundary={BOUNDARY}"}, body + f"--{BOUNDARY}--\r\n".encode()


def encode_headers(headers):
    return "".join(f"{name}: {value}\r\n" for name, value in headers).encode() + b"\r\n"


def decode_headers(lines):
    return [(name.strip(), value.strip()) for name, _, value in (line.partition(":") for line in lines)]


class Message:
    """
    message["To"] is the first header of that name, or None; message.all("Via") gives each.
    `method` is that of CSeq. `status` is None in a request, and `uri` in a response.
    """

    def __init__(self, first_line, headers, body=b""):
        self.first_line, self.headers, self.body = first_line, headers, body
        words = first_line.split()
        self.status, self.uri = (int(words[1]), None) if words[0] == "SIP/2.0" else (None, words[1])
        self.repeats = 0   # how often it came again
        self.link = None   # by which it came
        self.reply = None  # the last that we sent to it

    @classmethod
    def build(cls, first_line, *header_sets, sdp=None, isup=None, body=None):
        """Later sets replace the headers of earlier ones. A value may be a list, or None to leave the header out."""
        described, content = body or body_of(sdp, isup)
        merged = {**described, "Content-Length": len(content)}
        for headers in header_sets:
            merged.update(headers or {})
        last = sorted(merged, key=lambda name: name.startswith("Content-"))
        return cls(first_line, [(name, str(value)) for name in last if merged[name] is not None for value in
                                (merged[name] if isinstance(merged[name], list) else [merged[name]])], content)

    @classmethod
    def decode(cls, octets):
        head, _, body = octets.partition(b"\r\n\r\n")
        first_line, *lines = head.decode(errors="replace").split("\r\n")
        return cls(first_line, decode_headers(lines), body)

    def encode(self):
        return f"{self.first_line}\r\n".encode() + encode_headers(self.headers) + self.body

    def response(self, status, tag, *header_sets, **content):
        copied = {name: self.all(name) for name in ("Via", "From", "To", "Call-ID", "CSeq")}
        if not self.to_tag and status > 100:
            copied["To"] = f"{self['To']};tag={tag}"
        return Message.build(f"SIP/2.0 {status} {PHRASES.get(status, 'Status')}", copied, *header_sets, **content)

    def __repr__(self):
        return f"<{self.first_line} ({self['CSeq']})>"

    def all(self, name):
        return [value for key, value in self.headers if key.lower() == name.lower()]

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def items(self, name):
        """The items of headers that are comma lists, such as Require or Record-Route."""
        return [item.strip() for value in self.all(name) for item in value.split(",")]

    @property
    def method(self):
        return (self["CSeq"] or "0 ?").split()[1]

    @property
    def number(self):
        return int(self["CSeq"].split()[0])

    @property
    def branch(self):
        return parameter(self["Via"], "branch")

    @property
    def to_tag(self):
        return parameter((self["To"] or "").rpartition(">")[2], "tag")

    @property
    def cause(self):
        """The Q.850 cause of the Reason header, or None."""
        return next((int(parameter(item, "cause")) for item in self.items("Reason") if item.startswith("Q.850")), None)

    def part(self, kind):
        """The content of the body, or of the part of it, that has this type; or None."""
        parts = [self]
        if boundary := parameter(self["Content-Type"], "boundary"):
            pieces = (b"\r\n" + self.body).split(b"\r\n--" + boundary.strip('"').encode())[1:-1]
            parts = [Message.decode(b"a part" + piece) for piece in pieces]
        return next((part.body for part in parts if (part["Content-Type"] or "").lower().split(";")[0] == kind), None)

    @property
    def sdp(self):
        return Sdp.parse(text.decode()) if (text := self.part("application/sdp")) else None

    @property
    def isup(self):
        return self.part("application/isup")
