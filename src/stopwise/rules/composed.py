"""A rule that is put together from an estimator, a goal and a schedule."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

from stopwise.core.arrays import Array, Numeric
from stopwise.rules.estimators import Estimator, GivenInterval
from stopwise.rules.scheduled import Scheduled
from stopwise.rules.subclasses import overrides


@dataclass(frozen=True, kw_only=True, repr=False)
class Composed(Scheduled):
    """At each check of its `schedule`, it stops if its `_goal` is met by the interval of its `_estimator`.

    A subclass turns its arguments into those three. By default the goal is the precision that `half_width` or
    `relative` gives, and the checks are evenly spaced.
    """

    @cached_property
    @abstractmethod
    def _estimator(self) -> Estimator: ...

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        """Centre and half-width of the interval after `n` samples."""
        return self._estimator.interval(n, mean, squares)

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether the rule may stop with that interval."""
        return self._goal.met(self._reported_estimator, n, mean, squares)

    @cached_property
    def _reported_estimator(self) -> Estimator:
        """The goal must judge the interval that is reported, which a user's subclass may have replaced."""
        if "interval" in overrides(type(self)):
            return GivenInterval(self.interval, self.needs_spread)
        return self._estimator
