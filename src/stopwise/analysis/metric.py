"""The result for one metric, and what it shares with that for a difference."""

import math
from dataclasses import dataclass
from typing import Any

from stopwise.analysis.sample import IntervalSpec, Sample
from stopwise.analysis.warm_up import WarmUp
from stopwise.assessment.verdict import Assessment, Estimate
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding, spell
from stopwise.core.rare_outcomes import EXAMPLE_RAREST, Unseen
from stopwise.core.report import Line, Report
from stopwise.core.result import Result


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
