"""When `Percentile` looks at its values, and what ends a replication. docs/percentiles.md has the method.

At each check there are two intervals, and the ends of both are order statistics. The *reported* one is the
rule's answer. The *strict* one has a far higher confidence, and guards against a jump in the distribution.
"""

from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.intervals import normal_quantile
from stopwise.core.order_statistics import bounding_ranks
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.schedule import check_from
from stopwise.rules.streaming import StreamingEstimator

# These two are shares of the miss rate α that the user asks for. validation/percentiles.py checks both.

# A rule stops when its interval happens to be narrow, which would cost that interval up to a point of
# coverage at 95%. So the reported interval has a miss rate of 0.8 α.
REPORTED_MISS_SHARE = 0.8
# Near a jump, as in discrete data, a study is a test that is repeated at every check. Over the 170 checks
# that a study can have, an end that errs with the chance α / 50 at each errs at some check with about α.
STRICT_MISS_SHARE = 0.04
SKIP_CAUTION = 1.5  # A judgement: no check is skipped unless the error is over this many targets.


def strict_tail(confidence: float) -> float:
    """The chance that one end of the strict interval is wrong."""
    return STRICT_MISS_SHARE * (1 - confidence) / 2


class PercentileEstimates(NamedTuple):
    """An entry for each replication. The reported interval is from `lower` to `upper`.

    `error` is the least target that is met. The widest gap between neighbouring values within the strict
    interval is from `gap_lower` to `gap_upper`. A figure is NaN while the values are too few for it.
    """

    estimate: Array
    lower: Array
    upper: Array
    error: Array
    gap_lower: Array
    gap_upper: Array


def estimate(values: Array, share: float, confidence: float) -> PercentileEstimates:
    """Estimate a percentile from each row of `values`, which are reordered in place."""
    rows, n = np.arange(len(values)), values.shape[1]
    first, last = bounding_ranks(n, share, strict_tail(confidence))
    if first < 0 or last >= n:
        unknown = np.full((5, len(values)), np.nan)
        return PercentileEstimates(np.quantile(values, share, axis=1), *unknown)

    # Only the values within the strict interval need to be sorted.
    values.partition(first, axis=1)
    values[:, first:].partition(last - first, axis=1)
    within = values[:, first : last + 1]
    within.sort(axis=1)

    rank, fraction = divmod((n - 1) * share, 1)  # the usual interpolation, as in numpy.quantile
    below, above = values[:, int(rank)], values[:, int(rank) + 1]
    value = below + fraction * (above - below)
    reported_miss = REPORTED_MISS_SHARE * (1 - confidence)
    low, high = bounding_ranks(n, share, reported_miss / 2)
    lower, upper = values[:, low].copy(), values[:, high].copy()

    # With a smooth density, each strict end would be this much farther out than the reported end, as a share
    # of that end's distance. Whatever it is beyond that is added to the distance.
    farther = normal_quantile(1 - 2 * strict_tail(confidence)) / normal_quantile(1 - reported_miss) - 1
    error_below = np.maximum(value - lower, value - within[:, 0] - farther * (value - lower))
    error_above = np.maximum(upper - value, within[:, -1] - value - farther * (upper - value))
    widest = np.diff(within, axis=1).argmax(axis=1)
    return PercentileEstimates(
        value,
        lower,
        upper,
        np.maximum(error_below, error_above),
        within[rows, widest],
        within[rows, widest + 1],
    )


class PercentileEstimator(StreamingEstimator):
    """Keeps all the values of each running replication, though not in their order."""

    def __init__(self, rule: Rule, share: float, count: int) -> None:
        super().__init__(count)
        self._rule = rule
        self._share = share
        self._values = np.empty((count, 0))  # with room to spare after the first `_kept` columns
        self._kept = 0
        self._next_check = check_from(rule.first_check, rule.longest_run)
        # For each replication: the size before which it is not worth another look, whether it met the target
        # at its last look, and its estimates at its end.
        self._skip_until = np.zeros(count)
        self._met = np.zeros(count, bool)
        self._final = PercentileEstimates(*np.full((6, count), np.nan))

    def piece(self) -> int:
        return self._next_check - self._kept

    def take(self, piece: Array, may_stop: bool) -> Array:
        self._keep(piece)
        self._next_check = check_from(self.n + 1, self._rule.longest_run)
        at_cap = self.n == self._rule.longest_run
        due = at_cap | (self._skip_until[self.rows] <= self.n)
        if not due.any():
            return np.zeros(len(self.rows), bool)

        estimates = estimate(self._values[:, : self.n], self._share, self._rule.confidence)
        self._met[self.rows] = met = due & self._meets_target(estimates)
        # An error of k targets calls for k² times the runs. That forecast is rough, so a replication skips
        # only part of the way there, and never to more than twice its size.
        with np.errstate(all="ignore"):
            growth = np.fmin(estimates.error / self._rule.aim.at(estimates.estimate) / SKIP_CAUTION, 2)
        self._skip_until[self.rows[due]] = self.n * np.where(met, 1, growth)[due]

        ended = np.asarray(at_cap | (met & may_stop))
        if ended.any():
            for column, figures in zip(self._final, estimates, strict=True):
                column[self.rows[ended]] = figures[ended]
            self._values = self._values[~ended]
        return ended

    def _keep(self, piece: Array) -> None:
        if self.n > self._values.shape[1]:
            larger = np.empty((len(piece), int(min(2 * self.n, self._rule.longest_run))))
            larger[:, : self._kept] = self._values[:, : self._kept]
            self._values = larger
        self._values[:, self._kept : self.n] = piece
        self._kept = self.n

    def _meets_target(self, estimates: PercentileEstimates) -> Array:
        """An error of exactly the target meets it, in spite of rounding. That is common in discrete data."""
        return np.asarray(estimates.error <= self._rule.aim.at(estimates.estimate) * (1 + 1e-12))

    def estimates(self) -> PercentileEstimates:
        """For every replication: the estimates at its end, or from all its values so far."""
        estimates = PercentileEstimates(*np.array(self._final))
        if self.rows.size and self.n:
            values = np.hstack([self._values[:, : self._kept], self.buffered])
            so_far = estimate(values, self._share, self._rule.confidence)
            for column, figures in zip(estimates, so_far, strict=True):
                column[self.rows] = figures
        return estimates

    def outcome(self) -> Outcome:
        return self.outcome_of(self.estimates())

    def outcome_of(self, estimates: PercentileEstimates) -> Outcome:
        lower, upper = estimates.lower, estimates.upper
        centre = (lower + upper) / 2
        half_width = np.maximum(upper - centre, centre - lower)
        # In discrete data an end is often the very percentile, so rounding must not leave an end out.
        is_short = (centre - half_width > lower) | (centre + half_width < upper)
        half_width = np.where(is_short, np.nextafter(half_width, np.inf), half_width)
        capped = ~(self._met & self._meets_target(estimates))
        return Outcome(estimates.estimate, centre, half_width, capped, np.full(len(capped), ""))
