"""The estimator, for a series that is already complete."""

from typing import NamedTuple

from stopwise.core.arrays import Array
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.estimate import estimate, trouble

SHORTEST = 8  # values, below which nothing can be computed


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
    """Of finite floats in order of time. A `warm_up` that is given is dropped in place of the one found.

    At least `SHORTEST` values must be left.
    """
    found = estimate(Batches.of(values[warm_up:]), confidence, find_warm_up=warm_up is None)
    return SteadyMean(
        found.mean.item(),
        found.half_width.item(),
        found.sd.item(),
        warm_up or found.warm_up.item(),
        found.batch_size.item(),
        found.effective_samples.item(),
        trouble(found, found.stationary).item(),
    )


def find_warm_up(values: Array) -> tuple[int, bool]:
    """How many values to drop from a series, or from the average of several, and whether it then has settled.

    The count is at most half the length. The second is False if the series is still drifting after it.
    """
    if len(values) < SHORTEST:
        return 0, True
    found = steady_mean(values, 0.95)
    return found.warm_up, found.trouble != "drifting"
