"""How a search finds a rule's coverage, and all that depends on whether it is exact or simulated.

A search for a rule has two stages. *Screening* tries many rules cheaply, and *confirmation* checks the
chosen one at full accuracy. Each evaluator has a version for each stage.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from stopwise.core.arrays import Progress
from stopwise.data.base import Data
from stopwise.planning.family import Family
from stopwise.planning.point import Point
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule

# The work that a progress bar expects of a search, in the units of `WorkTracker`. It is only a guess.
TYPICAL_WORK = 6


@dataclass
class WorkTracker:
    """What the evaluators of one call share: the random streams used so far, and the work done.

    A unit of work is one full simulation or a hundred exact results, and takes very roughly a second.
    """

    progress: Progress | None = None
    streams: int = 1
    work: float = 0.0

    def report(self, under_way: float = 0.0) -> None:
        if self.progress:
            # A search cannot know its length, so it always reports that some work is left.
            done = self.work + under_way
            self.progress(done, max(done + 1, TYPICAL_WORK))

    def finish(self) -> None:
        if self.progress:
            self.progress(self.work + TYPICAL_WORK, self.work + TYPICAL_WORK)


class Discounts(NamedTuple):
    """Rising discounts to choose from. Index 0 is the rule's own."""

    at: Callable[[int], float]
    first_guess: int
    last_index: int


@dataclass(frozen=True, kw_only=True)
class Evaluator(ABC):
    screening: bool = False
    tracker: WorkTracker = field(default_factory=WorkTracker)

    # Whether the difference between two nearby coverages shows a real slope, and not noise. If it does,
    # a search may follow the slope: by the secant method, or to the bottom of a dip.
    resolves_slopes: ClassVar[bool]
    # Whether long runs cost little more than short ones. If so, a scan may go wherever it is asked to,
    # and far enough to see the coverage reach its limit.
    affords_long_runs: ClassVar[bool]
    # How far below the start of a scan, in log n*, a point stands for the limit as σ goes to 0.
    small_sigma_depth: ClassVar[float]
    # Whether the results of `cost` are accurate enough for their coverage to be shown too.
    cost_gives_coverage: ClassVar[bool]
    # The highest discount that a search tries.
    max_discount: ClassVar[int]

    @abstractmethod
    def __call__(self, rule: Rule, sources: Sequence[Data]) -> list[Performance]:
        """The rule's result on each source. It is quickest if the longest run comes first."""

    @abstractmethod
    def cost(self, rule: Rule, data: Data) -> Performance:
        """A result that is wanted for its run length."""

    @abstractmethod
    def budget_needed(self, cost: Performance, probability: float) -> int:
        """The runs that a designed rule stays within with this probability, even if it is designed again."""

    @abstractmethod
    def check_searchable(self, rule: Rule, data: Data) -> None:
        """Raise `NoExactMethodError` if this evaluator cannot find the rule's worst case on such data."""

    @abstractmethod
    def longest_run(self, rule: Rule, skewness: float) -> float:
        """The largest n* to search, unless the user's range asks for more."""

    @abstractmethod
    def allowance(self, point: Point) -> float:
        """How far this point's coverage may be below a goal, and still count as meeting it."""

    @abstractmethod
    def risk_step(self, rounded: bool) -> float:
        """The spacing, in log(1 − confidence), of the confidences to choose from."""

    @abstractmethod
    def discounts(self, rule: Rule, interval: str, skewness: float, rounded: bool) -> Discounts:
        """The discounts to choose from."""

    @abstractmethod
    def describe_partial_range(self, family: Family, top: float, points: Sequence[Point]) -> str:
        """In words, what was searched by a scan that ended where the unknown is `top`."""

    @abstractmethod
    def method_fields(self, lowest: Point) -> dict[str, Any]:
        """The fields of a `WorstCase` that say how it was found."""

    @abstractmethod
    def for_screening(self) -> Self:
        """The evaluator to try many rules with."""

    def for_rounded_rules(self) -> Self:
        """The evaluator for a design, whose rules have arguments of only a few digits."""
        return self

    @abstractmethod
    def for_confirmation(self) -> Self:
        """The evaluator to confirm a rule with. Its random errors have had no part in choosing the rule."""

    @abstractmethod
    def stages_agree(self, family: Family) -> bool:
        """Whether screening and confirmation find the same worst cases on this family."""

    @abstractmethod
    def exact_counterpart(self) -> "Evaluator":
        """The evaluator for a question about normal data that comes up during this one's search."""
