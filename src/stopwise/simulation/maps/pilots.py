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
from stopwise.simulation.maps.study import MapEstimate, MapProblem, MapStudy, Tail
from stopwise.simulation.maps.tails import TAIL_ERROR
from stopwise.simulation.replicate import draw_moments, in_range

# These are judgements. The first five decide how many pilots are drawn.
PILOT_VALUES = 1 << 26  # the values drawn in the first round
FEWEST_PILOTS = 32
MAX_FIRST_PILOTS = 4096
MAX_PILOTS = 1 << 16
ROUNDS = 3
SD_NODES = 33  # A cell is evaluated at this many pilot standard deviations, and interpolated between them.


def _pilot_sds(rng: np.random.Generator, count: int, problem: MapProblem, sizes: Array) -> Array:
    """The standard deviations of `count` pilots, with a row for each of the increasing `sizes`."""
    stream = problem.data.stream(rng, count)
    rows = np.arange(count)
    sds = []
    sample = None
    with in_range():
        for more in np.diff(sizes, prepend=0):
            part = draw_moments(stream, Draw(rows, more))
            sample = part if sample is None else sample + part
            sds.append(np.sqrt(sample.variance))
    return np.array(sds)


class _PilotQuadrature(NamedTuple):
    """Averages a function of the standard deviation over all pilots, from its values at a few `nodes`.

    Linear interpolation gives each pilot a weight on two neighbouring nodes. The other arrays are means over
    the pilots: of the weights, of their squares, and of the products of neighbouring weights.
    """

    nodes: Array
    weights: Array
    squared_weights: Array
    neighbour_products: Array
    pilots: int

    @classmethod
    def of(cls, sds: Array) -> "_PilotQuadrature":
        # The nodes are quantiles at evenly spaced normal scores, so the rare extreme pilots have their own.
        ranks = special.ndtr(np.linspace(-4, 4, SD_NODES)) * (len(sds) - 1)
        nodes = np.unique(np.sort(sds)[np.rint(ranks).astype(int)])
        position = np.interp(sds, nodes, np.arange(len(nodes)))
        left = position.astype(int)
        right_weight = position - left
        left_weight = 1 - right_weight

        def mean(on_left: Array, on_right: Array) -> Array:
            sums = np.bincount(np.append(left, left + 1), np.append(on_left, on_right), len(nodes) + 1)
            return sums[: len(nodes)] / len(sds)

        return cls(
            nodes,
            weights=mean(left_weight, right_weight),
            squared_weights=mean(left_weight**2, right_weight**2),
            neighbour_products=mean(right_weight * left_weight, np.zeros(len(sds)))[:-1],
            pilots=len(sds),
        )

    def average(self, values: Array) -> tuple[Array, Array]:
        """The mean over pilots of values given at the nodes, and the variance of that mean."""
        mean = (values * self.weights).sum(axis=1)
        deviations = values - mean[:, None]
        squares = (deviations * deviations * self.squared_weights).sum(axis=1)
        products = (deviations[:, 1:] * deviations[:, :-1] * self.neighbour_products).sum(axis=1)
        return mean, np.maximum(squares + 2 * products, 0) / (self.pilots - 1)


class _TailInterpolator:
    """The tail of the mean at any size from `low` to `high`, from tails at sizes a factor √2 apart.

    The normal quantile of a tail is nearly linear in √size, so that is what is interpolated.
    """

    def __init__(self, study: MapStudy, low: int, high: int, cache: dict[int, Tail]) -> None:
        steps = range(math.floor(2 * math.log2(low)), math.floor(2 * math.log2(high)) + 2)
        sizes = sorted({round(2 ** (step / 2)) for step in steps})
        for size in sizes:
            if size not in cache:
                cache[size] = study.tail(size)
                study.refine_tail(cache[size], 1 / study.problem.failure_probability[:1])
        self._root_sizes = np.sqrt(sizes)
        self._probabilities = np.array([cache[size].probability for size in sizes])
        self._quantiles = special.ndtri(np.maximum(self._probabilities, TAIL_ERROR / 100) / 2)
        self._variances = np.array([cache[size].variance for size in sizes])

    def at(self, size: Array) -> tuple[Array, Array]:
        """The tail and its variance at these sizes, which have a row for each half-width."""
        position = np.interp(np.sqrt(size), self._root_sizes, np.arange(len(self._root_sizes)))
        lower = np.minimum(position.astype(int), len(self._root_sizes) - 2)
        rows = np.arange(len(size))[:, None]

        def interpolate(table: Array) -> Array:
            return np.asarray(
                table[lower, rows] * (lower + 1 - position) + table[lower + 1, rows] * (position - lower)
            )

        probability = 2 * special.ndtr(interpolate(self._quantiles))
        # A tail of 0 has no normal quantile, so next to one the probability itself is interpolated.
        next_to_zero = self._probabilities[lower + 1, rows] == 0
        if next_to_zero.any():
            probability = np.where(next_to_zero, interpolate(self._probabilities), probability)
        return probability, interpolate(self._variances)


class _PilotAverages(NamedTuple):
    """Grids of means over the pilots. The error in `failure` comes from the pilots and from the tails."""

    failure: Array
    pilot_variance: Array
    tail_variance: Array
    cost: Array
    cost_variance: Array


def _average_over_pilots(
    study: MapStudy, rules: list[KurtosisBound], sds: Array, cache: dict[int, Tail]
) -> _PilotAverages:
    """There is a rule, and a row of pilot standard deviations, for each failure probability."""
    quadratures = [_PilotQuadrature.of(row) for row in sds]
    final_sizes = [
        whole_samples(rule.final_size(quadrature.nodes, study.problem.half_width[:, None]))
        for rule, quadrature in zip(rules, quadratures, strict=True)
    ]
    smallest = min(int(sizes.min()) for sizes in final_sizes)
    largest = max(int(sizes.max()) for sizes in final_sizes)
    tails = _TailInterpolator(study, smallest, largest, cache)
    columns = []
    for rule, sizes, quadrature in zip(rules, final_sizes, quadratures, strict=True):
        probabilities, variances = tails.at(sizes)
        failure, pilot_variance = quadrature.average(probabilities)
        tail_variance, _ = quadrature.average(variances)
        cost, cost_variance = quadrature.average(rule.pilot_size + sizes)
        columns.append([failure, pilot_variance, tail_variance, cost, cost_variance])
    return _PilotAverages(*np.transpose(columns, (1, 2, 0)))


def _further_pilots(study: MapStudy, averages: _PilotAverages, drawn: int, pilot_size: int) -> int:
    """How many more pilots bring the noisiest cell to the precision, with a fifth to spare, within budget."""
    excess = float((averages.pilot_variance / study.scale(averages.failure) ** 2).max()) / study.precision**2
    if excess <= 1:
        return 0
    more = min(1.2 * excess * drawn, MAX_PILOTS) - drawn
    return int(more * study.affordable_fraction(more * pilot_size, 0.7))


def estimate(study: MapStudy, rule: KurtosisBound) -> MapEstimate:
    rules = [rule.replace(confidence=1 - allowed) for allowed in study.problem.failure_probability]
    sizes, size_index = np.unique([column_rule.pilot_size for column_rule in rules], return_inverse=True)
    longest = int(sizes[-1])
    sds = np.zeros((len(sizes), 0))
    tail_cache: dict[int, Tail] = {}
    count = min(study.initial_count(PILOT_VALUES, longest, FEWEST_PILOTS), MAX_FIRST_PILOTS)
    for round_number in range(ROUNDS):
        sds = np.hstack([sds, *study.distribute(_pilot_sds, (2, round_number), count, longest, sizes)])
        if not sds.all():
            raise checks.bad(
                "kurtosis", rule.kurtosis, "this data's pilots can be constant; give a higher bound"
            )
        averages = _average_over_pilots(study, rules, sds[size_index], tail_cache)
        count = _further_pilots(study, averages, sds.shape[1], longest)
        if not count:
            break
    failure_se = np.sqrt(averages.pilot_variance + averages.tail_variance)
    return MapEstimate(averages.failure, failure_se, averages.cost, np.sqrt(averages.cost_variance))
