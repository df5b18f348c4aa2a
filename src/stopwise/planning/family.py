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

LABELS = {"sigma": "sigma", "cv": "sigma/|mean|", "p": "p"}


def likely_discount(skewness: float) -> float:
    """About the discount that data of this skewness needs at 95%: a fit to simulations of gamma data."""
    return 3 + 6 * skewness**2


@dataclass(frozen=True)
class Family:
    """Data that differs in one unknown. `name` is the argument that gives its range, from `low` to
    `high`; `given` says whether the user narrowed it."""

    name: str
    low: float
    high: float
    restricted: bool
    shapes: tuple[Scaled, ...] = ()  # none for normal or 0/1 data

    @classmethod
    def of(cls, rule: Rule, shapes: tuple[Scaled, ...] = (), **ranges: Any) -> Self:
        name = "p" if rule.binary else "sigma" if rule.relative is None else "cv"
        for other, value in ranges.items():
            if value is not None and other != name:
                raise checks.bad(
                    other, value, f"this rule's coverage depends on {LABELS[name]}; give `{name}`"
                )
        if ranges.get(name) is None:
            return cls(name, 0.0, 1.0 if name == "p" else math.inf, False, shapes)
        low, high = checks.span(name, ranges[name])
        if name == "p":
            checks.fraction("p", high)
        return cls(name, low, high, True, shapes)

    def cut_at(self, top: float | None) -> Self:
        """The part that was searched."""
        return (
            self
            if top is None
            else dataclasses.replace(self, low=min(self.low, top), high=top, restricted=True)
        )

    def normal(self) -> Self:
        return dataclasses.replace(self, shapes=())

    def by_shape(self) -> list[Self]:
        return [dataclasses.replace(self, shapes=(shape,)) for shape in self.shapes] or [self]

    @property
    def skewness(self) -> float:
        return max((abs(shape.skewness) for shape in self.shapes), default=0.0)

    def data(self, value: float) -> Data:
        if self.name == "p":
            return Bernoulli(value)
        return (self.shapes[0] if self.shapes else Normal()).replace(
            mean=float(self.name == "cv"), sigma=value
        )

    def value_of(self, data: Data) -> float:
        """The unknown, for the user's own source."""
        sigma = abs(self.shapes[0].unit) if self.shapes else data.sigma or 0.0
        return data.mean if self.name == "p" else sigma if self.name == "sigma" else sigma / abs(data.mean)

    def __str__(self) -> str:
        word = LABELS[self.name]
        if self.low == 0:
            return f"{word} up to {self.high:.4g}" if self.restricted else f"every {word}"
        return (
            f"{word} = {self.low:.4g}"
            if self.low == self.high
            else f"{word} from {self.low:.4g} to {self.high:.4g}"
        )
