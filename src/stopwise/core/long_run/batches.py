"""A run of any length, summarised in a bounded number of equal batches."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from stopwise.core.arrays import Array, Rows
from stopwise.core.long_run.timed import is_timed
from stopwise.core.moments import BLOCK

# A run is kept in at most this many batches. When they are full, neighbours merge and the size doubles.
# The number is a judgement: after a merge 128 are left, which can still be merged in fours to give 32.
MAX_BATCHES = 256


class Summaries(NamedTuple):
    """For each of some batches: its weighted mean, the weighted sum of its squared deviations from that mean,
    and its weight. A value's weight is 1 or, if it is timed, its duration."""

    means: Array
    squares: Array
    weights: Array

    def at(self, where: Any) -> "Summaries":
        return Summaries(self.means[where], self.squares[where], self.weights[where])

    def put(self, where: Any, summaries: "Summaries") -> None:
        self.means[where], self.squares[where], self.weights[where] = summaries

    def merged_with(self, other: "Summaries") -> "Summaries":
        weights = self.weights + other.weights
        gap = other.means - self.means
        share = other.weights / np.where(weights > 0, weights, 1)
        # A batch that takes no time must leave no trace, not even a rounding error.
        means = np.where(self.weights > 0, self.means + gap * share, other.means)
        return Summaries(means, self.squares + other.squares + gap * gap * (share * self.weights), weights)


@dataclass
class Batches:
    """`summaries` has a row for each run and a column for each batch. Each run has `n` values so far.

    The first `count` batches hold `size` values each, and the next one holds the remainder. Later columns are
    left over from before a merge. If the values are `timed`, batches of equal size differ in their weights.
    """

    summaries: Summaries
    size: int = 1
    n: int = 0
    timed: bool = False

    @classmethod
    def blank(cls, runs: int) -> Self:
        return cls(Summaries(*np.zeros((3, runs, MAX_BATCHES + 1))))

    @classmethod
    def of(cls, runs: Array) -> Self:
        """The batches of some finished runs, which are the rows of `runs`."""
        batches, length = cls.blank(len(runs)), runs.shape[1]
        while batches.size * MAX_BATCHES < length:
            batches.size *= 2
        while batches.n < length:
            batches.add(runs[:, batches.n : batches.n + batches.room(BLOCK)])
        return batches

    @property
    def count(self) -> int:
        return self.n // self.size

    def select(self, rows: Rows) -> Self:
        return replace(self, summaries=self.summaries.at(rows))

    def pooled(self) -> Self:
        """One run, in which each batch holds that batch of all these runs. Its `n` is that of one run."""
        first, *others = (self.summaries.at(np.s_[row : row + 1]) for row in range(len(self.summaries.means)))
        means, squares, weights = reduce(Summaries.merged_with, others, first)
        runs = 1 + len(others)
        return replace(self, summaries=Summaries(means, squares / runs, weights / runs))

    def means_after(self, dropped: Array) -> Array:
        """The mean of each run, without its first `dropped` batches."""
        means, weights = self.summaries.means, self._weights_after(dropped)
        # Subtracting one of the means first keeps precision, and gives a constant run exactly its value.
        origin = means[np.arange(len(means)), weights.argmax(axis=1)]
        return np.asarray(origin + _ratio(np.vecdot(means - origin[:, None], weights), weights.sum(axis=1)))

    def equal_batches_after(self, dropped: Array) -> Array:
        """Kish's effective count: how many batches of equal weight would average as well as those kept."""
        weights = self._weights_after(dropped)
        shares = _ratio(weights, weights.sum(axis=1, keepdims=True))
        return _ratio(np.ones(len(weights)), np.vecdot(shares, shares))

    def _weights_after(self, dropped: Array) -> Array:
        column = np.arange(MAX_BATCHES + 1)
        is_kept = (column >= dropped[:, None]) & (column * self.size < self.n)
        return np.asarray(self.summaries.weights * is_kept)

    def linearised(self, dropped: Array) -> Self:
        """Batches of equal weight that have the same mean, with the same error, from batch `dropped` on.

        An average over time is a ratio: the area under the values, over the time. To first order, a batch
        adds its deviation from that ratio, times its duration over the mean duration of a batch. So that
        product is made its deviation here, as the delta method has it. Second moments are treated alike.
        """
        if not self.timed:
            return self
        means, squares, weights = self.summaries
        counts = np.clip(self.n - self.size * np.arange(MAX_BATCHES + 1.0), 0, self.size)  # of each batch
        kept = self._weights_after(dropped)
        values_per_weight = _ratio(self.n - dropped * self.size, kept.sum(axis=1))[:, None]
        relative_weights = _ratio(weights * values_per_weight, counts)

        mean = self.means_after(dropped)[:, None]
        deviations = relative_weights * (means - mean)
        second_moments = _ratio(squares, weights) + (means - mean) ** 2
        variance = _ratio(np.vecdot(second_moments, kept), kept.sum(axis=1))[:, None]
        second_moments = variance + relative_weights * (second_moments - variance)
        equal = np.broadcast_to(counts, means.shape)
        summaries = Summaries(mean + deviations, counts * (second_moments - deviations**2), equal)
        return replace(self, summaries=summaries, timed=False)

    def room(self, most: int) -> int:
        """How many values, up to `most`, to add next: either a part of one batch, or whole batches."""
        size = 2 * self.size if self.count == MAX_BATCHES else self.size
        if most < size or self.n % size:
            return min(most, size - self.n % size)
        return min(most - most % size, size * MAX_BATCHES - self.n)

    def add(self, block: Array) -> None:
        """Take the next values of each run."""
        self.timed |= is_timed(block)
        while block.shape[1]:
            if self.count == MAX_BATCHES:
                self._merge_neighbours()
            length = self.room(block.shape[1])
            column, held = divmod(self.n, self.size)
            size = min(length, self.size)
            pieces = block[:, :length].reshape(len(block), -1, size)
            added = _summarise_timed(pieces) if self.timed else _summarise(pieces)
            where = np.s_[:, column : column + length // size]
            self.summaries.put(where, self.summaries.at(where).merged_with(added) if held else added)
            self.n += length
            block = block[:, length:]

    def _merge_neighbours(self) -> None:
        left, right = (self.summaries.at(np.s_[:, first:MAX_BATCHES:2]) for first in (0, 1))
        self.summaries.put(np.s_[:, : MAX_BATCHES // 2], left.merged_with(right))
        self.size *= 2


def _summarise(values: Array) -> Summaries:
    """Along the last axis. The first value is subtracted before summing, so that equal values give 0."""
    first, size = values[..., 0], values.shape[-1]
    weights = np.full(first.shape, float(size))
    if size == 1:
        return Summaries(first, np.zeros(first.shape), weights)
    deviations = values - first[..., None]
    total = np.einsum("ijk->ij", deviations)
    shift = total / size
    return Summaries(first + shift, np.einsum("ijk,ijk->ij", deviations, deviations) - shift * total, weights)


def _summarise_timed(timed: Array) -> Summaries:
    """The same for timed values. Here the value that lasts longest is subtracted."""
    values, durations = timed["value"], timed["duration"]
    origin = np.take_along_axis(values, durations.argmax(axis=-1, keepdims=True), axis=-1)
    deviations, weights = values - origin, durations.sum(axis=-1)
    total = np.vecdot(deviations, durations)
    shift = _ratio(total, weights)
    return Summaries(origin[..., 0] + shift, np.vecdot(deviations**2, durations) - shift * total, weights)


def _ratio(numerator: Array, denominator: Array) -> Array:
    """The ratio, or 0 where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))
