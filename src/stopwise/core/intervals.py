"""Two-sided quantiles, and the textbook intervals made from them."""

from functools import lru_cache

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric


@lru_cache(maxsize=128)
def normal_quantile(confidence: float) -> float:
    return float(np.sqrt(2) * special.erfinv(confidence))


def t_quantile(confidence: float, dof: Numeric) -> Array:
    return normal_quantile(confidence) * np.exp(log_t_over_z(confidence, dof))


def log_t_over_z(confidence: float, dof: Numeric) -> Array:
    """log(t / z) at whole degrees of freedom, to full *relative* precision however large they are.

    Long runs need the difference between neighbouring quantiles, which t itself has rounded away.
    """
    dof = np.asarray(dof)
    z2 = normal_quantile(confidence) ** 2
    series_from = int(max(400, 80 * z2))  # where the first neglected term is below rounding
    largest = int(dof.max(initial=1))
    table = _tabulated(confidence, min(1 << largest.bit_length(), series_from))
    if largest < series_from:
        return np.take(table, dof - 1)
    # Fisher's expansion: Abramowitz and Stegun 26.7.5, and one further term.
    terms = (
        (((((27 * z2 + 339) * z2 + 930) * z2 - 1782) * z2 - 765) * z2 + 17955) / 368640,
        ((((79 * z2 + 776) * z2 + 1482) * z2 - 1920) * z2 - 945) / 92160,
        (((3 * z2 + 19) * z2 + 17) * z2 - 15) / 384,
        ((5 * z2 + 16) * z2 + 3) / 96,
        (z2 + 1) / 4,
    )
    inverse = 1 / np.maximum(dof, series_from)
    excess = np.zeros(dof.shape)
    for term in terms:
        excess = (excess + term) * inverse
    return np.where(dof < series_from, table[np.minimum(dof, series_from) - 1], np.log1p(excess))


@lru_cache(maxsize=128)
def _tabulated(confidence: float, size: int) -> Array:
    """log(t / z) for 1 to `size` degrees of freedom."""
    half = np.arange(1, size + 1) / 2
    # t² / (dof + t²) is Beta(1/2, dof/2). Invert whichever side of it is small, to keep the digits.
    if confidence < 0.5:
        share = special.betaincinv(0.5, half, confidence)
    else:
        share = special.betainccinv(0.5, half, 1 - confidence)
    rest = 1 - share
    large = share > 0.5
    rest[large] = special.betaincinv(half[large], 0.5, 1 - confidence)
    return np.asarray(0.5 * np.log(2 * half * share / rest / normal_quantile(confidence) ** 2))


def proportion_interval(method: str, confidence: float, p: Numeric, n: Numeric) -> tuple[Array, Array]:
    """Centre and half-width of the Wald or the Wilson interval for an observed proportion `p`."""
    z = normal_quantile(confidence)
    p = np.asarray(p)
    if method == "wald":
        return p, z * np.sqrt(p * (1 - p) / n)
    shrinkage = z * z / n
    centre = (p + shrinkage / 2) / (1 + shrinkage)
    return centre, z * np.sqrt((p * (1 - p) + shrinkage / 4) / n) / (1 + shrinkage)


def clopper_pearson(confidence: float, successes: Numeric, n: Numeric) -> tuple[Array, Array]:
    """Both ends of the interval that covers a probability at least as often as it says, for a fixed `n`."""
    tail = (1 - confidence) / 2
    failures = n - successes
    lower = special.betaincinv(np.where(successes > 0, successes, 1), failures + 1, tail)
    upper = special.betainccinv(successes + 1, np.where(failures > 0, failures, 1), tail)
    return np.where(successes > 0, lower, 0.0), np.where(failures > 0, upper, 1.0)


def clopper_pearson_within(confidence: float, successes: Numeric, n: Numeric, reach: float) -> Array:
    """Whether both ends of that interval are within `reach` of successes / n, without finding them.

    The farther end is the one towards 1/2. Zubkov and Serov's bounds put the binomial tail between the
    normal tails of the likelihood ratios of two neighbouring counts, which settles most cases.
    """
    rarer, n = np.broadcast_arrays(np.minimum(successes, n - successes), n)
    end = np.minimum(rarer / n + reach, 1)
    level = normal_quantile(confidence) ** 2 / 2

    def excluded(count: Array) -> Array:
        """Whether a likelihood-ratio test on this count rejects p = `end` as too high."""
        rate = special.rel_entr(count, n * end) + special.rel_entr(n - count, n * (1 - end))
        return np.asarray((rate >= level) & (count < n * end))

    within = np.array(excluded(rarer + 1))
    unsure = excluded(rarer) & ~within
    tail = special.betainc((n - rarer)[unsure], rarer[unsure] + 1, 1 - end[unsure])
    within[unsure] = tail <= (1 - confidence) / 2
    return within


def covers(centre: Numeric, half_width: Numeric, value: Numeric) -> Array:
    """Whether the closed interval holds `value`. A tie on a lattice counts in spite of rounding."""
    return np.abs(centre - value) <= half_width * (1 + 1e-12)
