"""When `SteadyState` looks at its runs, and what ends them."""

import copy

import numpy as np

from stopwise.core.arrays import Array, Rows
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.estimate import SteadyEstimates, estimate, trouble, warm_up_of
from stopwise.core.long_run.series import SHORTEST
from stopwise.core.long_run.timed import is_timed
from stopwise.core.moments import BLOCK
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.schedule import check_from
from stopwise.rules.streaming import StreamingEstimator

# A slow process and a random walk look alike for a while. So a run is given up only past `PATIENCE` values
# in all its chains, and only if it has not looked stationary while it grew by the factor `PERSISTENCE`. Both
# are judgements.
PATIENCE = 1_000_000
PERSISTENCE = 4


class SteadyEstimator(StreamingEstimator):
    """Keeps the batch means of each replication, and estimates from them at each check."""

    _chains = 1  # in each replication

    def __init__(self, rule: Rule, count: int) -> None:
        super().__init__(count)
        self._rule = rule
        self._batches = Batches.blank(count)
        self._next_check = check_from(rule.first_check, rule.longest_run)
        # For each replication: the size before which it is not worth another look, the last size at which it
        # looked stationary, whether it met the target at its last look, and its estimates at its end.
        self._skip_until = np.zeros(count)
        self._last_stationary = np.zeros(count)
        self._met = np.zeros(count, bool)
        self._final = SteadyEstimates(*np.full((7, count), np.nan), *np.zeros((5, count), bool))

    def piece(self) -> int:
        return self._batches.room(min(self._next_check - self._batches.n, 2 * BLOCK // len(self.rows)))

    def take(self, piece: Array, may_stop: bool) -> Array:
        self._batches.add(self._runs_in(piece))
        ended = np.zeros(len(self.rows), bool)
        if self.n < self._next_check:
            return ended
        self._next_check = check_from(self.n + 1, self._rule.longest_run)
        at_cap = self.n == self._rule.cap
        due = np.flatnonzero(at_cap | (self._skip_until[self.rows] <= self.n))
        if not due.size:
            return ended

        rows = self.rows[due]
        estimates = self._estimate(
            self._batches if len(rows) == len(self.rows) else self._batches.select(due)
        )
        self._met[rows] = met = self._meets_target(estimates)
        # A run far from its target skips checks, but goes only part of the way, since its forecast is rough.
        self._skip_until[rows] = self.n * np.fmin(np.sqrt(self._growth_needed(estimates) / 1.5), 2)
        self._last_stationary[rows[estimates.stationary]] = self.n
        waited = self.n >= np.maximum(PATIENCE / self._chains, PERSISTENCE * self._last_stationary[rows])
        hopeless = waited & (estimates.drifting | estimates.constant | estimates.chains_disagree)

        ended[due] = done = at_cap | (may_stop & (met | hopeless))
        if done.any():
            _copy(estimates, done, self._final, rows[done])
        if ended.any() and not ended.all():
            self._batches = self._batches.select(~ended)
        return ended

    def _runs_in(self, values: Array) -> Array:
        """These values, with a row for each row of the batches."""
        return values

    def _estimate(self, batches: Batches) -> SteadyEstimates:
        return estimate(batches, self._rule.confidence, warm_up_of(batches))

    def _meets_target(self, estimates: SteadyEstimates) -> Array:
        narrow = estimates.half_width <= self._rule.aim.at(estimates.mean)
        return np.asarray(estimates.ready_to_stop & narrow)

    def _growth_needed(self, estimates: SteadyEstimates) -> Array:
        """The factor by which the values after the warm-up must grow."""
        with np.errstate(all="ignore"):
            for_width = np.square(estimates.half_width / self._rule.aim.at(estimates.mean))
            return np.asarray(np.fmax(for_width, estimates.effective_needed / estimates.effective_samples))

    def _batches_with_buffered(self) -> Batches:
        batches = copy.deepcopy(self._batches)
        if self.buffered.size:
            batches.add(self._runs_in(self.buffered))
        return batches

    def _estimates_so_far(self) -> SteadyEstimates:
        estimates = copy.deepcopy(self._final)
        if not (self.rows.size and self.n):
            return estimates
        batches = self._batches_with_buffered()
        if self.n >= SHORTEST:
            _copy(self._estimate(batches), slice(None), estimates, self.rows)
        else:
            means = batches.means_after(np.zeros(len(batches.summaries.means), int))
            estimates.mean[self.rows] = means.reshape(len(self.rows), -1).mean(axis=1)  # of any chains
            estimates.warm_up[self.rows] = 0
        return estimates

    def outcome(self) -> Outcome:
        estimates = self._estimates_so_far()
        details = ["warm_up", "batch_size", "effective_samples"]
        if self._batches.timed or is_timed(self.buffered):  # The values' plain sd would be over rows.
            details.append("sd")
        return Outcome(
            estimate=estimates.mean,
            centre=estimates.mean,
            half_width=estimates.half_width,
            capped=~(self._met & self._meets_target(estimates)),
            trouble=trouble(estimates, estimates.ready_to_stop),
            details={name: getattr(estimates, name) for name in details},
        )


def _copy(source: SteadyEstimates, some: Rows, destination: SteadyEstimates, rows: Array) -> None:
    for column, values in zip(destination, source, strict=True):
        column[rows] = values[some]
