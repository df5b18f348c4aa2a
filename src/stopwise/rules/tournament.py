"""Carry out `SelectBest`: compare every two scenarios that are still in, and drop each one that loses.

It works on many replications at once. An *entry* is one scenario of one replication. With k scenarios, entry
r × k + i is scenario i of replication r. A *pair* is two entries of one replication.
"""

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.option_groups import CONSTANT_AFTER
from stopwise.core.running_sums import in_unit, shift_and_squares, skewness_from_sums, unit_for_cubes
from stopwise.rules.select_best import SelectBest

MOST_SCENARIOS = 1000  # a judgement: half a million pairs take about a tenth of a second for each run
VALUES_AT_ONCE = 1 << 16  # differences, which bounds the size of temporary arrays


class _RunningSums:
    """For each row: its first value, and the sums of the powers of the deviations from that value.

    They are added up one value at a time, so they do not depend on how the values are cut into blocks.
    """

    def __init__(self, first: Array, powers: int) -> None:
        self.first = first
        self.sums = np.zeros((powers, len(first)))
        self.cube_unit = 0.0

    def after_each(self, deviations: Array) -> Array:
        """The sums as they would be after each column. The axes are the power, the row and the column."""
        terms = np.empty((len(self.sums), *deviations.shape))
        terms[0] = deviations
        np.multiply(deviations, deviations, out=terms[1])
        if len(terms) > 2:
            self.cube_unit = self.cube_unit or unit_for_cubes(deviations)
            np.multiply(terms[1], in_unit(deviations, self.cube_unit), out=terms[2])
        terms[:, :, 0] += self.sums
        return np.cumsum(terms, axis=2) if deviations.shape[1] > 1 else terms

    def keep(self, rows: Array) -> None:
        self.first, self.sums = self.first[rows], self.sums[:, rows]


class Tournament:
    """Feed it values for its `entries` until none is left.

    Two scenarios whose difference never varies are decided only after `constant_after` runs, since a rare run
    may yet tell them apart.

    The results have a value for every entry, and are set as it leaves: its `runs`, its `mean`, its sum of
    squared deviations `squares`, and `lost_to`. That is the scenario that beat it, or −1 if none did.
    """

    def __init__(
        self, rule: SelectBest, scenarios: int, count: int, constant_after: int = CONSTANT_AFTER
    ) -> None:
        if scenarios > MOST_SCENARIOS:
            raise checks.bad("scenario", scenarios, f"SelectBest takes up to {MOST_SCENARIOS:,}; give fewer")
        self.rule, self.scenarios, self.n = rule, scenarios, 0
        self.entries = np.arange(count * scenarios)
        self.runs = np.zeros(len(self.entries), np.int64)
        self.mean, self.squares = np.zeros((2, len(self.entries)))
        self.lost_to = np.full(len(self.entries), -1)
        self.lost_by_a_constant = np.zeros(len(self.entries), bool)
        self._test = rule._test_among(rivals=scenarios - 1)
        self._constant_after = constant_after
        # The two sides of each pair, as places in `entries`.
        offsets = scenarios * np.arange(count)[:, None]
        self._left, self._right = ((offsets + side).ravel() for side in np.triu_indices(scenarios, 1))

    @property
    def largest_block(self) -> int:
        """The most values of each entry that `feed` looks at."""
        return int(min(max(VALUES_AT_ONCE // len(self._left), 1), self.rule.longest_run - self.n))

    def feed(self, block: Array) -> int:
        """Take the next values, a row for each of `entries`, up to the first size at which any entry leaves.

        Returns the number of columns used.
        """
        block = block[:, : self.largest_block]
        if self.n == 0:
            self._start(block[:, 0])
        n = self.n + np.arange(1, block.shape[1] + 1)
        own = self._own.after_each(block - self._own.first[:, None])
        paired = self._paired.after_each(self._deviations_of_pairs(block))
        shift, squares = shift_and_squares(own[0], own[1], n)
        mean = shift + self._own.first[:, None]
        decided = self._decided(n, mean, paired)
        any_decided = np.asarray(decided.any(axis=0))
        last = int(any_decided.argmax()) if any_decided.any() else len(n) - 1

        self.n = int(n[last])
        self._own.sums, self._paired.sums = own[:, :, last], paired[:, :, last]
        self.runs[self.entries] = self.n
        self.mean[self.entries], self.squares[self.entries] = mean[:, last], np.maximum(squares[:, last], 0)
        if any_decided[last]:
            self._drop_losers(np.flatnonzero(decided[:, last]))
        if self.n == self.rule.cap:
            self.entries = self.entries[:0]
        return last + 1

    def _start(self, first_values: Array) -> None:
        self._own = _RunningSums(first_values.copy(), 2)
        differences = first_values[self._left] - first_values[self._right]
        self._paired = _RunningSums(differences, 3 if self.rule._uses_skewness else 2)

    def _deviations_of_pairs(self, block: Array) -> Array:
        """Each difference less the pair's first. One that is within rounding of the first is equal to it."""
        deviations = block[self._left] - block[self._right] - self._paired.first[:, None]
        if (unvaried := np.flatnonzero(self._paired.sums[1] == 0)).size:
            size = np.abs(block) + np.abs(self._own.first[:, None])
            rounding = 4e-16 * (size[self._left[unvaried]] + size[self._right[unvaried]])
            is_first = np.logical_and.accumulate(np.abs(deviations[unvaried]) <= rounding, axis=1)
            deviations[unvaried] = np.where(is_first, 0, deviations[unvaried])
        return np.asarray(deviations)

    def _decided(self, n: Array, mean: Array, paired: Array) -> Array:
        """For each pair and each of the sizes `n`, whether its test stops. `mean` is that of each entry."""
        may_stop = self.rule.is_check(n) & (n > self.rule.discount)
        if not may_stop.any():
            return np.zeros(paired.shape[1:], bool)
        shift, squares = shift_and_squares(paired[0], paired[1], n)
        gap = shift + self._paired.first[:, None]
        half_width = (
            self.rule.aim.at(self._baseline_means(mean)) if self.rule.relative else self.rule.aim.size
        )
        if self.rule._uses_skewness:
            skewness = skewness_from_sums(n, shift, squares, paired[1], paired[2], self._paired.cube_unit)
            squares = self._test.inflated_squares(n, gap, squares, half_width, skewness)
        is_constant = (paired[1] == 0) & (n >= self._constant_after)
        return np.asarray((self._test.decides(n, gap, squares, half_width) | is_constant) & may_stop)

    def _baseline_means(self, mean: Array) -> Array:
        """For each pair, the mean of its replication's first scenario, which stays once that has left."""
        of_all_entries = np.repeat(self.mean[:, None], mean.shape[1], axis=1)
        of_all_entries[self.entries] = mean
        return np.asarray(of_all_entries[self.entries[self._left] // self.scenarios * self.scenarios])

    def _drop_losers(self, pairs: Array) -> None:
        """In each of these pairs the worse mean loses, or the later scenario if they are equal."""
        left, right = self.entries[self._left[pairs]], self.entries[self._right[pairs]]
        losses = self.rule._losses(self.mean)
        left_loses = losses[left] > losses[right]
        loser, winner = np.where(left_loses, left, right), np.where(left_loses, right, left)
        # Of several that beat one scenario, the best is assigned last, and so is the one that is kept.
        order = np.argsort(-losses[winner], kind="stable")
        self.lost_to[loser[order]] = winner[order] % self.scenarios
        self.lost_by_a_constant[loser[order]] = self._paired.sums[1, pairs[order]] == 0

        is_in = self.lost_to[self.entries] < 0
        goes_on = np.flatnonzero(is_in[self._left] & is_in[self._right])
        has_rival = np.zeros(len(self.entries), bool)
        has_rival[self._left[goes_on]] = has_rival[self._right[goes_on]] = True
        new_place = np.cumsum(has_rival) - 1
        self._left, self._right = new_place[self._left[goes_on]], new_place[self._right[goes_on]]
        self.entries = self.entries[has_rival]
        self._own.keep(has_rival)
        self._paired.keep(goes_on)

    def leaders(self) -> tuple[Array, Array]:
        """For each replication: its best unbeaten scenario, and whether any other is unbeaten too."""
        unbeaten = (self.lost_to < 0).reshape(-1, self.scenarios)
        losses = np.where(unbeaten, self.rule._losses(self.mean).reshape(unbeaten.shape), np.inf)
        return losses.argmin(axis=1), unbeaten.sum(axis=1) > 1
