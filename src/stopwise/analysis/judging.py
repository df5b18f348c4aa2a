"""What each metric and each difference is judged by: a target, or a stopping rule."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.scenario_pairs import Pair
from stopwise.analysis.targets import MetricTargets, for_each_name
from stopwise.assessment.rule_set import Rules, RuleSet, bonferroni_confidence
from stopwise.core import checks
from stopwise.core.findings import Finding
from stopwise.core.target import Target
from stopwise.reading.series import Series
from stopwise.rules.base import Rule
from stopwise.rules.percentile import Percentile
from stopwise.rules.threshold import Threshold


class Plan(NamedTuple):
    specs: list[IntervalSpec]  # one for each series
    confidences: list[float]  # one for each pair of series that is compared
    simultaneous: int  # the most intervals that share a miss rate
    rule: Rule | dict[str, Rule] | None = None
    findings: Sequence[Finding] = ()  # about the rule itself


class ByTarget:
    """The runs are enough if the usual interval is narrow enough."""

    long_run = selects = False

    def __init__(self, confidence: float | None, targets: MetricTargets, bonferroni: bool | None) -> None:
        self.confidence = checks.confidence(0.95 if confidence is None else confidence)
        self.targets = targets
        self.bonferroni = None if bonferroni is None else checks.flag("bonferroni", bonferroni)

    def plan(self, series: list[Series], pairs: list[Pair], spec: IntervalSpec) -> Plan:
        """By default only the differences of each metric share a miss rate."""
        among_all = len(pairs or series) if self.bonferroni else 1
        shares = [among_all] * len(pairs)
        if self.bonferroni is None:
            per_metric = Counter(series[base].name for _, base in pairs)
            shares = [per_metric[series[base].name] for _, base in pairs]
        target_of = self.targets.by_name(each.name for each in series)
        confidence = bonferroni_confidence(self.confidence, among_all)
        return Plan(
            specs=[replace(spec, confidence=confidence, target=target_of[each.name]) for each in series],
            confidences=[bonferroni_confidence(self.confidence, share) for share in shares],
            simultaneous=max(shares, default=among_all),
        )


class ByRule:
    """The runs are enough if a stopping rule is content with them. A metric with no rule gets no verdict."""

    def __init__(
        self, rule: Rules, bonferroni: bool | None, calibrate: bool, interval: str | None, *, paired: bool
    ) -> None:
        """What is None takes the default of `run`."""
        self.bonferroni = bonferroni
        self._rules = rules = RuleSet(
            rule, False if bonferroni is None else bonferroni, calibrate, interval or "target", paired=paired
        )
        shared = rules.asked.get(None)
        self.confidence = (shared or next(iter(rules.asked.values()))).promised
        self.targets = MetricTargets(Target.of(shared.half_width, shared.relative) if shared else None, {})
        self.long_run, self.selects = rules.long_run, rules.selects
        self.decides = any(each._decides for each in rules.asked.values())
        if self.selects and paired:
            raise ValueError(
                "SelectBest compares every two scenarios, so it takes no `baseline`: leave that out"
            )

    def plan(self, series: list[Series], pairs: list[Pair], spec: IntervalSpec) -> Plan:
        self._check_suits(spec)
        rules = self._rules
        keys = self._rule_keys([each.name for each in series])
        judged = [series[new] for new, _ in pairs] if pairs else series
        rules.adjust(max(sum(each.name in keys for each in judged), 1))

        rule_of = {name: rules.applied[key] for name, key in keys.items()}
        if not pairs and any(each.group for each in series):
            _refuse_shares_without_baseline(rule_of.values())
        specs = [
            _spec_for_rule(spec, rule_of.get(each.name), observed=bool(pairs) or self.selects)
            for each in series
        ]
        return Plan(
            specs=specs,
            confidences=[specs[new].confidence for new, _ in pairs],
            simultaneous=rules.intervals,
            rule=rule_of if rules.named else rules.applied[None],
            findings=rules.shortfalls(),
        )

    def _check_suits(self, spec: IntervalSpec) -> None:
        if self.long_run and spec.whole_runs:
            remedy = "there are several runs, and it is for one long run; use Sequential, with a `warm_up`"
            raise checks.bad("rule", "steady-state", remedy)
        rules = self._rules
        if spec.time_weighted and not spec.whole_runs:
            rules.check_steady_state("time_weighted", True, "these rows are one long run")
        if spec.chains:
            rules.check_steady_state("chains", True, "each chain is one long run")
        if spec.batch > 1 and any(isinstance(rule, Percentile) for rule in rules.asked.values()):
            raise checks.bad("batch", spec.batch, "that would give a percentile of batch means; leave it out")

    def _rule_keys(self, names: list[str]) -> dict[str, str | None]:
        """For each metric that has a rule, the key of that rule."""
        own = for_each_name({key: key for key in self._rules.named}, names, lambda key: "rule")
        return {name: own.get(name) for name in names if name in own or None in self._rules.asked}


def _refuse_shares_without_baseline(rules: Iterable[Rule]) -> None:
    """With no baseline, a limit that was meant as a share would be taken in the data's units."""
    for rule in rules:
        if isinstance(rule, Threshold) and rule.relative:
            remedy = (
                "the file has scenarios, so name the `baseline` whose mean the limit is a share of. To judge "
                "each scenario's own mean, give `half_width` instead, and the limit in the data's units"
            )
            raise checks.bad("relative", rule.relative, remedy)


def _target_of(rule: Rule, observed: bool) -> Target | None:
    """Between scenarios a relative half-width is a share of the baseline's mean, and never of a limit."""
    if observed and rule._decides:
        return Target.of(rule.half_width, rule.relative)
    return rule.aim if rule.has_target else None


def _spec_for_rule(spec: IntervalSpec, rule: Rule | None, observed: bool) -> IntervalSpec:
    if rule is None:
        return spec
    return replace(
        spec,
        rule=rule,
        observed=observed,
        confidence=rule.promised,
        target=_target_of(rule, observed),
        steady_state=rule.long_run,
    )
