"""Stop one long run of correlated output when its steady-state mean is known well enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from stopwise.core import checks
from stopwise.core.long_run.estimate import FEWEST_TRUSTED
from stopwise.core.named import argument
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Follow, Procedure
from stopwise.rules.steady_estimator import SteadyEstimator

TOGETHER = 256  # replications followed at a time: their batches fit in the cache


@dataclass(frozen=True, kw_only=True, repr=False)
class SteadyState(Rule):
    """For one long run of correlated output. It chooses its own batches and its warm-up.

    It stops when the interval meets the target and the run is long enough for its correlation and skewness.
    A run that is still drifting after a million values, or `min_samples` if that is more, is given up.

    >>> SteadyState(confidence=0.9, relative=0.05)
    SteadyState(confidence=0.9, relative=0.05)
    """

    min_samples: int = argument("Samples before the first check.", FEWEST_TRUSTED)
    max_samples: int | None = argument("Stop here even if the target is not met.", None)

    name = "steady-state"
    has_relative_form = True
    long_run = True
    troubles: ClassVar[Mapping[str, str]] = {
        "drifting": "The series is still drifting, so it has no steady-state mean to report. Look for an "
        "unstable queue, a trend or a running total. If it is only slow to settle, run it longer: the rule "
        "gives up past a million values, or past `min_samples` if that is more.",
        "too_short": "The run is too short for its correlation or its skewness, so the interval may be "
        "far too narrow. Let it run longer.",
        "constant": "The series is constant after its start, so it has no interval. If it changes only "
        "rarely, give a larger `min_samples`.",
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(min_samples=checks.count("min_samples", self.min_samples, 2))
        if self.max_samples is not None:
            self._store(max_samples=checks.count("max_samples", self.max_samples, self.first_check))

    @property
    def cap(self) -> int | None:
        return self.max_samples

    def uncapped(self) -> Self:
        return self.replace(max_samples=None)

    @property
    def first_check(self) -> int:
        return max(self.min_samples, FEWEST_TRUSTED)

    def caveats(self) -> tuple[str, ...]:
        return (
            "No rule can guarantee coverage on one long run: a slow cycle, or a state that the run has not "
            "yet visited, leaves no trace in it. If you know of one, set `min_samples` to ten times its "
            "length.",
        )

    def likely_samples(self, mean: float, sigma: float) -> float:
        return min(max(1.3 * self.ideal_samples(mean, sigma), self.first_check), self.longest_run)

    def procedure(self, count: int) -> Procedure:
        parts = []
        for first in range(0, count, TOGETHER):
            estimator = SteadyEstimator(self, min(TOGETHER, count - first))
            yield Follow(estimator, first)
            parts.append(estimator.outcome())
        *columns, details = zip(*parts, strict=True)
        joined = {name: np.concatenate([each[name] for each in details]) for name in details[0]}
        estimate, centre, half_width, capped, trouble = map(np.concatenate, columns)
        return Outcome(estimate, centre, half_width, capped, trouble, joined)
