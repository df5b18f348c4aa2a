"""The data that a rule may meet, as what the user does not know varies: σ, σ/|μ| or p."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

from stopwise.core import checks
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.data.scaled import Scaled
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule

LABELS = {"sigma": "sigma", "cv": "sigma/|mean|", "p": "p"}


def likely_discount(skewness: float) -> float:
    """A discount that is enough, at 95%, for gamma data of this skewness.

    It is a rule of thumb on the safe side, and not a best fit. validation/skew_discount.py fits the least
    discount that comes within 0.001 of 95% as 1.9 + 4.6 skewness², for a skewness from 0.5 to 2.5. This
    formula gives 1.2 to 1.5 times the least there. At a skewness of 0 it gives the discount for normal data.
    """
    return 3 + 6 * skewness**2


def _unknown_of(rule: Rule) -> str:
    """The name of the one quantity that the rule's coverage depends on."""
    if rule.binary:
        return "p"
    return "sigma" if rule.relative is None or rule._decides else "cv"


@dataclass(frozen=True)
class Family:
    """Data that differs in one unknown, which goes from `low` to `high`."""

    name: str  # of the unknown, and of the argument that gives its range
    low: float
    high: float
    restricted: bool  # whether the range is narrower than all possible values
    shapes: tuple[Scaled, ...] = ()  # from the least skewed to the most; none for normal or 0/1 data
    means: tuple[float, ...] = (0.0,)  # the true means to try; for a decision, its limit ± its half-width

    @classmethod
    def of(cls, rule: Rule, shapes: tuple[Scaled, ...] = (), **ranges: Any) -> Self:
        """The family for a rule. `ranges` holds the user's `sigma`, `cv` and `p`."""
        name = _unknown_of(rule)
        for other, value in ranges.items():
            if value is not None and other != name:
                raise checks.bad(
                    other, value, f"this rule's coverage depends on {LABELS[name]}; give `{name}`"
                )
        means = rule._hardest_values if isinstance(rule, LimitRule) else (0.0,)
        if ranges.get(name) is None:
            return cls(
                name, 0.0, 1.0 if name == "p" else math.inf, restricted=False, shapes=shapes, means=means
            )
        low, high = checks.span(name, ranges[name])
        if name == "p":
            checks.fraction("p", high)
        return cls(name, low, high, restricted=True, shapes=shapes, means=means)

    def up_to(self, top: float) -> Self:
        return dataclasses.replace(self, low=min(self.low, top), high=top, restricted=True)

    def normal(self) -> Self:
        return dataclasses.replace(self, shapes=())

    def by_shape(self) -> list[Self]:
        """A family for each shape at each of the means. On normal data the sides of a limit are alike."""
        return [
            dataclasses.replace(self, shapes=(shape,), means=(mean,))
            for shape in self.shapes
            for mean in self.means
        ] or [self]

    @property
    def skewness(self) -> float:
        return max((abs(shape.skewness) for shape in self.shapes), default=0.0)

    def data(self, value: float) -> Data:
        """The member, of the first shape and the first mean, whose unknown has this value."""
        if self.name == "p":
            return Bernoulli(value)
        shape = self.shapes[0] if self.shapes else Normal()
        return shape.replace(mean=1.0 if self.name == "cv" else self.means[0], sigma=value)

    def example(self) -> Data:
        """A member for questions that do not depend on the unknown, such as whether there is a solver."""
        return self.data(0.5)

    def value_of(self, data: Data) -> float:
        """The unknown's value for the user's own source."""
        if self.name == "p":
            return data.mean
        sigma = abs(self.shapes[0].unit) if self.shapes else data.sigma or 0.0
        return sigma if self.name == "sigma" else sigma / abs(data.mean)

    def __str__(self) -> str:
        label = LABELS[self.name]
        if self.low == 0:
            return f"{label} up to {self.high:.4g}" if self.restricted else f"every {label}"
        if self.low == self.high:
            return f"{label} = {self.low:.4g}"
        return f"{label} from {self.low:.4g} to {self.high:.4g}"
