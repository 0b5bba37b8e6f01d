"""Runs trials and searches for the parts, within the time that there is."""
import functools
import itertools
import time

from ..harness import on_cores
from . import floors
from .bearers import WORKS
from .search import Search
from .trial import run_trial

RESERVE_SECONDS = 35  # for all the searches that have not bracketed a limit in their own time, and for repeats
ALL_SEARCHES_SECONDS = 260


class Session:
    """One part's results are kept for those that follow."""

    def __init__(self, bench):
        self.bench = bench
        self.reserve = RESERVE_SECONDS
        self.pace = min(max(1 + (bench.spare_seconds - self.reserve) / ALL_SEARCHES_SECONDS, 0.5), 1)
        self.trials = {}  # by the work's name and the count of cores
        self.searches = {}

    def trial(self, gateway, work, calls, cores=1, spans=0):
        bench = self.bench
        with bench.lab() as lab:
            trial = run_trial(lab, gateway, WORKS[work], calls, {*(bench.gateway_core, bench.load_core)[:cores]}, spans,
                              has_priority=True)
        if trial.counts and WORKS[work].transcodes:
            with on_cores(bench.gateway_core):
                trial.codec_us = floors.codec_us(WORKS[work].ims)
        bench.progress(f"  {work}: {trial}")
        bench.details.setdefault(bench.part.name, {}).setdefault(work, []).append(trial.as_json())
        self.trials.setdefault((work, cores), []).append(trial)
        return trial

    def carry(self, gateway, work, calls, spans=0):
        """A trial of a load that should be within reach. One that fails is tried once more."""
        for trial in self.trials.get((work, 1), []):
            if trial.counts and (trial.gateway, trial.calls) == (gateway.name, calls):
                return trial
        trial = self.trial(gateway, work, calls, spans=spans)
        if trial.counts or not trial.verdict or self.reserve <= 0:
            return trial
        started = time.monotonic()
        trial = self.trial(gateway, work, calls, spans=spans)
        self.reserve -= time.monotonic() - started
        return trial

    def _search_steps(self, gateway, work, first, seconds, cores=1):
        """Yields the Search after each trial."""
        key = gateway.name, work, cores
        if key not in self.searches:
            gateway.adapt(WORKS[work])
            search, seconds, took = Search(first, gateway.is_event_driven, cores), seconds * self.pace, 0
            while calls := search.next_load():
                is_overtime = seconds < took / 2
                if is_overtime and (search.is_bracketed and not search.doubt or self.reserve <= 0):
                    break
                started = time.monotonic()
                search.trials.append(self.trial(gateway, work, calls, cores))
                took = time.monotonic() - started
                seconds -= took
                self.reserve -= took * is_overtime
                yield search
            self.searches[key] = search
        yield self.searches[key]

    def search(self, *searches):
        """
        Each search is (gateway, work, first load, seconds), and may add a count of cores. They take turns, so that a
        change in the machine's speed meets them all. Returns a Search for each.
        """
        first_turn, *_ = itertools.zip_longest(*(self._search_steps(*search) for search in searches))
        return first_turn


@functools.cache
def session_of(bench):
    return Session(bench)
