"""The number of runs until r events have come, and the lowest coverage of the interval at that point.

p is the probability of an event, and M is a cap on the runs. The outcomes are numbered by k. Up to M,
outcome k means that the last event came in run k, whose distribution is equation (16) of `docs/method.md`.
Beyond M, it means that the cap was reached with k − M events still missing.

The estimate of p falls as k rises, so the outcomes whose interval covers p are a range of k, and coverage is
a difference of two binomial tails. Those are incomplete beta functions, so k need not be whole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import clopper_pearson

NEAR_ZERO = 1e-30  # stands for the limit as p → 0
NUDGE = 1e-11  # a relative step that is enough to leave an interval, whose ends are good to 1e-12
# The jumps in coverage that are tried at each end of a range of p, and as many between. The number is a
# judgement: the jumps that are not tried are bounded, so fewer would only loosen the bound.
JUMPS = 400


class CoverageInfimum(NamedTuple):
    """The infimum is at least `coverage`, and at most `error` more."""

    p: float
    coverage: float
    error: float


@dataclass(frozen=True)
class EventOutcomes:
    """The wait for a number of `events`, within `cap` runs.

    The interval is the estimate ± `relative` times the estimate. If `relative` is None, it is Clopper and
    Pearson's interval at `confidence`.
    """

    events: int
    cap: float
    confidence: float
    relative: float | None

    def outcome(self, k: Numeric) -> tuple[Array, Array]:
        """The runs made and the events seen in outcome k."""
        return np.minimum(k, self.cap), np.maximum(self.events - np.maximum(k - self.cap, 0), 0)

    def cdf(self, k: Numeric, p: Numeric) -> Array:
        """The chance of an outcome up to k."""
        return _at_least(*self.outcome(k), p)

    def ends(self, k: Array) -> tuple[Array, Array]:
        """The lower and the upper end of the interval in outcome k."""
        n, count = self.outcome(k)
        if self.relative is None:
            return clopper_pearson(self.confidence, np.minimum(count, n), n)
        return count / n * (1 - self.relative), count / n * (1 + self.relative)

    def covering(self, p: Array) -> tuple[Array, Array]:
        """The first and the last outcome whose interval covers p. They need not be whole numbers."""
        if self.relative is not None:
            reach = self.relative * (1 + 1e-12)  # a tie counts in spite of rounding
            return self.with_estimate(p / max(1 - reach, 1e-300)), self.with_estimate(p / (1 + reach))
        tail = (1 - self.confidence) / 2
        first = self._bisect(lambda n, count: _at_least(n, count, p) >= tail, p)
        last = self._bisect(lambda n, count: _at_least(n, count + 1, p) > 1 - tail, p)
        return first, last

    def with_estimate(self, estimate: Array) -> Array:
        """The outcome k whose estimate of p is this."""
        runs = self.events / estimate
        return np.where(runs <= self.cap, runs, self.events + np.minimum(runs, self.cap) * (1 - estimate))

    def _bisect(self, passed: Callable[[Array, Array], Array], p: Array) -> Array:
        """For each p, the outcome from which a test of the runs and the events is true.

        SciPy's `find_root` is slower for one p. For a thousand it saves about 10 ms, but importing
        scipy.optimize takes about 200 ms, and `coverage` does not otherwise need it.
        """
        high = np.minimum((3 * self.events + 100) / p, self.cap + self.events + 0.5)
        low = np.full(len(p), 0.5)
        for _ in range(56):  # a float has 53 bits
            middle = (low + high) / 2
            over = passed(*self.outcome(middle))
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        return high

    def between(self, first: Array, last: Array, p: Numeric) -> Array:
        """The chance of an outcome from `first` to `last`."""
        return np.asarray(np.maximum(self.cdf(np.floor(last), p) - self.cdf(np.ceil(first) - 1, p), 0))

    def coverage(self, p: Array) -> Array:
        return self.between(*self.covering(p), p)

    def lowest(self, low: float, high: float) -> CoverageInfimum:
        """The lowest coverage for p from `low` to `high`.

        Coverage jumps where p leaves an interval, and has no dip between the jumps. Towards p = 0 the jumps
        crowd without end. Those that are not tried are bounded by the worst that rounding k could do.
        """
        top = min(high, 1 - 1e-12)
        bottom = max(low, min(NEAR_ZERO, high))
        tried, crowded = self._jumps(top, bottom)
        coverage = self.coverage(tried)
        first, last = self.covering(crowded)
        bounds = np.maximum(self.cdf(last - 1, crowded) - self.cdf(first, crowded), 0)
        p = np.append(tried, crowded)
        candidates = np.append(coverage, bounds)
        # If the bottom of the range is as low as any but for rounding, report that. It has index 1.
        worst = 1 if coverage[1] <= candidates.min() + 1e-10 else candidates.argmin()
        error = max(float(coverage.min() - candidates[worst]), 0) + 1e-10
        return CoverageInfimum(float(p[worst]), float(candidates[worst]), error)

    def _jumps(self, top: float, bottom: float) -> tuple[Array, Array]:
        """The values of p at which to compute the coverage, and those at which to bound it.

        The first are `top`, `bottom`, and points just outside the intervals. The second sample the stretch
        where the jumps are too many to try.
        """
        extremes = np.array([top, bottom])
        tried = [extremes]
        crowded = [np.zeros(0)]
        outcome_ranges = np.clip(self.covering(extremes), 1, self.cap + self.events)
        # Side 0 is the intervals' lower ends, and side 1 their upper ends.
        for side, outward in enumerate((1 - NUDGE, 1 + NUDGE)):
            start, end = outcome_ranges[side]
            if end - start > 3 * JUMPS:
                between = np.geomspace(start + JUMPS, end - JUMPS, JUMPS)
                if end > self.cap:  # the outcomes at the cap are few among the others, and span as much of p
                    between = np.append(between, end - np.geomspace(JUMPS, max(self.events, JUMPS), JUMPS))
                crowded.append(self.ends(between)[side])
                offsets = np.arange(JUMPS + 1.0)
                k = np.concatenate([start + offsets, between, end - offsets])
            else:
                k = np.arange(start, end + 2)
            tried.append(self.ends(np.maximum(np.floor(k), 1))[side] * outward)
        return np.clip(np.concatenate(tried), bottom, top), np.clip(np.concatenate(crowded), bottom, top)


def _at_least(n: Numeric, count: Numeric, p: Numeric) -> Array:
    """The chance of `count` events or more in `n` runs."""
    failures = n - count + 1
    inside = special.betainc(np.where(count > 0, count, 1), np.where(failures > 0, failures, 1), p)
    return np.where(count <= 0, 1.0, np.where(failures > 0, inside, 0.0))
