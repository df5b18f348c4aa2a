"""The rule of each metric, once `bonferroni` and `calibrate` have been applied."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from stopwise.assessment.shortfall import shortfall_findings
from stopwise.core import checks
from stopwise.core.findings import Finding
from stopwise.planning.calibrate import calibrate
from stopwise.planning.worst_case import quick_worst_case
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.decision import LimitRule
from stopwise.rules.select_best import SelectBest
from stopwise.rules.steady_state import SteadyState
from stopwise.rules.triangular import TriangularRule

Rules: TypeAlias = Rule | Mapping[str, Rule] | Mapping[str | None, Rule]


class RuleSet:
    """Rules by the names of their metrics. One under the key None is for all the other metrics.

    If the values are `paired` differences, the rules must suit those. Call `adjust` before asking for a rule.
    """

    def __init__(
        self, rule: Rules, bonferroni: bool, calibrate: bool, interval: str, *, paired: bool
    ) -> None:
        by_name: Mapping[Any, Rule] = rule if isinstance(rule, Mapping) and rule else {None: check_rule(rule)}
        self.asked = {None if name is None else str(name): check_rule(each) for name, each in by_name.items()}
        self.named = [name for name in self.asked if name is not None]
        self.bonferroni = checks.flag("bonferroni", bonferroni)
        self.calibrate = checks.flag("calibrate", calibrate)
        self._interval = checks.choice("interval", interval, INTERVALS)
        self._paired = paired
        self.intervals = 1  # how many share the miss rate
        self.applied: dict[str | None, Rule] = {}
        if self.selects:
            _check_selects_alone(len(self.asked), bonferroni=bonferroni, calibrate=calibrate)
        for each in self.asked.values():
            if paired:
                _check_suits_differences(each)
            elif isinstance(each, LimitRule):
                each.target(0.0)  # which refuses a half-width that is a share of a limit of 0
            if self.bonferroni:
                _check_follows_confidence(each)

    def adjust(self, intervals: int) -> None:
        """Make the rules for a study that has this many intervals."""
        self.intervals = intervals if self.bonferroni else 1
        for name, asked in self.asked.items():
            rule = _for_all_at_once(asked, self.intervals)
            if self.calibrate:
                rule = _calibrated(rule, self._judged_as(rule), self._interval)
            self.applied[name] = rule

    @property
    def long_run(self) -> bool:
        """Whether any of the rules is for one long run."""
        return any(rule.long_run for rule in self.asked.values())

    def check_steady_state(self, argument: str, value: object, reason: str) -> None:
        """Refuse this argument unless every rule is `SteadyState`."""
        if not all(isinstance(rule, SteadyState) for rule in self.asked.values()):
            raise checks.bad(argument, value, f"{reason}, so every metric needs `rule`=steady-state")

    @property
    def selects(self) -> bool:
        return selects(self.asked)

    @property
    def only_metrics(self) -> list[str] | None:
        """The only metrics that have a rule; None if all have."""
        return None if None in self.asked else self.named

    def for_metric(self, name: str) -> Rule:
        return self.applied[name if name in self.applied else None]

    def as_given(self, names: Sequence[str]) -> Rule | dict[str, Rule]:
        """The one rule or, if rules were given by name, that of each of these metrics."""
        if not self.named:
            return self.applied[None]
        return {name: self.for_metric(name) for name in names or self.named}

    def shortfalls(self) -> list[Finding]:
        """A finding for the rules that can cover less often than they promise."""
        return [] if self.calibrate else shortfall_findings(self._judged_rules(), self._interval)

    def worst_case(self) -> dict[str, float] | None:
        """The lowest coverage of any of the rules, for both kinds of interval. None unless all are known."""
        if self._paired and any(rule.relative is not None for rule in self.applied.values()):
            return None
        rules = self._judged_rules()
        cases = [case for rule in rules if (case := quick_worst_case(rule))]
        if len(cases) < len(rules):
            return None
        return {field: min(case[field] for case in cases) for field in cases[0]}

    def _judged_rules(self) -> dict[Rule, Rule]:
        """Each rule to judge, with an applied one that it stands for."""
        return {self._judged_as(rule): rule for rule in self.applied.values()}

    def _judged_as(self, rule: Rule) -> Rule:
        """The rule whose coverage stands for that of `rule`.

        Reaching a cap is reported as a failure, so the promise is about the other studies. A baseline's mean
        settles early, so on differences a relative rule acts much as one with a fixed target.
        """
        if not self._paired or rule.relative is None:
            return rule.uncapped()
        uncorrected = {"corrected": False} if "corrected" in rule.parameters() else {}
        return rule.uncapped().replace(half_width=1.0, **uncorrected)


def selects(rule: Rules) -> bool:
    """Whether the study is to choose the best of its scenarios."""
    return any(
        isinstance(each, SelectBest) for each in (rule.values() if isinstance(rule, Mapping) else [rule])
    )


def _check_selects_alone(rules: int, **adjustments: bool) -> None:
    if rules > 1:
        raise ValueError(
            "SelectBest goes by one metric, so it cannot be used beside other rules: give it alone"
        )
    checks.refuse_given("SelectBest allows for all its comparisons by itself; leave it out", **adjustments)


def _check_suits_differences(rule: Rule) -> None:
    if reason := rule._estimand.not_for_differences:
        other = "Threshold" if rule._decides else "Sequential"
        raise checks.bad("rule", rule, reason.format(other=other))


def _check_follows_confidence(rule: Rule) -> None:
    arguments = rule.arguments()
    if not isinstance(arguments.get("quantile", "t"), str) or arguments.get("events") is not None:
        remedy = "a `quantile` or `events` of your own does not follow the confidence; leave one out"
        raise checks.bad("bonferroni", True, remedy)


def bonferroni_confidence(confidence: float, intervals: int) -> float:
    """The confidence that gives each of this many intervals an equal share of the miss rate."""
    return confidence if intervals == 1 else 1 - (1 - confidence) / intervals


def _for_all_at_once(rule: Rule, intervals: int) -> Rule:
    if intervals == 1:
        return rule
    promise = None if rule.promise is None else bonferroni_confidence(rule.promise, intervals)
    return rule.replace(confidence=bonferroni_confidence(rule.confidence, intervals), promise=promise)


@lru_cache(maxsize=64)  # studies are often run in a loop
def _calibrated(rule: Rule, judged_as: Rule, interval: str) -> Rule:
    """`rule`, with what must be raised for `judged_as` to keep its promise.

    A rule with a `skew_discount` has no exact method, so its fixed discount alone must keep the promise.
    """
    judged_as = judged_as._without_skewness()
    if isinstance(rule, TriangularRule):  # A search would be simulated, and take longer than many studies.
        return rule.replace(discount=max(rule.discount, rule._least_discount))
    if rule._decides:  # Its errors are set exactly.
        return rule
    argument = next((name for name in ("confidence", "events", "discount") if name in rule.knobs), None)
    mended = calibrate(judged_as, by=argument, interval=interval).rule
    raised = {name: value for name, value in mended.arguments().items() if value != getattr(judged_as, name)}
    return rule.replace(**raised | {"promise": mended.promise})
