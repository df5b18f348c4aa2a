"""The lowest coverage of a rule for outcomes of 0 and 1, as p varies.

Coverage jumps wherever p crosses the end of some stopping point's interval, and is a polynomial
between. So its infimum is just outside one of those ends, or in a rare dip between two of them.
"""

from functools import singledispatch

import numpy as np

from stopwise.core import checks, event_wait
from stopwise.core.errors import NoExactMethodError
from stopwise.exact.binary import boundary, lattice, proportion
from stopwise.exact.binary.coverage_curve import coverage_at
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.rules.base import Rule
from stopwise.rules.event_count import EventCount
from stopwise.rules.proportion import Proportion

# Limits on the steps of a pass over the lattice. They bound the waiting time, and are judgements.
MAX_WORK = 2e6  # enough for a half-width of 0.001 at 99%
QUICK_WORK = 6e4  # under a second
NEAR_ZERO = 1e-14  # the p that stands for the limit as p goes to 0


def folded_range(family: Family) -> tuple[float, float]:
    """The range of min(p, 1 − p). That is all that matters, since the rule treats 0 and 1 alike."""
    low, high = sorted(min(p, 1 - p) for p in (family.low, family.high))
    return low, 0.5 if family.low <= 0.5 <= family.high else high


def is_quick(rule: Rule) -> bool:
    """Whether nobody would notice the wait for a search over every p."""
    return not isinstance(rule, Proportion) or lattice.work(rule, 0, 0.5) <= QUICK_WORK


def stopping_points(rule: Proportion, family: Family) -> lattice.Stops:
    """The stopping points for the whole family."""
    low, high = folded_range(family)
    proportion.check_limit(rule, family.data(high))
    if lattice.work(rule, low, high) > MAX_WORK:
        sizes = {"half_width": rule.enough_samples, "min_samples": rule.min_samples, "every": rule.every}
        name = max(sizes, key=sizes.__getitem__)
        remedy = f"runs of up to {boundary.longest_run(rule):,} make the search over p too long"
        raise checks.bad(name, getattr(rule, name), f"{remedy}; shorten them, or give a narrow range of `p`")
    return lattice.stops(rule, low, high)


@singledispatch
def lowest(rule: Rule, field: str, family: Family) -> Point:
    """The point of lowest coverage. A subclass is searched as its parent, so it needs an exact solver."""
    raise NoExactMethodError(f"{type(rule).__name__} has no exact method: use simulate")


def _ideal_samples(rule: Rule, p: float) -> float:
    return rule.ideal_samples(p, (p * (1 - p)) ** 0.5)


@lowest.register
def _lowest_for_event_count(rule: EventCount, field: str, family: Family) -> Point:
    p, coverage, error = rule.wait(field).lowest(family.low, family.high)
    at_limit = p <= event_wait.NEAR_ZERO and not family.restricted
    return Point(0.0 if at_limit else p, _ideal_samples(rule, p), coverage, error=error)


@lowest.register
def _lowest_for_proportion(rule: Proportion, field: str, family: Family) -> Point:
    p, coverage = _lowest_on_folded_range(rule, field, family)
    if p <= NEAR_ZERO and not family.restricted:
        p = 0.0
        coverage = round(coverage, 10)
    elif not family.low <= p <= family.high:  # It is the mirror image of a value in the range.
        p = min(max(1 - p, family.low), family.high)
    return Point(p, _ideal_samples(rule, p), coverage, error=1e-9)


def _lowest_on_folded_range(rule: Proportion, field: str, family: Family) -> tuple[float, float]:
    """The p ≤ 1/2 at which the coverage is lowest, and that coverage."""
    low, high = folded_range(family)
    low = max(low, NEAR_ZERO)
    stops = stopping_points(rule, family)
    centre, half_width = proportion.intervals(rule, stops, field)
    # An interval includes its ends, however they were rounded.
    lower, upper = centre - half_width * (1 + 1e-12), centre + half_width * (1 + 1e-12)
    just_outside = half_width * (1 + event_wait.NUDGE) + NEAR_ZERO / 10
    p = np.concatenate([centre - just_outside, centre + just_outside, np.linspace(low, high, 257)])
    p = np.unique(p[(p >= low) & (p <= high)])
    coverages = coverage_at(stops, lower, upper, p)
    # Zoom in, in case the lowest lies between two jumps. SciPy's minimisers assume a continuous function
    # and ask for one p at a time, whereas `coverage_at` serves many for about the cost of one.
    for _ in range(3):
        best = int(coverages.argmin())
        finer = np.linspace(p[max(best - 1, 0)], p[min(best + 1, len(p) - 1)], 33)
        p, order = np.unique(np.append(p, finer), return_index=True)
        coverages = np.append(coverages, coverage_at(stops, lower, upper, finer))[order]
    return float(p[coverages.argmin()]), float(coverages.min())
