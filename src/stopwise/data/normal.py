"""Normal data."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, SIGMA, LocationScale, rescale


@dataclass(frozen=True, repr=False)
class Normal(LocationScale):
    """Independent normal values."""

    mean: float = argument(MEAN, 0.0)
    sigma: float = argument(SIGMA, 1.0)

    name = "normal"

    @property
    def kurtosis(self) -> float:
        return 3.0

    def _quantile(self, share: float) -> float:
        return self.mean + self.sigma * float(special.ndtri(share))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rescale(rng.standard_normal(size), self.sigma, self.mean)

    def log_characteristic(self, t: Array) -> Array:
        return np.asarray(-t * t / 2)
