"""Do the values look as a rule, or an interval, assumed? If not, what should change?

How often each check speaks, rightly and wrongly, is measured by `validation/assumptions.py`.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from stopwise.core.arrays import Array
from stopwise.core.diagnostics import Diagnostics, shape_of
from stopwise.core.findings import Finding, Findings, spell
from stopwise.core.independence import Dependence, Repetition
from stopwise.core.intervals import normal_quantile
from stopwise.planning.family import likely_discount
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential
from stopwise.rules.steady_state import SteadyState

# Skewed data need a discount near 3 + 6 g², where g is their skewness. Each run of it that is missing costs
# z φ(z) / n of coverage. At 95% that is 0.115 / n, so half a point is lost when this share of n is missing.
NEGLIGIBLE_SHARE = 0.044
# A judgement: the squared skewness of a sample is seldom more than this many times that of its source.
# Without it, the discount that is advised would often draw the same warning again.
OVERSTATEMENT = 1.7


class Advice(NamedTuple):
    """What to do about a finding: as a sentence, and as arguments."""

    sentence: str
    remedy: dict[str, Any]


SEED_APART = Advice("Make each run start afresh from its own seed.", {})


def check_assumptions(values: Array, rule: Rule | None = None, *, paired: bool = False) -> list[Finding]:
    """What is wrong with taking `values`, in their order, for the independent runs that `rule` assumed.

    Without a rule they are judged for a t interval. If they are `paired` differences, they cannot be the
    parts of one long run.
    """
    diagnostics = shape_of(values)
    if diagnostics is None:
        return []
    if rule is None or not rule.has_target:  # the size was fixed beforehand
        return independence_findings(diagnostics, SEED_APART) + shape_findings(diagnostics)
    findings = independence_findings(diagnostics, SEED_APART if paired else _one_long_run(rule))
    return findings if rule.binary else findings + shape_findings(diagnostics, rule)


def independence_findings(diagnostics: Diagnostics, if_correlated: Advice) -> list[Finding]:
    """Conclusive evidence of dependence is severe, and weaker evidence is a warning."""
    findings = []
    if diagnostics.repetition:
        findings.append(_repeated(diagnostics.repetition))
    if diagnostics.dependence.suspected:
        findings.append(_correlated(diagnostics.dependence, if_correlated))
    return findings


def shape_findings(diagnostics: Diagnostics, rule: Rule | None = None, batch: int = 1) -> list[Finding]:
    """What the shape of the values costs an interval for their mean.

    `rule` is the rule that chose their number, or None if that was fixed beforehand. The values are the means
    of `batch` runs.
    """
    likely = diagnostics.likely_skewness
    advice = _stricter_rule(rule, likely) if rule else _more_runs(diagnostics.samples, likely, batch)
    findings = []
    if diagnostics.heavy_tailed:
        message = (
            f"The tails are heavy (kurtosis {diagnostics.kurtosis:.3g}, against 3 for normal data), so the "
            f"interval may cover far less often than it says. {advice.sentence} If this warning stays, the "
            "variance may be infinite and no rule is safe: analyze the median instead, with `percentile`=50."
        )
        findings.append(Finding("heavy_tails", "warning", message))  # the advice helps, but may not mend it
    if not diagnostics.not_normal or (diagnostics.binary and rule is None):
        return findings
    if _skewness_matters(diagnostics, rule):
        message = (
            f"The values are not normal but skewed ({diagnostics.skewness:.2g}, and samples understate it), "
            f"so the interval covers less often than it says. {advice.sentence}"
        )
        findings.append(Finding("skewed", "warning", message, advice.remedy))
    elif not (findings or diagnostics.repetition or diagnostics.dependence.conclusive):
        message = (
            f"The values are not normal (Shapiro-Wilk p = {diagnostics.shapiro_p:.1g}); with this many runs "
            "that matters little."
        )
        findings.append(Finding("not_normal", "note", message))
    return findings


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

    Paired differences have a shape of their own, so they inherit only what is severe. A scenario that is
    constant does no harm to a difference.
    """

    def passes_on(finding: Finding) -> bool:
        if finding.severity == "severe":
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
            f"{advice.sentence}"
        )
        return Finding("correlated", "severe", message, advice.remedy)
    message = (
        f"The values may have serial correlation ({evidence}), which would make the interval too {effect}. "
        f"Independent runs look like this in about one metric of a hundred. {advice.sentence}"
    )
    return Finding("correlated", "warning", message, advice.remedy)


def _skewness_matters(diagnostics: Diagnostics, rule: Rule | None) -> bool:
    """Whether it takes more runs than the rule has to spare, by enough to cost half a point of coverage."""
    n, square = diagnostics.samples, diagnostics.skewness**2
    if rule is None:  # by Edgeworth's expansion, a fixed size loses a third of what a stopped sample does
        return 2 * square > NEGLIGIBLE_SHARE * n
    # The rule makes more runs than its promise asks for by its discount, and by any raised confidence. Normal
    # data use up three of those, and the rest are spare to pay for the 6 g² that skewness takes.
    quantile_ratio = normal_quantile(rule.promised) / normal_quantile(rule.confidence)
    extra_runs = _discount(rule) + n * max(1 - quantile_ratio**2, 0)
    spare_runs = max(extra_runs - likely_discount(0), 0)
    return 6 * square > OVERSTATEMENT * spare_runs + NEGLIGIBLE_SHARE * n


def _one_long_run(rule: Rule) -> Advice:
    remedy = {"rule": with_same_target(SteadyState, rule)}
    return Advice(f"{SEED_APART.sentence} If they are parts of one long run, use {spell(remedy)}.", remedy)


def _more_runs(samples: int, skewness: float, batch: int) -> Advice:
    runs = _round_up(max(2 * skewness**2 / NEGLIGIBLE_SHARE, 2 * samples) * batch)
    return Advice(f"Make about {runs:,} runs in all.", {})


def _stricter_rule(rule: Rule, skewness: float) -> Advice:
    """A larger discount: on this rule if it can take one, and otherwise on `Sequential`."""
    discount = _round_up(max(likely_discount(skewness), 2 * _discount(rule)))
    cap_is_in_the_way = rule.longest_run <= 2 * discount
    remedy: dict[str, Any] = {"discount": discount}
    if "discount" not in rule.parameters() or (cap_is_in_the_way and rule.uncapped().cap):
        remedy = {"rule": with_same_target(Sequential, rule, discount=discount)}
    elif cap_is_in_the_way:
        remedy["max_samples"] = _round_up(2 * (rule.longest_run + discount))
    return Advice(f"Carry on with {spell(remedy)}.", remedy)


def with_same_target(kind: type[Rule], rule: Rule, **arguments: Any) -> Rule:
    """A rule of another kind, with the confidence and the target of `rule`."""
    shared = {name: getattr(rule, name) for name in Rule.parameters()}
    return kind(**shared, **arguments)


def _discount(rule: Rule) -> float:
    return float(getattr(rule, "discount", 0))


def _round_up(value: float) -> int:
    """To two significant digits."""
    unit = 10 ** max(math.floor(math.log10(value)) - 1, 0)
    return int(math.ceil(value / unit) * unit)
