"""The options for estimating a mean: the usual rules, and the least discount that keeps the promise."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from stopwise.planning.design.option import Option
from stopwise.planning.lowest import WorstCase
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.planning.solve_for import solve_for
from stopwise.rules.base import Rule

# Earlier stops lose more coverage than they save runs: from 2 on, more than any discount repays.
FIRST_CHECK = 4
SETTLED = 60  # n* below which a search makes no leap


def options(naive: Rule, search: Search) -> Iterator[Option]:
    screening = search.for_screening()

    def option(label: str, worst: WorstCase, offered: bool = False) -> Option:
        # The most extra runs fall where a few would do, which is below what a search for the worst case sees.
        scale = worst.rule.aim.size / math.sqrt(naive.ideal_samples(1.0, naive.aim.size))
        ideals = [
            *[300, 150] * (not naive.relative and search.evaluator.affords_long_runs),
            *(6 * 0.65**i for i in range(12)),
        ]
        short = screening.points(worst.rule, [scale * math.sqrt(ideal) for ideal in ideals])
        found = [
            each for each in (*short, *worst._points) if not math.isnan(each.expected_samples) and each.value
        ]
        return Option(label, worst, list(_bridged(sorted(found))), offered)

    yield option("naive", screening.worst(naive))
    yield option("at least 30 runs", screening.worst(naive.replace(min_samples=30)))
    best = solve_for("discount", naive.replace(min_samples=FIRST_CHECK), naive.promised, search, rounded=True)
    yield option(f"discount of {best.rule.arguments()['discount']:g}", best, offered=True)


def _bridged(points: list[Point]) -> Iterator[Point]:
    """A search leaps from where a rule has settled to its longest runs. Between, the expected runs are
    linear in n* and the coverage in 1/n*, which a straight line on a plot would belie."""
    for near, far in itertools.pairwise(points):
        yield near
        if near.ideal_samples > SETTLED and far.ideal_samples > 4 * near.ideal_samples:
            for ideal in np.geomspace(near.ideal_samples, far.ideal_samples, 12)[1:-1].tolist():
                coverage = np.interp(
                    1 / ideal, [1 / far.ideal_samples, 1 / near.ideal_samples], [far.coverage, near.coverage]
                )
                expected = np.interp(
                    ideal,
                    [near.ideal_samples, far.ideal_samples],
                    [near.expected_samples, far.expected_samples],
                )
                yield Point(
                    near.value * math.sqrt(ideal / near.ideal_samples),
                    ideal,
                    float(coverage),
                    float(expected),
                )
    yield from points[-1:]
