"""A failure map of `KurtosisBound`.

The final sample is fresh, so P(fail) is the tail of the mean at the size that a pilot asks for,
averaged over pilots. The pilots for all failure probabilities are prefixes of one stream.
"""

import math

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.rules.base import Draw, whole_samples
from stopwise.rules.kurtosis_bound import KurtosisBound
from stopwise.simulation.map_study import Estimate, MapStudy, Question, Tail
from stopwise.simulation.replicate import draw_moments, in_range
from stopwise.simulation.tails import TAIL_ERROR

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


def _weights(spreads: Array) -> tuple[Array, Array]:
    """Nodes, and each pilot's weight on them for linear interpolation."""
    nodes = np.unique(np.quantile(spreads, special.ndtr(np.linspace(-4, 4, SPREAD_NODES))))
    return nodes, np.array([np.interp(spreads, nodes, unit) for unit in np.eye(len(nodes))])


def _tail_between(tails: list[Tail], size: Array) -> tuple[Array, Array]:
    """The tail and its variance at any size, a row per half-width.

    The normal quantile of a tail is nearly linear in √size, so that is what is interpolated.
    """
    roots, rows = np.sqrt([tail.size for tail in tails]), np.arange(len(size))[:, None]
    upper = np.clip(np.searchsorted(roots, np.sqrt(size)), 1, len(roots) - 1)
    share = (np.sqrt(size) - roots[upper - 1]) / (roots[upper] - roots[upper - 1])

    def blend(values: Array) -> Array:
        return np.asarray(values[upper - 1, rows] * (1 - share) + values[upper, rows] * share)

    chances, variance = (
        np.array([tail.chance for tail in tails]),
        blend(np.array([t.variance for t in tails])),
    )
    if any(tail.means for tail in tails):
        return blend(chances), variance
    return 2 * special.ndtr(blend(special.ndtri(np.maximum(chances, TAIL_ERROR / 100) / 2))), variance


def estimate(study: MapStudy, rule: KurtosisBound) -> Estimate:
    question = study.question
    rules = [rule.replace(confidence=1 - risk) for risk in question.risk]
    pilots = [each.pilot_size() for each in rules]
    sizes, which = np.unique(pilots, return_inverse=True)
    longest, spreads, tails = int(sizes[-1]), np.zeros((len(sizes), 0)), {}
    wanted = min(max(FEWEST_PILOTS, PILOT_VALUES // longest), 4096)
    for attempt in range(3):
        found = study.spread(_pilot_spreads, (2, attempt), wanted - spreads.shape[1], longest, sizes)
        spreads = np.hstack([spreads, *found])
        if not spreads.all():
            raise ValueError(
                f"`kurtosis`={rule.kurtosis:g} is too low for this data, whose pilots can be constant"
            )
        blends = [_weights(spreads[row]) for row in which]
        finals = [
            whole_samples(each.final_size(nodes, question.half_width[:, None]))
            for each, (nodes, _) in zip(rules, blends, strict=True)
        ]
        ladder = _ladder(study, min(int(f.min()) for f in finals), max(int(f.max()) for f in finals), tails)
        columns = []
        for pilot, final, (_, weights) in zip(pilots, finals, blends, strict=True):
            chance, variance = _tail_between(ladder, final)
            failure, failure_variance = _average(chance, weights)
            cost, cost_variance = _average(pilot + final, weights)
            columns.append([failure, failure_variance, cost, cost_variance, _average(variance, weights)[0]])
        failure, variance, cost, cost_variance, tail_variance = np.transpose(columns, (1, 2, 0))
        excess = float((variance / question.risk**2).max()) / study.precision**2
        wanted = study.affordable(min(1.2 * excess * spreads.shape[1], 1 << 16), longest)
        if excess <= 1 or wanted <= spreads.shape[1]:
            break
    return Estimate(failure, np.sqrt(variance + tail_variance), cost, np.sqrt(cost_variance))


def _ladder(study: MapStudy, low: int, high: int, known: dict[int, Tail]) -> list[Tail]:
    """Tails at sizes a factor √2 apart, from `low` to `high`."""
    steps = range(math.floor(2 * math.log2(low)), math.floor(2 * math.log2(high)) + 2)
    sizes = sorted({round(2 ** (step / 2)) for step in steps})
    for size in sizes:
        if size not in known:
            known[size] = study.tail(size)
            study.sharpen(known[size], 1 / study.question.risk[:1])
    return [known[size] for size in sizes]


def _average(values: Array, weights: Array) -> tuple[Array, Array]:
    """The mean over pilots of values given at the nodes, and the variance of that mean."""
    share = weights.mean(axis=1)
    mean = np.einsum("in,n->i", values, share)
    # A pilot weighs on two neighbouring nodes only.
    own, shared = (weights * weights).mean(axis=1), (weights[1:] * weights[:-1]).mean(axis=1)
    d = values - mean[:, None]
    variance = np.einsum("in,n->i", d * d, own) + 2 * np.einsum("in,n->i", d[:, 1:] * d[:, :-1], shared)
    return mean, np.maximum(variance, 0) / (weights.shape[1] - 1)
