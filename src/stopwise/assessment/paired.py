"""Apply a rule to the differences between a scenario and its baseline, run by run.

The difference may well be zero, so a relative target is a fraction of the baseline's mean.

A rule asks for its target with `self.aim.at(mean)`, where `mean` is that of the differences. To change the
answer without changing the rule, which may be a user's own, it is applied as a copy whose `aim` is a
`_ShareOfBaseline`. That needs the baseline's mean at the sizes being checked, which `at` is not told, so
`NotingSizes` notes them whenever the rule's `met` is called.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from stopwise.assessment.rule_state import RuleState
from stopwise.assessment.running_sample import RunningSample
from stopwise.core.arrays import Array, Numeric
from stopwise.core.target import Target
from stopwise.rules.base import Rule
from stopwise.rules.requests import Criterion


class Baseline:
    """The baseline's values of one metric. They are added to `sample` once the differences have used them."""

    def __init__(self, sample: RunningSample) -> None:
        self.sample = sample
        self._means = np.array([math.nan])
        self._first_size = 0

    def look_ahead(self, values: Array) -> None:
        """Say which values come next, before their differences are pushed."""
        now = self.sample.mean if self.sample.n else math.nan
        self._means = np.append(now, self.sample.running_means(values))
        self._first_size = self.sample.n

    def mean_at(self, n: Array | int) -> Array:
        """The mean of the first `n` values, for sizes that `look_ahead` last covered."""
        return np.asarray(self._means.take(n - self._first_size, mode="clip"))


@dataclass(frozen=True)
class _ShareOfBaseline(Target):
    """A relative target that is a fraction of the baseline's mean, whatever the estimate is."""

    baseline_mean: Callable[[], Numeric] = field(kw_only=True)

    def at(self, estimate: Numeric) -> Numeric:
        return super().at(self.baseline_mean())


class NotingSizes:
    """Stands in for a criterion, and tells `note` the sizes of the checks before it makes them.

    `adjust` takes the sizes and the sums of squares, and gives the sums of squares to check in their place.
    """

    def __init__(
        self,
        criterion: Criterion,
        note: Callable[[Array | None], None],
        adjust: Callable[[Array, Array], Array] = lambda n, squares: squares,
    ) -> None:
        self._criterion, self._note, self._adjust = criterion, note, adjust

    def __getattr__(self, name: str) -> Any:
        return getattr(self._criterion, name)

    def met(self, n: Array, mean: Array, squares: Array) -> Array:
        self._note(n)
        met = self._criterion.met(n, mean, self._adjust(n, squares))
        self._note(None)
        return met

    def _met_with_skewness(self, n: Array, mean: Array, squares: Array, skewness: Array) -> Array:
        self._note(n)
        met = self._criterion._met_with_skewness(n, mean, self._adjust(n, squares), skewness)
        self._note(None)
        return met

    def _within_reach(self, n: int, squares: Array, largest_mean: Callable[[], Array]) -> Array:
        """No check can be spared, since the differences do not show how wide the target may become."""
        return np.ones(len(squares), bool)


class PairedState(RuleState):
    """The values that it is pushed are differences from `baseline`.

    The rule is given their own mean and squares. Only its `aim` knows of the baseline.
    """

    def __init__(self, rule: Rule, keep: int, baseline: Baseline) -> None:
        self.baseline = baseline
        self._sizes_in_check: Array | None = None
        self._first_difference: tuple[float, float] | None = None  # with its rounding error
        super().__init__(rule, keep)

    def differences(self, values: Array, baseline_values: Array) -> Array:
        """The values to push for these pairs.

        A scenario that adds 0.1 to every run gives differences that vary by rounding alone, which a rule
        would take for a tiny variance. So one that is within rounding of the first is made equal to it.
        """
        differences = values - baseline_values
        rounding = 2 * np.spacing(np.maximum(np.abs(values), np.abs(baseline_values)))
        if self._first_difference is None:
            self._first_difference = float(differences[0]), float(rounding[0])
        first, first_rounding = self._first_difference
        return np.where(np.abs(differences - first) <= rounding + first_rounding, first, differences)

    def _applied_rule(self) -> Rule:
        if self.rule.relative is None:
            return self.rule
        return self.rule._aimed_at(_ShareOfBaseline(self._share, True, baseline_mean=self._baseline_mean))

    @property
    def _share(self) -> float:
        """The share of the baseline's mean that a relative rule aims at."""
        return self.rule.aim.size

    def _applied_criterion(self, criterion: Criterion) -> Criterion:
        if self.rule.relative is None:
            return criterion
        return cast("Criterion", NotingSizes(criterion, self._note_sizes))

    def _note_sizes(self, sizes: Array | None) -> None:
        self._sizes_in_check = sizes

    def _baseline_mean(self) -> Array:
        """At each of the checks that the rule is making, and otherwise at its current size."""
        return self.baseline.mean_at(self.n if self._sizes_in_check is None else self._sizes_in_check)

    @property
    def reference(self) -> float:
        return self.baseline.sample.mean

    @property
    def near_zero(self) -> bool:
        sample = self.baseline.sample
        return self.rule.relative is not None and abs(sample.mean) <= 2 * sample.sd / math.sqrt(sample.n)
