"""Rules that stop on a decision, and not on a narrow interval."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from stopwise.core import checks
from stopwise.core.arrays import Numeric
from stopwise.core.intervals import normal_quantile
from stopwise.core.named import argument
from stopwise.core.option_groups import LIMITS
from stopwise.core.target import Target
from stopwise.data.base import Data
from stopwise.rules.composed import Composed
from stopwise.rules.goals import Side, is_negligible


@dataclass(frozen=True, kw_only=True, repr=False)
class Decision(Composed):
    """Its confidence is the chance of a right answer. Within its half-width, any answer counts as right.

    The interval that it reports only describes the runs. It has no part in the stop.
    """

    has_relative_form = True
    _decides = True

    def __post_init__(self) -> None:
        if self.half_width is None and self.relative is None:
            raise ValueError(
                "no half-width: give the largest difference that does not matter, as `half_width` (in the "
                "data's units) or as `relative` (a share of the limit, or of the first scenario's mean)"
            )
        super().__post_init__()
        if self.confidence <= 0.5:
            raise checks.bad(
                "confidence", self.confidence, "a coin is right half the time; give more than 0.5"
            )

    def ideal_samples(self, mean: float, sigma: float) -> float:
        """n* = (z σ / δ)² with the one-sided z: the fixed size that someone who knows σ would choose."""
        ratio = normal_quantile(2 * self.confidence - 1) * sigma / float(self.aim.at(mean))
        return ratio * ratio


@dataclass(frozen=True, kw_only=True, repr=False)
class LimitRule(Decision):
    """A decision on which side of a limit something lies. It passes on the side that the user names."""

    below: float | None = argument(LIMITS["below"].about, None)
    above: float | None = argument(LIMITS["above"].about, None)

    def __post_init__(self) -> None:
        if self.below is None and self.above is None:
            raise ValueError("no limit: give `below` or `above`, whichever side of the limit is to pass")
        if self.below is not None and self.above is not None:
            raise ValueError(f"`below`={self.below} and `above`={self.above} are both given: keep one")
        self._store(**{self._side: checks.finite(self._side, getattr(self, self._side))})
        super().__post_init__()

    @property
    def _side(self) -> str:
        """The side that passes, which is also the name of the argument that holds the limit."""
        return "above" if self.below is None else "below"

    @property
    def _limit(self) -> float:
        return float(getattr(self, self._side))

    @cached_property
    def aim(self) -> Target:
        """The half-width in the data's units. A `relative` one is a share of the limit."""
        if self.relative is None:
            return super().aim
        if self._limit == 0:
            raise checks.bad("relative", self.relative, "a share of a limit of 0 is 0; give `half_width`")
        return Target(self.relative * abs(self._limit))

    def _limit_at(self, mean: Numeric) -> Numeric:
        """The limit in the data's units. If the `aim` is a share of a baseline's mean, so is the limit."""
        return self._limit * self.aim.at(mean) / self.aim.size if self.aim.relative else self._limit

    def _in_units_of(self, baseline_mean: float) -> Self:
        """The rule for differences from a baseline with this mean, with its shares in the data's units."""
        if self.relative is None:
            return self
        unit = max(abs(baseline_mean), 1e-300)
        return self.replace(**{self._side: self._limit * unit}, half_width=self.relative * unit)

    @cached_property
    def _goal(self) -> Side:
        return Side(self._limit, self.aim.size, self._side == "below", self._dividing_estimate)

    @property
    @abstractmethod
    def _dividing_estimate(self) -> float:
        """At a stop, the answer is the side of this value on which the estimate lies."""

    @property
    def _hardest_values(self) -> tuple[float, float]:
        """The true values at which a wrong answer is the most likely: the limit ± the half-width."""
        ends = self._limit - self.aim.size, self._limit + self.aim.size
        # Rounding must not bring them inside, where any answer is right.
        return math.nextafter(ends[0], -math.inf), math.nextafter(ends[1], math.inf)

    def _is_indifferent_to(self, data: Data) -> bool:
        return bool(is_negligible(data.mean - self._limit, self.aim.size))

    def check_data(self, data: Data) -> None:
        self._estimand.check_data(data, type(self).__name__)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A new limit replaces one on the other side."""
        if changes.keys() & LIMITS:
            changes = dict.fromkeys(LIMITS) | changes
        return super().replace(**changes)

    def changed(self) -> dict[str, Any]:
        return {"confidence": self.confidence, self._side: self._limit} | super().changed()
