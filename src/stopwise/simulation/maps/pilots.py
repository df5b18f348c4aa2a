"""A failure map of `KurtosisBound`.

The final sample is fresh, so P(fail) is the tail of the mean at the size that a pilot asks for,
averaged over pilots. The pilots for all failure probabilities are prefixes of one stream.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.rules.base import whole_samples
from stopwise.rules.kurtosis_bound import KurtosisBound
from stopwise.rules.requests import Draw
from stopwise.simulation.maps.study import Estimate, MapStudy, Question, Tail
from stopwise.simulation.maps.tails import TAIL_ERROR
from stopwise.simulation.replicate import draw_moments, in_range

PILOT_VALUES = 1 << 26
FEWEST_PILOTS = 32
SPREAD_NODES = 33  # a cell is evaluated at this many pilot standard deviations, and interpolated


def _pilot_spreads(rng: np.random.Generator, count: int, question: Question, sizes: Array) -> Array:
    """The standard deviation of each stream's first `sizes` values; the sizes rise."""
    stream, rows = question.data.stream(rng, count), np.arange(count)
    spreads, sample = [], None
    with in_range():
        for more in np.diff(sizes, prepend=0):
            part = draw_moments(stream, Draw(rows, more))
            sample = part if sample is None else sample + part
            spreads.append(np.sqrt(sample.variance))
    return np.array(spreads)


class _Blend(NamedTuple):
    """Linear interpolation between `nodes`, averaged over the pilots.

    A pilot weighs on two neighbouring nodes. Kept are the means of its weights, of their squares, and
    of the products of neighbours.
    """

    nodes: Array
    share: Array
    own: Array
    shared: Array
    pilots: int

    @classmethod
    def of(cls, spreads: Array) -> "_Blend":
        ranks = special.ndtr(np.linspace(-4, 4, SPREAD_NODES)) * (len(spreads) - 1)
        nodes = np.unique(np.sort(spreads)[np.rint(ranks).astype(int)])
        position = np.interp(spreads, nodes, np.arange(len(nodes)))
        left = position.astype(int)
        right = position - left

        def mean(on_left: Array, on_right: Array) -> Array:
            both = np.bincount(np.append(left, left + 1), np.append(on_left, on_right), len(nodes) + 1)
            return both[: len(nodes)] / len(spreads)

        products = mean(right * (1 - right), 0 * right)[:-1]
        return cls(nodes, mean(1 - right, right), mean((1 - right) ** 2, right**2), products, len(spreads))

    def average(self, values: Array) -> tuple[Array, Array]:
        """The mean over pilots of values given at the nodes, and the variance of that mean."""
        mean = (values * self.share).sum(axis=1)
        d = values - mean[:, None]
        variance = (d * d * self.own).sum(axis=1) + 2 * (d[:, 1:] * d[:, :-1] * self.shared).sum(axis=1)
        return mean, np.maximum(variance, 0) / (self.pilots - 1)


class _Ladder:
    """Tails at sizes a factor √2 apart, and between them by interpolation.

    The normal quantile of a tail is nearly linear in √size, so that is what is interpolated.
    """

    def __init__(self, study: MapStudy, low: int, high: int, known: dict[int, Tail]) -> None:
        steps = range(math.floor(2 * math.log2(low)), math.floor(2 * math.log2(high)) + 2)
        sizes = sorted({round(2 ** (step / 2)) for step in steps})
        for size in sizes:
            if size not in known:
                known[size] = study.tail(size)
                study.sharpen(known[size], 1 / study.question.risk[:1])
        self._roots = np.sqrt(sizes)
        self._chances = np.array([known[size].chance for size in sizes])
        self._quantiles = special.ndtri(np.maximum(self._chances, TAIL_ERROR / 100) / 2)
        self._variances = np.array([known[size].variance for size in sizes])

    def at(self, size: Array) -> tuple[Array, Array]:
        """The tail and its variance at these sizes, which have a row for each half-width."""
        position = np.interp(np.sqrt(size), self._roots, np.arange(len(self._roots)))
        lower, rows = np.minimum(position.astype(int), len(self._roots) - 2), np.arange(len(size))[:, None]

        def blend(table: Array) -> Array:
            return np.asarray(
                table[lower, rows] * (lower + 1 - position) + table[lower + 1, rows] * (position - lower)
            )

        chance = 2 * special.ndtr(blend(self._quantiles))
        if (unseen := self._chances[lower + 1, rows] == 0).any():  # a tail of 0 has no quantile
            chance = np.where(unseen, blend(self._chances), chance)
        return chance, blend(self._variances)


def _evaluate(study: MapStudy, rules: list[KurtosisBound], spreads: Array, tails: dict[int, Tail]) -> Array:
    """Grids of: failure, its variance from the pilots, cost, its variance, and the tails' variance."""
    blends = [_Blend.of(row) for row in spreads]
    finals = [
        whole_samples(rule.final_size(blend.nodes, study.question.half_width[:, None]))
        for rule, blend in zip(rules, blends, strict=True)
    ]
    ladder = _Ladder(study, min(int(f.min()) for f in finals), max(int(f.max()) for f in finals), tails)
    columns = []
    for rule, final, blend in zip(rules, finals, blends, strict=True):
        chance, variance = ladder.at(final)
        columns.append(
            [*blend.average(chance), *blend.average(rule.pilot_size + final), blend.average(variance)[0]]
        )
    return np.transpose(columns, (1, 2, 0))


def estimate(study: MapStudy, rule: KurtosisBound) -> Estimate:
    rules = [rule.replace(confidence=1 - risk) for risk in study.question.risk]
    sizes, which = np.unique([each.pilot_size for each in rules], return_inverse=True)
    longest, spreads = int(sizes[-1]), np.zeros((len(sizes), 0))
    wanted = min(study.first_look(PILOT_VALUES, longest, FEWEST_PILOTS), 4096)
    tails: dict[int, Tail] = {}
    for attempt in range(3):
        found = study.spread(_pilot_spreads, (2, attempt), wanted - spreads.shape[1], longest, sizes)
        spreads = np.hstack([spreads, *found])
        if not spreads.all():
            raise checks.bad(
                "kurtosis", rule.kurtosis, "this data's pilots can be constant; give a higher bound"
            )
        failure, variance, cost, cost_variance, tail_variance = _evaluate(study, rules, spreads[which], tails)
        excess = float((variance / study.scale(failure) ** 2).max()) / study.precision**2
        more = min(1.2 * excess * wanted, 1 << 16) - wanted if excess > 1 else 0
        wanted += int(more * study.afford(more * longest, 0.7))
        if wanted == spreads.shape[1]:
            break
    return Estimate(failure, np.sqrt(variance + tail_variance), cost, np.sqrt(cost_variance))
