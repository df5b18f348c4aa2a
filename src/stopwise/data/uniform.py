"""Uniform data."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, SIGMA, LocationScale, rescale


@dataclass(frozen=True, repr=False)
class Uniform(LocationScale):
    """Uniform on mean ± √3 sigma."""

    mean: float = argument(MEAN, 0.0)
    sigma: float = argument(SIGMA, 1.0)

    name = "uniform"

    @property
    def kurtosis(self) -> float:
        return 1.8

    def _quantile(self, share: float) -> float:
        return self.mean + math.sqrt(3) * self.sigma * (2 * share - 1)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        half_range = math.sqrt(3) * self.sigma
        return rescale(rng.random(size), 2 * half_range, self.mean - half_range)

    def log_characteristic(self, t: Array) -> Array:
        return np.asarray(np.log(np.sinc(t * math.sqrt(3) / math.pi) + 0j))
