"""The media figures. docs/performance.md gives the method."""
import functools

from ..harness import Part
from .bearers import FRAME_MS
from .floors import MinimalRelay
from .immgw import Immgw
from .peers import OsmoMgw, Rtpengine
from .session import session_of

FRAME_US = FRAME_MS * 1000
SEARCH_SECONDS = 30
ADMISSION_SECONDS = 5  # near its limit, immgw admits calls slowly
FEW_CALLS, MANY_CALLS = 100, 1000
IDLE_SPANS = 63

# Where searches begin: loads that a slow core carries.
FIRST_LOADS = {"amr": (150, 60), "amr-wb": (60, 30)}


def report_calls(bench, key, label, search):
    bench.report(key, label, search.calls, "calls", note=search.note)


def report_ratio(bench, key, label, ours, theirs, **goal):
    if not (ours.calls and theirs.calls):
        bench.report(key, label, None, note="no load was carried", **goal)
        return
    doubts = [f"may be too {way}: {search.doubt}" for way, search in (("low", ours), ("high", theirs)) if search.doubt]
    bench.report(key, label, ours.calls / theirs.calls, "times", note="; ".join(doubts), **goal)


def report_share(bench, key, floor_name, search, floor_us):
    """A floor's calls are worked out from its CPU time: it is a bound, not a rival."""
    label = f"Share of the floor, {floor_name}"
    if not search.calls:
        bench.report(key, label, None, note="no load was carried")
        return
    floor_calls = FRAME_US / floor_us
    bench.report(key, label, 100 * search.calls / floor_calls, "%",
                 note=f"{floor_us:.1f} us a call, or {floor_calls:,.0f} calls")


def report_from(bench, key, label, trials, work_out, unit, note=lambda *trials: "", **goal):
    """A figure from trials, which must all count."""
    if failed := next((trial for trial in trials if not trial.counts), None):
        bench.report(key, label, None, note=f"{failed.calls:,} calls were not carried: {failed.faults[0]}", **goal)
    else:
        bench.report(key, label, work_out(*trials), unit, note=note(*trials), **goal)


def report_relay_share(bench, key, search, packets_per_call):
    """The minimal relay is given as many packets as immgw carried."""
    share = packets_per_call / 2
    floor = session_of(bench).carry(MinimalRelay(), "relay", round((search.calls or MANY_CALLS) * share))
    if floor.counts:
        report_share(bench, key, "a minimal relay", search, floor.us_per_call * share)
    else:
        bench.report(key, "Share of the floor, a minimal relay", None, note=floor.faults[0])


def report_growth(bench, key, work):
    session = session_of(bench)
    report_from(bench, key, f"Cost of a call among {MANY_CALLS:,}, over that among {FEW_CALLS}",
                [session.carry(Immgw(), work, calls) for calls in (FEW_CALLS, MANY_CALLS)],
                lambda few, many: many.us_per_call / few.us_per_call, "times", at_most=1.2,
                note=lambda few, many: f"{many.us_per_call:.1f} and {few.us_per_call:.1f} us")


def transcode(name, work, goal, bench):
    session = session_of(bench)
    our_first, their_first = FIRST_LOADS[work]
    ours, theirs = session.search((Immgw(), work, our_first, SEARCH_SECONDS + ADMISSION_SECONDS),
                                  (Rtpengine(), work, their_first, SEARCH_SECONDS))
    report_calls(bench, f"{name}_calls", "immgw, on one core", ours)
    report_calls(bench, f"{name}_rtpengine_calls", "rtpengine, to and from PCMA", theirs)
    report_ratio(bench, f"{name}_ratio", "Ratio", ours, theirs, at_least=goal)
    report_share(bench, f"{name}_floor_percent", "the codecs alone", ours,
                 ours.best and ours.best.codec_us)
    ours_kb, theirs_kb = (search.best and search.best.grown_kb / search.calls for search in (ours, theirs))
    bench.report(f"{name}_kb_per_call", "Memory for each call", ours_kb, "kB", at_most=64,
                 note=f"rtpengine {theirs_kb:.0f} kB" if theirs_kb else "")


def relay(bench):
    session = session_of(bench)
    ours, rtpengine, osmo_mgw = session.search((Immgw(), "relay", MANY_CALLS, SEARCH_SECONDS + 8),
                                               (Rtpengine(), "relay", 500, SEARCH_SECONDS + 5),
                                               (OsmoMgw(), "relay", 250, SEARCH_SECONDS - 8))
    report_calls(bench, "relay_calls", "immgw, on one core", ours)
    report_calls(bench, "relay_rtpengine_calls", "rtpengine, plain RTP", rtpengine)
    report_calls(bench, "relay_osmo_mgw_calls", "osmo-mgw, with Iu UP", osmo_mgw)
    better = max(rtpengine, osmo_mgw, key=lambda search: search.calls or 0)
    report_ratio(bench, "relay_ratio", "Ratio to the better of them", ours, better, at_least=1.6)
    report_relay_share(bench, "relay_floor_percent", ours, packets_per_call=2)
    bench.report("relay_delay_ms", "Least delay through immgw, with its jitter buffer",
                 ours.best and ours.best.verdict.delay_ms, "ms",
                 note=f"{better.best.gateway}, with none, {better.best.verdict.delay_ms:.1f} ms" if better.best else "")
    report_growth(bench, "relay_cost_growth", "relay")


def g711(bench):
    search, = session_of(bench).search((Immgw(), "g711", MANY_CALLS, SEARCH_SECONDS))
    report_calls(bench, "g711_calls", "immgw, on one core", search)
    report_relay_share(bench, "g711_floor_percent", search, packets_per_call=1)
    report_growth(bench, "g711_cost_growth", "g711")


def features(bench):
    session = session_of(bench)
    plain = session.carry(Immgw(), "g711", FEW_CALLS)
    for key, label, work in (("echo_us_per_call", "Echo cancelling adds", "g711-echo"),
                             ("srtp_us_per_call", "SRTP (AES_CM_128_HMAC_SHA1_80) adds", "g711-srtp")):
        report_from(bench, key, label, [plain, session.carry(Immgw(), work, FEW_CALLS)],
                    lambda without, with_it: with_it.us_per_call - without.us_per_call, "us",
                    note=lambda without, _: f"to the {without.us_per_call:.1f} us of a G.711 call, for each 20 ms")
    report_from(bench, "idle_cpu_percent", f"CPU with {IDLE_SPANS} spans up and no call",
                [session.carry(Immgw(), "g711", 0, IDLE_SPANS)], lambda idle: 100 * idle.cpu, "%")


def workers(bench):
    session = session_of(bench)
    if bench.gateway_core == bench.load_core:
        bench.report("second_worker_gain", "Gain", None, note="there is only one core")
        return
    one, = session.search((Immgw(), "amr", FIRST_LOADS["amr"][0], SEARCH_SECONDS))
    two, = session.search((Immgw(), "amr", round(1.6 * (one.calls or FEW_CALLS)), SEARCH_SECONDS - 5, 2))
    report_calls(bench, "two_worker_calls", "immgw, on two cores that it shares with the load", two)
    report_ratio(bench, "second_worker_gain", "Gain over one worker", two, one)


def part(name, title, seconds, run, *keys):
    return Part(name, title, seconds, run, keys, can_hurry=True)


PARTS = [
    part("transcode", "AMR 12.2 to and from a timeslot", 66, functools.partial(transcode, "transcode", "amr", 2.0),
         "transcode_ratio"),
    part("transcode-wb", "AMR-WB 12.65 to and from a timeslot", 66,
         functools.partial(transcode, "transcode_wb", "amr-wb", 1.4), "transcode_wb_ratio"),
    part("relay", "AMR over RTP to and from Nb UP", 107, relay, "relay_ratio"),
    part("g711", "G.711 over RTP to and from a timeslot", 42, g711),
    part("features", "Echo cancelling, SRTP and idle spans", 15, features),
    part("workers", "A second media worker, on AMR 12.2", 25, workers),
]
