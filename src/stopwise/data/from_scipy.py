"""Any SciPy distribution as data."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.named import argument
from stopwise.data.base import Data, Distribution
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal

# The stated mean is checked against a sample of this size, and refused if it is this many standard errors
# away. Both are judgements: the check should be quick, and almost never refuse a true mean.
CHECK_SIZE = 1 << 14
CHECK_Z = 6


@dataclass(frozen=True, repr=False)
class FromScipy(Distribution):
    """A frozen distribution such as `scipy.stats.gamma(2)`, or a random variable such as `stats.Normal()`."""

    distribution: Any = argument("The distribution, with its parameters. Its mean must be finite.")

    def __post_init__(self) -> None:
        try:
            mean = self.distribution.mean()
        except (TypeError, AttributeError):
            remedy = "give a SciPy distribution with its parameters, such as scipy.stats.gamma(2)"
            raise checks.bad("distribution", self.distribution, remedy) from None
        if np.ndim(mean) or not np.isfinite(mean):
            raise ValueError(f"{self!r} has no finite mean to cover: check its parameters")
        if problem := self._disagreement():
            raise ValueError(f"{self!r} states a mean of {self.mean:.4g}, but {problem}")

    @property
    def _classic(self) -> bool:
        """Whether this is a frozen distribution, and not one of SciPy's newer random variables."""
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

    @cached_property
    def binary(self) -> bool:
        pmf = getattr(self.distribution, "pmf", None)
        return pmf is not None and abs(pmf(0) + pmf(1) - 1) < 1e-14

    def equivalent(self) -> Data:
        family = getattr(self.distribution, "dist", self.distribution)
        if type(family).__name__ in ("norm_gen", "Normal", "StandardNormal") and self.sigma:
            return Normal(self.mean, self.sigma)
        return Bernoulli(self.mean) if self.binary and 0 < self.mean < 1 else self

    def _disagreement(self) -> str | None:
        """How a sample contradicts the stated mean, if it does."""
        values = self.sample(np.random.default_rng(0), CHECK_SIZE)
        low, high = self.distribution.support()
        discrete = hasattr(getattr(self.distribution, "dist", None), "pmf")
        if discrete and not self.distribution.pmf(values[:64]).all():
            return "it draws values that have no probability; give a whole number as loc"
        if (
            not low <= self.mean <= high
            or self._far_from_sample_mean(values)
            or (low > -math.inf and _winsorised_mean_exceeds(values, self.mean))
            or (high < math.inf and _winsorised_mean_exceeds(-values, -self.mean))
        ):
            return f"its samples average {values.mean():.4g}; use FromFunction with the true mean"
        return None

    def _far_from_sample_mean(self, values: Array) -> bool:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.sigma is None:
                return False
            tolerance = CHECK_Z * max(self.sigma, values.std()) / CHECK_SIZE**0.5
            return bool(abs(values.mean() - self.mean) > tolerance)

    def _quantile(self, share: float) -> float:
        return float(self.distribution.ppf(share) if self._classic else self.distribution.icdf(share))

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
        arguments = [f"{value}" for value in frozen.args]
        arguments += [f"{key}={value}" for key, value in frozen.kwds.items()]
        return f"{frozen.dist.name}({', '.join(arguments)})"

    def describe(self, omit: Collection[str] = ()) -> str:
        return f"FromScipy({self._label()})"


def _winsorised_mean_exceeds(values: Array, mean: float) -> bool:
    """Whether values that are bounded below show that their true mean is above `mean`.

    With a heavy tail, a sample mean proves little. But capping the top 1% can only lower the mean, and leaves
    a finite variance to test with.
    """
    capped = np.minimum(values, np.quantile(values, 0.99))
    tolerance = CHECK_Z * capped.std() / CHECK_SIZE**0.5 + 1e-12 * abs(mean)
    return bool(capped.std() > 0 and capped.mean() - mean > tolerance)
