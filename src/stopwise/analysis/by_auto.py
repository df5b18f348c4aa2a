"""Without a rule, the verdict on a mean is that of `Auto`.

Someone who adds runs until the interval is narrow enough is following the usual stopping rule, which loses
coverage. So the interval stays the plain one, but the runs are enough only when a safe rule would stop too.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment import shape
from stopwise.assessment.shortfall import SAFE_DISCOUNT
from stopwise.assessment.verdict import Estimate, Sufficiency
from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.intervals import proportion_interval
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
        more = _values_needed(partial(_error_of_probability, auto, estimate, samples), auto, n, target)
        sufficiency = Sufficiency(more == 0, enough_if_normal=False, further_runs=more * spec.batch)
        return replace(estimate, sufficiency=sufficiency)

    for_normal_data = auto.replace(discount=SAFE_DISCOUNT, skew_discount=0)
    enough_if_normal = n >= for_normal_data.first_stop and (
        _half_width(for_normal_data, samples, np.zeros(1, int)).item() <= target
    )
    more = _values_needed(partial(_half_width, auto, samples), auto, n, target)
    sufficiency = Sufficiency(more == 0, enough_if_normal, further_runs=more * spec.batch)
    estimate = replace(estimate, sufficiency=sufficiency)
    if len(samples) == 1 and (diagnostics := samples[0].diagnostics):
        return estimate.with_findings(*shape.for_verdict_by_auto(diagnostics, sufficiency))
    return estimate


def _values_needed(error_after: Callable[[Array], Array], rule: Auto, n: int, target: float) -> int:
    """The fewest further values with which the rule could stop. `error_after` takes numbers of them."""
    least = max(rule.first_stop - n, 0)
    if error_after(np.array([least]))[0] <= target:  # which spares the search
        return least
    return first_true(lambda more: error_after(more) <= target, least, checks.MAX_COUNT)


def _half_width(rule: Auto, samples: Sequence[Sample], more: Array) -> Array:
    """The rule's half-width if each sample had `more` values, and its other figures stayed as they are.

    Two samples each have a discount of their own, and their half-widths add in squares.
    """
    total = np.zeros(more.shape)
    for sample in samples:
        n = len(sample) + more
        skewness = sample.diagnostics.skewness if sample.diagnostics else 0.0
        squares = rule._inflated_squares(n, n - 1.0, np.full(n.shape, skewness))  # of data whose S is 1
        total = np.hypot(total, sample.sd * rule.interval(n, np.zeros(n.shape), squares)[1])
    return total


def _error_of_probability(auto: Auto, estimate: Estimate, samples: Sequence[Sample], more: Array) -> Array:
    """The same for outcomes of 0 and 1: the distance to the farther end of their interval.

    That end allows for skewness, so the interval is only given the fixed discount: it is computed as if from
    that many fewer runs.
    """
    if estimate.method != "wilson":  # of paired differences
        n = len(samples[0])
        return np.asarray(estimate.error * np.sqrt(n / (n + more - auto.discount)))
    total = np.zeros(more.shape)
    for sample in samples:
        count = len(sample) + more - auto.discount
        centre, half_width = proportion_interval("wilson", auto.confidence, sample.mean, count)
        total = np.hypot(total, half_width + np.abs(centre - sample.mean))
    return total
