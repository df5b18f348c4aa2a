"""Sample moments of many samples at once, in bounded memory and without cancellation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core.arrays import Array, Rows

# Values handled at a time: enough to hide Python's overhead, few enough to stay in cache.
BLOCK = 1 << 16


@dataclass(frozen=True)
class Moments:
    """Summaries of samples, with an entry for each. Adding two pools the samples.

    Attributes
    ----------
    n, mean : ndarray
        The size and the mean.
    squares : ndarray
        The sum of squared deviations from the mean.
    shape : ndarray
        A row for each sample, empty unless `powers` were asked for. With z the values standardised by their
        mean and biased standard deviation, its columns are the means of abs(z)³, z³ and z⁴, and then of
        abs(z² − 1)^p for each further power p.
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

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __setitem__(self, rows: Rows, other: "Moments") -> None:
        for column, values in zip(vars(self).values(), vars(other).values(), strict=True):
            column[rows] = values

    def __add__(self, other: "Moments") -> "Moments":
        """The mean and squares of both samples together."""
        n = self.n + other.n
        gap = other.mean - self.mean
        share = other.n / np.maximum(n, 1)
        squares = self.squares + other.squares + gap * share * self.n * gap
        return Moments(n, self.mean + gap * share, squares, self.shape[:, :0])


def _dot(left: Array, right: Array) -> Array:
    """Row by row, in pieces too short for BLAS to use threads: those would change the order of summation."""
    if left.shape[1] < 24:
        return np.asarray(np.einsum("ij,ij->i", left, right))
    pieces = (slice(start, start + 8192) for start in range(0, left.shape[1], 8192))
    return np.asarray(sum(np.vecdot(left[:, piece], right[:, piece]) for piece in pieces))


def _safe_unit(deviations: Array) -> float:
    """A unit in which the fourth powers of these values neither overflow nor vanish."""
    size = np.abs(deviations[0, :64]).max() or np.abs(deviations).max() or 1.0
    return 1.0 if 1e-30 < size < 1e30 else float(size)


def _higher_sums(d: Array, about_the_mean: bool) -> list[Array]:
    """The sums of d³, d⁴, |d|³, d|d|, |d| and sign(d), for deviations d from some centre.

    The last three serve only to move |d|³ to the mean. If d is `about_the_mean` already, they are left at 0
    and d is overwritten.
    """
    square = d * d
    sums = [_dot(square, d), _dot(square, square)]
    if about_the_mean:
        return [*sums, _dot(np.abs(d, out=d), square), *np.zeros((3, len(d)))]
    sizes = np.abs(d)
    above = np.array([np.count_nonzero(row) for row in d > 0])
    return [*sums, _dot(sizes, square), _dot(sizes, d), sizes.sum(axis=1), 2 * above - d.shape[1]]


class Accumulator:
    """Moments of samples that arrive in blocks, one row per sample.

    Sums are taken about the first block's mean and moved to the true mean at the end. For a sample of
    several blocks two things are therefore approximate: |z|³ takes its sign from the first block's
    mean (an error near 1e-9), and |z² − 1|^p standardises each block by the data up to its end.
    """

    def __init__(self, powers: tuple[float, ...] | None = None) -> None:
        self._powers = powers
        self._n = 0
        self._unit = 1.0
        self._sums: Array = np.zeros(1)

    def add(self, block: Array, *, whole: bool = False) -> None:
        """Take in `block`, which is overwritten. Saying that it is the `whole` sample saves work."""
        if self._n == 0:
            first, mean = block[:, 0], block.sum(axis=1) / block.shape[1]
            # Equal values must become exactly zero, which their rounded mean would not ensure.
            self._centre = np.where(np.abs(mean - first) <= 1e-14 * np.abs(first), first, mean)
        block -= self._centre[:, None]
        if self._n == 0 and self._powers is not None:
            self._unit = _safe_unit(block)
        if self._unit != 1:
            block /= self._unit
        self._n += block.shape[1]
        sums = [np.einsum("ij->i", block), _dot(block, block)]
        if self._powers is not None:
            sums += _higher_sums(block, about_the_mean=whole and not self._powers)
            sums += [np.zeros(len(block)) for _ in self._powers]
        self._sums = self._sums + np.array(sums)
        if self._powers:
            shift, variance = self._shift_and_variance()
            excess = np.abs((block - shift[:, None]) ** 2 / np.where(variance > 0, variance, 1)[:, None] - 1)
            self._sums[8:] += [(excess**power).sum(axis=1) for power in self._powers]

    def _shift_and_variance(self) -> tuple[Array, Array]:
        shift = self._sums[0] / self._n
        return shift, np.maximum(self._sums[1] / self._n - shift * shift, 0)

    def moments(self) -> Moments:
        s, variance = self._shift_and_variance()
        shape = np.zeros((0, len(s)))
        if self._powers is not None:
            # With d the deviation from the centre: mk is the mean of d^k, and ak that of sign(d) d^k. The
            # binomial theorem moves them to the sample's mean, which is s from the centre.
            _, m2, m3, m4, a3, a2, a1, a0, *further = self._sums / self._n
            v = np.where(variance > 0, variance, 1)
            cube = v * np.sqrt(v)
            absolute = (a3 - s * (3 * a2 - s * (3 * a1 - s * a0))) / cube
            third = (m3 - s * (3 * m2 - 2 * s * s)) / cube
            fourth = (m4 - s * (4 * m3 - s * (6 * m2 - 3 * s * s))) / (v * v)
            shape = np.array([absolute, third, fourth, *further])
        squares = variance * (self._n * self._unit**2)
        return Moments(np.full(len(s), self._n), self._centre + s * self._unit, squares, shape.T)
