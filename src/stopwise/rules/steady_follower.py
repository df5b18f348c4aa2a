"""When `SteadyState` looks at its runs, and what ends them."""

import copy

import numpy as np

from stopwise.core.arrays import Array, Rows
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.estimate import SteadyEstimates, estimate, trouble
from stopwise.core.long_run.series import SHORTEST
from stopwise.core.moments import BLOCK
from stopwise.rules.base import Outcome, Rule
from stopwise.rules.follower import Follower

# A slow process and a random walk look alike for a while. A run is given up only past this many values,
PATIENCE = 1_000_000
# and only if it has not looked stationary while it grew by this factor.
PERSISTENCE = 4


def check_from(n: int) -> int:
    """The first check at or after `n`. There are eight to a doubling, and each ends a batch."""
    step = 1 << max(n.bit_length() - 4, 0)
    return -(-n // step) * step


class SteadyFollower(Follower):
    def __init__(self, rule: Rule, count: int) -> None:
        super().__init__(count)
        self._rule = rule
        self._batches = Batches.blank(count)
        self._check = int(min(check_from(rule.first_check), rule.longest_run))
        self._due = np.zeros(count)  # the size before which a replication is not worth another look
        self._calm = np.zeros(count)  # the last size at which it looked stationary
        self._met = np.zeros(count, bool)
        self._final = SteadyEstimates(*np.full((7, count), np.nan), *np.zeros((4, count), bool))

    def piece(self) -> int:
        return self._batches.room(min(self._check - self._batches.n, 2 * BLOCK // len(self.rows)))

    def take(self, piece: Array, may_stop: bool) -> Array:
        self._batches.add(piece)
        ended, rule = np.zeros(len(self.rows), bool), self._rule
        if self.n < self._check:
            return ended
        self._check, last = int(min(check_from(self.n + 1), rule.longest_run)), self.n == rule.cap
        if not (due := np.flatnonzero(last | (self._due[self.rows] <= self.n))).size:
            return ended
        rows, found = self.rows[due], estimate(self._batches.select(due), rule.confidence)
        met = found.enough_ess & (found.half_width <= rule.aim.at(found.mean))
        # A run far from its target skips checks, but goes only part of the way: its forecast is rough.
        self._due[rows] = self.n * np.fmin(np.sqrt(self._shortfall(found) / 1.5), 2)
        self._calm[rows[found.stationary]] = self.n
        waited = self.n >= np.maximum(PATIENCE, PERSISTENCE * self._calm[rows])
        hopeless = waited & (found.drifting | found.constant)
        ended[due] = done = last | (may_stop & (met | hopeless))
        if done.any():
            self._met[rows[done]] = met[done]
            _copy(found, done, self._final, rows[done])
            self._batches = self._batches.select(~ended)
        return ended

    def _shortfall(self, found: SteadyEstimates) -> Array:
        """The factor by which the values after the warm-up must grow."""
        with np.errstate(all="ignore"):
            width = np.square(found.half_width / self._rule.aim.at(found.mean))
            return np.asarray(np.fmax(width, found.effective_needed / found.effective_samples))

    def _so_far(self, held: Array) -> SteadyEstimates:
        found = copy.deepcopy(self._final)
        if self.rows.size and self.n:
            batches = copy.deepcopy(self._batches)
            batches.add(held)
            if self.n >= SHORTEST:
                _copy(estimate(batches, self._rule.confidence), slice(None), found, self.rows)
            else:
                found.mean[self.rows], found.warm_up[self.rows] = batches.means[:, : self.n].mean(axis=1), 0
        return found

    def report(self, held: Array) -> Outcome:
        found = self._so_far(held)
        details = {name: getattr(found, name) for name in ("warm_up", "batch_size", "effective_samples")}
        capped = (self.samples > 0) & ~self._met
        return Outcome(
            found.mean, found.mean, found.half_width, capped, trouble(found, found.enough_ess), details
        )


def _copy(source: SteadyEstimates, some: Rows, to: SteadyEstimates, rows: Array) -> None:
    for column, values in zip(to, source, strict=True):
        column[rows] = values[some]
