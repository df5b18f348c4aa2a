"""Integrals of q against the law of V: the probability of stopping at a check, and of covering there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.exact.boundary import Boundary
from stopwise.exact.polynomials import gauss, gauss_crowded
from stopwise.exact.recursion import Survival
from stopwise.exact.resolution import Resolution
from stopwise.exact.statistic import Sizes, Statistic

# log V at the first check has no lower end; this far below the boundary serves as one.
BOTTOMLESS = 400.0


@dataclass(frozen=True)
class Intervals:
    """An interval of x for each row of q, with Gauss nodes laid out before μ and σ are known.

    That is what makes another δ or σ cheap. Rows across which the density turns out to be steep get
    new nodes, where it is not negligible.
    """

    survival: Survival
    sizes: Sizes
    ends: Array  # [low, high] in x
    probes: Array  # log v at the same ends, for judging steepness
    log_v: Array
    weights: Array  # Gauss weights times q
    slack: Array  # Gauss weights times the unresolved part of q
    resolution: Resolution

    @classmethod
    def between(cls, boundary: Boundary, survival: Survival, low: Numeric, high: Numeric, resolution: Resolution) -> Self:
        grid = survival.grid
        first = grid.previous == grid.k
        floor = grid.x_at(np.array([-1.0]))[:, 0]
        low = np.where(first, np.where(low > -np.inf, low, np.minimum(high, 0) - BOTTOMLESS), np.maximum(low, floor))
        ends = np.column_stack([low, np.maximum(low, np.where(first, high, np.minimum(high, grid.end)))])
        probes = grid.anchor[:, None] + ends
        probes[first, 0] = np.maximum(probes[first, 0], probes[first, 1] - 3)
        if boundary.relative:
            rule = gauss_crowded(resolution.nodes(22 if boundary.every == 1 else 64))
        else:
            rule = gauss(resolution.nodes(18 if boundary.every == 1 else 48))
        nodes = _nodes(survival, ends, rule)
        return cls(survival, Sizes.of(boundary.rule, grid.k), ends, probes, *nodes, resolution)

    @classmethod
    def stopping(cls, boundary: Boundary, survival: Survival, resolution: Resolution) -> Self:
        """The intervals (a_previous, a_k], on which a run stops."""
        survival = survival[(survival.grid.start == 0) | (survival.grid.start < survival.grid.rise)]
        return cls.between(boundary, survival, -np.inf, survival.grid.rise, resolution)

    def integrate(self, statistic: Statistic, count: int | None = None) -> Array:
        """For the first `count` rows: the integrals of `Statistic.densities`, and last their likely error."""
        rows = slice(count)
        z = statistic.deviation(self.sizes.k[rows], self.probes[rows])
        result = self._sum(statistic, rows, self.log_v[rows], self.weights[rows], self.slack[rows])
        steep = (z[:, 1] - z[:, 0]) * (4 + np.abs(z).max(axis=1)) > 10
        if steep.any():
            steep = np.flatnonzero(steep & (z[:, 1] > -40))  # beyond 40 the density underflows
            survival = self.survival[steep]
            ends = _trim(statistic, survival, self.ends[steep], self.resolution)
            nodes = _nodes(survival, ends, gauss_crowded(self.resolution.nodes(48 + self.log_v.shape[1])))
            result[:, steep] = self._sum(statistic, steep, *nodes)
        return result

    def _sum(self, statistic: Statistic, rows: Numeric, log_v: Array, weights: Array, slack: Array) -> Array:
        densities = statistic.densities(self.sizes[rows], log_v, self.resolution)
        result = np.empty((len(densities) + 1, len(log_v)))
        np.einsum("cij,ij->ci", densities, weights, out=result[:-1])
        np.einsum("ij,ij->i", densities[0], slack, out=result[-1])
        return result


def _nodes(survival: Survival, ends: Array, rule: tuple[Array, Array]) -> tuple[Array, Array, Array]:
    grid = survival.grid
    low, high = np.hsplit(grid.xi(ends), 2)
    xi = low + (high - low) * rule[0]
    x, slope = grid.x_and_slope(xi)
    weights = slope * (high - low) * rule[1]
    if (first := grid.previous == grid.k).any():  # there the density is smooth in √v, down to 0
        top = ends[first, 1:]
        length = -np.expm1((ends[first, :1] - top) / 2)
        root = 1 - length * (1 - rule[0])
        x[first], weights[first] = top + 2 * np.log(root), 2 * length * rule[1] / root
    return grid.anchor[:, None] + x, weights * survival.at(xi), weights * survival.unresolved[:, None]


def _trim(statistic: Statistic, survival: Survival, ends: Array, resolution: Resolution) -> Array:
    """Cut each interval to where the density is within exp(−depth) of its largest value there."""
    k, anchor = survival.grid.k[:, None], survival.grid.anchor[:, None]
    z = statistic.deviation(k, anchor + ends)
    cut = np.hypot(np.clip(0, z[:, :1], z[:, 1:]), resolution.sigmas) * [-1, 1]
    low, high = np.repeat(ends[:, :1], 2, axis=1), np.repeat(ends[:, 1:], 2, axis=1)
    shares = np.linspace(0, 1, 33)
    for _ in range(8):  # both ends at once, 32 times closer each round
        stride = (high - low) / 32
        trials = statistic.deviation(k[..., None], (anchor + low)[..., None] + 32 * stride[..., None] * shares)
        low = low + stride * np.clip((trials < cut[..., None]).sum(axis=2) - 1, 0, 31)
        high = low + stride
        if np.all(stride[:, 0] <= (high[:, 1] - low[:, 0]) / 60):
            break
    return np.column_stack([low[:, 0], np.minimum(high[:, 1], ends[:, 1])])
