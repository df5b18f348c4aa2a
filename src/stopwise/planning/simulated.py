"""The evaluator for a rule or data that no exact solver supports."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Self

from stopwise.core import checks
from stopwise.core.arrays import Progress
from stopwise.data.base import Data
from stopwise.data.normal import Normal
from stopwise.exact.coverage import Pair
from stopwise.planning.evaluator import Discounts, Evaluator
from stopwise.planning.exact import ExactEvaluator
from stopwise.planning.family import Family, likely_discount
from stopwise.planning.point import Point
from stopwise.results.performance import Performance, SimulatedResult
from stopwise.rules.auto import MILD_RELATIVE_FOR_AUTO
from stopwise.rules.base import Rule
from stopwise.simulation.one_pass import passes
from stopwise.simulation.simulate import simulate_pass
from stopwise.simulation.workers import Pool, open_pool, stream_for

NOTHING_SIMULATED = "the result is exact and nothing is simulated"
DEFAULT_MARGIN = 0.002
MIN_MARGIN = 1e-12

# These three limit the waiting time, and are judgements.
MAX_VALUES = 2e10  # drawn in one pass, which then takes some minutes
COST_VALUES = 2e7  # drawn to estimate a run length
LONGEST_SIMULATED_COST = 1e6  # In longer runs the data's shape moves the run length by under a percent.

# Two simulated designs for one problem may choose discounts that differ by this share, plus these runs. Over
# ten seeds the discounts were 4 to 6, 8 to 12 and 22 to 26, at a skewness of 0.7, 1.3 and 2.
REDESIGN_SHARE = 0.25
REDESIGN_RUNS = 3


def checked_margin(margin: float | None, promise: float) -> float:
    """The user's margin or the default, which is smaller for a promise of over 99%.

    At 99.9%, for example, a margin of 0.002 would let the failures triple.
    """
    if margin is None:
        margin = min(DEFAULT_MARGIN, max(round((1 - promise) / 5, 15), MIN_MARGIN))
    return checks.within("margin", margin, MIN_MARGIN, 0.1)


def simulate_all(
    pairs: Sequence[Pair], replications: int, seed: int, pool: Pool, progress: Progress | None
) -> list[SimulatedResult]:
    """Each pair's result. Those that differ only in their target or their scale share their paths."""
    groups = list(passes(pairs))
    results = []
    for groups_done, indices in enumerate(groups):

        def report(part: float, whole: float, groups_done: int = groups_done) -> None:
            if progress:
                progress(groups_done + part / whole, len(groups))

        group_seed = checks.seed(stream_for(seed, indices[0]))
        results += simulate_pass([pairs[i] for i in indices], replications, group_seed, pool, report)
    return results


@dataclass(frozen=True, kw_only=True)
class SimulatedEvaluator(Evaluator):
    """`margin` is how far below the promise a coverage may truly be, and still pass for keeping it.

    The replications make the standard error a quarter of the margin, and a coverage passes if it is two
    standard errors inside the margin. Screening uses a quarter as many, and asks only for the margin.
    """

    margin: float
    promise: float
    seed: int
    workers: int | None
    executor: Executor | None
    stream: int = 1

    resolves_slopes = False
    affords_long_runs = False
    small_sigma_depth = 3
    cost_gives_coverage = False
    max_discount = 1200  # about twice `likely_discount` at the greatest skewness that is accepted

    @property
    def replications(self) -> int:
        replications = round(self.promise * (1 - self.promise) * (4 / self.margin) ** 2)
        if self.screening:
            replications //= 4
        return max(replications, 100)

    def __call__(self, rule: Rule, sources: Sequence[Data]) -> list[Performance]:
        length = max(rule.likely_samples(data.mean, data.sigma or 0.0) for data in sources)
        if length * self.replications > MAX_VALUES:
            remedy = f"that takes {self.replications:,} runs of about {length:,.0f} values; give a wider one"
            raise checks.bad("margin", self.margin, remedy)
        return self._simulate(rule, sources, self.replications)

    def cost(self, rule: Rule, data: Data) -> Performance:
        length = rule.likely_samples(data.mean, data.sigma or 0.0)
        if length > LONGEST_SIMULATED_COST and not rule._decides:
            return self.exact_counterpart().cost(rule, Normal(data.mean, data.sigma or 0.0))
        replications = int(min(max(COST_VALUES / length, 100), 20_000))
        return self._simulate(rule, [data], replications)[0]

    def _simulate(self, rule: Rule, sources: Sequence[Data], replications: int) -> list[Performance]:
        work = replications / replace(self, screening=False).replications

        def report(part: float, whole: float) -> None:
            self.tracker.report(work * part / whole)

        seed = checks.seed(stream_for(self.seed, self.stream))
        with open_pool(self.workers, self.executor) as pool:
            results = simulate_all([(rule, data) for data in sources], replications, seed, pool, report)
        self.tracker.work += work
        return list(results)

    def budget_needed(self, cost: Performance, probability: float) -> int:
        # Allow three standard errors of the difference between two simulations, and a larger discount.
        noise = 3 * math.sqrt(2 * probability * (1 - probability) / getattr(cost, "replications", math.inf))
        runs = int(cost.stopping_time.ppf(min(probability + noise, 0.999)))
        discount: float = cost.rule.arguments()["discount"]
        return runs + math.ceil(REDESIGN_SHARE * discount) + REDESIGN_RUNS

    def check_searchable(self, rule: Rule, data: Data) -> None:
        """Any rule can be simulated."""

    def longest_run(self, rule: Rule, skewness: float) -> float:
        # The loss peaks before ten times the discount that the skewness calls for, and then falls as 1/n*.
        first_stop, least = float(rule.pile_ups(1)[0]), 300
        if rule._uses_skewness:
            # It covers far too often in short runs, so it is searched further. The loss of a wide relative
            # target shows only once that gain has faded.
            least = 5000 if not rule._decides and (rule.relative or 0) > MILD_RELATIVE_FOR_AUTO else 750
        return max(10 * likely_discount(min(skewness, 10)), least, 4 * first_stop)

    def allowance(self, point: Point) -> float:
        return self.margin if self.screening else self.margin - 2 * point.se

    def risk_step(self, rounded: bool) -> float:
        return 0.04  # At 95% a step moves the coverage by about the default margin.

    def discounts(self, rule: Rule, interval: str, skewness: float, rounded: bool) -> Discounts:
        """Whole numbers from 3 up, about 10% apart."""
        highest = min(self.max_discount, rule.longest_run - 1)
        values: list[float] = [rule.arguments()["discount"]]
        while (higher := math.floor(max(1.1 * values[-1], values[-1] + 1, 3))) <= highest:
            values.append(higher)
        first_guess = sum(value < 0.8 * likely_discount(skewness) for value in values)
        return Discounts(values.__getitem__, first_guess, len(values) - 1)

    def describe_partial_range(self, family: Family, top: float, points: Sequence[Point]) -> str:
        longest = max(point.ideal_samples for point in points)
        return f"{family} (simulated for studies of up to {longest:,.0f} runs)"

    def method_fields(self, lowest: Point) -> dict[str, Any]:
        return {
            "method": "simulated",
            "coverage_se": lowest.se,
            "margin": self.margin,
            "replications": self.replications,
            "seed": self.seed,
        }

    def for_screening(self) -> Self:
        return replace(self, screening=True, stream=0)

    def for_confirmation(self) -> Self:
        self.tracker.streams += 1
        return replace(self, screening=False, stream=self.tracker.streams)

    def stages_agree(self, family: Family) -> bool:
        return False

    def exact_counterpart(self) -> ExactEvaluator:
        return ExactEvaluator().for_rounded_rules()
