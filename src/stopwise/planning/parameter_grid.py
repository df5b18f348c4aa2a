"""The values of each argument that `solve_for` may raise, and the search for the least that will do."""

import math
from collections.abc import Callable
from typing import NamedTuple

from stopwise.core import checks
from stopwise.planning.evaluator import Evaluator
from stopwise.planning.search import Search
from stopwise.rules.base import Rule
from stopwise.rules.event_count import MOST_EVENTS, EventCount

MAX_CONFIDENCE = 1 - 1e-8
MAX_MIN_SAMPLES = 20_000
MAX_SECANT_STEPS = 10  # after which only bisection is used
# On a grid up to this length, such as the simulated discounts, doubling an index would overshoot by far.
SHORT_GRID = 200


def check_limits(rule: Rule, evaluator: Evaluator) -> None:
    """Refuse a rule that starts beyond the end of a grid.

    At a higher confidence the error of a coverage is no longer small beside the failure probability, so a
    rule that falls short could pass.
    """
    values_and_limits = [
        ("confidence", rule.confidence, MAX_CONFIDENCE),
        ("promise", rule.promised, MAX_CONFIDENCE),
        ("discount", rule.arguments().get("discount", 0), evaluator.max_discount),
    ]
    if "min_samples" in rule.knobs:
        values_and_limits.append(("min_samples", rule.first_check, MAX_MIN_SAMPLES))
    for name, value, limit in values_and_limits:
        if value > limit:
            remedy = f"calibration goes up to {limit:,}; give at most that, or judge the rule with worst_case"
            raise checks.bad(name, value, remedy)


class ParameterGrid(NamedTuple):
    """Rules that differ in one argument. Index 0 is the rule as it came, and higher indices are stricter."""

    rule_at: Callable[[int], Rule]
    # Above 0 if a rule misses the goal. Where possible it is scaled to be nearly linear in the index.
    shortfall: Callable[[Rule], float]
    first_guess: int
    last_index: int

    def least_index(self, smooth: bool, is_hopeless: Callable[[Rule], bool]) -> int:
        """The least index that meets the goal or, if there is none, the last one tried.

        `smooth` says that the shortfall has neither jumps nor noise, so that the secant method can be used.
        """
        low = 0
        high = min(max(self.first_guess, 1), self.last_index)
        while (shortfall := self.shortfall(self.rule_at(high))) > 0:
            if high >= self.last_index or is_hopeless(self.rule_at(high)):
                return high
            low = high
            if smooth or self.last_index > SHORT_GRID:
                high = min(2 * high, self.last_index)
            else:
                high = min(high + 5, self.last_index)
        return self._narrow(low, high, shortfall, MAX_SECANT_STEPS if smooth else 0)

    def _narrow(self, low: int, high: int, shortfall_at_high: float, secant_steps: int) -> int:
        """Move `low`, which misses the goal, and `high`, which meets it, until they are neighbours.

        This is a search over whole numbers: the answer must be known to meet the goal, while the index
        before it does not. Each trial is a whole search for a worst case, and SciPy's `brentq` on rounded
        indices takes about one trial more.
        """
        previous = Trial(low, self.shortfall(self.rule_at(low)) if secant_steps else math.nan)
        latest = Trial(high, shortfall_at_high)
        steps = 0
        while high - low > 1:
            root = _secant_root(previous, latest)
            if steps < secant_steps and low <= root <= high:
                index = min(max(math.ceil(root), low + 1), high - 1)
            else:
                index = (low + high) // 2
            previous = latest
            latest = Trial(index, self.shortfall(self.rule_at(index)))
            if latest.shortfall > 0:
                low = index
            else:
                high = index
            steps += 1
        return high


class Trial(NamedTuple):
    position: int
    shortfall: float


def _secant_root(previous: Trial, latest: Trial) -> float:
    """Where the line through two trials crosses zero, or NaN if it is flat."""
    if previous.shortfall == latest.shortfall:
        return math.nan
    distance = previous.position - latest.position
    return latest.position + distance * latest.shortfall / (latest.shortfall - previous.shortfall)


def _confidence_grid(rule: Rule, goal: float, search: Search, rounded: bool) -> ParameterGrid:
    """The true failure probability is nearly a power of the nominal one, so both are taken in logarithms."""
    nominal_risk = 1 - rule.confidence
    step = search.evaluator.risk_step(rounded)

    def rule_at(index: int) -> Rule:
        if index == 0:
            return rule
        risk = nominal_risk * math.exp(-index * step)
        # On all but the finest grid, keep four decimals, or two significant digits of a smaller risk.
        decimals = max(4, 1 - math.floor(math.log10(risk))) if step > 1e-6 else 12
        confidence = 1 - math.floor(risk * 10**decimals + 1e-6) / 10**decimals
        return rule.replace(confidence=round(confidence, 12), promise=rule.promised)

    def log_risk_ratio(trial: Rule) -> float:
        """The logarithm of the worst failure probability over the one that the goal allows."""
        largest = max(shortfall for _, shortfall in search.shortfalls(trial, goal))
        return math.log1p(max(largest / (1 - goal), -0.999))

    # The true risk falls more slowly than the nominal one, so the first guess goes 30% further.
    first_guess = math.ceil((1.3 * log_risk_ratio(rule) + 1e-4) / step)
    last_index = math.floor(math.log(nominal_risk / min(1 - MAX_CONFIDENCE, nominal_risk)) / step)
    return ParameterGrid(rule_at, log_risk_ratio, first_guess, last_index)


def _discount_grid(rule: Rule, goal: float, search: Search, rounded: bool) -> ParameterGrid:
    """One more run gains coverage in proportion to 1/n*, so each shortfall is weighted by its n*."""
    discounts = search.evaluator.discounts(rule, search.interval, search.family.skewness, rounded)

    def weighted_shortfall(trial: Rule) -> float:
        # The limit of long runs counts only if it misses the goal, since no discount moves it.
        return max(
            shortfall * min(max(point.ideal_samples, 1), 1e6)
            for point, shortfall in search.shortfalls(trial, goal)
            if shortfall > 0 or point.ideal_samples < math.inf
        )

    return ParameterGrid(
        lambda index: rule.replace(discount=discounts.at(index)),
        weighted_shortfall,
        discounts.first_guess,
        discounts.last_index,
    )


def _pass_or_fail(goal: float, search: Search) -> Callable[[Rule], float]:
    """A shortfall that has only a sign, for arguments that are counts."""
    return lambda trial: -1 if search.keeps(trial, goal) else 1


def _min_samples_grid(rule: Rule, goal: float, search: Search, rounded: bool) -> ParameterGrid:
    own = rule.first_check
    return ParameterGrid(
        lambda index: rule.replace(min_samples=own + index),
        _pass_or_fail(goal, search),
        first_guess=own,
        last_index=int(min(MAX_MIN_SAMPLES, rule.longest_run)) - own,
    )


def _events_grid(rule: Rule, goal: float, search: Search, rounded: bool) -> ParameterGrid:
    # `EventCount` works out its own count if it was given none.
    own: int = rule.needed_events if isinstance(rule, EventCount) else rule.arguments()["events"]
    return ParameterGrid(
        lambda index: rule.replace(events=own + index) if index else rule,
        _pass_or_fail(goal, search),
        first_guess=own,
        last_index=int(min(MOST_EVENTS, max(rule.longest_run, own))) - own,
    )


GRIDS = {
    "confidence": _confidence_grid,
    "discount": _discount_grid,
    "min_samples": _min_samples_grid,
    "events": _events_grid,
}
