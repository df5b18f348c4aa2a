"""The stopping boundary of a sequential rule: equations (1) and (10) of `docs/method.md`.

k     the sample size at a check
t     the rule's multiplier: its interval is X̄ ± t S / √k
δ, γ  the absolute or the relative target for that half-width
V_k   the statistic, which only grows with k. For an absolute rule it is Σ(X_i − X̄)² / δ². For a relative
      rule it is 1 / (r_k² + 1/k), with r_k = X̄ / √Σ(X_i − X̄)².
a_k   the boundary, or "level": the rule stops when V_k ≤ a_k. It does not involve σ. For an absolute rule
      a_k = k(k − 1) / t², as in S&S (4).

Two boundaries are equal if one recursion serves both, so a boundary is its own cache key. Its levels come
from the same methods of the rule that the simulator calls.
"""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import normal_quantile
from stopwise.core.target import Target
from stopwise.rules.sequential import Sequential

Count = TypeVar("Count", int, Array)


@dataclass(frozen=True)
class Boundary(ABC):
    relative: float  # γ, or 0 for an absolute rule

    @abstractmethod
    def multiplier(self, k: Array) -> Array:
        """The rule's interval is this times S / √k."""

    @abstractmethod
    def sizes_below(self, k: float) -> Array:
        """The checks that can stop, before size `k`."""

    @abstractmethod
    def _log_scale(self, k: Numeric) -> tuple[float, Array]:
        """log(k(k − 1) / a_k) of the absolute rule, which is usually log t², as a sum of two parts.

        The first is constant. The second varies with k, and keeps its digits when it is differenced.
        """

    def _log_odds(self, k: Numeric) -> tuple[Array, Array]:
        """The logarithm of odds = (k − 1) γ² / t², and the varying part of `_log_scale`.

        A relative rule has a_k = k × odds / (1 + odds). An absolute rule has a_k = k × odds, with γ = 1.
        """
        constant, varying = self._log_scale(k)
        return np.log(k - 1.0) - varying + (2 * math.log(self.relative or 1) - constant), varying

    def log_level(self, k: Numeric) -> Array:
        """log a_k."""
        log_odds = self._log_odds(k)[0]
        return np.log(k) + (-np.logaddexp(0, -log_odds) if self.relative else log_odds)

    def log_rise(self, earlier: Numeric, k: Numeric) -> Array:
        """log(a_k / a_earlier), without the rounding of a difference of logarithms."""
        log_odds, earlier_scale = self._log_odds(earlier)
        odds_rise = np.log1p((k - earlier) / (earlier - 1)) - (self._log_scale(k)[1] - earlier_scale)
        if self.relative:
            odds_rise = -np.log1p(np.expm1(-odds_rise) / (1 + np.exp(log_odds)))
        return np.asarray(np.log1p((k - earlier) / earlier) + odds_rise)

    def squared_cv(self, k: Numeric) -> Numeric:
        """(σ/μ)² of the data that typically stops near size k; 0 for an absolute rule."""
        return np.exp(self._log_odds(k)[0]) if self.relative else 0.0


def _gamma(rule: Sequential) -> float:
    return rule.aim.size if rule.aim.relative else 0.0


def _log_unused_share(rule: Sequential, k: Numeric) -> Numeric:
    """The logarithm of the share of δ² that the Chow–Robbins term leaves for the sample variance."""
    added = rule.added_variance(k)
    if not np.any(added):
        return 0.0
    used: Array = (rule.multiplier(k) / rule.aim.size) ** 2 * added / k
    return np.log1p(-np.minimum(used, 1))


@dataclass(frozen=True)
class Regular(Boundary):
    """Evenly spaced checks, numbered j = 0, 1, …, whose levels are a smooth formula in j."""

    rule: Sequential  # stripped of what the levels do not depend on

    @classmethod
    def of(cls, rule: Sequential) -> Self:
        stripped = copy.copy(rule)
        stripped._store(min_samples=rule.first_stop, max_samples=None, promise=None)
        del vars(stripped)["schedule"]
        # δ cancels from the levels, unless the rule adds a term to the variance.
        if rule.half_width is not None and not rule.added_variance(rule.first_stop):
            stripped._store(half_width=1.0, aim=Target(1.0))
        return cls(_gamma(rule), stripped)

    @property
    def first(self) -> int:
        return self.rule.min_samples

    @property
    def every(self) -> int:
        return self.rule.every

    def size(self, j: Count) -> Count:
        size: Count = self.first + self.every * j
        return size

    def check_before(self, k: int) -> int:
        """The number of the last regular check before size `k`; −1 if there is none."""
        return max((k - 1 - self.first) // self.every, -1)

    def sizes_below(self, k: float) -> Array:
        return np.arange(self.first, k, self.every)

    def multiplier(self, k: Array) -> Array:
        return self.rule.multiplier(k)

    def _log_scale(self, k: Numeric) -> tuple[float, Array]:
        rule = self.rule
        varying = 2 * (rule.log_inflation(k) + rule.log_widening(k)) - _log_unused_share(rule, k)
        return 2 * math.log(normal_quantile(rule.confidence)), varying

    def memory(self, j: int, depth: float) -> int:
        """After this many checks, the chance that an earlier one still matters is exp(−depth).

        Seen backward from the boundary, V is a random walk with steps 2 − χ²₁. By Chernoff's bound its
        chance of being back at the boundary decays at the rate (1 − log 2) / 2 = 1 / 6.52 a sample. A
        relative rule's steps have about 4 σ²/μ² more variance, which adds twice that to the inverse rate.
        """
        return math.ceil(depth * (6.6 + 8 * float(self.squared_cv(self.size(j)))) / self.every) + 1


@dataclass(frozen=True)
class Listed(Boundary):
    """Any checks with any levels.

    `table` holds three rows of floats: the sizes, the multipliers, and the values of `_log_scale`. It is
    kept as bytes so that it can be hashed.
    """

    table: bytes

    @classmethod
    def of(cls, rule: Sequential, k: Array) -> Self:
        multiplier = rule.multiplier(k)
        # A check that cannot stop has an infinite multiplier. Cut it to 1e100, whose square is about e^460.
        with np.errstate(divide="ignore"):
            scale = np.minimum(2 * np.log(multiplier) - _log_unused_share(rule, k), 460)
        return cls(_gamma(rule), np.array([k, np.minimum(multiplier, 1e100), scale], float).tobytes())

    @cached_property
    def _rows(self) -> Array:
        return np.frombuffer(self.table).reshape(3, -1)

    @cached_property
    def sizes(self) -> Array:
        return np.array(self._rows[0], np.int64)

    def only(self, kept: Array) -> Self:
        return type(self)(self.relative, self._rows[:, kept].tobytes())

    def sizes_below(self, k: float) -> Array:
        return np.extract(self.sizes < k, self.sizes)

    def multiplier(self, k: Array) -> Array:
        return np.asarray(self._rows[1, self.sizes.searchsorted(k)])

    def _log_scale(self, k: Numeric) -> tuple[float, Array]:
        return 0.0, self._rows[2, self.sizes.searchsorted(k)]
