"""Stop as soon as the interval for a probability is narrow enough."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import proportion_interval
from stopwise.core.named import argument
from stopwise.rules.scheduled import Scheduled

if TYPE_CHECKING:
    from stopwise.data.base import Data


@dataclass(frozen=True, kw_only=True, repr=False)
class Proportion(Scheduled):
    """For outcomes of 0 and 1: stop at the first check where the Wilson or Wald interval is narrow.

    The Wald rule is modelled as people write it, so it stops on an interval of zero width.
    """

    method: str = argument("The interval for a proportion: wilson or wald.", "wilson")

    name = "proportion"
    needs_spread = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("method", self.method, ("wilson", "wald"))
        checks.fraction("half_width", self.half_width)

    def check_data(self, data: Data) -> None:
        if not data.binary:
            raise checks.bad("data", data, "Proportion needs outcomes of 0 and 1, such as Bernoulli(`p`)")

    def check_values(self, values: Array) -> None:
        other = values[(values != 0) & (values != 1)]
        if other.size:
            raise ValueError(f"gave {other.flat[0]:g}, but Proportion needs 0 or 1: use Sequential")

    def caveats(self) -> tuple[str, ...]:
        if self.method != "wald":
            return ()
        return (
            f"When the first {self.min_samples} outcomes are all alike, the Wald interval has zero width "
            "and the rule stops on it. That is what ruins its coverage for p near 0 or 1, and for any p "
            "if the first check comes early. The Wilson method has no such flaw.",
        )

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        successes = np.rint(mean * n)  # the running mean carries rounding; the count does not
        return proportion_interval(self.method, self.confidence, successes / n, n)

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        return np.asarray(self.interval(n, mean, squares)[1] <= self.half_width)
