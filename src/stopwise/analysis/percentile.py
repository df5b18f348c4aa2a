"""The interval for a percentile, from order statistics. It holds for any distribution."""

import math
from dataclasses import replace

import numpy as np

from stopwise.analysis.independence import dependence_findings
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.verdict import Estimate
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding

METHOD = "order-statistic"
# SciPy sorts the whole sample, which for ten million values takes several times as long as all the rest.
MOST_SORTED = 100_000


def fewest_runs(share: float, confidence: float) -> int:
    """The least size at which the extreme values are far enough out to be the ends of the interval."""
    return math.ceil(math.log((1 - confidence) / 2) / math.log1p(-min(share, 1 - share)) - 1e-9)


def estimate_percentile(sample: Sample, spec: IntervalSpec, percentile: float) -> Estimate:
    n, share = len(sample), percentile / 100
    values = sample.values.copy()  # selection reorders it, which also speeds up the quantile
    ends = _ends_by_sorting if n <= MOST_SORTED else _ends_by_selection
    lower, upper = ends(values, share, spec.confidence)
    value = float(np.quantile(values, share, overwrite_input=True))
    estimate = Estimate.between(METHOD, value, lower, upper, n)
    estimate = estimate.with_findings(*dependence_findings(sample, spec))
    if math.isfinite(estimate.error):
        return estimate
    least = max(fewest_runs(share, spec.confidence), n + 1)
    message = (
        f"A {text.level(spec.confidence)} interval for percentile {percentile:.10g} takes at least "
        f"{least:,} runs: make {least - n:,} more."
    )
    too_few = Finding("few_runs", "warning", message)
    return replace(estimate, further_runs=lambda target: least - n).with_findings(too_few)


def _ends_by_sorting(values: Array, share: float, confidence: float) -> tuple[float, float]:
    """An end is infinite if the sample is too short to give it."""
    from scipy import stats

    # Only the interval is wanted, so the value `q` that is tested does not matter.
    lower, upper = stats.quantile_test(values, q=0, p=share).confidence_interval(confidence)
    return -math.inf if math.isnan(lower) else float(lower), math.inf if math.isnan(upper) else float(upper)


def _ends_by_selection(values: Array, share: float, confidence: float) -> tuple[float, float]:
    """The same two order statistics, without a sort. The count of values below a percentile is binomial."""
    from scipy import stats

    n, tail = len(values), (1 - confidence) / 2
    low, high = int(stats.binom.ppf(tail, n, share)) - 1, int(stats.binom.isf(tail, n, share))  # from 0
    values.partition(np.clip([low, high], 0, n - 1))
    return float(values[low]) if low >= 0 else -math.inf, float(values[high]) if high < n else math.inf
