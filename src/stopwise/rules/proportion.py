"""Stop as soon as the interval for a probability is narrow enough."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from stopwise.core import checks
from stopwise.core.intervals import (
    normal_quantile,
)
from stopwise.core.named import argument
from stopwise.rules.composed import Composed
from stopwise.rules.estimators import AdjustedWald, ClopperPearson, Estimator, NormalApproximation

METHODS = ("wilson", "wald", "adjusted", "clopper-pearson")
PSEUDO_COUNT = 6.0  # Frey's choice for a half-width of 0.05 at 95%


@dataclass(frozen=True, kw_only=True, repr=False)
class Proportion(Composed):
    """For outcomes of 0 and 1: stop at the first check where the interval for their probability is narrow.

    With s ones in n runs the estimate is s/n. "wilson" and "wald" stop when that interval's half-width is
    at most `half_width`; the Wald rule is modelled as people write it, so it stops on an interval of zero
    width. "adjusted" is Frey's rule, with the half-width z √(q(1 − q)/n) for q = (s + a)/(n + 2a), where a
    is `pseudo_count`. "clopper-pearson" stops when both ends of that interval are within `half_width` of s/n.
    """

    method: str = argument(
        "The interval for a proportion: wilson, wald, adjusted or clopper-pearson.", "wilson"
    )
    pseudo_count: float | None = argument(
        f"Ones, and as many zeros, that the adjusted method adds; {PSEUDO_COUNT:g} if not given.",
        None,
    )

    name = "proportion"
    needs_spread = False
    binary = True

    def __post_init__(self) -> None:
        if self.relative is not None:
            remedy = "Proportion has no relative form; give `half_width`, or use EventCount"
            raise checks.bad("relative", self.relative, remedy)
        super().__post_init__()
        checks.choice("method", self.method, METHODS)
        checks.fraction("half_width", self.half_width)
        if self.pseudo_count is not None:
            self._store(pseudo_count=checks.within("pseudo_count", self.pseudo_count, 1e-6, 1e9))
            if self.method != "adjusted":
                raise checks.bad("pseudo_count", self.pseudo_count, "give `method`='adjusted' with it")

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. Another method drops the pseudo-count."""
        dropped = {} if changes.get("method", "adjusted") == "adjusted" else {"pseudo_count": None}
        return super().replace(**dropped | changes)

    @property
    def added(self) -> float:
        """The pseudo-count that the adjusted method uses."""
        return self.pseudo_count or PSEUDO_COUNT

    def caveats(self) -> tuple[str, ...]:
        if self.method != "wald":
            return ()
        return (
            f"When the first {self.min_samples} outcomes are all alike, the Wald interval has zero width "
            "and the rule stops on it. That is what ruins its coverage for p near 0 or 1, and for any p "
            "if the first check comes early. Use `method`='wilson', which has no such flaw.",
        )

    @cached_property
    def _estimator(self) -> Estimator:
        if self.method == "clopper-pearson":
            return ClopperPearson(self.confidence)
        if self.method == "adjusted":
            return AdjustedWald(self.added, self.confidence)
        return NormalApproximation(self.method, self.confidence)

    @property
    def enough_samples(self) -> int:
        """A size from which every count meets the target."""
        root = normal_quantile(self.confidence) / (2 * self.aim.size)
        if self.method == "clopper-pearson":  # by the bounds in `clopper_pearson_within`, and Pinsker's
            root = root / 2 + math.hypot(root / 2, self.aim.size**-0.5)
        return math.ceil(min(root, 1e8) ** 2) + 1

    def needed_samples(self, mean: float, sigma: float) -> float:
        """Where ones are rare this is far more than n*, since a run of zeros must be long to convince."""
        share = min(max(mean, 0.0), 1.0)
        sizes = np.ceil(np.geomspace(2, max(self.enough_samples, 2), 2000))
        count = np.rint(sizes * min(share, 1 - share))  # of the rarer outcome
        if self.method == "wald" and 0 < share < 1:  # leave out its stop on an interval of no width
            count = np.maximum(count, 1)
        return float(sizes[self.met(sizes, count / sizes, count).argmax()])
