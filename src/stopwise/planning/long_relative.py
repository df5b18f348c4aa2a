"""What becomes of a relative rule on normal data as its runs grow long."""

import numpy as np
from scipy import special

from stopwise.core.checks import MAX_COUNT
from stopwise.exact.numerics.polynomials import gauss
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential

FAR = 7.5  # standard deviations, beyond which a normal tail is below 1e-13


def false_stops(rule: Rule, longest: float) -> float:
    """A bound on the chance that a relative rule stops on noise alone within `longest` samples.

    It is 0 unless the rule has the built-in critical values, since only those rules use the bound.
    """
    if not (isinstance(rule, Sequential) and rule.relative and rule.smooth):
        return 0.0
    k = rule.schedule.up_to(rule.first_stop + 200 * rule.every)
    chances = 2 * special.stdtr(k - 1, -rule.multiplier(k) / rule.aim.size)
    # Each later check is given the same chance as the last one that was computed.
    return float(chances.sum() + chances[-1] * longest / rule.every)


def _limiting_quantile(rule: Rule) -> float | None:
    """The critical value of long runs, for a relative rule with built-in critical values and even checks."""
    if isinstance(rule, Sequential) and rule.relative and rule.smooth and rule.schedule.even:
        return float(rule.critical_value(MAX_COUNT))
    return None


def too_wide_for_the_limit(rule: Rule) -> bool:
    """Whether `coverage_limit` fails only because the target is wide: above 26%, at 95% confidence."""
    z = _limiting_quantile(rule)
    return z is not None and z < FAR * rule.aim.size


def coverage_limit(rule: Rule) -> float | None:
    """The coverage that long runs tend to, false stops apart; None where this formula does not hold.

    In the limit the sum is a Brownian motion, which stops at a √t with a = z / γ. Without drift, if a is
    large, it would do so with a density in proportion to 1/t. The drift θ multiplies that by the likelihood
    ratio, which gives s = θ√t the density φ(s − a) / s. The interval covers if |s − a| ≤ z.
    """
    z = _limiting_quantile(rule)
    if z is None or too_wide_for_the_limit(rule):
        return None
    a = z / rule.aim.size
    nodes, weights = gauss(48)
    # With x = s − a, the first row integrates over |x| ≤ z, and the second over all x.
    x = np.array([[min(z, FAR)], [FAR]]) * (2 * nodes - 1)
    inside, everywhere = (np.exp(-x * x / 2) / (a + x)) @ weights * [min(z, FAR), FAR]
    return float(inside / everywhere)


def long_run_length(rule: Rule, cv: float) -> float:
    """The expected runs in the same limit. The mean of s² is a² − 1, which takes σ²/μ² off the forecast."""
    return rule.likely_samples(1.0, cv) - cv * cv
