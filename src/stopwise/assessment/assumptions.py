"""Do the values look as a rule, or an interval, assumed? If not, what should change?

How often each check speaks, rightly and wrongly, is measured by `validation/assumptions.py`.
"""

import math
from dataclasses import replace
from typing import Any

from stopwise.assessment import shape
from stopwise.assessment.advice import Advice
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import Diagnostics, shape_of
from stopwise.core.findings import Finding, Findings, spell
from stopwise.core.independence import Dependence, Repetition
from stopwise.rules.base import Rule, with_same_target
from stopwise.rules.percentile import Percentile
from stopwise.rules.steady_state import SteadyState

MOST_MISSING = 0.05  # the share of failed runs that a decision may ignore. It is a judgement.
SEED_APART = Advice("Make each run start afresh from its own seed.", {})
# Timings are nearly always correlated in one of these two ways, and neither makes a decision less safe.
DRIFTING = (
    "The values show serial correlation, as timings do when a machine's speed drifts. A drift that the "
    "scenarios share cancels in their differences, which are checked by themselves."
)
ALTERNATING = (
    "The differences go up and down in turn, as they do if the scenario that runs first is always slower or "
    "faster. That cancels in their mean, so it only costs runs."
)


def check_assumptions(values: Array, rule: Rule, *, paired: bool = False) -> list[Finding]:
    """What is wrong with taking `values`, in their order, for the independent runs that `rule` assumed.

    If they are `paired` differences, they cannot be the parts of one long run.
    """
    diagnostics = shape_of(values)
    if diagnostics is None:
        return []
    if not rule.has_target:  # the size was fixed beforehand
        return independence_findings(diagnostics, SEED_APART) + shape.for_fixed_size(diagnostics)
    findings = independence_findings(
        diagnostics, SEED_APART if paired or rule._decides else _one_long_run(rule)
    )
    dependence = diagnostics.dependence
    if rule._decides and paired and dependence.autocorrelation < 0 and not dependence.clustered:
        findings = _with_harmless_correlation(findings, ALTERNATING)
    return findings + shape.for_rule(diagnostics, rule) if rule._estimand.is_plain_mean else findings


def check_scenario(values: Array, rule: Rule) -> list[Finding]:
    """The same for the t interval of one scenario, where `rule` is applied to the differences."""
    diagnostics = shape_of(values)
    if diagnostics is None:
        return []
    findings = independence_findings(diagnostics, SEED_APART)
    if rule._decides:  # The scenario's own interval and its shape have no part in the decision.
        return _with_harmless_correlation(findings, DRIFTING)
    return findings + shape.for_one_scenario(diagnostics)


def _with_harmless_correlation(findings: list[Finding], message: str) -> list[Finding]:
    return [
        Finding("correlated", "note", message) if each.code == "correlated" else each for each in findings
    ]


def independence_findings(diagnostics: Diagnostics, if_correlated: Advice) -> list[Finding]:
    """Conclusive evidence of dependence is severe, and weaker evidence is a warning."""
    findings = []
    if diagnostics.repetition:
        findings.append(_repeated(diagnostics.repetition))
    if diagnostics.dependence.suspected:
        findings.append(_correlated(diagnostics.dependence, if_correlated))
    return findings


def missing_runs_findings(missing: int, present: int, rule: Rule) -> list[Finding]:
    """For a decision, about runs that failed or have no value.

    The runs that fail are often the bad ones, so a decision that ignores many of them would pass falsely.
    """
    if not (missing and rule._decides):
        return []
    share = missing / (missing + present)
    message = f"{missing:,} run(s) failed or have no value, which is {text.percent(share, 1)} of all."
    if share <= MOST_MISSING:
        return [Finding("skipped_runs", "warning", f"{message} That may bias the answer.")]
    message += f" Above {text.level(MOST_MISSING)} nothing is decided, so mend what makes them fail."
    return [Finding("skipped_runs", "severe", message)]


def near_zero(estimated: str, half_width: float, **further_remedy: Any) -> Finding:
    """For a relative target. `half_width` is an absolute one that the runs could reach."""
    suggested = float(f"{half_width:.2g}")
    message = (
        f"The {estimated} cannot be told from zero, so a relative target may never be met; give an absolute "
        f"`half_width`, such as {suggested:g}."
    )
    return Finding(
        "near_zero", "warning", message, {"half_width": suggested, "relative": None} | further_remedy
    )


def inherited_findings(scenario: Findings, baseline: Findings, paired: bool) -> list[Finding]:
    """What the findings about two scenarios mean for their difference: one finding for each code.

    Paired differences have a shape of their own, so they inherit only what is severe, and failed runs.
    A scenario that is constant does no harm to a difference.
    """

    def passes_on(finding: Finding) -> bool:
        if finding.severity == "severe" or finding.code == "skipped_runs":
            return finding.code != "constant"
        return not paired and finding.code in ("skewed", "heavy_tails")

    of_scenario = {finding.code: finding for finding in scenario if passes_on(finding)}
    of_baseline = {finding.code: finding for finding in baseline if passes_on(finding)}
    findings = []
    for code, finding in (of_scenario | of_baseline).items():
        if code in of_scenario:
            whose = "both scenarios" if code in of_baseline else "this scenario"
        else:
            whose = "the baseline"
        message = f"The finding about {whose} ({code.replace('_', ' ')}) holds for the difference too."
        findings.append(replace(finding, message=message))
    return findings


def _repeated(repetition: Repetition) -> Finding:
    would = "would not do" if repetition.conclusive else "would seldom do"
    message = (
        f"Nearly every value comes {repetition.copies} times, which independent runs {would}, so the "
        "interval is too narrow. Delete the runs that are there again, and give each run a seed of its own."
    )
    return Finding("repeated", "severe" if repetition.conclusive else "warning", message)


def _correlated(dependence: Dependence, advice: Advice) -> Finding:
    correlation = dependence.autocorrelation
    hidden_from_lag_one = dependence.clustered and correlation < 2 / math.sqrt(dependence.samples)
    evidence = "like values keep together" if hidden_from_lag_one else f"lag 1: {correlation:.2f}"
    effect = "narrow" if correlation > 0 or dependence.clustered else "wide"
    if dependence.conclusive:
        message = (
            f"The values show serial correlation ({evidence}), so the interval is too {effect}. "
            f"{advice.words}"
        )
        return Finding("correlated", "severe", message, advice.remedy)
    message = (
        f"The values may have serial correlation ({evidence}), which would make the interval too {effect}. "
        f"Independent runs look like this in about one metric of a hundred. {advice.words}"
    )
    return Finding("correlated", "warning", message, advice.remedy)


def _one_long_run(rule: Rule) -> Advice:
    if isinstance(rule, Percentile):  # `SteadyState` would give their mean.
        how = "give them to analyze with no rule, but with the `percentile` and `steady_state`=True"
        return Advice(f"{SEED_APART.words} If they are parts of one long run, {how}.", {})
    remedy = {"rule": with_same_target(SteadyState, rule)}
    return Advice(f"{SEED_APART.words} If they are parts of one long run, use {spell(remedy)}.", remedy)
