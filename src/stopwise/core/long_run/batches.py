"""A run of any length, summarised in a bounded number of equal batches."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Rows
from stopwise.core.moments import BLOCK

# A run is kept in at most this many batches. When they are full, neighbours merge and the size doubles.
# The number is a judgement: after a merge 128 are left, which can still be merged in fours to give 32.
MAX_BATCHES = 256


@dataclass
class Batches:
    """A row for each run, a column for each batch, and `n` values in each run so far.

    `squares` are the sums of squared deviations from each batch's own mean. The first `count` batches hold
    `size` values each, and the next one holds the remainder.
    """

    means: Array
    squares: Array
    size: int = 1
    n: int = 0

    @classmethod
    def blank(cls, runs: int) -> Self:
        return cls(np.zeros((runs, MAX_BATCHES + 1)), np.zeros((runs, MAX_BATCHES + 1)))

    @classmethod
    def of(cls, values: Array) -> Self:
        """The batches of one run."""
        batches = cls.blank(1)
        while batches.size * MAX_BATCHES < len(values):
            batches.size *= 2
        while batches.n < len(values):
            batches.add(values[None, batches.n : batches.n + batches.room(BLOCK)])
        return batches

    @property
    def count(self) -> int:
        return self.n // self.size

    def select(self, rows: Rows) -> Self:
        return type(self)(self.means[rows], self.squares[rows], self.size, self.n)

    def room(self, most: int) -> int:
        """How many values, up to `most`, to add next: either a part of one batch, or whole batches."""
        size = 2 * self.size if self.count == MAX_BATCHES else self.size
        if most < size or self.n % size:
            return min(most, size - self.n % size)
        return min(most - most % size, size * MAX_BATCHES - self.n)

    def add(self, block: Array) -> None:
        """Take the next values of each run."""
        while block.shape[1]:
            if self.count == MAX_BATCHES:
                self._merge_neighbours()
            length = self.room(block.shape[1])
            column, held = divmod(self.n, self.size)
            size = min(length, self.size)
            means, squares = _summarise(block[:, :length].reshape(len(block), -1, size))
            where = np.s_[:, column : column + length // size]
            if held:
                means, squares = _merge(self.means[where], self.squares[where], held, means, squares, size)
            self.means[where] = means
            self.squares[where] = squares
            self.n += length
            block = block[:, length:]

    def _merge_neighbours(self) -> None:
        left, right = np.s_[:, 0:MAX_BATCHES:2], np.s_[:, 1:MAX_BATCHES:2]
        means, squares = _merge(
            self.means[left], self.squares[left], self.size, self.means[right], self.squares[right], self.size
        )
        self.means[:, : MAX_BATCHES // 2] = means
        self.squares[:, : MAX_BATCHES // 2] = squares
        self.size *= 2


def _summarise(values: Array) -> tuple[Array, Array]:
    """Means and sums of squared deviations along the last axis.

    The first value is subtracted before summing, so that equal values give exactly 0.
    """
    first = values[..., 0]
    if values.shape[-1] == 1:
        return first, np.zeros(first.shape)
    deviations = values - first[..., None]
    total = np.einsum("ijk->ij", deviations)
    shift = total / values.shape[-1]
    return first + shift, np.einsum("ijk,ijk->ij", deviations, deviations) - shift * total


def _merge(
    mean_a: Array, squares_a: Array, n_a: int, mean_b: Array, squares_b: Array, n_b: int
) -> tuple[Array, Array]:
    """The mean and the sum of squared deviations of two samples pooled."""
    gap = mean_b - mean_a
    share_b = n_b / (n_a + n_b)
    return mean_a + gap * share_b, squares_a + squares_b + gap * gap * (share_b * n_a)
