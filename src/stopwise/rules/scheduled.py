"""Rules that look at all the data so far, at regular checks."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import Moments
from stopwise.core.named import argument
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Procedure, Watch
from stopwise.rules.schedule import Schedule


@dataclass(frozen=True, kw_only=True, repr=False)
class Scheduled(Rule):
    """A rule that checks as it goes: at `min_samples`, `min_samples + every`, …, and at `max_samples`.

    A subclass defines `interval` and `met`. Both get the size `n`, the sample's `mean` and its sum of
    squared deviations `squares`, as arrays that broadcast together, and answer for each entry.
    Under a `skew_discount` the `squares` come inflated, so that they allow for the skewness.
    """

    min_samples: int = argument("Samples before the first check.", 2)
    every: int = argument("Samples between checks.", 1)
    max_samples: int | None = argument("Stop here even if the target is not met.", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            min_samples=checks.count("min_samples", self.min_samples, 2),
            every=checks.count("every", self.every),
        )
        if self.max_samples is not None:
            self._store(max_samples=checks.count("max_samples", self.max_samples, self.min_samples))

    @abstractmethod
    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        """Centre and half-width of the interval after `n` samples."""

    @abstractmethod
    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether that interval is narrow enough."""

    def _inflated_squares(self, n: Numeric, squares: Array, skewness: Array) -> Array:
        """If the rule `_uses_skewness`: what `interval` and `met` are to be given in place of `squares`."""
        return squares

    def _met_with_skewness(self, n: Numeric, mean: Array, squares: Array, skewness: Array) -> Array:
        """If the rule `_uses_skewness`, this is asked in place of `met`. `squares` are the inflated ones."""
        return self.met(n, mean, squares)

    def ruled_out(self, n: int, squares: Array) -> bool:
        """A shortcut: true only if no sample that has these squares now can meet the target by size `n`."""
        return False

    def _within_reach(self, n: int, squares: Array, largest_mean: Callable[[], Array]) -> Array:
        """For each sample that has these squares now, whether it could meet the target by size `n`.

        `largest_mean` gives a bound on the size of each sample's mean up to size `n`, if that is needed.
        """
        return np.full(len(squares), not self.ruled_out(n, squares))

    def hold(self, n: Numeric) -> Numeric:
        """For how many samples the target must have held before stopping at `n`."""
        return 0

    @property
    def knobs(self) -> tuple[str, ...]:
        return "confidence", "min_samples"

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.min_samples, self.every, self.max_samples)

    def is_check(self, n: Numeric) -> Array:
        return self.schedule.includes(n)

    @property
    def cap(self) -> int | None:
        return self.schedule.cap

    def uncapped(self) -> Self:
        return self.replace(max_samples=None)

    @property
    def first_check(self) -> int:
        return self.schedule.first

    @property
    def first_stop(self) -> int:
        """The first check at which some sample could meet the target."""
        return self.first_check

    def pile_ups(self, most: float) -> Array:
        apart = self.schedule.apart(min(2 * most, self.longest_run, checks.MAX_COUNT))
        return np.unique([self.first_stop, *apart[apart > self.first_stop], self.cap or self.first_stop])

    def needed_samples(self, mean: float, sigma: float) -> float:
        """About the size at which a typical sample meets the target, be there a check or not."""
        return self.ideal_samples(mean, sigma)

    def likely_samples(self, mean: float, sigma: float) -> float:
        needed = self.needed_samples(mean, sigma)
        if not needed < checks.MAX_COUNT:
            return min(needed, self.longest_run)
        first = min(self.first_stop, self.longest_run)
        if 2 * needed < first:  # nearly every study stops at once
            return first
        return int(self.schedule.following(int(max(needed, first))))

    def procedure(self, count: int) -> Procedure:
        sample: Moments
        sample, capped = yield Watch(self)
        return Outcome(sample.mean, *self.interval(sample.n, sample.mean, sample.squares), capped)
