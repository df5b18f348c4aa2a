"""Compute q at evenly spaced checks, by repeating the step (6) of `docs/method.md`, in place of S&S (11).

j         the number of a check, from 0 (in `docs/method.md`, j is the size at the earlier check)
k         the sample size at a check
V_k, a_k  the rule's statistic, and the boundary at or below which it stops
q_k(v)    P(no stop before k | V_k = v), held as a Chebyshev series. It is 1 at the first check.

The opening steps each get their own matrix. After them the matrix is a smooth function of j, so in each
stretch of checks a few are built and the others interpolated. `windows` reaches very late checks without
taking the steps between (section 4). The counts of nodes are fitted: see `resolution.py`.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.normal.boundary import Regular
from stopwise.exact.normal.grid import Grid, make_grid, split_at_kinks
from stopwise.exact.normal.interpolated_steps import cross_stretch
from stopwise.exact.normal.step_matrix import step_matrices
from stopwise.exact.normal.survival import Survival, dependencies, propagate, series_of_one
from stopwise.exact.numerics.polynomials import sample_points
from stopwise.exact.numerics.resolution import Resolution

LEAST_OPENING_STEPS = 8  # the first matrices change too quickly to interpolate
PIECE_NODES = 42  # Chebyshev terms for a piece of a check that is cut at kinks
STRETCH_RATIO = 16  # j + 1 grows by at most this factor within a stretch
HEAD_SAMPLES = 200  # a judgement: in a long run, the early stops come within the first few dozen samples


class Grids(NamedTuple):
    """The grids that one pass of the recursion needs."""

    opening: Grid  # the checks that get their own matrices
    sampled_sources: Grid  # the check before each of `sampled_targets`
    sampled_targets: Grid  # the later checks whose matrices are built
    later: Grid  # the later checks at which q is wanted
    nodes: int  # the number of Chebyshev terms, the same for all


@dataclass(frozen=True)
class Recursion:
    """The recursion on v up to a top: q(v) depends on smaller v only, so any top will do.

    log top is `headroom` above the boundary at size `k`; held that way, its distance from nearby boundaries
    keeps its digits. With infinite headroom, a relative rule's v goes all the way to the sample size.
    """

    boundary: Regular
    k: int
    headroom: float
    resolution: Resolution

    @classmethod
    def covering(cls, boundary: Regular, first: int, last: int, log_v: float, resolution: Resolution) -> Self:
        """A recursion for the checks `first` to `last`, and for log v up to `log_v` at least.

        It has some headroom to spare, which keeps the matrices smooth up to the last check.
        """
        k = boundary.size(last)
        start = boundary.size(first)
        level = float(boundary.log_level(k))
        headroom = max(log_v - level, 0) + 2 * math.log1p(1.5 * (k - start + boundary.every) / k)
        unbounded = boundary.relative and level + headroom > math.log(start) - 1e-6
        return cls(boundary, k, math.inf if unbounded else headroom, resolution)

    def grid(self, previous: Array, k: Array) -> Grid:
        if self.headroom == math.inf:
            end = np.log(k) - self.boundary.log_level(previous)
        else:
            end = self.boundary.log_rise(previous, np.array(self.k)) + self.headroom
        return make_grid(self.boundary, previous, k, end, self.resolution.depth)

    def _grid_of_checks(self, j: Array) -> Grid:
        return self.grid(self.boundary.size(np.maximum(j - 1, 0)), self.boundary.size(j))

    @property
    def _discount_nodes(self) -> float:
        """Further nodes, since a discount bends the first levels."""
        return 1.5 * math.log1p(self.boundary.rule.discount)

    def _nodes(self, grid: Grid) -> int:
        span = float((grid.xi_high - grid.xi_low).max())
        # In ξ the slow approach of q to 1 is a double exponential, whose series lengthens with the span.
        plain = 13 + 2.8 * span**2 if self.boundary.every == 1 else 16 + 14 * span
        return self.resolution.nodes(plain + self._discount_nodes / 2)

    @property
    def _kink_order(self) -> float:
        """Singularities of a lower order than this need the grid cut at them. The factor is a judgement."""
        return 0.55 * self.resolution.digits * self.resolution.boost if self.headroom == math.inf else 0.0

    def _split(self, grid: Grid) -> Grid:
        # The sharpest kink at size k comes from the first check i, and its order is (k + i − 3) / 2.
        kinked = grid.k[0] + self.boundary.first < 2 * self._kink_order + 3
        return split_at_kinks(grid, self.boundary, self._kink_order) if kinked else grid

    def _opening_steps(self) -> int:
        """The steps that get their own matrices: at least up to the first check that is in one piece."""
        return max(
            LEAST_OPENING_STEPS,
            math.ceil((2 * self._kink_order + 3 - 2 * self.boundary.first) / self.boundary.every),
        )

    def leap(self, source: Survival, previous: int, k: int) -> Survival:
        """q at size `k` from q at one earlier check, as if no run stopped between them."""
        grid = self._split(self.grid(np.array([previous]), np.array([k])))
        return self._step_to(source, grid, self._nodes(grid))

    def _step_to(self, source: Survival, grid: Grid, nodes: int) -> Survival:
        targets, sources = np.indices((len(grid), len(source.grid))).reshape(2, -1)
        shape = (nodes, source.coefficients.shape[1])
        matrices = step_matrices(self.boundary, source.grid[sources], grid[targets], shape, self.resolution)
        shares = np.einsum("bij,bj->bi", matrices, source.coefficients[sources])
        return Survival(grid, shares.reshape(len(grid), -1, nodes).sum(axis=1))

    def run(self, keep: Array, first: int = 0, source: Survival | None = None) -> Survival:
        """q at the checks `keep`: from the start, or else from a leap from `source` to check `first`."""
        last = int(keep[-1])
        opening_end = min(self._opening_steps(), last) if source is None else first
        stretches = list(self._stretches(opening_end, last))
        later = keep[keep > opening_end]
        grids = self._lay_out(np.arange(first, opening_end + 1), stretches, later)
        if source is None:
            start = series_of_one(1)
        else:
            start = self._step_to(source, grids.opening, grids.nodes).coefficients
        opening_matrices, *stretch_matrices = self._matrices(grids, stretches)
        opening_series = propagate(start, grids.opening, opening_matrices)
        wanted = np.isin(grids.opening.k, self.boundary.size(keep))
        kept = [opening_series[wanted]]
        state = opening_series[-1]
        for stretch, matrices in zip(stretches, stretch_matrices, strict=True):
            state, series = cross_stretch(state, stretch, matrices, later)
            kept.append(series)
        return Survival(Grid.join([grids.opening[wanted], grids.later]), np.concatenate(kept))

    def _lay_out(self, opening: Array, stretches: list[Array], later: Array) -> Grids:
        """Make all the grids in one call, since with arrays this small the time goes on NumPy's overhead."""
        points = np.concatenate(stretches) if stretches else np.empty(0, np.int64)
        parts = [opening, points - 1, points, later]
        whole = self._grid_of_checks(np.concatenate(parts))
        edges = np.cumsum([0, *map(len, parts)])
        opening_grid, sources, targets, later_grid = (
            whole[low:high] for low, high in itertools.pairwise(edges)
        )
        if opening[0] == 0:  # only the first checks of a run have kinks
            opening_grid = self._split(opening_grid)
        return Grids(opening_grid, sources, targets, later_grid, self._nodes(whole))

    def _matrices(self, grids: Grids, stretches: list[Array]) -> list[Array]:
        """The matrices of the opening steps, and then those at the points of each stretch."""

        def build(source: Grid, target: Grid, nodes: int) -> Array:
            return step_matrices(self.boundary, source, target, (nodes, nodes), self.resolution)

        targets, sources = dependencies(grids.opening)
        opening_sources, opening_targets = grids.opening[sources], grids.opening[targets]
        few = self.resolution.nodes(PIECE_NODES)
        if grids.opening.start.any() and few < grids.nodes:
            # Checks in pieces need many matrices, but the pieces are short, so smaller ones will do.
            opening = np.zeros((len(targets), grids.nodes, grids.nodes))
            opening[:, :few, :few] = build(opening_sources, opening_targets, few)
            sampled = build(grids.sampled_sources, grids.sampled_targets, grids.nodes)
            matrices = np.concatenate([opening, sampled])
        else:
            matrices = build(
                Grid.join([opening_sources, grids.sampled_sources]),
                Grid.join([opening_targets, grids.sampled_targets]),
                grids.nodes,
            )
        return np.split(matrices, np.cumsum([len(targets), *map(len, stretches)])[:-1])

    def _stretches(self, done: int, last: int) -> Iterator[Array]:
        """The checks whose matrices are built, for each stretch over which they are interpolated."""
        if last <= done:
            return
        count = math.ceil(math.log((last + 1) / (done + 1)) / math.log(STRETCH_RATIO) - 1e-9) or 1
        ends = np.rint(np.geomspace(done + 1, last + 1, count + 1)).astype(np.int64) - 1
        for low, high in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True):
            points = self.resolution.nodes(11 + 2.5 * math.log((high + 1) / (low + 1)) + self._discount_nodes)
            yield sample_points(low + 1, high, points)


def head_length(boundary: Regular) -> int:
    """The number of checks in the head of a run.

    q at a late check depends only on the stops in the head, and on those within `Regular.memory` of it.
    """
    return max(12, math.ceil(HEAD_SAMPLES / boundary.every))


@lru_cache(maxsize=32)
def _head(boundary: Regular, log_v: int, resolution: Resolution) -> Survival:
    """q at the last check of the head."""
    last = head_length(boundary)
    return Recursion.covering(boundary, 0, last, log_v, resolution).run(np.array([last]))


def windows(
    boundary: Regular, checks: Array, resolution: Resolution, log_v: float = -math.inf
) -> Iterator[tuple[Recursion, Survival]]:
    """q at a few checks, however late. Each needs only the head and a window of steps just before it."""
    starts = [j - boundary.memory(j, resolution.depth) for j in checks.tolist()]
    head = head_length(boundary)
    # Windows that touch are run as one; those that reach into the head are run from the start.
    opens = [0] + [i for i in range(1, len(checks)) if min(starts[i:]) > max(checks[i - 1], 2 * head)]
    for low, high in zip(opens, [*opens[1:], len(checks)], strict=True):
        first = min(starts[low:high])
        if first <= 2 * head:
            first = 0
        recursion = Recursion.covering(boundary, first, int(checks[high - 1]), log_v, resolution)
        source = _head_for(recursion, first) if first else None
        yield recursion, recursion.run(checks[low:high], first, source)


def _head_for(window: Recursion, first: int) -> Survival:
    """q at the end of the head, over enough values of v to leap from there to check `first` of a window."""
    boundary = window.boundary
    log_top = float(boundary.log_level(window.k)) + window.headroom
    if boundary.relative:
        log_top = min(log_top, math.log(window.k))
    # V grows about in proportion to k, so the head needs a far lower top than the window does.
    growth = math.log(boundary.size(first) / boundary.size(head_length(boundary)))
    log_top = min(log_top, log_top - growth + 1)
    # Rounded up to an even number, so that nearby windows share one cached head.
    return _head(boundary, 2 * math.ceil(log_top / 2), window.resolution)
