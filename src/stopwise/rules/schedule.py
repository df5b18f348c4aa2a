"""The sizes at which a rule checks."""

import bisect
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from stopwise.core.arrays import Array, Numeric


def check_from(n: int, last: float = math.inf) -> int:
    """For a rule whose checks are costly: its first check at or after `n`, or `last` if that comes sooner.

    There are eight checks to each doubling of the size. Each is a multiple of a large power of two, so that
    it ends a batch of a long run.
    """
    step = 1 << max(n.bit_length() - 4, 0)
    return int(min(-(-n // step) * step, last))


@lru_cache(maxsize=16)
def _grown(first: int, every: int, growth: float, bits: int) -> Array:
    """Up to the first size beyond 2^bits."""
    up, down = Fraction(repr(growth)).as_integer_ratio()  # as written: in floats, 10 × 1.1 is above 11
    sizes = [first]
    while (n := sizes[-1]) <= 1 << bits:
        sizes.append(max(n + every, -(-n * up // down)))
    return np.array(sizes)


@dataclass(frozen=True)
class Schedule:
    """`listed` sizes; or else `first`, and after each n the greater of n + `every` and n × `growth`.

    The `cap` is a check too, and the last.
    """

    first: int
    every: int = 1
    cap: int | None = None
    growth: float = 1.0
    listed: tuple[int, ...] = ()

    @property
    def even(self) -> bool:
        return self.growth == 1 and not self.listed

    def _uneven(self, most: float) -> Array:
        if self.listed:
            return np.array(self.listed[: bisect.bisect(self.listed, most) + 1])
        return _grown(self.first, self.every, self.growth, 4 * math.ceil(math.log2(max(most, 1)) / 4))

    def following(self, n: Numeric) -> Array:
        """The first check beyond `n`; the cap if there is none."""
        if self.even:
            sizes = self.first + self.every * np.maximum(
                (np.asarray(n, np.int64) - self.first) // self.every + 1, 0
            )
        else:
            known = self._uneven(float(np.max(n, initial=1)))
            sizes = known.take(known.searchsorted(n, side="right"), mode="clip")
        return np.asarray(sizes if self.cap is None else np.minimum(sizes, self.cap))

    def includes(self, n: Numeric) -> Array:
        return np.asarray(self.following(n - 1) == n)

    def up_to(self, most: float) -> Array:
        """All checks as far as the first that reaches `most`."""
        last = int(self.following(math.ceil(most) - 1))
        sizes = np.arange(self.first, last, self.every) if self.even else self._uneven(last)
        return np.append(sizes[sizes < last], last)

    def apart(self, most: float) -> Array:
        """The checks below `most` that come after a gap wider than the run length's spread, √(2n)."""
        sizes = self.up_to(min(most, self.every**2 / 2) if self.even else most)
        return sizes[1:][(np.diff(sizes) ** 2.0 > 2 * sizes[1:]) & (sizes[1:] < most)]
