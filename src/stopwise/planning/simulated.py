"""The evaluator for data that has no exact method."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

from stopwise.core import checks
from stopwise.core.arrays import Progress
from stopwise.data.base import Data
from stopwise.data.normal import Normal
from stopwise.planning.evaluate import simulate_all
from stopwise.planning.evaluator import Evaluator, Point, WorkTracker
from stopwise.planning.family import likely_discount
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule
from stopwise.simulation.workers import open_pool, stream_for

MARGIN, LEAST_MARGIN = 0.002, 1e-12
MOST_VALUES = 2e10  # in one pass: some minutes
COST_VALUES = 2e7
LONGEST_COST = 1e6


@dataclass(frozen=True, kw_only=True)
class Simulated(Evaluator):
    """A standard error is a quarter of the margin, and a figure passes if it is two of them inside it."""

    confidence: float
    seed: int
    workers: int | None
    executor: Executor | None
    stream: int = 1

    @property
    def replications(self) -> int:
        full = round(self.confidence * (1 - self.confidence) * (4 / self.margin) ** 2)
        return max(full // 4 if self.screening else full, 100)

    def longest(self, rule: Rule, skewness: float) -> float:
        # The loss peaks before ten times the discount that the skewness calls for, and then falls as 1/n*.
        return max(10 * likely_discount(min(skewness, 10)), 300, 4 * float(rule.pile_ups(1)[0]))

    def __call__(self, rule: Rule, sources: Sequence[Data]) -> list[Performance]:
        length = max(rule.likely_samples(data.mean, data.sigma or 0.0) for data in sources)
        if length * self.replications > MOST_VALUES:
            remedy = f"that takes {self.replications:,} runs of about {length:,.0f} values; give a wider one"
            raise checks.bad("margin", self.margin, remedy)
        return self._simulate(rule, sources, self.replications)

    def cost(self, rule: Rule, data: Data) -> Performance:
        length = rule.likely_samples(data.mean, data.sigma or 0.0)
        if length > LONGEST_COST:  # the shape then moves the run length by under a percent
            return super().cost(rule, Normal(data.mean, data.sigma or 0.0))
        return self._simulate(rule, [data], int(min(max(COST_VALUES / length, 100), 20_000)))[0]

    def _simulate(self, rule: Rule, sources: Sequence[Data], replications: int) -> list[Performance]:
        tracker, share = self.tracker, replications / replace(self, screening=False).replications

        def report(part: float, whole: float) -> None:
            tracker.report(share * part / whole)

        seed = checks.seed(stream_for(self.seed, self.stream))
        with open_pool(self.workers, self.executor) as pool:
            found = simulate_all([(rule, data) for data in sources], replications, seed, pool, report)
        tracker.work += share
        return list(found)

    def allowance(self, point: Point) -> float:
        return self.margin if self.screening else self.margin - 2 * point.se

    def for_screening(self) -> Self:
        return replace(self, screening=True, stream=0)

    def for_confirmation(self) -> Self:
        self.tracker.streams += 1
        return replace(self, screening=False, stream=self.tracker.streams)

    def about(self, worst: Point) -> dict[str, object]:
        return {
            "method": "simulated",
            "coverage_se": worst.se,
            "margin": self.margin,
            "replications": self.replications,
            "seed": self.seed,
        }

    @classmethod
    def of(
        cls,
        rule: Rule,
        margin: float | None,
        seed: int,
        workers: int | None,
        executor: Executor | None,
        progress: Progress | None,
    ) -> Self:
        risk = 1 - rule.promised
        if margin is None:  # at 99.9% the usual one would let the misses triple
            margin = min(MARGIN, max(round(risk / 5, 15), LEAST_MARGIN))
        return cls(
            margin=checks.within("margin", margin, LEAST_MARGIN, 0.1),
            confidence=rule.promised,
            seed=seed,
            workers=workers,
            executor=executor,
            tracker=WorkTracker(progress),
        )
