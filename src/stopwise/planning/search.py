"""The worst cases of rules over a family of data."""

import math
from typing import Any, TypeAlias

from stopwise.core import checks
from stopwise.core.blas import one_thread
from stopwise.planning import scan_lattice
from stopwise.planning.evaluator import Evaluator
from stopwise.planning.exact import SLACK
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.planning.scan import Scan
from stopwise.planning.worst_case_result import WorstCase
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule

Span: TypeAlias = float | tuple[float, float] | None


class Search:
    """The worst cases of rules of one class over one family of data. Each is found once, and then cached."""

    def __init__(self, interval: str, family: Family, evaluator: Evaluator) -> None:
        self.interval = interval
        self.family = family
        self.evaluator = evaluator
        self.field = INTERVALS[checks.choice("interval", interval, INTERVALS)]
        self._cache: dict[str, WorstCase] = {}

    def for_screening(self) -> "Search":
        return self._with(self.evaluator.for_screening())

    def for_confirmation(self) -> "Search":
        return self._with(self.evaluator.for_confirmation())

    def _with(self, evaluator: Evaluator) -> "Search":
        if evaluator is self.evaluator:
            return self
        search = Search(self.interval, self.family, evaluator)
        if evaluator.stages_agree(self.family):
            search._cache = self._cache
        return search

    def on_normal_data(self) -> "Search":
        """The exact search over the same range of normal data, which may be this one."""
        evaluator = self.evaluator.exact_counterpart()
        if evaluator is self.evaluator:
            return self
        return Search(self.interval, self.family.normal(), evaluator)

    def worst(self, rule: Rule) -> WorstCase:
        key = repr(rule.arguments())  # A subclass's own repr may leave arguments out.
        if key not in self._cache:
            families = self.family.by_shape()
            if self.evaluator.screening and not rule._uses_skewness:
                # For a fixed discount, the most skewed shape is the worst.
                families = families[-len(self.family.means) :]
            worst_cases = (self._search(rule, family) for family in families)
            self._cache[key] = min(worst_cases, key=lambda worst: worst.coverage)
        return self._cache[key]

    def points(self, rule: Rule, values: list[float]) -> list[Point]:
        """The rule at these values of the unknown."""
        sources = [self.family.data(value) for value in values]
        results = self.evaluator(rule, sources)
        return [
            Point.of(value, rule.ideal_samples(data.mean, data.sigma or 0), result, self.field)
            for value, data, result in zip(values, sources, results, strict=True)
        ]

    def shortfalls(self, rule: Rule, goal: float) -> list[tuple[Point, float]]:
        """Each point that was searched, and how far it is below the goal: negative if it is above."""
        points = self.worst(rule)._points
        return [(point, goal - self.evaluator.allowance(point) - point.coverage) for point in points]

    def keeps(self, rule: Rule, goal: float) -> bool:
        """Whether the rule's coverage meets the goal on the whole family."""
        return self.passes(self.worst(rule), goal)

    def passes(self, worst: WorstCase, goal: float) -> bool:
        """The same, for a worst case that has been found already."""
        return all(point.coverage >= goal - self.evaluator.allowance(point) for point in worst._points)

    @one_thread()
    def _search(self, rule: Rule, family: Family) -> WorstCase:
        if reason := rule._estimand.no_worst_case:
            raise ValueError(f"{rule!r} {reason}")
        if rule._decides and self.interval != "target":
            raise checks.bad(
                "interval", self.interval, "a decision promises nothing of its interval; leave it out"
            )
        rule.check_data(family.example())
        self.evaluator.check_searchable(rule, family.example())
        points, searched = self._scan(rule, family)
        lowest = _lowest(points, family)
        unknown: dict[str, Any] = {family.name: lowest.value}
        return WorstCase(
            rule=rule,
            interval=self.interval,
            searched=searched,
            coverage=lowest.coverage,
            half_width_over_sigma=_half_width_over_sigma(rule, lowest.value),
            at_limit=lowest.value in (0, math.inf),
            error_estimate=max(point.error for point in points),
            data=family.shapes[0].base if family.shapes else None,
            _points=tuple(points),
            **unknown,
            **self.evaluator.method_fields(lowest),
        )

    def _scan(self, rule: Rule, family: Family) -> tuple[list[Point], str]:
        """Points that include the lowest, and in words the range that they stand for."""
        if rule.binary and rule._decides:
            # A wrong answer is the most likely a half-width from the limit, or as near to there as p can be.
            hardest = [min(max(p, family.low), family.high) for p in family.means]
            return self.points(rule, hardest), str(family)
        if rule.binary:
            return [scan_lattice.lowest(rule, self.field, family)], str(family)
        if not rule.has_target:  # Without a target, the coverage is taken to be the same at every scale.
            (point,) = self.points(rule, [1.0])
            return [point._replace(value=family.high)], str(family)
        scan = Scan(rule, self.field, family, self.evaluator)
        points = scan.points()
        if scan.top is None:
            return points, str(family)
        return points, self.evaluator.describe_partial_range(family, scan.top, points)


def _lowest(points: list[Point], family: Family) -> Point:
    """The point of lowest coverage. A limit wins a tie, since a flat curve that ends in it has no dip."""

    def coverage_favouring_limits(point: Point) -> float:
        return point.coverage - SLACK if point.value in (family.low, math.inf) else point.coverage

    return min(points, key=coverage_favouring_limits)


def _half_width_over_sigma(rule: Rule, value: float) -> float | None:
    """δ/σ, where the unknown has this value."""
    if not rule.has_target:
        return None
    # The spread is σ for an absolute target, and σ/|μ| for a relative one.
    if not rule.binary:
        spread = value
    elif rule.aim.relative:
        spread = math.sqrt((1 - value) / value) if value else math.inf
    else:
        spread = math.sqrt(value * (1 - value))
    return rule.aim.size / spread if spread else math.inf
