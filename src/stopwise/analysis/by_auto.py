"""Without a rule, the verdict on a mean is that of `Auto`.

Someone who adds runs until the interval is narrow enough is following the usual stopping rule, which loses
coverage. So the interval stays the plain one, but the runs are enough only when a safe rule is content too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment import shape
from stopwise.assessment.shortfall import SAFE_DISCOUNT
from stopwise.assessment.verdict import Estimate, Sufficiency
from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.search import first_true
from stopwise.rules.auto import Auto


def judged_by_auto(
    estimate: Estimate, samples: Sequence[Sample], spec: IntervalSpec, target: float | None
) -> Estimate:
    """Add its `sufficiency`, and the findings on its shape that depend on that.

    The estimate is the mean of one sample, or the difference between the means of two independent ones.
    """
    if target is None or spec.rule or not estimate.method:
        return estimate
    n = min(map(len, samples))
    if not spec.is_mean_of_runs:  # Its own interval decides, except that two values are never enough.
        return replace(estimate, sufficiency=Sufficiency(n > 2, enough_if_normal=False, further_runs=3 - n))
    auto = Auto(confidence=spec.confidence, half_width=1, rarest=spec.rarest)  # Its own target is not used.
    if estimate.is_of_probability:
        return replace(estimate, sufficiency=_of_probability(estimate, n, auto, target))

    for_normal_data = auto.replace(discount=SAFE_DISCOUNT, skew_discount=0)
    more = first_true(lambda more: _half_width(auto, samples, more) <= target, 0, checks.MAX_COUNT)
    sufficiency = Sufficiency(
        enough=more == 0,
        enough_if_normal=bool(_half_width(for_normal_data, samples, np.zeros(1, int))[0] <= target),
        further_runs=more * spec.batch,
    )
    estimate = replace(estimate, sufficiency=sufficiency)
    if len(samples) == 1 and (diagnostics := samples[0].diagnostics):
        return estimate.with_findings(*shape.for_verdict_by_auto(diagnostics, sufficiency))
    return estimate


def _half_width(rule: Auto, samples: Sequence[Sample], more: Array) -> Array:
    """The rule's half-width if each sample had `more` values, and its other figures stayed as they are.

    It is infinite before the rule's first check. Two samples each have a discount of their own, and their
    half-widths add in squares.
    """
    total = np.zeros(more.shape)
    for sample in samples:
        n = len(sample) + more
        skewness = sample.diagnostics.skewness if sample.diagnostics else 0.0
        squares = rule._inflated_squares(n, n - 1.0, np.full(n.shape, skewness**2))  # of data whose S is 1
        per_sd = rule.interval(n, np.zeros(n.shape), squares)[1]
        can_stop = (n >= rule.first_check) & np.isfinite(per_sd)
        total = np.hypot(total, np.where(can_stop, sample.sd * np.where(can_stop, per_sd, 0), np.inf))
    return total


def _of_probability(estimate: Estimate, n: int, auto: Auto, target: float) -> Sufficiency:
    """For `n` outcomes of 0 and 1. Their interval allows for skewness, so the fixed discount will do."""
    discount = auto.discount
    if estimate.meets(target):
        enough_from = n * (estimate.error / target) ** 2 + discount
    elif not target:  # a share of a probability that is estimated as zero
        enough_from = math.inf
    else:
        enough_from = n + estimate.further_runs(target) + discount
    further = max(enough_from, auto.first_stop) - n
    return Sufficiency(enough=further <= 0, enough_if_normal=False, further_runs=further)
