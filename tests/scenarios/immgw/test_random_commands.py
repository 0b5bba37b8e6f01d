"""Seeded random commands, legal or not: the gateway answers each, keeps its books, and ends with nothing held."""
import os
import random

from lab import audio
from lab.bat import Ipbcp
from lab.h248_peer import command
from lab.mgc import AMR, BEARER_EVENTS, CS_ALAW, EVENTS, PCMA, cs_codec, framed, media, sdp, services, tunnel

TRANSACTIONS = int(os.environ.get("IMSGW_RANDOM_TRANSACTIONS", 1000))
ANY_END = "NotifyCompletion = { TimeOut, IntByEvent, IntBySigDescr, OtherReason }"


def descriptor_choices(far_end):
    return [
        [media(), media("Loopback"), media("SendOnly", "tdmc/ec = on"), framed(), framed(direction="Out"),
         framed(codec=CS_ALAW, up_mode="Trans"), media(None, local=cs_codec(CS_ALAW)), media(None, local="", remote=""),
         media(local=sdp([AMR, EVENTS]) + sdp([PCMA]), remote=sdp([PCMA], far_end)),
         "Media { TerminationState { ServiceStates = OutOfService } }"],
        ["Events", BEARER_EVENTS, "Events = 2 { g/*, dd/* }", "Events = 3 { g/sc, ct/cmp }"],
        ["Signals { }", "Signals { ct/ct { Duration = 1 } }", "Signals { ct/rsp { SignalType = Brief, Duration = 1 } }",
         f"Signals {{ cg/dt {{ {ANY_END} }}, SignalList = 1 {{ an/apf {{ an = 1, {ANY_END} }}, dg/d1 }} }}",
         "Signals { cg/dt { KeepActive } }", "Signals { gb/EstBNC }", "Signals { gb/RelBNC }",
         tunnel(Ipbcp("Request", far_end)), tunnel(Ipbcp("Accepted", far_end))],
        ["Audit { }", "Audit { Media, Events, Signals, Packages }"],
    ]


def random_action(chance, members, choices):
    context, member = chance.choice(members or [("$", "$")])
    others = ["$", "$", "*", "TDM_1/*", "TDM_1/$", "Ephemeral_*", "ROOT", f"TDM_1/{chance.randint(1, 4)}"]

    def termination():
        return chance.choice([member, chance.choice(members or [("$", "$")])[1], chance.choice(others)])

    def any_command():
        verb = chance.choice(["Add", "Add", "Modify", "Modify", "Move", "Subtract", "AuditValue", "AuditCapability",
                              "ServiceChange"])
        name = chance.choice(others) if verb == "Add" else termination()
        descriptors = [chance.choice(group) for group in choices if chance.random() < 0.4]
        if verb == "ServiceChange":
            descriptors = [services("Restart" if name == "ROOT" else chance.choice(["Restart", "Graceful"]), 900)]
        elif verb not in ("Add", "Modify", "Move"):
            descriptors = [chance.choice(["Audit { }", "Audit { Media, Events, Signals }"])]
        return command(chance.choice(["O-", "O-", "", "W-"]) + verb, name, *descriptors)

    items = [any_command() for _ in range(chance.randint(1, 3))]
    if chance.random() < 0.15:
        items.insert(0, f"Topology {{ {termination()}, {termination()}, {chance.choice(['Isolate', 'Oneway'])} }}")
    return f"Context = {chance.choice([context, context, context, '$', '*', '-'])} {{ {', '.join(items)} }}"


def test_random_commands_leave_the_gateway_whole(lab, start, announcement):
    mgc = start({"immgw": {"log_level": "error"}, "span 1": {"timeslots": "1-4"},
                 "announcement 1": announcement(audio.tone(600, 0.02))})
    chance, choices, members = random.Random(1), descriptor_choices((lab.host("ims"), 30000)), []

    for _ in range(TRANSACTIONS):
        action = random_action(chance, members, choices)
        assert "500" not in mgc.transact(action).values("Error"), action
        members = [(row["context"], row["termination"]) for row in mgc.gateway.ctl("contexts")]

    assert mgc.gateway.counter("contexts_created") > TRANSACTIONS / 50
    assert mgc.gateway.status()["ports"] == sum(name.startswith("Ephemeral") for _, name in members)
