"""The base of rules whose estimator needs the values themselves, and not only their moments."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from stopwise.core import checks
from stopwise.core.named import argument
from stopwise.rules.base import Rule
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Follow, Procedure
from stopwise.rules.streaming import StreamingEstimator

TOGETHER = 256  # replications followed at a time, so that what is kept of them stays small


@dataclass(frozen=True, kw_only=True, repr=False)
class StreamingRule(Rule):
    """A subclass gives the estimator, which also decides when each replication ends."""

    min_samples: int = argument("Samples before the first check.", 2)
    max_samples: int | None = argument("Stop here even if the target is not met.", None)

    has_relative_form = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(min_samples=checks.count("min_samples", self.min_samples, 2))
        if self.max_samples is not None:
            self._store(max_samples=checks.count("max_samples", self.max_samples, self.first_check))

    @abstractmethod
    def _new_estimator(self, count: int) -> StreamingEstimator:
        """An estimator for this many replications."""

    @property
    def cap(self) -> int | None:
        return self.max_samples

    def uncapped(self) -> Self:
        return self.replace(max_samples=None)

    def procedure(self, count: int) -> Procedure:
        parts = []
        for first in range(0, count, TOGETHER):
            estimator = self._new_estimator(min(TOGETHER, count - first))
            yield Follow(estimator, first)
            parts.append(estimator.outcome())
        *columns, details = zip(*parts, strict=True)
        joined = {name: np.concatenate([each[name] for each in details]) for name in details[0]}
        estimate, centre, half_width, capped, trouble = map(np.concatenate, columns)
        return Outcome(estimate, centre, half_width, capped, trouble, joined)
