"""Apply a rule to the differences between a scenario and its baseline, run by run.

The difference may well be zero, so a relative target is a fraction of the baseline's mean.
"""

import math
from typing import Any, cast

import numpy as np

from stopwise.assessment.rule_state import RuleState
from stopwise.assessment.running_sample import RunningSample
from stopwise.core.arrays import Array
from stopwise.rules.base import Rule
from stopwise.rules.requests import Criterion


class Baseline:
    """The baseline's values of one metric. They are added to `sample` once the differences have used them."""

    def __init__(self, sample: RunningSample) -> None:
        self.sample = sample
        self._means = np.zeros(0)
        self._first_size = 1

    def look_ahead(self, values: Array) -> None:
        """Say which values come next, before their differences are pushed."""
        self._means = self.sample.running_means(values)
        self._first_size = self.sample.n + 1

    def mean_at(self, n: Array | int) -> Array:
        """The mean of the first `n` values, for sizes that `look_ahead` last covered."""
        return np.asarray(self._means[n - self._first_size])


class _AgainstBaseline:
    """Stands in for a rule's criterion, and takes its relative target from the baseline's mean."""

    def __init__(self, criterion: Criterion, baseline: Baseline) -> None:
        self._criterion, self._baseline = criterion, baseline

    def __getattr__(self, name: str) -> Any:
        return getattr(self._criterion, name)

    def met(self, n: Array, mean: Array, squares: Array) -> Array:
        return self._criterion.met(n, self._baseline.mean_at(n), squares)


class PairedState(RuleState):
    """The values that it is pushed are differences from `baseline`."""

    def __init__(self, rule: Rule, keep: int, baseline: Baseline) -> None:
        self.baseline = baseline
        super().__init__(rule, keep)

    def _applied_criterion(self, criterion: Criterion) -> Criterion:
        return cast("Criterion", _AgainstBaseline(criterion, self.baseline))

    @property
    def reference(self) -> float:
        return self.baseline.sample.mean

    @property
    def near_zero(self) -> bool:
        sample = self.baseline.sample
        return self.rule.relative is not None and abs(sample.mean) <= 2 * sample.sd / math.sqrt(sample.n)
