"""What a rule is after. A goal says if an answer was right.

A goal that is an interval also says whether a sample is good enough to stop. A decision has a test for that.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import covers
from stopwise.core.target import Target
from stopwise.rules.estimators import Estimator
from stopwise.rules.outcome import Outcome


class Goal(ABC):
    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether each of these samples is good enough to stop at. By default any is."""
        return np.ones(np.shape(mean), bool)

    def turning_points(self, true_value: float) -> list[float]:
        """The estimates at which one of the `successes` can change. An exact solver needs them."""
        raise NotImplementedError

    @abstractmethod
    def successes(self, outcome: Outcome, true_value: float) -> dict[str, Array]:
        """For each replication, whether its answer was right.

        The keys are fields of a simulated result. "coverage" is always one of them.
        """


class AnyInterval(Goal):
    """The goal of a rule without a target. Any sample will do, and its own interval is the answer."""

    def turning_points(self, true_value: float) -> list[float]:
        return []

    def successes(self, outcome: Outcome, true_value: float) -> dict[str, Array]:
        return {"coverage": covers(outcome.estimate, outcome.half_width, true_value)}


@dataclass(frozen=True)
class Precision(Goal):
    """An interval no wider than `target`. The answer is the estimate ± the target.

    `relative` is the relative error that the user asked for. A corrected `target` is a little smaller.
    """

    target: Target
    relative: float | None

    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        return estimator.is_within(n, mean, squares, self.target.at(mean))

    def successes(self, outcome: Outcome, true_value: float) -> dict[str, Array]:
        successes = {"coverage": covers(outcome.estimate, self.target.at(outcome.estimate), true_value)}
        if self.relative is not None:
            allowed = self.relative * abs(true_value)
            successes["relative_error_met"] = covers(outcome.estimate, allowed, true_value)
        return successes

    def turning_points(self, true_value: float) -> list[float]:
        size, points = self.target.size, []
        for sign in (-1, 1):
            points.append(
                true_value / (1 + sign * size) if self.target.relative else true_value + sign * size
            )
            points.append(true_value * (1 + sign * (self.relative or 0)))
        return points


@dataclass(frozen=True)
class PrecisionByCount(Precision):
    """A relative precision for a probability, which a number of `events` gives however rare they are."""

    events: int

    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        return np.asarray(mean * n > self.events - 0.5)  # a running mean carries rounding errors


def is_negligible(gap: Numeric, half_width: Numeric) -> Array:
    """Whether a gap is too small to matter. One of exactly the half-width matters, in spite of rounding."""
    return np.asarray(np.abs(gap) < half_width * (1 - 1e-7))


@dataclass(frozen=True)
class Side(Goal):
    """The side of `limit` on which the true value lies. Near the limit either answer is right.

    The answer is the side of `dividing_estimate` on which the estimate lies. A study that reaches its cap
    gives no answer, so it neither passes nor is right.
    """

    limit: float
    half_width: float
    passes_below: bool
    dividing_estimate: float

    def passes(self, estimate: Numeric) -> Array:
        gap = np.asarray(estimate) - self.dividing_estimate
        return np.asarray(gap < 0 if self.passes_below else gap > 0)

    def successes(self, outcome: Outcome, true_value: float) -> dict[str, Array]:
        decided, passes = ~np.asarray(outcome.capped), self.passes(outcome.estimate)
        should_pass = (true_value < self.limit) == self.passes_below
        right = (passes == should_pass) | is_negligible(true_value - self.limit, self.half_width)
        return {"coverage": decided & right, "pass_probability": decided & passes}

    def turning_points(self, true_value: float) -> list[float]:
        return [self.dividing_estimate]
