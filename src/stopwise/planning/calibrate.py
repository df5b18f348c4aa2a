"""Change a rule just enough that its worst case keeps its promise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from stopwise.core import checks, text
from stopwise.core.result import Result
from stopwise.planning.worst_case import Span, WorstCase, worst_case
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.proportion import Proportion
from stopwise.rules.scheduled import Scheduled

HIGHEST = 1 - 1e-8
MOST_SAMPLES = 20_000
SLACK = 1e-9  # a coverage this close to its goal has met it, as far as the numbers can tell

Worst = Callable[[Rule], WorstCase]


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """`rule` is the one to use; its worst case is `after`, and that of the original `before`."""

    rule: Rule
    before: WorstCase
    after: WorstCase

    @property
    def coverage(self) -> float:
        return self.after.coverage

    def __str__(self) -> str:
        rows = [[name, repr(each.rule), text.percent(each.coverage)] for name, each in self._pairs()]
        return text.table([["", "", f"worst case over {self.after.searched}"], *rows], "<<")

    def _pairs(self) -> tuple[tuple[str, WorstCase], ...]:
        return ("Asked for", self.before), ("Calibrated", self.after)


def calibrate(
    rule: Rule,
    *,
    max_loss: float | None = None,
    interval: str = "target",
    sigma: Span = None,
    cv: Span = None,
    p: Span = None,
) -> Calibration:
    """Raise the rule's `confidence` until its worst-case coverage is the confidence it had.

    With `max_loss`, raise `min_samples` instead, until the worst case is within that of the confidence.
    A rule that is good enough comes back unchanged. The other arguments are those of `worst_case`.
    Raises `ValueError`, with the reason, if no value will do.

    >>> import stopwise as sw
    >>> round(calibrate(sw.Sequential(confidence=0.95, half_width=1, min_samples=10)).rule.confidence, 5)
    0.95798
    """
    rule = check_rule(rule)
    worst = cache(lambda trial: worst_case(trial, interval=interval, sigma=sigma, cv=cv, p=p))
    goal = rule.confidence - (0 if max_loss is None else checks.fraction("max_loss", max_loss))
    if worst(rule).coverage >= goal - SLACK:
        chosen = rule
    elif max_loss is None:
        chosen = _raise_confidence(rule, worst)
    else:
        chosen = _raise_min_samples(rule, goal, worst)
    return Calibration(chosen, worst(rule), worst(chosen))


def _impossible(argument: str, goal: float, best: WorstCase) -> ValueError:
    rule = best.rule
    if isinstance(rule, Proportion) and rule.method == "wald":
        reason = (
            "the Wald rule stops on an interval of zero width; use `method`='wilson', or give a range of `p`"
        )
    elif rule.cap is not None or "samples" in rule.parameters():
        reason = (
            "a bounded run cannot reach the target for every value; allow more samples, "
            "or give a narrower range"
        )
    elif argument == "confidence":
        reason = "the first checks come too early for any quantile; raise `min_samples`"
    else:
        reason = "allow a larger `max_loss`, or calibrate the confidence"
    return ValueError(
        f"no `{argument}` gives a worst case of {text.level(goal)}: "
        f"at {getattr(rule, argument):.10g} the coverage "
        f"is still {text.percent(best.coverage)} {best.place}; {reason}"
    )


def _raise_confidence(rule: Rule, worst: Worst) -> Rule:
    """The miss rate is nearly a power of 1 − confidence, so work with their logarithms."""
    goal = rule.confidence

    def at(x: float) -> Rule:
        return rule.replace(confidence=round(-math.expm1(x), 12))

    def shortfall(trial: Rule) -> float:
        return math.log(max(1 - worst(trial).coverage, 1e-300) / (1 - goal))

    low, at_low, floor = math.log1p(-goal), shortfall(rule), math.log1p(-max(HIGHEST, goal))
    high, stride = low, 1.3 * at_low + 1e-3
    while (at_high := shortfall(at(high := max(high - stride, floor)))) > 0:
        if high <= floor or worst(at(high)).coverage == 0:
            raise _impossible("confidence", goal, worst(at(high)))
        low, at_low, stride = high, at_high, 2 * stride
    # False position (Illinois), aimed just on the safe side. Bisection on a lattice, whose coverage jumps.
    aim, side = -2 * SLACK / (1 - goal), 0
    at_low, at_high = at_low - aim, at_high - aim
    while (low - high) * (1 - goal) > 1e-7 and shortfall(at(high)) < 10 * aim:
        x = (
            (low + high) / 2
            if isinstance(rule, Proportion)
            else high + (low - high) * at_high / (at_high - at_low)
        )
        if (value := shortfall(at(x))) > 0:
            low, at_low, at_high, side = x, value - aim, at_high / (2 if side > 0 else 1), 1
        else:
            high, at_high, at_low, side = x, value - aim, at_low / (2 if side < 0 else 1), -1
    return at(high)


def _raise_min_samples(rule: Rule, goal: float, worst: Worst) -> Rule:
    if not isinstance(rule, Scheduled):
        raise ValueError(f"`max_loss` raises `min_samples`, which {type(rule).__name__} lacks: leave it out")
    most = max(min(MOST_SAMPLES, rule.cap or MOST_SAMPLES), rule.min_samples)
    low = high = rule.min_samples
    while (best := worst(rule.replace(min_samples=high))).coverage < goal - SLACK:
        if high == most:
            raise _impossible("min_samples", goal, best)
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        enough = worst(rule.replace(min_samples=middle)).coverage >= goal - SLACK
        low, high = (low, middle) if enough else (middle, high)
    return rule.replace(min_samples=high)
