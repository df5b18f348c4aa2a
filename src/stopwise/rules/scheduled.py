"""Rules that look at all the data so far, at regular checks."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import Moments
from stopwise.core.named import argument
from stopwise.rules.base import Outcome, Procedure, Rule, Watch


@dataclass(frozen=True, kw_only=True, repr=False)
class Scheduled(Rule):
    """Checks fall at `min_samples`, `min_samples + every`, …, and at `max_samples`."""

    min_samples: int = argument("Samples before the first check.", 2)
    every: int = argument("Samples between checks.", 1)
    max_samples: int | None = argument("Stop here even if the target is not met.", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            min_samples=checks.count("min_samples", self.min_samples, 2),
            every=checks.count("every", self.every),
        )
        if self.max_samples is not None:
            self._store(max_samples=checks.count("max_samples", self.max_samples, self.min_samples))

    @abstractmethod
    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        """Centre and half-width of the interval after `n` samples."""

    @abstractmethod
    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether that interval is narrow enough."""

    def ruled_out(self, n: int, squares: Array) -> bool:
        """True only if no sample that has these squares now can meet the target by size `n`."""
        return False

    def hold(self, n: Numeric) -> Numeric:
        """For how many samples the target must have held before stopping at `n`."""
        return 0

    def is_check(self, n: Numeric) -> Numeric:
        regular = (n >= self.min_samples) & ((n - self.min_samples) % self.every == 0)
        return regular if self.max_samples is None else regular | (n == self.max_samples)

    @property
    def cap(self) -> int | None:
        return self.max_samples

    def likely_samples(self, mean: float, sigma: float) -> float:
        ideal = self.ideal_samples(mean, sigma)
        likely = (
            self.min_samples if 2 * ideal < self.min_samples else max(ideal, self.min_samples) + self.every
        )
        return min(likely, self.cap or np.inf)

    def procedure(self, count: int) -> Procedure:
        sample: Moments
        sample, capped = yield Watch(self)
        return Outcome(sample.mean, *self.interval(sample.n, sample.mean, sample.squares), capped)
