"""The stopping probabilities for a boundary of any shape: equations (6) and (7) of `docs/method.md`.

k         the sample size at a check
V_k, a_k  the rule's statistic, and the boundary, or level, at or below which it stops
q_k(v)    P(no stop before k | V_k = v)
z         how unusual a value a_k is for V_k, as a z-score. Far below 0 hardly any run stops at k, and far
          above 0 nearly all have stopped by k.

Nothing is interpolated here. The checks that matter are listed, and every step between them is taken.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.normal.boundary import Listed
from stopwise.exact.normal.grid import Grid
from stopwise.exact.normal.listed_grid import close_to_previous, listed_grid
from stopwise.exact.normal.statistic import Statistic
from stopwise.exact.normal.step_matrix import step_matrices
from stopwise.exact.normal.stop_integrals import Intervals, Stops, upper_end
from stopwise.exact.normal.survival import Survival, dependencies, propagate, series_of_one
from stopwise.exact.numerics.resolution import Resolution
from stopwise.rules.sequential import Sequential

# These limits are judgements, which bound the time and the memory of a call.
MAX_LISTED = 1 << 21  # checks whose levels are looked at
MAX_STEPS = 30_000  # and those of them at which a run may stop
SHORT_RUN = 500  # in runs up to this long no check is skipped, so that the recursion serves other σ too
BLOCK = 64  # checks that share a number of nodes
MOST_NODES = 400  # Chebyshev terms of q


def stops(rule: Sequential, statistic: Statistic, resolution: Resolution) -> Stops:
    boundary, last, capped = _checks_that_matter(rule, statistic, resolution)
    cap = int(boundary.sizes[-1])
    top = level = float(boundary.log_level(cap))
    if capped:
        highest = float(boundary.log_level(boundary.sizes).max())
        top = max(upper_end(boundary, statistic, cap, highest, resolution), highest)
    blocks, at_cap = _blocks(boundary, top, capped, resolution)
    parts = [block.up_to(last, statistic) for block in blocks if block.survival.grid.k[0] <= last]
    if at_cap is None:
        return Stops.join(parts)
    return Stops.join(parts, cap, Intervals.split(boundary, at_cap, statistic, level, top, resolution))


def _tabulate(rule: Sequential, statistic: Statistic, resolution: Resolution) -> tuple[Listed, Array, Array]:
    """The boundary, its log a_k and their z, as far as the cap or a check by which nearly all runs stop."""
    most = 2 * rule.first_stop + 126
    while True:
        k = rule.schedule.up_to(most)
        k = k[k >= min(rule.first_stop, k[-1])]
        boundary = Listed.of(rule, k)
        levels = boundary.log_level(k)
        z = statistic.deviation(k, levels)
        if (z >= resolution.sigmas).any() or k[-1] == rule.cap:
            return boundary, levels, z
        if len(k) > MAX_LISTED or most > 1e14:
            raise _too_long(rule, f"some runs go on past {k[-1]:,} samples")
        most *= 2 if len(k) > SHORT_RUN else 8


def _checks_that_matter(
    rule: Sequential, statistic: Statistic, resolution: Resolution
) -> tuple[Listed, int, bool]:
    """The boundary, the size by which all but a negligible share stop, and whether that is the cap."""
    whole, levels, z = _tabulate(rule, statistic, resolution)
    k = whole.sizes
    all_stopped = z >= resolution.sigmas
    capped = not all_stopped.any()
    end = len(k) - 1 if capped else int(all_stopped.argmax())
    # V only grows, so a check whose level is not above every earlier one can never stop. A level below
    # e^−400 stands for 0.
    kept = levels > np.maximum.accumulate(np.append(-400, levels[:-1])) + 1e-14
    if k[end] <= SHORT_RUN and not capped:
        # Round the number of checks up to a power of 1.2, so that a nearby σ finds the same boundary.
        last_kept = math.ceil(1.2 ** math.ceil(math.log(end + 1, 1.2)))
    else:
        kept &= z > -resolution.sigmas - 1
        last_kept = end
    if capped or not kept[:end].any():
        kept[end] = True
    kept[last_kept + 1 :] = False
    if np.count_nonzero(kept) > MAX_STEPS:
        raise _too_long(rule, f"runs may stop at more than {MAX_STEPS:,} checks")
    return whole.only(kept), int(k[end]), capped


def _too_long(rule: Sequential, what: str) -> ValueError:
    return ValueError(
        f"{rule!r}: {what}, which is past the exact method's limit. Use simulate, or give `max_samples`"
    )


@lru_cache(maxsize=8)
def _blocks(
    boundary: Listed, top: float, capped: bool, resolution: Resolution
) -> tuple[list[Intervals], Survival | None]:
    """The stopping intervals, block by block; and q at the cap. Each block gets the nodes that it needs."""
    grid = listed_grid(boundary, top, resolution)
    sizes = boundary.sizes
    allowed_error = 10.0**-resolution.digits / 3
    series = series_of_one(4)
    node_factor = 1.0
    blocks = []
    # The checks that are in pieces form the first block, which is never repeated. There q is rough only at
    # values that hardly ever occur, and the error estimate shows it if they do.
    split_checks = int(sizes.searchsorted(grid.k[grid.start > 0].max(initial=0), side="right"))
    for start, end in itertools.pairwise(sorted({0, *range(split_checks, len(sizes), BLOCK), len(sizes)})):
        # A block's rows begin with the last check of the block before, whose series is known.
        rows = grid[(grid.k >= sizes[max(start - 1, 0)]) & (grid.k <= sizes[end - 1])]
        while True:
            nodes = min(
                resolution.nodes(node_factor * _nodes(rows)), math.ceil(MOST_NODES * resolution.boost)
            )
            survival = _advance(boundary, series, rows, nodes, resolution)
            block = survival[rows.k >= sizes[start]]
            if block.truncation_error.max() <= allowed_error or end == split_checks or nodes >= MOST_NODES:
                break
            node_factor *= 1.5
        if np.abs(block.coefficients[:, 2 * nodes // 3 - 3 :]).max() <= allowed_error:
            node_factor = max(node_factor / 1.5, 1)  # two thirds of the terms would have done
        series = survival.coefficients[rows.k == rows.k[-1], :nodes]
        before_cap = block.grid.k < (sizes[-1] if capped else np.inf)
        if before_cap.any():
            blocks.append(Intervals.stopping(boundary, block[before_cap], resolution))
    return blocks, block[~before_cap] if capped else None


def _nodes(grid: Grid) -> float:
    """The Chebyshev terms to try first, for ten digits. The constants are fitted: see `resolution.py`."""
    span = float((grid.xi_high - grid.xi_low).max())
    if grid.start.any():
        return 16 + 14 * span
    if (grid.k - grid.previous).max() <= 1:
        return 13 + 2.8 * span**2
    return 12 + 9 * span


def _advance(boundary: Listed, series: Array, grid: Grid, nodes: int, resolution: Resolution) -> Survival:
    """q on `grid`, whose first check has this series."""
    targets, sources = dependencies(grid)
    source, target = grid[sources], grid[targets]
    shape = (nodes, max(nodes, series.shape[1]))
    step = target.k - source.k
    previous_step = source.k - source.previous
    rough = (previous_step > 0) & ((step > 4 * previous_step) | close_to_previous(source))
    single = step == 1  # a step of one sample has a formula of its own
    matrices = np.empty((len(targets), *shape))
    for is_rough, is_single in set(zip(rough.tolist(), single.tolist(), strict=True)):
        alike = (rough == is_rough) & (single == is_single)
        matrices[alike] = step_matrices(boundary, source[alike], target[alike], shape, resolution, is_rough)
    return Survival(grid, propagate(series, grid, matrices)[:, :nodes])
