"""Audit Value and Audit Capability (H.248.1 §7.2.5, §7.2.6, §7.2.9; TS 29.232 §14.1.10)."""
import pytest

from lab.mgc import AMR, media

BEARER_PACKAGES = {"g-2", "tonegen-1", "tonedet-1", "dg-1", "dd-1", "cg-1", "an-1", "ctyp-1", "bcg-1", "xcg-1",
                   "srvtn-1", "xsrvtn-1", "int-1", "biztn-1", "threegxcg-1"}
FRAMING_PACKAGES = {"bnct-1", "gb-1", "bt-1", "threegup-1", "threegmlc-1"}


def audit(mgc, context, termination, items="", verb="AuditValue"):
    return mgc.request(f"Context = {context} {{ {verb} = {termination} {{ Audit {{ {items} }} }} }}")


def found(reply):
    return [(action.value, action.values("AuditValue")) for action in reply.children]


@pytest.mark.both_profiles
def test_each_combination_of_context_and_termination(start, profile):
    mgc = start({"span 1": {"timeslots": "1-4"}})
    one, two = mgc.add("TDM_1/1").context, mgc.add("TDM_1/2").context
    ims = mgc.add_rtp(one).name

    assert found(audit(mgc, one, "*")) == [(one, ["TDM_1/1", ims])]
    assert found(audit(mgc, one, ims)) == [(one, [ims])]
    assert found(audit(mgc, "-", "ROOT")) == [("-", ["ROOT"])]
    assert found(audit(mgc, "-", "TDM_1/*")) == [("-", ["TDM_1/3", "TDM_1/4"])]
    assert found(audit(mgc, "-", "TDM_1/3")) == [("-", ["TDM_1/3"])]
    assert found(audit(mgc, "*", "TDM_*/*")) == [(one, ["TDM_1/1"]), (two, ["TDM_1/2"])]
    if profile == "mn":
        assert found(audit(mgc, "*", "ROOT")) == [(one, ["ROOT"]), (two, ["ROOT"])]
    assert found(audit(mgc, "*", "TDM_1/2")) == [(two, ["TDM_1/2"])]


def test_packages_and_the_union_in_a_wildcard_reply(mgc):
    circuit = mgc.add("TDM_1/1")
    ims = mgc.add_rtp(circuit.context)

    union = BEARER_PACKAGES | {"tdmc-1", "ct-1", "bcp-1", "nt-1"}
    assert set(circuit.audit("Packages")["Packages"].names) == union
    assert set(ims.audit("Packages")["Packages"].names) == BEARER_PACKAGES | {"nt-1"}
    reply = audit(mgc, "*", "*", "Packages", "W-AuditValue")
    assert (found(reply), set(reply["Packages"].names)) == ([("*", ["*"])], union)
    assert set(mgc.root.audit("Packages")["Packages"].names) == union | FRAMING_PACKAGES | {"root-1", "chp-1"}


def test_a_span_has_one_service_state_until_its_circuits_differ(start):
    mgc = start({"span 1": {"timeslots": "1-3"}})
    state = "Media { TerminationState { ServiceStates } }"

    reply = audit(mgc, "-", "TDM_1/*", state, "W-AuditValue")
    assert repr(reply["AuditValue"]) == "AuditValue=TDM_1/*{Media{TerminationState{ServiceStates=InService}}}"
    mgc.gateway.ctl("block", "TDM_1/2")
    reply = audit(mgc, "-", "TDM_1/*", state, "W-AuditValue")
    assert reply.values("ServiceStates") == ["InService", "OutOfService", "InService"]


def test_values_are_returned_as_they_were_set(mgc):
    circuit = mgc.add("TDM_1/1", media("SendOnly", "tdmc/ec = on", "tdmc/gain = -6"),
                      "Events = 12 { g/sc, dd/ltd { tl = [ds], dur = 900, KeepActive } }",
                      "Signals { cg/rt { Duration = 6000 }, "
                      "SignalList = 3 { cg/dt, dg/pt { tl = [d1, d2], ind = 80 } } }")

    values = circuit.audit("Media, Events, Signals, ObservedEvents")
    assert values["LocalControl"].parameters.items() >= {"mode": "sendonly", "tdmc/ec": "on", "tdmc/gain": "-6"}.items()
    assert (values["Events"].value, values["Events"].names) == ("12", ["g/sc", "dd/ltd"])
    assert values["dd/ltd"].parameters.items() >= {"dur": "900", "keepactive": None}.items()
    assert values["cg/rt"].parameters.items() >= {"signaltype": "timeout", "duration": "6000"}.items()
    assert (values["SignalList"].value, values["SignalList"].names) == ("3", ["cg/dt", "dg/pt"])
    assert values["dg/pt"]["tl"].value.replace(" ", "") == "[d1,d2]"
    assert values["ObservedEvents"].children == []

    assert circuit.audit("Media { LocalControl { tdmc/gain } }")["LocalControl"].parameters == {"tdmc/gain": "-6"}
    assert circuit.audit("Events = 12 { g/sc }")["Events"].names == ["g/sc"]
    assert circuit.audit("Signals { cg/rt }")["Signals"].names == ["cg/rt"]
    assert circuit.audit("Signals { SignalList = 3 { dg/pt } }")["Signals"].names == ["SignalList"]
    assert circuit.audit("Signals { SignalList = 4 { dg/pt } }")["Signals"].names == []
    assert mgc.root.audit("Packages { tdmc-1 }")["Packages"].names == ["tdmc-1"]
    assert circuit.modify("Signals { }", "Audit { Signals }")["Modify"].names == ["Signals"]
    assert mgc.request(circuit.action("Subtract", "Audit { Events }"))["Events"].value == "12"


@pytest.mark.both_profiles
def test_root_properties_are_provisioned_and_can_be_set(start):
    mgc = start({"controller main": {"max_contexts": 500, "pending_wait": "3s"}})
    assert mgc.root.audit("Media")["TerminationState"].parameters.items() >= {
        "root/maxnumberofcontexts": "500", "root/maxterminationspercontext": "32",
        "root/mgcprovisionalresponsetimervalue": "3000"}.items()

    mgc.root.modify("Media { TerminationState { root/MGCOriginatedPendingLimit = 1 } }")
    assert mgc.root.audit("Media")["root/MGCOriginatedPendingLimit"].value == "1"
    mgc.answering = False
    mgc.gateway.ctl("block", "TDM_1/1")
    request = mgc.expect_service_change("TDM_1/1")
    mgc.answering = True
    for _ in range(2):
        mgc.send(f"Pending = {request.value} {{ }}")
    mgc.gateway.wait_for_log("ServiceChange got error 506")


def test_every_capability_that_is_listed_is_accepted(mgc):
    circuit = mgc.add("TDM_1/1")
    ims = mgc.add_rtp(circuit.context, [AMR])
    needed = {"tonegen/pt": "{ tl = [bt] }", "dg/pt": "{ tl = [d1] }", "cg/pt": "{ tl = [bt] }",
              "tonedet/ltd": "{ dur = 500 }", "dd/ltd": "{ dur = 500 }"}

    for termination, own_event in [(circuit, "ct/cmp"), (ims, "nt/netfail")]:
        capabilities = mgc.request(termination.action("AuditCapability", "Audit { Media, Events, Signals }"))
        assert {own_event, "dd/do", "ctyp/dtone"} <= set(capabilities["Events"].names)
        assert {"cg/cr", "dg/ds", "an/apf"} <= set(capabilities["Signals"].names)
        for descriptor, heading in [("Events", "Events = 1"), ("Signals", "Signals")]:
            for name in set(capabilities[descriptor].names) - {"an/apf", "an/apv"}:
                termination.modify(f"{heading} {{ {name} {needed.get(name, '')} }}")

    reply = ims.modify(media("Inactive", "ReservedValue = ON", local=capabilities["Local"].value + "\n"))
    assert all(codec in reply["Local"].value for codec in ["AMR/", "AMR-WB/", "G722", "CLEARMODE", "telephone-event"])
    gain = mgc.request(circuit.action("AuditCapability", "Audit { Media { LocalControl { tdmc/gain } } }"))
    assert gain["tdmc/gain"].value.replace(" ", "") == "[-24:24]"


def test_context_attributes(mgc):
    reply = mgc.request("Context = $ { Priority = 9, Emergency, Topology { TDM_1/2, TDM_1/1, Oneway }, "
                        "Add = TDM_1/1, Add = TDM_1/2 }")
    wanted = ["Emergency", "Priority=9", "Topology{TDM_1/2, TDM_1/1, Oneway}"]

    for context in (reply["Context"].value, "*"):
        attributes = mgc.request(f"Context = {context} {{ ContextAudit {{ Topology, Emergency, Priority }} }}")
        assert sorted(map(repr, attributes["Context"].children)) == wanted
