"""The cheapest adjusted rule for a proportion that keeps its promise (after Frey, 2010).

The pseudo-count raises the coverage near p = 0 and 1, and a higher confidence raises it elsewhere. Both cost
runs. So for each pseudo-count the search finds the least confidence that will do, and it moves on to the
next pseudo-count for as long as the rules get cheaper.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.intervals import normal_quantile
from stopwise.planning.scan_lattice import is_quick, stopping_points
from stopwise.planning.search import Search
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.proportion import Proportion

# On 0/1 data the coverage does not rise steadily with the confidence, so a rule may keep its promise with
# fewer runs than the trend suggests. The saving is taken to be at most this share for each unit of
# half-width. The figure is empirical, and no script reproduces it. It affects costs, and never the guarantee.
JAGGEDNESS = 0.15
PATIENCE = 2  # The search in one direction ends after this many pseudo-counts in a row that are no cheaper.


class Attempt(NamedTuple):
    """The best rule for one pseudo-count. If there is none, the cost is infinite."""

    cost: float
    worst: WorstCase | None


def _raised(confidence: float, log_growth: float) -> float:
    """A higher confidence that is easy to type, and takes about exp(`log_growth`) times the runs."""
    risk = special.erfc(normal_quantile(confidence) * math.exp(log_growth / 2) / math.sqrt(2))
    digits = min(max(4, 2 - math.floor(math.log10(max(risk, 1e-13)))), 13)
    return round(max(1 - float(risk), confidence + 10.0**-digits), digits)


def _least_confidence(rule: Proportion, search: Search, p_values: Array, cost_to_beat: float) -> Attempt:
    """Raise the confidence until the rule keeps its promise, or is sure to cost `cost_to_beat`.

    The worst case crosses the promise many times as the confidence rises. A root finder would return any
    crossing, so this approaches from below in cautious steps, to find an early one.
    """
    goal = rule.promised
    jaggedness = JAGGEDNESS * rule.aim.size
    while True:
        worst = search.worst(rule)
        stops = stopping_points(rule, search.family)
        cost = float(np.mean([stops.probability(p) @ stops.n for p in p_values]))
        if search.passes(worst, goal):
            return Attempt(cost, worst)
        # The logarithm of the factor by which the runs must grow, by the normal approximation.
        log_growth = min(
            2 * math.log(normal_quantile(goal) / normal_quantile(max(worst.coverage, 1e-9))), 0.5
        )
        confidence = _raised(rule.confidence, max(log_growth - jaggedness, log_growth / 4, jaggedness / 10))
        # The runs grow as z² for most p, but only as z near p = 0. So they grow at least as z.
        least_cost = cost * math.exp(max(log_growth - jaggedness, 0) / 2)
        if least_cost >= cost_to_beat or confidence > 1 - 1e-12:
            return Attempt(math.inf, None)
        rule = rule.replace(confidence=confidence, promise=goal)


def _pseudo_counts_from(count: int, direction: int) -> Iterator[int]:
    """The pseudo-counts above or below `count`, in steps of about a sixth."""
    while True:
        count += direction * max(count // 6, 1)
        if count < 1:
            return
        yield count


def cheapest(naive: Proportion, search: Search, p_values: Array) -> WorstCase:
    """The worst case of the rule with the fewest expected runs, on average over `p_values`."""

    def attempt_with(count: int, cost_to_beat: float) -> Attempt:
        rule = naive.replace(method="adjusted", pseudo_count=count)
        return _least_confidence(rule, search, p_values, cost_to_beat)

    # z ln(n) / 2 is a rough fit to the best counts for half-widths from 0.1 to 0.01. It is only the start.
    start = max(round(normal_quantile(naive.confidence) * math.log(naive.enough_samples) / 2), 1)
    best = attempt_with(start, math.inf)
    # Where a search is slow, the start costs within about 0.1% of the best, so the others are not tried.
    if best.worst is not None and not is_quick(naive.replace(method="adjusted")):
        return best.worst
    for direction in (-1, 1):
        failures = 0
        for count in _pseudo_counts_from(start, direction):
            attempt = attempt_with(count, best.cost)
            if attempt.cost < best.cost:
                best = attempt
                failures = 0
            else:
                failures += 1
            if failures == PATIENCE:
                break
    if best.worst is None:
        raise checks.bad("confidence", naive.confidence, "no rule was found that keeps it; give a lower one")
    return best.worst
