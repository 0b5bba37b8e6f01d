"""The benchmark's rules for a media load, and its search, on made-up packets and trials."""
import numpy as np
import pytest

from bench.media.generator import ARRIVAL
from bench.media.judge import Verdict, judge_flow
from bench.media.search import Search
from bench.media.trial import Trial

STREAMS, PERIODS, WINDOW = 200, 250, range(1000, 4000)
DUE = STREAMS * len(WINDOW) // 20


def flawless():
    """Each stream has its own phase and a long, constant delay."""
    arrivals = np.zeros((STREAMS, PERIODS), ARRIVAL)
    arrivals["stream"], arrivals["position"] = np.mgrid[:STREAMS, :PERIODS]
    arrivals["time_us"] = 20_000 * arrivals["position"] + 97 * arrivals["stream"] + 80_000
    return arrivals


def faults(arrivals, **options):
    flow = judge_flow(arrivals.ravel(), range(STREAMS), 20, WINDOW, **options)
    return [fault.split()[-1] for fault in Verdict(flow.lost, flow.late, flow.p99_ms, 1.0, None).faults]


def without(arrivals, count):
    return np.delete(arrivals.ravel(), [stream * PERIODS + 100 for stream in range(count)])


def test_one_packet_in_ten_thousand_may_be_lost():
    assert DUE == 30_000
    assert faults(flawless()) == faults(without(flawless(), 2)) == []
    assert faults(without(flawless(), 4)) == ["lost"]


def test_duplicates_do_not_make_up_for_loss():
    assert faults(np.concatenate([without(flawless(), 4), flawless()[-1]])) == ["lost"]


@pytest.mark.parametrize("silent", [slice(None), slice(None, 60), slice(190, None)], ids=["all", "start", "end"])
def test_a_stream_that_is_silent_is_lost(silent):
    is_sent = np.ones((STREAMS, PERIODS), bool)
    is_sent[7, silent] = False
    assert faults(flawless()[is_sent]) == ["lost"]


def test_nothing_at_all_is_lost():
    assert faults(flawless()[:0]) == ["lost"]


@pytest.mark.parametrize("periods, delay_us, expected", [(1, 150_000, []), (2, 10_001, ["late"]), (50, 10_000, [])])
def test_one_packet_in_a_hundred_may_be_more_than_10_ms_late(periods, delay_us, expected):
    arrivals = flawless()
    arrivals["time_us"][:, 100:100 + periods] += delay_us
    assert faults(arrivals) == expected


def test_falling_behind_by_half_a_per_cent_is_late():
    arrivals = flawless()
    arrivals["time_us"] += 100 * arrivals["position"]
    assert faults(arrivals) == ["late"]


def test_a_peer_may_move_its_schedule_but_not_without_end():
    stepped, sliding = flawless(), flawless()
    stepped["time_us"][:, 100:] += 15_000
    sliding["time_us"] += 500 * sliding["position"]
    assert (faults(stepped), faults(stepped, may_retime=True)) == (["late"], [])
    assert faults(sliding, may_retime=True) == ["late"]


def trial_of(calls, limit, **fields):
    verdict = Verdict(0.0, 0.5 * (calls > limit), 1.0, 1.0, None)
    return Trial("model", calls, verdict.faults, verdict, **{"cpu": min(1.0, 0.9 * calls / limit), **fields})


def searched(try_load, **options):
    search = Search(100, **options)
    while calls := search.next_load():
        search.trials.append(try_load(calls))
        assert len(search.trials) < 20
    return search


@pytest.mark.parametrize("is_event_driven", [False, True])
@pytest.mark.parametrize("limit", [7, 99, 231, 1800])
def test_the_search_ends_just_below_the_limit_on_a_load_that_was_carried(limit, is_event_driven):
    search = searched(lambda calls: trial_of(calls, limit), is_event_driven=is_event_driven)
    assert limit / 1.03 <= search.calls <= limit
    assert search.best in search.trials and not search.doubt


def test_a_gateway_that_carries_nothing_has_no_figure():
    assert searched(lambda calls: trial_of(calls, 0.5)).calls is None


def test_a_load_that_another_program_spoilt_is_tried_again():
    spoilt = iter([trial_of(100, 50, others_cpu=0.4)])
    search = searched(lambda calls: next(spoilt, None) or trial_of(calls, 300))
    assert [trial.calls for trial in search.trials[:2]] == [100, 100] and search.calls > 290


@pytest.mark.parametrize("is_event_driven", [False, True])
def test_a_failure_while_the_machine_was_slow_does_not_bound_the_search(is_event_driven):
    slow = iter([trial_of(100, 95)])
    assert searched(lambda calls: next(slow, None) or trial_of(calls, 140), is_event_driven=is_event_driven).calls > 135


def test_a_search_that_is_cut_short_says_so():
    assert Search(500, trials=[trial_of(500, 650), trial_of(671, 650)]).doubt == "the search ran out of time"


@pytest.mark.parametrize("sign", [{"generator_cpu": 0.97}, {"generator_overflows": 1}])
def test_the_generator_is_named_when_it_is_the_limit(sign):
    search = searched(lambda calls: trial_of(calls, 300, **sign))
    assert search.doubt == "the generator was the limit" and search.doubt in search.note
