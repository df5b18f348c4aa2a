"""Pareto data."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import SIGMA, Distribution, rescale


@dataclass(frozen=True, repr=False)
class Pareto(Distribution):
    """P(X > x) = (minimum / x)^shape. Only the moments of order below `shape` exist."""

    shape: float = argument("The tail index, above 2.", 3.1)
    sigma: float = argument(SIGMA, 1.0)

    name = "pareto"

    def __post_init__(self) -> None:
        self._store(shape=checks.finite("shape", self.shape), sigma=checks.positive("sigma", self.sigma))
        if self.shape <= 2:
            raise checks.bad("shape", self.shape, "give a number above 2, or the variance is infinite")

    @property
    def minimum(self) -> float:
        return self.sigma * (self.shape - 1) * math.sqrt((self.shape - 2) / self.shape)

    @property
    def mean(self) -> float:
        return self.minimum * self.shape / (self.shape - 1)

    @property
    def kurtosis(self) -> float:
        a = self.shape
        return 3 * (a - 2) * (3 * a * a + a + 2) / (a * (a - 3) * (a - 4)) if a > 4 else math.inf

    def _quantile(self, share: float) -> float:
        return self.minimum * math.pow(1 - share, -1 / self.shape)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        exponent = rescale(rng.standard_exponential(size), 1 / self.shape, math.log(self.minimum))
        return np.asarray(np.exp(exponent, out=exponent))

    def log_characteristic(self, t: Array) -> Array | None:
        # Turning the path of integration upward, X = minimum (1 + i y), removes the oscillation.
        # The trapezoid rule in log y then converges geometrically, unless the shape is very large.
        if self.shape > 20:
            return None
        u = t * self.minimum / self.sigma
        step = 0.125
        y = np.exp(np.arange(-30, 20, step))
        weights = 1j * step * self.shape * y * (1 + 1j * y) ** (-self.shape - 1)
        parts = [np.expm1(-part[:, None] * y) @ weights for part in np.array_split(u, len(u) // 256 + 1)]
        return np.asarray(np.log(1 + np.concatenate(parts)) - 1j * u / (self.shape - 1))
