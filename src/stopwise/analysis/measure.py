"""From one series to its interval, its findings and its verdict."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stopwise.analysis.by_auto import judged_by_auto
from stopwise.analysis.estimators import estimate_from
from stopwise.analysis.metric import Metric, assessed_fields, finite, no_interval, with_unseen
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.analysis.time_weights import unweighted_findings
from stopwise.analysis.warm_up import WarmUp, cold_start_findings, side_by_side
from stopwise.assessment.assumptions import missing_runs_findings, near_zero
from stopwise.assessment.shortfall import wide_relative_findings
from stopwise.assessment.verdict import Estimate, assess
from stopwise.assessment.wording import LONG_RUN
from stopwise.core.findings import Finding
from stopwise.reading.series import Series

REPORTED_DIAGNOSTICS = ("skewness", "kurtosis", "autocorrelation", "shapiro_p", "anderson_p")
FEWEST_STEPS = 50  # with fewer values, even a lag-1 correlation of 0.4 is missed as often as not


def measure(series: Series, spec: IntervalSpec, warm_up: WarmUp | None, known: Sequence[Finding]) -> Metric:
    """`warm_up` is what to cut from the series first. The `known` findings come before its own."""
    uncut = series
    if warm_up:
        series = series.after(warm_up.dropped)
    sample = _sample_of(series, spec)
    if len(sample) < 2:
        only_value = float(sample.values.mean()) if len(sample) else math.nan
        estimate = no_interval(only_value, "An interval needs at least two values.")
        figures = finite(mean=only_value)
    else:
        estimate = _in_context(estimate_from(sample, spec), series, spec, warm_up)
        detected = int(estimate.details.get("warm_up", 0))  # by the estimator, or by the rule
        if spec.find_warm_up:
            warm_up, sample = WarmUp.of(side_by_side(series), detected), sample[detected:]
        unused = estimate.unused(len(sample))
        sample = sample.first(len(sample) - unused)
        first = [*known, *unweighted_findings(series.after(detected) if detected else series, spec, estimate)]
        estimate = replace(estimate, findings=(*first, *estimate.findings))
        estimate = estimate.with_findings(*_relative_target_findings(estimate, sample, spec))
        figures = _figures(sample, estimate, spec) | {"_unused": unused}
    dropped_by_rule = estimate.details.get("warm_up", 0) if spec.rule else 0
    figures["warm_up"] = (warm_up.dropped if warm_up else 0) + dropped_by_rule
    target = float(spec.target.at(estimate.value)) if spec.target and not spec.observed else None
    estimate = with_unseen(judged_by_auto(estimate, [sample], spec, target), len(sample), spec)
    if spec.rule:
        missing = series.blanks + spec.failed_runs
        estimate = estimate.with_findings(*missing_runs_findings(missing, len(series.values), spec.rule))
    assessment = assess(estimate.with_findings(*_left_out(series, spec.batch)), target)
    return Metric(
        name=series.name,
        group=series.group,
        samples=len(sample),
        blanks=series.blanks,
        **figures,
        **assessed_fields(assessment),
        _warm_up=warm_up.weighted_by_time(uncut) if warm_up and spec.time_weighted else warm_up,
        _sample=sample,
        _spec=replace(spec, find_warm_up=False),
        _keys=series.keys,
        _key=series.key,
    )


def _sample_of(series: Series, spec: IntervalSpec) -> Sample:
    if not (spec.time_weighted and spec.steady_state and series.durations):
        return Sample(series.name, series.values, spec.batch, chains=series.chains)
    (durations,) = series.durations
    if len(durations) and not durations.any():
        raise ValueError(
            f"no time passes while {series.name!r} has a value: give a shorter `warm_up`, if any"
        )
    return Sample(series.name, series.values, durations=durations, chains=series.chains)


def _left_out(series: Series, batch: int) -> list[Finding]:
    messages = []
    if series.blanks:
        messages.append(f"{series.blanks:,} blank cell(s) left out.")
    if extra := len(series.values) % batch:
        messages.append(f"The first {extra:,} value(s) do not fill a batch and were left out.")
    return [Finding("left_out", "note", message) for message in messages]


def _in_context(estimate: Estimate, series: Series, spec: IntervalSpec, warm_up: WarmUp | None) -> Estimate:
    """Add what the values alone do not show: how they started, and where they came from."""
    findings = list(estimate.findings)
    may_be_a_time_series = series.steps or series.keys is None
    if warm_up:
        findings = [*warm_up.findings, *findings]
    elif findings and may_be_a_time_series and not (spec.steady_state or spec.rule):
        # A cold start may be the cause of those findings.
        findings = [*cold_start_findings(series.values), *findings]
    if (
        spec.steps
        and len(series.values) < FEWEST_STEPS
        and not any(each.severity == "severe" for each in findings)
    ):
        message = (
            "These are the time steps of one run, and too few to show that they are independent. Make a "
            "longer run, or several runs."
        )
        findings.append(Finding("too_short", "severe", message))
    return replace(estimate, findings=tuple(findings))


def _relative_target_findings(estimate: Estimate, sample: Sample, spec: IntervalSpec) -> list[Finding]:
    if spec.rule:  # the rule's own assessment has looked
        return []
    if not (spec.target and spec.target.relative and sample.sd):
        return []
    if estimate.lower <= 0 <= estimate.upper < math.inf:
        return [near_zero(spec.estimated, spec.target.size * sample.sd)]
    if spec.is_mean_of_runs and not estimate.is_of_probability:
        return wide_relative_findings(spec.target.size, spec.confidence, sample.mean, sample.sd)
    return []


def _figures(sample: Sample, estimate: Estimate, spec: IntervalSpec) -> dict[str, Any]:
    is_mean = spec.estimated == "mean"
    to_farther_end = max(estimate.upper - estimate.value, estimate.value - estimate.lower)
    error = estimate.half_width if is_mean else to_farther_end
    return {"constant": not sample.sd, "r_hat": estimate.r_hat} | finite(
        mean=estimate.value if spec.rule and is_mean else sample.mean,
        sd=sample.sd,
        percentage_error=100 * error / abs(estimate.value) if estimate.value else math.nan,
        **{name: getattr(sample.diagnostics, name, math.nan) for name in REPORTED_DIAGNOSTICS},
        **{name: estimate.details.get(name, math.nan) for name in LONG_RUN},
    )
