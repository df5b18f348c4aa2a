"""The contenders for estimating a probability: to a half-width, or to a fraction of itself."""

from collections.abc import Iterator

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.binary import lattice
from stopwise.exact.coverage import exact_where_possible
from stopwise.planning import scan_lattice
from stopwise.planning.design.contender import Contender
from stopwise.planning.design.pseudo_count import cheapest
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.base import Rule
from stopwise.rules.event_count import EventCount, least_events
from stopwise.rules.proportion import Proportion

# This many events give a standard error of 10%, which is often mistaken for a 95% interval of ±10%.
RULE_OF_THUMB = 100
RARE = 1e-3  # the p at which the costs of a relative target are given, if there is no guess


def naive_rule(confidence: float, half_width: float | None, relative: float | None) -> Rule:
    kind = Proportion if relative is None or half_width is not None else EventCount
    return kind(confidence=confidence, half_width=half_width, relative=relative)


def contenders(naive: Rule, search: Search, guess: Family) -> Iterator[Contender]:
    """`naive` comes from `naive_rule`. `guess` is where the user expects p, within the range to guarantee."""
    if isinstance(naive, Proportion):
        return _for_half_width(naive, search, guess)
    return _for_relative(naive, search, guess)


def _contender(
    label: str, worst: WorstCase, search: Search, p: Array, recommendable: bool = True
) -> Contender:
    sources = [search.family.data(value) for value in p.tolist()]
    results = dict(exact_where_possible([(worst.rule, data) for data in sources], None))
    profile = [
        Point.of(data.mean, worst.rule.ideal_samples(data.mean, data.sigma or 0), result, search.field)
        for i, data in enumerate(sources)
        if (result := results[i]) is not None
    ]
    return Contender(label, worst, profile, recommendable)


def _for_half_width(naive: Proportion, search: Search, guess: Family) -> Iterator[Contender]:
    family = search.family
    low, high = (family.low, family.high) if family.restricted else (naive.aim.size / 25, 0.5)
    plotted = np.union1d(np.linspace(low, high, 80), np.geomspace(low, high, 20))
    # Costs are averaged over the guess by the midpoint rule. They are symmetric about p = 1/2.
    edges = np.linspace(guess.low, guess.high, 41)
    midpoints = (edges[1:] + edges[:-1]) / 2
    best = cheapest(naive, search, np.unique(np.minimum(midpoints, 1 - midpoints).round(15)))
    adjusted = _contender(
        f"adjusted, pseudo-count {best.rule.arguments()['pseudo_count']:g}", best, search, plotted
    )
    for method in ("wald", "wilson"):
        usual = naive.replace(method=method)
        if lattice.work(usual, *scan_lattice.folded_range(family)) <= scan_lattice.MAX_WORK:
            label = f"naive {method.title()}"
            yield _contender(label, search.worst(usual), search, plotted, recommendable=not usual.caveats())
    yield adjusted


def _for_relative(naive: Rule, search: Search, guess: Family) -> Iterator[Contender]:
    family = search.family
    low, high = (family.low, family.high) if family.restricted else (guess.low or RARE, max(guess.low, 0.5))
    plotted = np.unique(np.geomspace(low, high, 20))
    events_for_any_p = least_events(naive.confidence, naive.aim.size)
    events = min(least_events(naive.confidence, naive.aim.size, family.low, family.high), events_for_any_p)
    # The sample's interval holds at any count, but is as narrow as the target only at the full one.
    if events > RULE_OF_THUMB and search.interval == "target":
        worst = search.worst(naive.replace(events=RULE_OF_THUMB))
        yield _contender(f"{RULE_OF_THUMB} events", worst, search, plotted, recommendable=False)
    yield _contender(f"{events:,} events", search.worst(naive.replace(events=events)), search, plotted)
