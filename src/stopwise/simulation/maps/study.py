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

TASK_VALUES = 1 << 24
TAIL_VALUES = 1 << 22  # for a first estimate of a simulated tail
# The default budget, in which the maps of Bayer et al. reach the default precision. First estimates shrink
# in proportion to a smaller one.
MAX_VALUES = 2 * 10**9


class Question(NamedTuple):
    """The data and the grid; both axes rise."""

    data: Data
    half_width: Array
    risk: Array


class Estimate(NamedTuple):
    failure: Array
    failure_se: Array
    samples: Array
    samples_se: Array


@dataclass
class Tail:
    """P(|mean of `size` values − μ| > half-width). `means` is 0 if it is exact."""

    size: int
    chance: Array
    means: int = 0
    rounds: int = 0

    @property
    def variance(self) -> Array:
        if not self.means:
            return np.full(len(self.chance), TAIL_ERROR**2)
        # A miss that was never seen is not impossible, so one is added.
        padded = (self.chance * self.means + 1) / (self.means + 2)
        return np.asarray(padded * (1 - padded) / self.means)


def _count_misses(rng: np.random.Generator, count: int, question: Question, size: int) -> Array:
    with in_range():
        means = draw_moments(question.data.stream(rng, count), Draw(np.arange(count), size)).mean
    errors = np.sort(np.abs(means - question.data.mean))
    return np.asarray(count - np.searchsorted(errors, question.half_width * (1 + 1e-12), side="right"))


def _seeded(function: Callable[..., T], seed: int, key: tuple[int, ...], *arguments: Any) -> T:
    return function(stream_for(seed, *key), *arguments)


@dataclass
class MapStudy:
    question: Question
    seed: int
    precision: float
    relative: bool  # whether the precision is a share of any ratio above 1
    budget: int
    pool: Pool
    progress: Progress | None
    drawn: int = 0
    simulated_tails: bool = False
    stinted: bool = False  # whether the budget held anything back

    def spread(
        self, function: Callable[..., T], key: tuple[int, ...], count: int, size: int, *arguments: Any
    ) -> Iterator[T]:
        """Run `function(rng, part of count, question, *arguments)` in tasks, for samples of this size."""
        parts = -(-count // max(1, min(TASK_VALUES // size, 1 << 16)))
        shares = [(count + i) // parts for i in range(parts)]
        tasks = (
            (function, self.seed, (*key, i), share, self.question, *arguments)
            for i, share in enumerate(shares)
        )
        planned = self.drawn + count * size
        for share, result in zip(shares, self.pool.map(_seeded, tasks), strict=True):
            self.drawn += share * size
            if self.progress:
                self.progress(self.drawn, planned)
            yield result

    def scale(self, failure: Array) -> Array:
        """What the precision is a share of, in each cell of a grid of P(fail)."""
        return np.asarray(np.maximum(failure * self.relative, self.question.risk))

    def first_look(self, values: int, size: int, fewest: int) -> int:
        """How many samples of this size to draw before anything is known of them."""
        return max(fewest, int(values * min(self.budget / MAX_VALUES, 1)) // size)

    def afford(self, values: float, share: float) -> float:
        """The part of `values` that fits in a `share` of what is left of the budget."""
        left = share * max(self.budget - self.drawn, 0)
        self.stinted |= values > left
        return 1.0 if values <= left else left / values

    def tail(self, size: int) -> Tail:
        exact = exact_tail(self.question.data, size, self.question.half_width)
        if exact is not None:
            return Tail(size, exact)
        self.simulated_tails = True
        tail = Tail(size, np.zeros(len(self.question.half_width)))
        self._add_means(tail, self.first_look(TAIL_VALUES, size, 16))
        return tail

    def sharpen(self, tail: Tail, weight: Array) -> None:
        """Simulate more means if this tail, times `weight`, is too noisy for the precision asked for."""
        if tail.means:
            excess = float((tail.variance * weight**2).max()) / (self.precision**2 / 4)
            more = tail.means * (min(excess, 16) - 1)
            if more > 0.2 * tail.means and (count := int(more * self.afford(more * tail.size, 1 / 16))):
                self._add_means(tail, count)

    def _add_means(self, tail: Tail, count: int) -> None:
        misses = sum(self.spread(_count_misses, (1, tail.size, tail.rounds), count, tail.size, tail.size))
        tail.chance = (tail.chance * tail.means + misses) / (tail.means + count)
        tail.means += count
        tail.rounds += 1
