"""Outcomes of 0 and 1."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import Distribution


@dataclass(frozen=True, repr=False)
class Bernoulli(Distribution):
    """1 with probability `p`, else 0."""

    p: float = argument("The probability of a 1.")

    name = "bernoulli"

    def __post_init__(self) -> None:
        self._store(p=checks.fraction("p", self.p))

    @property
    def mean(self) -> float:
        return self.p

    @property
    def sigma(self) -> float:
        return math.sqrt(self.p * (1 - self.p))

    @property
    def kurtosis(self) -> float:
        return 1 / (self.p * (1 - self.p)) - 3

    @property
    def binary(self) -> bool:
        return True

    def _quantile(self, share: float) -> float:
        return float(share + self.p > 1)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return (rng.random(size) < self.p).astype(float)
