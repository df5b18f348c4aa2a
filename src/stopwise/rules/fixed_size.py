"""Take a number of samples chosen beforehand."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.named import argument
from stopwise.rules.base import Rule
from stopwise.rules.requests import Draw, Procedure


@dataclass(frozen=True, kw_only=True, repr=False)
class FixedSize(Rule):
    """Draw `samples` values and report the t interval.

    The rule needs no target, and its `coverage` is then that of the t interval. Give `half_width`
    to ask how often the estimate lands within it. A study meets that target only if its t interval does.
    """

    samples: int = argument("The number of samples.")

    name = "fixed-size"
    needs_target = False
    needs_spread = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(samples=checks.count("samples", self.samples, 2))

    @property
    def first_check(self) -> int:
        return self.samples

    @property
    def longest_run(self) -> float:
        return self.samples

    def ideal_samples(self, mean: float, sigma: float) -> float:
        return self.samples if self.half_width is None else super().ideal_samples(mean, sigma)

    def likely_samples(self, mean: float, sigma: float) -> float:
        return self.samples

    def procedure(self, count: int) -> Procedure:
        outcome = self.t_outcome((yield Draw(np.arange(count), self.samples)))
        if self.half_width is None:
            return outcome
        return outcome._replace(capped=outcome.half_width > self.half_width)
