"""Names for array and callback types."""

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
