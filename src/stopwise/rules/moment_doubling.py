"""Algorithm 2 of Bayer et al."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.moments import Moments
from stopwise.core.named import argument
from stopwise.rules import bounds
from stopwise.rules.doubling import Doubling


@dataclass(frozen=True, kw_only=True, repr=False)
class MomentDoubling(Doubling):
    """Double the batch until a bound that also uses its third and fourth moments promises the target.

    `moments` are the further powers p of the paper's equation (9), each from 1 to 8.
    """

    moments: tuple[float, ...] = argument("Further powers p for the bound on the variance's error.", ())

    name = "moment-doubling"

    def __post_init__(self) -> None:
        super().__post_init__()
        given = checks.several("moments", self.moments) if np.size(self.moments) else []
        self._store(moments=tuple(checks.within("moments", power, 1, 8) for power in given))

    @property
    def powers(self) -> tuple[float, ...]:
        return self.moments

    def failure_bound(self, batch: Moments, half_width: Numeric) -> Array:
        """The left side of (14)."""
        absolute_third, skewness, kurtosis, *further = np.moveaxis(batch.shape, -1, 0)
        x = half_width * (batch.n / np.sqrt(batch.squares))
        miss = bounds.variance_miss(batch.n, kurtosis - 3)
        for power, moment in zip(self.moments, further, strict=True):
            miss = np.minimum(miss, bounds.further_variance_miss(batch.n, power, moment))
        penalty = miss * bounds.berry_esseen(x, absolute_third) + (1 - miss) * bounds.edgeworth(x, skewness)
        return np.asarray(2 * (bounds.normal_tail(x) + penalty / np.sqrt(batch.n)))

    def _allows_for_shape(self, kurtosis: float) -> bool:
        return True
