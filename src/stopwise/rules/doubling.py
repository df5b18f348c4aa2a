"""The loop that Algorithms 1 and 2 of Bayer et al. share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import Moments
from stopwise.core.named import argument
from stopwise.rules.base import Rule
from stopwise.rules.requests import Draw, Procedure


@dataclass(frozen=True, kw_only=True, repr=False)
class Doubling(Rule):
    """Draw fresh batches of twice the size until one passes; estimate from one more of that size."""

    first_batch: int = argument("Size of the first batch.", 32)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(first_batch=checks.count("first_batch", self.first_batch, 2))

    @property
    def powers(self) -> tuple[float, ...] | None:
        """The moments beyond the variance that `failure_bound` needs; see `Moments`."""
        return None

    @abstractmethod
    def failure_bound(self, batch: Moments, half_width: Numeric) -> Array:
        """The batch's estimate of P(|mean of such a batch − μ| > half_width). Its variance is not 0."""

    @property
    def first_check(self) -> int:
        return self.first_batch

    def pile_ups(self, most: float) -> Array:
        return self.first_batch * 2.0 ** np.arange(30)

    def likely_samples(self, mean: float, sigma: float) -> float:
        return max(2 * self.first_batch, 4 * self.ideal_samples(mean, sigma))

    def procedure(self, count: int) -> Procedure:
        rows, size = np.arange(count), self.first_batch
        accepted = np.zeros(count, np.int64)
        while rows.size:
            batch: Moments = yield Draw(rows, size, self.powers)
            passed = batch.squares > 0
            passed[passed] = self.failure_bound(batch[passed], self.aim.size) <= 1 - self.confidence
            accepted[rows[passed]] = size
            rows, size = rows[~passed], 2 * size
        return self.t_outcome((yield Draw(np.arange(count), accepted)))
