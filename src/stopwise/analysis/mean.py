"""Intervals for the mean of independent runs."""

import math
from dataclasses import replace

import numpy as np

from stopwise.analysis.bootstrap import resample
from stopwise.analysis.independence import dependence_findings
from stopwise.analysis.sample import IntervalSpec, Sample, in_range
from stopwise.assessment import shape
from stopwise.assessment.verdict import Estimate
from stopwise.core import checks, text
from stopwise.core.arrays import Array, Numeric
from stopwise.core.diagnostics import is_binary
from stopwise.core.findings import Finding
from stopwise.core.intervals import proportion_interval, t_quantile
from stopwise.core.search import first_true
from stopwise.planning.size import factor, samples_needed

RESAMPLED = {"bootstrap": "basic", "bca": "bca"}  # each with its name in `bootstrap`
METHODS = ("t", "normal", "chebyshev", "wald", "wilson", *RESAMPLED)
FEWEST_EVENTS = 10  # the textbook condition for a normal approximation to a count


def formula(method: str, confidence: float, mean: Numeric, sd: Numeric, n: Numeric) -> tuple[Array, Array]:
    """Centre and half-width. For the bootstrap this is the normal interval that it approaches."""
    if method in ("wald", "wilson"):
        return proportion_interval(method, confidence, np.rint(mean * n) / n, n)
    quantile = t_quantile(confidence, n - 1) if method == "t" else factor(method, confidence)
    return np.asarray(mean), quantile * sd / np.sqrt(n)


def estimate_mean(sample: Sample, spec: IntervalSpec) -> Estimate:
    method = spec.method or ("wilson" if sample.binary else "t")
    if method in ("wald", "wilson") and not sample.binary:
        raise checks.bad(
            "method", method, f"{sample.name!r} is not all 0 and 1; name another `column`, or use t"
        )
    if method == "wilson":
        estimate = _wilson(sample.values, spec.confidence, sample.batch)
    else:
        estimate = _symmetric(sample, method, spec)
    if not sample.sd:
        # Only a user who asks for Wilson's interval has said that no value but 0 or 1 can come.
        severity = "note" if spec.method == "wilson" else "severe"
        return estimate.with_findings(constant_finding(sample, spec.confidence, severity))

    findings = dependence_findings(sample, spec)
    if sample.diagnostics and spec.target is None:  # For a target, `judged_by_auto` looks at the shape.
        findings += shape.for_fixed_size(sample.diagnostics, sample.batch)
    rarer_count = min(sample.mean, 1 - sample.mean) * len(sample)
    if sample.binary and method != "wilson" and rarer_count < FEWEST_EVENTS:
        message = "The values are 0 and 1, and one of them is rare; `method`='wilson' is more reliable here."
        findings.append(Finding("few_events", "warning", message, {"method": "wilson"}))
    return no_better_than_wilson(estimate.with_findings(*findings), sample.runs, spec.confidence)


def constant_finding(sample: Sample, confidence: float, severity: str = "severe") -> Finding:
    """What equal values do and do not show."""
    rate = _wilson(np.zeros(len(sample)), confidence).upper
    message = (
        f"Every value is the same, {sample.mean:g}. That fixes the mean only if the metric cannot vary: "
        f"other values at a rate of up to {rate:.4g} cannot be ruled out "
        f"({text.level(confidence)} Wilson bound)."
    )
    return Finding("constant", severity, message)


def no_better_than_wilson(estimate: Estimate, runs: Array, confidence: float) -> Estimate:
    """Values of just two kinds, such as nothing or a prize, meet a target only if Wilson's interval does.

    Other intervals shrink with the count of a rare outcome, and would meet a target by that alone.
    """
    outcomes = None if estimate.method == "wilson" else _as_outcomes(runs)
    if outcomes is None:
        return estimate
    wilson = _wilson(outcomes, confidence)
    prize = float(np.ptp(runs)) or 1.0
    return replace(
        estimate,
        error=max(estimate.error, prize * wilson.error),
        further_runs=lambda target: max(estimate.further_runs(target), wilson.further_runs(target / prize)),
    )


def _as_outcomes(runs: Array) -> Array | None:
    """Values of just two kinds as 0 and 1, and None for any others."""
    if is_binary(runs):
        return runs
    if len(np.unique(runs[:64])) <= 2 and len(np.unique(runs)) == 2:  # the first test spares most a sort
        return np.asarray(runs == runs.max())
    return None


def _wilson(outcomes: Array, confidence: float, batch: int = 1) -> Estimate:
    n, p = len(outcomes), float(outcomes.mean())
    centre, half_width = map(float, proportion_interval("wilson", confidence, p, n))

    def further_runs(target: float) -> float:
        return batch * (samples_needed("wilson", confidence, math.sqrt(p * (1 - p)), target) - n)

    return Estimate(
        method="wilson",
        value=p,
        lower=centre - half_width if p > 0 else 0.0,
        upper=centre + half_width if p < 1 else 1.0,
        half_width=half_width,
        error=half_width,
        further_runs=further_runs,
    )


def _symmetric(sample: Sample, method: str, spec: IntervalSpec) -> Estimate:
    """An interval that is judged by half its width. That of the bootstrap need not centre on the mean."""
    n, confidence = len(sample), spec.confidence
    centre, half_width = map(float, formula(method, confidence, sample.mean, sample.sd, n))
    findings = []
    if method in RESAMPLED and sample.sd:
        values, unit = in_range(sample.values)
        resampled = resample(values, np.mean, confidence, spec.resamples, RESAMPLED[method], spec.seed)
        centre = unit * (resampled.lower + resampled.upper) / 2
        half_width = unit * (resampled.upper - resampled.lower) / 2
        findings = [Finding("bootstrap_unreliable", "warning", message) for message in resampled.warnings]
    interval = Estimate.around(method, centre, half_width, n)

    def further_runs(target: float) -> float:
        def is_enough(size: Array) -> Array:
            return formula("t", confidence, sample.mean, sample.sd, size)[1] <= target

        if method == "t":  # its quantile falls too
            return (first_true(is_enough, n, 2 * checks.MAX_COUNT) - n) * sample.batch
        return math.ceil(interval.further_runs(target)) * sample.batch

    return replace(interval, value=sample.mean, further_runs=further_runs, findings=tuple(findings))
