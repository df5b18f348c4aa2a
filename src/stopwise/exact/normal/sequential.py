"""The solver for `Sequential` and `ChowRobbins` on normal data.

With k* the sample size at the stop, it sums P(k* = k and the interval covers) over the checks k. For an
absolute target that is equation (2) of `docs/method.md`, and S&S (3). The error estimate is equation (9).
V is the statistic that the rule tests: see `boundary.py`.
"""

import math

import numpy as np

from stopwise.core.blas import one_thread
from stopwise.data.normal import Normal
from stopwise.exact.limits import MAX_FUNCTION_RUN, MAX_RUN, check_run_length, check_sequential
from stopwise.exact.normal import listed_checks, regular_checks
from stopwise.exact.normal.statistic import AbsoluteStatistic, RelativeStatistic, Statistic
from stopwise.exact.numerics.resolution import Resolution
from stopwise.results.performance import ExactResult
from stopwise.rules.sequential import Sequential

# Factors on every count of nodes, tried in turn until the error estimate is within the tolerance.
BOOSTS = (1.0, 1.5, 2.25)


def statistic_of(rule: Sequential, data: Normal) -> Statistic:
    """The law of V for this pair, once the pair is known to be within the limits."""
    check_sequential(rule, data)
    limit = MAX_RUN if rule.smooth else MAX_FUNCTION_RUN
    check_run_length(rule, data, rule.needed_samples(data.mean, data.sigma), limit)
    if rule.relative is None:
        return AbsoluteStatistic(rule, data.sigma)
    return RelativeStatistic(rule, data.mean, data.sigma)


@one_thread()
def solve(rule: Sequential, data: Normal, tolerance: float) -> ExactResult:
    statistic = statistic_of(rule, data)
    results = []
    for boost in BOOSTS:
        resolution = Resolution(math.ceil(-math.log10(tolerance) - 1e-9), boost)
        results.append(_solve(rule, data, statistic, resolution))
        if results[-1].error_estimate <= tolerance:
            break
    return min(results, key=lambda result: result.error_estimate)


def _solve(rule: Sequential, data: Normal, statistic: Statistic, resolution: Resolution) -> ExactResult:
    method = regular_checks if rule.smooth and rule.schedule.even else listed_checks
    k, sums, capped = method.stops(rule, statistic, resolution)
    probability = np.maximum(sums[0], 0)
    total, *successes, discretisation = sums.sum(axis=1).tolist()
    coverage, sample_coverage, *relative_met = (min(max(value, 0.0), 1.0) for value in successes)
    # Nothing forces the probabilities to sum to 1, so the defect is a real measure of the error.
    # The factors on these terms are safety margins. `test_error_estimate_is_honest` holds their sum above the
    # true error, as measured against much finer grids.
    defect = 4 * abs(total - 1)
    dropped_tails = 20 * math.exp(-resolution.depth)
    rounding = 2e-14 * (1 + math.sqrt(k[-1]) / 4)
    error = defect + discretisation + dropped_tails + rounding
    return ExactResult.of(
        rule,
        data,
        k,
        probability,
        capped,
        coverage=coverage,
        sample_interval_coverage=sample_coverage,
        relative_error_met=relative_met[0] if relative_met else None,
        error_estimate=error,
    )
