"""What a source of data is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import Named

# A stream takes the numbers of some replications and a length. It returns a new array, with a row of the
# next observations for each of those replications.
Stream: TypeAlias = Callable[[Array, int], Array]


@dataclass(frozen=True, repr=False)
class Data(Named, ABC):
    """Simulation output with a known mean. `sigma` and `kurtosis` (plain) are None where unknown."""

    independent: ClassVar[bool] = False

    if TYPE_CHECKING:  # A subclass may define these as fields or as properties.

        @property
        def mean(self) -> float: ...

        @property
        def sigma(self) -> float | None: ...

    @property
    def kurtosis(self) -> float | None:
        return None

    @property
    def long_run_sigma(self) -> float | None:
        """The limit of √n times the standard deviation of a mean of n observations; None where unknown."""
        return self.sigma if self.independent else None

    @property
    def binary(self) -> bool:
        """Whether every value is 0 or 1."""
        return False

    def _quantile(self, share: float) -> float | None:
        """The least x with P(X ≤ x) ≥ `share`, for one observation; None where unknown."""
        return None

    def equivalent(self) -> "Data":
        """A built-in source with the same distribution, which may have an exact method; or this one."""
        return self

    def caveats(self) -> tuple[str, ...]:
        """What a reader of results on this data should know."""
        return ()

    def values_behind(self, observations: float) -> float:
        """How many values are generated to give this many observations."""
        return observations

    @abstractmethod
    def stream(self, rng: np.random.Generator, count: int) -> Stream:
        """Start `count` independent replications, with all randomness from `rng`.

        The function returned takes some replications' numbers and a length, and gives a new array with a
        row of their next observations for each.
        """

    def log_characteristic(self, t: Array) -> Array | None:
        """log E exp(i t (X − mean) / sigma) for t > 0, where it is known."""
        return None


class Distribution(Data):
    """Independent draws from one distribution.

    A subclass defines `sample`, and gives its true `mean` and its `sigma` (None if unknown) as fields,
    properties or class attributes.
    """

    independent = True

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """A new array of `size` floats, which the caller may overwrite. All randomness comes from `rng`."""

    def stream(self, rng: np.random.Generator, count: int) -> Stream:
        return lambda rows, length: self.sample(rng, len(rows) * length).reshape(len(rows), length)


class LocationScale(Distribution):
    """A distribution whose arguments include its `mean` and `sigma`."""

    def changed(self) -> dict[str, Any]:
        return {"mean": self.mean, "sigma": self.sigma} | super().changed()

    def __post_init__(self) -> None:
        self._store(mean=checks.finite("mean", self.mean), sigma=checks.positive("sigma", self.sigma))


def rescale(values: Array, scale: float, shift: float) -> Array:
    """`values` × scale + shift, in place."""
    if scale != 1:
        values *= scale
    if shift != 0:
        values += shift
    return values


MEAN = "The mean of the data."
SIGMA = "The standard deviation of the data."
