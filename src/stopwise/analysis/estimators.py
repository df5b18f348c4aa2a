"""The choice among the kinds of interval."""

from stopwise.analysis.by_rule import estimate_by_rule, estimate_observed
from stopwise.analysis.long_run import estimate_long_run
from stopwise.analysis.mean import estimate_mean
from stopwise.analysis.percentile import estimate_percentile
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.assessment.verdict import Estimate


def estimate_from(sample: Sample, spec: IntervalSpec) -> Estimate:
    """The interval that `spec` asks for, from at least two values."""
    if spec.rule is not None:
        return estimate_observed(sample, spec.rule) if spec.observed else estimate_by_rule(sample, spec.rule)
    if spec.steady_state:
        return estimate_long_run(sample, spec)
    if spec.percentile is not None:
        return estimate_percentile(sample, spec, spec.percentile)
    return estimate_mean(sample, spec)
