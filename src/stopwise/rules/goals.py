"""What a rule is after. A goal says whether a sample is good enough to stop, and if the answer was right."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import covers
from stopwise.core.target import Target
from stopwise.rules.estimators import Estimator
from stopwise.rules.outcome import Outcome


class Goal(ABC):
    @abstractmethod
    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether each of these samples is good enough to stop at."""

    @abstractmethod
    def successes(self, outcome: Outcome, true_value: float) -> dict[str, Array]:
        """For each replication, whether its answer was right.

        The keys are fields of a simulated result. "coverage" is always one of them.
        """


class AnyInterval(Goal):
    """The goal of a rule without a target. Any sample will do, and its own interval is the answer."""

    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        return np.ones(np.shape(mean), bool)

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


@dataclass(frozen=True)
class PrecisionByCount(Precision):
    """A relative precision for a probability, which a number of `events` gives however rare they are."""

    events: int

    def met(self, estimator: Estimator, n: Numeric, mean: Array, squares: Array) -> Array:
        return np.asarray(mean * n > self.events - 0.5)  # a running mean carries rounding errors
