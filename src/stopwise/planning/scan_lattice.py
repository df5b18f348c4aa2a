"""The lowest coverage of a rule for outcomes of 0 and 1, as p varies.

Coverage jumps wherever p crosses the end of some stopping point's interval, and is a polynomial
between. So its infimum is just outside one of those ends, or in a rare dip between two of them.
"""

from functools import singledispatch

import numpy as np

from stopwise.core import checks, event_wait
from stopwise.core.errors import NoExactMethodError
from stopwise.exact.binary import boundary, lattice, proportion
from stopwise.exact.binary.as_p_varies import coverage_at
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.rules.base import Rule
from stopwise.rules.event_count import EventCount
from stopwise.rules.proportion import Proportion

MAX_WORK = 2e6  # steps: a half-width of 0.001 at 99%
QUICK_WORK = 6e4  # under a second
NEAR_ZERO = 1e-14


def folded_range(family: Family) -> tuple[float, float]:
    """The rule is symmetric, so fold the range onto p ≤ 1/2."""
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
    raise NoExactMethodError(f"{type(rule).__name__} has no exact method: use simulate")


@lowest.register
def _(rule: EventCount, field: str, family: Family) -> Point:
    p, least, error = rule.wait(field).lowest(family.low, family.high)
    ideal = rule.ideal_samples(p, (p * (1 - p)) ** 0.5)
    return Point(0.0 if p <= event_wait.NEAR_ZERO and not family.restricted else p, ideal, least, error=error)


@lowest.register
def _(rule: Proportion, field: str, family: Family) -> Point:
    low, high = folded_range(family)
    stops = stopping_points(rule, family)
    centre, reach = proportion.intervals(rule, stops, field)
    low, ends = max(low, NEAR_ZERO), (centre - reach * (1 + 1e-12), centre + reach * (1 + 1e-12))
    margin = reach * (1 + event_wait.NUDGE) + NEAR_ZERO / 10
    p = np.concatenate([centre - margin, centre + margin, np.linspace(low, high, 257)])
    p = np.unique(p[(p >= low) & (p <= high)])
    values = coverage_at(stops, *ends, p)
    for _ in range(3):  # close in, in case the lowest lies between two jumps
        best = int(values.argmin())
        closer = np.linspace(p[max(best - 1, 0)], p[min(best + 1, len(p) - 1)], 33)
        p, first = np.unique(np.append(p, closer), return_index=True)
        values = np.append(values, coverage_at(stops, *ends, closer))[first]
    where = float(p[values.argmin()])
    least = float(values.min())
    if where <= NEAR_ZERO and not family.restricted:
        where, least = 0.0, round(least, 10)
    elif not family.low <= where <= family.high:
        where = min(max(1 - where, family.low), family.high)
    return Point(where, rule.ideal_samples(where, (where * (1 - where)) ** 0.5), least, error=1e-9)
