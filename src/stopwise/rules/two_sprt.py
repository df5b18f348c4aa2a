"""Lorden's 2-SPRT for outcomes of 0 and 1, with both its errors set exactly.

The test is between the probabilities p₀ < p₁ of an *event*. Let p̃ be the probability between them that is as
far from one as from the other, in Kullback-Leibler divergence. The test answers "high" once the
log-likelihood ratio of p̃ to p₀ reaches A, and "low" once that of p̃ to p₁ reaches B. Those are two straight
lines in the plane of the counts of events and of other outcomes. They meet, so every study ends.

The work grows with the count of events, so the caller should let the rarer outcome be the event.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from stopwise.core.arrays import Array, Numeric

# The search for A and B ends with steps of the last size, which changes an error by 0.4% of itself.
SEARCH_STEPS = (0.032, 0.016, 0.008, 0.004)


class Stops(NamedTuple):
    """The points at which a study ends. `log_paths` is the logarithm of the number of ways to reach each."""

    events: Array
    others: Array
    log_paths: Array
    answer: Array  # 1 for "high", −1 for "low", and 0 where a cap ends the study undecided

    def probability(self, p: float) -> Array:
        """The chance of each, if an event has the probability p."""
        return np.asarray(np.exp(self.log_paths + self.events * math.log(p) + self.others * math.log1p(-p)))


@dataclass(frozen=True)
class TwoSprt:
    p0: float
    p1: float
    high_threshold: float  # A
    low_threshold: float  # B

    @cached_property
    def middle(self) -> float:
        """p̃."""
        per_other = math.log1p((self.p1 - self.p0) / (1 - self.p1))
        return per_other / (math.log(self.p1 / self.p0) + per_other)

    def _log_ratios(self, p: float) -> tuple[float, float]:
        """What an event and what another outcome add to the log-likelihood ratio of p̃ to p."""
        return math.log(self.middle / p), math.log1p((p - self.middle) / (1 - p))

    def high_line(self, events: Numeric) -> Numeric:
        """With this many events, the answer is "high" if the other outcomes are at most this many."""
        per_event, per_other = self._log_ratios(self.p0)
        return (self.high_threshold - events * per_event) / per_other

    def low_line(self, events: Numeric) -> Numeric:
        """With this many events, the answer is "low" if the other outcomes are at least this many."""
        per_event, per_other = self._log_ratios(self.p1)
        return (self.low_threshold - events * per_event) / per_other

    def decides(self, events: Array, others: Array) -> Array:
        return np.asarray((others <= self.high_line(events)) | (others >= self.low_line(events)))

    @property
    def apex(self) -> tuple[float, float]:
        """The events and the other outcomes at which the lines meet."""
        width_at_start = self.low_line(0.0) - self.high_line(0.0)
        width_after_one = self.low_line(1.0) - self.high_line(1.0)
        events = float(width_at_start / (width_at_start - width_after_one))
        return events, float(self.low_line(events))

    @property
    def dividing_share(self) -> float:
        """At every stop with the answer "high" the share of events is above this, and at no other stop."""
        events, others = self.apex
        return events / (events + others)

    def typical_runs(self, p: float) -> float:
        """Where a study stops if its share of events is always p."""
        runs = [math.inf]
        for rival, threshold in ((self.p0, self.high_threshold), (self.p1, self.low_threshold)):
            per_event, per_other = self._log_ratios(rival)
            if (drift := p * per_event + (1 - p) * per_other) > 0:
                runs.append(threshold / drift)
        return min(runs)

    @property
    def area(self) -> float:
        """About the number of points at which a study is undecided, which sets the work of `stops`."""
        return self.apex[0] * float(self.low_line(0.0) - self.high_line(0.0)) / 2

    def _undecided_ranges(self) -> tuple[Array, Array]:
        """For each count of events that a study can reach undecided: the fewest others, and the most."""
        events = np.arange(math.ceil(self.apex[0]) + 1)
        fewest = np.maximum(np.floor(self.high_line(events)) + 1, 0).astype(np.int64)
        most = (np.ceil(self.low_line(events)) - 1).astype(np.int64)
        # A further event leads from one range into the next only if the two overlap.
        reached = 1 + int(np.append(fewest[1:] > most[:-1], True).argmax())
        return fewest[:reached], most[:reached]

    @cached_property
    def stops(self) -> Stops:
        return self.stops_up_to(None)

    def stops_up_to(self, cap: int | None) -> Stops:
        """Count the paths to each stop, one count of events at a time.

        A path reaches a point by a last event, and then some other outcomes. So each row of counts is the
        running sum of the row before, over the range that is undecided. The counts are held as
        logarithms. Each row is scaled down by the rate at which they grow, so that those keep their digits.
        """
        fewest, most = self._undecided_ranges()
        events = np.arange(len(fewest))
        log_growth = -math.log(self.middle) - (1 / self.middle - 1) * math.log1p(-self.middle)
        log_paths = np.full(most[-1] + 1, -np.inf)  # by the count of other outcomes
        log_paths[0] = log_growth
        at_low_line, at_cap = np.empty((2, len(events)))
        for count, (first, last) in enumerate(zip(fewest.tolist(), most.tolist(), strict=True)):
            row = log_paths[first : last + 1]
            np.logaddexp.accumulate(row, out=row)
            row -= log_growth
            at_low_line[count] = row[-1]
            if cap and first <= cap - count <= last:
                at_cap[count] = log_paths[cap - count]

        # Each entry of `log_paths` was last changed in the row from which one more event answers "high".
        others = np.arange(len(log_paths))
        last_row = fewest.searchsorted(others, side="right") - 1
        parts = [
            (last_row + 1, others, log_paths + last_row * log_growth, np.full(len(others), 1)),
            (events, most + 1, at_low_line + events * log_growth, np.full(len(events), -1)),
        ]
        if cap:
            rows = events[(fewest <= cap - events) & (cap - events <= most)]
            parts.append((rows, cap - rows, at_cap[rows] + rows * log_growth, np.zeros_like(rows)))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        within_cap = columns[0] + columns[1] <= (cap or math.inf)
        return Stops(*(column[within_cap] for column in columns))

    @cached_property
    def longest_run(self) -> int:
        fewest, most = self._undecided_ranges()
        return len(fewest) + int(most[-1])

    @cached_property
    def errors(self) -> tuple[float, float]:
        """The chance of the answer "high" at p₀, and that of "low" at p₁."""
        stops = self.stops
        return (
            float(stops.probability(self.p0) @ (stops.answer > 0)),
            float(stops.probability(self.p1) @ (stops.answer < 0)),
        )

    def shifted(self, high: float, low: float) -> Self:
        """With these amounts added to A and to B, but never so low that a single outcome decides."""
        return replace(
            self,
            high_threshold=max(self.high_threshold + high, 1.001 * self._log_ratios(self.p0)[0]),
            low_threshold=max(self.low_threshold + low, 1.001 * self._log_ratios(self.p1)[1]),
        )


def conservative_test(p0: float, p1: float, error_rate: float) -> TwoSprt:
    """A likelihood ratio reaches 1/α with a chance of at most α, so this test needs no calculation."""
    return TwoSprt(p0, p1, -math.log(error_rate), -math.log(error_rate)).shifted(0, 0)


@lru_cache(maxsize=16)
def calibrated_test(p0: float, p1: float, error_rate: float) -> TwoSprt:
    """The test whose A and B are lowered until both errors are just within `error_rate`.

    An error is nearly in proportion to exp(−threshold), which gives a close guess. But on the lattice it
    moves in jumps, so the rest is a search that only ever accepts a test within the limit.
    """
    test = conservative_test(p0, p1, error_rate)
    for _ in range(3):
        test = test.shifted(*(math.log(error / error_rate) for error in test.errors))
    step = SEARCH_STEPS[-1]
    while max(test.errors) > error_rate:
        test = test.shifted(*(step if error > error_rate else 0 for error in test.errors))
        step = min(2 * step, SEARCH_STEPS[0])
    for step in SEARCH_STEPS:
        while lower := _lowered(test, step, error_rate):
            test = lower
    return test


def _lowered(test: TwoSprt, step: float, error_rate: float) -> TwoSprt | None:
    """The test with A or B or both a step lower, if its errors are still within the limit.

    A threshold is left alone if its error has far less room to grow than such a step usually takes.
    """
    high, low = (-step if error < error_rate * math.exp(-step / 3) else 0 for error in test.errors)
    trials = dict.fromkeys([test.shifted(high, low), test.shifted(high, 0), test.shifted(0, low)])
    return next((each for each in trials if each != test and max(each.errors) <= error_rate), None)
