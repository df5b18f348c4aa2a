"""Any SciPy distribution as data."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.data.base import Distribution


@dataclass(frozen=True, repr=False)
class FromScipy(Distribution):
    """A frozen distribution such as `scipy.stats.gamma(2)`, or a random variable such as `stats.Normal()`."""

    distribution: Any

    def __post_init__(self) -> None:
        try:
            mean = self.distribution.mean()
        except (TypeError, AttributeError):
            remedy = "give a SciPy distribution with its parameters, such as scipy.stats.gamma(2)"
            raise checks.bad("distribution", self.distribution, remedy) from None
        if np.ndim(mean) or not np.isfinite(mean):
            raise ValueError(f"{self!r} has no finite mean to cover: check its parameters")

    @property
    def _classic(self) -> bool:
        return hasattr(self.distribution, "rvs")

    @cached_property
    def mean(self) -> float:
        return float(self.distribution.mean())

    @cached_property
    def sigma(self) -> float | None:
        sigma = self.distribution.std() if self._classic else self.distribution.standard_deviation()
        return float(sigma) if np.isfinite(sigma) else None

    @cached_property
    def kurtosis(self) -> float:
        kurtosis = self.distribution.stats("k") + 3 if self._classic else self.distribution.kurtosis()
        # Where the moment does not exist SciPy gives infinity, NaN, or a formula's impossible value.
        return float(kurtosis) if kurtosis >= 1 - 1e-9 else math.inf

    @property
    def binary(self) -> bool:
        discrete = hasattr(getattr(self.distribution, "dist", None), "pmf")
        return discrete and tuple(self.distribution.support()) == (0, 1)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self._classic:
            return np.asarray(self.distribution.rvs(size=size, random_state=rng), float)
        return np.asarray(self.distribution.sample(size, rng=rng), float)

    def to_dict(self) -> dict[str, Any]:
        return {"name": "FromScipy", "distribution": self._label()}

    def _label(self) -> str:
        frozen = self.distribution
        if not hasattr(frozen, "dist"):
            return str(getattr(frozen, "name", frozen))
        given = [f"{value}" for value in frozen.args] + [
            f"{key}={value}" for key, value in frozen.kwds.items()
        ]
        return f"{frozen.dist.name}({', '.join(given)})"

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"FromScipy({self._label()})"
