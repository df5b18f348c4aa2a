"""The regions in which studies end at one check, each as a grid of nodes for integration.

A study stops at a check if its W is below the boundary. But it went on at the check before, so its W cannot
be far below. That leaves a strip along each piece of the boundary. At the cap, the studies above the boundary
end too.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.bivariate.boundary import Piece
from stopwise.exact.bivariate.box import Box
from stopwise.exact.bivariate.node_counts import NodeCounts
from stopwise.exact.bivariate.step_back import StepBack
from stopwise.exact.numerics.polynomials import chebyshev

PROBES = np.linspace(0, 1, 33)  # where a piece is looked at, to find the part of it that has a strip


class Strip(NamedTuple):
    """Its means are Chebyshev nodes from `low` to `high`. At each of them, W goes from `bottom` to `top`.

    `capped` says that the studies end here with the rule not met.
    """

    n: int
    low: float
    high: float
    mean: Array
    bottom: Array
    top: Array
    rows: int  # the number of nodes in W at which q is computed
    integration_rows: int  # the larger number to which it is then interpolated
    capped: bool

    def nodes(self) -> tuple[Array, Array]:
        """M and W. q starts as a square root, so the nodes are Chebyshev's in the root of the height."""
        root = (chebyshev(self.rows)[0][:, None] + 1) / 2
        squares = self.bottom + (self.top - self.bottom) * root**2
        return np.broadcast_to(self.mean, squares.shape), squares


def strips_at(
    pieces: list[Piece], box: Box, step: StepBack | None, counts: NodeCounts, capped: bool
) -> Iterator[Strip]:
    """Those below the boundary or, if `capped`, those above it. `step` is None at the first check."""

    def limits(piece: Piece, mean: Array) -> tuple[Array, Array]:
        bottom, top = np.full(mean.shape, box.least_squares), np.full(mean.shape, box.most_squares)
        if step:
            bottom = np.clip(step.least_squares(mean, box.most_squares), bottom, top)
        boundary = np.clip(piece.curve.at(mean), bottom, top)
        return (boundary, top) if capped else (bottom, boundary)

    for piece in _parts_in_reach(pieces, box, step, capped):
        probes = piece.low + (piece.high - piece.low) * PROBES
        bottom, top = limits(piece, probes)
        has_height = np.flatnonzero(top > bottom * (1 + 1e-9))
        if not has_height.size:
            continue
        low, high = probes[max(has_height[0] - 1, 0)], probes[min(has_height[-1] + 1, len(probes) - 1)]
        # The density of M must be resolved, so no strip is wider than the box of a single true mean.
        parts = math.ceil((high - low) / (2.001 * box.reach))
        columns, *rows = counts.strip(float((top - bottom).max()))
        for start, end in itertools.pairwise(np.linspace(low, high, parts + 1).tolist()):
            mean = start + (end - start) * (chebyshev(columns)[0] + 1) / 2
            yield Strip(box.n, start, end, mean, *limits(piece, mean), rows[0], rows[1], capped)


def _parts_in_reach(pieces: list[Piece], box: Box, step: StepBack | None, capped: bool) -> Iterator[Piece]:
    """The parts of the pieces that a study can come to, and whose strip is not wholly outside the box."""
    low, high = -math.inf, math.inf
    if step:
        reach = step.reach(box.most_squares)
        low, high = step.panels[0].low - reach, step.panels[-1].high + reach
    needed_side, other_side = box.least_squares, box.most_squares
    if capped:
        needed_side, other_side = other_side, needed_side
    # Where the boundary leaves the box on the other side, the strip has a corner. That matters only to a
    # strip that reaches far into the box, so the thin one after a single sample is not cut there.
    is_thin = step is not None and not step.is_leap and not capped
    for piece in pieces:
        within = Piece(max(piece.low, low), min(piece.high, high), piece.curve)
        if within.low >= within.high:
            continue
        for part in within.cut_at(needed_side):
            if part.is_above(needed_side) != capped:
                yield from [part] if is_thin else part.cut_at(other_side)
