"""The contenders for a mean: the usual rules, the least discount that will do, `Auto`, and Stein's rule."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stopwise.planning.design import stein
from stopwise.planning.design.contender import Contender
from stopwise.planning.exact import mean_skew_discount
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.planning.solve_for import solve_for
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.auto import Auto
from stopwise.rules.base import Rule, with_same_target

# Stopping earlier loses more coverage than it saves runs. No discount makes up for a first check at 2.
FIRST_CHECK = 4
# The values of n* at which to add points to a profile. A rule takes the most extra runs where a few would
# do, and the search for its worst case does not look there.
SHORT_RUNS = tuple(6 * 0.65**i for i in range(12))
MEDIUM_RUNS = (300, 150)
LEAST_SKIP_START = 60  # A scan skips ahead only from an n* above this.


def contenders(
    naive: Rule, search: Search, ideal_samples: float, rarest: float | None
) -> Iterator[Contender]:
    """`ideal_samples` is the n* of the user's guess. Only `Auto` waits for an outcome as rare as `rarest`."""
    screening = search.for_screening()
    for label, rule in (("naive", naive), ("at least 30 runs", naive.replace(min_samples=30))):
        worst = screening.worst(rule)
        yield Contender(label, worst, profile(worst, naive, screening), recommendable=False)

    undiscounted = naive.replace(min_samples=FIRST_CHECK)
    least = solve_for("discount", undiscounted, naive.promised, search, rounded=True)
    label, points = f"discount of {least.rule._discount_at(0):g}", profile(least, naive, screening)
    yield Contender(label, least, points, recommendable=rarest is None)

    # A relative target may have called for a higher confidence, and `Auto` needs that too.
    auto = with_same_target(Auto, least.rule, rarest=rarest)
    if search.family.shapes:
        yield simulated_for_any_shape("Auto", auto, naive, search, is_only_choice=rarest is not None)
        return
    yield _auto_on_normal(auto, naive, search)
    if naive.half_width:
        yield stein.contender(naive, search, ideal_samples, [point.value for point in points])


def simulated_for_any_shape(
    label: str, rule: Rule, naive: Rule, search: Search, is_only_choice: bool
) -> Contender:
    """For a rule with a `skew_discount`. Its search is long, so it is confirmed only if it is recommended.

    If no other rule would do, its discount is raised if it must be.
    """
    screening = search.for_screening()

    def contender(worst: WorstCase) -> Contender:
        return Contender(label, worst, profile(worst, naive, screening))

    if is_only_choice:
        return contender(solve_for("discount", rule, naive.promised, search, rounded=True))
    screened = contender(screening.worst(rule))
    return screened._replace(confirm=lambda: contender(search.for_confirmation().worst(rule)))


def _auto_on_normal(auto: Auto, naive: Rule, search: Search) -> Contender:
    """`Auto` has no exact method, so the worst case is that of the rule with only its fixed discount.

    `Auto` never stops before that rule. For an absolute target its coverage is therefore no lower.
    """
    worst = search.worst(auto._without_skewness())
    points = [
        point._replace(
            expected_samples=point.expected_samples + mean_skew_discount(auto, point.expected_samples)
        )
        for point in profile(worst, naive, search)
    ]
    return Contender("Auto", replace(worst, rule=auto), points, recommendable=auto.rarest is not None)


def profile(worst: WorstCase, naive: Rule, search: Search) -> list[Point]:
    """The points of a worst case that have a run length, with more added to make a smooth plot."""
    run_lengths: tuple[float, ...] = SHORT_RUNS
    if search.evaluator.affords_long_runs and not naive.relative:
        run_lengths = MEDIUM_RUNS + SHORT_RUNS
    value_for_one_run = worst.rule.aim.size / math.sqrt(naive.ideal_samples(1.0, naive.aim.size))
    added = search.points(worst.rule, [value_for_one_run * math.sqrt(length) for length in run_lengths])
    points = sorted(
        point for point in (*added, *worst._points) if point.value and not math.isnan(point.expected_samples)
    )
    filled = points[:1]
    for near, far in itertools.pairwise(points):
        if near.ideal_samples > LEAST_SKIP_START and far.ideal_samples > 4 * near.ideal_samples:
            filled += _interpolated(near, far)
        filled.append(far)
    return filled


def _interpolated(near: Point, far: Point) -> Iterator[Point]:
    """Ten points in the gap where a scan skipped to its longest runs.

    There the expected runs are linear in n*, and the coverage in 1/n*. A straight line on the plot's
    logarithmic axis would misrepresent both.
    """
    low, high = near.ideal_samples, far.ideal_samples
    for ideal_samples in np.geomspace(low, high, 12)[1:-1].tolist():
        coverage = np.interp(1 / ideal_samples, [1 / high, 1 / low], [far.coverage, near.coverage])
        expected_samples = np.interp(
            ideal_samples, [low, high], [near.expected_samples, far.expected_samples]
        )
        value = near.value * math.sqrt(ideal_samples / low)
        yield Point(value, ideal_samples, float(coverage), float(expected_samples))
