"""The cheapest adjusted rule for a proportion that keeps its promise (after Frey, 2010).

The pseudo-count mends the coverage near p = 0 and 1, and a raised confidence mends it elsewhere. Both cost
runs, so for each pseudo-count find the least confidence that will do, and walk on while that gets cheaper.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.intervals import normal_quantile
from stopwise.planning.lowest import WorstCase
from stopwise.planning.scan_lattice import is_quick, stopping_points
from stopwise.planning.search import Search
from stopwise.rules.proportion import Proportion

# On a lattice the runs that a promise needs are jagged in the confidence: as measured, by up to this share
# for each unit of half-width.
JAGGED = 0.15
PATIENCE = 2  # pseudo-counts in a row that are no cheaper, before a walk ends


class Found(NamedTuple):
    cost: float
    worst: WorstCase | None


def _raised(confidence: float, share: float) -> float:
    """A higher confidence that is easy to type, and takes about exp(`share`) times the runs."""
    risk = special.erfc(normal_quantile(confidence) * math.exp(share / 2) / math.sqrt(2))
    digits = min(max(4, 2 - math.floor(math.log10(max(risk, 1e-13)))), 13)
    return round(max(1 - float(risk), confidence + 10.0**-digits), digits)


def _least_confidence(rule: Proportion, search: Search, at: Array, ceiling: float) -> Found:
    """Come at it from below, so as not to step over a jag that would do. Give up at a cost of `ceiling`."""
    goal, jag = rule.promised, JAGGED * rule.aim.size
    while True:
        worst, stops = search.worst(rule), stopping_points(rule, search.family)
        cost = float(np.mean([stops.probability(p) @ stops.n for p in at]))
        if search.passes(worst, goal):
            return Found(cost, worst)
        short = min(2 * math.log(normal_quantile(goal) / normal_quantile(max(worst.coverage, 1e-9))), 0.5)
        confidence = _raised(rule.confidence, max(short - jag, short / 4, jag / 10))
        # Runs grow at least half as fast as z², even where they go with z.
        if cost * math.exp(max(short - jag, 0) / 2) >= ceiling or confidence > 1 - 1e-12:
            return Found(math.inf, None)
        rule = rule.replace(confidence=confidence, promise=goal)


def _ladder(count: int, direction: int) -> Iterator[int]:
    while (count := count + direction * max(count // 6, 1)) >= 1:
        yield count


def cheapest(naive: Proportion, search: Search, at: Array) -> WorstCase:
    """The worst case of the rule with the fewest expected runs, on average over the values of p in `at`."""

    def attempt(count: int, ceiling: float) -> Found:
        return _least_confidence(naive.replace(method="adjusted", pseudo_count=count), search, at, ceiling)

    # A fit to the best counts for half-widths from 0.1 to 0.01. It only says where to start.
    start = max(round(normal_quantile(naive.confidence) * math.log(naive.enough_samples) / 2), 1)
    best = attempt(start, math.inf)
    # Where passes are slow, the start is within about 0.1% of the best that a walk finds.
    for direction in (-1, 1) if best.worst is None or is_quick(naive.replace(method="adjusted")) else ():
        in_vain = 0
        for count in _ladder(start, direction):
            found = attempt(count, best.cost)
            best, in_vain = (found, 0) if found.cost < best.cost else (best, in_vain + 1)
            if in_vain == PATIENCE:
                break
    if best.worst is None:
        raise checks.bad("confidence", naive.confidence, "no rule was found that keeps it; give a lower one")
    return best.worst
