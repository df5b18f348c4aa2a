"""Normal-inverse Gaussian data."""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import MEAN, SIGMA, LocationScale, rescale


def _inverse_gaussian(rng: np.random.Generator, mean: float, shape: float, size: int) -> Array:
    """Draw by the method of Michael, Schucany and Haas, which chooses between the two roots of a quadratic.

    NumPy 2.0's `wald` finds the smaller root by a subtraction. For a small shape, that leaves only rounding
    error, and sometimes a negative number.
    """
    half = rng.standard_normal(size) ** 2 * (mean / (2 * shape))
    ratio = 1 + half + np.sqrt(half * (half + 2))
    return mean * np.where(rng.random(size) * (1 + ratio) < 1, ratio, 1 / ratio)


@dataclass(frozen=True, repr=False)
class NormalInverseGaussian(LocationScale):
    """The law with tail `alpha`, asymmetry `beta` and variance 1, moved to `mean` and scaled to `sigma`.

    The defaults are the shape used by Bayer et al., with an excess kurtosis of 123.
    """

    mean: float = argument(MEAN, 0.0)
    sigma: float = argument(SIGMA, 1.0)
    alpha: float = argument("Tail heaviness.", 3.0)
    beta: float = argument("Asymmetry, smaller in size than alpha.", math.sqrt(8))

    name = "normal-inverse-gaussian"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            alpha=checks.within("alpha", self.alpha, 1e-3, 1e3), beta=checks.finite("beta", self.beta)
        )
        if abs(self.beta) >= self.alpha:
            raise checks.bad("beta", self.beta, f"give a number smaller in size than `alpha`={self.alpha:g}")

    def _gamma_delta(self) -> tuple[float, float]:
        gamma = math.sqrt(self.alpha**2 - self.beta**2)
        return gamma, gamma**3 / self.alpha**2

    @property
    def kurtosis(self) -> float:
        gamma, delta = self._gamma_delta()
        return 3 + 3 * (1 + 4 * (self.beta / self.alpha) ** 2) / (delta * gamma)

    def _quantile(self, share: float) -> float:
        from scipy import stats

        gamma, delta = self._gamma_delta()
        standard = stats.norminvgauss.ppf(share, self.alpha * delta, self.beta * delta, scale=delta)
        return self.mean + self.sigma * float(standard - self.beta * delta / gamma)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        gamma, delta = self._gamma_delta()
        mixing = _inverse_gaussian(rng, delta / gamma, delta**2, size)
        values = rng.standard_normal(size)
        values *= np.sqrt(mixing)
        values += self.beta * mixing
        return rescale(values, self.sigma, self.mean - self.sigma * self.beta * delta / gamma)

    def log_characteristic(self, t: Array) -> Array:
        gamma, delta = self._gamma_delta()
        change = t * t - 2j * self.beta * t
        return np.asarray(
            -delta * (change / (gamma + np.sqrt(gamma**2 + change)) + 1j * t * self.beta / gamma)
        )
