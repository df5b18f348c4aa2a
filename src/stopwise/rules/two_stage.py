"""Let a pilot sample decide the sample size, once."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.intervals import t_quantile
from stopwise.core.named import argument
from stopwise.rules.base import Rule, draw_pilot, whole_samples
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Draw, Procedure


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoStage(Rule):
    """Stein's rule: from a pilot's S, take N = ⌈(t S / δ)²⌉ samples, the pilot among them.

    Its sample interval is Stein's, X̄ ± t S / √N with the pilot's S and t. With `reuse_pilot=False`
    the N samples (at least 2) are fresh, and the sample interval is their own t interval.
    """

    pilot: int = argument("Size of the pilot sample.")
    reuse_pilot: bool = argument("Count the pilot in the estimate.", True)

    name = "two-stage"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            pilot=checks.count("pilot", self.pilot, 2),
            reuse_pilot=checks.flag("reuse_pilot", self.reuse_pilot),
        )

    @property
    def first_check(self) -> int:
        return self.pilot

    def likely_samples(self, mean: float, sigma: float) -> float:
        ratio = float(t_quantile(self.confidence, self.pilot - 1)) * sigma / self.aim.size
        return float(max(self.pilot, ratio * ratio) if self.reuse_pilot else self.pilot + ratio * ratio)

    def procedure(self, count: int) -> Procedure:
        sample = yield from draw_pilot(count, self.pilot)
        spread = t_quantile(self.confidence, sample.n - 1) * np.sqrt(sample.variance)
        size = whole_samples((spread / self.aim.size) ** 2)
        if not self.reuse_pilot:
            return self.t_outcome((yield Draw(np.arange(count), np.maximum(size, 2))))
        if (short := np.flatnonzero(size > sample.n)).size:
            rest = yield Draw(short, (size - sample.n)[short])
            sample[short] = sample[short] + rest
        return Outcome(sample.mean, sample.mean, spread / np.sqrt(sample.n))
