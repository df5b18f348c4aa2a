"""A metric's values, and the interval that is asked of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.diagnostics import Diagnostics, diagnose, is_binary, standardise
from stopwise.core.long_run.timed import time_average, with_durations
from stopwise.core.order_statistics import percentile_name
from stopwise.core.target import Target
from stopwise.rules.base import Rule
from stopwise.rules.percentile import Percentile


@dataclass(frozen=True, kw_only=True)
class IntervalSpec:
    """The arguments of `analyze` that bear on one metric, once they are checked."""

    confidence: float
    target: Target | None
    method: str | None  # None lets the values choose it
    percentile: float | None
    steady_state: bool
    batch: int
    resamples: int
    seed: int
    rarest: float | None = None
    rule: Rule | None = None  # the stopping rule to judge by, once it is adjusted
    # Whether this is a scenario's own mean. It is reported but not judged, since the rule is for differences.
    observed: bool = False
    find_warm_up: bool = False  # whether the estimator for a steady state is to look for one
    steps: bool = False  # whether the values are known to be the time steps of one run
    failed_runs: int = 0  # that the file marks as failed, in any scenario
    whole_runs: bool = False  # whether each value is known to sum up the rows of a run of its own
    time_weighted: bool = False
    chains: bool = False  # whether the values are those of several chains

    @property
    def is_mean_of_runs(self) -> bool:
        """Whether it is about the mean of independent runs, for which there is a choice of `method`."""
        return self.percentile is None and not self.steady_state

    @property
    def counted(self) -> str:
        """The word for what `samples` counts."""
        return "batches" if self.batch > 1 else self.unit

    @property
    def unit(self) -> str:
        """The word for what a forecast counts."""
        if self.chains:
            return "draws"
        return "values" if self.steady_state or self.steps else "runs"

    @property
    def share(self) -> float | None:
        """The percentile that is estimated, as a fraction; None for a mean."""
        percentile = self.rule.percentile if isinstance(self.rule, Percentile) else self.percentile
        return None if percentile is None else percentile / 100

    @property
    def estimated(self) -> str:
        if self.rule:
            return self.rule._estimand.name
        return "mean" if self.percentile is None else percentile_name(self.percentile)


@dataclass(frozen=True, eq=False)
class Sample:
    """A metric's values, in order. Its figures take two values or more.

    The values of one long run have `durations` if they are to be weighted by time. If there are
    `chains`, which are given by their labels, `runs` has a column for each, and the length is that of one.
    """

    name: str
    runs: Array
    batch: int = 1
    durations: Array | None = None
    chains: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.runs) and max(-self.runs.min(), self.runs.max()) > 1e300:
            raise ValueError(f"{self.name!r} has values beyond 1e300: use larger units")

    def __len__(self) -> int:
        return len(self.runs) // self.batch

    def __getitem__(self, runs: slice | Array) -> Self:
        durations = None if self.durations is None else self.durations[runs]
        return replace(self, runs=self.runs[runs], durations=durations)

    def first(self, count: int) -> Self:
        """The sample of the first `count` values, which are batches if it has those."""
        if count >= len(self):
            return self
        start = len(self.runs) % self.batch
        return self[start : start + count * self.batch]

    @cached_property
    def values(self) -> Array:
        """The runs, or the means of their batches. Runs that do not fill a batch are taken off the front."""
        if self.batch == 1:
            return self.runs
        batches = self.runs[len(self.runs) % self.batch :].reshape(-1, self.batch)
        return np.asarray(batches.mean(axis=1))

    @property
    def observations(self) -> Array:
        """The values, with their durations if they have any."""
        return with_durations(self.values, self.durations)

    @cached_property
    def binary(self) -> bool:
        return is_binary(self.values.ravel())

    @cached_property
    def _figures(self) -> tuple[float, float, Diagnostics | None]:
        if self.durations is not None:  # The diagnostics are for values that count alike.
            values, unit = in_range(self.values)
            mean = time_average(values, self.durations)
            return unit * mean, unit * math.sqrt(time_average((values - mean) ** 2, self.durations)), None
        deviations, mean, sd = standardise(self.values.T.ravel())
        return mean, sd, diagnose(deviations, self.binary) if sd and len(self) > 2 else None

    @property
    def mean(self) -> float:
        return self._figures[0]

    @property
    def sd(self) -> float:
        return self._figures[1]

    @property
    def diagnostics(self) -> Diagnostics | None:
        return self._figures[2]


def in_range(values: Array) -> tuple[Array, float]:
    """The values in a unit in which their powers neither overflow nor vanish, and that unit."""
    spread = float(np.ptp(values)) if values.size else 0
    if not spread or 1e-50 < spread < 1e50:
        return values, 1.0
    return values / spread, spread
