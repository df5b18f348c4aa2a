"""The interval for one metric, and how many more runs it needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from stopwise.analysis.by_auto import judged_by_auto
from stopwise.analysis.estimators import estimate_from
from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.analysis.time_weights import unweighted_findings
from stopwise.analysis.warm_up import WarmUp, cold_start_findings, side_by_side
from stopwise.assessment.assumptions import missing_runs_findings, near_zero
from stopwise.assessment.shortfall import wide_relative_findings
from stopwise.assessment.verdict import Assessment, Estimate, assess
from stopwise.assessment.wording import LONG_RUN
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding, spell
from stopwise.core.rare_outcomes import EXAMPLE_RAREST, Unseen
from stopwise.core.report import Line, Report
from stopwise.core.result import Result
from stopwise.reading.series import Series

REPORTED_DIAGNOSTICS = ("skewness", "kurtosis", "autocorrelation", "shapiro_p", "anderson_p")
FEWEST_STEPS = 50  # with fewer values, even a lag-1 correlation of 0.4 is missed as often as not


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Metric(Result):
    """What is known of one metric in one scenario. A figure that cannot be had is None.

    Attributes
    ----------
    name : str
        The metric's name.
    group : dict
        The label of its scenario in each column that tells scenarios apart.
    samples, blanks : int
        The values used, and the blank cells left out. With `batch`, `samples`, `sd` and the diagnostics
        are those of the batches, while `more_samples` still counts single runs.
    mean, sd : float
        The values' mean and standard deviation. With `time_weighted`, those of one long run are over time.
    estimate : float
        What the interval is for: the mean, or the `percentile` that was asked for.
    lower, upper, half_width : float
        The interval, and half its width.
    percentage_error : float
        The half-width as a percentage of the estimate; for a percentile, the distance to the farther end.
    constant : bool
        Whether all values are equal.
    method : str
        The kind of interval, or the name of the `rule` that gave it.
    target : float
        The half-width aimed at, in the data's units.
    target_met : bool
        Whether the interval is as narrow as the target, which is less than the `verdict` asks. None without a
        target, and for a constant. Never true while there is a `doubt`.
    more_samples : int
        The further runs until it is that narrow, if the estimate and the spread stay as they are.
    doubt : str
        The code of the gravest severe finding, in words, such as "correlated" or "too short".
    warm_up : int
        The values dropped from the start of the series, or of each run.
    batch_size : int
        With `steady_state`, the length of the batches that the interval rests on.
    effective_samples : float
        With `steady_state`, how many independent values would tell as much.
    skewness, kurtosis, autocorrelation : float
        Of the values. Kurtosis is 3 for normal data, and the correlation is at lag 1.
    shapiro_p, anderson_p : float
        The p-values of two tests of normality.
    warnings : tuple of str
        The messages of the `findings`, except for the note `few_runs`.
    verdict : str
        "enough", "not enough" or, if a finding is severe, "cannot tell". None without a target. Without a
        `rule` a mean is judged by `Auto`, and is "enough if normal" if only a discount of 3 would stop.
    runs_needed : int
        A forecast of the further runs until the verdict is "enough".
    findings : tuple of Finding
        What a reader should know, the gravest first.
    unseen_below : float or None
        An outcome with a lower chance than this may well be missing from the runs: about 3.7 over their
        number, at 95% confidence.
    passed : bool or None
        Under a `rule` with a limit: whether the mean is on the side that passes. None if that is undecided.
    r_hat : float or None
        With `chains`: their rank-normalised split R-hat, after the warm-up. `samples`, `warm_up` and the
        forecasts then count the draws of one chain, and `effective_samples` those of all.
    """

    name: str
    group: dict[str, str]
    samples: int
    blanks: int
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    half_width: float | None = None
    percentage_error: float | None = None
    constant: bool = False
    target_met: bool | None = None
    more_samples: int | None = None
    skewness: float | None = None
    kurtosis: float | None = None
    autocorrelation: float | None = None
    shapiro_p: float | None = None
    anderson_p: float | None = None
    warnings: tuple[str, ...] = ()
    estimate: float | None = None
    method: str | None = None
    target: float | None = None
    doubt: str | None = None
    warm_up: int = 0
    batch_size: int | None = None
    effective_samples: float | None = None
    verdict: str | None = None
    runs_needed: int | None = None
    findings: tuple[Finding, ...] = ()
    unseen_below: float | None = None
    passed: bool | None = None
    r_hat: float | None = None
    _unseen: Unseen | None = None
    _warm_up: WarmUp | None
    _sample: Sample
    _spec: IntervalSpec
    _keys: Array | None  # beside each run, its seed or its number
    _key: str
    _unused: int = 0  # the values after the end of a rule

    @property
    def title(self) -> str:
        """The name, with the scenario."""
        return title(self.name, self.group)

    @property
    def values(self) -> Array:
        """The values that the interval rests on, in order: after any warm-up, and as batch means if asked.

        Several chains are a row each.
        """
        values = self._sample.values.T.view()
        values.setflags(write=False)
        return values

    def _report(self) -> Report:
        estimate = text.with_interval(self.estimate, self.lower, self.upper, self.half_width)
        return Report.of(Line(f"{self.title}: {estimate} from {self.samples:,} runs"))


def label(group: dict[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in group.items())


def title(name: str, group: dict[str, str]) -> str:
    return f"{name} [{label(group)}]" if group else name


def finite(**figures: float) -> dict[str, Any]:
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}


def assessed_fields(assessment: Assessment) -> dict[str, Any]:
    """The fields that a `Metric` and a `Difference` take from their assessment."""
    estimate, doubt = assessment.estimate, assessment.doubt
    judged = assessment.verdict is not None and doubt != "constant" and bool(estimate.method)
    return {
        **finite(
            estimate=estimate.value,
            lower=estimate.lower,
            upper=estimate.upper,
            half_width=estimate.half_width,
        ),
        "method": estimate.method or None,
        "target": assessment.target if estimate.method else None,
        "target_met": assessment.target_met if judged else None,
        "more_samples": assessment.more_samples,
        "doubt": doubt.replace("_", " ") if doubt else None,
        "warnings": tuple(
            each.message for each in assessment.findings if (each.code, each.severity) != ("few_runs", "note")
        ),
        "verdict": assessment.verdict,
        "runs_needed": assessment.runs_needed,
        "findings": assessment.findings,
        "unseen_below": estimate.unseen.probability if estimate.unseen else None,
        "passed": assessment.passed,
        "_unseen": estimate.unseen,
    }


def with_unseen(estimate: Estimate, runs: int, spec: IntervalSpec) -> Estimate:
    """Add what these runs may have missed. For a mean, that is a finding if they are few."""
    if spec.rule:  # the rule's own assessment has done so
        return estimate
    estimate = estimate.with_unseen(runs, spec.confidence, spec.counted)
    is_said = any(finding.code in ("constant", "few_runs") for finding in estimate.findings)
    if estimate.unseen is None or is_said or not spec.is_mean_of_runs or estimate.is_of_probability:
        return estimate
    remedy = {"rarest": EXAMPLE_RAREST} if spec.target and spec.rarest is None else {}
    return estimate.with_findings(*estimate.unseen.findings(spell(remedy), remedy))


def no_interval(value: float, reason: str) -> Estimate:
    """The estimate from too few values for any interval. It has no method, and meets no target."""
    return Estimate.around("", value, math.nan, 0).with_findings(Finding("few_runs", "warning", reason))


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
        if spec.find_warm_up:
            warm_up = WarmUp.of(side_by_side(series), int(estimate.details.get("warm_up", 0)))
            sample = sample[warm_up.dropped :]
        unused = estimate.unused(len(sample))
        sample = sample.first(len(sample) - unused)
        kept = series.after(warm_up.dropped) if warm_up and spec.find_warm_up else series
        first = [*known, *unweighted_findings(kept, spec, estimate)]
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
    error = (
        estimate.half_width
        if is_mean
        else max(estimate.upper - estimate.value, estimate.value - estimate.lower)
    )
    return (
        {"constant": not sample.sd}
        | finite(
            mean=estimate.value if spec.rule and is_mean else sample.mean,
            sd=sample.sd,
            percentage_error=100 * error / abs(estimate.value) if estimate.value else math.nan,
            **{name: getattr(sample.diagnostics, name, math.nan) for name in REPORTED_DIAGNOSTICS},
            **{name: estimate.details.get(name, math.nan) for name in LONG_RUN},
        )
        | {"r_hat": estimate.r_hat}
    )
