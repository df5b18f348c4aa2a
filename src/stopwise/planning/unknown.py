"""What the user does not know before running: σ, σ/|μ| or p, depending on the rule."""

import math
from dataclasses import dataclass
from typing import Any, Self

from stopwise.core import checks
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.rules.base import Rule
from stopwise.rules.proportion import Proportion

WORDS = {"sigma": "sigma", "cv": "sigma/|mean|", "p": "p"}


@dataclass(frozen=True)
class Unknown:
    """`name` is the argument that gives its range; `given` says whether the user narrowed it."""

    name: str
    low: float
    high: float
    given: bool

    @classmethod
    def of(cls, rule: Rule, **ranges: Any) -> Self:
        name = "p" if isinstance(rule, Proportion) else "sigma" if rule.relative is None else "cv"
        for other, value in ranges.items():
            if value is not None and other != name:
                raise checks.bad(
                    other, value, f"this rule's coverage depends on {WORDS[name]}; give `{name}`"
                )
        if ranges.get(name) is None:
            return cls(name, 0.0, 1.0 if name == "p" else math.inf, False)
        low, high = checks.span(name, ranges[name])
        if name == "p":
            checks.fraction("p", high)
        return cls(name, low, high, True)

    def data(self, value: float) -> Data:
        return Bernoulli(value) if self.name == "p" else Normal(mean=float(self.name == "cv"), sigma=value)

    def __str__(self) -> str:
        word = WORDS[self.name]
        if not self.given:
            return f"every {word}"
        return (
            f"{word} = {self.low:.4g}"
            if self.low == self.high
            else f"{word} from {self.low:.4g} to {self.high:.4g}"
        )
