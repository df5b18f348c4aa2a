"""Where the mean M and the sum of squares W lie at one size, but for a negligible probability."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.exact.numerics.densities import chi_square_rate


class Box(NamedTuple):
    """It serves every true mean from −`spread` to `spread`."""

    n: int
    spread: float
    largest_mean: float
    least_squares: float
    most_squares: float

    @classmethod
    def at(cls, n: int, spread: float, depth: float) -> Self:
        """The chance of lying beyond any one side is exp(−`depth`)."""
        tail, shape = math.exp(-depth), (n - 1) / 2
        return cls(
            n,
            spread,
            largest_mean=spread - float(special.ndtri(tail)) / math.sqrt(n),
            least_squares=2 * float(special.gammaincinv(shape, tail)),
            most_squares=2 * float(special.gammainccinv(shape, tail)),
        )

    @property
    def reach(self) -> float:
        """How far M can be from any one true mean."""
        return self.largest_mean - self.spread

    def relative_density(self, mean: Array, squares: Array) -> Array:
        """The density of M and log W, over that at its peak, for the nearest of the true means."""
        distance = np.maximum(np.abs(mean) - self.spread, 0)
        dof = self.n - 1.0
        return np.asarray(np.exp(-self.n * distance**2 / 2 - chi_square_rate(dof, np.log(squares / dof))))
