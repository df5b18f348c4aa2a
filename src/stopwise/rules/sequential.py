"""Stop as soon as the confidence interval is narrow enough."""

from dataclasses import dataclass

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import log_t_over_z, normal_quantile
from stopwise.core.named import argument
from stopwise.rules.scheduled import Scheduled


@dataclass(frozen=True, kw_only=True, repr=False)
class Sequential(Scheduled):
    """Stop at the first check where t S / √k is at most the target.

    A sample of equal values never meets the target. With `corrected=True` a relative rule aims at
    γ / (1 + γ) of the estimate, which puts the error within γ of the *true* mean.

    >>> Sequential(confidence=0.9, half_width=0.3, min_samples=10)
    Sequential(confidence=0.9, half_width=0.3, min_samples=10)
    """

    quantile: str = argument("The interval's quantile: t or normal.", "t")
    corrected: bool = argument(
        "Aim at relative / (1 + relative), for an error relative to the true mean.", False
    )

    name = "sequential"
    has_relative_form = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("quantile", self.quantile, ("t", "normal"))
        self._store(corrected=checks.flag("corrected", self.corrected))
        if self.corrected and self.relative is None:
            raise checks.bad("corrected", True, "the correction is for `relative` targets; leave it out")

    def target(self, estimate: Numeric) -> Numeric:
        target = super().target(estimate)
        return target / (1 + self.relative) if self.corrected and self.relative else target

    def log_inflation(self, n: Numeric) -> Numeric:
        """The logarithm of the rule's quantile over the normal one."""
        return log_t_over_z(self.confidence, n - 1) if self.quantile == "t" else np.zeros(np.shape(n))

    def critical_value(self, n: Numeric) -> Numeric:
        return normal_quantile(self.confidence) * np.exp(self.log_inflation(n))

    def added_variance(self, n: Numeric) -> Numeric:
        """What the rule adds to the sample variance."""
        return 0.0

    def interval(self, n: Numeric, mean: Array, squares: Array) -> tuple[Array, Array]:
        return mean, self.critical_value(n) * np.sqrt((squares / (n - 1) + self.added_variance(n)) / n)

    def _allowed(self, n: Numeric, mean: Numeric) -> Numeric:
        """The interval's half-width against the target, solved for `squares` to spare a square root."""
        allowed = np.square(self.target(mean)) * (n * (n - 1.0) / self.critical_value(n) ** 2)
        return allowed - (n - 1) * self.added_variance(n)

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        return np.asarray((squares <= self._allowed(n, mean)) & (squares > 0))

    def ruled_out(self, n: int, squares: Array) -> bool:
        # The squares only grow, and so does what is allowed.
        return self.relative is None and bool(squares.min() > self._allowed(n, 0.0))
