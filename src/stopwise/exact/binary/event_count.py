"""`EventCount` on Bernoulli data, where every figure has a closed form.

The rule waits for r events, each of probability p, within a cap of M runs. Without the cap the number of runs
N is negative binomial: equation (16) of `docs/method.md`.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.event_wait import EventOutcomes
from stopwise.data.bernoulli import Bernoulli
from stopwise.exact.limits import MAX_WAIT
from stopwise.exact.numerics.densities import binomial_peak, binomial_rate
from stopwise.results.performance import INTERVALS, ExactResult
from stopwise.results.stopping_time import StoppingTime
from stopwise.rules.event_count import EventCount

BINS = 2000  # the most run lengths that a result lists; a wider range is binned
TAIL = 1e-18  # tails of less than this are below the rounding of a probability, and are left out


def _cdf(wait: EventOutcomes, p: float, runs: Array) -> Array:
    return np.where(runs >= wait.cap, 1.0, wait.cdf(np.minimum(runs, wait.cap), p))


def _stopping_time(wait: EventOutcomes, p: float) -> StoppingTime:
    """The failures before the last event have lighter tails than a gamma variable with the same scale."""
    r = wait.events
    rate = -math.log1p(-p)
    ends = special.gammaincinv(r, TAIL) / rate, special.gammainccinv(r, TAIL) / rate + r
    first, last = (int(min(max(end, r), wait.cap)) for end in ends)
    if last - first > BINS:  # close in: the bounds are loose where p is large
        coarse = np.linspace(first, last, BINS)
        chance = _cdf(wait, p, np.floor(coarse))
        first = int(coarse[max(int(np.searchsorted(chance, TAIL)) - 1, 0)])
        last = int(coarse[min(int(np.searchsorted(chance, 1 - 1e-16)), BINS - 1)])
    k = np.unique(np.linspace(first, last, min(last - first + 1, BINS)).round().astype(np.int64))
    probability = np.maximum(np.diff(_cdf(wait, p, k.astype(float)), prepend=0), 0)
    return StoppingTime(k, probability, partial(_cdf, wait, p) if last - first >= BINS else None)


def _mean_and_sd(wait: EventOutcomes, p: float, capped: float) -> tuple[float, float]:
    """Of the runs N, cut off at the cap M: from the moments of N − r/p over N ≤ M, which telescope."""
    r = wait.events
    cap = wait.cap
    mean = r / p
    variance = r * (1 - p) / p / p
    if capped < 1e-30:
        return mean, math.sqrt(variance)
    uncapped = float(wait.cdf(cap, p))
    if uncapped < 1e-14:
        return cap, 0.0
    n, count = np.array(cap, float), np.array(r, float)
    boundary_term = float(binomial_peak(n, count) * np.exp(-binomial_rate(n, count, p))) * r * (1 - p) / p
    cap_above_mean = cap - mean
    # The first two moments of N − r/p, over the runs that end by the cap.
    first = -boundary_term
    second = variance * uncapped - boundary_term * (cap_above_mean + 1 / p)
    # So that little cancels, take the moments about the cap if most runs reach it, and about r/p if few do.
    if capped > 0.5:
        centre = cap
        second = second - 2 * cap_above_mean * first + cap_above_mean * cap_above_mean * uncapped
        first -= cap_above_mean * uncapped
    else:
        centre = mean
        second += cap_above_mean * cap_above_mean * capped
        first += cap_above_mean * capped
    return centre + first, math.sqrt(max(second - first * first, 0))


def _cap_probability(events: int, cap: int | None, p: float) -> float:
    """The chance of fewer than `events` within the cap."""
    if cap is None:
        return 0.0
    if cap < events:
        return 1.0
    return float(special.betaincc(events, cap - events + 1, p))


def solve(rule: EventCount, data: Bernoulli, tolerance: float) -> ExactResult:
    p = data.p
    wait = rule.wait("coverage")
    runs = min(wait.events / p, wait.cap)
    if runs > MAX_WAIT:
        remedy = f"{wait.events:,} events take about {runs:.3g} runs, past the limit of {MAX_WAIT:.0e}"
        raise checks.bad("p", p, f"{remedy}; widen `relative`, or give `max_samples`")
    covered = {field: float(rule.wait(field).coverage(np.array([p]))[0]) for field in INTERVALS.values()}
    capped = _cap_probability(wait.events, rule.cap, p)
    reach = rule.aim.size * (1 + 1e-12)  # a tie counts in spite of rounding
    first, last = (wait.with_estimate(np.array(p * max(1 + sign * reach, 1e-300))) for sign in (1, -1))
    expected, sd = _mean_and_sd(wait, p, capped)
    return ExactResult(
        rule=rule,
        data=data,
        coverage=covered["coverage"],
        sample_interval_coverage=covered["sample_interval_coverage"],
        relative_error_met=float(wait.between(first, last, p)),
        cap_probability=None if rule.cap is None else capped,
        expected_samples=float(expected),
        sd_samples=sd,
        stopping_time=_stopping_time(wait, p),
        error_estimate=1e-13 + 1e-15 * math.sqrt(wait.events),
    )
