"""The coverage of a rule on a mean as σ varies, looked at closely enough to find its lowest.

The scan is over u = log n*, where n* = (zσ/δ)². It is fine near sample sizes at which many runs stop
together, since each of those makes a dip; every dip that could be the lowest is then refined.
"""

import math
from collections.abc import Iterable

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.exact.limits import MAX_NOISE
from stopwise.planning.evaluator import TOLERANCE, Evaluator, Point
from stopwise.planning.family import Family
from stopwise.planning.long_relative import coverage_limit, false_stops, long_run_length
from stopwise.rules.base import Rule

STEP = 0.3
FIRST_DIPS = 12
ASKED_RUN = 5000
SLOW_RUN = 2e5  # n* from which a relative rule at σ/|μ| = 10 takes many seconds, and its limit is within 1e-5


def _grid(low: float, high: float, dips: Array, widths: Array, step: float) -> list[float]:
    points = [low]
    while points[-1] < high:
        # Steps of 0.7 standard deviations within four of a dip, and none that jumps past there.
        gap = np.abs(dips - points[-1]) - 4 * widths
        points.append(min(points[-1] + min(step, float((np.maximum(gap, 0) + 0.7 * widths).min())), high))
    return points


def _thinned(piles: Array, low: float) -> Array:
    """Dips at regular checks change slowly from one to the next: keep the first, and then one in each
    factor of 8 down from the last."""
    first = int(piles.searchsorted(low / 2))
    later = piles[first + FIRST_DIPS :][::-1]
    kept = later[np.unique(np.floor(np.log(later[:1] / later) / math.log(8)), return_index=True)[1]]
    return np.unique([piles[0], *piles[first : first + FIRST_DIPS], *kept])


class Scan:
    """`top` is the unknown's largest value searched, where the search stopped short of its range."""

    def __init__(self, rule: Rule, field: str, family: Family, evaluator: Evaluator) -> None:
        self.rule, self.field, self.family, self.evaluator = rule, field, family, evaluator
        self.origin = math.log(rule.ideal_samples(1.0, rule.aim.size)) - 2 * math.log(rule.aim.size)
        self.seen: dict[float, Point] = {}
        self.top: float | None = None

    def u(self, value: float) -> float:
        return self.origin + 2 * math.log(value) if value else -math.inf

    def value(self, u: float) -> float:
        return math.exp((u - self.origin) / 2)

    def visit(self, places: Iterable[float]) -> None:
        ends = {self.u(end): end for end in (self.family.low, self.family.high)}
        new = sorted(set(places) - self.seen.keys(), reverse=True)
        values = [ends.get(u, self.value(u)) for u in new]
        results = self.evaluator(self.rule, [self.family.data(value) for value in values])
        for u, value, result in zip(new, values, results, strict=True):
            self.seen[u] = Point.of(value, math.exp(u), result, self.field)

    def __call__(self, u: float) -> float:
        self.visit([u])
        return self.seen[u].coverage

    def _reach(self) -> float:
        """The largest u to look at."""
        rule, family, longest = (
            self.rule,
            self.family,
            math.log(self.evaluator.longest(self.rule, self.family.skewness)),
        )
        if family.restricted and not self.evaluator.margin:
            self(high := self.u(family.high))  # first, so that a range past the limits is refused at once
            return high
        if rule.cap and not self.evaluator.margin and rule.relative is None:
            return math.log(rule.cap) + 36
        if family.restricted:  # a range that the user asked for is worth longer runs
            longest = max(longest, math.log(ASKED_RUN))
        high = min(longest, self.u(MAX_NOISE if rule.relative and not family.restricted else family.high))
        if high < self.u(family.low):
            remedy = (
                f"runs of over {math.exp(longest):,.0f} are too long to search; leave it out, or use simulate"
            )
            raise checks.bad(family.name, family.low, remedy)
        if high < self.u(family.high) and (
            rule.relative or self.evaluator.margin or not rule.limiting_coverage
        ):
            self.top = self.value(high)
        return high

    def points(self) -> list[Point]:
        """All that was found, with the limits at either end of the range first."""
        rule, family = self.rule, self.family
        if not family.restricted and self.field == "coverage" and rule.longest_run < math.inf:
            return [Point(math.inf, math.inf, 0.0)]  # a bounded run cannot match an unbounded σ
        low, high = self.u(family.low), self._reach()
        piles = rule.pile_ups(math.exp(min(high, 50)))
        if rule.limiting_coverage is not None and (len(piles) > 100 or not rule.cap):
            piles = _thinned(piles, math.exp(min(low, 50)))
        dips, widths = np.log(rule.ideal_when(piles)), np.sqrt(2 / piles)
        # Below this the first check stops every run; the target's coverage is high well before.
        start = math.log(piles[0]) - 1.5
        if self.field != "coverage":
            start = min(start, dips[0] - 1.5) - 32 / piles[0]
        start = min(max(start, low), high)
        settled = min(max(math.log(max(5 * piles[0], 64)), dips[:FIRST_DIPS].max() + 0.7, start), high)
        if self.evaluator.margin:  # noise hides whether the loss is dying away, and one pass serves all
            self.visit(_grid(start, high, dips, widths, STEP))
        else:
            piled = min(max(dips.max() + 0.7, settled), high)
            self.visit(
                _grid(start, settled, dips, widths, STEP) + _grid(settled, piled, dips, widths, 4 * STEP)
            )
            self._follow_tail(piled, high, early=piles[0] < 3)
            self._refine()
        found = [self.seen[u] for u in sorted(self.seen)]
        if low < start and self.field != "coverage":
            self(least := max(low, start - (3 if self.evaluator.margin else 30)))
            found.insert(0, self.seen[least]._replace(value=family.low))
        if not family.restricted and self.top is None:
            limit = self(high) if rule.cap else rule.limiting_coverage or 0.0
            found.insert(0, Point(math.inf, math.inf, limit))
        return found

    def _follow_tail(self, u: float, high: float, early: bool) -> None:
        """Go on until the loss is dying away, or the gain has settled.

        Their leading terms are in 1/n*, and in 1/√n* if the rule can stop as `early` as at 2 samples. So a
        loss turns once; and without that second term, n* × gain tends to a constant.
        """
        rule, hidden, lower = self.rule, false_stops(self.rule, math.exp(high)), coverage_limit(self.rule)
        limit, regular = lower or rule.limiting_coverage or 0.0, rule.limiting_coverage and not rule.cap
        while u < high:
            now, before = self.seen[u], self.seen[max((v for v in self.seen if v < u), default=u)]
            loss, worst = limit - now.coverage, limit - min(point.coverage for point in self.seen.values())
            recovering = now.coverage >= before.coverage and 0 <= loss <= 0.75 * worst - hidden
            gain, earlier = (each.ideal_samples * (each.coverage - limit) for each in (now, before))
            settled = (
                not early
                and now.ideal_samples > 3 * before.ideal_samples
                and gain > max(3 * (earlier - gain), 0)
            )
            if regular and (recovering or abs(loss) + hidden < TOLERANCE or (settled and not rule.relative)):
                return
            if (
                regular and settled
            ):  # it falls toward a limit below the confidence, so the worst is at the end
                if (
                    lower
                    and (self.evaluator.screening or high > math.log(SLOW_RUN))
                    and high not in self.seen
                ):
                    # Overshooting the boundary adds 1.2 σ/|μ| runs, and a run is worth at most 0.25 / n*.
                    cv, ideal = self.value(high), math.exp(high)
                    error = (gain + 0.3 * cv) / ideal + hidden
                    self.seen[high] = Point(cv, ideal, lower - hidden, long_run_length(rule, cv), error)
                u = high
            else:
                u = min(u + (2 * STEP if loss > 0 and regular else 4 * STEP), high)
            self(u)

    def _refine(self) -> None:
        from scipy.optimize import minimize_scalar

        points = sorted(self.seen)
        values = [self.seen[u].coverage for u in points]
        for i in sorted(range(len(points)), key=values.__getitem__):
            left, right = max(i - 1, 0), min(i + 1, len(points) - 1)
            rise = max(values[left], values[right]) - values[i]
            is_dip = values[i] <= min(values[left], values[right]) and rise > TOLERANCE
            # A long step that ends the scan lower than it began is no dip.
            is_dip &= i < len(points) - 1 or points[i] - points[left] <= 1.01 * STEP
            if is_dip and values[i] - rise / 2 < min(point.coverage for point in self.seen.values()):
                width = points[right] - points[left]
                minimize_scalar(
                    lambda share, low=points[left], width=width: self(float(low + share * width)),
                    bounds=(0, 1),
                    method="bounded",
                    options={"xatol": 2e-4},
                )
