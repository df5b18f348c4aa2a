"""The conditional survival function q, equation (4) of `docs/method.md`, as Chebyshev series.

q_k(v) = P(no stop before k | V_k = v), where V_k is the rule's statistic at sample size k. The series are in
the variable ξ of `grid.py`. Given its matrices, `propagate` applies the recursion (6) to them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Rows
from stopwise.exact.normal.grid import Grid
from stopwise.exact.numerics.polynomials import evaluate


@dataclass(frozen=True)
class Survival:
    """q on a grid: one Chebyshev series for each row."""

    grid: Grid
    coefficients: Array

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.grid[rows], self.coefficients[rows])

    def at(self, xi: Array) -> Array:
        return evaluate(self.coefficients, self.grid.to_unit(xi))

    @property
    def truncation_error(self) -> Array:
        """An estimate for each row: the size of the last terms of its series."""
        return np.asarray(np.abs(self.coefficients[:, -3:]).max(axis=1))


def series_of_one(nodes: int) -> Array:
    """The series of q = 1, as at the first check."""
    return np.eye(1, nodes)


def dependencies(grid: Grid) -> tuple[Array, ...]:
    """Pairs of rows, as (targets, sources), where q on the target depends on q on the source.

    The source is a piece of the check before. V only grows, so it must start below the target's end.
    """
    follows = (grid.previous[:, None] == grid.k) & (grid.k[:, None] > grid.k)
    below = grid.anchor + grid.start < (grid.anchor + grid.end)[:, None] - 1e-12
    return np.nonzero(follows & (below | (grid.start == 0)))


def propagate(start: Array, grid: Grid, matrices: Array) -> Array:
    """The series of every row, from those of the first check and a matrix for each of `dependencies`."""
    series = np.zeros((len(grid), matrices.shape[2]))
    series[: len(start), : start.shape[1]] = start
    for matrix, target, source in zip(matrices, *dependencies(grid), strict=True):
        series[target, : len(matrix)] += matrix.dot(series[source])
    return series
