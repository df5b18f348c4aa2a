"""Decide on which side of a limit a probability lies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.rules.decision import LimitRule
from stopwise.rules.estimators import NormalApproximation
from stopwise.rules.two_sprt import TwoSprt, calibrated_test, conservative_test

# The largest test that is set up: in runs, and in points of the lattice. Near either limit that takes some
# seconds. Both are measured on the conservative test, which is longer than the final one.
MOST_RUNS, MOST_POINTS = 2e6, 2e7


@dataclass(frozen=True, kw_only=True, repr=False)
class ProportionThreshold(LimitRule):
    """For outcomes of 0 and 1: decide whether the probability of a 1 is below a limit, or above it.

    Give the limit as `below` or as `above`, whichever side is to pass. If the true probability is nearer to
    the limit than `half_width`, either answer counts as right. Otherwise the answer is right with at least
    the chance `confidence`. That is exact, and needs no design. `relative` gives the half-width as a share of
    the limit.

    The test is Lorden's 2-SPRT. It checks after every run, and never takes more than `longest_run`.

    Examples
    --------
    >>> ProportionThreshold(above=0.9, half_width=0.05).longest_run
    127
    """

    name = "proportion-threshold"
    needs_spread = False
    binary = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fraction(self._side, self._limit)
        for name in ("min_samples", "every"):
            if getattr(self, name) != self.parameters()[name].default:
                remedy = "this rule's errors are set for a check after every run; leave it out"
                raise checks.bad(name, getattr(self, name), remedy)
        self._check_half_width()

    def _check_half_width(self) -> None:
        name = "relative" if self.relative else "half_width"
        room = min(self._limit, 1 - self._limit)
        if self.aim.size >= room * (1 - 1e-9):
            widest = room / self._limit if self.relative else room
            remedy = f"the limit +/- the half-width must lie between 0 and 1; give less than {widest:.6g}"
            raise checks.bad(name, getattr(self, name), remedy)
        if self.aim.size < 1e-5 * room or _is_too_long(
            conservative_test(*self._hypotheses, 1 - self.confidence)
        ):
            remedy = "the test would be too long to set up exactly; widen it, or use `rule`=threshold"
            raise checks.bad(name, getattr(self, name), remedy)

    @property
    def _counts_ones(self) -> bool:
        """The test's events are the outcome that is the rarer at the limit."""
        return self._limit <= 0.5

    def _of_rarer_outcome(self, share: float) -> float:
        """From a share of ones to a share of the test's events, or back."""
        return share if self._counts_ones else 1 - share

    @property
    def _hypotheses(self) -> tuple[float, float]:
        limit = self._of_rarer_outcome(self._limit)
        return limit - self.aim.size, limit + self.aim.size

    @cached_property
    def _test(self) -> TwoSprt:
        return calibrated_test(*self._hypotheses, 1 - self.confidence)

    @property
    def _dividing_estimate(self) -> float:
        return self._of_rarer_outcome(self._test.dividing_share)

    @cached_property
    def _estimator(self) -> NormalApproximation:
        return NormalApproximation("wilson", self.confidence)

    def met(self, n: Numeric, mean: Array, squares: Array) -> Array:
        """Whether the side is decided."""
        ones = np.rint(mean * n)  # a running mean carries rounding errors
        rarer = ones if self._counts_ones else n - ones
        return self._test.decides(rarer, n - rarer)

    @property
    def longest_run(self) -> int:
        """No study takes more runs than this."""
        return min(self._test.longest_run, self.max_samples or checks.MAX_COUNT)

    @property
    def knobs(self) -> tuple[str, ...]:
        return ()

    def needed_samples(self, mean: float, sigma: float) -> float:
        return min(self._test.typical_runs(self._of_rarer_outcome(mean)), self._test.longest_run - 1)

    def caveats(self) -> tuple[str, ...]:
        return (f"This test always decides within {self._test.longest_run:,} runs.",)


def _is_too_long(test: TwoSprt) -> bool:
    return sum(test.apex) > MOST_RUNS or test.area > MOST_POINTS
