"""Carry q from check to check.

The first steps each get their own matrix. After that the matrix is a smooth function of the check's
number, so a few are built and the others interpolated.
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
from stopwise.exact.normal.survival import Survival, carry, certain, links
from stopwise.exact.numerics.polynomials import sample_points
from stopwise.exact.numerics.resolution import Resolution

OWN_STEPS = 8
PIECE_NODES = 42


class Plan(NamedTuple):
    """The grids of a run: checks stepped one by one, both ends of sampled steps, and checks kept later."""

    opening: Grid
    before: Grid
    sampled: Grid
    later: Grid
    nodes: int


@dataclass(frozen=True)
class Recursion:
    """The recursion on v up to a top: q(v) depends on smaller v only, so any top will do.

    log top is `room` above the boundary at size `k`; held that way, its distance from nearby boundaries
    keeps its digits. With infinite room, a relative rule's v goes all the way to the sample size.
    """

    boundary: Regular
    k: int
    room: float
    resolution: Resolution

    @classmethod
    def covering(cls, boundary: Regular, first: int, last: int, log_v: float, resolution: Resolution) -> Self:
        """One for these checks and values up to `log_v`, with room to keep the matrices smooth to the end."""
        k, start = boundary.size(last), boundary.size(first)
        level = float(boundary.log_level(k))
        room = max(log_v - level, 0) + 2 * math.log1p(1.5 * (k - start + boundary.every) / k)
        unbounded = boundary.relative and level + room > math.log(start) - 1e-6
        return cls(boundary, k, math.inf if unbounded else room, resolution)

    def grid(self, previous: Array, k: Array) -> Grid:
        if self.room == math.inf:
            end = np.log(k) - self.boundary.log_level(previous)
        else:
            end = self.boundary.log_rise(previous, np.array(self.k)) + self.room
        return make_grid(self.boundary, previous, k, end, self.resolution.depth)

    def regular(self, j: Array) -> Grid:
        return self.grid(self.boundary.size(np.maximum(j - 1, 0)), self.boundary.size(j))

    @property
    def _bend(self) -> float:
        """Further nodes, since a discount bends the first levels."""
        return 1.5 * math.log1p(self.boundary.rule.discount)

    def _nodes(self, grid: Grid) -> int:
        span = float((grid.xi_high - grid.xi_low).max())
        # In ξ the slow approach of q to 1 is a double exponential, whose series lengthens with the span.
        plain = 13 + 2.8 * span**2 if self.boundary.every == 1 else 16 + 14 * span
        return self.resolution.nodes(plain + self._bend / 2)

    @property
    def _kink_order(self) -> float:
        """Singularities of a lower order than this need the grid cut at them."""
        return 0.55 * self.resolution.digits * self.resolution.boost if self.room == math.inf else 0.0

    def _pieces(self, grid: Grid) -> Grid:
        kinked = grid.k[0] + self.boundary.first < 2 * self._kink_order + 3
        return split_at_kinks(grid, self.boundary, self._kink_order) if kinked else grid

    def _own_steps(self) -> int:
        """Up to the first check that is in one piece."""
        return max(
            OWN_STEPS, math.ceil((2 * self._kink_order + 3 - 2 * self.boundary.first) / self.boundary.every)
        )

    def leap(self, source: Survival, previous: int, k: int) -> Survival:
        """q at size `k` from q at one earlier check."""
        grid = self._pieces(self.grid(np.array([previous]), np.array([k])))
        return self._arrive(source, grid, self._nodes(grid))

    def _arrive(self, source: Survival, grid: Grid, nodes: int) -> Survival:
        into, out_of = np.indices((len(grid), len(source.grid))).reshape(2, -1)
        shape = (nodes, source.coefficients.shape[1])
        matrices = step_matrices(self.boundary, source.grid[out_of], grid[into], shape, self.resolution)
        shares = np.einsum("bij,bj->bi", matrices, source.coefficients[out_of])
        return Survival(grid, shares.reshape(len(grid), -1, nodes).sum(axis=1))

    def run(self, keep: Array, first: int = 0, source: Survival | None = None) -> Survival:
        """q at the checks `keep`: from the start, or else from a leap from `source` to check `first`."""
        own = min(self._own_steps(), int(keep[-1])) if source is None else first
        stretches, later = list(self._stretches(own, int(keep[-1]))), keep[keep > own]
        plan = self._lay_out(np.arange(first, own + 1), stretches, later)
        start = certain(1) if source is None else self._arrive(source, plan.opening, plan.nodes).coefficients
        steps, *sampled = self._matrices(plan, stretches)
        early = carry(start, plan.opening, steps)
        wanted = np.isin(plan.opening.k, self.boundary.size(keep))
        kept, state = [early[wanted]], early[-1]
        for stretch, matrices in zip(stretches, sampled, strict=True):
            state, found = cross_stretch(state, stretch, matrices, later)
            kept.append(found)
        return Survival(Grid.join([plan.opening[wanted], plan.later]), np.concatenate(kept))

    def _lay_out(self, opening: Array, stretches: list[Array], later: Array) -> Plan:
        """All the grids in one call: the time here goes on calls, not on numbers."""
        points = np.concatenate([later[:0], *stretches])
        parts = [opening, points - 1, points, later]
        whole, edges = self.regular(np.concatenate(parts)), np.cumsum([0, *map(len, parts)])
        own, before, sampled, rest = (whole[low:high] for low, high in itertools.pairwise(edges))
        return Plan(own if opening[0] else self._pieces(own), before, sampled, rest, self._nodes(whole))

    def _matrices(self, plan: Plan, stretches: list[Array]) -> list[Array]:
        """Those of the opening's links, and then those at each stretch's points."""
        (into, out_of), shape = links(plan.opening), (plan.nodes, plan.nodes)
        own, sampled = (plan.opening[out_of], plan.opening[into]), (plan.before, plan.sampled)
        few = self.resolution.nodes(PIECE_NODES)
        if plan.opening.start.any() and few < plan.nodes:  # many links, between pieces that are short
            first = np.zeros((len(into), *shape))
            first[:, :few, :few] = step_matrices(self.boundary, *own, (few, few), self.resolution)
            matrices = np.concatenate([first, step_matrices(self.boundary, *sampled, shape, self.resolution)])
        else:  # in one call
            pairs = (Grid.join(list(ends)) for ends in zip(own, sampled, strict=True))
            matrices = step_matrices(self.boundary, next(pairs), next(pairs), shape, self.resolution)
        return np.split(matrices, np.cumsum([len(into), *map(len, stretches)])[:-1])

    def _stretches(self, done: int, last: int) -> Iterator[Array]:
        """The checks whose matrices are built, for each stretch over which they are interpolated."""
        if last <= done:
            return
        count = math.ceil(math.log((last + 1) / (done + 1)) / math.log(16) - 1e-9) or 1
        ends = np.rint(np.geomspace(done + 1, last + 1, count + 1)).astype(np.int64) - 1
        for low, high in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True):
            points = self.resolution.nodes(11 + 2.5 * math.log((high + 1) / (low + 1)) + self._bend)
            yield sample_points(low + 1, high, points)


def head_length(boundary: Regular) -> int:
    """Late in a long run, only stops within this many checks of the start or of the present matter."""
    return max(12, math.ceil(200 / boundary.every))


@lru_cache(maxsize=32)
def _head(boundary: Regular, log_v: int, resolution: Resolution) -> Survival:
    last = head_length(boundary)
    return Recursion.covering(boundary, 0, last, log_v, resolution).run(np.array([last]))


def windows(
    boundary: Regular, checks: Array, resolution: Resolution, log_v: float = -math.inf
) -> Iterator[tuple[Recursion, Survival]]:
    """q at a few checks, however late. The recursion forgets, so each needs only the steps before it."""
    starts = [j - boundary.memory(j, resolution.depth) for j in checks.tolist()]
    head = head_length(boundary)
    # Windows that touch are run as one; those that reach into the head are run from the start.
    opens = [0] + [i for i in range(1, len(checks)) if min(starts[i:]) > max(checks[i - 1], 2 * head)]
    for low, high in zip(opens, [*opens[1:], len(checks)], strict=True):
        first = min(starts[low:high]) if min(starts[low:high]) > 2 * head else 0
        recursion = Recursion.covering(boundary, first, int(checks[high - 1]), log_v, resolution)
        source = None
        if first:
            # V grows about in proportion to k, so the head needs far less room than the window.
            reach = float(boundary.log_level(recursion.k)) + recursion.room
            reach = min(reach, math.log(recursion.k)) if boundary.relative else reach
            growth = math.log(boundary.size(first) / boundary.size(head))
            source = _head(boundary, 2 * math.ceil(min(reach, reach - growth + 1) / 2), resolution)
        yield recursion, recursion.run(checks[low:high], first, source)
