"""Intervals from one long run of correlated values, by the estimator of the `SteadyState` rule."""

import math
from dataclasses import replace

from stopwise.analysis.mean import constant_finding, no_better_than_wilson
from stopwise.analysis.sample import IntervalSpec, Sample, in_range
from stopwise.analysis.warm_up import DRIFTING
from stopwise.assessment.chains import disagreement
from stopwise.assessment.verdict import Estimate
from stopwise.core.findings import Finding
from stopwise.core.long_run.series import SHORTEST, SteadyMean, steady_mean
from stopwise.core.long_run.timed import weighted_quantile, with_durations

METHOD = "steady-state"
TOO_SHORT = (
    "The run is too short for its correlation, so the interval may be far too narrow. Make it several times "
    "as long."
)
TROUBLES = {
    "too_short": TOO_SHORT,
    "drifting": DRIFTING,
    "chains_disagree": "The chains agree on the whole, but not in how often they pass this percentile. Make "
    "them several times as long.",
}


def estimate_long_run(sample: Sample, spec: IntervalSpec) -> Estimate:
    """The warm-up that is dropped is among the estimate's `details`."""
    share = spec.share
    if len(sample) < SHORTEST:
        value = sample.mean if share is None else weighted_quantile(sample.runs, sample.durations, share)
        unbounded = Estimate.around(METHOD, value, math.inf, len(sample))
        return unbounded.with_findings(Finding("too_short", "severe", TOO_SHORT))

    values, unit = in_range(sample.runs)
    steady = steady_mean(
        with_durations(values, sample.durations), spec.confidence, None if spec.find_warm_up else 0
    )
    warm_up, trouble, chains = steady.warm_up, steady.trouble, steady.chains
    kept = sample[warm_up:] if warm_up else sample
    if share is None:
        estimate = Estimate.around(METHOD, unit * steady.mean, unit * steady.half_width, len(kept))
        if (
            kept.durations is None and not kept.chains
        ):  # Wilson's interval is for one series of equal weights.
            estimate = no_better_than_wilson(estimate, kept.runs, spec.confidence)
    else:
        estimate, steady = _woodruff(kept, share, spec.confidence)
        if trouble not in ("drifting", "chains_disagree"):
            trouble = steady.trouble or ("too_short" if math.isinf(estimate.error) else "")

    details = {
        "warm_up": warm_up,
        "batch_size": steady.batch_size,
        "effective_samples": steady.effective_samples,
    }
    if chains:
        details["r_hat"] = chains.r_hat
    estimate = replace(estimate, details=details)
    if chains and not chains.agree:
        return estimate.with_findings(disagreement(chains, sample.chains, unit))
    if not trouble:
        return estimate
    if trouble == "constant":
        return estimate.with_findings(constant_finding(kept, spec.confidence))
    return estimate.with_findings(Finding(trouble, "severe", TROUBLES[trouble]))


def _woodruff(sample: Sample, share: float, confidence: float) -> tuple[Estimate, SteadyMean]:
    """Woodruff's interval: one for the share of values below the estimate, turned into ranks.

    The second result is the steady-state estimate of that share.
    """
    values, durations = sample.runs, sample.durations
    value = weighted_quantile(values, durations, share)
    below = values <= value if value < values.max() else values < value
    share_below = steady_mean(with_durations(below.astype(float), durations), confidence, 0)
    low, high = share - share_below.half_width, share + share_below.half_width
    lower = weighted_quantile(values, durations, low, "lower") if low > 0 else -math.inf
    upper = weighted_quantile(values, durations, high, "higher") if high < 1 else math.inf
    return Estimate.between(METHOD, value, lower, upper, len(sample)), share_below
