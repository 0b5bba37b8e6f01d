"""h248tool as its user sees it: convert's faults, and mgc's scripts against immgw."""
import subprocess

import pytest

from lab import audio, h248tool, paths
from lab.h248tool import EXAMPLES, start_mgc
from lab.party import converse
from lab.rtp import Phone
from lab.span import Span

MESSAGE = b"!/2 [192.0.2.1]:2944\nT=1{C=-{AV=ROOT{AT{PG}}}}\n"


def test_convert_detects_the_encoding_of_a_file(tmp_path):
    path = tmp_path / "message"
    for encoding, prefix in (("text", b""), ("text", b"\xef\xbb\xbf"), ("binary", b"")):
        path.write_bytes(prefix + h248tool.convert(MESSAGE, encoding))
        assert h248tool.run("convert", "--to", "compact", path).stdout == MESSAGE


@pytest.mark.parametrize("message, to, complaint", [
    (MESSAGE.replace(b"PG", b"PQ"), "text",
     "-:2:20: error 442 at offset 40: expected a descriptor to audit, found 'PQ'"),
    (bytes.fromhex("3005a103800564"), "text", "-: error 400 at offset 4: an element is longer than what holds it"),
    (MESSAGE + bytes(70000), "text", "the message is longer than 65535 octets"),
    (MESSAGE.replace(b"ROOT", b"ip/7"), "binary", "termination ip/7 has no binary form"),
], ids=["text", "binary", "too long", "no binary form"])
def test_convert_names_a_fault(message, to, complaint):
    done = h248tool.run("convert", "--to", to, "-", stdin=message)
    assert (done.returncode, done.stdout) == (1, b"")
    assert complaint in done.stderr.decode()


@pytest.mark.parametrize("arguments", [[], ["convert", "-"], ["convert", "--to", "xml", "-"], ["mgc"],
                                       ["mgc", "--transport", "pigeon", "x"], ["mgc", "--set", "a b=c", "x"]])
def test_wrong_usage(arguments):
    assert h248tool.run(*arguments).returncode == 2


def finish(mgc):
    assert mgc.wait() == 0, mgc.log[-2000:]
    return mgc.log


@pytest.mark.parametrize("transport, encoding", [("udp", "text"), ("sctp-udp", "binary")])
def test_the_call_example_carries_speech(lab, transport, encoding):
    span, phone = Span(lab), Phone(lab)
    mgc = start_mgc(lab, EXAMPLES / "call.mgc", "--transport", transport,
                    "--set", f"phone_address={phone.address[0]}", "--set", f"phone_port={phone.address[1]}")
    lab.start("immgw", {"controller main": {"transport": transport, "encoding": encoding}})

    host, port = mgc.wait_for_log(r"takes RTP at (\S+):(\d+)\n").groups()
    phone.connect((host, int(port)))
    converse(phone, span[1])
    span[1].play(audio.dtmf("#"))
    assert "The key was do" in finish(mgc)


def test_the_tone_and_audit_examples_run_one_after_the_other(lab):
    span = Span(lab)
    mgc = start_mgc(lab, EXAMPLES / "tone.mgc", "--set", "duration=100", "--set", "circuit=TDM_1/5", "--protocol", "1")
    lab.start("immgw")
    span[5].wait_for_tone(425)
    assert "Version = 1" in finish(mgc)

    log = finish(start_mgc(lab, EXAMPLES / "audit.mgc", "--registered", "--quiet", "--protocol", "1"))
    assert log == "It has version 1 of the TDM circuit package\nTDM_1/1 is InService\n"


AUDIT = "send Context = - { AuditValue = ROOT { Audit { Packages } } }\n"


@pytest.mark.parametrize("script, complaint", [
    ("\nsend Context = - {\n\tModify = TDM_9/1\n}", ":2: the gateway replied with error 430: "),
    ("send Context = - {\n\t; a comment {\n\tModify = ROOT { Medium }\n}", ":3: expected a descriptor, found 'Medium'"),
    ("send Context = - {\n\tModify = ${circuit} }", ":2: variable circuit has no value"),
    (AUDIT + "expect PACKAGES{g-%{version}\nexpect Pack", ":3: the last message does not match 'Pack'"),
    (AUDIT + "expect tdmc-1 ... Packages", ":2: the last message does not match"),
], ids=["error reply", "syntax", "variable", "part of a word", "order"])
def test_a_failing_statement_is_named_by_its_line(lab, script, complaint):
    mgc = start_mgc(lab, script + "\nprint carried on")
    lab.start("immgw")
    assert mgc.wait() == 1
    assert f"script.mgc{complaint}" in mgc.log and "carried on" not in mgc.log


@pytest.mark.parametrize("script, options, complaint", [
    ("# fine\nsned Context", [], ":2: expected send, try, expect, await, wait, pause, default or print, found 'sned'"),
    ("send Context = - {\nprint x", [], ":1: the braces of this request do not balance"),
    ("", [], "registered in time"),
    (AUDIT, ["--registered"], ":1: the gateway did not reply in time"),
    ("wait 10ms\nawait Notify", ["--registered"], ":2: no request that matches 'Notify' came in time"),
], ids=["statement", "braces", "registration", "reply", "await"])
def test_faults_with_no_gateway(lab, script, options, complaint):
    mgc = start_mgc(lab, script, "--timeout", "100ms", *options)
    assert mgc.wait() == 1
    assert complaint in mgc.log


def test_an_sdp_value_that_begins_like_its_line_survives_binary(tmp_path):
    def converted(message, encoding):
        (tmp_path / "message").write_bytes(message)
        return subprocess.run([paths.program("h248tool"), "convert", "--to", encoding, tmp_path / "message"],
                              capture_output=True, check=True).stdout

    binary = converted(b"!/2 [192.0.2.1] T=1{C=1{MF=TDM_1/1{M{L{v=0\na=a=x\n}}}}}", "binary")
    assert b"a=a=x" in converted(binary, "text")
