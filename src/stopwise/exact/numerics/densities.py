"""Densities that keep their digits at a billion degrees of freedom, in saddle-point form."""

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def stirling_error(x: Numeric) -> Array:
    """log Γ(x) less Stirling's formula."""
    r = 1 / (x * x)
    # Stirling's series. Above 15, its first neglected term is about the size of rounding.
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x
    return np.where(x > 15, series, special.gammaln(x) - (x - 0.5) * np.log(x) + x - LOG_ROOT_TWO_PI)


def log_beta(a: Array, b: Array) -> Array:
    errors = stirling_error(np.array([a, b, a + b]))
    main = -(a - 0.5) * np.log1p(b / a) - (b - 0.5) * np.log1p(a / b) - 0.5 * np.log(a + b)
    return np.asarray(main + LOG_ROOT_TWO_PI + errors[0] + errors[1] - errors[2])


def chi_square_rate(dof: Numeric, y: Numeric) -> Array:
    """How far the log density of y = log(χ²/dof) lies below its peak. exp(−rate) bounds either tail."""
    return np.asarray(dof / 2 * (np.expm1(np.minimum(y, 500)) - np.minimum(y, 500)))


def chi_square_peak(dof: Numeric) -> Array:
    """The density of log(χ²/dof) at 0."""
    return np.sqrt(dof / (4 * np.pi)) * np.exp(-stirling_error(dof / 2))


def log_ratio_range(m: Array, dof: Array, depth: float) -> Array:
    """Where the density of log(χ²_m / χ²_dof) has fallen from its peak by exp(−depth): [low, high]."""
    share = m / (m + dof)
    offset = np.sqrt(4 * depth * (1 / m + 1 / dof)) * np.array([[-1.0], [1.0]])
    # Newton's method. The log density is concave, so it closes in from outside, and a rough answer is safe.
    # Importing scipy.optimize for this would take far longer than a whole exact calculation.
    for _ in range(4):
        grown = np.expm1(offset)
        fall = (m + dof) * np.log1p(share * grown) - m * offset
        offset = offset - (fall - 2 * depth) * (1 + share * grown) / (dof * share * grown)
    return np.asarray(np.log(m / dof) + offset)


def binomial_rate(n: Numeric, successes: Numeric, p: Numeric) -> Array:
    """How far the log probability of `successes` at `p` lies below that at p = successes / n."""
    excess = successes - n * p
    ones = special.xlog1py(successes, np.maximum(excess / (n * p), -1))
    return np.asarray(ones + special.xlog1py(n - successes, np.maximum(-excess / (n * (1 - p)), -1)))


def binomial_peak(n: Array, successes: Array) -> Array:
    """The binomial probability of `successes` at p = successes / n."""
    ones, zeros = np.maximum(successes, 1.0), np.maximum(n - successes, 1.0)
    errors = stirling_error(n * 1.0) - stirling_error(ones) - stirling_error(zeros)
    inner = np.sqrt(n / (2 * np.pi * ones * zeros)) * np.exp(errors)
    return np.where((successes == 0) | (successes == n), 1.0, inner)
