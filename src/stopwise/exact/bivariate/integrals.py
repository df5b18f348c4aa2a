"""From q on the strips to the probabilities of a result: equation (24) of `docs/method.md`.

The density of W does not depend on the true mean, so it is applied once. Only the normal density of M, and
the places at which an answer turns from right to wrong, differ between the true means.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev as series

from stopwise.core.arrays import Array
from stopwise.exact.bivariate.boundary import ScaledRule
from stopwise.exact.bivariate.strips import Strip
from stopwise.exact.numerics.densities import chi_square_peak, chi_square_rate
from stopwise.exact.numerics.polynomials import chebyshev, evaluate, gauss
from stopwise.rules.outcome import Outcome


class Totals:
    """For one true mean: the chance of ending at each size, and that of each event by its field's name."""

    def __init__(self, true_mean: float) -> None:
        self.true_mean = true_mean
        self.by_size: defaultdict[int, float] = defaultdict(float)
        self.events: defaultdict[str, float] = defaultdict(float)


def add_strips(rule: ScaledRule, strips: Sequence[tuple[Strip, Array]], totals: Sequence[Totals]) -> None:
    """Each strip comes with q at its nodes. Strips of one shape are integrated together."""
    by_shape = defaultdict(list)
    for strip, q in strips:
        by_shape[q.shape, strip.integration_rows, strip.capped].append((strip, q))
    for alike in by_shape.values():
        stack = _Stack(rule, alike)
        for each in totals:
            stack.add_to(each)


@lru_cache(maxsize=32)
def _antiderivative(count: int) -> Array:
    """The matrix from values at Chebyshev nodes to the series of their integral from −1."""
    return np.asarray(series.chebint(chebyshev(count)[1], lbnd=-1).T)


class _IntervalEnd(NamedTuple):
    """An end of the sample's interval, along each row of nodes: its series, and its values at `places`."""

    coefficients: Array
    places: Array  # the nodes, and both ends of the row
    values: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        nodes, to_series = chebyshev(values.shape[1])
        places, coefficients = np.concatenate([[-1], nodes, [1]]), values @ to_series.T
        return cls(coefficients, places, coefficients @ series.chebvander(places, len(nodes) - 1).T)

    def mass_below(self, limit: float, density: Array) -> float:
        """The integral of `density`, along all rows, over the places at which this end is below `limit`."""
        to_integral = _antiderivative(density.shape[1])
        below = self.values <= limit
        row, place = np.nonzero(below[:, 1:] != below[:, :-1])
        up_to_crossing = evaluate(density[row] @ to_integral, self._crossings(limit, row, place)[:, None])[
            :, 0
        ]
        whole_rows = below[:, -1] @ density @ to_integral.sum(axis=1)
        return float(whole_rows + up_to_crossing @ np.where(below[row, place], 1, -1))

    def _crossings(self, limit: float, row: Array, place: Array) -> Array:
        """By the chord method. The end is nearly straight between two nodes, so a few steps are enough."""
        left, right = self.places[place], self.places[place + 1]
        slope = (self.values[row, place + 1] - self.values[row, place]) / (right - left)
        crossing = left + (limit - self.values[row, place]) / slope
        for _ in range(2):
            excess = evaluate(self.coefficients[row], crossing[:, None])[:, 0] - limit
            crossing = np.clip(crossing - excess / slope, left, right)
        return np.asarray(crossing)


class _Stack:
    """Strips of one shape. The axes of their arrays are the strip, the node in W and the node in M."""

    def __init__(self, rule: ScaledRule, strips: Sequence[tuple[Strip, Array]]) -> None:
        first = strips[0][0]
        self.rule, self.capped = rule, first.capped
        columns = zip(*(strip[:6] for strip, _ in strips), strict=True)
        self.n, self.low, self.high, self.mean, bottom, top = map(np.array, columns)
        root, weights = (each[:, None] for each in gauss(first.integration_rows))
        to_roots = series.chebvander(2 * root[:, 0] - 1, first.rows - 1) @ chebyshev(first.rows)[1]
        height = (top - bottom)[:, None]
        squares, dof = bottom[:, None] + height * root**2, self.n[:, None, None] - 1.0
        density = chi_square_peak(dof) * np.exp(-chi_square_rate(dof, np.log(squares / dof))) / squares
        self.mass = (to_roots @ np.array([q for _, q in strips])) * density * height * (2 * root * weights)
        mean = np.broadcast_to(self.mean[:, None], squares.shape)
        ends = rule.interval_ends(self.n, mean.reshape(len(strips), -1).T, squares.reshape(len(strips), -1).T)
        self.lower_end, self.upper_end = (_IntervalEnd.of(end.T.reshape(-1, mean.shape[2])) for end in ends)

    def add_to(self, totals: Totals) -> None:
        true_mean = (totals.true_mean - self.rule.origin) / self.rule.sigma
        n, half_length = self.n[:, None], (self.high - self.low)[:, None] / 2
        normal = np.exp(-n * (self.mean - true_mean) ** 2 / 2) * (np.sqrt(n / (2 * math.pi)) * half_length)
        density = self.mass * normal[:, None]
        integrals = density.sum(axis=1) @ _antiderivative(density.shape[2])
        for size, probability in zip(self.n.tolist(), integrals.sum(axis=1).tolist(), strict=True):
            totals.by_size[size] += probability
        if self.capped:
            totals.events["cap_probability"] += float(integrals.sum())
        self._add_successes(totals, integrals)
        rows = density.reshape(-1, density.shape[2])
        covered = self.lower_end.mass_below(true_mean, rows) - self.upper_end.mass_below(true_mean, rows)
        totals.events["sample_interval_coverage"] += covered

    def _add_successes(self, totals: Totals, integrals: Array) -> None:
        """Between two turning points of the goal, all estimates are right or wrong together."""
        origin, sigma, goal = self.rule.origin, self.rule.sigma, self.rule.rule._goal
        ends = self.low.min(), self.high.max()
        turning_points = (np.array(goal.turning_points(totals.true_mean)) - origin) / sigma
        cuts = np.unique(np.clip([*turning_points, *ends], *ends))
        places = (2 * cuts - (self.low + self.high)[:, None]) / (self.high - self.low)[:, None]
        between_cuts = np.diff(evaluate(integrals, np.clip(places, -1, 1)).sum(axis=0))
        estimate = origin + sigma * (cuts[1:] + cuts[:-1]) / 2
        outcome = Outcome(estimate, estimate, np.zeros_like(estimate), self.capped)
        for name, is_success in goal.successes(outcome, totals.true_mean).items():
            totals.events[name] += float(between_cuts @ is_success)
