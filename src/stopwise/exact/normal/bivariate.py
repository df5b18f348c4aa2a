"""The recursion for q in two variables, for `ChowRobbins` with a relative target.

That rule stops when W + ε ≤ c M², which is equation (13) of `docs/method.md`.

k     the sample size at a check
M, W  the mean and the sum of squared deviations, in units of σ. `signal` is the true mean, |μ|/σ.
ε     (k − 1) / (k σ²), from the term that the rule adds to the variance
c     γ² k (k − 1) / t², for a relative target γ and a multiplier t
V, a  1 / (M² / (W + ε) + 1/k), and its value on the boundary, 1 / (1/c + 1/k)
x     log(V / a)
q     P(no earlier stop | M, W)

ε breaks the invariance to scale, so q depends on W as well as on V. `advance` is the step (6) for this case.
The counts of nodes are not derived; `chow_robbins_relative.py` measures the error by comparing two grids.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric
from stopwise.exact.numerics.polynomials import chebyshev, fill_chebyshev, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution

POINTS_AT_ONCE = 4096  # bounds the size of temporary arrays


class Parabola(NamedTuple):
    """The boundary at the check of size k. As V only grows, later runs keep W + ε > slope(size) M²."""

    k: int
    epsilon: float
    c: float

    @property
    def level(self) -> float:
        """a, the value of V on the boundary."""
        return 1 / (1 / self.c + 1 / self.k)

    def slope(self, size: int) -> float:
        return 1 / (1 / self.c + 1 / self.k - 1 / size)

    def x(self, size: int, mean: Numeric, squares: Numeric) -> Array:
        """log(V / a), which is 0 on the boundary."""
        return np.log((1 / self.c + 1 / self.k) / (mean * mean / (squares + self.epsilon) + 1 / size))


class Box(NamedTuple):
    """Where M and W lie at one size, but for a negligible probability."""

    means: Array
    squares: Array

    @classmethod
    def at(cls, size: int, signal: float, resolution: Resolution) -> "Box":
        tail = math.exp(-resolution.depth)
        squares = 2 * np.array(
            [special.gammaincinv((size - 1) / 2, tail), special.gammainccinv((size - 1) / 2, tail)]
        )
        return cls(signal + special.ndtri(tail) / math.sqrt(size) * np.array([1, -1]), squares)


class Axis(NamedTuple):
    """A variable whose square root is centre + width × sinh ξ, with ξ from `low` to `high`."""

    centre: float
    width: float
    low: float
    high: float

    @classmethod
    def over(cls, ends: Array, centre: float, width: float) -> "Axis":
        low, high = np.arcsinh((np.sqrt(np.maximum(ends, 0)) - centre) / width)
        return cls(centre, width, low, max(high, low + 1e-9))

    def nodes(self, count: int) -> Array:
        xi = self.low + (self.high - self.low) * (chebyshev(count)[0] + 1) / 2
        return np.asarray((self.centre + self.width * np.sinh(xi)) ** 2)

    def basis(self, values: Array, count: int) -> Array:
        """The first `count` Chebyshev polynomials at these values, a row for each."""
        xi = np.arcsinh((np.sqrt(np.maximum(values, 0)) - self.centre) / self.width)
        table = np.empty((count, len(values)))
        fill_chebyshev(table, 1.0, np.clip(2 * (xi - self.low) / (self.high - self.low) - 1, -1, 1))
        return table


@dataclass(frozen=True)
class BivariateSurvival:
    """q at one size, as a Chebyshev series in x and W. x is measured from the boundary of `last_check`."""

    size: int
    last_check: Parabola
    x_axis: Axis
    w_axis: Axis
    coefficients: Array

    def at(self, mean: Array, squares: Array) -> Array:
        x, w = np.broadcast_arrays(self.last_check.x(self.size, mean, squares), squares)
        x, w = x.ravel(), w.ravel()
        rows, columns = self.coefficients.shape
        parts = []
        for start in range(0, len(x), POINTS_AT_ONCE):
            part = slice(start, start + POINTS_AT_ONCE)
            series_in_w = self.coefficients.T @ self.x_axis.basis(x[part], rows)
            parts.append(np.einsum("ji,ji->i", series_in_w, self.w_axis.basis(w[part], columns)))
        return np.concatenate(parts).reshape(np.broadcast_shapes(mean.shape, squares.shape))


def advance(
    source: BivariateSurvival | None, last_check: Parabola, size: int, signal: float, resolution: Resolution
) -> BivariateSurvival:
    """q at `size` from q one sample earlier, which is None while it is 1."""
    x_axis, w_axis = _axes(last_check, size, signal, resolution)
    # Where the boundary meets W = 0, q has singular curves across the grid. They grow smoother with the size.
    roughness = 1 + 3 / (1 + (size / 4) ** 3)
    rows = resolution.nodes(50 * roughness)
    columns = resolution.nodes((16 + 70 / math.sqrt(size)) * roughness)
    x = x_axis.nodes(rows)[:, None, None]
    w = w_axis.nodes(columns)[:, None]
    mean = np.sqrt(np.maximum((w + last_check.epsilon) * (np.exp(-x) / last_check.level - 1 / size), 0))
    values = _step_back(source, last_check, size, mean, w, resolution)
    coefficients = chebyshev(rows)[1] @ values @ chebyshev(columns)[1].T
    return BivariateSurvival(size, last_check, x_axis, w_axis, coefficients)


def _axes(last_check: Parabola, size: int, signal: float, resolution: Resolution) -> tuple[Axis, Axis]:
    """The axes for x and for W. That for x follows the rise of q, as in `make_grid`."""
    box = Box.at(size, signal, resolution)
    # One sample moves x by about (√a2 Z − √b2)², for a standard normal Z.
    a2 = (1 - last_check.level / size) / (size - 2 + last_check.epsilon)
    b2 = last_check.level / (size * (size - 1))
    samples = size - last_check.k
    step = samples * (a2 + b2)
    step_dof = samples * (a2 + b2) ** 2 / (a2 * a2 + 2 * a2 * b2)
    ends = last_check.x(size, np.maximum(box.means[::-1], 0), box.squares)
    x_axis = Axis.over(ends, math.sqrt(step) * (1 - 1 / step_dof), math.sqrt(2 * step / step_dof))
    return x_axis, Axis.over(box.squares, 0.0, max(math.sqrt(last_check.epsilon), 0.1))


def _step_back(
    source: BivariateSurvival | None,
    last_check: Parabola,
    size: int,
    mean: Array,
    w: Array,
    resolution: Resolution,
) -> Array:
    """q at these values of M and W: the expectation of q one sample earlier, over runs that had not stopped.

    One sample back, M gains √(W / (size (size − 1))) sin φ and W becomes W cos²φ. The angle φ has density
    proportional to cos^(dof − 1) φ, with dof = size − 2.
    """
    dof = size - 2
    c = last_check.slope(size - 1)
    size_product = size * (size - 1.0)
    largest_shift = np.sqrt(w / size_product)
    # The earlier point is above the boundary for shifts of M between the two roots of a quadratic.
    root = np.sqrt(
        np.maximum((c + size_product) * (w + last_check.epsilon) - c * size_product * mean * mean, 0)
    )
    largest_sine = math.sqrt(-math.expm1(-2 * resolution.depth / max(dof - 1, 1e-9)))
    low, high = (
        np.arcsin(
            np.clip(
                (side * root - c * mean) / (c + size_product) / largest_shift, -largest_sine, largest_sine
            )
        )
        for side in (-1, 1)
    )
    nodes, weights = gauss_crowded(resolution.nodes(56))
    sine = np.sin(low + (high - low) * nodes)
    squared_cosine = np.maximum(1 - sine * sine, 1e-300)
    weights = weights * (high - low) * squared_cosine ** ((dof - 1) / 2) / special.beta(0.5, dof / 2)
    if source is not None:
        weights = weights * source.at(mean + largest_shift * sine, w * squared_cosine)
    return np.asarray(weights.sum(axis=2))
