"""The sequential rule, made to wait and see whether the target goes on holding."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Numeric
from stopwise.core.named import argument
from stopwise.rules.sequential import Sequential


@dataclass(frozen=True, kw_only=True, repr=False)
class LookAhead(Sequential):
    """`Sequential`, but the target must hold for `look_ahead` more samples (Hoad, Robinson and Davies).

    The estimate uses all samples, those of the wait included. `growing=True` is those authors' form
    for long runs: past 100 samples the wait is `look_ahead` percent of the samples so far.
    """

    look_ahead: int = argument("Further samples for which the target must hold.", 5)
    growing: bool = argument("Past 100 samples, take look_ahead as a percentage of the samples.", False)

    name = "look-ahead"

    def __post_init__(self) -> None:
        super().__post_init__()
        growing = checks.flag("growing", self.growing)
        most = 99 if growing else checks.MAX_COUNT  # a wait of 100% would never end
        self._store(look_ahead=checks.count("look_ahead", self.look_ahead, 0, most), growing=growing)

    def hold(self, n: Numeric) -> Numeric:
        return self.look_ahead * np.maximum(n, 100) // 100 if self.growing else self.look_ahead

    def likely_samples(self, mean: float, sigma: float) -> float:
        likely = super().likely_samples(mean, sigma)
        return float(min(likely + self.hold(min(likely, checks.MAX_COUNT)), self.cap or np.inf))
