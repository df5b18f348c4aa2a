"""The options for estimating a probability: to a half-width, or to a fraction of itself."""

from collections.abc import Iterator

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.binary import lattice
from stopwise.exact.coverage import exact_where_possible
from stopwise.planning import scan_lattice
from stopwise.planning.design.option import Option
from stopwise.planning.design.pseudo_count import cheapest
from stopwise.planning.family import Family
from stopwise.planning.lowest import WorstCase
from stopwise.planning.point import Point
from stopwise.planning.search import Search
from stopwise.rules.base import Rule
from stopwise.rules.event_count import EventCount, least_events
from stopwise.rules.proportion import Proportion

RULE_OF_THUMB = 100  # events; it is a standard error of 10%, and is often taken for a 95% interval of 10%
RARE = 1e-3  # the p at which the costs of a relative target are given, for want of a guess


def naive_rule(confidence: float, half_width: float | None, relative: float | None) -> Rule:
    kind = Proportion if relative is None or half_width is not None else EventCount
    return kind(confidence=confidence, half_width=half_width, relative=relative)


def options(naive: Rule, search: Search, guess: Family | None = None) -> Iterator[Option]:
    """`guess` is where the user expects p, if that is narrower than the range to guarantee."""
    guess = guess or search.family
    if isinstance(naive, Proportion):
        return _for_half_width(naive, search, guess)
    return _for_relative(naive, search, guess)


def _option(label: str, worst: WorstCase, search: Search, p: Array, offered: bool = True) -> Option:
    sources = [search.family.data(value) for value in p.tolist()]
    results = dict(exact_where_possible([(worst.rule, data) for data in sources], None))
    profile = [
        Point.of(data.mean, worst.rule.ideal_samples(data.mean, data.sigma or 0), result, search.field)
        for i, data in enumerate(sources)
        if (result := results[i]) is not None
    ]
    return Option(label, worst, profile, offered)


def _for_half_width(naive: Proportion, search: Search, guess: Family) -> Iterator[Option]:
    family = search.family
    low, high = (family.low, family.high) if family.restricted else (naive.aim.size / 25, 0.5)
    shown = np.union1d(np.linspace(low, high, 80), np.geomspace(low, high, 20))
    edges = np.linspace(guess.low, guess.high, 41)
    middles = (edges[1:] + edges[:-1]) / 2
    best = cheapest(naive, search, np.unique(np.minimum(middles, 1 - middles).round(15)))
    recommended = _option(
        f"adjusted, pseudo-count {best.rule.arguments()['pseudo_count']:g}", best, search, shown
    )
    for method in ("wald", "wilson"):
        usual = naive.replace(method=method)
        if lattice.work(usual, *scan_lattice.folded_range(family)) <= scan_lattice.MAX_WORK:
            yield _option(f"naive {method.title()}", search.worst(usual), search, shown, not usual.caveats())
    yield recommended


def _for_relative(naive: Rule, search: Search, guess: Family) -> Iterator[Option]:
    family = search.family
    low, high = (family.low, family.high) if family.restricted else (guess.low or RARE, max(guess.low, 0.5))
    shown = np.unique(np.geomspace(low, high, 20))
    for_any = least_events(naive.confidence, naive.aim.size)
    least = min(least_events(naive.confidence, naive.aim.size, family.low, family.high), for_any)
    # The sample's interval holds at any count, but is as narrow as the target only at the full one.
    if least > RULE_OF_THUMB and search.interval == "target":
        yield _option(
            f"{RULE_OF_THUMB} events", search.worst(naive.replace(events=RULE_OF_THUMB)), search, shown, False
        )
    yield _option(f"{least:,} events", search.worst(naive.replace(events=least)), search, shown)
