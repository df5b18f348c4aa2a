"""The probability of stopping at a check, and of covering there: equation (7) of `docs/method.md`.

    P(k* = k) = ∫ over (a_j, a_k] of q_k(v) × the density of V_k

k*        the sample size at which the rule stops
j, k      the sample sizes at two successive checks
V_k, a_k  the statistic, and the boundary at or below which the rule stops
q_k(v)    P(no stop before k | V_k = v)
x, ξ      the scales for v of `grid.py`

This takes the place of S&S (5) and (9). With the chance of covering in the integrand, it gives the terms of
(2), which is S&S (3). The counts of nodes are fitted: see `resolution.py`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric, Rows
from stopwise.exact.normal.boundary import Boundary
from stopwise.exact.normal.statistic import Sizes, Statistic
from stopwise.exact.normal.survival import Survival
from stopwise.exact.numerics.polynomials import gauss, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution

# log V at the first check has no lower end; this far below the boundary serves as one.
FIRST_CHECK_RANGE = 400.0
EVERY_ROW = slice(None)


class Stops(NamedTuple):
    """Where a rule stops, and with what probability."""

    k: Array  # the sample sizes
    sums: Array  # for each size, a column from `Intervals.integrate`
    capped: float  # the probability of reaching the cap with the target unmet

    @classmethod
    def join(
        cls, parts: Iterable[tuple[Array, Array]], cap: int = 0, at_cap: list[Array] | None = None
    ) -> Self:
        """Each part has sizes and their integrals. `at_cap` is from `Intervals.split`, at the size `cap`."""
        parts = list(parts)
        capped = 0.0
        if at_cap:
            met, unmet = at_cap
            parts.append((np.array([cap]), met + unmet))
            capped = min(max(float(unmet[0, 0]), 0.0), 1.0)
        k, sums = zip(*parts, strict=True)
        return cls(np.concatenate(k), np.concatenate(sums, axis=1), capped)


@dataclass(frozen=True)
class Intervals:
    """An interval of x for each row of q, with Gauss nodes laid out before μ and σ are known.

    That is what makes another δ or σ cheap. Rows that those nodes turn out not to resolve get more of
    them, placed where the density is not negligible.
    """

    survival: Survival
    sizes: Sizes
    ends: Array  # [low, high] in x
    probes: Array  # log v at the same ends, for judging steepness
    log_v: Array
    weights: Array  # three for each node: for the integral, its highest Legendre term, and q's error
    resolution: Resolution

    @classmethod
    def between(
        cls, boundary: Boundary, survival: Survival, low: Numeric, high: Numeric, resolution: Resolution
    ) -> Self:
        """The intervals from x = `low` to `high`, cut to the range of each row's grid."""
        grid = survival.grid
        first = grid.previous == grid.k
        low = np.maximum(low, np.where(first, np.minimum(high, 0) - FIRST_CHECK_RANGE, grid.lowest_x()))
        high = np.where(first, high, np.minimum(high, grid.end))
        ends = np.column_stack([low, np.maximum(low, high)])
        probes = grid.anchor[:, None] + ends
        probes[first, 0] = np.maximum(probes[first, 0], probes[first, 1] - 3)
        count = resolution.nodes(20 if (grid.k - grid.previous).max() == 1 else 48)
        log_v, weights, error_weights = _nodes_and_weights(
            survival, ends, gauss(count), np.full((len(grid), 1), 1e-3)
        )
        highest = (2 * count - 1) * special.eval_legendre(count - 1, 2 * gauss(count)[0] - 1)
        stacked = np.stack([weights, weights * highest, error_weights], axis=2)
        return cls(
            survival, Sizes.of(grid.k, boundary.multiplier(grid.k)), ends, probes, log_v, stacked, resolution
        )

    @classmethod
    def stopping(cls, boundary: Boundary, survival: Survival, resolution: Resolution) -> Self:
        """The intervals (a_previous, a_k], on which a run stops."""
        if survival.grid.start.any():
            survival = survival[(survival.grid.start == 0) | (survival.grid.start < survival.grid.rise)]
        return cls.between(boundary, survival, -np.inf, survival.grid.rise, resolution)

    @classmethod
    def split(
        cls,
        boundary: Boundary,
        survival: Survival,
        statistic: Statistic,
        level: float,
        top: float,
        resolution: Resolution,
    ) -> list[Array]:
        """At one check, the integrals below the boundary (log v = `level`) and from there up to `top`."""
        grid = survival.grid
        cut = np.where(grid.previous < grid.k, grid.rise, level - grid.anchor)
        below = cls.between(boundary, survival, -np.inf, cut, resolution)
        above = cls.between(boundary, survival, cut, top - grid.anchor, resolution)
        return [part.integrate(statistic).sum(axis=1, keepdims=True) for part in (below, above)]

    def up_to(self, last: int, statistic: Statistic) -> tuple[Array, Array]:
        """The checks as far as size `last`, and for each the sum of `integrate` over its pieces."""
        k = self.survival.grid.k
        k = k[: k.searchsorted(last, side="right")]
        sums = self.integrate(statistic, slice(len(k)))
        if not self.survival.grid.start.any():
            return k, sums
        k, firsts = np.unique(k, return_index=True)
        return k, np.add.reduceat(sums, firsts, axis=1)

    def integrate(self, statistic: Statistic, rows: Array | slice = EVERY_ROW) -> Array:
        """For these rows: the integrals of `Statistic.densities`, and last their likely error."""
        densities = statistic.densities(self.sizes[rows], self.log_v[rows], self.resolution)
        integrals, highest, series_error = (densities.transpose(1, 0, 2) @ self.weights[rows]).T
        # A Gauss rule reaches twice the degree that its nodes can show, so its relative error is the square.
        error = (highest * highest).max(axis=0) / (np.abs(integrals[0]) + 1e-30)
        result = np.vstack([integrals, series_error[:1] + error])
        z = statistic.deviation(self.sizes.k[rows], self.probes[rows])
        # Where the log density changes much across an interval, the nodes may miss its peak. The limit of
        # 12 is a judgement. Below z = −40 the density underflows, so there is nothing to miss.
        steep = (z[:, 1] - z[:, 0]) * (4 + np.abs(z).max(axis=1)) > 12
        unresolved = (steep & (z[:, 1] > -40)) | (error > math.exp(-self.resolution.depth))
        if unresolved.any():
            result[:, unresolved] = self._refined(statistic, np.arange(len(self.ends))[rows][unresolved])
        return result

    def _refined(self, statistic: Statistic, rows: Array) -> Array:
        """Add nodes until two successive quadratures agree."""
        survival, sizes = self.survival[rows], self.sizes[rows]
        ends = _trim(statistic, survival, self.ends[rows], self.resolution)

        def attempt(subset: Rows, count: int) -> Array:
            log_v, weights, error_weights = _nodes_and_weights(
                survival[subset], ends[subset], gauss_crowded(count), sizes.critical[subset]
            )
            densities = statistic.densities(sizes[subset], log_v, self.resolution)
            return np.vstack([(densities * weights).sum(axis=2), (densities[0] * error_weights).sum(axis=1)])

        pending = np.arange(len(rows))
        result = attempt(pending, self.resolution.nodes(56))
        for count in (84, 170, 340, 700):
            better = attempt(pending, self.resolution.nodes(count))
            change = np.abs(better - result[:, pending])[:-1].max(axis=0)
            better[-1] += change
            result[:, pending] = better
            pending = pending[change > 20 * math.exp(-self.resolution.depth)]
            if not pending.size:
                break
        return result


def upper_end(
    boundary: Boundary, statistic: Statistic, k: int, log_v: float, resolution: Resolution
) -> float:
    """log v above which V_k has a negligible share of its probability above exp(log_v)."""
    if boundary.relative:
        return math.log(k)
    z = math.hypot(max(float(statistic.deviation(k, log_v)), 0), resolution.sigmas)
    trials = log_v + np.geomspace(1e-9, 1e3, 2000)
    return float(trials[np.argmax(statistic.deviation(k, trials) >= z)])


def _nodes_and_weights(
    survival: Survival, ends: Array, quadrature: tuple[Array, Array], zoom: Array
) -> tuple[Array, Array, Array]:
    """log v, the weights times q, and the weights times the truncation error of q."""
    grid = survival.grid
    unit_nodes, unit_weights = quadrature
    low, high = np.hsplit(grid.xi(ends), 2)
    xi = low + (high - low) * unit_nodes
    x, slope = grid.x_and_slope(xi)
    weights = slope * (high - low) * unit_weights
    first = grid.previous == grid.k
    if first.any():
        # At the first check the density is smooth in √v, down to 0. The chance that the sample's interval
        # covers rises within 1/t of that end, where t is the multiplier. Giving t as `zoom` spreads that out.
        top = ends[first, 1:]
        zoom = zoom[first]
        low, high = np.arcsinh(zoom * np.exp((ends[first, :1] - top) / 2)), np.arcsinh(zoom)
        angle = low + (high - low) * unit_nodes
        x[first] = top + 2 * np.log(np.sinh(angle) / zoom)
        weights[first] = 2 * (high - low) * unit_weights / np.tanh(angle)
    return (
        grid.anchor[:, None] + x,
        weights * survival.at(xi),
        weights * survival.truncation_error[:, None] / 3,
    )


def _trim(statistic: Statistic, survival: Survival, ends: Array, resolution: Resolution) -> Array:
    """Cut each interval to where the density is within exp(−depth) of its largest value there."""
    k, anchor = survival.grid.k[:, None], survival.grid.anchor[:, None]
    z = statistic.deviation(k, anchor + ends)
    cut = np.hypot(np.clip(0, z[:, :1], z[:, 1:]), resolution.sigmas) * [-1, 1]
    low, high = np.repeat(ends[:, :1], 2, axis=1), np.repeat(ends[:, 1:], 2, axis=1)
    # Find both ends at once, 32 times closer each round. A rough bracket is enough, and SciPy's root finders
    # would add the import of scipy.optimize, which takes far longer than a whole calculation.
    for _ in range(8):
        stride = (high - low) / 32
        trials = statistic.deviation(
            k[..., None], (anchor + low)[..., None] + stride[..., None] * np.arange(33)
        )
        low = low + stride * np.clip((trials < cut[..., None]).sum(axis=2) - 1, 0, 31)
        high = low + stride
        if np.all(stride[:, 0] <= (high[:, 1] - low[:, 0]) / 30):
            break
    return np.column_stack([low[:, 0], np.minimum(high[:, 1], ends[:, 1])])
