"""The coverage of a rule on a mean as σ varies, looked at closely enough to find its lowest.

The scan is over u = log n*, where n* = (zσ/δ)². Each sample size at which many runs stop together makes
a dip in the coverage, so the steps are small near those. Every dip that could be the lowest is then refined.

The spacings and factors in this file are judgements. `test_no_sigma_is_worse` checks the scan against a
dense grid of σ.
"""

import math
from collections.abc import Iterable

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.exact.limits import MAX_CV
from stopwise.planning.evaluator import Evaluator
from stopwise.planning.exact import TOLERANCE
from stopwise.planning.family import Family
from stopwise.planning.long_relative import (
    coverage_limit,
    false_stops,
    long_run_length,
    too_wide_for_the_limit,
)
from stopwise.planning.point import Point
from stopwise.rules.base import Rule

STEP = 0.3  # in u
FIRST_DIPS = 12  # Of a long row of dips, this many are all scanned, and the rest are thinned.
LONGEST_REQUESTED_RUN = 5000  # n* up to which even a simulation follows a range that the user gave
# From this n* on, a relative rule at σ/|μ| = 10 takes many seconds, and is within 1e-5 of its limit.
SLOW_RUN = 2e5
# A share of a step. A dip whose bottom is closer than this to an end of the range is no deeper than the end,
# to within the tolerance.
END_PROBE = 2e-4
MAX_U = 50  # far beyond any run; it keeps exp(u) from overflowing


def _grid(low: float, high: float, dips: Array, widths: Array, step: float) -> list[float]:
    """Values of u that are `step` apart, or 0.7 widths apart within four widths of a dip."""
    grid = [low]
    while grid[-1] < high:
        distances = np.maximum(np.abs(dips - grid[-1]) - 4 * widths, 0)
        safe_step = float((distances + 0.7 * widths).min())
        grid.append(min(grid[-1] + min(step, safe_step), high))
    return grid


def _thinned(pile_ups: Array, least_ideal_samples: float) -> Array:
    """Fewer pile-ups, since the dips at regular checks change slowly from one to the next.

    It keeps the very first, the first few in the range, and one in each factor of 8 down from the last.
    """
    first = int(pile_ups.searchsorted(least_ideal_samples / 2))
    later = pile_ups[first + FIRST_DIPS :][::-1]
    powers_of_eight = np.floor(np.log(later[:1] / later) / math.log(8))
    _, kept = np.unique(powers_of_eight, return_index=True)
    return np.unique([pile_ups[0], *pile_ups[first : first + FIRST_DIPS], *later[kept]])


def _scaled_gain(point: Point, limit: float) -> float:
    """n* times the amount by which the coverage exceeds its limit."""
    return point.ideal_samples * (point.coverage - limit)


def _gain_has_settled(previous: Point, current: Point, limit: float) -> bool:
    """Whether the scaled gain is positive, and is falling too slowly to reach zero."""
    gain = _scaled_gain(current, limit)
    fall = _scaled_gain(previous, limit) - gain
    return current.ideal_samples > 3 * previous.ideal_samples and gain > max(3 * fall, 0)


class Scan:
    """The scan of one rule over one family."""

    def __init__(self, rule: Rule, field: str, family: Family, evaluator: Evaluator) -> None:
        self.rule = rule
        self.field = field
        self.family = family
        self.evaluator = evaluator
        self.u_at_one = math.log(rule.ideal_samples(1.0, rule.aim.size)) - 2 * math.log(rule.aim.size)
        self.visited: dict[float, Point] = {}  # by u
        # The largest value of the unknown that was searched, if the scan ended short of the family's range.
        self.top: float | None = None

    def points(self) -> list[Point]:
        """Carry out the scan. The limits at either end of the range come first, and then the rest by n*."""
        if not self.family.restricted and self.field == "coverage" and self.rule.longest_run < math.inf:
            return [Point(math.inf, math.inf, 0.0)]  # A bounded run cannot keep up with an unbounded σ.
        low = self._u_of(self.family.low)
        high = self._upper_end()
        pile_ups = self._pile_ups(low, high)
        dips = np.log(self.rule.ideal_when(pile_ups))
        start = min(max(self._start(pile_ups[0], dips[0]), low), high)
        self._visit_range(start, high, pile_ups, dips)
        interior = [self.visited[u] for u in sorted(self.visited)]
        return [*self._limits(low, start, high), *interior]

    def _u_of(self, value: float) -> float:
        return self.u_at_one + 2 * math.log(value) if value else -math.inf

    def _value_at(self, u: float) -> float:
        return math.exp((u - self.u_at_one) / 2)

    def _visit(self, grid: Iterable[float]) -> None:
        """Evaluate the rule at those of these values of u that are new, the longest run first."""
        # The ends of the range keep their own values, which the round trip through u would change slightly.
        ends = {self._u_of(end): end for end in (self.family.low, self.family.high)}
        new = sorted(set(grid) - self.visited.keys(), reverse=True)
        values = [ends.get(u, self._value_at(u)) for u in new]
        results = self.evaluator(self.rule, [self.family.data(value) for value in values])
        for u, value, result in zip(new, values, results, strict=True):
            self.visited[u] = Point.of(value, math.exp(u), result, self.field)

    def _point_at(self, u: float) -> Point:
        self._visit([u])
        return self.visited[u]

    def _lowest_coverage(self) -> float:
        return min(point.coverage for point in self.visited.values())

    def _upper_end(self) -> float:
        """The largest u to look at. If that leaves part of the range unaccounted for, it sets `top`."""
        rule, family = self.rule, self.family
        range_end = self._u_of(family.high)
        if self.evaluator.affords_long_runs:
            if family.restricted:
                self._visit([range_end])  # first, so that a range past the solver's limits is refused at once
                return range_end
            if rule.cap and rule.relative is None:
                return math.log(rule.cap) + 36  # With n* at 4e15 times the cap, every run ends at the cap.
        longest = math.log(self.evaluator.longest_run(rule, family.skewness))
        if family.restricted:
            longest = max(longest, math.log(LONGEST_REQUESTED_RUN))
        high = min(longest, range_end)
        if rule.aim.relative and not family.restricted:
            high = min(high, self._u_of(MAX_CV))
        if high < self._u_of(family.low):
            remedy = (
                f"runs of over {math.exp(longest):,.0f} are too long to search; leave it out, or use simulate"
            )
            raise checks.bad(family.name, family.low, remedy)
        reaches_limit = self.evaluator.affords_long_runs and rule.limiting_coverage and not rule.relative
        if high < range_end and not reaches_limit:
            self.top = self._value_at(high)
        return high

    def _pile_ups(self, low: float, high: float) -> Array:
        """The sample sizes whose dips are to be scanned closely."""
        pile_ups = self.rule.pile_ups(math.exp(min(high, MAX_U)))
        if self.rule.limiting_coverage is not None and (len(pile_ups) > 100 or not self.rule.cap):
            return _thinned(pile_ups, math.exp(min(low, MAX_U)))
        return pile_ups

    def _start(self, first_stop: float, first_dip: float) -> float:
        """A value of u below which there is no dip, because nearly every run ends at the first check."""
        start = math.log(first_stop) - 1.5
        if self.field == "coverage":
            return start
        # The target interval is then far wider than it need be, but the sample's interval is not. It
        # settles only when even an unusually large variance passes the first check.
        return min(start, first_dip - 1.5) - 32 / first_stop

    def _visit_range(self, start: float, high: float, pile_ups: Array, dips: Array) -> None:
        widths = np.sqrt(2 / pile_ups)  # the standard deviation of log S² at those sizes
        if not self.evaluator.resolves_slopes:
            # Noise would hide whether the loss is dying away, and one simulation serves the whole grid.
            self._visit(_grid(start, high, dips, widths, STEP))
            return
        past_short_runs = max(math.log(max(5 * pile_ups[0], 64)), dips[:FIRST_DIPS].max() + 0.7)
        fine_end = min(max(past_short_runs, start), high)
        coarse_end = min(max(dips.max() + 0.7, fine_end), high)
        fine_grid = _grid(start, fine_end, dips, widths, STEP)
        coarse_grid = _grid(fine_end, coarse_end, dips, widths, 4 * STEP)
        if too_wide_for_the_limit(self.rule):
            # No limit can stand in for the end of the range, so the scan will get there. The longest run goes
            # first, since its recursion serves the shorter ones.
            self._visit([high])
        self._visit(fine_grid + coarse_grid)
        if self.rule.limiting_coverage and not self.rule.cap:
            self._follow_tail(coarse_end, high, self.rule.limiting_coverage, stops_at_two=pile_ups[0] < 3)
        else:
            self._step_to_end(coarse_end, high)
        self._refine_dips()

    def _limits(self, low: float, start: float, high: float) -> list[Point]:
        """Points for the parts of the range above `high` and below `start`, where they matter."""
        limits = []
        if low < start and self.field != "coverage":
            smallest = self._point_at(max(low, start - self.evaluator.small_sigma_depth))
            limits.append(smallest._replace(value=self.family.low))
        if not self.family.restricted and self.top is None:
            limit = self._point_at(high).coverage if self.rule.cap else self.rule.limiting_coverage or 0.0
            limits.insert(0, Point(math.inf, math.inf, limit))
        return limits

    def _step_to_end(self, u: float, high: float) -> None:
        """Scan all the way, for a rule whose coverage does not approach a known limit."""
        while u < high:
            u = min(u + 4 * STEP, high)
            self._visit([u])

    def _follow_tail(self, u: float, high: float, nominal_limit: float, stops_at_two: bool) -> None:
        """Scan on until it is clear how the coverage approaches its limit.

        The leading term of coverage − limit is in 1/n*, with another in 1/√n* if the rule can stop at
        2 samples. So a loss peaks only once. Without the second term, n* times a gain tends to a constant.
        """
        false_stop_risk = false_stops(self.rule, math.exp(high))
        relative_limit = coverage_limit(self.rule)
        limit = relative_limit or nominal_limit
        while u < high:
            current = self.visited[u]
            previous = self.visited[max((earlier for earlier in self.visited if earlier < u), default=u)]
            if self._loss_is_over(previous, current, limit, false_stop_risk):
                return
            if not stops_at_two and _gain_has_settled(previous, current, limit):
                if self.rule.relative:
                    # The coverage falls toward a limit below the confidence, so its lowest is at the end.
                    self._visit_end(high, current, relative_limit, false_stop_risk)
                return
            step = 2 * STEP if current.coverage < limit else 4 * STEP
            u = min(u + step, high)
            self._visit([u])

    def _loss_is_over(self, previous: Point, current: Point, limit: float, false_stop_risk: float) -> bool:
        """Whether the loss has vanished, or is shrinking and is a quarter down from its peak."""
        loss = limit - current.coverage
        peak_loss = limit - self._lowest_coverage()
        shrinking = current.coverage >= previous.coverage and 0 <= loss <= 0.75 * peak_loss - false_stop_risk
        return shrinking or abs(loss) + false_stop_risk < TOLERANCE

    def _visit_end(self, high: float, last: Point, limit: float | None, false_stop_risk: float) -> None:
        """Evaluate a relative rule at the end of the range, or let its limit stand in as a lower bound."""
        prefer_bound = self.evaluator.screening or high > math.log(SLOW_RUN)
        if limit and prefer_bound and high not in self.visited:
            cv = self._value_at(high)
            ideal_samples = math.exp(high)
            # Overshooting the boundary adds 1.2 σ/|μ| runs, and a run adds at most 0.25 / n* to the coverage.
            error = (_scaled_gain(last, limit) + 0.3 * cv) / ideal_samples + false_stop_risk
            expected_samples = long_run_length(self.rule, cv)
            self.visited[high] = Point(cv, ideal_samples, limit - false_stop_risk, expected_samples, error)
        self._visit([high])

    def _refine_dips(self) -> None:
        """Find the bottom of each local minimum on the grid that could be the lowest of all."""
        grid = sorted(self.visited)
        coverages = [self.visited[u].coverage for u in grid]
        last = len(grid) - 1
        for i in sorted(range(len(grid)), key=coverages.__getitem__):
            left, right = max(i - 1, 0), min(i + 1, last)
            depth = max(coverages[left], coverages[right]) - coverages[i]
            if coverages[i] > min(coverages[left], coverages[right]) or depth <= TOLERANCE:
                continue
            if i == last and grid[i] - grid[left] > 1.01 * STEP:
                continue  # A long last step that goes down is part of the tail, and no dip.
            if coverages[i] - depth / 2 >= self._lowest_coverage():
                continue
            if i in (0, last) and self._rises_from(grid[i], toward=grid[left if i else right]):
                continue  # The end of the range is the bottom, which a minimiser would only creep up to.
            self._minimise_between(grid[left], grid[right])

    def _rises_from(self, end: float, toward: float) -> bool:
        """Whether the coverage is higher a little way in from an end of the range."""
        return self._point_at(end + END_PROBE * (toward - end)).coverage > self.visited[end].coverage

    def _minimise_between(self, low: float, high: float) -> None:
        """Visit the points that lead to a minimum. The answer itself is among them, so it is not needed."""
        from scipy.optimize import minimize_scalar  # slow to import, and most commands do not need it

        def coverage_at(fraction: float) -> float:
            return self._point_at(float(low + fraction * (high - low))).coverage

        minimize_scalar(coverage_at, bounds=(0, 1), method="bounded", options={"xatol": 2e-4})
