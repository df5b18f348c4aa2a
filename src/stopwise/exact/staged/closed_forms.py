"""The staged rules on normal data, where χ² probabilities give everything in closed form.

δ is the target half-width and σ the data's standard deviation. The size n of the final sample follows
equation (17) of `docs/method.md` for Stein's rule, and (18) for `VarianceDoubling`. The final mean is
independent of n, so it covers with probability erf(δ √(n/2) / σ), as in (2).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import normal_quantile, t_quantile
from stopwise.data.normal import Normal
from stopwise.exact.limits import check_run_length
from stopwise.exact.numerics.densities import chi_square_peak, chi_square_rate
from stopwise.exact.numerics.polynomials import gauss
from stopwise.results.performance import ExactResult
from stopwise.results.stopping_time import StoppingTime
from stopwise.rules.base import Rule
from stopwise.rules.fixed_size import FixedSize
from stopwise.rules.two_stage import TwoStage
from stopwise.rules.variance_doubling import VarianceDoubling

TAIL = 1e-17  # tails of less than this are below the rounding of a probability, and are left out
ROUNDING = 1e-13  # an allowance for rounding in the sums
SUMMED = 1 << 17  # sizes of Stein's rule taken one by one; an integral stands for the others


def _half_width_in_sigmas(rule: Rule, data: Normal) -> float:
    """δ/σ."""
    return float(min(rule.aim.size / data.sigma, 1e100))


def _coverage_at(rule: Rule, data: Normal, n: Numeric) -> Array:
    return np.asarray(special.erf(_half_width_in_sigmas(rule, data) * np.sqrt(n / 2)))


def _result(
    rule: Rule, data: Normal, coverage: Numeric, atoms: tuple[Array, Array], time: StoppingTime | None = None
) -> ExactResult:
    """`atoms` has run lengths and their probabilities. `time` is given if an integral stands for some."""
    error = ROUNDING + 4 * abs(float(atoms[1].sum()) - 1)
    if time is not None:
        error += SUMMED**-2.0
    return ExactResult.of(
        rule,
        data,
        *atoms,
        coverage=min(float(coverage), 1.0),
        sample_interval_coverage=rule.confidence,  # each of these rules' intervals is an exact t interval
        stopping_time=time or StoppingTime(*atoms),
        error_estimate=error,
    )


def solve_fixed(rule: FixedSize, data: Normal, tolerance: float) -> ExactResult:
    coverage = rule.confidence if rule.half_width is None else _coverage_at(rule, data, rule.samples)
    return _result(rule, data, coverage, (np.array([rule.samples]), np.ones(1)))


def solve_doubling(rule: VarianceDoubling, data: Normal, tolerance: float) -> ExactResult:
    check_run_length(rule, data)
    # Every batch size up to about 2^59, so that the counts of samples fit in 64 bits.
    size = rule.first_batch * 2 ** np.arange(max(2, 60 - rule.first_batch.bit_length()))
    half_dof = (size - 1) / 2
    limit = half_dof * size * (_half_width_in_sigmas(rule, data) / normal_quantile(rule.confidence)) ** 2
    reached = np.append(1, np.cumprod(special.gammaincc(half_dof, limit))[:-1])
    probability = reached * special.gammainc(half_dof, limit)
    size, probability = size[reached > 0], probability[reached > 0]
    drawn = 3 * size - rule.first_batch  # all batches up to the accepted one, and the final sample
    return _result(rule, data, probability @ _coverage_at(rule, data, size), (drawn, probability))


def solve_two_stage(rule: TwoStage, data: Normal, tolerance: float) -> ExactResult:
    check_run_length(rule, data)
    dof = rule.pilot - 1
    # The rule takes N = max(least, ⌈Y⌉) samples, where Y = (t S / δ)² is `typical` times χ²/dof.
    typical = (float(t_quantile(rule.confidence, dof)) / _half_width_in_sigmas(rule, data)) ** 2
    least = rule.pilot if rule.reuse_pilot else 2
    discarded = 0 if rule.reuse_pilot else rule.pilot
    unit = 2 * typical / dof
    low = max(least, math.floor(unit * special.gammaincinv(dof / 2, TAIL)))
    high = max(low + 1, math.ceil(unit * special.gammainccinv(dof / 2, TAIL)))
    if high > 4e18:  # a count must fit in 64 bits
        raise ValueError(f"`pilot`={rule.pilot} could ask for {high:.3g} samples: give a larger one")
    n = np.arange(low, min(high, low + SUMMED) + 1)
    below, above = special.gammainc(dof / 2, n / unit), special.gammaincc(dof / 2, n / unit)
    # Difference whichever tail is the smaller, to keep the digits.
    probability = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1))
    if high == n[-1]:
        return _result(rule, data, probability @ _coverage_at(rule, data, n), (n + discarded, probability))

    cdf = partial(_stein_cdf, dof, unit, least, discarded)
    # Integrate over the larger sizes. There ⌈Y⌉ is Y + 1/2 on average, with an error of the order of 1/n².
    edges = np.geomspace(float(n[-1]), float(high), 257)
    nodes, weights = gauss(12)
    widths = np.diff(np.log(edges))[:, None]
    y = edges[:-1, None] * np.exp(widths * nodes)
    mass = widths * weights * chi_square_peak(dof * 1.0) * np.exp(-chi_square_rate(dof, np.log(y / typical)))
    sizes = np.append(n, y + 0.5)
    masses = np.append(probability, mass)
    # The result lists the first 200 sizes singly, and the rest in bins that are even on a logarithmic scale.
    time = _binned(np.append(n[:200], np.geomspace(n[200], high, 4000).astype(np.int64)) + discarded, cdf)
    return _result(rule, data, masses @ _coverage_at(rule, data, sizes), (sizes + discarded, masses), time)


def _stein_cdf(dof: int, unit: float, least: int, discarded: int, k: Array) -> Array:
    return np.where(k - discarded >= least, special.gammainc(dof / 2, np.maximum(k - discarded, 0) / unit), 0)


def _binned(ends: Array, cdf: Callable[[Array], Array]) -> StoppingTime:
    ends = np.unique(ends)
    return StoppingTime(ends, np.diff(cdf(ends), prepend=0), cdf)
