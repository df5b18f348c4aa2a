"""Can a rule cover less often than it promises, and which arguments mend that?"""

import math
from collections.abc import Mapping
from typing import Any

from stopwise.assessment.advice import Advice, switch_to_auto
from stopwise.core import text
from stopwise.core.findings import Finding, spell
from stopwise.core.intervals import normal_quantile
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.exact.solvers import has_searchable_method
from stopwise.planning.worst_case import quick_worst_case
from stopwise.results.performance import INTERVALS
from stopwise.rules.auto import MILD_RELATIVE_FOR_AUTO, Auto
from stopwise.rules.base import Rule, with_same_target
from stopwise.rules.sequential import Sequential
from stopwise.rules.subclasses import overrides
from stopwise.rules.triangular import TriangularRule

NEGLIGIBLE = 0.01  # of the miss rate promised: at 95%, what would not show in 95.0%
# With the first discount the t interval keeps its promise for an absolute target, at every confidence. Below
# the second it keeps it at none. Both are read from the table of least discounts in docs/choosing-a-rule.md.
SAFE_DISCOUNT, TOO_SMALL_DISCOUNT = 3, 2.5
# Whatever the discount, a relative target γ raises the miss rate by up to 2γ² of itself. Up to this γ that
# is negligible.
MILD_RELATIVE = 0.07
# Up to this n*, a discount of 30 gains at least 1.7 points at 95%, which repays even a wide target's loss.
REPAID_UP_TO = 200
# Where `calibrate` cannot find the confidence that a relative target needs, the miss rate is divided by
# 1 + 3γ². For `Sequential` it finds 1.1 to 2.1 in place of the 3, at confidences from 80% to 99% and up to
# this γ; see validation/relative_confidence.py.
RELATIVE_ALLOWANCE, WIDEST_ALLOWED_FOR = 3, 0.4


def shortfall_findings(rules: Mapping[Rule, Rule], interval: str) -> list[Finding]:
    """The keys are the rules to judge, without `max_samples`. Each has the rule that is really applied.

    Of the rules that the same advice mends, only the worst gets a finding.
    """
    of_decisions = [
        finding for rule in rules.values() if rule._decides for finding in _decision_findings(rule)
    ]
    coverages = {rule: _worst_coverage(rule, interval) for rule in rules if not rule._decides}
    short = [rule for rule, coverage in coverages.items() if _falls_short(rule, coverage)]
    short.sort(key=lambda rule: coverages[rule] or 1, reverse=True)
    by_advice = {}
    for rule in short:
        advice = _advice(rule, rules[rule])
        message = f"{_shortfall(rule, coverages[rule])} {advice.words}"
        by_advice[advice.words] = Finding("undercoverage", "warning", message, advice.remedy)
    return [*by_advice.values(), *dict.fromkeys(of_decisions)]


def _decision_findings(rule: Rule) -> list[Finding]:
    """A `promise` shows that the rule was calibrated, or that the user has allowed for its shortfall."""
    if not isinstance(rule, TriangularRule) or rule.discount >= rule._least_discount or rule.promise:
        return []
    words, remedy = switch_to_auto(rule)
    message = (
        f"This rule may fall short of its {text.level(rule.promised)} promise, since it can decide on very "
        f"few runs. To keep the promise, give {words}. If the output is known to be normal, this is enough "
        f"and takes fewer runs: `discount`={rule._least_discount}."
    )
    return [Finding("undercoverage", "warning", message, remedy)]


def wide_relative_findings(relative: float, confidence: float, mean: float, sd: float) -> list[Finding]:
    """A finding if a wide relative target has met runs that are noisy enough for it to lose coverage."""
    half_width = relative * abs(mean)
    is_long = normal_quantile(confidence) * sd > math.sqrt(REPAID_UP_TO) * half_width
    if relative <= MILD_RELATIVE_FOR_AUTO or not is_long:
        return []
    remedy = {"half_width": float(f"{half_width:.2g}"), "relative": None}
    message = (
        f"On output this noisy, a relative target above {text.level(MILD_RELATIVE_FOR_AUTO)} covers less "
        f"often than it says, since a mean that is too large also widens its target. "
        f"Give {spell(remedy)} instead."
    )
    return [Finding("undercoverage", "warning", message, remedy)]


def _worst_coverage(rule: Rule, interval: str) -> float | None:
    """None if there is no exact method, or if the search would be slow."""
    worst = quick_worst_case(rule)
    return None if worst is None else worst[INTERVALS[interval]]


def _falls_short(rule: Rule, coverage: float | None) -> bool:
    if coverage is None:
        return rule.promised >= rule.confidence and _suspect_by_its_form(rule)
    return rule.longest_run == math.inf and coverage < rule.promised - NEGLIGIBLE * (1 - rule.promised)


def _shortfall(rule: Rule, coverage: float | None) -> str:
    promise = text.level(rule.promised)
    if coverage is None and _is_like_auto(rule) and _wide_relative(rule):
        return f"A relative target this wide may fall short of its {promise} promise in a long study."
    if coverage is None:
        return f"This rule may fall short of its {promise} promise."
    return (
        f"This rule can fall short of its {promise} promise: on {rule._estimand.exact_for} it covers as "
        f"little as {text.percent(coverage, 1)}."
    )


def _advice(rule: Rule, applied: Rule) -> Advice:
    """`Auto` comes first, and then the least change that serves normal output."""
    least = least_remedy(rule)
    if rule.binary or _is_like_auto(rule):
        words = f"To keep the promise, give {spell(least)}." if least else "Check its coverage with simulate."
        return Advice(words, least)
    words, remedy = switch_to_auto(applied)
    if _wide_relative(with_same_target(Auto, rule)):
        further = _raised_confidence(rule)
        words, remedy = f"{words}, and add {spell(further)}", remedy | further
    words = f"To keep the promise, give {words}."
    if least:
        words += f" If the output is known to be normal, this is enough and takes fewer runs: {spell(least)}."
    return Advice(words, remedy)


def _is_like_auto(rule: Rule) -> bool:
    return isinstance(rule, Sequential) and rule._has_discounts_of_auto


def _wide_relative(rule: Rule) -> bool:
    """Whether the target needs a higher confidence, and that can be calibrated: listed `checks` cannot."""
    mild = MILD_RELATIVE_FOR_AUTO if _is_like_auto(rule) else MILD_RELATIVE
    return (rule.relative or 0) > mild and not rule.cap


def _suspect_by_its_form(rule: Rule) -> bool:
    arguments = rule.arguments()
    if "discount" in arguments:
        weak = arguments["discount"] < TOO_SMALL_DISCOUNT or arguments.get("quantile", "t") != "t"
        return weak or _wide_relative(rule)
    return rule.binary and (rule.half_width is not None or arguments.get("events") is not None)


def least_remedy(rule: Rule) -> dict[str, Any]:
    """The arguments that make the rule keep its promise on normal output, or on outcomes of 0 and 1."""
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
    further = _raised_confidence(rule)
    if "calibrate" in further and not _can_be_calibrated(rule.replace(**remedy)._without_skewness()):
        kind = Auto if _is_like_auto(rule) else Sequential
        remedy = {"rule": with_same_target(kind, rule, discount=max(SAFE_DISCOUNT, rule._discount_at(0)))}
    return remedy | further


def _raised_confidence(rule: Rule) -> dict[str, Any]:
    """How to raise the confidence for a wide relative target: by the formula if that holds."""
    relative = rule.relative or 0.0
    if relative > WIDEST_ALLOWED_FOR:
        return {"calibrate": True}
    return {"confidence": _confidence_for(relative, rule.promised), "promise": rule.promised}


def _can_be_calibrated(rule: Rule) -> bool:
    """That takes an exact worst case, which is too slow for a relative target and a user's own quantiles."""
    data = Bernoulli(0.5) if rule.binary else Normal(mean=1)
    return has_searchable_method(rule, data) and not (rule.relative and overrides(type(rule)))


def _confidence_for(relative: float, promise: float) -> float:
    """Rounded up, so that its miss rate has three significant digits."""
    miss_rate = (1 - promise) / (1 + RELATIVE_ALLOWANCE * relative**2)
    decimals = 2 - math.floor(math.log10(miss_rate))
    return round(1 - math.floor(miss_rate * 10.0**decimals) / 10.0**decimals, decimals)
