"""A distribution's shape at any mean and σ, and the gamma shapes that stand for a skewness."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.data.base import Data, Distribution, rescale


@dataclass(frozen=True, repr=False)
class Scaled(Distribution):
    """`base`, shifted and scaled to this `mean` and `sigma`.

    `unit` is the standard deviation of `base`. Giving it a negative sign mirrors the distribution.
    """

    base: Data
    unit: float
    skewness: float
    mean: float = 0.0
    sigma: float = 1.0

    @property
    def stretch(self) -> float:
        return self.sigma / self.unit

    @property
    def kurtosis(self) -> float | None:
        return self.base.kurtosis

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        values = self.base.stream(rng, 1)(np.arange(1), size)[0]
        return rescale(rescale(values, 1, -self.base.mean), self.stretch, self.mean)

    def to_dict(self) -> dict[str, Any]:
        return self.base.to_dict() | {"mean": self.mean, "sigma": self.sigma}

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"{self.base!r} scaled to mean {self.mean:.4g} and sigma {self.sigma:.4g}"


@lru_cache(maxsize=8)
def _gamma_quantiles(skewness: float) -> Array:
    x = special.gammaincinv(4 / skewness**2, (np.arange(1 << 16) + 0.5) / (1 << 16))
    return np.asarray((x - x.mean()) * (math.copysign(1, skewness) / x.std()))


@dataclass(frozen=True, repr=False)
class GammaShape(Distribution):
    """The gamma distribution with this skewness, mean 0 and σ 1.

    It is drawn from 65,536 of its quantiles, which is ten times quicker than drawing gamma variates.
    """

    skewness: float

    mean, sigma = 0.0, 1.0

    @property
    def kurtosis(self) -> float:
        return 3 + 1.5 * self.skewness**2

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        # Each raw 64-bit number gives four 16-bit ranks.
        ranks = rng.bit_generator.random_raw(-(-size // 4)).view(np.uint16)[:size]
        return _gamma_quantiles(self.skewness).take(ranks, mode="clip")

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"a gamma distribution of skewness {self.skewness:g}"
