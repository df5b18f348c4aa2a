"""The coverage of `Proportion` at very many probabilities p, for little more than the cost of one.

Coverage is the probability of the stops whose interval starts at or below p, less that of those whose
interval ends below p. The probability of a stop after n samples, equation (15) of `docs/method.md`, is a
smooth bump in θ = arcsin √p, with a standard deviation of 1/(2√n). So on a short stretch of θ, cumulative
sums over the stops at a few nodes give every such sum by interpolation.
"""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.binary.lattice import Stops

# Over 3 standard deviations, a Chebyshev series of 20 terms follows a Gaussian bump to 4e-12.
STRETCH = 3.0
TERMS = 20
ANGLES = (np.arange(TERMS) + 0.5) * np.pi / TERMS
TO_SERIES = np.cos(np.outer(ANGLES, np.arange(TERMS))) * np.r_[1, np.full(TERMS - 1, 2)] / TERMS


def coverage_at(stops: Stops, lower: Array, upper: Array, p: Array) -> Array:
    """`lower` and `upper` are the ends of each stop's closed interval. `p` rises, up to 1/2."""
    theta = np.arcsin(np.sqrt(p))
    width = min(STRETCH / (2 * stops.n.max() ** 0.5), 0.5)
    stretches, firsts = np.unique(theta // width, return_index=True)
    by_lower = np.argsort(lower)
    sorted_lower = lower[by_lower]
    widest = (upper - lower).max() * 1.001  # with a margin for rounding
    coverage = np.empty(len(p))
    for stretch, first, last in zip(stretches, firsts, [*firsts[1:], len(p)], strict=True):
        here = p[first:last]
        # The stops whose interval meets this stretch, in the order of their lower ends.
        near = by_lower[
            sorted_lower.searchsorted(here[0] - widest) : sorted_lower.searchsorted(here[-1], "right")
        ]
        near = near[upper[near] >= here[0]]
        nodes = np.sin((stretch + (1 + np.cos(ANGLES)) / 2) * width) ** 2
        series = stops.probabilities(nodes, near) @ TO_SERIES
        covering = _sum_over_covering(series, lower[near], upper[near], here)
        angle = np.arccos(np.clip(2 * (theta[first:last] / width - stretch) - 1, -1, 1))
        coverage[first:last] = np.vecdot(covering, np.cos(np.outer(angle, np.arange(TERMS))))
    return coverage


def _sum_over_covering(series: Array, lower: Array, upper: Array, p: Array) -> Array:
    """For each p, the sum of the rows of `series` whose interval covers it. `lower` is sorted."""
    by_upper = np.argsort(upper)
    started, ended = np.zeros((2, len(series) + 1, TERMS))
    np.cumsum(series, axis=0, out=started[1:])
    np.cumsum(series[by_upper], axis=0, out=ended[1:])
    covering = started[lower.searchsorted(p, "right")]
    covering -= ended[upper[by_upper].searchsorted(p)]
    return np.asarray(covering)
