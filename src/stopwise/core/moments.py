"""Sample moments of many samples at once, in bounded memory and without cancellation."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Numeric

# Values handled at a time: enough to hide Python's overhead, few enough to stay in cache.
BLOCK = 1 << 16


@dataclass(frozen=True)
class Moments:
    """One entry per sample. `squares` is the sum of squared deviations from the mean.

    `shape` has a row per sample and is empty unless asked for. With z the values standardised by
    their mean and biased standard deviation, its columns are the means of |z|³, z³ and z⁴, and then
    of |z² − 1|^p for each further power p.
    """

    n: Array
    mean: Array
    squares: Array
    shape: Array

    @classmethod
    def blank(cls, count: int, powers: tuple[float, ...] | None = None) -> Self:
        columns = 0 if powers is None else 3 + len(powers)
        return cls(np.zeros(count, np.int64), np.zeros(count), np.zeros(count), np.zeros((count, columns)))

    @property
    def variance(self) -> Array:
        return np.asarray(self.squares / np.maximum(self.n - 1, 1))

    def __getitem__(self, rows: Numeric) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Numeric, other: "Moments") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def __add__(self, other: "Moments") -> "Moments":
        """The mean and squares of both samples together."""
        n = self.n + other.n
        gap = other.mean - self.mean
        share = other.n / np.maximum(n, 1)
        squares = self.squares + other.squares + gap * share * self.n * gap
        return Moments(n, self.mean + gap * share, squares, self.shape[:, :0])


def _dot(left: Array, right: Array) -> Array:
    # Not BLAS, whose order of summation depends on its number of threads.
    return np.asarray(np.einsum("ij,ij->i", left, right))


class Accumulator:
    """Moments of samples that arrive in blocks, one row per sample.

    Sums are taken about the first block's mean and moved to the true mean at the end. For a sample of
    several blocks two things are therefore approximate: |z|³ takes its sign from the first block's
    mean (an error near 1e-10), and |z² − 1|^p standardises each block by the data up to its end.
    """

    def __init__(self, powers: tuple[float, ...] | None = None) -> None:
        self._powers = powers
        self._n = 0
        self._sums: Numeric = 0.0

    def add(self, block: Array) -> None:
        """Take in `block`, which is overwritten."""
        if self._n == 0:
            self._first = block[:, :1].copy()
        block -= self._first  # equal values become exactly zero
        if self._n == 0:
            self._offset = np.einsum("ij->i", block)[:, None] / block.shape[1]
        block -= self._offset
        if self._n == 0:
            self._unit = np.ones(len(block))
            if self._powers is not None:  # so that fourth powers neither overflow nor vanish
                spread = np.sqrt(_dot(block, block) / block.shape[1])
                self._unit = np.where(spread > 0, spread, 1.0)
        self._n += block.shape[1]
        if self._powers is None:
            self._sums = self._sums + np.array([np.einsum("ij->i", block), _dot(block, block)])
        else:
            block *= 1 / self._unit[:, None]
            self._add_shape(block, self._powers)

    def _add_shape(self, d: Array, powers: tuple[float, ...]) -> None:
        square, size = d * d, np.abs(d)
        plain = [np.einsum("ij->i", d), np.einsum("ij->i", square), _dot(square, d), _dot(square, square)]
        signed = [_dot(size, square), _dot(size, d), np.einsum("ij->i", size)]
        self._sums = self._sums + np.array(plain + signed + [np.zeros(len(d))] * len(powers))
        if powers:
            shift, variance = self._shift_and_variance()
            excess = np.abs((d - shift[:, None]) ** 2 / np.where(variance > 0, variance, 1)[:, None] - 1)
            self._sums[7:] += [(excess**power).sum(axis=1) for power in powers]

    def _shift_and_variance(self) -> tuple[Array, Array]:
        shift = self._sums[0] / self._n
        return shift, np.maximum(self._sums[1] / self._n - shift * shift, 0)

    def moments(self) -> Moments:
        s, variance = self._shift_and_variance()
        shape = np.zeros((len(s), 0))
        if self._powers is not None:
            _, m2, m3, m4, a3, a2, a1, *further = self._sums / self._n
            v = np.where(variance > 0, variance, 1)
            absolute = (a3 - 3 * s * a2 + 3 * s * s * a1) / v**1.5
            third = (m3 - 3 * s * m2 + 2 * s**3) / v**1.5
            fourth = (m4 - 4 * s * m3 + 6 * s * s * m2 - 3 * s**4) / v**2
            shape = np.column_stack([absolute, third, fourth, *further])
        mean = self._first[:, 0] + (self._offset[:, 0] + s * self._unit)
        return Moments(np.full(len(s), self._n), mean, variance * self._n * self._unit**2, shape)
