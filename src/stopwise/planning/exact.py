"""The evaluator for a rule and data that an exact solver supports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from stopwise.core.errors import NoExactMethodError
from stopwise.data.base import Data
from stopwise.data.normal import Normal
from stopwise.exact.coverage import coverage
from stopwise.exact.limits import MAX_RUN
from stopwise.exact.solvers import solver_for
from stopwise.planning.evaluator import Discounts, Evaluator
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule
from stopwise.simulation.simulate import simulate

TOLERANCE = 1e-8
# A relative rule is slow to solve above this σ/|μ|. At this tolerance it takes a fifth of the time, and its
# error estimate is about 1e-5.
SLOW_CV, ROUGH_TOLERANCE = 1.0, 1e-4
SLACK = 1e-9  # Exact coverages that are this close are taken as equal.
# Discounts that keep the promise of an absolute target on normal data with a little to spare, for each
# interval. They round up the least discounts at 99.9%, 2.80 and 3.40, in docs/choosing-a-rule.md.
AMPLE_DISCOUNT = {"target": 3.0, "sample": 3.5}
# The largest n* to search for a rule whose critical values follow no known formula. Its solver takes a
# step for each check, so this is set, by judgement, at a tenth of that solver's limit.
LONGEST_STEPWISE_RUN = 1e4
# From this many normal values on, a discount of 12 g² has a standard deviation of at most one run.
SHORT_STUDY = 100


def mean_skew_discount(rule: Rule, n: float) -> float:
    """What the chance skewness of `n` normal values adds to the rule's discount, on average."""
    mean_squared_skewness = 6 * (n - 2) / ((n + 1) * (n + 3))
    return rule._discount_at(mean_squared_skewness) - rule._discount_at(0)


@dataclass(frozen=True, kw_only=True)
class ExactEvaluator(Evaluator):
    """In screening, a close lower bound may stand for a coverage that would take seconds to compute.

    A `rough` evaluator is for a rule whose arguments will be rounded anyway. It computes the slowest points
    to fewer digits, and passes them only with their error to spare.
    """

    rough: bool = False

    resolves_slopes = True
    affords_long_runs = True
    small_sigma_depth = 30
    cost_gives_coverage = True
    max_discount = 10_000

    def __call__(self, rule: Rule, sources: Sequence[Data]) -> list[Performance]:
        self.tracker.work += 0.01 * len(sources)
        self.tracker.report()
        return [coverage(rule, data, tolerance=self._tolerance(rule, data)) for data in sources]

    def _tolerance(self, rule: Rule, data: Data) -> float:
        is_slow = rule.relative and not rule.binary and (data.sigma or 0) > SLOW_CV * abs(data.mean)
        return ROUGH_TOLERANCE if self.rough and is_slow else TOLERANCE

    def cost(self, rule: Rule, data: Data) -> Performance:
        if rule._uses_skewness:
            return self._approximate_cost(rule, data)
        # The sums for a pilot of millions lose a digit more, which its run length does not feel.
        return coverage(rule, data, tolerance=1e-7 if rule.first_check < 1e6 else 1e-4)

    def _approximate_cost(self, rule: Rule, data: Data) -> Performance:
        """For a rule with a `skew_discount`, on normal data: the cost of its average discount.

        In a short study the discount varies too much for that. It is then simulated, always with one seed,
        and in units that the simulator can hold whatever the user's are.
        """
        sigma = data.sigma or 0.0
        runs = rule.likely_samples(data.mean, sigma)
        if runs >= SHORT_STUDY:
            average = rule._discount_at(0) + mean_skew_discount(rule, runs)
            return self.cost(rule._without_skewness().replace(discount=average), data)
        if rule.half_width:
            rule, sigma = rule.replace(half_width=1), sigma / rule.aim.size
        else:
            sigma /= abs(data.mean)
        return simulate(rule, Normal(1, max(sigma, 1e-9)), replications=20_000, rng=0)

    def budget_needed(self, cost: Performance, probability: float) -> int:
        return int(cost.stopping_time.ppf(probability))

    def check_searchable(self, rule: Rule, data: Data) -> None:
        if not solver_for(rule, data).searchable:
            raise NoExactMethodError(
                "this rule's coverage may depend on the mean and sigma apart, not on one ratio: "
                "use curve over `sigma`, or give `data` to search by simulation"
            )

    def longest_run(self, rule: Rule, skewness: float) -> float:
        return MAX_RUN if rule.limiting_coverage is not None else LONGEST_STEPWISE_RUN

    def allowance(self, point: Point) -> float:
        if self.rough and point.error > TOLERANCE:
            return -min(point.error, ROUGH_TOLERANCE)
        return SLACK

    def risk_step(self, rounded: bool) -> float:
        return 1e-3 if rounded else 1e-6

    def discounts(self, rule: Rule, interval: str, skewness: float, rounded: bool) -> Discounts:
        """Multiples of 0.1 if they are to be `rounded`, and otherwise of 0.0002."""
        own: float = rule.arguments()["discount"]
        highest = min(self.max_discount, rule.longest_run - 1)
        steps_per_run = 10 if rounded else 5000
        own_steps = math.floor(own * steps_per_run + 1e-9)
        likely_rise = max(AMPLE_DISCOUNT[interval] - own, 0.5)
        return Discounts(
            at=lambda index: (own_steps + index) / steps_per_run if index else own,
            first_guess=math.ceil(likely_rise * steps_per_run),
            last_index=math.floor((highest - own) * steps_per_run),
        )

    def describe_partial_range(self, family: Family, top: float, points: Sequence[Point]) -> str:
        return str(family.up_to(top))

    def method_fields(self, lowest: Point) -> dict[str, Any]:
        return {"method": "exact"}

    def for_screening(self) -> Self:
        return self if self.screening else replace(self, screening=True)

    def for_rounded_rules(self) -> Self:
        """Screening errs only on the safe side here, so its lower bounds can serve as a guarantee."""
        return replace(self, screening=True, rough=True)

    def for_confirmation(self) -> Self:
        return self

    def stages_agree(self, family: Family) -> bool:
        return family.name != "cv"  # Only a relative target has a lower bound that screening can use.

    def exact_counterpart(self) -> Self:
        return self
