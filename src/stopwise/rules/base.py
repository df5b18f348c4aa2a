"""What a rule is: its arguments, and a procedure that asks for data until it has an answer.

A rule keeps four things apart, each a small object of its own:

- the estimand, which is what it estimates (`estimands.py`);
- the estimator, which gives the interval (`estimators.py`, or `streaming.py` if the order of values matters);
- the goal, which says whether to stop and whether the answer was right (`goals.py`);
- the schedule, which says when to look (`schedule.py`). A staged rule's `procedure` is its schedule.

The attributes that hold the first three start with an underscore only because they are not promised to users.
The rest of the package reads them freely.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import normal_quantile, t_quantile
from stopwise.core.moments import Moments
from stopwise.core.named import Named, argument
from stopwise.core.option_groups import TARGET
from stopwise.core.target import Target
from stopwise.data.base import Data
from stopwise.rules.estimands import Estimand, Probability, SteadyStateMean
from stopwise.rules.goals import AnyInterval, Goal, Precision
from stopwise.rules.outcome import Outcome
from stopwise.rules.requests import Draw, Procedure, Request

R = TypeVar("R", bound="Rule")


@dataclass(frozen=True, kw_only=True, repr=False)
class Rule(Named, ABC):
    """A stopping rule. A subclass adds arguments, as fields made by `argument`, and defines `procedure`.

    What else it declares here is all that planning and reporting know of it.
    """

    confidence: float = argument(TARGET["confidence"].about, TARGET["confidence"].default)
    half_width: float | None = argument(TARGET["half_width"].about, None)
    relative: float | None = argument(TARGET["relative"].about, None)
    promise: float | None = argument(
        "The coverage to judge by, if the confidence was raised to reach it.", None
    )

    has_relative_form: ClassVar[bool] = False
    needs_target: ClassVar[bool] = True
    # A rule on a mean does not take equal values for convergence; a rule on a proportion may.
    needs_spread: ClassVar[bool] = True
    binary: ClassVar[bool] = False  # whether it is for outcomes of 0 and 1
    long_run: ClassVar[bool] = False  # whether it is for one run of correlated values, and allows for that
    troubles: ClassVar[Mapping[str, str]] = {}  # what to tell the user for each `trouble` of an outcome
    _decides: ClassVar[bool] = False  # whether its answer is a decision, and its interval only a description

    def __post_init__(self) -> None:
        confidence = checks.confidence(self.confidence)
        half_width, relative = checks.target(self.half_width, self.relative, required=self.needs_target)
        if relative is not None and not self.has_relative_form:
            remedy = f"{type(self).__name__} has no relative form; give `half_width`, or use Sequential"
            raise checks.bad("relative", relative, remedy)
        self._store(confidence=confidence, half_width=half_width, relative=relative)
        if self.promise is not None:
            self._store(promise=checks.fraction("promise", self.promise))

    @property
    def promised(self) -> float:
        """The coverage that the rule is judged by."""
        return self.promise or self.confidence

    @cached_property
    def _estimand(self) -> Estimand:
        if self.binary:
            return Probability()
        return SteadyStateMean() if self.long_run else Estimand()

    @cached_property
    def _goal(self) -> Goal:
        return Precision(self.aim, self.relative) if self.has_target else AnyInterval()

    @property
    def _uses_skewness(self) -> bool:
        """Whether the skewness of a sample has a say in when the rule stops."""
        return False

    def _without_skewness(self) -> Self:
        """This rule with its `skew_discount` set to 0. On any sample that stops as soon, or sooner."""
        return self.replace(skew_discount=0) if self._uses_skewness else self

    def _allows_for_shape(self, kurtosis: float) -> bool:
        """Whether the rule is made to keep its promise on skewed or heavy-tailed data of this kurtosis."""
        return False

    def _is_indifferent_to(self, data: Data) -> bool:
        """For a decision: whether every answer counts as right on this data."""
        return False

    def _discount_at(self, squared_skewness: float) -> float:
        """The runs that the rule leaves out of its count, for a sample of that skewness."""
        return 0.0

    @abstractmethod
    def procedure(self, count: int) -> Procedure:
        """Carry out the rule on `count` replications at once, as a generator.

        It yields a `Draw` for each sample that it wants, is sent that sample's `Moments`, and in the end
        returns an `Outcome`. It must use no random numbers of its own.
        """

    def check_data(self, data: Data) -> None:
        """Raise `ValueError` if the rule does not suit `data`."""
        self._estimand.check_data(data, type(self).__name__)
        if self.relative is not None and self._estimand.true_value(data) == 0:
            remedy = "no run can reach a fraction of zero; give the data's `mean`, or use `half_width`"
            raise checks.bad(
                "relative", self.relative, f"the data's {self._estimand.name} is 0, and {remedy}"
            )

    def check_values(self, values: Array) -> None:
        """Raise `ValueError` if the rule cannot be applied to these observations."""
        self._estimand.check_values(values, type(self).__name__)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of this rule's results should know."""
        return ()

    @property
    def cap(self) -> int | None:
        """The most samples that the rule will draw, if it has such a bound."""
        return None

    @property
    def knobs(self) -> tuple[str, ...]:
        """The arguments that `calibrate` may raise."""
        return ("confidence",)

    @property
    def limiting_coverage(self) -> float | None:
        """What the coverage tends to as runs grow long; None if there is no telling."""
        return self.confidence

    def ideal_when(self, sizes: Array) -> Array:
        """The reverse of `likely_samples`: about the n* of data on which the rule stops at these sizes."""
        return sizes

    @property
    def longest_run(self) -> float:
        """No run is longer, whether or not it meets the target."""
        return self.cap or np.inf

    def uncapped(self) -> Self:
        """The same rule without its cap."""
        return self

    @property
    def first_check(self) -> int:
        """The least size at which the rule looks at its sample."""
        return 2

    def pile_ups(self, most: float) -> Array:
        """The sizes, in rising order and up to about `most`, at which many studies stop together.

        Each makes a dip in the coverage, where `worst_case` must look closely. The first is the least size at
        which a study can stop.
        """
        return np.array([self.first_check])

    @property
    def has_target(self) -> bool:
        return self.half_width is not None or self.relative is not None

    @cached_property
    def aim(self) -> Target:
        """The target at which the rule stops."""
        if (target := Target.of(self.half_width, self.relative)) is None:
            raise ValueError(f"{self!r} has no target: give `half_width`")
        return target

    def _aimed_at(self, target: Target) -> Self:
        """A copy whose `aim` is `target`, with all its arguments as they are."""
        aimed = copy.copy(self)
        vars(aimed)["aim"] = target
        vars(aimed).pop("_goal", None)  # it is made again, from the new aim
        return aimed

    def target(self, estimate: Numeric) -> Numeric | None:
        """The half-width aimed at, given the estimate; None for a rule without a target."""
        return self.aim.at(estimate) if self.has_target else None

    def ideal_samples(self, mean: float, sigma: float) -> float:
        """n* = (z σ / δ)², the sample size of someone who knows the mean and σ."""
        target = float(self.aim.at(mean))
        ratio = normal_quantile(self.confidence) * sigma / target if target else np.inf
        return ratio * ratio

    def likely_samples(self, mean: float, sigma: float) -> float:
        """A rough forecast of the samples drawn in all, for limits and progress bars."""
        return min(self.ideal_samples(mean, sigma), self.cap or np.inf)

    def _likely_samples_on(self, data: Data, sigma: float) -> float:
        """`likely_samples` for a source, in which one observation has the standard deviation `sigma`."""
        return self.likely_samples(data.mean, self._estimand.asymptotic_sigma(data, sigma))

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A new target replaces one of the other kind, and a new
        confidence is also the new promise."""
        if changes.get("confidence", self.confidence) != self.confidence:
            changes = {"promise": None} | changes
        if "half_width" in changes or "relative" in changes:
            changes = {"half_width": None, "relative": None} | changes
        return super().replace(**changes)

    def changed(self) -> dict[str, Any]:
        return {"confidence": self.confidence} | super().changed()

    def t_outcome(self, sample: Moments) -> Outcome:
        """The mean and the t interval of a sample whose size did not depend on its values."""
        half_width = t_quantile(self.confidence, sample.n - 1) * np.sqrt(sample.variance / sample.n)
        return Outcome(sample.mean, sample.mean, half_width)


def check_rule(rule: object) -> Rule:
    if not isinstance(rule, Rule):
        raise checks.bad("rule", rule, "give a rule, such as Auto(confidence=0.95, half_width=0.1)")
    return rule


def with_same_target(kind: type[R], rule: Rule, **arguments: Any) -> R:
    """A rule of another kind, with the confidence and the target of `rule`."""
    shared = {name: getattr(rule, name) for name in Rule.parameters()}
    return kind(**shared, **arguments)


def draw_pilot(count: int, size: int) -> Generator[Request, Any, Moments]:
    """A first sample, drawn again and pooled for as long as all its values are equal."""
    pilot: Moments = yield Draw(np.arange(count), size)
    while (flat := np.flatnonzero(pilot.squares == 0)).size:
        more = yield Draw(flat, size)
        pilot[flat] = pilot[flat] + more
    return pilot


def whole_samples(size: Numeric) -> Array:
    """Round a planned sample size up, refusing one that could never be drawn."""
    if not np.all(size <= checks.MAX_COUNT):
        raise ValueError(f"the rule asks for {np.max(size):.3g} samples: widen `half_width`")
    return np.asarray(np.ceil(size), np.int64)
