"""What a rule is: arguments, and a procedure that asks for data until it has an answer.

A procedure is a generator. It yields a request for data, is sent the moments of that data, and in
the end returns an outcome. It works on many replications at once, so the simulator runs it on
thousands and `run` on one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.intervals import normal_quantile, t_quantile
from stopwise.core.moments import Moments
from stopwise.core.named import Named, argument

if TYPE_CHECKING:
    from stopwise.data.base import Data
    from stopwise.rules.scheduled import Scheduled


class Draw(NamedTuple):
    """Ask for `size` fresh observations in each replication of `rows`. See `Moments` for `powers`."""

    rows: Array
    size: Numeric
    powers: tuple[float, ...] | None = None


class Watch(NamedTuple):
    """Ask for observations in every replication until `rule` is content or its cap is reached."""

    rule: Scheduled


class Outcome(NamedTuple):
    """Per replication: the estimate, the sample's interval, and whether the cap ended the run."""

    estimate: Array
    centre: Array
    half_width: Array
    capped: Numeric = False


Request: TypeAlias = Draw | Watch
Procedure: TypeAlias = Generator[Request, Any, Outcome]


@dataclass(frozen=True, kw_only=True, repr=False)
class Rule(Named, ABC):
    """A stopping rule. Subclasses add arguments and define `procedure`."""

    confidence: float = argument("Nominal confidence, such as 0.95 or 95%.", 0.95)
    half_width: float | None = argument("Target half-width, in the data's units.", None)
    relative: float | None = argument("Target half-width as a fraction of the mean, such as 5%.", None)

    has_relative_form: ClassVar[bool] = False
    needs_target: ClassVar[bool] = True
    # A rule on a mean does not take equal values for convergence; a rule on a proportion may.
    needs_spread: ClassVar[bool] = True

    def __post_init__(self) -> None:
        confidence = checks.confidence(self.confidence)
        half_width, relative = checks.target(self.half_width, self.relative, required=self.needs_target)
        if relative is not None and not self.has_relative_form:
            remedy = f"{type(self).__name__} has no relative form; give `half_width`, or use Sequential"
            raise checks.bad("relative", relative, remedy)
        self._store(confidence=confidence, half_width=half_width, relative=relative)

    @abstractmethod
    def procedure(self, count: int) -> Procedure:
        """Carry out the rule on `count` replications."""

    def check_data(self, data: Data) -> None:
        """Raise `ValueError` if the rule does not suit `data`."""
        if self.relative is not None and data.mean == 0:
            remedy = "no run can reach a fraction of zero; give the data's `mean`, or use `half_width`"
            raise checks.bad("relative", self.relative, f"the data's mean is 0, and {remedy}")

    def check_values(self, values: Array) -> None:
        """Raise `ValueError` if the rule cannot be applied to these observations."""

    def caveats(self) -> tuple[str, ...]:
        """What a reader of this rule's results should know."""
        return ()

    @property
    def cap(self) -> int | None:
        """The most samples that the rule will draw, if it has such a bound."""
        return None

    def target(self, estimate: Numeric) -> Numeric:
        """The half-width aimed at, given the estimate; None for a rule without a target."""
        return self.half_width if self.relative is None else self.relative * np.abs(estimate)

    def ideal_samples(self, mean: float, sigma: float) -> float:
        """n* = (z σ / δ)², the sample size of someone who knows the mean and σ."""
        target = float(self.target(mean))
        ratio = normal_quantile(self.confidence) * sigma / target if target else np.inf
        return ratio * ratio

    def likely_samples(self, mean: float, sigma: float) -> float:
        """A rough forecast of the samples drawn in all, for limits and progress bars."""
        return min(self.ideal_samples(mean, sigma), self.cap or np.inf)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A new target replaces one of the other kind."""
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
        raise checks.bad("rule", rule, "give a rule, such as Sequential(confidence=0.95, half_width=0.1)")
    return rule


def uncapped(rule: Rule) -> Rule:
    return rule if rule.cap is None else rule.replace(max_samples=None)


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
