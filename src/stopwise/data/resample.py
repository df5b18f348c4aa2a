"""The user's own values as data."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import Diagnostics, shape_of
from stopwise.core.moments import Accumulator, Moments
from stopwise.core.named import argument
from stopwise.data.base import Distribution


@dataclass(frozen=True, repr=False, eq=False)
class Resample(Distribution):
    """Draws with replacement from `values`. The mean to be covered is theirs."""

    values: Array = argument("The runs: finite numbers, at least two of them different.")

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        try:
            values = np.array(self.values, float)
        except (TypeError, ValueError):
            raise checks.bad("values", self.values, "give a list of numbers") from None
        if values.ndim != 1 or not np.isfinite(values).all():
            raise checks.bad("values", self.values, "give one list of finite numbers, with no blanks")
        if not values.size or values.min() == values.max():
            raise checks.bad("values", self.values, "give at least two different values")
        values.setflags(write=False)
        self._store(values=values)

    @cached_property
    def _moments(self) -> Moments:
        accumulator = Accumulator(powers=())
        accumulator.add(self.values[None].copy())
        return accumulator.moments()

    @property
    def mean(self) -> float:
        return float(self._moments.mean[0])

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self._moments.squares[0] / len(self.values)))

    @property
    def kurtosis(self) -> float:
        return float(self._moments.shape[0, 2])

    @property
    def binary(self) -> bool:
        return bool(np.isin(self.values, (0, 1)).all())

    @cached_property
    def diagnostics(self) -> Diagnostics | None:
        return shape_of(self.values)

    def caveats(self) -> tuple[str, ...]:
        n = len(self.values)
        shape = self.diagnostics
        messages = [
            f"This is the coverage on resamples of {n:,} values, not on your model. A resample cannot show a "
            "tail that they missed, so the true coverage can be lower: by several points for heavy tails."
        ]
        # The size at which a mean is nearly normal (Sugden, Smith and Jones's form of Cochran's rule).
        likely_skewness = shape.likely_skewness if shape else 1
        enough = math.ceil(28 + 25 * likely_skewness**2)
        if n < enough:
            skewness = f"skewness of {shape.skewness:.2g}" if shape else "skewness"
            messages.append(
                f"The pilot is too short for its {skewness}: make about {enough:,} runs before you trust it."
            )
        return tuple(messages)

    def _quantile(self, share: float) -> float:
        return float(np.quantile(self.values, share, method="inverted_cdf"))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.values[rng.integers(len(self.values), size=size)]

    def to_dict(self) -> dict[str, Any]:
        return {"name": "Resample", "size": len(self.values), "mean": self.mean, "sigma": self.sigma}

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"Resample({len(self.values):,} values)"
