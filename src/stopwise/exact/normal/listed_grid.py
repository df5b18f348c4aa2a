"""The grid for q on a boundary of any shape: equation (8) of `docs/method.md`, with its centre moved.

V_k, a_k  the rule's statistic at sample size k, and the boundary, or level, at or below which it stops
q_k(v)    P(no stop before k | V_k = v)
x         log(v / a_j), where j is the size at the check before k
front     the range of x over which q_k rises from 0 to about 1

`make_grid` expects the front one typical step of V above the previous level. That fails in two ways on an
irregular boundary: two levels may nearly coincide, or an older check may decide where the front is.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.normal.boundary import Listed
from stopwise.exact.normal.grid import Grid, least_step, make_grid, split_at_kinks, typical_step, xi_range
from stopwise.exact.numerics.resolution import Resolution

MAX_OLDER_CHECKS = 256  # about this many are tried as the origin of a front, to bound the time


class Fronts(NamedTuple):
    """The fronts that an older check decides. Positions are in x."""

    rows: Array
    middle: Array
    spread: Array
    lowest: Array


def close_to_previous(grid: Grid) -> Array:
    """Whether a check's level is so little above the one before that q is nearly singular at both.

    The limit is half of one sample's typical step of log V, which is 1 / (k − 1).
    """
    return np.asarray((grid.k > grid.previous) & (grid.rise * (grid.k - 1) < 0.5))


def listed_grid(boundary: Listed, top: float, resolution: Resolution) -> Grid:
    """A row for each check, or a few for a relative rule's first ones, up to log v = `top`."""
    k = boundary.sizes
    previous = np.append(k[:1], k[:-1])
    ceiling = np.minimum(top + 1e-3 / np.sqrt(k), np.log(k) if boundary.relative else np.inf)
    grid = make_grid(boundary, previous, k, ceiling - boundary.log_level(previous), resolution.depth)
    centre, width = grid.centre.copy(), grid.width.copy()
    lowest = grid.lowest_x()

    # After two close levels, resolve the gap between them.
    after_close = np.append(False, close_to_previous(grid)[:-1]) & (lowest < 1e-9)
    gap = np.maximum(np.roll(grid.rise, 1), 1e-12 / k)
    centre[after_close] = 0
    width[after_close] = np.minimum(width, np.sqrt(gap))[after_close]

    fronts = _older_fronts(boundary, resolution)
    centre[fronts.rows] = np.sqrt(fronts.middle)
    width[fronts.rows] = fronts.spread / np.sqrt(fronts.middle)
    lowest[fronts.rows] = np.maximum(lowest[fronts.rows], fronts.lowest)

    xi_low, xi_high = xi_range(lowest, grid.end, centre, width)
    grid = dataclasses.replace(grid, centre=centre, width=width, xi_low=xi_low, xi_high=xi_high)
    kink_order = 0.7 * resolution.digits * resolution.boost  # the factor is a judgement
    if boundary.relative and 2 * k[0] < 2 * kink_order + 3:
        return split_at_kinks(grid, boundary, kink_order)
    return grid


def _high_checks(k: Array, levels: Array) -> Array:
    """The checks whose level per degree of freedom is above that of some later check."""
    height = levels - np.log(k - 1.0)
    lowest_later = np.minimum.accumulate(height[::-1])[::-1]
    high = np.flatnonzero(height > lowest_later)
    if len(high) <= MAX_OLDER_CHECKS:
        return high
    # Any of them gives a true bound on the front, and those before the steepest falls give the best.
    steepest = np.argsort(np.diff(height))[: MAX_OLDER_CHECKS // 2]
    return np.union1d(high[:: 2 * len(high) // MAX_OLDER_CHECKS], steepest)


def _older_fronts(boundary: Listed, resolution: Resolution) -> Fronts:
    """Where an older check, not the last one, decides where q rises.

    Runs that passed a high level drift on in proportion to k. If the boundary then rises more slowly, q
    stays 0 for some way above it.
    """
    k = boundary.sizes
    levels = boundary.log_level(k)
    anchor = np.append(levels[:1], levels[:-1])

    def front(origin: Array | int, rows: Array | slice) -> tuple[Array, Array]:
        """The middle and the spread, at these rows, of the runs that were on the level of check `origin`."""
        m = 1.0 * (k[rows] - k[origin])
        dof = np.full(m.shape, k[origin] - 1.0)
        step, step_dof = typical_step(m, dof, boundary.squared_cv(k[origin]))
        return levels[origin] + step - anchor[rows], m / (m + dof) * np.sqrt(2 / step_dof * (1 + m / dof))

    def foot(origin: Array | int, rows: Array | slice) -> Array:
        """Roughly where that front begins. It serves to rank the fronts; the 0.7 is a judgement."""
        middle, spread = front(origin, rows)
        return middle - 0.7 * resolution.sigmas * spread

    usual_foot = np.zeros(len(k))
    usual_foot[1:] = np.maximum(foot(np.arange(len(k) - 1), slice(1, None)), 0)
    highest_foot = usual_foot.copy()
    origins = np.zeros(len(k), int)
    for check in _high_checks(k, levels).tolist():
        later = slice(check + 2, None)
        feet = foot(check, later)
        higher = feet > highest_foot[later]
        highest_foot[later][higher] = feet[higher]
        origins[later][higher] = check
    rows = np.flatnonzero(highest_foot > usual_foot)
    origins = origins[rows]
    least = (
        least_step(1.0 * (k[rows] - k[origins]), k[origins] - 1.0, resolution.depth + 5) if rows.size else 0.0
    )
    return Fronts(rows, *front(origins, rows), levels[origins] + least - anchor[rows])
