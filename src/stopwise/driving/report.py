"""The result of applying a rule to a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stopwise.assessment.answered import AnsweredResult
from stopwise.assessment.answers import ONLY_A_DESCRIPTION, OUTCOMES, Answer, headline
from stopwise.assessment.chains import one_chain_note
from stopwise.assessment.selection import Choice
from stopwise.assessment.verdict import ASSESSED_COLUMNS
from stopwise.assessment.wording import (
    LONG_RUN,
    adjusted_for,
    distinct_rules,
    finding_paragraphs,
    rule_lines,
    unseen_line,
)
from stopwise.core import export, text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding, with_severity
from stopwise.core.report import Line, Paragraph, Report, Section, paragraphs
from stopwise.driving.run_metric import RunMetric, metric_table
from stopwise.results.caveats import caveats_of
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule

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
    "chains_disagree": "Target NOT met: gave up after {runs}, which still disagree.",
    "mixed_quantities": "Target NOT met: the rule stopped after {runs}, but they mix different quantities.",
    "uneven_times": "Target NOT met: the rule stopped after {runs}, but they may need weighting by time.",
}
# These follow the answer of a decision, which has given the number of runs.
ENDINGS_OF_DECISIONS = {
    "running": "The study is not over yet.",
    "max_samples": "The budget of samples was spent before the study could end.",
    "max_seconds": "The budget of time was spent before the study could end.",
    "constant": "Nothing is decided from values that never vary.",
    "mean_near_zero": "The study gave up. Give `max_samples` to go on regardless.",
    "repeated": "The rule stopped, but the runs repeat each other.",
    "correlated": "The rule stopped, but the runs are not independent.",
    "skipped_runs": "The rule stopped, but too many runs failed.",
}
CUT_SHORT = ("max_samples", "max_seconds", "exhausted", "failed")  # endings that more runs would mend
GAVE_UP = "Target NOT met: gave up after {runs}."
# What a result with a single metric offers as its own attributes.
OF_THE_ONE = (
    "estimate",
    "mean",
    "sd",
    "lower",
    "upper",
    "half_width",
    "verdict",
    "runs_needed",
    "unseen_below",
    *LONG_RUN,
    "r_hat",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class RunResult(AnsweredResult):
    """What a study found. `result["wait"]` is a metric; with scenarios, `result["wait", "B"]`.

    With one metric (or one difference) its `estimate`, `mean`, `sd`, `lower`, `upper`, `half_width`,
    `warm_up`, `batch_size`, `effective_samples`, `r_hat`, `verdict`, `runs_needed` and `unseen_below` are
    attributes here too.

    Attributes
    ----------
    status : str
        "met", or the reason why not.
    samples : int
        The runs used; with scenarios, the runs of each, or of those that were never dropped.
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
    time_weighted : bool
        Whether the averages are over time.
    chains : int or None
        How many chains were made side by side. `samples` then counts the values of each.
    passed : bool or None
        Under rules with a limit: True if all passed, and False if any failed. Otherwise None.
    best : str or None
        Under `SelectBest`: the name of the scenario that was chosen. None if that is undecided.
    dropped : dict
        Under `SelectBest`: for each scenario that lost, the runs after which it was dropped.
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
    time_weighted: bool = False
    chains: int | None = None
    _study_findings: tuple[Finding, ...] = ()  # those that are about neither one metric nor the rule
    _choice: Choice | None = None

    @property
    def _answers(self) -> list[Answer]:
        """Those of the metrics that have a limit. While the study goes on, none is final."""
        answers = []
        for each in self._judged:
            rule = self.rule[each.name] if isinstance(self.rule, dict) else self.rule
            if isinstance(rule, LimitRule):
                passed = None if self.status == "running" else each.passed
                answers.append(Answer(rule, passed, each.name, each.group or "", each.baseline or ""))
        return answers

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
        derived = ("target_met", "more_samples", "passed", "best", "dropped")
        return super()._public() | {name: getattr(self, name) for name in derived}

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each difference, and then for each metric."""
        rows = [each.to_rows()[0] for each in (*self.differences, *self.metrics)]
        return export.with_columns_last(rows, [*ASSESSED_COLUMNS, "estimate"])

    def _report(self) -> Report:
        rules = distinct_rules(self.rule)
        entries = (*self.differences, *self.metrics)
        notes = [
            *finding_paragraphs((entry.label, entry.findings) for entry in entries),
            unseen_line((entry._unseen, entry.findings) for entry in entries),
            *(finding.message for finding in self._study_findings),
            adjusted_for(self.simultaneous, bool(self.differences)),
            one_chain_note("4") if any(rule.long_run for rule in rules) and not self.chains else "",
            *caveats_of(rules),
            *self._guarantee(rules),
        ]
        if not self.metrics:
            return Report.of(self._opening(rules), paragraphs(notes))
        if any(rule._decides for rule in rules):
            notes.insert(0, ONLY_A_DESCRIPTION)
        table = metric_table(entries, self._standings(), has_targets=not all(rule._decides for rule in rules))
        return Report.of(self._opening(rules), table, paragraphs(notes))

    def _standings(self) -> list[str]:
        """For each row of the table, its status or its answer."""
        if self._choice:
            return [self._choice.standing(each.group or "") for each in self.metrics]
        answers = {(each.name, each.scenario, each.baseline): each.passed for each in self._answers}
        standings = []
        for each in (*self.differences, *self.metrics):
            key = each.name, each.group or "", each.baseline or ""
            standings.append(OUTCOMES[answers[key]] if key in answers else each.status)
        return standings

    def _opening(self, rules: list[Rule]) -> Section:
        """How the study ended, and then its rules and its seed."""
        sentences, lines = self._outcome(rules), rule_lines(self.rule)
        if self.time_weighted:
            lines[-1] += ", weighted by time"
        if self.seed is not None:
            lines[-1] += f", seed {self.seed}"
        return Section.of(*(Paragraph.of(each, wrapped=False) for each in sentences), *map(Line, lines))

    def _outcome(self, rules: list[Rule]) -> list[str]:
        """A decision's answer comes first. Why the study ended follows, unless all went well."""
        if self._choice:
            answer = self._choice.headline()
        elif self._answers:
            answer = headline(self._answers, self._runs(rules), self._has_warnings)
        else:
            return [self._ending(rules)]
        return [answer] if self.target_met else [answer, self._ending(rules, ENDINGS_OF_DECISIONS)]

    @property
    def _has_warnings(self) -> bool:
        """Whether the runs give reason to doubt an interval that met its target."""
        met = [each for each in self._judged if each.status == "met"]
        findings = [*self._study_findings, *(finding for each in met for finding in each.findings)]
        return bool(with_severity(findings, "severe", "warning"))

    def _runs(self, rules: list[Rule]) -> str:
        runs = f"{self.samples:,} {'values' if any(rule.long_run for rule in rules) else 'runs'}"
        if self.differences:
            runs += " of each scenario"
        if self.chains:
            runs += f" of each of {self.chains} chains"
        if self.skipped:
            runs += f" ({self.skipped:,} more failed)"
        return runs

    def _ending(self, rules: list[Rule], endings: Mapping[str, str] = ENDINGS) -> str:
        runs = self._runs(rules)
        constant = ", ".join(text.verbatim(each.label) for each in self._judged if each.status == "constant")
        if self.target_met and constant:
            return f"Target met after {runs}, but NOT for {constant}, which did not vary."
        if self.target_met and self._has_warnings:
            return f"Target met after {runs}, but see below."
        ending = endings.get(self.status, GAVE_UP).format(runs=runs, constant=constant)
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
