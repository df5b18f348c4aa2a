"""Carry out a `Watch` request: keep running sums, and find the check at which each replication stops."""

import copy
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.moments import Moments
from stopwise.core.running_sums import cumulate, shift_and_squares
from stopwise.rules.requests import Criterion


class _Checks(NamedTuple):
    """The checks within one block. All but `n` have a row for each replication, and a column a check."""

    n: Array
    mean: Array
    squares: Array
    content: Array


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
        # For each running replication: its first value; the sums of the deviations from that, and of their
        # squares; and the last size at which it failed a check. One array lets them be moved at once.
        self._state = np.zeros((4, count, 1))

    def feed(self, block: Array, *, may_stop: bool = True) -> None:
        """Take the next observations, one row for each of `rows`. `block` is overwritten."""
        checks = self._advance(block)
        if checks is None:
            return
        if may_stop:
            self._stop(checks)
        else:
            self.content_at_last_check = bool(checks.content[:, -1].all())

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
        criterion, before = self.criterion, self.n
        if criterion.cap is not None:
            block = block[:, : criterion.cap - before]
        first, total, square, last_failure = self._state
        if before == 0:
            first[:] = block[:, :1]
        block -= first
        n = before + np.arange(1, block.shape[1] + 1)
        self.n = int(n[-1])
        is_check = criterion.is_check(n)
        has_checks = is_check.any()
        if has_checks:
            self.content_at_last_check = False

        if not has_checks or (len(n) > 1 and self._out_of_reach(before)):
            total[:, 0] += np.einsum("ij->i", block)
            square[:, 0] += np.einsum("ij,ij->i", block, block)
            if has_checks:
                last_failure[:] = n[is_check][-1]
            return None

        square = cumulate((block * block).T, square[:, 0]).T
        total = cumulate(block.T, total[:, 0]).T
        if not is_check.all():
            n, total, square = n[is_check], total[:, is_check], square[:, is_check]
        mean, squares = shift_and_squares(total, square, n)
        mean += first
        return _Checks(n, mean, squares, self._held_long_enough(n, criterion.met(n, mean, squares)))

    def _out_of_reach(self, before: int) -> bool:
        """Whether the sums of the first `before` observations already rule out any stop up to `n`."""
        _, total, square, _ = self._state
        squares = square - total * total / max(before, 1)
        return self.n != self.criterion.cap and self.criterion.ruled_out(self.n, squares)

    def _held_long_enough(self, n: Array, met: Array) -> Array:
        hold = self.criterion.hold(n)
        if not np.any(hold):
            return met
        last_failure = np.maximum(np.maximum.accumulate(np.where(met, 0, n), axis=1), self._state[3])
        self._state[3] = last_failure[:, -1:]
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
        rows = self.rows[ended]
        self.sample.n[rows] = n[column]
        self.sample.mean[rows] = checks.mean[ended, column]
        self.sample.squares[rows] = np.maximum(checks.squares[ended, column], 0)
        self.capped[rows] = ~stopped[ended]
        self._retire(ended, stopped)

    def _retire(self, ended: Array, stopped: Array) -> None:
        """Fill the places of those that `ended` from the back, which costs less than copying all others."""
        left = len(self.rows) - len(ended)
        if left:
            holes, movers = ended[ended < left], left + np.flatnonzero(~stopped[left:])
            self.rows[holes] = self.rows[movers]
            self._state[:, holes] = self._state[:, movers]
        self.rows, self._state = self.rows[:left], self._state[:, :left]
