"""Confidence intervals that follow from a sample's size, its mean and its sum of squared deviations.

Those three are the arguments `n`, `mean` and `squares`. They are arrays that broadcast together, and each
method answers for every entry.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import (
    clopper_pearson,
    clopper_pearson_within,
    log_t_over_z,
    normal_quantile,
    proportion_interval,
)


class Estimator(ABC):
    @abstractmethod
    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        """The centre and the half-width."""

    def is_within(self, n: Numeric, mean: Array, squares: Array, half_width: Numeric) -> Array:
        """Whether the interval is as narrow as `half_width` asks."""
        return np.asarray(self.interval(n, mean, squares)[1] <= half_width)


@dataclass(frozen=True)
class MeanEstimator(Estimator):
    """The mean ± `multiplier`(n) × √((S² + `added_variance`(n)) / n), where S² is the sample variance.

    With Student's quantile and nothing added, this is the t interval. An infinite multiplier gives an
    infinite interval.
    """

    multiplier: Callable[[Numeric], Array]
    added_variance: Callable[[Numeric], Numeric]

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        standard_error = np.sqrt((squares / (n - 1) + self.added_variance(n)) / n)
        multiplier = self.multiplier(n)
        return mean, multiplier * np.where(multiplier < np.inf, standard_error, 1.0)

    def is_within(self, n: Numeric, mean: Array, squares: Array, half_width: Numeric) -> Array:
        """Equal values are never taken for a narrow interval."""
        return np.asarray((squares <= self.most_squares(n, half_width)) & (squares > 0))

    def most_squares(self, n: Numeric, half_width: Numeric) -> Array:
        """The sum of squares at which the interval has this half-width. Comparing with it spares a root."""
        without_added = np.square(half_width) * (n * (n - 1.0) / self.multiplier(n) ** 2)
        return np.asarray(without_added - (n - 1) * self.added_variance(n))


def t_estimator(confidence: float) -> MeanEstimator:
    """The usual t interval."""
    return MeanEstimator(partial(_t_multiplier, confidence), np.zeros_like)


def _t_multiplier(confidence: float, n: Numeric) -> Array:
    return np.asarray(normal_quantile(confidence) * np.exp(log_t_over_z(confidence, n - 1)))


@dataclass(frozen=True)
class NormalApproximation(Estimator):
    """For a probability: the interval whose `method` is "wald" or "wilson"."""

    method: str
    confidence: float

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        return proportion_interval(self.method, self.confidence, _ones(n, mean) / n, n)


@dataclass(frozen=True)
class AdjustedWald(Estimator):
    """For a probability: Wald's interval, whose width counts `pseudo_count` more ones and as many zeros."""

    pseudo_count: float
    confidence: float

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        ones, added = _ones(n, mean), self.pseudo_count
        standard_error = np.sqrt((ones + added) * (n - ones + added) / n) / (n + 2 * added)
        return ones / n, normal_quantile(self.confidence) * standard_error


@dataclass(frozen=True)
class ClopperPearson(Estimator):
    """For a probability: the interval from the binomial distribution itself."""

    confidence: float

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        lower, upper = clopper_pearson(self.confidence, _ones(n, mean), n)
        return (lower + upper) / 2, (upper - lower) / 2

    def is_within(self, n: Numeric, mean: Array, squares: Array, half_width: Numeric) -> Array:
        """It is lopsided, so both its ends must be that close to the estimate."""
        return clopper_pearson_within(self.confidence, _ones(n, mean), n, float(half_width))


@dataclass(frozen=True)
class GivenInterval(Estimator):
    """The interval that a user's subclass defines. With `needs_spread`, equal values never pass."""

    function: Callable[[Numeric, Array, Array], tuple[Array, Array]]
    needs_spread: bool

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        return self.function(n, mean, squares)

    def is_within(self, n: Numeric, mean: Array, squares: Array, half_width: Numeric) -> Array:
        narrow = super().is_within(n, mean, squares, half_width)
        return np.asarray(narrow & (squares > 0)) if self.needs_spread else narrow


def _ones(n: Numeric, mean: Array) -> Array:
    """The count of ones. A running mean carries rounding errors, which this removes."""
    return np.asarray(np.rint(mean * n))
