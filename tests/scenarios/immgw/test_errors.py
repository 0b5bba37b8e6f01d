"""Command Rejected: bad input gets its H.248.8 code and a text that names the item, and changes nothing."""
from lab.h248_peer import error_in
from lab.mgc import PCMA, media, sdp, services

# Context 1 holds TDM_1/1 and Ephemeral_1; context 2 holds TDM_1/2.


def on(termination, *descriptors, context=1):
    return f"Context = {context} {{ Modify = {termination} {{ {', '.join(descriptors)} }} }}"


def on_circuit(descriptor):
    """With descriptors that are in order around the one at fault, none of which may take effect."""
    harmless = {"Media": media("Loopback"), "Events": "Events = 9 { dd/std }", "Signals": "Signals { cg/bt }"}
    return on("TDM_1/1", *{**harmless, descriptor.split()[0]: descriptor}.values())


def on_stream(**ends):
    return on("Ephemeral_1", media("Loopback", "ReservedValue = OFF", **ends), "Signals { cg/bt }")


def service_change(termination, *parameters):
    return f"Context = - {{ ServiceChange = {termination} {{ {services(*parameters)} }} }}"


REFUSALS = [
    ("Context = $ { Add = ROOT }", 410, "ROOT"),
    ("Context = 1 { Subtract = $ }", 410, "$"),
    ("Context = 99 { Modify = TDM_1/1 }", 411, "99"),
    ("Context = - { Add = TDM_1/3 }", 421, "Add"),
    ("Context = - { Subtract = TDM_1/3 }", 421, "Subtract"),
    ("Context = * { Add = $ }", 421, "Add"),
    ("Context = $ { Modify = TDM_1/1 }", 421, "Modify"),
    ("Context = 1 { Move = TDM_1/3 }", 421, "TDM_1/3"),
    ("Context = - { Topology { TDM_1/3, TDM_1/4, Isolate } }", 421, "null context"),
    ("Context = 1 { Topology { $, TDM_1/1, Isolate } }", 421, "$"),
    ("Context = 1 { Modfy = TDM_1/1 }", 422, "Modfy"),
    ("Context = $ { Add = TDM_7/1 }", 430, "TDM_7/1"),
    ("Context = $ { Add = TDM_1/0 }", 430, "TDM_1/0"),
    ("Context = $ { Add = trunk/5 }", 430, "trunk/5"),
    ("Context = 1 { Subtract = Ephemeral_999 }", 430, "Ephemeral_999"),
    ("Context = 1 { Topology { TDM_1/1, Ephemeral_1, Isolate, TDM_1/1, TDM_7/1, Isolate } }", 430, "TDM_7/1"),
    ("Context = 2 { Subtract = Ephemeral_* }", 431, "Ephemeral_*"),
    ("Context = $ { Add = TDM_7/$ }", 432, "TDM_7/$"),
    ("Context = $ { Add = TDM_1/1 }", 433, "TDM_1/1"),
    ("Context = 1 { Move = TDM_1/1 }", 433, "TDM_1/1"),
    ("Context = 1 { Subtract = TDM_1/2 }", 435, "TDM_1/2"),
    ("Context = - { Modify = TDM_1/2 }", 435, "TDM_1/2"),
    ("Context = 1 { Modify = ROOT }", 435, "ROOT"),
    ("Context = 1 { Topology { TDM_1/1, TDM_1/2, Isolate } }", 435, "TDM_1/2"),
    (on_circuit("Events = 1 { xyz/abc }"), 440, "xyz"),
    (on_circuit("Events = 1 { al/of }"), 440, "al/of"),
    (on_circuit("Events = 1 { chp/mgcon }"), 440, "chp/mgcon"),
    (on("Ephemeral_1", "Signals { ct/ct }"), 440, "ct/ct"),
    ("Context = $ { Add = $ { Media { LocalControl { tdmc/ec = on } } } }", 440, "tdmc/ec"),
    ("Context = 1 { Modify = TDM_1/1 { Media { LocalControl { Mode = Sideways } } } }", 442, "Sideways"),
    ("Context = 1 { Notify = TDM_1/1 { ObservedEvents = 1 { g/cause } } }", 443, "Notify"),
    (on_circuit("DigitMap = plan { xxxx }"), 444, "DigitMap"),
    (on_circuit("EventBuffer { dd/std }"), 444, "EventBuffer"),
    (on_circuit("Media { TerminationState { Buffer = LockStep } }"), 444, "EventBuffer"),
    (on_circuit("Events = 1 { dd/std { Embed { Signals { cg/dt } } } }"), 444, "Embed"),
    (on_circuit("Media { Stream = 2 { LocalControl { Mode = Inactive } } }"), 444, "Stream 2"),
    (on_circuit("Mux = H221 { TDM_1/2 }"), 444, "Mux"),
    ("Context = 1 { AuditValue = TDM_1/1 { Audit { Statistics } } }", 444, "Statistics"),
    (on_circuit(media("Inactive", "tdmc/volume = 3")), 445, "tdmc/volume"),
    (on_circuit(media("Inactive", "tdmc/jit = 40")), 445, "tdmc/jit"),
    (on_circuit("Signals { cg/rt { pitch = 2 } }"), 446, "pitch"),
    (on("ROOT", media(), context="-"), 447, "Stream"),
    ("Context = 1 { AuditCapability = TDM_1/1 { Audit { Packages } } }", 447, "Packages"),
    (on("TDM_1/1", "Signals { }", "Signals { }"), 448, "Signals"),
    (on_circuit(media("Inactive", "tdmc/ec = maybe")), 449, "maybe"),
    (on_circuit(media("Inactive", "tdmc/ec = off", "tdmc/gain = 99")), 449, "99"),
    (on_circuit(media("Inactive", "tdmc/gain = [1:5]")), 449, "tdmc/gain"),
    (on_circuit(media("Inactive", "tdmc/gain = $")), 449, "tdmc/gain"),
    (on_circuit(media(local="v=0\nm=audio - TDM -\na=isup_usi:9890\n")), 449, "9890"),
    (on_circuit("Media { TerminationState { ServiceStates = Test } }"), 449, "Test"),
    (on_circuit("Signals { SignalList = 1 { ct/rsp, cg/bt } }"), 449, "ct/rsp"),
    (on_circuit("Signals { cg/rt { Stream = 2 } }"), 449, "Stream 2"),
    (on_circuit("Events = 1 { dd/std { Stream = 2 } }"), 449, "Stream 2"),
    (on_circuit("Events = 1 { dd/ltd { dur = 0 } }"), 449, "dur"),
    (on_stream(local=sdp([PCMA], ("$", 9))), 449, "port"),
    (on_stream(local=sdp([PCMA], ("127.0.0.9", "$"))), 449, "address"),
    (on_stream(local=sdp(["$ AMR-WB/16000"])), 449, "rtpmap:$"),
    (on_stream(remote=sdp([PCMA])), 449, "Remote"),
    (on_stream(remote=sdp([PCMA], ("::1", 30000))), 449, "::1"),
    (service_change("ROOT", "Failover", 909), 449, "Failover"),
    (service_change("ROOT", "HandOff", 903, "MgcIdToTry = <other.example>"), 449, "other.example"),
    (service_change("TDM_1/3", "HandOff", 903), 449, "HandOff"),
    (service_change("TDM_1/3", "Graceful", 905, "Delay = 30"), 449, "Delay"),
    (on_circuit("Events = 1 { dd/zz }"), 451, "dd/zz"),
    (on_circuit("Signals { cg/zz }"), 452, "cg/zz"),
    (on_circuit("Media { TerminationState { tdmc/ec = on } }"), 455, "tdmc/ec"),
    (on_circuit(media("Inactive", "tdmc/ec = on", "tdmc/ec = off")), 456, "tdmc/ec"),
    (on_circuit("Signals { an/apf }"), 457, "parameter an"),
    (on_circuit("Signals { tonegen/pt }"), 457, "parameter tl"),
    (on_circuit("Signals { dg/d1 { SignalType = TimeOut } }"), 457, "Duration"),
    (on_circuit("Events = 1 { dd/ltd }"), 457, "parameter dur"),
    (on_stream(local="v=0\nm=audio nowhere\n"), 474, "Local"),
    (on_circuit("Signals { cg/rt, cg/bt, cg/ct, cg/dt, cg/wt }"), 510, "Signals"),
    (on_circuit(f"Signals {{ SignalList = 6 {{ {', '.join(['dg/d1'] * 65)} }} }}"), 510, "SignalList 6"),
    (on_circuit(f"Signals {{ dg/pt {{ tl = [{', '.join(['d1'] * 65)}] }} }}"), 510, "dg/pt"),
    (on_circuit("Events = 1 { dd/*, dd/* }"), 510, "Events"),
    (on_circuit("Events = 1 { tonedet/std { tl = [dt, rt, bt, ct, sit, wt, prt, cw] } }"), 510, "tones"),
    (f"Context = 1 {{ Topology {{ {', '.join(['*, *, Isolate'] * 513)} }} }}", 510, "Topology"),
    (on("TDM_1/1", f"Audit {{ {', '.join(['Signals { cg/rt }'] * 65)} }}"), 510, "Audit"),
    (on_circuit("Events = 1 { dd/ce }"), 512, "dd/ce"),
    (on("Ephemeral_1", "Events = 1 { nt/qualert { th = 5 } }"), 512, "nt/qualert"),
    (on_circuit("Signals { bcg/pt { tl = [bdt] } }"), 513, "bcg/pt"),
    ("Context = $ { Add = TDM_1/3 { Signals { cg/rt, an/apf { an = 404 } } } }", 514, "404"),
    ("Context = 2 { Move = Ephemeral_1 { Signals { an/apf { an = 404 } } } }", 514, "404"),
    (on_stream(local=sdp(["18 G729/8000"])), 515, "Local"),
    (f"Context = $ {{ Add = $ {{ {media(local=sdp([PCMA]).replace('audio', 'video'))} }} }}", 515, "video"),
    (on_circuit(media(local="v=0\nm=video - TDM -\n")), 515, "video"),
    ("Context = 1 { Topology { *, TDM_1/1, Oneway } }", 522, "TDM_1/1"),
    ("Context = 1 { AuditValue = Ephemeral_1 { Audit { Media { LocalControl { tdmc/ec } } } } }", 532, "tdmc/ec"),
    (f"Context = - {{ {', '.join(['AuditCapability = * { Audit { Events, Signals } }'] * 500)} }}", 533, "too large"),
    (on("ROOT", "Media { TerminationState { root/maxNumberOfContexts = 1 } }", context="-"), 534, "maxNumber"),
]


def whole_state(mgc):
    everything = "Audit { Media, Events, Signals }"
    reply = mgc.request(f"Context = * {{ AuditValue = * {{ {everything} }} }}",
                        "Context = * { ContextAudit { Topology } }",
                        f"Context = - {{ AuditValue = ROOT {{ {everything} }}, AuditValue = * {{ {everything} }} }}")
    return repr(reply.children), mgc.gateway.status()["ports"]


def test_each_refusal_names_its_item_and_changes_nothing(start):
    mgc = start({"span 1": {"timeslots": "1-4"}})
    mgc.add("TDM_1/1", media("SendOnly", "tdmc/ec = on"), "Events = 1 { g/sc }",
            "Signals { cg/dt { NotifyCompletion = { IntBySigDescr } } }")
    mgc.add_rtp(context=1)
    mgc.add("TDM_1/2")
    before = whole_state(mgc)

    wrong = []
    for action, code, item in REFUSALS:
        error = error_in(mgc.transact(action))
        if not error or error[0] != code or item not in error[1]:
            wrong.append(f"{action} got {error}, not {code} with {item!r}")
        assert whole_state(mgc) == before, f"{action} changed something"
    assert not wrong, "\n".join(wrong)
    mgc.assert_no("Notify")
    assert mgc.gateway.counter("commands_rejected") > len(REFUSALS) / 2


def test_a_malformed_message_touches_no_call(mgc):
    circuit = mgc.add("TDM_1/1")

    mgc.send_raw(b"MEGACO/2 [no address] Transaction = 499 { Context = 1 { Subtract = * } }")
    assert mgc.next_reply().value == "400"
    mgc.send("Transaction = 500 { Contract = 1 { Subtract = * } }")
    assert error_in(mgc.next_reply())[0] in (403, 422)
    mgc.send("Transaction = many { Context = 1 { Subtract = * } }")
    assert error_in(mgc.next_reply())[0] == 403
    circuit.subtract()
