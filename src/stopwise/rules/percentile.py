"""Stop when a percentile of independent runs is known well enough."""

import math
from dataclasses import dataclass
from functools import cached_property

from stopwise.core import checks
from stopwise.core.intervals import normal_quantile
from stopwise.core.named import argument
from stopwise.core.order_statistics import checked_percentile, fewest_for_bounds
from stopwise.data.base import Data
from stopwise.rules.estimands import Quantile
from stopwise.rules.percentile_estimator import PercentileEstimator, strict_tail
from stopwise.rules.streaming_rule import StreamingRule

MOST_VALUES = 20_000_000  # of one metric. The rule keeps them all, in 160 MB.
BEYOND_MEMORY = f"Percentile keeps every value, and has room for {MOST_VALUES:,}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Percentile(StreamingRule):
    """For a percentile of independent runs, whose output may be continuous or discrete, and of any shape.

    It stops when both ends of an interval between two of the ordered values are within the target of the
    estimate. A relative target is a fraction of the estimated percentile. The rule keeps every value, so a
    study ends after 20 million runs even if the target is not met.

    >>> Percentile(percentile=99, relative=0.05)
    Percentile(confidence=0.95, percentile=99.0, relative=0.05)
    """

    min_samples: int = argument("Samples before the first check.", 30)
    percentile: float = argument("Estimate this percentile, such as 95, in place of the mean.", 95.0)

    name = "percentile"
    needs_spread = False

    def __post_init__(self) -> None:
        self._store(percentile=checked_percentile(self.percentile))
        super().__post_init__()
        for name in ("min_samples", "max_samples"):
            if (getattr(self, name) or 0) > MOST_VALUES:
                raise checks.bad(name, getattr(self, name), f"{BEYOND_MEMORY}; give at most that")
        if self.first_check > MOST_VALUES:
            remedy = f"its interval takes {self.first_check:,} runs, but {BEYOND_MEMORY}; give one nearer 50"
            raise checks.bad("percentile", self.percentile, remedy)

    def changed(self) -> dict[str, object]:
        return {"confidence": self.confidence, "percentile": self.percentile} | super().changed()

    @cached_property
    def _estimand(self) -> Quantile:
        return Quantile(self.percentile)

    def _new_estimator(self, count: int) -> PercentileEstimator:
        return PercentileEstimator(self, self._estimand.share, count)

    @property
    def first_check(self) -> int:
        return max(self.min_samples, fewest_for_bounds(self._estimand.share, strict_tail(self.confidence)))

    @property
    def longest_run(self) -> float:
        return self.max_samples or MOST_VALUES

    def _likely_samples_on(self, data: Data, sigma: float) -> float:
        """To within a factor of two. Refuses a study without a cap that would run out of memory."""
        n = self.first_check
        while n < self.longest_run and not self._typically_stops(data, n):
            n *= 2
        if n >= self.longest_run and self.max_samples is None:
            remedy = f"on this data a study takes too many runs, since {BEYOND_MEMORY}"
            raise checks.bad(self.aim.argument, self.aim.size, f"{remedy}; widen it, or give `max_samples`")
        return min(n, self.longest_run)

    def _typically_stops(self, data: Data, n: int) -> bool:
        """Whether the target is met by `n` values that lie just as the distribution does."""
        share, true_value = self._estimand.share, self._estimand.true_value(data)
        reach = normal_quantile(self.confidence) * math.sqrt(share * (1 - share) / n)
        if reach >= min(share, 1 - share):
            return False
        ends = (Quantile(100 * end).true_value(data) for end in (share - reach, share + reach))
        return bool(max(abs(end - true_value) for end in ends) <= self.aim.at(true_value) * (1 + 1e-12))
