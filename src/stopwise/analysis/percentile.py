"""The interval for a percentile, from order statistics. It holds for any distribution."""

import math
from dataclasses import replace

import numpy as np

from stopwise.analysis.independence import dependence_findings
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.verdict import Estimate
from stopwise.core import text
from stopwise.core.findings import Finding

METHOD = "order-statistic"


def fewest_runs(share: float, confidence: float) -> int:
    """The least size at which the extreme values are far enough out to be the ends of the interval."""
    return math.ceil(math.log((1 - confidence) / 2) / math.log1p(-min(share, 1 - share)) - 1e-9)


def estimate_percentile(sample: Sample, spec: IntervalSpec, percentile: float) -> Estimate:
    from scipy import stats

    n, share = len(sample), percentile / 100
    # Only the interval is wanted, so the value `q` that is tested does not matter.
    lower, upper = stats.quantile_test(sample.values, q=0, p=share).confidence_interval(spec.confidence)
    estimate = Estimate.between(
        METHOD,
        float(np.quantile(sample.values, share)),
        -math.inf if math.isnan(lower) else float(lower),
        math.inf if math.isnan(upper) else float(upper),
        n,
    ).with_findings(*dependence_findings(sample, spec))
    if math.isfinite(estimate.error):
        return estimate
    least = max(fewest_runs(share, spec.confidence), n + 1)
    message = (
        f"A {text.level(spec.confidence)} interval for percentile {percentile:.10g} takes at least "
        f"{least:,} runs: make {least - n:,} more."
    )
    too_few = Finding("few_runs", "warning", message)
    return replace(estimate, further_runs=lambda target: least - n).with_findings(too_few)
