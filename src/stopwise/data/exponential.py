"""Exponential data."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, Distribution, rescale


@dataclass(frozen=True, repr=False)
class Exponential(Distribution):
    """Exponential values, whose standard deviation equals their mean."""

    mean: float = argument(MEAN, 1.0)

    name = "exponential"

    def __post_init__(self) -> None:
        self._store(mean=checks.positive("mean", self.mean))

    @property
    def sigma(self) -> float:
        return self.mean

    @property
    def kurtosis(self) -> float:
        return 9.0

    def _quantile(self, share: float) -> float:
        return -self.mean * math.log1p(-share)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rescale(rng.standard_exponential(size), self.mean, 0)

    def log_characteristic(self, t: Array) -> Array:
        return np.asarray(-np.log1p(t * t) / 2 + 1j * (np.arctan(t) - t))
