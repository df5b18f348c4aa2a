"""Search over whole numbers."""

from collections.abc import Callable

import numpy as np

from stopwise.core.arrays import Array


def first_true(holds: Callable[[Array], Array], low: int, high: int) -> int:
    """The least whole number in [low, high) from which `holds` is true, or `high` if there is none."""
    while low < high:
        trials = np.unique(np.linspace(low, high - 1, 33).astype(np.int64))
        passed = holds(trials)
        if not passed.any():
            return high
        at = int(passed.argmax())
        low, high = int(trials[at - 1]) + 1 if at else low, int(trials[at])
    return high
