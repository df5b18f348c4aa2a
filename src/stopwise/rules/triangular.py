"""Anderson's triangular test of which side of a limit a mean lies on, with a running variance.

It stops at the first n for which

    (n − c) δ (|gap| + δ/2) ≥ a S² (1 + lean) (1 + (c/n)²),

and answers with the side on which the sample's mean lies. This is equation (25) of `docs/method.md`.

gap   the sample's mean less the limit
δ     the half-width. If the true mean is nearer to the limit than this, either answer counts as right.
a     −ln(2α), where α is the chance of a wrong answer that is allowed
S     the standard deviation of the sample
g     the skewness of the sample
c     the discount: `discount` + `skew_discount` × g²
lean  |g| (|gap| + δ) / S if the long tail points from the sample's mean toward the limit, and otherwise 0

The factors 1 + lean and 1 + (c/n)² are for output of unknown shape, and are left out if `skew_discount` is 0.
The second of them makes a close call wait a little beyond the discount, since a rare large value may not have
come yet. Without it, output with 5% of large values errs in 6.7% of studies at a nominal 5%.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.named import argument
from stopwise.core.option_groups import RAREST
from stopwise.rules.auto import waiting_for_rare_outcomes
from stopwise.rules.decision import Decision
from stopwise.rules.estimators import MeanEstimator, t_estimator
from stopwise.rules.schedule import Schedule
from stopwise.rules.sequential import AUTO_DISCOUNT, AUTO_SKEW_DISCOUNT, Sequential

# A rule with `skew_discount=0` draws a warning on data that are more skewed than this. The figure is a
# judgement, and has no part in the stop.
NEGLIGIBLE_SKEWNESS = 0.2


@dataclass(frozen=True)
class TriangularTest:
    """`squares` is a sample's sum of squared deviations. All arrays broadcast together."""

    error_rate: float
    discount: float
    skew_discount: float

    @property
    def a(self) -> float:
        return -math.log(2 * self.error_rate)

    def decides(self, n: Numeric, gap: Array, squares: Array, half_width: Numeric) -> Array:
        """Whether the test stops, with the fixed discount alone. Equal values never stop it."""
        most_squares = (np.abs(gap) + half_width / 2) * (
            half_width * (n - 1.0) * (n - self.discount) / self.a
        )
        return np.asarray((squares <= most_squares) & (squares > 0))

    def inflated_squares(
        self, n: Numeric, gap: Array, squares: Array, half_width: Numeric, skewness: Array
    ) -> Array:
        """The sum of squares with which `decides` allows for the skewness. It may be infinite."""
        sd = np.sqrt(np.maximum(squares, 0) / np.maximum(n - 1, 1))
        skewness_toward_limit = np.maximum(-np.sign(gap) * skewness, 0)
        # This is (n − 1) S² (1 + lean), written without a division by S, which may be zero.
        leaning = squares + skewness_toward_limit * (np.abs(gap) + half_width) * sd * (n - 1)
        for_skewness = self.skew_discount * skewness**2
        leaning *= 1 + ((self.discount + for_skewness) / n) ** 2
        share_of_runs_left = 1 - for_skewness / np.maximum(n - self.discount, 1e-100)
        infinite = np.full(leaning.shape, np.inf)
        return np.asarray(np.divide(leaning, share_of_runs_left, out=infinite, where=share_of_runs_left > 0))

    def typical_runs(self, gap: float, sigma: float, half_width: float) -> float:
        """Where the test stops if the sample has just this gap and this standard deviation."""
        return self.discount + self.a * (sigma / half_width) * (sigma / (abs(gap) + half_width / 2))


@dataclass(frozen=True, kw_only=True, repr=False)
class TriangularRule(Decision):
    """What the rules that use the triangular test share. Their defaults are for output of unknown shape."""

    discount: float = argument(Sequential._help_of("discount"), AUTO_DISCOUNT)
    skew_discount: float = argument(Sequential._help_of("skew_discount"), AUTO_SKEW_DISCOUNT)
    rarest: float | None = argument(RAREST.about, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            discount=checks.within("discount", self.discount, 0, 1e9),
            skew_discount=checks.within("skew_discount", self.skew_discount, 0, 1e6),
        )
        if self.rarest is not None:
            self._store(rarest=checks.fraction("rarest", self.rarest))
        if self.longest_run <= self.discount:
            remedy = f"this rule makes over {self.discount:g} runs, which is its `discount`; allow more"
            raise checks.bad("max_samples", self.max_samples, remedy)

    @cached_property
    def schedule(self) -> Schedule:
        return waiting_for_rare_outcomes(super().schedule, self.rarest, self.confidence)

    @property
    def first_stop(self) -> int:
        return int(self.schedule.following(math.floor(self.discount)))

    @property
    def knobs(self) -> tuple[str, ...]:
        return "discount", "confidence", "min_samples"

    @property
    def _least_discount(self) -> int:
        """A whole discount that keeps the promise on normal data. `validation/decisions.py` checks it."""
        return math.ceil(3.5 + 0.6 * self._test_among(rivals=1).a)

    def _test_among(self, rivals: int) -> TriangularTest:
        """The test for each of this many comparisons, which share the chance of a wrong answer."""
        return TriangularTest((1 - self.confidence) / rivals, self.discount, self.skew_discount)

    @cached_property
    def _estimator(self) -> MeanEstimator:
        return t_estimator(self.confidence)

    @property
    def _uses_skewness(self) -> bool:
        return self.skew_discount > 0

    def _allows_for_shape(self, kurtosis: float) -> bool:
        return self.discount >= AUTO_DISCOUNT and self.skew_discount >= AUTO_SKEW_DISCOUNT

    def _discount_at(self, squared_skewness: float) -> float:
        return self.discount + self.skew_discount * squared_skewness
