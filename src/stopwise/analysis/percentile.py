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
from stopwise.core.order_statistics import bounding_ranks, fewest_for_bounds

METHOD = "order-statistic"


def estimate_percentile(sample: Sample, spec: IntervalSpec, percentile: float) -> Estimate:
    n, share, tail = len(sample), percentile / 100, (1 - spec.confidence) / 2
    values = sample.values.copy()  # selection reorders it, which also speeds up the quantile
    lower, upper = _ends(values, share, tail)
    value = float(np.quantile(values, share, overwrite_input=True))
    estimate = Estimate.between(METHOD, value, lower, upper, n)
    estimate = estimate.with_findings(*dependence_findings(sample, spec))
    if math.isfinite(estimate.error):
        return estimate
    least = max(fewest_for_bounds(share, tail), n + 1)
    message = (
        f"A {text.level(spec.confidence)} interval for percentile {percentile:.10g} takes at least "
        f"{least:,} runs: make {least - n:,} more."
    )
    too_few = Finding("few_runs", "warning", message)
    return replace(estimate, further_runs=lambda target: least - n).with_findings(too_few)


def _ends(values: Array, share: float, tail: float) -> tuple[float, float]:
    """An end is infinite if the sample is too short to give it."""
    n = len(values)
    low, high = bounding_ranks(n, share, tail)
    values.partition(np.clip([low, high], 0, n - 1))
    return float(values[low]) if low >= 0 else -math.inf, float(values[high]) if high < n else math.inf
