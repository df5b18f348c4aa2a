"""Lognormal data."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, SIGMA, LocationScale, rescale


@dataclass(frozen=True, repr=False)
class Lognormal(LocationScale):
    """Lognormal values. `mean` and `sigma` are those of the values, not of their logarithms."""

    mean: float = argument(MEAN, 1.0)
    sigma: float = argument(SIGMA, 1.0)

    name = "lognormal"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("mean", self.mean)
        checks.within("sigma", self.sigma, 0, 1e6 * self.mean)

    @property
    def kurtosis(self) -> float:
        w = 1 + (self.sigma / self.mean) ** 2
        return w**4 + 2 * w**3 + 3 * w**2 - 3

    @property
    def _log_variance(self) -> float:
        return math.log1p((self.sigma / self.mean) ** 2)

    def _quantile(self, share: float) -> float:
        variance = self._log_variance
        return self.mean * math.exp(math.sqrt(variance) * special.ndtri(share) - variance / 2)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        variance = self._log_variance
        exponent = rescale(rng.standard_normal(size), math.sqrt(variance), math.log(self.mean) - variance / 2)
        return np.asarray(np.exp(exponent, out=exponent))
