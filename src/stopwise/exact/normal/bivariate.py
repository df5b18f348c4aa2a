"""q on a plane, for the one rule that needs two variables: `ChowRobbins` with a relative target.

That rule stops when W + e ≤ c M², with M the mean and W the sum of squares, in units of σ. The term e
breaks the invariance to scale, so q depends on W as well as on V = 1 / (M² / (W + e) + 1/k).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric
from stopwise.exact.numerics.polynomials import chebyshev, fill_chebyshev, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution


class Floor(NamedTuple):
    """The boundary at the check of size k. As V only grows, later runs keep W + e > slope(size) M²."""

    k: int
    e: float
    c: float

    def slope(self, size: int) -> float:
        return 1 / (1 / self.c + 1 / self.k - 1 / size)

    def x(self, size: int, mean: Numeric, squares: Numeric) -> Array:
        """log(V / a), which is 0 on the floor."""
        return np.log((1 / self.c + 1 / self.k) / (mean * mean / (squares + self.e) + 1 / size))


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
        return np.asarray(
            (
                self.centre
                + self.width * np.sinh(self.low + (self.high - self.low) * (chebyshev(count)[0] + 1) / 2)
            )
            ** 2
        )

    def basis(self, values: Array, count: int) -> Array:
        xi = np.arcsinh((np.sqrt(np.maximum(values, 0)) - self.centre) / self.width)
        table = np.empty((count, len(values)))
        fill_chebyshev(table, 1.0, np.clip(2 * (xi - self.low) / (self.high - self.low) - 1, -1, 1))
        return table


@dataclass(frozen=True)
class Plane:
    """q at one size, as a Chebyshev series in x (above `floor`) and W."""

    size: int
    floor: Floor
    across: Axis
    along: Axis
    coefficients: Array

    def at(self, mean: Array, squares: Array) -> Array:
        x, w = (each.ravel() for each in np.broadcast_arrays(self.floor.x(self.size, mean, squares), squares))
        rows, columns = self.coefficients.shape
        parts = [
            np.einsum(
                "ji,ji->i",
                self.coefficients.T @ self.across.basis(x[part], rows),
                self.along.basis(w[part], columns),
            )
            for part in (slice(start, start + 4096) for start in range(0, len(x), 4096))
        ]
        return np.concatenate(parts).reshape(np.broadcast_shapes(mean.shape, squares.shape))


def advance(source: Plane | None, floor: Floor, size: int, signal: float, resolution: Resolution) -> Plane:
    """q at `size` from q one sample earlier (None while it is 1), given the last check's floor."""
    box, dof = Box.at(size, signal, resolution), size - 2
    # One sample moves x by about (a Z − b)², for standard normal Z; see `make_grid` for the map.
    level = 1 / (1 / floor.c + 1 / floor.k)
    a2, b2 = (1 - level / size) / (dof + floor.e), level / (size * (size - 1))
    step, sharpness = (
        (size - floor.k) * (a2 + b2),
        (size - floor.k) * (a2 + b2) ** 2 / (a2 * a2 + 2 * a2 * b2),
    )
    ends = floor.x(size, np.maximum(box.means[::-1], 0), box.squares)
    across = Axis.over(ends, math.sqrt(step) * (1 - 1 / sharpness), math.sqrt(2 * step / sharpness))
    along = Axis.over(box.squares, 0.0, max(math.sqrt(floor.e), 0.1))
    # Where the cut meets W = 0, q has singular curves across the grid. Their order grows with the size.
    rough = 1 + 3 / (1 + (size / 4) ** 3)
    rows, columns = resolution.nodes(50 * rough), resolution.nodes((16 + 70 / math.sqrt(size)) * rough)
    x, w = across.nodes(rows)[:, None, None], along.nodes(columns)[:, None]
    mean = np.sqrt(np.maximum((w + floor.e) * (np.exp(-x) / level - 1 / size), 0))
    # Backward, M gains d √W sin φ and W becomes W cos²φ; φ has density proportional to cos^(dof − 1).
    c, inverse = floor.slope(size - 1), size * (size - 1.0)
    root = np.sqrt(np.maximum((c + inverse) * (w + floor.e) - c * inverse * mean * mean, 0))
    reach = np.sqrt(w / inverse)
    limit = math.sqrt(-math.expm1(-2 * resolution.depth / max(dof - 1, 1e-9)))
    low, high = (
        np.arcsin(np.clip((side * root - c * mean) / (c + inverse) / reach, -limit, limit))
        for side in (-1, 1)
    )
    nodes, weights = gauss_crowded(resolution.nodes(56))
    sine = np.sin(low + (high - low) * nodes)
    rest = np.maximum(1 - sine * sine, 1e-300)
    weights = weights * (high - low) * rest ** ((dof - 1) / 2) / special.beta(0.5, dof / 2)
    values = (weights if source is None else weights * source.at(mean + reach * sine, w * rest)).sum(axis=2)
    return Plane(size, floor, across, along, chebyshev(rows)[1] @ values @ chebyshev(columns)[1].T)
