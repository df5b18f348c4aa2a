"""q at one check, on the side of the boundary where studies go on.

That region is cut into panels, at each end of a piece of the boundary. A panel lies between a floor and a
roof. The floor is the boundary, or the bottom of the box where that is higher, and the roof is a little above
the box. In a panel q is a polynomial in two variables: M, and a square root of the height.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.bivariate.boundary import Piece, Quadratic
from stopwise.exact.bivariate.box import Box
from stopwise.exact.bivariate.node_counts import NodeCounts
from stopwise.exact.numerics.polynomials import chebyshev

POINTS_AT_ONCE = 4096  # so that the tables of polynomials stay in the processor's cache


@dataclass(frozen=True)
class Panel:
    """It gives q above `piece`. Its nodes have M from `low` to `high`, and beyond them q is held constant.

    Heights are shares of the way from the floor to the roof. q is 0 up to an `offset` below the floor, and
    rises from there as a square root. So its second variable is √(height + offset), in which it is smooth.
    """

    piece: Piece
    low: float
    high: float
    floor: Quadratic
    roof: float
    offset: float
    shape: tuple[int, int]  # the numbers of nodes in M and in the height
    coefficients: Array | None = None  # None at the first check, where q is 1

    @property
    def _roots(self) -> tuple[float, float]:
        """The second variable at the floor and at the roof."""
        return math.sqrt(self.offset), math.sqrt(1 + self.offset)

    def nodes(self) -> tuple[Array, Array]:
        """M and W, in arrays of the panel's `shape`."""
        x, y = (chebyshev(count)[0] for count in self.shape)
        mean = np.interp(x, (-1, 1), (self.low, self.high))[:, None]
        height = np.interp(y, (-1, 1), self._roots) ** 2 - self.offset
        floor = self.floor.at(mean)
        return np.broadcast_to(mean, self.shape), floor + (self.roof - floor) * height

    def with_values(self, q: Array, float_type: type) -> Self:
        """`q` is at the `nodes`."""
        rows, columns = self.shape
        coefficients = _to_coefficients(rows) @ q @ _to_coefficients(columns).T
        return replace(self, coefficients=coefficients.astype(float_type))

    def q_at(self, mean: Array, squares: Array) -> Array:
        """For arrays of one shape."""
        if self.coefficients is None:
            return np.ones(mean.shape)
        floor = self.floor.at(mean)
        height = np.maximum(squares - floor, 0) / np.maximum(self.roof - floor, 1e-9)
        x = _within_one(mean.ravel(), self.low, self.high)
        y = _within_one(np.sqrt(height + self.offset).ravel(), *self._roots)
        x, y = x.astype(self.coefficients.dtype, copy=False), y.astype(self.coefficients.dtype, copy=False)
        q = np.empty_like(x)
        rows, columns = self.shape
        for start in range(0, len(x), POINTS_AT_ONCE):
            part = slice(start, start + POINTS_AT_ONCE)
            np.einsum(
                "ij,ij->j", self.coefficients @ _basis(y[part], columns), _basis(x[part], rows), out=q[part]
            )
        return q.reshape(mean.shape)


def _within_one(values: Array, low: float, high: float) -> Array:
    """Map `low` to −1 and `high` to 1, and cut off what lies beyond."""
    return np.asarray(np.clip((values - (low + high) / 2) * (2 / (high - low)), -1, 1))


def _basis(x: Array, count: int) -> Array:
    """Polynomials of each degree below `count`, a row for each.

    That of degree 13, for example, is T₈ T₄ T₁, where T are Chebyshev's polynomials. These are nearly as well
    conditioned as Chebyshev's own, and take one multiplication each. Most of the solver's time is spent here.
    """
    table = np.empty((count, len(x)), x.dtype)
    table[0] = 1
    degree, factor = 1, x
    while degree < count:
        new = min(degree, count - degree)
        np.multiply(table[:new], factor, out=table[degree : degree + new])
        degree, factor = 2 * degree, 2 * factor * factor - 1
    return table


@lru_cache(maxsize=256)
def _to_coefficients(count: int) -> Array:
    """The matrix from values at Chebyshev nodes to the coefficients of `_basis`."""
    return np.asarray(np.linalg.inv(_basis(chebyshev(count)[0], count).T))


def panels_above(pieces: list[Piece], box: Box, counts: NodeCounts) -> list[Panel]:
    """The panels of one check. They have no values yet."""
    spans = []
    for part in (part for piece in pieces for part in piece.cut_at(box.least_squares)):
        in_box = [each for each in part.cut_at(box.most_squares) if not each.is_above(box.most_squares)]
        if in_box:
            spans.append((part, in_box[0].low, in_box[-1].high))
    total_length = sum(high - low for _, low, high in spans)
    height = box.most_squares - box.least_squares
    roof = box.most_squares + height / 10
    panels = []
    for part, low, high in spans:
        if part.is_above(box.least_squares):
            # A step of d in M adds n² d² to W, and lowers a sloping boundary by slope × d. So a study that
            # went on at the check before can be up to slope² / 4n² below it.
            floor = part.curve
            offset = float(floor.slope_at((low + high) / 2) / (2 * box.n)) ** 2
        else:
            floor, offset = Quadratic(0.0, box.least_squares), box.least_squares
        shape = counts.panel((high - low) / total_length, box.largest_mean / box.reach)
        panels.append(Panel(_reaching_beyond(box, part), low, high, floor, roof, offset / height, shape))
    return panels


def _reaching_beyond(box: Box, piece: Piece) -> Piece:
    """A step back from the edge of a box can leave it, so the outermost pieces go on without end."""
    return piece._replace(
        low=-math.inf if piece.low <= -box.largest_mean else piece.low,
        high=math.inf if piece.high >= box.largest_mean else piece.high,
    )
