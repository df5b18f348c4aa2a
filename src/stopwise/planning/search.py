"""The worst cases of rules over a family of data."""

import math
from concurrent.futures import Executor
from typing import Any, TypeAlias

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.core.blas import one_thread
from stopwise.core.errors import NoExactMethodError
from stopwise.data.base import Data
from stopwise.exact.solvers import has_exact_method, solver_for
from stopwise.planning import scan_lattice
from stopwise.planning.evaluator import SLACK, Evaluator, Point
from stopwise.planning.family import Family
from stopwise.planning.lowest import WorstCase
from stopwise.planning.scan import Scan
from stopwise.planning.simulated import Simulated
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule

Span: TypeAlias = float | tuple[float, float] | None


def evaluator_for(
    rule: Rule,
    family: Family,
    source: Data | None,
    margin: float | None,
    rng: Seed,
    workers: int | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Evaluator:
    """The exact one where there is a method. Only data that the user named is simulated."""
    simulated = Simulated.of(rule, margin, checks.seed(rng), workers, executor, progress)
    if source is not None:
        rule.check_data(source)
    exact = not family.shapes and (source is None or has_exact_method(rule, family.data(0.5)))
    return Evaluator(tracker=simulated.tracker) if exact else simulated


class Search:
    """The worst cases of rules over one family of data, each found once."""

    def __init__(self, interval: str, family: Family, evaluator: Evaluator) -> None:
        self.interval, self.family, self.evaluator = interval, family, evaluator
        self.field = INTERVALS[checks.choice("interval", interval, INTERVALS)]
        self._found: dict[str, WorstCase] = {}

    def using(self, evaluator: Evaluator) -> "Search":
        other = Search(self.interval, self.family, evaluator)
        if not evaluator.margin and self.family.name != "cv":  # haste changes nothing there
            other._found = self._found
        return self if evaluator is self.evaluator else other

    def worst(self, rule: Rule) -> WorstCase:
        if (key := repr(rule)) not in self._found:
            families = self.family.by_shape()[-self.evaluator.screening :]  # the last is the most skewed
            found = (self._search(rule, family) for family in families)
            self._found[key] = min(found, key=lambda each: each.coverage)
        return self._found[key]

    def points(self, rule: Rule, values: list[float]) -> list[Point]:
        """The rule at these values of the unknown."""
        sources = [self.family.data(value) for value in values]
        found = zip(values, sources, self.evaluator(rule, sources), strict=True)
        return [
            Point.of(value, rule.ideal_samples(data.mean, data.sigma or 0), result, self.field)
            for value, data, result in found
        ]

    def shortfalls(self, rule: Rule, goal: float) -> list[tuple[Point, float]]:
        """By how much each point misses the goal, if it does; it has some to spare if that is negative."""
        return [
            (each, goal - self.evaluator.allowance(each) - each.coverage) for each in self.worst(rule)._points
        ]

    def keeps(self, rule: Rule, goal: float) -> bool:
        return self.passes(self.worst(rule), goal)

    def passes(self, worst: WorstCase, goal: float) -> bool:
        return all(each.coverage >= goal - self.evaluator.allowance(each) for each in worst._points)

    @one_thread()
    def _search(self, rule: Rule, family: Family) -> WorstCase:
        if rule.long_run:
            raise ValueError(
                f"{rule!r} is for dependent output, which has no one worst case: use simulate on a process"
            )
        rule.check_data(family.data(0.5))
        if not self.evaluator.margin and not solver_for(rule, family.data(0.5)).one_parameter:
            raise NoExactMethodError(
                "this rule's coverage depends on the mean and sigma apart, not on one ratio: "
                "use curve over `sigma`"
            )
        searched = str(family)
        if rule.binary:
            points = [scan_lattice.lowest(rule, self.field, family)]
        elif not rule.has_target:
            points = [self.points(rule, [1.0])[0]._replace(value=family.high)]  # the same at every scale
        else:
            scan = Scan(rule, self.field, family, self.evaluator)
            points = scan.points()
            if scan.top and self.evaluator.margin:
                longest = max(point.ideal_samples for point in points)
                searched += f" (simulated for studies of up to {longest:,.0f} runs)"
            else:
                searched = str(family.cut_at(scan.top))
        # A limit wins a tie, since a flat curve that ends in it has no dip of its own.
        found = min(points, key=lambda each: each.coverage - SLACK * (each.value in (family.low, math.inf)))
        spread = math.sqrt(found.value * (1 - found.value)) if rule.binary else found.value
        if rule.binary and rule.relative:
            spread = math.sqrt((1 - found.value) / found.value) if found.value else math.inf
        fields: dict[str, Any] = {family.name: found.value} | self.evaluator.about(found)
        return WorstCase(
            rule=rule,
            interval=self.interval,
            searched=searched,
            coverage=found.coverage,
            half_width_over_sigma=None
            if not rule.has_target
            else rule.aim.size / spread
            if spread
            else math.inf,
            at_limit=found.value in (0, math.inf),
            error_estimate=max(each.error for each in points),
            data=family.shapes[0].base if family.shapes else None,
            _points=tuple(points),
            **fields,
        )
