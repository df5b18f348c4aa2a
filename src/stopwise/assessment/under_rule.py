"""The estimate that a stopping rule gives, and the findings about it.

Both depend on the rule and the values alone, and not on why a study ended. So the same values get the same
assessment from `run`, `Monitor` and `analyze`. The one exception is a study too large to keep all its values,
which then says so.
"""

import math
from dataclasses import replace

import numpy as np

from stopwise.assessment.advice import wait_for_rare_outcomes
from stopwise.assessment.assumptions import check_assumptions, check_scenario, inherited_findings, near_zero
from stopwise.assessment.chains import disagreement
from stopwise.assessment.percentile_findings import jump_finding, percentile_findings
from stopwise.assessment.rule_state import RuleState, as_float
from stopwise.assessment.running_sample import RunningSample
from stopwise.assessment.shortfall import wide_relative_findings
from stopwise.assessment.streaming_states import LongRunState, PercentileState
from stopwise.assessment.verdict import Assessment, Estimate, assess
from stopwise.core import text
from stopwise.core.findings import Finding, Findings, spell
from stopwise.core.rare_outcomes import Unseen
from stopwise.exact.limits import MAX_CV
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule

# A judgement: `Auto` has no interval after this many runs only if their skewness is above 9.
LONG_WITHOUT_INTERVAL = 1000


def assess_rule(state: RuleState, scenarios: tuple[Findings, Findings] | None = None) -> Assessment:
    """For paired differences, `scenarios` are the findings about the scenario and about its baseline."""
    return assess(checked_estimate(state, scenarios), state.target)


def checked_estimate(state: RuleState, scenarios: tuple[Findings, Findings] | None = None) -> Estimate:
    """The rule's estimate with all the findings about it. `scenarios` are as in `assess_rule`."""
    estimate = rule_estimate(state)
    findings = _interval_findings(state, estimate)
    findings += check_assumptions(state.sample.kept, state.rule, paired=scenarios is not None)
    if 0 < len(state.sample.kept) < state.n:
        kept = len(state.sample.kept)
        message = f"Only the first {kept:,} runs were kept, and checked for what the rule assumes."
        findings.append(Finding("partly_checked", "note", message))
    if scenarios:
        findings += inherited_findings(*scenarios, paired=True) + _large_share_findings(state.rule)
    elif estimate.rule_is_content:
        findings += _noise_findings(state)
    estimate = estimate.with_unseen(state.n, state.rule.confidence)
    if not any(finding.code == "constant" for finding in findings):  # which says what is unseen itself
        findings += _few_runs_findings(state.rule, estimate.unseen)
    return estimate.with_findings(*findings)


def assess_observed(sample: RunningSample, rule: Rule) -> Assessment:
    """For a scenario's own mean, where `rule` is applied to its differences from another."""
    estimate = describe_scenario(sample, rule.promised).estimate
    return assess(estimate.with_findings(*check_scenario(sample.kept, rule)), None)


def describe_scenario(sample: RunningSample, confidence: float) -> Assessment:
    """The plain t interval. It has no target and no findings."""
    half_width = float(sample.t_half_width(confidence, sample.n))
    estimate = Estimate.around("t", sample.mean, half_width if half_width > 0 else math.nan, sample.n)
    return assess(estimate.with_unseen(sample.n, confidence), None)


def rule_estimate(state: RuleState) -> Estimate:
    """The interval alone, which costs little. Its ends are NaN if the rule can give none."""
    outcome, rule = state.latest(), state.rule
    half_width = as_float(outcome.half_width)
    if not math.isfinite(half_width) or (half_width == 0 and not rule._estimand.may_have_no_width):
        half_width = math.nan
    details = {name: as_float(figure) for name, figure in outcome.details.items()}
    if isinstance(state, LongRunState) and state.comparison:
        details["r_hat"] = state.comparison.r_hat
    method = vars(type(rule)).get("name", type(rule).__name__)
    return replace(
        Estimate.around(method, as_float(outcome.centre), half_width, state.n),
        value=as_float(outcome.estimate),
        further_runs=lambda target: state.runs_until_content(),  # the rule knows its own target
        rule_is_content=not np.any(outcome.capped),
        samples_used=state.n,
        of=rule._estimand.name,
        passes=state.passes,
        details=details,
    )


def near_zero_finding(state: RuleState) -> Finding:
    rule = state.rule
    half_width = (rule.relative or 0.0) * (state.sample.sd or 1.0)
    if not rule._decides:
        return near_zero(rule._estimand.name, half_width, **_uncorrected(rule))
    finding = near_zero("baseline's mean", half_width)
    return replace(finding, message=f"{finding.message} The limit is then in the data's units too.")


def endless_finding(state: RuleState) -> Finding:
    """For a state that `seems_endless`."""
    if isinstance(state, PercentileState) and state.jump:
        return jump_finding(*state.jump)
    return _no_interval_finding(state)


def _no_interval_finding(state: RuleState) -> Finding:
    """For a rule whose discount for skewness is more than all the runs."""
    skewness, answer = state.sample.skewness, "decision" if state.rule._decides else "interval"
    message = (
        f"There is no {answer} yet. The runs have a skewness of size {abs(skewness):.2g}, for which the "
        f"rule asks for over {state.rule._discount_at(skewness**2):,.0f} runs in all."
    )
    if state.n >= LONG_WITHOUT_INTERVAL:
        message += " If that number keeps growing, the variance may be infinite and the rule may never stop."
    return Finding("no_interval_yet", "note", message)


def _large_share_findings(rule: Rule) -> list[Finding]:
    """A limit of 3 that was meant as 3%, or as 3 units, would let nearly anything pass."""
    if not (isinstance(rule, LimitRule) and rule.relative and abs(rule._limit) >= 1):
        return []
    share = float(f"{rule._limit / 100:.15g}")
    message = (
        f"With `relative`, the limit is a share of the baseline's mean, so {rule._limit:g} means "
        f"{text.level(rule._limit)}. For {text.level(share)} give `{rule._side}`={share:g}. For a limit "
        "in the data's units, give `half_width` in place of `relative`."
    )
    return [Finding("large_share", "warning", message, {rule._side: share})]


def _noise_findings(state: RuleState) -> list[Finding]:
    """No rule has its confidence raised for a σ/|μ| beyond the limit of the exact engine."""
    rule, sample = state.rule, state.sample
    if rule.relative is None or rule._decides or not rule._estimand.is_plain_mean:
        return []
    if not sample.sd > MAX_CV * abs(sample.mean) > 0:
        return []
    findings = wide_relative_findings(rule.relative, rule.confidence, sample.mean, sample.sd)
    return [replace(each, remedy=each.remedy | _uncorrected(rule)) for each in findings]


def _uncorrected(rule: Rule) -> dict[str, bool]:
    """A remedy that makes the target absolute must undo `corrected`, which only a relative one can have."""
    return {"corrected": False} if getattr(rule, "corrected", False) else {}


def _interval_findings(state: RuleState, estimate: Estimate) -> list[Finding]:
    """Why the metric has no interval, or not the one that was asked for."""
    rule = state.rule
    if isinstance(state, LongRunState) and state.comparison and not state.comparison.agree:
        return [disagreement(state.comparison, state.chains)]
    if trouble := state.trouble:
        return [Finding(trouble, "severe", rule.troubles[trouble])]
    if state.n < 2:
        return []
    if isinstance(state, PercentileState):
        findings = percentile_findings(state, bool(estimate.rule_is_content))
        return [*findings, near_zero_finding(state)] if state.near_zero else findings
    return _mean_findings(state, estimate)


def _mean_findings(state: RuleState, estimate: Estimate) -> list[Finding]:
    """The same for a mean or a probability, where the rule itself has found no trouble."""
    rule = state.rule
    if state.sample.constant and not rule.binary:
        no_interval = rule.needs_spread or math.isnan(estimate.half_width)
        return [_constant_finding(state, "severe" if no_interval else "warning")]
    if estimate.half_width == 0:
        message = (
            f"All {state.n:,} outcomes are alike, so this interval has no width. That does not show that the "
            "other outcome cannot come."
        )
        remedy = {"method": "wilson"} if getattr(rule, "method", None) == "wald" else {}
        if remedy:
            message += f" Give {spell(remedy)}."
        return [Finding("few_events", "warning", message, remedy)]
    if estimate.rule_is_content:
        return []
    if state.skewness_takes_all_runs:
        return [_no_interval_finding(state)]
    if state.near_zero:
        return [near_zero_finding(state)]
    if rule.binary and rule.relative and not rule._decides:
        message = (
            f"{round(estimate.value * state.n):,} event(s) are too few for the target. What they give is an "
            f"upper bound: the probability is at most {estimate.upper:.3g} "
            f"({text.level(rule.promised)} confidence)."
        )
        return [Finding("few_events", "warning", message)]
    return []


def _constant_finding(state: RuleState, severity: str) -> Finding:
    """No exception in n runs rules out only rates above 1 − (1 − confidence)^(1/n)."""
    rule, n = state.rule, state.n
    rate = -math.expm1(math.log1p(-rule.promised) / n)
    remedy = {"constant_after": 10 * n} if rule.needs_spread else {}
    longer = f"run it with {spell(remedy)}" if remedy else "give it more runs"
    effect, for_events = "it has no interval", "proportion"
    if rule._decides:
        effect, for_events = "nothing is decided", "proportion-threshold"
    message = (
        f"Constant at {state.sample.mean:g} in all {n:,} runs, so {effect}. Other values, of any "
        f"size, may still come in up to {100 * rate:.2g}% of runs ({text.level(rule.promised)} confidence). "
        f"If they can, {longer} to look for longer; for an event's probability use `rule`={for_events}."
    )
    return Finding("constant", severity, message, remedy)


def _few_runs_findings(rule: Rule, unseen: Unseen | None) -> list[Finding]:
    if unseen is None or not rule._estimand.is_plain_mean:
        return []
    if not rule.has_target or getattr(rule, "rarest", None):
        return unseen.findings()
    return unseen.findings(*wait_for_rare_outcomes(rule))
