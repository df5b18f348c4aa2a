"""What the estimators of a failure map share: the grid, the workers, and the tails of the mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from stopwise.core.arrays import Array, Progress
from stopwise.data.base import Data
from stopwise.rules.requests import Draw
from stopwise.simulation.maps.tails import TAIL_ERROR, exact_tail
from stopwise.simulation.replicate import draw_moments, in_range
from stopwise.simulation.workers import Pool, stream_for

T = TypeVar("T")

# These two sizes are judgements.
TASK_VALUES = 1 << 24  # the most values in one task, unless a single sample is larger
TAIL_VALUES = 1 << 22  # the values for a first estimate of a simulated tail
# The default budget, in which the maps of Bayer et al. reach the default precision. First estimates shrink
# in proportion to a smaller budget. benchmarks/maps.py runs those maps.
MAX_VALUES = 2 * 10**9


class MapProblem(NamedTuple):
    """The data and the grid. Both axes are in increasing order."""

    data: Data
    half_width: Array
    failure_probability: Array


class MapEstimate(NamedTuple):
    """Grids of P(fail) and of the expected samples, with their standard errors."""

    failure: Array
    failure_se: Array
    samples: Array
    samples_se: Array


@dataclass
class Tail:
    """P(|mean of `size` values − μ| > half-width), for each half-width.

    It was estimated from `sample_count` simulated means, drawn in `rounds` rounds. Both are 0 if it is exact.
    """

    size: int
    probability: Array
    sample_count: int = 0
    rounds: int = 0

    @property
    def variance(self) -> Array:
        if not self.sample_count:
            return np.full(len(self.probability), TAIL_ERROR**2)
        # A miss that was never seen is not impossible, so one is added.
        padded = (self.probability * self.sample_count + 1) / (self.sample_count + 2)
        return np.asarray(padded * (1 - padded) / self.sample_count)


def _count_misses(rng: np.random.Generator, count: int, problem: MapProblem, size: int) -> Array:
    with in_range():
        means = draw_moments(problem.data.stream(rng, count), Draw(np.arange(count), size)).mean
    errors = np.sort(np.abs(means - problem.data.mean))
    return np.asarray(count - np.searchsorted(errors, problem.half_width * (1 + 1e-12), side="right"))


def _seeded(function: Callable[..., T], seed: int, key: tuple[int, ...], *arguments: Any) -> T:
    return function(stream_for(seed, *key), *arguments)


@dataclass
class MapStudy:
    """Draws the samples for one map, and counts them against its budget."""

    problem: MapProblem
    seed: int
    precision: float
    relative: bool  # whether the precision is a share of any ratio above 1
    budget: int
    pool: Pool
    progress: Progress | None
    drawn: int = 0
    simulated_tails: bool = False
    budget_limited: bool = False  # whether the budget held anything back

    def distribute(
        self, function: Callable[..., T], key: tuple[int, ...], count: int, size: int, *arguments: Any
    ) -> Iterator[T]:
        """Share `count` samples of this size among tasks, and yield the tasks' results in order.

        Each task calls `function(rng, its share of count, problem, *arguments)`. `key` names the random
        streams, so no two calls may have the same one.
        """
        samples_per_task = max(1, min(TASK_VALUES // size, 1 << 16))
        task_count = -(-count // samples_per_task)
        shares = [(count + i) // task_count for i in range(task_count)]
        tasks = (
            (function, self.seed, (*key, i), share, self.problem, *arguments)
            for i, share in enumerate(shares)
        )
        planned = self.drawn + count * size
        for share, result in zip(shares, self.pool.map(_seeded, tasks), strict=True):
            self.drawn += share * size
            if self.progress:
                self.progress(self.drawn, planned)
            yield result

    def scale(self, failure: Array) -> Array:
        """For each cell of a grid of P(fail), the standard error sought divided by `precision`."""
        allowed = self.problem.failure_probability
        if self.relative:
            return np.asarray(np.maximum(failure, allowed))
        return np.broadcast_to(allowed, failure.shape)

    def initial_count(self, values: int, size: int, fewest: int) -> int:
        """How many samples of this size to draw before anything is known of them."""
        return max(fewest, int(values * min(self.budget / MAX_VALUES, 1)) // size)

    def affordable_fraction(self, values: float, share: float) -> float:
        """The fraction of `values` that fits in a `share` of what is left of the budget."""
        left = share * max(self.budget - self.drawn, 0)
        self.budget_limited |= values > left
        return 1.0 if values <= left else left / values

    def tail(self, size: int) -> Tail:
        """The tail of a mean of this size: exact if the data allows, and otherwise a first estimate."""
        exact = exact_tail(self.problem.data, size, self.problem.half_width)
        if exact is not None:
            return Tail(size, exact)
        self.simulated_tails = True
        tail = Tail(size, np.zeros(len(self.problem.half_width)))
        self._add_means(tail, self.initial_count(TAIL_VALUES, size, 16))
        return tail

    def refine_tail(self, tail: Tail, weight: Array) -> None:
        """Simulate more means if this tail, times `weight`, is too noisy for the precision asked for."""
        if not tail.sample_count:
            return
        # A tail may take a quarter of the variance allowed. Its sample grows at most 16-fold at a time,
        # and only if it must grow by more than a fifth.
        excess = float((tail.variance * weight**2).max()) / (self.precision**2 / 4)
        more = tail.sample_count * (min(excess, 16) - 1)
        if more > 0.2 * tail.sample_count:
            count = int(more * self.affordable_fraction(more * tail.size, 1 / 16))
            if count:
                self._add_means(tail, count)

    def _add_means(self, tail: Tail, count: int) -> None:
        key = (1, tail.size, tail.rounds)
        misses = sum(self.distribute(_count_misses, key, count, tail.size, tail.size))
        tail.probability = (tail.probability * tail.sample_count + misses) / (tail.sample_count + count)
        tail.sample_count += count
        tail.rounds += 1
