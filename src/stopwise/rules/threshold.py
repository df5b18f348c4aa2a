"""Decide on which side of a limit a mean lies."""

from dataclasses import dataclass
from functools import cached_property

from stopwise.core.arrays import Array, Numeric
from stopwise.rules.decision import LimitRule
from stopwise.rules.triangular import TriangularRule, TriangularTest


@dataclass(frozen=True, kw_only=True, repr=False)
class Threshold(TriangularRule, LimitRule):
    """Decide whether a mean is below a limit, or above it: pass or fail.

    Give the limit as `below` or as `above`, whichever side is to pass. If the true mean is nearer to the
    limit than `half_width`, either answer counts as right. Otherwise the answer is right with the chance
    `confidence`. The further the mean is from the limit, the sooner the rule stops.

    `relative` gives the half-width as a share of the limit. With scenarios the rule judges each one's
    difference from the first, and `relative` makes both the limit and the half-width shares of the first
    scenario's mean.

    The defaults of `discount` and `skew_discount` are for output of unknown shape, as in `Auto`. If the
    output is known to be normal, `discount=5, skew_discount=0` takes fewer runs, and `coverage` is then
    exact. The test is Anderson's triangular test; see "Decisions" in the manual.

    Examples
    --------
    >>> import stopwise as sw
    >>> sw.run(Threshold(below=5, half_width=0.1), lambda rng: rng.normal(4.5, 1), rng=1).passed
    True
    """

    name = "threshold"

    @cached_property
    def _test(self) -> TriangularTest:
        return self._test_among(rivals=1)

    @property
    def _dividing_estimate(self) -> float:
        return self._limit

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether the side is decided."""
        return self._test.decides(n, mean - self._limit_at(mean), squares, self.aim.at(mean))

    def _met_with_skewness(self, n: Numeric, mean: Array, squares: Array, skewness: Array) -> Array:
        gap = mean - self._limit_at(mean)
        return self.met(n, mean, self._test.inflated_squares(n, gap, squares, self.aim.at(mean), skewness))

    def needed_samples(self, mean: float, sigma: float) -> float:
        return self._test.typical_runs(mean - self._limit, sigma, self.aim.size)
