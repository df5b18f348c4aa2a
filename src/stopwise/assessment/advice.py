"""What a finding tells the user to do, where that is to change the rule."""

import math
from typing import Any, NamedTuple

from stopwise.core.findings import spell
from stopwise.core.rare_outcomes import EXAMPLE_RAREST, runs_to_see
from stopwise.rules.auto import Auto
from stopwise.rules.base import Rule, with_same_target
from stopwise.rules.scheduled import Scheduled
from stopwise.rules.sequential import AUTO_DISCOUNT, AUTO_SKEW_DISCOUNT, Sequential


class Advice(NamedTuple):
    """What to do about a finding: in words, and as arguments."""

    words: str
    remedy: dict[str, Any]


def switch_to_auto(rule: Rule, skewness: float = 0.0) -> Advice:
    """How to get from `rule` to `Auto`. The words are the arguments to give.

    A decision or a sequential rule can take the discounts of `Auto` itself. That is then the remedy, so that
    `rule.replace` takes it. A cap is raised if it would be in the way on data of this `skewness`.
    """
    larger_cap = _cap_for(rule, AUTO_DISCOUNT + AUTO_SKEW_DISCOUNT * skewness**2)
    if rule._decides:
        return _discounts_of_auto(rule, larger_cap)
    by_name = {"rule": _auto_like(rule, **larger_cap)}
    if not isinstance(rule, Sequential) or rule.checks or rule.quantile != "t":
        return Advice(spell(by_name), by_name)
    in_place = _discounts_of_auto(rule, larger_cap)
    if isinstance(rule, Auto):  # with discounts that were lowered
        return in_place
    return Advice(f"{spell(by_name)} (or give this rule {in_place.words})", in_place.remedy)


def _discounts_of_auto(rule: Rule, larger_cap: dict[str, Any]) -> Advice:
    least = {"discount": int(AUTO_DISCOUNT), "skew_discount": int(AUTO_SKEW_DISCOUNT)}
    remedy = {name: value for name, value in least.items() if getattr(rule, name) < value} | larger_cap
    return Advice(spell(remedy), remedy)


def wait_for_rare_outcomes(rule: Rule) -> Advice:
    """How to get from `rule` to `Auto` with a `rarest`, whose value is only an example."""
    remedy: dict[str, Any] = {"rarest": EXAMPLE_RAREST}
    remedy |= _cap_for(rule, runs_to_see(EXAMPLE_RAREST, rule.confidence))
    takes_rarest = rule._decides or (isinstance(rule, Auto) and not rule.checks)
    if not takes_rarest:
        remedy = {"rule": _auto_like(rule, **remedy)}
    return Advice(spell(remedy), remedy)


def _auto_like(rule: Rule, **arguments: Any) -> Rule:
    """`Auto`, with the arguments of `rule` that say what the user wants, and not how to keep the promise.

    A late first check is kept too. Otherwise `Auto` could stop before the very runs that called for it.
    """
    # A user's own rule may have arguments of these names that mean something else.
    kept: dict[str, Any] = {}
    if isinstance(rule, Scheduled):
        kept |= {"every": rule.every, "max_samples": rule.max_samples}
        if rule.min_samples > AUTO_DISCOUNT:
            kept["min_samples"] = rule.min_samples
    if isinstance(rule, Sequential):
        kept |= {"growth": rule.growth, "corrected": rule.corrected}
    if isinstance(rule, Auto):
        kept["rarest"] = rule.rarest
    return with_same_target(Auto, rule, **kept | arguments)


def _cap_for(rule: Rule, runs: float) -> dict[str, Any]:
    """A larger `max_samples`, if the rule's own leaves little room beyond this many runs."""
    cap = rule.max_samples if isinstance(rule, Scheduled) else None
    return {"max_samples": round_up(2 * (cap + runs))} if cap and cap <= 2 * runs else {}


def round_up(value: float) -> int:
    """To two significant digits."""
    unit = 10 ** max(math.floor(math.log10(value)) - 1, 0)
    return int(math.ceil(value / unit) * unit)
