"""Names for array and callback types, and one setting of the allocator."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# An array or a scalar. NumPy's annotations cannot carry "one or the other" through arithmetic.
Numeric: TypeAlias = Any
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"
# Called with the work done and the work in all.
Progress: TypeAlias = Callable[[float, float], None]

# glibc hands large temporaries back to the system until it has once seen a larger block freed. Faulting
# their pages in again costs a quarter of an exact calculation, so free one such block, untouched, now.
np.empty(1 << 21)
