"""Search over whole numbers."""

from collections.abc import Callable

import numpy as np

from stopwise.core.arrays import Array


def first_true(holds: Callable[[Array], Array], low: int, high: int) -> int:
    """The least whole number in [low, high) from which `holds` is true, or `high` if there is none.

    `holds` takes an array, so each round tries 33 numbers at once and cuts the range 32-fold.
    """
    while low < high:
        trials = np.unique(np.linspace(low, high - 1, 33).astype(np.int64))
        passed = holds(trials)
        if not passed.any():
            return high
        first = int(passed.argmax())
        high = int(trials[first])
        if first > 0:
            low = int(trials[first - 1]) + 1
    return high
