"""The values of one metric so far: their moments, and the values themselves while they fit."""

import math

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import t_quantile
from stopwise.core.running_sums import in_unit, skewness_from_sums, unit_for_cubes

MOST_KEPT, MOST_IN_ALL = 1 << 21, 1 << 24  # values: for one metric, and for a whole study (128 MB)


def kept_by_each(samples: int) -> int:
    """How many values each of this many samples keeps."""
    return min(MOST_KEPT, MOST_IN_ALL // samples)


class RunningSample:
    """Sums are of deviations from the first value, and the first four million are added one by one.

    So they are the same to the bit however the values were cut into blocks, and a study that is resumed
    from its record gives the very result of an unbroken one. The skewness takes a further sum, which is kept
    only `with_skewness`.
    """

    def __init__(self, keep: int, *, with_skewness: bool = False) -> None:
        self.n = 0
        self._first = self._sum = self._square = self._cube = self._cube_unit = 0.0
        self._with_skewness = with_skewness
        self._keep = keep
        self._values = np.empty(0)

    def add(self, values: Array) -> None:
        if not len(values):
            return
        if self.n == 0:
            self._first = float(values[0])
        if self.n < self._keep:
            self._store(values[: self._keep - self.n])
        self.n += len(values)
        if self._with_skewness:
            self._add_cubes(values - self._first)
        if len(values) == 1:
            deviation = float(values[0]) - self._first
            self._sum += deviation
            self._square += deviation * deviation
            return
        if self.n > 2 * MOST_KEPT:  # three times quicker, and more accurate
            deviations = values - self._first
            self._sum += float(deviations.sum())
            self._square += float(np.einsum("i,i->", deviations, deviations))
            return
        # As the two parts of complex numbers, both sums take one pass.
        terms = np.empty(len(values), complex)
        np.square(np.subtract(values, self._first, out=terms.real), out=terms.imag)
        terms[0] += complex(self._sum, self._square)
        total = complex(np.cumsum(terms, out=terms)[-1])
        self._sum, self._square = total.real, total.imag

    def _add_cubes(self, deviations: Array) -> None:
        self._cube_unit = self._cube_unit or unit_for_cubes(deviations)
        terms = deviations * deviations * in_unit(deviations, self._cube_unit)
        terms[0] += self._cube
        self._cube = float(np.cumsum(terms, out=terms)[-1])

    def _store(self, values: Array) -> None:
        end = self.n + len(values)
        if end > len(self._values):
            self._values, before = np.empty(min(4 * end, self._keep)), self._values
            self._values[: self.n] = before[: self.n]
        self._values[self.n : end] = values

    def running_means(self, values: Array) -> Array:
        """The mean as it would be after each of these further values."""
        first = self._first if self.n else values[0]
        sums = np.cumsum(np.append(self._sum, values - first))[1:]
        return np.asarray(first + sums / np.arange(self.n + 1, self.n + len(values) + 1))

    @property
    def kept(self) -> Array:
        """The first values; all of them, unless there are very many."""
        return self._values[: self.n]

    @property
    def mean(self) -> float:
        return self._sum * (1 / self.n) + self._first

    @property
    def squares(self) -> float:
        return max(self._square - self._sum * (1 / self.n) * self._sum, 0.0)

    @property
    def sd(self) -> float:
        return math.sqrt(self.squares / (self.n - 1)) if self.n > 1 else math.nan

    @property
    def skewness(self) -> float:
        """0 if it is not kept."""
        if not self._with_skewness or self.constant:
            return 0.0
        sums = np.array([[self._sum / self.n], [self.squares], [self._square], [self._cube]])
        shift, squares, square, cube = sums
        return float(skewness_from_sums(self.n, shift, squares, square, cube, self._cube_unit)[0])

    def t_half_width(self, confidence: float, n: Numeric) -> Array:
        """The half-width of the t interval from `n` values that have this sample's standard deviation."""
        return np.asarray(t_quantile(confidence, np.maximum(n - 1, 1)) * self.sd / np.sqrt(n))

    @property
    def constant(self) -> bool:
        return self._square == 0
