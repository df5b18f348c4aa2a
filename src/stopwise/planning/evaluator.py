"""How a search finds a rule's coverage on the members of a family."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from stopwise.core.arrays import Progress
from stopwise.data.base import Data
from stopwise.exact.coverage import coverage
from stopwise.exact.limits import MAX_RUN
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule

TOLERANCE = 1e-8
SLACK = 1e-9  # an exact coverage this close to its goal has met it, as far as the numbers can tell


class Point(NamedTuple):
    """A rule at one `value` of the unknown, where n* is `ideal`. `error` is numerical, `se` statistical."""

    value: float
    ideal_samples: float
    coverage: float
    expected_samples: float = float("nan")
    error: float = 0.0
    se: float = 0.0
    expected_samples_se: float = 0.0

    @classmethod
    def of(cls, value: float, ideal: float, result: Performance, field: str) -> Self:
        errors = (
            getattr(result, name, 0.0) for name in ("error_estimate", f"{field}_se", "expected_samples_se")
        )
        return cls(value, ideal, getattr(result, field), result.expected_samples, *errors)


@dataclass
class WorkTracker:
    """What the evaluators of one call share: the streams used, and the work done, in seconds or so."""

    progress: Progress | None = None
    streams: int = 1
    work: float = 0.0

    def report(self, under_way: float = 0.0) -> None:
        if self.progress:  # a search cannot know its length, so there is always some left
            self.progress(self.work + under_way, max(self.work + under_way + 1, 6))

    def finish(self) -> None:
        if self.progress:
            self.progress(self.work + 6, self.work + 6)


@dataclass(frozen=True)
class Evaluator:
    """The exact one. A subclass may estimate instead, and then has a `margin`."""

    screening: bool = False  # whether a close lower bound may stand for a figure that would take seconds
    margin: float = 0.0  # how far below the promise a coverage may truly be, and pass for keeping it
    tracker: WorkTracker = field(default_factory=WorkTracker)

    def __call__(self, rule: Rule, sources: Sequence[Data]) -> list[Performance]:
        """The sources come longest run first, whose recursion serves the rest."""
        self.tracker.work += 0.01 * len(sources)
        self.tracker.report()
        return [coverage(rule, data, tolerance=TOLERANCE) for data in sources]

    def cost(self, rule: Rule, data: Data) -> Performance:
        """A result that is wanted for its run length."""
        return coverage(rule, data, tolerance=1e-7)

    def longest(self, rule: Rule, skewness: float) -> float:
        """The largest n* to search."""
        return MAX_RUN if rule.limiting_coverage is not None else 1e4

    def allowance(self, point: Point) -> float:
        """How far below the promise this figure may be."""
        return SLACK

    def about(self, worst: Point) -> dict[str, object]:
        """The fields of a worst case that say how it was found."""
        return {}

    def for_screening(self) -> Self:
        """One to try many rules with."""
        return self if self.screening else replace(self, screening=True)

    def for_confirmation(self) -> Self:
        """One to confirm a rule with, whose errors have had no part in choosing it."""
        return self
