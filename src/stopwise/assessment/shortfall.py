"""Can a rule cover less often than it promises, and which arguments mend that?"""

import math
from collections.abc import Iterable
from typing import Any

from stopwise.assessment.assumptions import with_same_target
from stopwise.core import text
from stopwise.core.findings import Finding, spell
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.exact.solvers import has_exact_method, solver_for
from stopwise.planning.worst_case import quick_worst_case
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential
from stopwise.rules.subclasses import overrides

NEGLIGIBLE = 0.01  # of the miss rate promised: at 95%, what would not show in 95.0%
# With the first discount the t interval keeps its promise for an absolute target, at every confidence. Below
# the second it keeps it at none. Both are read from the table of least discounts in docs/choosing-a-rule.md.
SAFE_DISCOUNT, TOO_SMALL_DISCOUNT = 3, 2.5
# Whatever the discount, a relative target γ raises the miss rate by up to 2γ² of itself. Up to this γ that
# is negligible.
MILD_RELATIVE = 0.07
# Where `calibrate` cannot find the confidence that a relative target needs, the miss rate is divided by
# 1 + 3γ². For `Sequential` it finds 1.1 to 2.1 in place of the 3, at confidences from 80% to 99% and up to
# this γ; see validation/relative_confidence.py.
RELATIVE_ALLOWANCE, WIDEST_ALLOWED_FOR = 3, 0.4


def shortfall_findings(rules: Iterable[Rule], interval: str) -> list[Finding]:
    """For rules without `max_samples`. Of the rules that one remedy mends, only the worst gets a finding."""
    coverages = {rule: _worst_coverage(rule, interval) for rule in rules}
    short = [rule for rule, coverage in coverages.items() if _falls_short(rule, coverage)]
    short.sort(key=lambda rule: coverages[rule] or 1, reverse=True)
    findings = [_finding(rule, coverages[rule]) for rule in short]
    return list({spell(finding.remedy): finding for finding in findings}.values())


def _worst_coverage(rule: Rule, interval: str) -> float | None:
    """None if there is no exact method, or if the search would be slow."""
    worst = quick_worst_case(rule)
    return None if worst is None else worst[INTERVALS[interval]]


def _falls_short(rule: Rule, coverage: float | None) -> bool:
    if coverage is None:
        return rule.promised >= rule.confidence and _suspect_by_its_form(rule)
    return rule.longest_run == math.inf and coverage < rule.promised - NEGLIGIBLE * (1 - rule.promised)


def _finding(rule: Rule, coverage: float | None) -> Finding:
    promise, remedy = text.level(rule.promised), _remedy(rule)
    if coverage is None:
        message = f"This rule may fall short of its {promise} promise."
    else:
        data = rule._estimand.exact_for
        message = (
            f"This rule can fall short of its {promise} promise: on {data} it covers as little as "
            f"{text.percent(coverage, 1)}."
        )
    advice = f"To keep the promise, give {spell(remedy)}." if remedy else "Check its coverage with simulate."
    return Finding("undercoverage", "warning", f"{message} {advice}", remedy)


def _wide_relative(rule: Rule) -> bool:
    """Whether the target needs a higher confidence, and that can be calibrated: listed `checks` cannot."""
    return (rule.relative or 0) > MILD_RELATIVE and not rule.cap


def _suspect_by_its_form(rule: Rule) -> bool:
    arguments = rule.arguments()
    if "discount" in arguments:
        weak = arguments["discount"] < TOO_SMALL_DISCOUNT or arguments.get("quantile", "t") != "t"
        return weak or _wide_relative(rule)
    return rule.binary and (rule.half_width is not None or arguments.get("events") is not None)


def _remedy(rule: Rule) -> dict[str, Any]:
    arguments = rule.arguments()
    remedy: dict[str, Any] = {}
    if arguments.get("discount", SAFE_DISCOUNT) < SAFE_DISCOUNT:
        remedy["discount"] = SAFE_DISCOUNT
    if arguments.get("quantile", "t") != "t":
        remedy["quantile"] = "t"
    if arguments.get("method") in ("wald", "wilson"):
        remedy["method"] = "adjusted"
    if remedy and not _wide_relative(rule) and not rule.binary:
        return remedy
    if _can_be_calibrated(rule.replace(**remedy)):
        return remedy | {"calibrate": True}
    if rule.binary or rule.relative is None:
        return remedy
    if rule.relative <= WIDEST_ALLOWED_FOR:
        return remedy | {
            "confidence": _confidence_for(rule.relative, rule.promised),
            "promise": rule.promised,
        }
    return {"rule": with_same_target(Sequential, rule, discount=SAFE_DISCOUNT), "calibrate": True}


def _can_be_calibrated(rule: Rule) -> bool:
    """That takes an exact worst case, which is too slow for a relative target and a user's own quantiles."""
    data = Bernoulli(0.5) if rule.binary else Normal(mean=1)
    if not has_exact_method(rule, data) or (rule.relative and overrides(type(rule))):
        return False
    return solver_for(rule, data).one_parameter


def _confidence_for(relative: float, promise: float) -> float:
    """Rounded up, so that its miss rate has three significant digits."""
    miss_rate = (1 - promise) / (1 + RELATIVE_ALLOWANCE * relative**2)
    decimals = 2 - math.floor(math.log10(miss_rate))
    return round(1 - math.floor(miss_rate * 10.0**decimals) / 10.0**decimals, decimals)
