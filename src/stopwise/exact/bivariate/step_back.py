"""q at a check, from q at the check before: equations (22) and (23) of `docs/method.md`.

Let the checks be at the sizes j < k, and let N = jk/(k − j). Given M and W at k, at j they were

    M + √(W/N) sin φ    and    W cos²φ cos²ψ.

The angles are independent. φ has a density in proportion to cos^(k−3) φ, and ψ one in proportion to
cos^(j−2) ψ sin^(k−j−2) ψ. If k = j + 1, ψ is 0. q is the mean of the earlier q, over the angles at which the
earlier point lies above its boundary.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.exact.bivariate.boundary import Piece
from stopwise.exact.bivariate.node_counts import NodeCounts
from stopwise.exact.bivariate.panels import Panel

POINTS_AT_ONCE = 1 << 17  # bounds the size of temporary arrays


@dataclass(frozen=True)
class StepBack:
    """From the check at size `k` to that at `j`, whose q is in `panels`. It drops tails of e^−`depth`."""

    panels: list[Panel]
    j: int
    k: int
    depth: float
    counts: NodeCounts

    @property
    def is_leap(self) -> bool:
        return self.k > self.j + 1

    @cached_property
    def _shift_weight(self) -> float:
        """N. A shift of d in the mean adds N d² to W."""
        return self.j * self.k / (self.k - self.j)

    @cached_property
    def _largest_sine(self) -> float:
        """Of φ."""
        return math.sqrt(special.betainccinv(0.5, (self.k - 2) / 2, math.exp(-self.depth)))

    @cached_property
    def _psi_range(self) -> tuple[float, float]:
        if not self.is_leap:
            return 0.0, 0.0
        shape = (self.k - self.j - 1) / 2, (self.j - 1) / 2, math.exp(-self.depth)
        low, high = np.arcsin(np.sqrt([special.betaincinv(*shape), special.betainccinv(*shape)]))
        return low, high

    @cached_property
    def _max_cos2_psi(self) -> float:
        """The largest value of cos²ψ."""
        return math.cos(self._psi_range[0]) ** 2

    def reach(self, squares: float) -> float:
        """How far the earlier mean can be from the later one."""
        return self._largest_sine * math.sqrt(squares / self._shift_weight)

    def least_squares(self, mean: Array, most_squares: float) -> Array:
        """The least W that a study can have at `k` if it went on at `j`. It is infinite if there is none."""
        least, reach = np.full(mean.shape, np.inf), self.reach(most_squares)
        shift_weight = self._shift_weight * self._max_cos2_psi
        for panel in self.panels:
            low, high, curve = panel.piece
            first, last = np.maximum(low - mean, -reach), np.minimum(high - mean, reach)
            if shift_weight + curve.curvature > 0:
                shifts = [
                    np.clip(-curve.slope_at(mean) / (2 * (shift_weight + curve.curvature)), first, last)
                ]
            else:
                shifts = [first, last]
            for shift in shifts:
                squares = (curve.at(mean + shift) + shift_weight * shift**2) / self._max_cos2_psi
                np.minimum(least, squares, out=least, where=first <= last)
        return least

    def q_at(self, mean: Array, squares: Array) -> Array:
        """For flat arrays."""
        q = np.zeros(len(mean))
        largest_shift = np.sqrt(squares / self._shift_weight)
        for panel in self.panels:
            for low, high in self._shifts_above(panel.piece, mean, squares):
                ends = np.clip(np.array([low, high]) / largest_shift, -self._largest_sine, self._largest_sine)
                rows = np.flatnonzero(ends[0] < ends[1])
                low, high = np.arcsin(ends[:, rows])
                for some, nodes, weights in self._rules_for(high - low):
                    phi = low[some, None] + (high - low)[some, None] * nodes
                    points = rows[some]
                    values = self._integrand(panel, mean[points, None], squares[points, None], np.sin(phi))
                    q[points] += (values @ weights) * (high - low)[some]
        return q / (float(special.beta(0.5, (self.k - 2) / 2)) * -math.expm1(-self.depth))

    def _rules_for(self, lengths: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Which of the ranges of φ to take together, with the nodes and the weights for them."""
        is_short = lengths < math.asin(self._largest_sine)
        for short in (False, True):
            nodes, weights = self.counts.phi_rule(short, self.k - self.j)
            chosen = np.flatnonzero(is_short == short)
            inner = len(self.counts.psi_rule(self.k - self.j)[0]) if self.is_leap else 1
            at_once = max(POINTS_AT_ONCE // (len(nodes) * inner), 1)
            for start in range(0, len(chosen), at_once):
                yield chosen[start : start + at_once], nodes, weights

    def _shifts_above(self, piece: Piece, mean: Array, squares: Array) -> list[tuple[Array, Array]]:
        """The ranges of the shift in M for which the earlier point can lie above this piece.

        They are where a quadratic in the shift is negative: between its roots, or else outside them.
        """
        square_term = self._shift_weight * self._max_cos2_psi + piece.curve.curvature or 1e-300
        middle = -piece.curve.slope_at(mean) / (2 * square_term)
        constant = (piece.curve.at(mean) - self._max_cos2_psi * squares) / square_term
        half_distance = np.sqrt(np.maximum(middle * middle - constant, 0))
        first_root, last_root = middle - half_distance, middle + half_distance
        low, high = piece.low - mean, piece.high - mean
        if square_term > 0:
            return [(np.maximum(low, first_root), np.minimum(high, last_root))]
        return [(low, np.minimum(high, first_root)), (np.maximum(low, last_root), high)]

    def _integrand(self, panel: Panel, mean: Array, squares: Array, sine: Array) -> Array:
        """The density of φ, without its constant, times the mean over ψ of the earlier q."""
        log_squared_cosine = np.log1p(-np.minimum(sine * sine, 1 - 1e-16))
        density = np.exp((self.k - 3) / 2 * log_squared_cosine)
        earlier_mean = mean + np.sqrt(squares / self._shift_weight) * sine
        squares_left = squares * np.exp(log_squared_cosine)
        if not self.is_leap:
            return np.asarray(density * panel.q_at(earlier_mean, squares_left))
        return np.asarray(density * self._mean_over_psi(panel, earlier_mean, squares_left))

    def _mean_over_psi(self, panel: Panel, mean: Array, squares_left: Array) -> Array:
        at_boundary = np.arccos(np.sqrt(np.clip(panel.piece.curve.at(mean) / squares_left, 0, 1)))
        low, high = self._psi_range
        length = np.clip(at_boundary, low, high) - low
        nodes, weights = self.counts.psi_rule(self.k - self.j)
        sine = np.sin(low + length[..., None] * nodes)
        squared_cosine = np.maximum(1 - sine * sine, 1e-300)
        gap = self.k - self.j
        log_density = (self.j - 2) / 2 * np.log(squared_cosine) + (gap - 2) * np.log(sine)
        log_density += math.log(2) - special.betaln((self.j - 1) / 2, (gap - 1) / 2)
        q = panel.q_at(np.broadcast_to(mean[..., None], sine.shape), squares_left[..., None] * squared_cosine)
        return np.asarray((q * np.exp(log_density)) @ weights * length)
