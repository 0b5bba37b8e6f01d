"""The calls: SIPp signals for the IMS side, an RTP phone speaks for it, and cssim is the other party."""
import time
from dataclasses import dataclass, field
from pathlib import Path

from lab import audio
from lab.cssim import wait_for_call
from lab.process import wait_until
from lab.rtp import Phone
from lab.sipp import Sipp

from .bench import Bench
from .report import Check, meter

LISTENING_NUMBER = "102"
MOBILE_NUMBER = "7700900102"
PHONE_NUMBER = "2079460123"
EXCHANGE_NUMBER = "2079460456"
NORMAL_CLEARING = 16

# For the last sound to get through the jitter buffers.
SETTLE_SECONDS = 0.3

# SIPp hangs up by the clock: after the speech and the digits, with time to spare.
CALL_MS = 6500


@dataclass
class Part:
    """What one side says, and then dials."""
    speech: Path
    digits: str


@dataclass
class Call:
    name: str
    phone: Part
    exchange: Part
    title: str = ""
    transcoders: int = 0
    started: float = field(default_factory=time.time)
    checks: list[Check] = field(default_factory=list)


def talk(bench: Bench, call: Call, phone: Phone, identifier: int) -> None:
    """Both sides speak at once, and then each dials."""
    cssim = bench.programs["cssim"]
    wait_for_call(cssim, identifier, answered=True)
    phone.play(audio.read_wav(call.phone.speech)[0])
    cssim.ctl("play", identifier, call.exchange.speech)
    phone.wait_until_played()
    wait_for_call(cssim, identifier, playing=False)
    call.transcoders = bench.programs["immgw"].status()["transcoders"]
    phone.press(call.phone.digits)
    cssim.ctl("dial", identifier, call.exchange.digits)
    wait_until(lambda: not phone.presses, "the phone to dial")
    wait_for_call(cssim, identifier, playing=False)
    time.sleep(SETTLE_SECONDS)


def check_speech(direction: str, said: Path, heard: Path) -> Check:
    score = audio.match(audio.read_wav(said)[0], audio.read_wav(heard)[0])
    return Check(score >= audio.MATCH, f"speech, {direction}",
                 f"{meter(score)} {score:.2f} match (needs {audio.MATCH:.2f}; other speech gives about 0.4)")


def check_digits(direction: str, sent: str, arrived: str, how: str) -> Check:
    return Check(sent == arrived, f"digits, {direction}", f"sent {sent}, got {arrived or 'none'} {how}")


def judge(bench: Bench, call: Call, phone: Phone, identifier: int, ended_by: str) -> None:
    shown = wait_for_call(bench.programs["cssim"], identifier, state="ended")
    at_exchange = Path(shown["recording"]).replace(f"{call.name}-exchange-heard.wav")
    at_phone = Path(f"{call.name}-phone-heard.wav")
    audio.write_wav(at_phone, phone.heard())
    phone.sending = False
    bench.wait_until_idle()
    call.checks = [
        check_speech("phone → exchange", call.phone.speech, at_exchange),
        check_speech("exchange → phone", call.exchange.speech, at_phone),
        check_digits("phone → exchange", call.phone.digits, shown["digits"],
                     "in BICC messages" if shown["codec"] else "as tones on the timeslot"),
        check_digits("exchange → phone", call.exchange.digits, "".join(event.key for event in phone.events()),
                     "as RFC 2833 events"),
        Check((shown["ended_by"], shown["cause"]) == (ended_by, NORMAL_CLEARING), "release",
              f"cause {shown['cause']}; no call, context, port or busy circuit is left"),
    ]
    if shown["codec"]:
        call.checks.insert(2, Check(not call.transcoders, "transcoders in use",
                                    f"{call.transcoders}: both sides have {shown['codec']}"))


def connect(phone: Phone, sipp: Sipp) -> None:
    """The phone takes up the formats that SIPp has agreed to, under the gateway's payload types."""
    description = sipp.gateway_sdp()
    speech = next(each for each in description.formats if "AMR/8000" in each and "octet-align=1" in each)
    phone.use([speech, description.format("telephone-event/8000")])
    phone.connect(description.address)


def call_number(bench: Bench, call: Call, number: str) -> Call:
    phone = Phone(bench)
    sipp = Sipp(bench.spawn, "call", bench.phone, bench.sip, number=number, media=phone.address, hold_ms=CALL_MS)
    connect(phone, sipp)
    identifier = wait_until(lambda: bench.programs["cssim"].ctl("calls"), "the call to reach the exchange")[0]["call"]
    talk(bench, call, phone, identifier)
    sipp.finish()
    judge(bench, call, phone, identifier, ended_by="far end")
    return call


def call_from_ims(bench: Bench) -> Call:
    return call_number(bench, Call(
        "call-1", Part(audio.SOUNDS / "conf-onlyperson.wav", "147#"), Part(audio.SOUNDS / "agent-pass.wav", "2580"),
        f"Call 1: the phone calls the exchange's number {LISTENING_NUMBER} over ISUP, and hangs up"), LISTENING_NUMBER)


def call_over_bicc(bench: Bench) -> Call:
    return call_number(bench, Call(
        "call-3", Part(audio.SOUNDS / "vm-nobodyavail.wav", "951#"), Part(audio.SOUNDS / "privacy-prompt.wav", "7530"),
        f"Call 3: the phone calls the mobile number {MOBILE_NUMBER} over BICC, with AMR from end to end"),
        MOBILE_NUMBER)


def call_from_exchange(bench: Bench) -> Call:
    call = Call("call-2", Part(audio.SOUNDS / "pls-hold-while-try.wav", "369*"),
                Part(audio.SOUNDS / "vm-nobodyavail.wav", "0852"),
                f"Call 2: the exchange calls the phone at {PHONE_NUMBER} over ISUP, and hangs up")
    cssim = bench.programs["cssim"]
    phone = Phone(bench)
    sipp = Sipp(bench.spawn, "answer", bench.phone, media=phone.address)
    identifier = cssim.ctl("call", PHONE_NUMBER, f"from={EXCHANGE_NUMBER}")["call"]
    connect(phone, sipp)
    talk(bench, call, phone, identifier)
    cssim.ctl("hangup", identifier)
    sipp.finish()
    judge(bench, call, phone, identifier, ended_by="exchange")
    return call
