"""What each metric and each difference is judged by: a target, or a stopping rule."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.scenario_pairs import Pair
from stopwise.analysis.targets import MetricTargets, for_each_name
from stopwise.assessment.rule_set import RuleSet, bonferroni_confidence
from stopwise.core import checks
from stopwise.core.target import Target
from stopwise.reading.series import Series
from stopwise.rules.base import Rule


class Plan(NamedTuple):
    specs: list[IntervalSpec]  # one for each series
    confidences: list[float]  # one for each pair of series that is compared
    simultaneous: int  # the most intervals that share a miss rate
    rule: Rule | dict[str, Rule] | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class ByTarget:
    """The runs are enough if the usual interval is narrow enough."""

    confidence: float
    targets: MetricTargets
    bonferroni: bool | None

    long_run = False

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

    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        shared = rules.asked.get(None)
        self.confidence = (shared or next(iter(rules.asked.values()))).promised
        self.targets = MetricTargets(Target.of(shared.half_width, shared.relative) if shared else None, {})
        self.long_run = any(rule.long_run for rule in rules.asked.values())

    def plan(self, series: list[Series], pairs: list[Pair], spec: IntervalSpec) -> Plan:
        if self.long_run and spec.whole_runs:
            remedy = "there are several runs, and it is for one long run; use Sequential, with a `warm_up`"
            raise checks.bad("rule", "steady-state", remedy)
        rules = self._rules
        key_of = for_each_name(
            {key: key for key in rules.named}, (each.name for each in series), lambda key: "rule"
        )
        names = list(
            dict.fromkeys(each.name for each in series if each.name in key_of or None in rules.asked)
        )
        judged = [series[new] for new, _ in pairs] if pairs else series
        rules.adjust(max(sum(each.name in names for each in judged), 1))

        rule_of = {name: rules.applied[key_of.get(name)] for name in names}
        specs = [_under(spec, rule_of.get(each.name), observed=bool(pairs)) for each in series]
        return Plan(
            specs=specs,
            confidences=[specs[new].confidence for new, _ in pairs],
            simultaneous=rules.intervals,
            rule=rule_of if rules.named else rules.applied[None],
            notes=[finding.message for finding in rules.shortfalls()],
        )


def _under(spec: IntervalSpec, rule: Rule | None, observed: bool) -> IntervalSpec:
    if rule is None:
        return spec
    return replace(
        spec,
        rule=rule,
        observed=observed,
        confidence=rule.promised,
        target=rule.aim if rule.has_target else None,
        steady_state=rule.long_run,
    )
