"""One metric of a study, and the table of such metrics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from stopwise.assessment.running_sample import RunningSample
from stopwise.assessment.verdict import CANNOT_TELL, Assessment
from stopwise.assessment.wording import LONG_RUN, estimate_heading, r_hat_columns
from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding
from stopwise.core.rare_outcomes import Unseen
from stopwise.core.report import Column, Line, Report, Table
from stopwise.core.result import Result

OPTIONAL = ("group", "baseline", *LONG_RUN, "r_hat")  # left out of JSON and CSV where they do not apply


@dataclass(frozen=True, kw_only=True, repr=False)
class RunMetric(Result):
    """One metric, or its difference between two scenarios.

    Attributes
    ----------
    name : str
        The metric's name; "value" if the model gave a bare number.
    status : str
        "met", or the reason why not; "observed" for a scenario's own mean, which has no target. Under
        `SelectBest`, "best" or "dropped".
    samples : int
        The runs used. Under a staged rule they may be fewer than the study's.
    mean, sd : float
        The mean, and the standard deviation of the values.
    estimate : float
        What the interval is for: the mean or, under `Percentile`, that percentile.
    lower, upper, half_width : float
        The sample's interval; NaN if the values did not vary.
    target_lower, target_upper : float or None
        The estimate ± the target half-width, given only if that target was met.
    more_samples : int or None
        A rough forecast of the further runs that the target needs, from n*; None if there is no telling.
    group, baseline : str or None
        The scenario, and for a difference the scenario that was subtracted.
    warm_up, batch_size, effective_samples : int or None
        Under `SteadyState`: the values dropped, the values in a batch, and the number of independent values
        that would tell as much.
    verdict : str or None
        "enough", "not enough" or, if a finding is severe, "cannot tell". None without a target.
    runs_needed : int or None
        The further runs until the verdict is "enough", if the mean and the variance stay as they are.
    findings : tuple of Finding
        What a reader should know, the gravest first.
    unseen_below : float or None
        An outcome with a lower chance than this may well be missing from the runs: about 3.7 over their
        number, at 95% confidence.
    passed : bool or None
        Under a rule with a limit: whether the mean is on the side that passes. None if that is undecided.
    r_hat : float or None
        With `chains`: their rank-normalised split R-hat, after the warm-up. `samples`, `warm_up` and the
        forecasts then count the values of one chain, and `effective_samples` those of all.
    """

    name: str
    status: str
    samples: int
    mean: float
    sd: float
    lower: float
    upper: float
    half_width: float
    target_lower: float | None
    target_upper: float | None
    more_samples: int | None = None
    group: str | None = None
    baseline: str | None = None
    warm_up: int | None = None
    batch_size: int | None = None
    effective_samples: int | None = None
    verdict: str | None = None
    runs_needed: int | None = None
    findings: tuple[Finding, ...] = ()
    unseen_below: float | None = None
    passed: bool | None = None
    r_hat: float | None = None
    estimate: float = math.nan
    _estimated: str = "mean"  # what to call the estimate
    _unseen: Unseen | None = None
    _values: Array = field(compare=False)

    @classmethod
    def _of(
        cls,
        name: str,
        status: str,
        assessment: Assessment,
        sample: RunningSample,
        forecast: float = math.nan,
        group: str | None = None,
        baseline: str | None = None,
    ) -> Self:
        """`forecast` is the rough one that `more_samples` gives."""
        estimate = assessment.estimate
        target = assessment.target if status == "met" and estimate.passes is None else None
        long_run: dict[str, Any] = {key: _whole(estimate.details.get(key, math.nan)) for key in LONG_RUN}
        return cls(
            name=name,
            status=status,
            samples=estimate.samples_used or sample.n,
            mean=estimate.value if estimate.of == "mean" else sample.mean,
            sd=estimate.details.get("sd", sample.sd),
            lower=estimate.lower,
            upper=estimate.upper,
            half_width=estimate.half_width,
            target_lower=None if target is None else estimate.value - target,
            target_upper=None if target is None else estimate.value + target,
            more_samples=None if assessment.verdict == CANNOT_TELL else _whole(forecast),
            group=group,
            baseline=baseline,
            **long_run,
            verdict=assessment.verdict,
            runs_needed=assessment.runs_needed,
            findings=assessment.findings,
            unseen_below=estimate.unseen.probability if estimate.unseen else None,
            passed=assessment.passed,
            r_hat=estimate.r_hat,
            estimate=estimate.value,
            _estimated=estimate.of,
            _unseen=estimate.unseen,
            _values=sample.kept,
        )

    @property
    def values(self) -> Array:
        """The value of each run that was used, in order. Those of very long studies are not kept."""
        if len(self._values) < self.samples:
            raise ValueError(
                f"the {self.samples:,} values were not kept, to bound the memory: "
                "read them from a `record`, or save them as the model makes them"
            )
        return self._values

    @property
    def paired(self) -> bool:
        """Whether this is a difference between runs with the same seed."""
        return self.baseline is not None

    @property
    def label(self) -> str:
        """The name, with the scenarios that it is about."""
        if self.group is None:
            return self.name
        return (
            f"{self.name} ({self.group} - {self.baseline})" if self.paired else f"{self.name} ({self.group})"
        )

    def _public(self) -> dict[str, Any]:
        shown = {k: v for k, v in super()._public().items() if v is not None or k not in OPTIONAL}
        return shown | ({"paired": True} if self.paired else {})

    def _report(self) -> Report:
        if self._estimated != "mean":  # Its interval is lopsided.
            estimate = text.to_precision(self.estimate, self.half_width)
            interval = _interval(self.lower, self.upper, self.half_width)
            return Report.of(Line(f"{self._estimated} of {self.label} = {estimate} ({interval})"))
        mean = text.to_precision(self.mean, self.half_width)
        return Report.of(Line(f"{self.label} = {mean} +/- {text.number(self.half_width, 3)}"))


def _whole(value: float) -> int | None:
    return math.ceil(value) if value < checks.MAX_COUNT else None


def metric_table(rows: Sequence[RunMetric], statuses: list[str], has_targets: bool) -> Table:
    long_run = [name for name in LONG_RUN if any(getattr(row, name) is not None for row in rows)]
    estimated, labels = estimate_heading([(row.label, row._estimated) for row in rows])
    columns: list[Column] = [
        ("metric", labels),
        ("status", statuses),
        ("values" if long_run else "runs", [f"{row.samples:,}" for row in rows]),
        (estimated, [text.to_precision(row.estimate, row.half_width) for row in rows]),
        ("sd", [text.number(row.sd, 4) for row in rows]),
        ("sample's interval", [_interval(row.lower, row.upper, row.half_width) for row in rows]),
    ]
    if has_targets:
        intervals = [_interval(row.target_lower, row.target_upper, row.half_width) for row in rows]
        columns.append((f"{estimated} +/- target", intervals))
    for name in long_run:
        columns.append((LONG_RUN[name], [text.number(getattr(row, name)) for row in rows]))
    columns += r_hat_columns([row.r_hat for row in rows])
    return Table.of_columns(columns, left_columns=2)


def _interval(lower: float | None, upper: float | None, half_width: float) -> str:
    if lower is None or math.isnan(lower):
        return "-"
    return text.interval(lower, upper, half_width)
