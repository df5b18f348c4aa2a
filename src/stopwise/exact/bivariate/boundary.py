"""The boundary b(M) at each check, found from the rule's `met` alone and held as pieces of quadratics.

The usual rules have boundaries that are exactly such pieces, which meet at corners or jumps. Any other curve
is followed by more and shorter pieces.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.errors import NoExactMethodError
from stopwise.exact.bivariate.box import Box
from stopwise.rules.scheduled import Scheduled

CEILING = 3  # b is followed up to this many times the largest W in the box. Higher values are cut off there.
FEWEST_CELLS, MOST_CELLS = 16, 512  # into which the box is cut, before any is cut further
QUARTERS = np.linspace(0, 1, 5)[:, None]  # where b is found within a cell
BISECTIONS = 42  # of √W, which leave b with about twelve digits
MOST_SAMPLES = 5000  # of b at one check. A boundary that needs more is too rough to follow.


class Quadratic(NamedTuple):
    """value + slope × (M − centre) + curvature × (M − centre)²."""

    centre: float
    value: float
    slope: float = 0.0
    curvature: float = 0.0

    @classmethod
    def through(cls, x: Sequence[float], y: Sequence[float]) -> Self:
        """The one through three points."""
        left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
        curvature = (right - left) / (x[2] - x[0])
        return cls(x[1], y[1], left + curvature * (x[1] - x[0]), curvature)

    def at(self, mean: Numeric) -> Array:
        offset = mean - self.centre
        return self.value + offset * (self.slope + self.curvature * offset)  # type: ignore[return-value]

    def slope_at(self, mean: Numeric) -> Numeric:
        return self.slope + 2 * self.curvature * (mean - self.centre)

    def crossings(self, level: float, low: float, high: float) -> list[float]:
        """The means between `low` and `high` at which it equals `level`, in rising order."""
        excess = self.value - level
        discriminant = self.slope**2 - 4 * self.curvature * excess
        if discriminant <= 0:
            return []
        # This form of the roots loses no digits when the curvature is nearly zero.
        half_sum = -(self.slope + math.copysign(math.sqrt(discriminant), self.slope)) / 2
        offsets = [excess / half_sum, half_sum / self.curvature if self.curvature else math.inf]
        return sorted(self.centre + offset for offset in offsets if low < self.centre + offset < high)


class Piece(NamedTuple):
    """From `low` to `high`, the boundary is `curve`."""

    low: float
    high: float
    curve: Quadratic

    def cut_at(self, level: float) -> list["Piece"]:
        """Its parts, each of which lies wholly above `level` or wholly below it."""
        ends = [self.low, *self.curve.crossings(level, self.low, self.high), self.high]
        return [Piece(ends[i], ends[i + 1], self.curve) for i in range(len(ends) - 1)]

    def is_above(self, level: float) -> bool:
        """For a part that `cut_at` has made."""
        return bool(self.curve.at((self.low + self.high) / 2) > level)


@dataclass(frozen=True)
class ScaledRule:
    """A rule that is asked in the solver's units, in which M is 0 at `origin` and σ is 1.

    The rule is given arrays of the shapes that the simulator gives it: a column for each of the sizes `n`.
    """

    rule: Scheduled
    origin: float
    sigma: float

    def met(self, n: Array, mean: Array, squares: Array) -> Array:
        return np.broadcast_to(self.rule.met(n, *self._in_data_units(mean, squares)), squares.shape)

    def interval_ends(self, n: Array, mean: Array, squares: Array) -> tuple[Array, Array]:
        centre, half_width = self.rule.interval(n, *self._in_data_units(mean, squares))
        centre = np.broadcast_to((centre - self.origin) / self.sigma, squares.shape)
        half_width = np.minimum(half_width / self.sigma, 1e100)
        return centre - half_width, centre + half_width

    def _in_data_units(self, mean: Array, squares: Array) -> tuple[Array, Array]:
        return self.origin + self.sigma * mean, self.sigma**2 * squares


def boundaries(rule: ScaledRule, boxes: Sequence[Box], accuracy: float) -> list[list[Piece]]:
    """The boundary across each box. Its error is at most `accuracy` standard deviations of W."""
    n, _, largest_mean, least_squares, most_squares = map(np.array, zip(*boxes, strict=True))
    _check_form(rule, n, largest_mean, least_squares, most_squares)
    cells = _first_cells(rule, n, largest_mean, least_squares)
    check, mean, level = _sample(rule, n, largest_mean, CEILING * most_squares, cells, accuracy)
    starts = np.searchsorted(check, np.arange(len(boxes) + 1))
    pieces = []
    for box, start, end in zip(boxes, starts[:-1], starts[1:], strict=True):
        allowed = _allowed_error(level[start:end], box.n, accuracy)
        pieces.append(_without_slivers(_fit(mean[start:end], level[start:end], 2 * allowed), box, accuracy))
    return pieces


def _check_form(rule: ScaledRule, n: Array, largest_mean: Array, least: Array, most: Array) -> None:
    """Refuse a rule that would stop at some sum of squares, and not at a smaller one."""
    shares = np.linspace(0, 1, 24)[:, None]
    squares = np.sort(
        np.vstack([least + (most - least) * shares**2, least * (most / least) ** shares]), axis=0
    )
    means = np.linspace(-1, 1, 16)[:, None] * largest_mean
    met = rule.met(n, np.repeat(means, len(squares), axis=0), np.tile(squares, (len(means), 1)))
    met = met.reshape(len(means), len(squares), len(n))
    stops_again = (met[:, 1:] & ~met[:, :-1]).any(axis=(0, 1))
    if stops_again.any():
        raise NoExactMethodError(
            f"{rule.rule!r} has no exact method, because after {n[stops_again.argmax()]:,} runs its `met` "
            "holds for a larger sum of squares and not for a smaller one, at the same mean: use simulate"
        )


def _first_cells(rule: ScaledRule, n: Array, largest_mean: Array, least_squares: Array) -> int:
    """Enough cells that no narrow range of means in which the rule stops, or goes on, is stepped over.

    Such a range shows on a fine row of means, at the least W or at the typical one.
    """
    means = np.linspace(-1, 1, 4 * MOST_CELLS + 1)[:, None] * largest_mean
    rows = np.array(
        [rule.met(n, means, np.broadcast_to(each, means.shape)) for each in (least_squares, n - 1.0)]
    )
    changes = np.count_nonzero(np.diff(rows, axis=1))
    cells = FEWEST_CELLS
    while np.count_nonzero(np.diff(rows[:, :: MOST_CELLS // cells], axis=1)) < changes:
        cells *= 2
    return cells


def _boundary_at(rule: ScaledRule, n: Array, mean: Array, ceiling: Array) -> Array:
    """b, by bisection."""
    root, step = np.zeros(mean.shape), np.sqrt(ceiling)
    for _ in range(BISECTIONS):
        step = step / 2
        root += step * rule.met(n, mean, np.square(root + step))
    return root * root


def _allowed_error(level: Array, n: Numeric, accuracy: float) -> Array:
    """Near a value b, the standard deviation of W is about b √(2/n). The other terms allow for rounding."""
    return np.asarray((accuracy / np.sqrt(n) + 1e-11) * level + 1e-10 * np.sqrt(n * level) + 1e-18)


def _sample(
    rule: ScaledRule, n: Array, largest_mean: Array, ceiling: Array, cells: int, accuracy: float
) -> tuple[Array, Array, Array]:
    """Points of the boundaries, as the index of the check, M and b, in that order of sorting.

    A cell is cut into four until b is a quadratic across it, so the points crowd toward each corner and jump.
    """
    check = np.repeat(np.arange(len(n)), cells)
    start = np.tile(np.arange(cells) / cells, len(n))  # of each cell, as a share of the box
    width = 1 / cells
    points = []
    while len(check):
        share = start + width * QUARTERS
        level = _boundary_at(rule, n[check], (2 * share - 1) * largest_mean[check], ceiling[check])
        points.append((np.tile(check, len(share)), share.ravel(), level.ravel()))
        misfit = np.abs(np.diff(level, 3, axis=0)).max(axis=0)
        rough = misfit > _allowed_error(level.max(axis=0), n[check], accuracy)
        if width < accuracy / 50:
            break
        width /= 4
        check = np.repeat(check[rough], 4)
        start = (start[rough, None] + width * np.arange(4)).ravel()
        if 4 * np.bincount(check).max(initial=0) > MOST_SAMPLES:
            raise NoExactMethodError(
                f"{rule.rule!r} has no exact method on this data, because the sum of squares at which it "
                "stops varies too roughly with the mean: use simulate"
            )
    check, share, level = map(np.concatenate, zip(*points, strict=True))
    order = np.lexsort((share, check))
    is_new = np.append(True, np.diff(share[order]) != 0)  # neighbouring cells share their ends
    check, share, level = (column[order[is_new]] for column in (check, share, level))
    return check, (2 * share - 1) * largest_mean[check], level


def _fit(mean: Array, level: Array, allowed: Array) -> list[Piece]:
    """Pieces through the points, each as long as one quadratic can be."""

    def curve_through(first: int, last: int) -> Quadratic:
        if last == first + 1:
            return Quadratic(
                mean[first], level[first], (level[last] - level[first]) / (mean[last] - mean[first])
            )
        middle = min(max(int(mean.searchsorted((mean[first] + mean[last]) / 2)), first + 1), last - 1)
        return Quadratic.through(mean[[first, middle, last]].tolist(), level[[first, middle, last]].tolist())

    def fits(first: int, last: int) -> bool:
        between = slice(first, last + 1)
        return bool(
            (np.abs(curve_through(first, last).at(mean[between]) - level[between]) <= allowed[between]).all()
        )

    pieces, first = [], 0
    while first < len(mean) - 1:
        # Any three points lie on a quadratic, so it takes four to show that one fits.
        last, beyond = first + 1, len(mean)
        trial = beyond - 1
        while trial > first + 2 and trial > last:
            if fits(first, trial):
                last = trial
            else:
                beyond = trial
            trial = max((last + beyond) // 2, min(first + 3, beyond - 1))
        pieces.append(Piece(float(mean[first]), float(mean[last]), curve_through(first, last)))
        first = last
    return pieces


def _without_slivers(pieces: list[Piece], box: Box, accuracy: float) -> list[Piece]:
    """Let a neighbour take the place of a piece that only bridges a jump, or is at the box's very edge."""
    low, high = pieces[0].low, pieces[-1].high
    edge = box.reach / 50
    kept = [
        piece
        for piece in pieces
        if piece.high - piece.low > accuracy * 2 * box.reach
        and piece.high > low + edge
        and piece.low < high - edge
    ]
    ends = [low, *(piece.high for piece in kept[:-1]), high]
    return [Piece(ends[i], ends[i + 1], piece.curve) for i, piece in enumerate(kept)]
