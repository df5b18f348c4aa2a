"""Algorithm 1 of Bayer et al."""

from dataclasses import dataclass

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import Moments
from stopwise.rules.bounds import normal_tail
from stopwise.rules.doubling import Doubling


@dataclass(frozen=True, kw_only=True, repr=False)
class VarianceDoubling(Doubling):
    """Double the batch until the central limit theorem, with its sample variance, promises the target."""

    name = "variance-doubling"

    def failure_bound(self, batch: Moments, half_width: Numeric) -> Array:
        return np.asarray(2 * normal_tail(half_width * np.sqrt(batch.n / batch.variance)))
