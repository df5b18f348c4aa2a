"""`SteadyState` on several chains that advance side by side."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.chains import ChainComparison, estimate_chains, warm_up_of_chains
from stopwise.core.long_run.estimate import SteadyEstimates
from stopwise.core.long_run.series import SHORTEST
from stopwise.core.long_run.timed import values_of
from stopwise.rules.base import Rule
from stopwise.rules.steady_estimator import SteadyEstimator

# R-hat ranks the draws, so they must be kept. Past this many in all the chains, every other one is let go.
MOST_DRAWS = 1 << 19


class ChainsEstimator(SteadyEstimator):
    """Follows one replication, each of whose observations has a value for every chain.

    `comparison` goes with the latest `outcome`, and is None while the chains are too short for one.
    """

    def __init__(self, rule: Rule, chains: int) -> None:
        super().__init__(rule, 1)
        self.comparison: ChainComparison | None = None
        self._chains = chains
        self._batches = Batches.blank(chains)
        self._draws: Array = np.empty((chains, 0))
        self._stride = 1  # the draws that are kept are those whose number is a multiple of this

    def _runs_in(self, values: Array) -> Array:
        """The axes of `values` are the one replication, the draws and the chains."""
        return np.asarray(values[0].T)

    def take(self, piece: Array, may_stop: bool) -> Array:
        self._draws = self._draws_with(piece)
        while self._draws.size > MOST_DRAWS:
            self._draws, self._stride = self._draws[:, ::2], 2 * self._stride
        return super().take(piece, may_stop)

    def _draws_with(self, following: Array) -> Array:
        """The draws that are kept, and those of these values, which follow the ones in the batches."""
        if not following.size:
            return self._draws
        first = -self._batches.n % self._stride
        return np.hstack([self._draws, values_of(self._runs_in(following))[:, first :: self._stride]])

    def _estimate(self, batches: Batches) -> SteadyEstimates:
        """R-hat takes a sort of all the draws, so at a check it is left out unless all else is in order."""
        estimates, _ = estimate_chains(batches, None, self._rule.confidence, warm_up_of_chains(batches))
        return self._estimate_with_r_hat(batches) if self._meets_target(estimates)[0] else estimates

    def _estimates_so_far(self) -> SteadyEstimates:
        if self.n < SHORTEST:
            return super()._estimates_so_far()
        return self._estimate_with_r_hat(self._batches_with_buffered())

    def _estimate_with_r_hat(self, batches: Batches) -> SteadyEstimates:
        draws, confidence = self._draws_with(self.buffered), self._rule.confidence
        estimates, self.comparison = estimate_chains(batches, draws, confidence, warm_up_of_chains(batches))
        return estimates
