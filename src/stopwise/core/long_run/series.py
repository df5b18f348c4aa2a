"""The estimator, for a series that is already complete."""

from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.chains import ChainComparison, estimate_chains, warm_up_of_chains
from stopwise.core.long_run.estimate import estimate, trouble, warm_up_of
from stopwise.core.long_run.timed import values_of

SHORTEST = 8  # The estimator needs at least this many values.


class SteadyMean(NamedTuple):
    """`trouble` is "" if `mean` ± `half_width` can be trusted, and otherwise the word for why it cannot.

    `mean` and `sd` are of the values after the first `warm_up`. `chains` is None for a single run.
    """

    mean: float
    half_width: float
    sd: float
    warm_up: int
    batch_size: int
    effective_samples: float
    trouble: str
    chains: ChainComparison | None = None


def steady_mean(values: Array, confidence: float, warm_up: int | None = None) -> SteadyMean:
    """The steady-state mean of `values`, which are finite, in order of time, and may be timed.

    Several chains are a column each. If `warm_up` is given, that many rows are dropped and no warm-up is
    detected. At least `SHORTEST` rows must be left.
    """
    runs = np.atleast_2d(values[warm_up:].T)
    batches, nothing = Batches.of(runs), np.zeros(1, int)
    if len(runs) == 1:
        comparison = None
        estimates = estimate(batches, confidence, warm_up_of(batches) if warm_up is None else nothing)
    else:
        length = warm_up_of_chains(batches) if warm_up is None else nothing
        estimates, comparison = estimate_chains(batches, values_of(runs), confidence, length)
    return SteadyMean(
        estimates.mean.item(),
        estimates.half_width.item(),
        estimates.sd.item(),
        warm_up or estimates.warm_up.item(),
        estimates.batch_size.item(),
        estimates.effective_samples.item(),
        trouble(estimates, estimates.stationary).item(),
        comparison,
    )


def find_warm_up(values: Array) -> tuple[int, bool]:
    """How many values to drop from a series, or from the average of several, and whether it then has settled.

    The count is at most half the length. The flag is False if the series is still drifting after it.
    """
    if len(values) < SHORTEST:
        return 0, True
    result = steady_mean(values, 0.95)
    return result.warm_up, result.trouble != "drifting"
