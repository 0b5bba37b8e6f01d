"""Finds the most calls that a gateway carries, in a few trials."""
import math
from dataclasses import dataclass, field

PRECISION = 1.03
VAGUE = 1.12  # a result this far below the load that failed is marked as uncertain
SLOWER = 1.15
AIMED_CPU = 0.92
NEAR = 0.92
BARELY_LATE = 0.1
BUSY_CPU = 0.85  # a load that fails with more than this to do needs no other explanation
CALLS_MAX = 4500  # the sockets of so many relayed calls fit in a limit of 20,000 files


@dataclass
class Search:
    """Call next_load(), and add each Trial to `trials`. The result is a load that was carried, never an estimate."""
    first: int
    is_event_driven: bool = False
    cores: int = 1
    trials: list = field(default_factory=list)

    @property
    def best(self):
        return max((trial for trial in self.trials if trial.counts), key=lambda trial: trial.calls, default=None)

    @property
    def calls(self):
        return self.best.calls if self.best else None

    @property
    def failures(self):
        """The trials of the least load above the best that was not carried."""
        failed = [trial for trial in self.trials if trial.calls > (self.calls or 0) and not self._is_stale(trial)]
        return [trial for trial in failed if trial.calls == min(trial.calls for trial in failed)]

    @property
    def is_bracketed(self):
        return bool(self.best and self.failures)

    def _is_stale(self, failure):
        """A higher load costs no more for each call. If it seemed to, the machine was slower then than it is now."""
        best = self.best
        return bool(best and failure.verdict and self.trials.index(failure) < self.trials.index(best)
                    and failure.us_per_call > SLOWER * best.us_per_call)

    def _is_near(self, failure):
        """Whether the limit is only a little below it."""
        verdict = failure.verdict
        if not verdict:
            return bool(self.best)
        return not verdict.lost and (verdict.late < BARELY_LATE or bool(self.best) and not self.is_event_driven)

    def _is_in_doubt(self, trial):
        if not trial.verdict or trial.generator_was_the_limit:
            return False
        return trial.was_disturbed or self.cores == 1 and trial.cpu < BUSY_CPU

    def next_load(self):
        """None once there is no more to learn."""
        best, failures = self.best, self.failures
        if not self.trials:
            return self.first
        if not failures:
            least, most = (1.3, 2) if self.is_event_driven else (1.04, 5)
            aim = AIMED_CPU * self.cores - best.generator_cpu * (self.cores > 1)
            growth = min(max(aim / max(best.cpu, 0.01), least), most)
            return min(math.ceil(best.calls * growth), CALLS_MAX) if best.calls < CALLS_MAX else None
        failed = failures[0].calls
        if len(failures) == 1 and self._is_in_doubt(failures[0]):
            return failed
        near = int(NEAR * failed) if self._is_near(failures[0]) else 0
        if not best:
            return max(failed * 2 // 3, near) or None
        if failed > max(best.calls * PRECISION, best.calls + 1):
            return max(round(math.sqrt(best.calls * failed)), near, best.calls + 1)
        return failed if len(failures) == 1 else None

    @property
    def doubt(self):
        """Why the gateway may be able to carry more than was found, if there is a reason."""
        if not self.failures:
            return "no higher load was tried"
        if all(trial.generator_was_the_limit for trial in self.failures):
            return "the generator was the limit"
        if all(trial.was_disturbed for trial in self.failures):
            return "the machine was disturbed"
        if self.best and self.failures[0].calls > max(VAGUE * self.calls, self.calls + 1):
            return "the search ran out of time"
        return None

    @property
    def note(self):
        notes = [f"{self.best.cpu:.0%} CPU, {self.best.us_per_call:.1f} us a call"] if self.best else []
        if self.failures:
            notes.append(f"{self.failures[-1].calls:,} failed: {self.failures[-1].faults[0]}")
        return "; ".join(notes + [self.doubt] * bool(self.doubt))
