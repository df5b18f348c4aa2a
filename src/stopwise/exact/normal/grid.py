"""The variable in which q is a Chebyshev series: equation (8) of `docs/method.md`.

V_k, a_k  the statistic at sample size k, and the boundary at or below which the rule stops
q_k(v)    P(no stop before k | V_k = v)
x         log(v / a_j), where j is the size at the check before k
ξ         defined by x = start + (centre + width × sinh ξ)²
z         ξ rescaled to [−1, 1]
m, dof    the samples added since that check, k − j, and its degrees of freedom, j − 1

As a function of x, q has a square root at 0 and rises to about 1 over one typical step of log V. In ξ the
square root is smooth and the rise is spread out, so a short series is enough.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Numeric, Rows
from stopwise.exact.normal.boundary import Boundary
from stopwise.exact.numerics.densities import log_ratio_range


@dataclass(frozen=True)
class Grid:
    """A row for each piece of each check; most have only one. A piece spans x from `start` to `end`."""

    k: Array
    previous: Array  # size at the check before; k itself at the first, where q = 1
    anchor: Array  # log v at x = 0
    rise: Array  # x at this check's own boundary
    start: Array
    end: Array
    centre: Array
    width: Array
    xi_low: Array
    xi_high: Array

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __len__(self) -> int:
        return len(self.k)

    @classmethod
    def join(cls, grids: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(grid).values() for grid in grids), strict=True)))

    # Positions have a row for each row of the grid and any number of columns.

    def xi(self, x: Array) -> Array:
        y = np.sqrt(np.maximum(x - self.start[:, None] if self.start.any() else x, 0))
        if self.centre.any():
            y -= self.centre[:, None]
        y *= 1 / self.width[:, None]
        return np.asarray(np.log(y + np.sqrt(1 + y * y)))  # three times as fast as arcsinh

    def x_and_slope(self, xi: Array) -> tuple[Array, Array]:
        """x and dx/dξ."""
        exp_xi = np.exp(xi)
        half = self.width[:, None] / 2
        root = self.centre[:, None] + half * (exp_xi - 1 / exp_xi)
        return self.start[:, None] + root * root, 2 * root * half * (exp_xi + 1 / exp_xi)

    def to_unit(self, xi: Array) -> Array:
        """ξ as the argument of the Chebyshev series."""
        z = (xi - self.xi_low[:, None]) * (2 / (self.xi_high - self.xi_low))[:, None] - 1
        return np.asarray(np.clip(z, -1, 1, out=z))

    def x_at(self, z: Array) -> Array:
        return self.x_and_slope(self.xi_low[:, None] + (self.xi_high - self.xi_low)[:, None] * (z + 1) / 2)[0]

    def lowest_x(self) -> Array:
        """Where each row's series begins. Below it q is negligible."""
        return self.x_at(-np.ones(1))[:, 0]


def typical_step(m: Array, dof: Array, squared_cv: Numeric) -> tuple[Array, Array]:
    """`step` and ν such that m samples move log V by about step × χ²_ν / ν.

    `squared_cv` is (σ/μ)² for a relative rule, and 0 for an absolute one, which has ν = m.
    """
    return np.log1p(m / dof), m * (1 + squared_cv) ** 2 / (1 + 2 * squared_cv)


def least_step(m: Array, dof: Array, depth: float) -> Numeric:
    """The smallest step of log V whose probability is not negligible. Below it q is taken as 0."""
    if m.max() <= 4:  # after so few samples, a step may be very near 0
        return 0.0
    return np.asarray(np.log1p(np.exp(log_ratio_range(m, dof, depth)[0])))


def xi_range(low: Numeric, high: Array, centre: Array, width: Array) -> tuple[Array, Array]:
    """ξ at x = `low` and x = `high`, kept apart so that the range is never empty."""
    xi_low = np.arcsinh((np.sqrt(np.minimum(low, high)) - centre) / width)
    xi_high = np.arcsinh((np.sqrt(high) - centre) / width)
    return xi_low, np.maximum(xi_high, xi_low + 1e-9)


def make_grid(boundary: Boundary, previous: Array, k: Array, end: Array | None, depth: float) -> Grid:
    """One piece for each check, up to x = `end`; with None, up to the check's own boundary."""
    anchor = boundary.log_level(previous)
    rise = boundary.log_rise(previous, k)
    end = rise if end is None else end
    m = np.maximum(k - previous, 1.0)
    dof = previous - 1.0
    step, step_dof = typical_step(m, dof, boundary.squared_cv(previous))
    # Roughly the mode of the step's square root, and twice its standard deviation.
    centre = np.sqrt(step) * (1 - 1 / step_dof)
    width = np.sqrt(2 * step / step_dof)
    xi_low, xi_high = xi_range(least_step(m, dof, depth), end, centre, width)
    return Grid(k, previous, anchor, rise, np.zeros(len(k)), end, centre, width, xi_low, xi_high)


def split_at_kinks(grid: Grid, boundary: Boundary, order: float) -> Grid:
    """Cut a relative rule's checks into pieces where q has fewer than `order` derivatives.

    V_i cannot exceed i, which leaves every later q_k with a singularity like |v − i|^((k + i − 3) / 2).
    """
    rows, starts, ends = [], [], []
    for row, k in enumerate(grid.k.tolist()):
        sizes = boundary.sizes_below(min(k, 2 * order + 3 - k))
        cuts = [x for x in np.log(sizes) - grid.anchor[row] if 1e-9 < x < grid.end[row]]
        rows += [row] * (len(cuts) + 1)
        starts += [0.0, *cuts]
        ends += [*cuts, grid.end[row]]
    parent = grid[rows]
    start, end = np.array(starts), np.array(ends)
    centre = np.where(start > 0, 0, parent.centre)
    width = np.where(start > 0, np.minimum(parent.width, np.sqrt(start)), parent.width)
    xi_low = np.where(end - start < parent.end, np.arcsinh(-centre / width), parent.xi_low)
    xi_high = np.maximum(np.arcsinh((np.sqrt(end - start) - centre) / width), xi_low + 1e-9)
    return Grid(
        parent.k, parent.previous, parent.anchor, parent.rise, start, end, centre, width, xi_low, xi_high
    )
