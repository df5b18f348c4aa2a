"""The stopping probabilities, equation (7) of `docs/method.md`, for evenly spaced checks.

j         the number of a check, from 0
k         the sample size at a check
V_k, a_k  the rule's statistic, and the boundary at or below which it stops
z         how unusual a value a_k is for V_k, as a z-score. Far below 0 hardly any run stops at k, and far
          above 0 nearly all have stopped by k.

Early checks come from a table. Late ones come octave by octave, from j to 2j, by interpolation (section 4).
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.search import first_true
from stopwise.exact.normal import cache
from stopwise.exact.normal.boundary import Regular
from stopwise.exact.normal.recursion import head_length
from stopwise.exact.normal.statistic import Statistic
from stopwise.exact.normal.stop_integrals import Intervals, Stops, upper_end
from stopwise.exact.numerics.polynomials import interpolation, sample_points
from stopwise.exact.numerics.resolution import Resolution
from stopwise.rules.sequential import Sequential

# The checks that are integrated in a stretch about two standard deviations of S² long. See `resolution.py`.
POINTS = 16


def stops(rule: Sequential, statistic: Statistic, resolution: Resolution) -> Stops:
    boundary = Regular.of(rule)
    last = horizon(boundary, statistic, resolution)
    if rule.cap is None or rule.cap > boundary.size(last):
        return Stops.join(_regular_checks(boundary, statistic, last, resolution))
    earlier = _regular_checks(boundary, statistic, boundary.check_before(rule.cap), resolution)
    return Stops.join(earlier, rule.cap, _at_cap(boundary, statistic, rule.cap, resolution))


@lru_cache(maxsize=cache.CACHED_TABLES)
def _levels(boundary: Regular, count: int) -> tuple[Array, Array]:
    k = boundary.size(np.arange(count))
    return k, boundary.log_level(k)


def _first_beyond(boundary: Regular, statistic: Statistic, z: float, low: int, high: int) -> int:
    """The first check in [low, high) whose boundary is at least this unusual a value of V."""

    def beyond(j: Array) -> Array:
        return np.asarray(statistic.deviation(boundary.size(j), boundary.log_level(boundary.size(j))) >= z)

    return first_true(beyond, low, high)


def horizon(boundary: Regular, statistic: Statistic, resolution: Resolution) -> int:
    """A check by which all but a negligible share of runs have stopped."""
    for count in (120, 1000):  # most runs are short, so look among the cached levels first
        beyond = statistic.deviation(*_levels(boundary, count)) >= resolution.sigmas
        if beyond.any():
            return max(int(beyond.argmax()), 2)
    return _first_beyond(boundary, statistic, resolution.sigmas, 1000, 10**15 // boundary.every)


def _regular_checks(
    boundary: Regular, statistic: Statistic, last: int, resolution: Resolution
) -> Iterator[tuple[Array, Array]]:
    """Sizes and their `Intervals.integrate`, for the checks up to `last` at which a run may stop."""
    if last < 0:
        return
    octave = cache.table_limit(boundary)
    if last < octave:
        yield from _early_checks(boundary, statistic, last, resolution)
        return
    # In a long run, the first checks may be followed by a stretch where nothing stops.
    negligible = -resolution.sigmas - 1
    likely = np.flatnonzero(statistic.deviation(*_levels(boundary, octave)) > negligible)
    yield from _early_checks(boundary, statistic, int(likely.max(initial=0)), resolution)
    first = _first_beyond(boundary, statistic, negligible, octave, last + 1)
    while first <= last:
        if first < 2 * octave:
            end = min(2 * octave, last + 1)
            yield _late_checks(boundary, statistic, octave, first, end, resolution)
            first = end
        octave *= 2


def _early_checks(
    boundary: Regular, statistic: Statistic, last: int, resolution: Resolution
) -> Iterator[tuple[Array, Array]]:
    """The checks up to `last`, all of which are in the table."""
    table = cache.early_table(boundary, last, resolution)
    last_integrated = last
    if boundary.relative:  # each of its integrals has another inside it, so most are interpolated
        last_integrated = min(last, max(head_length(boundary) // 4, 24))
    yield table.up_to(boundary.size(last_integrated), statistic)
    if last_integrated == last:
        return

    def integrate(checks: Array) -> Array:
        return table.integrate(statistic, table.survival.grid.k.searchsorted(boundary.size(checks)))

    # The chance of covering changes over one standard deviation of S², which is √(2k) samples. A step of 1.5
    # in √k is about two of those.
    ends = np.sqrt(boundary.size(np.array([last_integrated + 1, last + 1])))
    roots = np.linspace(ends[0], ends[1], math.ceil((ends[1] - ends[0]) / 1.5) + 1)
    edges = np.unique(np.rint((roots**2 - boundary.first) / boundary.every))
    yield _interpolated(boundary, edges, integrate, resolution)


def _late_checks(
    boundary: Regular, statistic: Statistic, octave: int, first: int, end: int, resolution: Resolution
) -> tuple[Array, Array]:
    """The checks from `first` up to `end`. Where they are many, their integrals are interpolated too."""
    stretches = min(24 if boundary.relative else 8, (end - first) // resolution.nodes(POINTS) + 1)

    def integrate(checks: Array) -> Array:
        return cache.late_table(boundary, octave, checks, resolution).integrate(statistic)

    return _interpolated(boundary, np.linspace(first, end, stretches + 1), integrate, resolution)


def _interpolated(
    boundary: Regular, edges: Array, integrate: Callable[[Array], Array], resolution: Resolution
) -> tuple[Array, Array]:
    """The checks from the first edge up to the last, from the integrals at a few between each two."""
    spans = list(itertools.pairwise(edges.astype(np.int64).tolist()))
    points = [sample_points(low, high - 1, resolution.nodes(POINTS)) for low, high in spans]
    sums = integrate(np.concatenate(points))
    pieces = np.split(sums, np.cumsum([len(sampled) for sampled in points[:-1]], dtype=int), axis=1)
    filled = [
        piece @ interpolation(sampled, np.arange(*span)).T
        for piece, sampled, span in zip(pieces, points, spans, strict=True)
    ]
    return boundary.size(np.arange(spans[0][0], spans[-1][1])), np.concatenate(filled, axis=1)


def _at_cap(boundary: Regular, statistic: Statistic, cap: int, resolution: Resolution) -> list[Array]:
    """The integrals at the last sample, where every run stops: with the target met, and without."""
    # Before the first check that can stop, a_k is 0, for which e^−480 stands.
    level = float(boundary.log_level(cap)) if cap >= boundary.first else -480.0
    top = upper_end(boundary, statistic, cap, level, resolution)
    survival = cache.survival_at(boundary, cap, math.ceil(top), resolution)
    return Intervals.split(boundary, survival, statistic, level, top, resolution)
