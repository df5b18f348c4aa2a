"""Values that each last for some time, as the length of a queue does between two events.

A *timed* array has the fields "value" and "duration". It is sliced like an array of plain values, so the code
that only passes values on need not know which kind it has.
"""

from typing import Literal, TypeAlias

import numpy as np

from stopwise.core.arrays import Array

Method: TypeAlias = Literal["linear", "lower", "higher"]
TIMED = np.dtype([("value", float), ("duration", float)])


def with_durations(values: Array, durations: Array | None) -> Array:
    """A timed array, or the values themselves if there are no durations."""
    if durations is None:
        return values
    timed = np.empty(values.shape, TIMED)
    timed["value"], timed["duration"] = values, durations
    return timed


def is_timed(observations: Array) -> bool:
    return bool(observations.dtype == TIMED)


def values_of(observations: Array) -> Array:
    return np.asarray(observations["value"]) if is_timed(observations) else observations


def weighted_quantile(
    values: Array, durations: Array | None, share: float, method: Method = "linear"
) -> float:
    """The least value that is not exceeded for that share of the time.

    Without durations it is the quantile by NumPy's `method`.
    """
    if durations is None:
        return float(np.quantile(values, share, method=method))
    return float(np.quantile(values.ravel(), share, weights=durations.ravel(), method="inverted_cdf"))


def time_average(values: Array, durations: Array) -> float:
    """NaN if no time passes. Equal values give exactly that value."""
    total = durations.sum()
    if not total > 0:
        return np.nan
    origin = values.flat[durations.argmax()]
    return float(origin + np.vdot(values - origin, durations / total))
