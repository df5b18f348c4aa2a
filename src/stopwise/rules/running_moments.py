"""Carry out a `Watch` request: keep running sums, and find the check at which each replication stops."""

import copy
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.moments import Moments
from stopwise.core.running_sums import (
    cumulate,
    in_unit,
    shift_and_squares,
    skewness_from_sums,
    unit_for_cubes,
)
from stopwise.rules.requests import Criterion


class _Checks(NamedTuple):
    """The checks within one block, for the running replications at `places`. The others cannot stop in it.

    `mean`, `squares` and `content` have a row for each of those replications, and a column for each check.
    """

    places: Array | None  # None for all of them
    n: Array
    mean: Array
    squares: Array
    content: Array


# What is kept for each running replication: its first value; the last size at which it failed a check; and
# the sums of the deviations from the first value, of their squares and, for the skewness, of their cubes.
FIRST, LAST_FAILURE, TOTAL, SQUARE, CUBE = range(5)


class RunningMoments:
    """Feed it observations for `rows` until none is left; then read `sample` and `capped`.

    `n` is the number of observations that each running replication has had.
    """

    def __init__(self, criterion: Criterion, count: int) -> None:
        self.criterion = criterion
        self.n = 0
        self.rows = np.arange(count)
        self.sample = Moments.blank(count)
        self.capped = np.zeros(count, bool)
        # Whether every replication could have stopped at the last check, but was made to carry on.
        self.content_at_last_check = False
        self._with_cubes = criterion._uses_skewness
        self._cube_unit = 0.0
        self._state = np.zeros((CUBE + 1 if self._with_cubes else CUBE, count))

    def feed(self, block: Array, *, may_stop: bool = True) -> None:
        """Take the next observations, one row for each of `rows`. `block` is overwritten."""
        checks = self._advance(block)
        if checks is None:
            return
        if may_stop:
            self._stop(checks)
        else:
            self.content_at_last_check = np.count_nonzero(checks.content[:, -1]) == len(self.rows)

    @property
    def samples(self) -> Array:
        """The observations that each replication used, once it has ended."""
        return self.sample.n

    def would_stop(self, block: Array) -> Array:
        """For one replication: all the sizes in `block` at which it could stop. Changes nothing."""
        trial = copy.copy(self)
        trial._state = self._state.copy()
        checks = trial._advance(block.copy())
        return np.zeros(0, np.int64) if checks is None else np.asarray(checks.n[checks.content[0]])

    def _advance(self, block: Array) -> _Checks | None:
        """Add the block to the sums. Gives its checks, or None if no replication can stop within it."""
        before = self.n
        deviations = self._deviations(block)
        n = before + np.arange(1, deviations.shape[1] + 1)
        self.n = int(n[-1])
        is_check = self.criterion.is_check(n)
        if not is_check.any():
            self._state[TOTAL:] += self._block_sums(deviations)
            return None
        self.content_at_last_check = False
        if len(n) == 1 or self.n == self.criterion.cap:
            return self._check(None, self._state, deviations, n, is_check)

        # Checking each value costs several times as much as adding up a block. So the block is added up for
        # all replications, and only those that could have stopped within it are checked.
        sums = self._block_sums(deviations)
        places = np.flatnonzero(self._within_reach(before, sums))
        state = self._state.take(places, axis=1)
        self._state[TOTAL:] += sums
        self._state[LAST_FAILURE] = n[is_check][-1]
        if not places.size:
            return None
        checks = self._check(places, state, _rows_of(deviations, places), n, is_check)
        self._state[LAST_FAILURE, places] = state[LAST_FAILURE]
        return checks

    def _deviations(self, block: Array) -> Array:
        """The block, up to the cap, less each replication's first value."""
        if self.criterion.cap is not None:
            block = block[:, : self.criterion.cap - self.n]
        if self.n == 0:
            self._state[FIRST] = block[:, 0]
        block -= self._state[FIRST, :, None]
        if self._with_cubes and not self._cube_unit:
            self._cube_unit = unit_for_cubes(block)
        return block

    def _block_sums(self, deviations: Array) -> Array:
        """What the block adds to the rows of the state from `TOTAL` on."""
        sums = np.empty_like(self._state[TOTAL:])
        np.einsum("ij->i", deviations, out=sums[0])
        np.einsum("ij,ij->i", deviations, deviations, out=sums[1])
        if self._with_cubes:
            scaled = in_unit(deviations, self._cube_unit)
            np.einsum("ij,ij,ij->i", deviations, deviations, scaled, out=sums[2])
        return sums

    def _within_reach(self, before: int, block_sums: Array) -> Array:
        """Which replications could stop in a block with these sums, which follows `before` observations."""
        shift, squares = shift_and_squares(self._state[TOTAL], self._state[SQUARE], max(before, 1))

        def largest_mean() -> Array:
            """A bound on the absolute value of the running mean, anywhere in the block.

            Let y be the block's values less the mean so far. The sum of the first j of them is (Σy + Σ±y)/2,
            with a plus for those j. By the Cauchy-Schwarz inequality, |Σ±y| is at most √(length × Σy²).
            """
            length, (total, square) = self.n - before, block_sums[:2]
            sum_of_all = total - length * shift
            their_squares = np.maximum(square - shift * (total + sum_of_all), 0)
            move = (np.abs(sum_of_all) + np.sqrt(length * their_squares)) / (2 * (before + 1))
            return np.asarray(np.abs(self._state[FIRST] + shift) + move)

        return self.criterion._within_reach(self.n, squares, largest_mean)

    def _check(
        self, places: Array | None, state: Array, deviations: Array, n: Array, is_check: Array
    ) -> _Checks:
        """Add the deviations to `state` one by one, and ask the criterion at each check."""
        columns = slice(None) if is_check.all() else is_check
        n, square_terms = n[columns], deviations * deviations

        def running(terms: Array, row: int) -> Array:
            return cumulate(terms.T, state[row]).T[:, columns]

        cube = (
            running(square_terms * in_unit(deviations, self._cube_unit), CUBE) if self._with_cubes else None
        )
        square = running(square_terms, SQUARE)
        shift, squares = shift_and_squares(running(deviations, TOTAL), square, n)
        mean = shift + state[FIRST, :, None]
        if cube is None:
            met = self.criterion.met(n, mean, squares)
        else:
            skewness = skewness_from_sums(n, shift, squares, square, cube, self._cube_unit)
            squares = self.criterion._inflated_squares(n, squares, skewness)
            met = self.criterion._met_with_skewness(n, mean, squares, skewness)
        return _Checks(places, n, mean, squares, self._held_long_enough(n, met, state[LAST_FAILURE]))

    def _held_long_enough(self, n: Array, met: Array, earlier_failure: Array) -> Array:
        """`earlier_failure` is brought up to date."""
        hold = self.criterion.hold(n)
        if not np.any(hold):
            return met
        last_failure = np.maximum(
            np.maximum.accumulate(np.where(met, 0, n), axis=1), earlier_failure[:, None]
        )
        earlier_failure[:] = last_failure[:, -1]
        met_since = self.criterion.schedule.following(last_failure)
        return np.asarray(met & (n - met_since >= hold))

    def _stop(self, checks: _Checks) -> None:
        """End each replication at the first check where it is content, and all of them at the cap."""
        n, content = checks.n, checks.content
        stopped = np.asarray(content[:, 0] if len(n) == 1 else content.any(axis=1))
        ended = np.arange(len(stopped)) if self.n == self.criterion.cap else np.flatnonzero(stopped)
        if not ended.size:
            return
        column = np.where(stopped[ended], content[ended].argmax(axis=1), len(n) - 1)
        places = ended if checks.places is None else checks.places[ended]
        rows = self.rows[places]
        self.sample.n[rows] = n[column]
        self.sample.mean[rows] = checks.mean[ended, column]
        self.sample.squares[rows] = np.maximum(checks.squares[ended, column], 0)
        self.capped[rows] = ~stopped[ended]
        self._retire(places)

    def _retire(self, ended: Array) -> None:
        """Fill the places of those that `ended` from the back, which costs less than copying all others."""
        left = len(self.rows) - len(ended)
        if left:
            holes = ended[ended < left]
            stays = np.ones(len(ended), bool)
            stays[ended[len(holes) :] - left] = False
            movers = left + np.flatnonzero(stays)
            self.rows[holes] = self.rows[movers]
            self._state[:, holes] = self._state[:, movers]
        self.rows, self._state = self.rows[:left], self._state[:, :left]


def _rows_of(block: Array, places: Array) -> Array:
    """A copy of some rows, in the same layout as the block."""
    return block.take(places, axis=0) if block.flags.c_contiguous else block.T.take(places, axis=1).T
