"""A failure map of a doubling rule, level by level.

Level n has batches of size M_n, and M is the size of the first batch that passes the rule's test. Every
batch is fresh, and so is the final sample. With p_n the chance that a batch of level n passes,
P(fail) = Σ P(M = M_n) P(|mean of M_n − μ| > TOL), and P(M = M_n) = p_n Π_{j<n} (1 − p_j).
One set of batches at each level serves the whole grid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK, Moments
from stopwise.rules.doubling import Doubling
from stopwise.rules.requests import Draw
from stopwise.rules.subclasses import overrides
from stopwise.simulation.maps.study import MapEstimate, MapProblem, MapStudy, Tail
from stopwise.simulation.replicate import draw_moments, in_range

# These four are judgements. They decide where values are spent; the standard errors report the outcome.
LEVEL_VALUES = 1 << 23  # the values first drawn at each level, so that rare passes are seen
FEWEST_BATCHES = 64
NEGLIGIBLE = 1e-9  # A level that runs reach with no more than this probability is left out.
# The share of the remaining budget that each round may spend. Early rounds know less of where it is needed.
BUDGET_SHARES = (0.25, 0.4, 0.6, 0.95)


@dataclass
class Level:
    """Of the `batches` drawn of this `size`, `passes` counts those that passed at each cell of the grid."""

    size: int
    tail: Tail
    passes: Array
    batches: int = 0
    rounds: int = 0

    @property
    def pass_probability(self) -> Array:
        return self.passes / self.batches


class _Expectation(NamedTuple):
    """The expected `value` of a payoff that depends on the level at which a run ends.

    The lists have a grid for each level. A unit variance is what the level would add to the variance of
    `value`, by the delta method, if it had only one batch.
    """

    value: Array
    unit_variances: list[Array]
    end_probabilities: list[Array]


def estimate(study: MapStudy, rule: Doubling) -> MapEstimate:
    levels: list[Level] = []
    for budget_share in BUDGET_SHARES:
        while not levels or _may_fail_all(levels):
            size = rule.first_batch << len(levels)
            levels.append(Level(size, study.tail(size), np.zeros((1, 1))))
            _add_batches(study, rule, levels[-1], study.initial_count(LEVEL_VALUES, size, FEWEST_BATCHES))
        _refine(study, rule, levels, budget_share)
    if _may_fail_all(levels):
        # The last batches showed that the top level can fail. Count such runs as ending one level above it.
        size = 2 * levels[-1].size
        levels.append(Level(size, study.tail(size), np.ones(levels[-1].passes.shape), 1))
    return _combine(levels, rule.first_batch)


def _may_fail_all(levels: list[Level]) -> bool:
    """Whether, at some cell, a run may fail every one of these levels."""
    return bool(np.prod([1 - level.pass_probability for level in levels], axis=0).max() > NEGLIGIBLE)


def _refine(study: MapStudy, rule: Doubling, levels: list[Level], budget_share: float) -> None:
    """Draw more batches and more means where they most reduce the standard errors."""
    failure = _expected_failure(levels)
    scale = study.scale(failure.value)
    unit_errors = [np.sqrt(variance) / scale for variance in failure.unit_variances]
    wanted = _neyman_allocation(levels, unit_errors, study.precision)
    wanted *= study.affordable_fraction(float(wanted @ [level.size for level in levels]), budget_share)
    for more, level in zip(wanted.astype(np.int64).tolist(), levels, strict=True):
        if more:
            _add_batches(study, rule, level, more)
    for end_probability, level in zip(failure.end_probabilities, levels, strict=True):
        study.refine_tail(level.tail, (end_probability / scale).max(axis=1))


def _neyman_allocation(levels: list[Level], unit_errors: list[Array], precision: float) -> Array:
    """The further batches at each level that bring each cell to the precision at the least cost.

    `unit_errors` are the square roots of the levels' unit variances, on the scale of `precision`. They are
    only estimates, so the allocation aims at 0.9 of the precision.
    """
    pairs = list(zip(unit_errors, levels, strict=True))
    imprecise = sum(error * error / level.batches for error, level in pairs) > precision**2
    total = imprecise * sum(error * np.sqrt(level.size) for error, level in pairs) / (0.9 * precision) ** 2
    return np.array(
        [max((error * total).max() / level.size**0.5 - level.batches, 0.0) for error, level in pairs]
    )


def _add_batches(study: MapStudy, rule: Doubling, level: Level, count: int) -> None:
    key = (0, level.size, level.rounds)
    passes = sum(study.distribute(_count_passes, key, count, level.size, rule, level.size))
    level.passes = level.passes + passes
    level.batches += count
    level.rounds += 1


def _count_passes(
    rng: np.random.Generator, count: int, problem: MapProblem, rule: Doubling, size: int
) -> Array:
    """How many of `count` batches pass at each cell of the grid."""
    half_width, allowed = problem.half_width, problem.failure_probability
    with in_range():
        batches = draw_moments(problem.data.stream(rng, count), Draw(np.arange(count), size, rule.powers))
    batches = batches[batches.squares > 0]
    first_row = _first_row_to_try(batches, problem, rule, size)
    order = np.argsort(first_row, kind="stable")
    batches, first_row = batches[order], first_row[order]
    candidates = int(np.searchsorted(first_row, len(half_width)))

    # Count each batch at the least failure probability that it meets, or in an extra column if it meets none.
    columns = len(allowed) + 1
    counts = np.zeros(len(half_width) * columns, np.int64)
    step = BLOCK // 4 // len(half_width) + 1
    for start in range(0, candidates, step):
        rows = np.arange(first_row[start], len(half_width))
        bound = rule.failure_bound(batches[start : start + step, None], half_width[rows])
        cells = np.searchsorted(allowed, bound) + rows * columns
        counts += np.bincount(cells.ravel(), minlength=len(counts))
    return np.asarray(counts.reshape(len(half_width), -1).cumsum(axis=1)[:, :-1])


def _first_row_to_try(batches: Moments, problem: MapProblem, rule: Doubling, size: int) -> Array:
    """For each batch, the index of the narrowest half-width at which it might pass.

    The built-in bounds are at least the normal tail, which rules out most half-widths at a low level. A
    subclass's own bound may be lower, so it is tried at every half-width.
    """
    if "failure_bound" in overrides(type(rule)):
        return np.zeros(len(batches.squares), np.int64)
    narrowest = -special.ndtri(problem.failure_probability[-1] / 2) * np.sqrt(batches.squares) / size
    return np.asarray(np.searchsorted(problem.half_width, narrowest * (1 - 1e-9)))


def _expectation(levels: list[Level], payoffs: list[Array]) -> _Expectation:
    """Work back from the top level. A run that fails even that one gets its payoff too."""
    reach_probabilities = [np.ones(levels[0].passes.shape)]
    for level in levels[:-1]:
        reach_probabilities.append(reach_probabilities[-1] * (1 - level.pass_probability))
    value = payoffs[-1] + np.zeros(reach_probabilities[0].shape)
    unit_variances = []
    end_probabilities = []
    for level, payoff, reach in reversed(list(zip(levels, payoffs, reach_probabilities, strict=True))):
        p = level.pass_probability
        derivative = reach * (payoff - value)  # of the expected payoff, with respect to p
        unit_variances.append(derivative**2 * p * (1 - p))
        end_probabilities.append(reach * p)
        value = value + p * (payoff - value)
    return _Expectation(value, unit_variances[::-1], end_probabilities[::-1])


def _expected_failure(levels: list[Level]) -> _Expectation:
    return _expectation(levels, [level.tail.probability[:, None] for level in levels])


def _variance_from_batches(levels: list[Level], expectation: _Expectation) -> Array:
    pairs = zip(expectation.unit_variances, levels, strict=True)
    return np.asarray(np.sum([variance / level.batches for variance, level in pairs], axis=0))


def _combine(levels: list[Level], first_batch: int) -> MapEstimate:
    failure = _expected_failure(levels)
    variance_from_tails = sum(
        end_probability**2 * level.tail.variance[:, None]
        for end_probability, level in zip(failure.end_probabilities, levels, strict=True)
    )
    failure_se = np.sqrt(_variance_from_batches(levels, failure) + variance_from_tails)
    # A run that ends at size M has drawn 2 M − first_batch values in batches, and M for its final sample.
    cost = _expectation(levels, [np.array(3.0 * level.size - first_batch) for level in levels])
    return MapEstimate(failure.value, failure_se, cost.value, np.sqrt(_variance_from_batches(levels, cost)))
