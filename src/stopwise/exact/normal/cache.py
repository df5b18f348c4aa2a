"""Bounded caches of q for evenly spaced checks.

q_k(v) = P(no stop before k | V_k = v) is equation (4) of `docs/method.md`, where V_k is the rule's statistic
at sample size k. It involves neither the target δ nor σ, so one recursion serves them all, and each further
call costs only the integral (7).

Early checks are tabulated one by one. For late ones, q is computed at a few checks in each octave, which is
a range of check numbers from j to 2j, and is interpolated between them (section 4).
"""

import math
import threading
from collections import OrderedDict
from functools import lru_cache

import numpy as np

from stopwise.core import intervals
from stopwise.core.arrays import Array
from stopwise.exact.normal import recursion
from stopwise.exact.normal.boundary import Regular
from stopwise.exact.normal.grid import Grid, make_grid
from stopwise.exact.normal.recursion import Recursion, head_length, windows
from stopwise.exact.normal.stop_integrals import Intervals
from stopwise.exact.normal.survival import Survival, series_of_one
from stopwise.exact.numerics.polynomials import chebyshev, interpolation, sample_points
from stopwise.exact.numerics.resolution import Resolution

CACHED_TABLES = 32

_tables: OrderedDict[tuple[Regular, Resolution], tuple[int, Intervals]] = OrderedDict()
_lock = threading.Lock()


def table_limit(boundary: Regular) -> int:
    """Checks below this number are tabulated one by one; the later ones are interpolated."""
    return 5 * head_length(boundary)


def early_table(boundary: Regular, last: int, resolution: Resolution) -> Intervals:
    """The stopping intervals from the first check to `last` at least."""
    key = (boundary, resolution)
    with _lock:
        if key in _tables and _tables[key][0] >= last:
            _tables.move_to_end(key)
            return _tables[key][1]
    # Compute a fifth more checks than were asked for, so that a slightly smaller δ can use the same table.
    # A relative rule's steps cost too much for that.
    length = last if boundary.relative else math.ceil(1.2 * last)
    length = min(max(12, length), table_limit(boundary) - 1)
    survival = Recursion.covering(boundary, 0, length, -math.inf, resolution).run(np.arange(length + 1))
    table = Intervals.stopping(boundary, survival, resolution)
    with _lock:
        _tables[key] = (length, table)
        _tables.move_to_end(key)
        while len(_tables) > CACHED_TABLES:
            _tables.popitem(last=False)
    return table


def late_table(boundary: Regular, octave: int, checks: Array, resolution: Resolution) -> Intervals:
    """The stopping intervals of `checks`, which lie between `octave` and twice that."""
    points, coefficients = _octave(boundary, octave, resolution)
    grid = make_grid(boundary, boundary.size(checks - 1), boundary.size(checks), None, resolution.depth)
    survival = Survival(grid, interpolation(points, checks) @ coefficients)
    return Intervals.stopping(boundary, survival, resolution)


@lru_cache(maxsize=256)
def _octave(boundary: Regular, octave: int, resolution: Resolution) -> tuple[Array, Array]:
    """A few checks from `octave` to twice that, and q on the stopping interval of each.

    The counts of checks and of Chebyshev terms are fitted: see `resolution.py`.
    """
    points = sample_points(octave, 2 * octave, resolution.nodes(12 if boundary.relative else 9))
    series = []
    for _, survival in windows(boundary, points, resolution):
        stopping_grid = make_grid(boundary, survival.grid.previous, survival.grid.k, None, resolution.depth)
        nodes, transform = chebyshev(resolution.nodes(48 if boundary.every == 1 else 96))
        series.append(survival.at(survival.grid.xi(stopping_grid.x_at(nodes))) @ transform.T)
    return points, np.concatenate(series)


@lru_cache(maxsize=32)
def survival_at(boundary: Regular, k: int, log_v: int, resolution: Resolution) -> Survival:
    """q at size `k`, which need not be a regular check, for all values up to exp(log_v)."""
    before = boundary.check_before(k)
    if before < 0:  # there is no earlier check, so q = 1, on any grid
        size = np.array([k])
        zero, one = np.zeros(1), np.ones(1)
        grid = Grid(size, size, zero, zero, zero, one, zero, one, zero, one)
        return Survival(grid, series_of_one(4))
    ((window, survival),) = windows(boundary, np.array([before]), resolution, log_v)
    return window.leap(survival, boundary.size(before), k)


def clear() -> None:
    with _lock:
        _tables.clear()
    for cached in (_octave, survival_at, recursion._head, intervals._tabulated):
        cached.cache_clear()
