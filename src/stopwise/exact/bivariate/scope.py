"""The rules that this solver takes, and the longest studies."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stopwise.core import checks
from stopwise.core.errors import NoExactMethodError
from stopwise.core.target import Target
from stopwise.data.normal import Normal
from stopwise.exact.bivariate.node_counts import SMALL_SIZE
from stopwise.rules.scheduled import Scheduled
from stopwise.rules.subclasses import overrides

# A typical study may take MAX_RUN runs, or more if that takes at most MAX_STEPS steps. These are judgements
# that bound the time. Up to MAX_SIZE runs, the density of W keeps enough digits.
MAX_RUN = 5000
MAX_STEPS = 5000
MAX_SIZE = 10**7
LEAP_STEPS = 15  # A step over several samples is a double integral, and takes as long as this many others.
EARLY_STEPS = 100  # The first few checks need far finer grids, and together take as long as this many.
# The solver does not call these, so it would not notice that a subclass has replaced them.
NOT_FOLLOWED = frozenset({"procedure", "is_check", "cap", "_goal"})


def reason_to_refuse(rule: Scheduled) -> str | None:
    """Why the rule is not one that the solver takes, as far as that shows without calling it."""
    if replaced := sorted(overrides(type(rule)) & NOT_FOLLOWED):
        return f"it replaces {', '.join(replaced)}"
    if type(rule).hold is not Scheduled.hold:
        return "its stop depends on earlier checks, and not only on the size, the mean and the sum of squares"
    if rule.has_target and type(rule.aim) is not Target:
        return "its target is neither a fixed half-width nor a fraction of the mean"
    return None


def check_sizes(rule: Scheduled) -> Iterator[int]:
    """The sizes at which the rule checks, in order. Without a cap there is no end to them."""
    size = 0
    while size != rule.cap:
        size = int(rule.schedule.following(size))
        yield size


class TypicalStudy(NamedTuple):
    """One in which the mean and the variance are the true ones at every check."""

    runs: int
    steps: int  # that the solver takes to get to its end


def typical_study(rule: Scheduled, data: Normal) -> TypicalStudy | None:
    """None if it is past the limits."""
    within_size = itertools.takewhile(lambda size: size <= MAX_SIZE, check_sizes(rule))
    steps_so_far = last_size = 0
    # The rule is asked about a few sizes at a time, so that it never sees one far beyond any that runs reach.
    while (sizes := np.fromiter(itertools.islice(within_size, 64), np.int64)).size:
        gaps = np.diff(sizes, prepend=last_size or sizes[0] - 1)
        costs = steps_so_far + np.cumsum(np.where(gaps > 1, LEAP_STEPS, 1))
        mean, squares = np.full((1, len(sizes)), data.mean), data.sigma**2 * (sizes[None] - 1.0)
        ends = np.ravel(rule.met(sizes, mean, squares) | (sizes == rule.cap))
        last = int(ends.argmax()) if ends.any() else len(sizes) - 1
        if sizes[last] > 1.01 * MAX_RUN and costs[last] > MAX_STEPS:
            return None
        if ends[last]:
            early = EARLY_STEPS if rule.first_stop < SMALL_SIZE <= 2 * sizes[last] else 0
            return TypicalStudy(int(sizes[last]), int(costs[last]) + early)
        steps_so_far, last_size = int(costs[last]), int(sizes[last])
    return None


def check_limits(rule: Scheduled, data: Normal) -> TypicalStudy:
    """Refuse a pair that is past the limits."""
    checks.within("sigma", data.sigma, 1e-140, 1e140)  # so that sums of squares stay within a float
    if (study := typical_study(rule, data)) is None:
        raise NoExactMethodError(
            f"a typical study by {rule!r} on {data!r} is past the exact method's limit of {MAX_RUN:,} "
            "runs for such a rule: use simulate, or give it a lower `max_samples`"
        )
    return study
