"""A study that chooses the best of its scenarios, and stops running each one that has lost."""

import math
from collections.abc import Sequence
from typing import Any

from stopwise.assessment.rule_set import Rules
from stopwise.assessment.rule_state import RuleState
from stopwise.assessment.selection import Selection
from stopwise.assessment.under_rule import describe_scenario
from stopwise.core import checks
from stopwise.core.findings import Finding, gravest_first, with_severity
from stopwise.driving.monitor import Monitor
from stopwise.driving.outputs import Observations, length
from stopwise.driving.report import RunResult
from stopwise.driving.run_metric import RunMetric
from stopwise.rules.select_best import SelectBest


class SelectionMonitor(Monitor):
    """It has one metric and one `SelectBest`. Its `samples` are the runs of the scenarios still in."""

    _selects = True

    def __init__(self, rule: Rules, scenarios: Sequence[str], **options: Any) -> None:
        super().__init__(rule, **options)
        (select_best,) = self._rules.applied.values()
        assert isinstance(select_best, SelectBest)
        self._selection = Selection(select_best, scenarios, self._constant_after)

    @property
    def _dropped(self) -> set[int]:
        return set(range(len(self._selection.scenarios))) - set(self._selection.still_in)

    def check(self, found: Observations) -> None:
        super().check(found)
        if len(found) > 1 and not self._rules.only_metrics:
            raise ValueError(
                f"gave the metrics {list(found)}, but SelectBest goes by one: name it as `metrics`"
            )

    def _take_runs(self, scenarios: list[Observations]) -> None:
        """`scenarios` are those still in. It takes no runs beyond one that drops any of them."""
        self._names = list(self._rules.only_metrics or scenarios[0])
        # A half-width near zero might never decide, so a study with no budget looks for that at one size.
        give_up_at = RuleState.give_up_after
        if self.limit < math.inf or self.samples >= give_up_at:
            give_up_at = checks.MAX_COUNT
        start, end = 0, min(length(scenarios[0]), min(self.limit, give_up_at) - self.samples)
        while start < end and len(self._selection.still_in) == len(scenarios):
            start += self._selection.push([runs[self._names[0]][start : int(end)] for runs in scenarios])
        self.samples = self._selection.n
        if self._selection.is_decided:
            self._ending = "met"
        elif self.samples == self.limit:
            self._ending = "max_samples"
        elif self.samples == give_up_at and self._selection.half_width_is_unsure:
            self._ending = "mean_near_zero"

    @property
    def status(self) -> str:
        return self._result("running").status

    def _progress(self) -> str:
        return f"{len(self._selection.still_in)} of {len(self._selection.scenarios)} scenarios are still in"

    def _result(self, ending: str, study_findings: Sequence[Finding] = ()) -> RunResult:
        selection, name = self._selection, next(iter(self._names), "value")
        choice = selection.choice(name)
        findings = gravest_first([*study_findings, *choice.findings])
        choice = choice._replace(findings=findings)
        status = self._ending if self.done else ending
        if status == "met" and choice.doubt:
            status = choice.doubt
        status_if_unbeaten = "best" if choice.best else status
        metrics = []
        for scenario, sample in zip(selection.scenarios, selection.samples, strict=True):
            if sample.n:
                standing = "dropped" if scenario in choice.lost_to else status_if_unbeaten
                assessment = describe_scenario(sample, selection.rule.confidence)
                metrics.append(RunMetric._of(name, standing, assessment, sample, group=scenario))
        return RunResult(
            status=status,
            samples=self.samples,
            rule=self.rule,
            metrics=tuple(metrics),
            warnings=tuple(finding.message for finding in with_severity(findings, "severe", "warning")),
            findings=gravest_first([*findings, *self._rules.shortfalls()]),
            _study_findings=findings,
            _choice=choice,
        )
