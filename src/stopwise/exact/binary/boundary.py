"""Where `Proportion` stops on the lattice of samples and successes, and which part of it matters.

n     the number of samples
p     the true probability of a success
edge  at each n, the rule stops when the rarer outcome has come at most this many times

The rule is symmetric in ones and zeros, and its edge never falls. Only at the last few sizes is there more to
it: the Clopper-Pearson interval is widest a little off the middle, so the middle stops before its neighbours.
These are the stops of equation (14) of `docs/method.md`.
"""

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.exact.numerics.densities import binomial_rate
from stopwise.rules.proportion import Proportion

DEPTH = 36.0  # points less likely than exp(−DEPTH) are left out; that is about the rounding of a float
STRETCH = 128  # checks that are judged together, by their ends, before any is looked at alone


def longest_run(rule: Proportion) -> int:
    """A size by which every run has stopped."""
    return min(max(rule.enough_samples, rule.min_samples) + rule.every, rule.max_samples or 10**18)


def stops_at(rule: Proportion, n: Array, count: Array) -> Array:
    return rule.met(n, count / n, count)


def band(n: Numeric, low: float, high: float) -> tuple[Array, Array]:
    """The counts of successes that matter for p from `low` to `high`, by Bernstein's inequality."""
    reach = [DEPTH / 3 + np.sqrt(DEPTH**2 / 9 + 2 * DEPTH * n * p * (1 - p)) for p in (low, high)]
    lowest, highest = np.floor(n * low - reach[0]), np.ceil(n * high + reach[1])
    return np.maximum(lowest, 0).astype(np.int64), np.minimum(highest, n).astype(np.int64)


def _edges(rule: Proportion, n: Array, least: Array, most: Array) -> Array:
    """The edge at each size, known to be from `least` to `most`. It is −1 if no count stops, and n // 2 if
    the middle does, whether or not all the others do."""
    edge = np.where(stops_at(rule, n, n // 2), n // 2, least)
    beyond = np.minimum(most + 1, n // 2)
    # Bisect at all sizes at once. SciPy's root finders are for real numbers, and these are whole.
    pending = np.flatnonzero(beyond - edge > 1)
    while pending.size:
        middle = (edge[pending] + beyond[pending]) // 2
        stops = stops_at(rule, n[pending], middle)
        edge[pending[stops]] = middle[stops]
        beyond[pending[~stops]] = middle[~stops]
        pending = np.flatnonzero(beyond - edge > 1)
    return edge


def _likely(n: Array, edge: Array, low: float) -> Array:
    """Whether a count of at most `edge` is likely enough to matter, for a p of `low` or more."""
    rare = binomial_rate(n, np.clip(edge, 0, n), max(low, 1e-300)) > DEPTH
    return np.asarray((edge >= 0) & ((edge >= n * low) | ~rare))


def checks_that_matter(rule: Proportion, low: float, high: float) -> tuple[Array, Array]:
    """The checks at which a stop is likely enough, for some p from `low` to `high`, and their edges."""
    last = longest_run(rule)
    stride = STRETCH * rule.every
    starts = np.arange(rule.min_samples, last + stride + 1, stride)
    at_starts = _edges(rule, starts, np.full(len(starts), -1), starts)
    # The middle may stop at an even size and not at the odd one after, so take no such edge as a bound.
    middle_stops = at_starts == starts // 2
    least = np.where(middle_stops, -1, at_starts)[:-1]
    most = np.where(middle_stops, starts, at_starts)[1:]
    # Keep the stretches in which a stop is likely enough, up to the first in which every run stops.
    likely = _likely(starts[:-1], most, low)
    all_stop = (least >= band(starts[:-1], low, high)[1]) | (starts[:-1] >= rule.enough_samples)
    if all_stop.any():
        likely = likely[: all_stop.argmax() + 1]
    kept = np.flatnonzero(likely)
    n = (starts[kept, None] + np.arange(0, stride, rule.every)).ravel()
    within = n < (rule.cap or last + 1)
    n = n[within]
    least = np.repeat(least[kept], STRETCH)[within]
    most = np.repeat(most[kept], STRETCH)[within]
    if rule.cap == last:
        n = np.append(n, last)
        least = np.append(least, -1)
        most = np.append(most, last)
    edges = _edges(rule, n, least, most)
    matter = _likely(n, edges, low) | (n == rule.cap)
    return n[matter], edges[matter]
