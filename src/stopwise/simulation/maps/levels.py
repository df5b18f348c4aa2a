"""A failure map of a doubling rule, level by level.

Every batch is fresh, and so is the final sample. With p_n the chance that a batch of M_n passes,
P(fail) = Σ P(M = M_n) P(|mean of M_n − μ| > TOL), and P(M = M_n) = p_n Π_{j<n} (1 − p_j).
One set of batches at each level serves the whole grid.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK
from stopwise.rules.doubling import Doubling
from stopwise.rules.requests import Draw
from stopwise.simulation.maps.study import Estimate, MapStudy, Question, Tail
from stopwise.simulation.replicate import draw_moments, in_range

LEVEL_VALUES = 1 << 23  # drawn at each level at least, so that rare passes are seen
FEWEST_BATCHES = 64
UNREACHED = 1e-9
# Of what is left of the budget, for each round. Early rounds know less of where values are best spent.
SHARES = (0.25, 0.4, 0.6, 0.95)


@dataclass
class Level:
    size: int
    tail: Tail
    passes: Array
    batches: int = 0
    rounds: int = 0

    @property
    def chance(self) -> Array:
        return self.passes / self.batches


def _count_passes(
    rng: np.random.Generator, count: int, question: Question, rule: Doubling, size: int
) -> Array:
    """How many of `count` batches pass at each cell of the grid."""
    half_width, risk = question.half_width, question.risk
    with in_range():
        batches = draw_moments(question.data.stream(rng, count), Draw(np.arange(count), size, rule.powers))
    batches = batches[batches.squares > 0]
    # Every bound is at least the normal tail, so most pairs at a low level fail without being tried.
    least = -special.ndtri(risk[-1] / 2) * np.sqrt(batches.squares) / size
    first = np.searchsorted(half_width, least * (1 - 1e-9))
    order = np.argsort(first, kind="stable")
    batches, first = batches[order], first[order]
    counts = np.zeros(len(half_width) * (len(risk) + 1), np.int64)
    for top in range(
        0, int(np.searchsorted(first, len(half_width))), step := BLOCK // 4 // len(half_width) + 1
    ):
        columns = np.arange(first[top], len(half_width))
        bound = rule.failure_bound(batches[top : top + step, None], half_width[columns])
        cells = np.searchsorted(risk, bound) + columns * (len(risk) + 1)
        counts += np.bincount(cells.ravel(), minlength=len(counts))
    return np.asarray(counts.reshape(len(half_width), -1).cumsum(axis=1)[:, :-1])


def _sample(study: MapStudy, rule: Doubling, level: Level, batches: int) -> None:
    key = (0, level.size, level.rounds)
    level.passes = level.passes + sum(study.spread(_count_passes, key, batches, level.size, rule, level.size))
    level.batches += batches
    level.rounds += 1


def _fold(levels: list[Level], payoffs: list[Array]) -> tuple[Array, list[Array], list[Array]]:
    """The expected payoff; and for each level, its derivative by p_n and the chance of ending there."""
    reached = [np.ones(levels[0].passes.shape)]
    for level in levels[:-1]:
        reached.append(reached[-1] * (1 - level.chance))
    value, slopes = payoffs[-1] + np.zeros(reached[0].shape), []
    for level, payoff, reach in zip(levels[::-1], payoffs[::-1], reached[::-1], strict=True):
        slopes.append(reach * (payoff - value))
        value = value + level.chance * (payoff - value)
    return value, slopes[::-1], [reach * level.chance for level, reach in zip(levels, reached, strict=True)]


def _unit_variances(levels: list[Level], slopes: list[Array]) -> list[Array]:
    """What each level would add to the variance if it had one batch."""
    return [slope**2 * level.chance * (1 - level.chance) for level, slope in zip(levels, slopes, strict=True)]


def _runs_past(levels: list[Level]) -> bool:
    """Whether, at some cell, a run may fail every one of these levels."""
    return bool(np.prod([1 - level.chance for level in levels], axis=0).max() > UNREACHED)


def _wanted(levels: list[Level], spreads: list[Array], precision: float) -> Array:
    """The further batches at each level, by Neyman's allocation: the cheapest that bring each cell to the
    precision. `spreads` are what one batch of each level would add to its standard error."""
    pairs = list(zip(spreads, levels, strict=True))
    short = sum(s * s / level.batches for s, level in pairs) > precision**2
    total = short * sum(s * np.sqrt(level.size) for s, level in pairs) / (0.9 * precision) ** 2
    return np.array([max((s * total).max() / level.size**0.5 - level.batches, 0.0) for s, level in pairs])


def estimate(study: MapStudy, rule: Doubling) -> Estimate:
    levels: list[Level] = []
    for share in SHARES:
        while not levels or _runs_past(levels):
            size = rule.first_batch << len(levels)
            levels.append(Level(size, study.tail(size), np.zeros((1, 1))))
            _sample(study, rule, levels[-1], study.first_look(LEVEL_VALUES, size, FEWEST_BATCHES))
        failure, slopes, ends = _fold(levels, [level.tail.chance[:, None] for level in levels])
        scale = study.scale(failure)
        wanted = _wanted(
            levels, [np.sqrt(v) / scale for v in _unit_variances(levels, slopes)], study.precision
        )
        wanted *= study.afford(float(wanted @ [level.size for level in levels]), share)
        for more, level in zip(wanted.astype(np.int64).tolist(), levels, strict=True):
            if more:
                _sample(study, rule, level, more)
        for end, level in zip(ends, levels, strict=True):
            study.sharpen(level.tail, (end / scale).max(axis=1))
    if _runs_past(levels):
        # The last batches showed that the top level can fail; count such runs as ending one above it.
        size = 2 * levels[-1].size
        levels.append(Level(size, study.tail(size), np.ones(levels[-1].passes.shape), 1))
    return _combine(levels, rule.first_batch)


def _combine(levels: list[Level], first_batch: int) -> Estimate:
    def with_variance(payoffs: list[Array]) -> tuple[Array, Array, list[Array]]:
        value, slopes, ends = _fold(levels, payoffs)
        parts = zip(_unit_variances(levels, slopes), levels, strict=True)
        return value, np.sum([part / level.batches for part, level in parts], axis=0), ends

    failure, variance, ends = with_variance([level.tail.chance[:, None] for level in levels])
    variance = variance + sum(
        end**2 * level.tail.variance[:, None] for end, level in zip(ends, levels, strict=True)
    )
    cost, cost_variance, _ = with_variance([np.array(3.0 * level.size - first_batch) for level in levels])
    return Estimate(failure, np.sqrt(variance), cost, np.sqrt(cost_variance))
