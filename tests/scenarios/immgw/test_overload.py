"""A gateway with no time to spare refuses new terminations, and keeps some for emergency calls."""
from lab.h248_peer import command, error_in
from lab.mgc import AMR, AMR_WB, media, sdp
from lab.party import converse
from lab.process import wait_until
from lab.rtp import Phone

LIMIT = 25


def add(mgc, formats, *attributes, context="$", mode="Inactive", remote=None):
    """The reply to an Add of an RTP termination."""
    stream = media(mode, local=sdp(formats), remote=remote and sdp(formats, remote))
    return mgc.transact(f"Context = {context} {{ {', '.join([*attributes, command('Add', '$', stream)])} }}")


def fill(mgc, formats, *attributes, **options):
    """Adds calls until one is refused. Returns the contexts of the others."""
    contexts = []
    while not error_in(reply := add(mgc, formats, *attributes, **options)):
        contexts.append(reply["Context"].value)
        assert len(contexts) < 450, "none is refused"
    code, text = error_in(reply)
    assert code == 510 and "overloaded" in text
    return contexts


def worker(mgc):
    return mgc.gateway.ctl("workers")[0]


def test_a_burst_is_refused_by_estimate_while_calls_go_on_and_emergency_calls_get_in(lab, start, span):
    mgc = start({"media": {"workers": 1, "admission_load": LIMIT}})
    phone = Phone(lab, [AMR])
    talking = mgc.connect(phone, mgc.add("TDM_1/1", media()).context, [AMR])
    converse(phone, span[1])

    # None of these is through-connected, so it is not their measured load that stops them.
    ringing = fill(mgc, [AMR_WB])
    assert len(ringing) >= 3 and worker(mgc)["load_percent"] < LIMIT
    assert mgc.gateway.counter("terminations_refused_overload") == 1
    mgc.gateway.wait_for_status(contexts=1 + len(ringing), ports=1 + len(ringing))

    emergencies = fill(mgc, [AMR_WB], "Emergency")
    assert len(emergencies) >= 3
    assert error_in(add(mgc, [AMR]))[0] == 510

    # What was admitted is carried through: the second half of a call, and changes to one.
    mgc.add("TDM_1/2", media("Inactive"), context=ringing[0])
    talking.modify(media())
    converse(phone, span[1])

    for context in ringing + emergencies:
        mgc.request(f"Context = {context} {{ W-Subtract = * }}")
    assert not error_in(add(mgc, [AMR_WB]))


def test_estimates_give_way_to_what_is_measured(lab, start):
    mgc = start({"media": {"workers": 1, "admission_load": LIMIT}})
    sink = Phone(lab, [AMR_WB])

    # A call on which nothing is said costs a fraction of the estimate.
    fill(mgc, [AMR_WB], mode="SendReceive", remote=sink.address)
    wait_until(lambda: worker(mgc)["planned_percent"] < LIMIT - 5, "the plan to follow the measurement")
    assert not error_in(add(mgc, [AMR_WB]))


def test_load_that_no_estimate_foresaw_is_measured(lab, start):
    mgc = start({"media": {"workers": 1, "admission_load": LIMIT}, "rtp": {"dtx": "off"}})
    sink = Phone(lab, [AMR_WB])

    # Frames that could pass undecoded are charged little. A tone then brings in an encoder for each termination.
    for _ in range(40):
        mgc.add_rtp(mgc.add_rtp("$", [AMR_WB], remote=sink.address).context, [AMR_WB], remote=sink.address)
    mgc.request("Context = * { W-Modify = * { Signals { bcg/bdt } } }")
    wait_until(lambda: worker(mgc)["planned_percent"] > LIMIT, "the load to be measured")
    assert error_in(add(mgc, [AMR]))[0] == 510
