"""AR(1) output."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, SIGMA, rescale
from stopwise.data.normal import Normal
from stopwise.data.process import Process


@dataclass(frozen=True, repr=False)
class AR1(Process):
    """A normal first-order autoregression; `mean` and `sigma` are those of single steady-state values."""

    correlation: float = argument("The correlation of neighbouring values.", 0.5)
    mean: float = argument(MEAN, 0.0)
    sigma: float = argument(SIGMA, 1.0)

    name = "ar1"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            correlation=checks.finite("correlation", self.correlation),
            mean=checks.finite("mean", self.mean),
            sigma=checks.positive("sigma", self.sigma),
        )
        if abs(self.correlation) >= 1:
            raise checks.bad("correlation", self.correlation, "give a number above -1 and below 1")

    @property
    def correlation_time(self) -> float:
        return (1 + self.correlation) / (1 - self.correlation)

    def _quantile(self, share: float) -> float | None:
        return Normal(self.mean, self.sigma)._quantile(share) if self.batch == 1 else None

    def steady_state(self, rng: np.random.Generator, count: int) -> Array:
        return rng.normal(self.mean, self.sigma, count)

    def advance(self, rng: np.random.Generator, state: Array, length: int) -> Array:
        values = rng.normal(0, self.sigma * math.sqrt(1 - self.correlation**2), (len(state), length))
        values[:, 0] += self.correlation * (state - self.mean)
        if length > 1:
            from scipy.signal import lfilter

            values = lfilter([1], [1, -self.correlation], values)
        return rescale(values, 1, self.mean)
