"""The least turn of one argument that makes a rule keep its promise."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from stopwise.core import text
from stopwise.planning.evaluator import Evaluator
from stopwise.planning.family import likely_discount
from stopwise.planning.lowest import WorstCase
from stopwise.planning.search import Search
from stopwise.rules.base import Rule
from stopwise.rules.event_count import MOST_EVENTS, EventCount

HIGHEST = 1 - 1e-8
MAX_MIN_SAMPLES = 20_000
MOST_DISCOUNT = 10_000
MOST_SIMULATED_DISCOUNT = 1200
# Discounts that keep the promise of an absolute target with a little to spare, for each interval.
AMPLE = {"target": 3.0, "sample": 3.5}


class ParameterGrid(NamedTuple):
    """A parameter's settings: `at(0)` is the rule as it came, and each notch up to `most` is stricter.

    `miss` is above 0 if a rule falls short, and nearly linear in the notch. `first` is a notch to try.
    """

    at: Callable[[int], Rule]
    miss: Callable[[Rule], float]
    first: int
    most: int


def _confidence(rule: Rule, goal: float, search: Search, tidy: bool) -> ParameterGrid:
    """The miss rate is nearly a power of 1 − confidence, so work with their logarithms."""
    risk = 1 - rule.confidence
    notch = 0.04 if search.evaluator.margin else 1e-3 if tidy else 1e-6

    def at(i: int) -> Rule:
        wanted = risk * math.exp(-i * notch)
        scale = 10 ** (max(4, 1 - math.floor(math.log10(wanted))) if notch > 1e-6 else 12)
        confidence = 1 - math.floor(wanted * scale + 1e-6) / scale
        return rule.replace(confidence=round(confidence, 12), promise=rule.promised) if i else rule

    def miss(trial: Rule) -> float:
        short = max(short for _, short in search.shortfalls(trial, goal))
        return math.log1p(max(short / (1 - goal), -0.999))

    most = math.floor(math.log(risk / min(1 - HIGHEST, risk)) / notch)
    return ParameterGrid(at, miss, math.ceil((1.3 * miss(rule) + 1e-4) / notch), most)


def _discount(rule: Rule, goal: float, search: Search, tidy: bool) -> ParameterGrid:
    """A run more wins a coverage in proportion to 1/n*, so weigh each shortfall by n*."""
    given: float = rule.arguments()["discount"]
    most = min(MOST_SIMULATED_DISCOUNT if search.evaluator.margin else MOST_DISCOUNT, rule.longest_run - 1)

    def miss(trial: Rule) -> float:
        points = search.shortfalls(trial, goal)
        return max(
            short * min(max(each.ideal_samples, 1), 1e6)
            for each, short in points
            if short > 0 or each.ideal_samples < math.inf
        )

    if search.evaluator.margin:  # whole numbers, a tenth apart
        settings = [given]
        while (higher := math.floor(max(1.1 * settings[-1], settings[-1] + 1, 3))) <= most:
            settings.append(higher)
        likely = sum(setting < 0.8 * likely_discount(search.family.skewness) for setting in settings)
        return ParameterGrid(lambda i: rule.replace(discount=settings[i]), miss, likely, len(settings) - 1)
    per_run = 10 if tidy else 5000

    def at(i: int) -> Rule:
        return rule.replace(discount=(math.floor(given * per_run + 1e-9) + i) / per_run) if i else rule

    first = max(AMPLE[search.interval] - given, 0.5)
    return ParameterGrid(at, miss, math.ceil(first * per_run), math.floor((most - given) * per_run))


def _min_samples(rule: Rule, goal: float, search: Search, tidy: bool) -> ParameterGrid:
    def miss(trial: Rule) -> float:
        return -1 if search.keeps(trial, goal) else 1

    first = rule.first_check
    return ParameterGrid(
        lambda i: rule.replace(min_samples=first + i),
        miss,
        first,
        int(min(MAX_MIN_SAMPLES, rule.longest_run)) - first,
    )


def _events(rule: Rule, goal: float, search: Search, tidy: bool) -> ParameterGrid:
    assert isinstance(rule, EventCount)
    first = rule.needed_events
    return ParameterGrid(
        lambda i: rule.replace(events=first + i) if i else rule,
        lambda trial: -1 if search.keeps(trial, goal) else 1,
        first,
        int(min(MOST_EVENTS, max(rule.longest_run, first))) - first,
    )


GRIDS = {"confidence": _confidence, "discount": _discount, "min_samples": _min_samples, "events": _events}


def _least(grid: ParameterGrid, smooth: bool, hopeless: Callable[[Rule], bool]) -> int:
    """The least notch that does not miss, or else the last one tried: by the secant method if
    `miss` is `smooth`, and by bisection if it jumps."""
    low, high = 0, min(max(grid.first, 1), grid.most)
    while (at_high := grid.miss(grid.at(high))) > 0:
        if high >= grid.most or hopeless(grid.at(high)):
            return high
        low, high = high, min(2 * high if smooth or grid.most > 200 else high + 5, grid.most)
    # The last two notches tried give the secant, which gives way to bisection if it strays or is slow.
    (one, at_one), (two, at_two) = (low, grid.miss(grid.at(low)) if smooth else 1), (high, at_high)
    for tries in itertools.count():
        if high - low <= 1:
            break
        guess = two + (one - two) * at_two / (at_two - at_one) if at_one != at_two else math.nan
        trusted = smooth and tries < 10 and low <= guess <= high
        middle = min(max(math.ceil(guess), low + 1), high - 1) if trusted else (low + high) // 2
        (one, at_one), (two, at_two) = (two, at_two), (middle, grid.miss(grid.at(middle)))
        low, high = (middle, high) if at_two > 0 else (low, middle)
    return high


def solve_for(parameter: str, rule: Rule, goal: float, search: Search, tidy: bool = False) -> WorstCase:
    """The worst case of `rule` with `parameter` raised just enough; if `tidy`, to a round number.

    An estimate that chose a rule flatters it, so the choice is confirmed, and raised until it holds.
    """
    if parameter == "discount" and rule.relative and "confidence" in rule.knobs:
        rule = _for_long_runs(rule, goal, search, tidy)
    screening = search.using(search.evaluator.for_screening())
    grid, smooth = GRIDS[parameter](rule, goal, screening, tidy), not (rule.binary or search.evaluator.margin)
    notch = (
        0
        if screening.keeps(rule, goal)
        else _least(grid, smooth, lambda trial: not screening.worst(trial).coverage)
    )
    while not (fresh := search.using(search.evaluator.for_confirmation())).keeps(grid.at(notch), goal):
        if fresh is search or notch >= grid.most or not fresh.worst(grid.at(notch)).coverage:
            raise _impossible(parameter, goal, fresh.worst(grid.at(notch)))
        notch = min(notch + max(2, notch // 4 * (parameter != "discount")), grid.most)
    return fresh.worst(grid.at(notch))


def _for_long_runs(rule: Rule, goal: float, search: Search, tidy: bool) -> Rule:
    """A relative target has a loss that does not shrink with n*, which only the confidence can repay."""
    normal = (
        search
        if not search.evaluator.margin
        else Search(search.interval, search.family.normal(), Evaluator(screening=True))
    )
    ample = max(AMPLE[search.interval], rule.arguments()["discount"])
    if rule.longest_run < math.inf or normal.using(normal.evaluator.for_screening()).keeps(
        trial := rule.replace(discount=ample), goal
    ):
        return rule
    return solve_for("confidence", trial, goal, normal, tidy).rule


def _impossible(parameter: str, goal: float, best: WorstCase) -> ValueError:
    rule = best.rule
    if rule.caveats():
        reason = "narrow the range, or mend the rule. " + " ".join(rule.caveats())
    elif rule.longest_run < math.inf:
        reason = "a bounded run cannot always reach the target; allow more samples, or give a narrower range"
    elif parameter == "confidence":
        reason = "the first checks come too early for any quantile; raise `min_samples`"
    elif parameter == "discount":
        reason = "give a narrower range, a higher `quantile`, or for simulated data a wider `margin`"
    else:
        reason = "allow a larger `max_loss`, or calibrate the confidence"
    setting = "" if getattr(rule, parameter) is None else f"at {getattr(rule, parameter):.10g} "
    return ValueError(
        f"no `{parameter}` gives a worst case of {text.level(goal)}: {setting}the coverage "
        f"is still {text.percent(best.coverage)} {best.place}; {reason}"
    )
