"""Simulate `SelectBest`, with a source for each scenario."""

import math
from collections.abc import Sequence

import numpy as np

from stopwise.data.scenarios import Scenarios
from stopwise.rules.outcome import Outcome
from stopwise.rules.select_best import SelectBest
from stopwise.rules.tournament import Tournament
from stopwise.simulation.tally import Tally

PAIRS_AT_ONCE = 1 << 17  # which bounds the memory that one tournament takes


def likely_runs(rule: SelectBest, sigmas: Sequence[float], first_mean: float) -> float:
    """Roughly the runs of the last two scenarios, if they are the two noisiest and nearly tie."""
    sigma_of_difference = math.hypot(*sorted(sigmas)[-2:])
    half_width = float(rule.aim.at(first_mean))
    typical = rule._test_among(len(sigmas) - 1).typical_runs(half_width, sigma_of_difference, half_width)
    return min(max(typical, rule.first_stop), rule.longest_run)


def tally(rule: SelectBest, data: Scenarios, rng: np.random.Generator, count: int) -> Tally:
    scenarios = len(data.sources)
    at_once = max(2 * PAIRS_AT_ONCE // (scenarios * (scenarios - 1)), 1)
    first, *others = (
        _tally(rule, data, rng, min(at_once, count - done)) for done in range(0, count, at_once)
    )
    return sum(others, first)


def _tally(rule: SelectBest, data: Scenarios, rng: np.random.Generator, count: int) -> Tally:
    tournament, stream = Tournament(rule, len(data.sources), count), data.stream(rng, count)
    while (entries := tournament.entries).size:
        # Values drawn after an entry has left are wasted, so a block is a small share of the run so far.
        block = stream(entries, min(max(tournament.n // 8, 4), 4 * tournament.largest_block))
        while block.size:
            used = tournament.feed(block)
            block = block[entries.searchsorted(tournament.entries), used:]
            entries = tournament.entries
    chosen, undecided = tournament.leaders()
    entry = np.arange(count) * len(data.sources) + chosen
    mean = tournament.mean[entry]
    outcome = Outcome(
        mean, *rule.interval(tournament.runs[entry], mean, tournament.squares[entry]), undecided
    )
    events = {"coverage": rule._is_good_choice(data.means)[chosen] & ~undecided}
    return Tally.of_events(
        rule, events, outcome, data.means[chosen], tournament.runs.reshape(count, -1).sum(axis=1)
    )
