"""Stop one long run of correlated output when its steady-state mean is known well enough."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from stopwise.core.long_run.estimate import FEWEST_TRUSTED
from stopwise.core.named import argument
from stopwise.rules.chains_estimator import ChainsEstimator
from stopwise.rules.steady_estimator import SteadyEstimator
from stopwise.rules.streaming_rule import StreamingRule


@dataclass(frozen=True, kw_only=True, repr=False)
class SteadyState(StreamingRule):
    """For one long run of correlated output. It chooses its own batches and its warm-up.

    It stops when the interval meets the target and the run is long enough for its correlation and skewness.
    A run that is still drifting after a million values, or `min_samples` if that is more, is given up.

    >>> SteadyState(confidence=0.9, relative=0.05)
    SteadyState(confidence=0.9, relative=0.05)
    """

    min_samples: int = argument("Samples before the first check.", FEWEST_TRUSTED)
    max_samples: int | None = argument("Stop here even if the target is not met.", None)

    name = "steady-state"
    long_run = True
    _chains = 1
    troubles: ClassVar[Mapping[str, str]] = {
        "drifting": "The series is still drifting, so it has no steady-state mean to report. Look for an "
        "unstable queue, a trend or a running total. If it is only slow to settle, run it longer: the rule "
        "gives up past a million values, or past `min_samples` if that is more.",
        "too_short": "The run is too short for its correlation or its skewness, so the interval may be "
        "far too narrow. Let it run longer.",
        "constant": "The series is constant after its start, so it has no interval. If it changes only "
        "rarely, give a larger `min_samples`.",
    }

    def _new_estimator(self, count: int) -> SteadyEstimator:
        return SteadyEstimator(self, count) if self._chains == 1 else ChainsEstimator(self, self._chains)

    def _on_chains(self, chains: int) -> Self:
        """A copy for one study, in which each observation has a value for each of this many chains."""
        on_chains = copy.copy(self)
        vars(on_chains)["_chains"] = chains
        return on_chains

    @property
    def first_check(self) -> int:
        return max(self.min_samples, FEWEST_TRUSTED)

    def caveats(self) -> tuple[str, ...]:
        return (
            "No rule can guarantee coverage on correlated values: a cycle that is slower than the run leaves "
            "no trace in it. If you know of one, set `min_samples` to ten times its length.",
        )

    def likely_samples(self, mean: float, sigma: float) -> float:
        return min(max(1.3 * self.ideal_samples(mean, sigma), self.first_check), self.longest_run)
