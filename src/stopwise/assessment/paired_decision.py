"""A decision on paired differences whose limit is a share of the baseline's mean.

With differences D, baseline values B and a share L, the rule compares the mean of D with L times the mean of
B. Both are estimates, so the noise in the gap between them is that of D − L B, and not that of D. The rule is
therefore given the sum of squares of D − L B. For independent scenarios with equal variances and
L = 50%, that is 1.6 times the sum of squares of D.
"""

from typing import cast

import numpy as np

from stopwise.assessment.paired import Baseline, NotingSizes, PairedState
from stopwise.core.arrays import Array
from stopwise.rules.base import Rule
from stopwise.rules.decision import LimitRule
from stopwise.rules.requests import Criterion


class _PairedSums:
    """The sums of B, B², D and B D, about their first values, at the present size and the next ones."""

    def __init__(self) -> None:
        self._first_baseline = self._first_difference = 0.0
        self._sums = np.zeros((4, 1))
        self._least_size = 0

    def look_ahead(self, n: int, differences: Array, baseline_values: Array) -> None:
        """These pairs follow the first `n`."""
        if n == 0:
            self._first_baseline, self._first_difference = baseline_values[0], differences[0]
        baseline, difference = baseline_values - self._first_baseline, differences - self._first_difference
        terms = np.array([baseline, baseline * baseline, difference, baseline * difference])
        self._sums = np.cumsum(np.column_stack([self._sums[:, n - self._least_size], terms]), axis=1)
        self._least_size = n

    def moments(self, sizes: Array | int) -> tuple[Array, Array, Array]:
        """The mean and the variance of B, and its covariance with D. Unseen sizes get the latest."""
        place = np.clip(sizes - self._least_size, 0, self._sums.shape[1] - 1)
        n = np.maximum(place + self._least_size, 1)
        baseline, square, difference, product = self._sums[:, place]
        dof = np.maximum(n - 1, 1)
        variance, covariance = (
            (square - baseline * baseline / n) / dof,
            (product - baseline * difference / n) / dof,
        )
        return self._first_baseline + baseline / n, variance, covariance


class ShareLimitState(PairedState):
    rule: LimitRule

    def __init__(self, rule: LimitRule, keep: int, baseline: Baseline) -> None:
        self._paired_sums = _PairedSums()
        super().__init__(rule, keep, baseline)

    def differences(self, values: Array, baseline_values: Array) -> Array:
        differences = super().differences(values, baseline_values)
        self._paired_sums.look_ahead(self.n, differences, baseline_values)
        return differences

    @property
    def _share(self) -> float:
        return self.rule.relative or 0.0

    def _applied_criterion(self, criterion: Criterion) -> Criterion:
        return cast("Criterion", NotingSizes(criterion, self._note_sizes, self._squares_of_gap))

    def _squares_of_gap(self, n: Array, squares: Array) -> Array:
        """From the sum of squares of D to that of D − L B. Equal differences still decide nothing."""
        mean, variance, covariance = self._paired_sums.moments(n)
        share = self.rule._limit * np.sign(mean)  # the limit is a share of the mean's absolute value
        of_gap = squares + (n - 1) * share * (share * variance - 2 * covariance)
        return np.where(squares > 0, np.maximum(of_gap, 1e-12 * squares), 0.0)

    def _baseline_mean(self) -> Array:
        return self._paired_sums.moments(self.n if self._sizes_in_check is None else self._sizes_in_check)[0]

    @property
    def reference(self) -> float:
        return float(self._paired_sums.moments(self.n)[0])

    @property
    def _rule_in_units(self) -> LimitRule:
        return self.rule._in_units_of(self.reference)


def new_paired_state(rule: Rule, keep: int, baseline: Baseline) -> PairedState:
    if isinstance(rule, LimitRule) and rule.relative is not None:
        return ShareLimitState(rule, keep, baseline)
    return PairedState(rule, keep, baseline)
