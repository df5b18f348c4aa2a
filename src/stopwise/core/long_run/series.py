"""The estimator, for a series that is already complete."""

from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.estimate import estimate, trouble, warm_up_of

SHORTEST = 8  # The estimator needs at least this many values.


class SteadyMean(NamedTuple):
    """`trouble` is "" if `mean` ± `half_width` can be trusted; else "drifting", "too_short" or "constant".

    `mean` and `sd` are of the values after the first `warm_up`.
    """

    mean: float
    half_width: float
    sd: float
    warm_up: int
    batch_size: int
    effective_samples: float
    trouble: str


def steady_mean(values: Array, confidence: float, warm_up: int | None = None) -> SteadyMean:
    """The steady-state mean of `values`, which are finite, in order of time, and may be timed.

    If `warm_up` is given, that many values are dropped and no warm-up is detected. At least `SHORTEST` values
    must be left.
    """
    batches = Batches.of(values[None, warm_up:])
    estimates = estimate(batches, confidence, warm_up_of(batches) if warm_up is None else np.zeros(1, int))
    return SteadyMean(
        estimates.mean.item(),
        estimates.half_width.item(),
        estimates.sd.item(),
        warm_up or estimates.warm_up.item(),
        estimates.batch_size.item(),
        estimates.effective_samples.item(),
        trouble(estimates, estimates.stationary).item(),
    )


def find_warm_up(values: Array) -> tuple[int, bool]:
    """How many values to drop from a series, or from the average of several, and whether it then has settled.

    The count is at most half the length. The flag is False if the series is still drifting after it.
    """
    if len(values) < SHORTEST:
        return 0, True
    result = steady_mean(values, 0.95)
    return result.warm_up, result.trouble != "drifting"
