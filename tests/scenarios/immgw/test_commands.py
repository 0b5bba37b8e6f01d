"""Contexts, wildcards and the course of a transaction (H.248.1 §6, §7.2, §8)."""
from lab.h248_peer import error_in
from lab.mgc import PCMA, media, sdp


def test_reserve_and_release_tdm_circuit_reply_with_nothing_but_the_ids(mgc):
    circuit = mgc.add("TDM_1/5", media("Inactive", "tdmc/ec = on", local="v=0\nm=audio - TDM -\na=isup_usi:9090\n"),
                      "Events = 1 { g/cause }")
    assert (circuit.name, circuit.reply["Add"].children) == ("TDM_1/5", [])
    assert mgc.gateway.ctl("contexts")[0].items() >= {
        "context": int(circuit.context), "termination": "TDM_1/5", "mode": "inactive", "codec": "PCMA"}.items()
    assert circuit.modify(media("SendReceive"))["Modify"].children == []
    assert circuit.audit("Media")["tdmc/ec"].value.lower() == "on"

    assert mgc.request(circuit.action("Subtract", "Audit { Statistics }"))["Subtract"].children == []
    assert mgc.refusal(circuit.action("Subtract"))[0] == 411
    at_rest = mgc.idle("TDM_1/5").audit("Media, Events")
    assert at_rest["LocalControl"].parameters.items() >= {"mode": "inactive", "tdmc/ec": "off"}.items()
    assert at_rest["Events"].children == []


def test_one_transaction_builds_several_contexts(mgc):
    reply = mgc.request(f"Context = $ {{ Add = TDM_1/1, Add = $ {{ {media(local=sdp([PCMA]))} }} }}",
                        "Context = $ { Add = TDM_1/$, Add = Ephemeral_$ }")

    assert [action.values("Add") for action in reply.children] == [
        ["TDM_1/1", "Ephemeral_1"], ["TDM_1/2", "Ephemeral_2"]]
    assert len(set(reply.values("Context"))) == 2
    assert mgc.gateway.status().items() >= {"contexts": 2, "ports": 2}.items()


def test_the_same_add_twice_is_executed_once(mgc):
    for _ in range(2):
        mgc.send("Transaction = 900 { Context = $ { Add = $ } }")

    assert repr(mgc.next_reply()) == repr(mgc.next_reply())
    assert mgc.gateway.status()["contexts"] == 1


def test_a_transaction_stops_at_the_first_failure_unless_it_is_optional(mgc):
    reply = mgc.transact("Context = $ { O-Add = TDM_9/1, Add = TDM_1/1, Add = TDM_9/2, Add = TDM_1/2 }",
                         "Context = $ { Add = TDM_1/3 }")
    assert [(add.value, "Error" in add) for add in reply.all("Add")] == [
        ("TDM_9/1", True), ("TDM_1/1", False), ("TDM_9/2", True)]
    assert [row["termination"] for row in mgc.gateway.ctl("contexts")] == ["TDM_1/1"]

    reply = mgc.transact("Context = 77 { O-Subtract = * }", f"Context = {reply['Context'].value} {{ Subtract = * }}")
    assert (error_in(reply)[0], reply.values("Subtract")) == (411, ["TDM_1/1"])


def test_move_keeps_the_state_and_removes_an_emptied_context(mgc):
    staying = mgc.add("TDM_1/1")
    moving = mgc.add_rtp("$", [PCMA], "Events = 3 { g/cause }", mode="SendOnly")
    left, before = moving.context, repr(moving.audit("Media, Events"))

    moving.move(staying.context)
    assert repr(moving.audit("Media, Events")) == before
    assert mgc.refusal(f"Context = {left} {{ AuditValue = * {{ Audit {{ }} }} }}")[0] == 411
    moving.move("$", media("Inactive"))
    assert moving.context not in (left, staying.context)
    assert moving.audit("Media")["Mode"].value == "Inactive"


def test_wildcards_repeat_a_command_for_each_match(mgc):
    first, second = mgc.add("TDM_1/1"), mgc.add("TDM_1/2")
    ims = mgc.add_rtp(first.context)

    reply = mgc.transact(f"Context = {first.context} {{ Modify = * {{ {media('SendOnly', 'tdmc/ec = on')} }} }}")
    assert [(modify.value, "Error" in modify) for modify in reply.all("Modify")] == [
        ("TDM_1/1", False), (ims.name, True)]

    reply = mgc.request("Context = * { Subtract = TDM_1/* }")
    assert [(action.value, action.values("Subtract")) for action in reply.children] == [
        (first.context, ["TDM_1/1"]), (second.context, ["TDM_1/2"])]
    assert [row["termination"] for row in mgc.gateway.ctl("contexts")] == [ims.name]


def test_a_wildcard_reply_stands_for_all(mgc):
    reply = mgc.request("Context = $ { W-Add = TDM_1/* }")
    assert reply.values("Add") == ["TDM_1/*"]
    assert len(mgc.gateway.ctl("contexts")) == 31
    mgc.add_rtp()

    reply = mgc.request("Context = * { W-Subtract = * }")
    assert (reply.values("Context"), reply.values("Subtract")) == (["*"], ["*"])
    assert mgc.gateway.status()["contexts"] == 0


def test_limits_on_contexts_terminations_and_ports(start):
    mgc = start({"controller main": {"max_contexts": 2}, "rtp": {"ports": "20000-20003"}})
    full = mgc.add("TDM_1/*").context
    mgc.add_rtp(full)
    other = mgc.add_rtp()

    assert mgc.refusal(f"Context = {full} {{ Add = $ }}")[0] == 434
    assert mgc.refusal(f"Context = {full} {{ Move = {other.name} }}")[0] == 434
    assert mgc.refusal("Context = $ { Move = TDM_1/1 }")[0] == 412
    assert mgc.refusal(f"Context = {other.context} {{ Add = $ }}")[0] == 510
    assert len(mgc.gateway.ctl("contexts")) == 33
