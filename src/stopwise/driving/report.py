"""The result of applying a rule to a model."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

from stopwise.assessment.running_sample import RunningSample
from stopwise.assessment.verdict import ASSESSED_COLUMNS, CANNOT_TELL, Assessment
from stopwise.assessment.wording import (
    LONG_RUN,
    adjusted_for,
    distinct_rules,
    finding_paragraphs,
    rule_lines,
    unseen_line,
)
from stopwise.core import checks, export, text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding, with_severity
from stopwise.core.rare_outcomes import Unseen
from stopwise.core.report import Column, Line, Paragraph, Report, Section, Table, paragraphs
from stopwise.core.result import Result
from stopwise.results.caveats import caveats_of
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule

ENDINGS = {
    "met": "Target met after {runs}.",
    "running": "Target not met yet, after {runs}.",
    "max_samples": "Target NOT met: the budget of samples was spent after {runs}.",
    "max_seconds": "Target NOT met: the budget of time was spent after {runs}.",
    "constant": "No interval: {constant} did not vary over {runs}. Does the model use its seed?",
    "exhausted": "Target NOT met: the source ended after {runs}. Let it go on until it is stopped.",
    "failed": "Target NOT met: the model failed after {runs}.",
    "mean_near_zero": "Target NOT met: gave up after {runs}. Give `max_samples` to go on regardless.",
    "repeated": "Target NOT met: the rule stopped after {runs}, but they repeat each other.",
    "correlated": "Target NOT met: the rule stopped after {runs}, but they are not independent.",
}
CUT_SHORT = ("max_samples", "max_seconds", "exhausted", "failed")  # endings that more runs would mend
GAVE_UP = "Target NOT met: gave up after {runs}."
# What a result with a single metric offers as its own attributes.
OF_THE_ONE = (
    "mean",
    "sd",
    "lower",
    "upper",
    "half_width",
    "verdict",
    "runs_needed",
    "unseen_below",
    *LONG_RUN,
)
OPTIONAL = ("group", "baseline", *LONG_RUN)  # left out of JSON and CSV where they do not apply


@dataclass(frozen=True, kw_only=True, repr=False)
class RunMetric(Result):
    """One metric, or its difference between two scenarios.

    Attributes
    ----------
    name : str
        The metric's name; "value" if the model gave a bare number.
    status : str
        "met", or the reason why not; "observed" for a scenario's own mean, which has no target.
    samples : int
        The runs used. Under a staged rule they may be fewer than the study's.
    mean, sd : float
        The estimate, and the standard deviation of the values.
    lower, upper, half_width : float
        The sample's interval; NaN if the values did not vary.
    target_lower, target_upper : float or None
        The mean ± the target half-width, given only if that target was met.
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
        target = assessment.target if status == "met" else None
        long_run: dict[str, Any] = {key: _whole(estimate.details.get(key, math.nan)) for key in LONG_RUN}
        return cls(
            name=name,
            status=status,
            samples=sample.n,
            mean=estimate.value,
            sd=sample.sd,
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
        mean = text.to_precision(self.mean, self.half_width)
        return Report.of(Line(f"{self.label} = {mean} +/- {text.number(self.half_width, 3)}"))


@dataclass(frozen=True, kw_only=True, repr=False)
class RunResult(Result):
    """What a study found. `result["wait"]` is a metric; with scenarios, `result["wait", "B"]`.

    With one metric (or one difference) its `mean`, `sd`, `lower`, `upper`, `half_width`, `warm_up`,
    `batch_size`, `effective_samples`, `verdict`, `runs_needed` and `unseen_below` are attributes here too.

    Attributes
    ----------
    status : str
        "met", or the reason why not.
    samples : int
        The runs used; with scenarios, the runs of each.
    rule : Rule or dict
        The rule applied to each metric, after adjustments; by name, if it was given so.
    metrics : tuple of RunMetric
        Each metric; with scenarios, each metric in each scenario.
    differences : tuple of RunMetric
        With scenarios: each metric in each other scenario, less that in the first.
    warnings : tuple of str
        The messages of the findings that the reader must know, such as runs that are not as the rule assumed.
    worst_case : dict or None
        The rule's lowest true coverage on normal (or 0/1) data, were it never capped. None for a rule with
        no exact method, or one whose search would take more than a few seconds.
    seed : int or None
        The study's seed.
    skipped : int
        The runs that failed and were left out.
    findings : tuple of Finding
        Those of the metrics that have a target, and those about the study and its rule; the gravest first.
    simultaneous : int
        How many intervals hold at once, by Bonferroni's adjustment; 1 if each holds by itself.
    """

    status: str
    samples: int
    rule: Rule | dict[str, Rule]
    metrics: tuple[RunMetric, ...]
    warnings: tuple[str, ...]
    worst_case: dict[str, float] | None = None
    seed: int | None = None
    differences: tuple[RunMetric, ...] = ()
    skipped: int = 0
    findings: tuple[Finding, ...] = ()
    simultaneous: int = 1
    _study_findings: tuple[Finding, ...] = ()  # those that are about neither one metric nor the rule

    @property
    def target_met(self) -> bool:
        """Whether `status` is "met"."""
        return self.status == "met"

    @property
    def _judged(self) -> tuple[RunMetric, ...]:
        return self.differences or self.metrics

    @property
    def more_samples(self) -> int | None:
        """A forecast of the further runs that all targets need; None if there is no telling."""
        needs = [each.more_samples for each in self._judged if each.status != "constant"]
        return None if not needs or None in needs else max(need or 0 for need in needs)

    @property
    def values(self) -> dict[str | tuple[str, str], Array]:
        """Each metric's values in the order of the runs, under the keys that `result[key]` takes."""
        return {key: each.values for key, each in self._by_key().items()}

    def _by_key(self) -> dict[str | tuple[str, str], RunMetric]:
        return {each.name if each.group is None else (each.name, each.group): each for each in self.metrics}

    def __getitem__(self, key: str | tuple[str, object]) -> RunMetric:
        known = self._by_key()
        metric = known.get((key[0], str(key[1])) if isinstance(key, tuple) else key)
        if metric is None:
            raise KeyError(f"no {key!r} here; choose from {list(known)}")
        return metric

    def __getattr__(self, name: str) -> Any:
        if name in OF_THE_ONE and len(self._judged) == 1:
            return getattr(self._judged[0], name)
        raise AttributeError(f"no {name!r} here; for one of several metrics write result['name'].{name}")

    def _public(self) -> dict[str, Any]:
        return super()._public() | {"target_met": self.target_met, "more_samples": self.more_samples}

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each difference, and then for each metric."""
        rows = [each.to_rows()[0] for each in (*self.differences, *self.metrics)]
        return export.with_columns_last(rows, ASSESSED_COLUMNS)

    def _report(self) -> Report:
        rules = distinct_rules(self.rule)
        entries = (*self.differences, *self.metrics)
        notes = [
            *finding_paragraphs((entry.label, entry.findings) for entry in entries),
            unseen_line((entry._unseen, entry.findings) for entry in entries),
            *(finding.message for finding in self._study_findings),
            adjusted_for(self.simultaneous, bool(self.differences)),
            *caveats_of(rules),
            *self._guarantee(rules),
        ]
        if not self.metrics:
            return Report.of(self._opening(rules), paragraphs(notes))
        return Report.of(self._opening(rules), _table(self.differences, self.metrics), paragraphs(notes))

    def _opening(self, rules: list[Rule]) -> Section:
        """How the study ended, and then its rules and its seed."""
        lines = [self._ending(rules), *rule_lines(self.rule)]
        if self.seed is not None:
            lines[-1] += f", seed {self.seed}"
        return Section.of(Paragraph.of(lines[0], wrapped=False), *map(Line, lines[1:]))

    @property
    def _has_warnings(self) -> bool:
        """Whether the runs give reason to doubt an interval that met its target."""
        met = [each for each in self._judged if each.status == "met"]
        findings = [*self._study_findings, *(finding for each in met for finding in each.findings)]
        return bool(with_severity(findings, "severe", "warning"))

    def _ending(self, rules: list[Rule]) -> str:
        runs = f"{self.samples:,} {'values' if any(rule.long_run for rule in rules) else 'runs'}"
        if self.differences:
            runs += " of each scenario"
        if self.skipped:
            runs += f" ({self.skipped:,} more failed)"
        constant = ", ".join(text.verbatim(each.label) for each in self._judged if each.status == "constant")
        if self.target_met and constant:
            return f"Target met after {runs}, but NOT for {constant}, which did not vary."
        if self.target_met and self._has_warnings:
            return f"Target met after {runs}, but see below."
        ending = ENDINGS.get(self.status, GAVE_UP).format(runs=runs, constant=constant)
        if self.status in CUT_SHORT and (more := self.more_samples):
            return f"{ending} It needs about {more:,} more, {self.samples + more:,} in all."
        return ending

    def _guarantee(self, rules: list[Rule]) -> list[str]:
        """The rule's worst case, unless the runs give reason to doubt that it applies to them."""
        if not self.target_met or self._has_warnings:
            return []
        shortfalls = [finding.message for finding in self.findings if finding.code == "undercoverage"]
        if not self.worst_case:
            return shortfalls
        target, sample = (text.percent(self.worst_case[field], 1) for field in INTERVALS.values())
        kinds = dict.fromkeys(rule._estimand.exact_for for rule in rules)
        whose = "this rule's" if len(rules) == 1 else "these rules'"
        return [
            f"On {' or '.join(kinds)} {whose} worst-case true coverage is {target} for mean +/- target, "
            f"and {sample} for the sample's interval.",
            *shortfalls,
        ]


def _whole(value: float) -> int | None:
    return math.ceil(value) if value < checks.MAX_COUNT else None


def _table(differences: tuple[RunMetric, ...], metrics: tuple[RunMetric, ...]) -> Table:
    long_run = [name for name in LONG_RUN if any(getattr(metric, name) is not None for metric in metrics)]
    rows = (*differences, *metrics)
    columns: list[Column] = [
        ("metric", [row.label for row in rows]),
        ("status", [row.status for row in rows]),
        ("values" if long_run else "runs", [f"{row.samples:,}" for row in rows]),
        ("mean", [text.to_precision(row.mean, row.half_width) for row in rows]),
        ("sd", [text.number(row.sd, 4) for row in rows]),
        ("sample's interval", [_interval(row.lower, row.upper, row.half_width) for row in rows]),
        ("mean +/- target", [_interval(row.target_lower, row.target_upper, row.half_width) for row in rows]),
    ]
    for name in long_run:
        columns.append((LONG_RUN[name], [text.number(getattr(row, name)) for row in rows]))
    return Table.of_columns(columns, left_columns=2)


def _interval(lower: float | None, upper: float | None, half_width: float) -> str:
    if lower is None or math.isnan(lower):
        return "-"
    return text.interval(lower, upper, half_width)
