"""From an estimate and a target to a verdict. `run`, `Monitor` and `analyze` all decide here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from stopwise.core import checks
from stopwise.core.findings import Finding, doubt_of, gravest_first, with_severity
from stopwise.core.rare_outcomes import Unseen

ENOUGH = "enough"
ENOUGH_IF_NORMAL = "enough if normal"
NOT_ENOUGH = "not enough"
CANNOT_TELL = "cannot tell"
# In CSV these follow all other columns, which keep the places that they had before there were verdicts.
ASSESSED_COLUMNS = ("verdict", "runs_needed", "findings", "unseen_below", "passed", "r_hat")


class Sufficiency(NamedTuple):
    """What the safe rules say of runs whose interval is a plain one."""

    enough: bool  # for output of unknown shape
    enough_if_normal: bool
    further_runs: float  # until they are enough for any shape


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A value and its interval, as every kind of estimator gives them.

    The ends are infinite or NaN where the sample cannot give them.
    """

    method: str
    value: float
    lower: float
    upper: float
    half_width: float
    # The least target that is met. For a lopsided interval it is the distance to the farther end.
    error: float
    # A forecast of the further runs that a given target takes; NaN if there is no telling.
    further_runs: Callable[[float], float]
    # If a stopping rule made the estimate: whether its stopping condition holds. `error` is then unused.
    rule_is_content: bool | None = None
    samples_used: int | None = None  # by that rule, which may end before the values do
    passes: bool | None = None  # if that rule has a limit: whether the estimate is on the side that passes
    sufficiency: Sufficiency | None = None  # If it is given, a narrow interval alone is not enough.
    findings: tuple[Finding, ...] = ()
    of: str = "mean"  # if a rule made the estimate: the name of what it estimates, such as "p95"
    unseen: Unseen | None = None  # None if the runs are too few for an interval
    # Further figures by name, such as the warm-up dropped.
    details: dict[str, float] = field(default_factory=dict)

    @classmethod
    def around(cls, method: str, value: float, half_width: float, runs: int) -> Self:
        """A symmetric interval from this many runs."""
        lower, upper = value - half_width, value + half_width
        return cls._shrinking(method, value, lower, upper, half_width, half_width, runs)

    @classmethod
    def between(cls, method: str, value: float, lower: float, upper: float, runs: int) -> Self:
        """A lopsided interval from this many runs. A target must hold its farther end."""
        error = max(upper - value, value - lower)
        return cls._shrinking(method, value, lower, upper, (upper - lower) / 2, error, runs)

    @classmethod
    def _shrinking(
        cls, method: str, value: float, lower: float, upper: float, half_width: float, error: float, runs: int
    ) -> Self:
        """With the forecast for an error that falls as the square root of the runs."""
        return cls(
            method=method,
            value=value,
            lower=lower,
            upper=upper,
            half_width=half_width,
            error=error,
            further_runs=lambda target: runs * ((error / target) ** 2 - 1) if target else math.nan,
        )

    @property
    def is_of_probability(self) -> bool:
        """Whether the interval is for outcomes of 0 and 1, and allows for one that is rare or unseen."""
        return self.method in ("wilson", "bonett-price")

    @property
    def r_hat(self) -> float | None:
        """None without chains, or if all their values are equal. It is infinite if each chain is constant."""
        r_hat = self.details.get("r_hat", math.nan)
        return None if math.isnan(r_hat) else r_hat

    def with_findings(self, *findings: Finding) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    def with_unseen(self, runs: int, confidence: float, counted: str = "runs") -> Self:
        """Add what this many runs may have missed. Correlated values count as their effective number."""
        if "effective_samples" in self.details:
            effective = self.details["effective_samples"]
            runs, counted = round(effective) if math.isfinite(effective) else 0, "effective values"
        return replace(self, unseen=Unseen.after(runs, confidence, counted) if runs >= 2 else None)

    def unused(self, available: int) -> int:
        """How many of the `available` values came after the end of a stopping rule."""
        return 0 if self.samples_used is None else available - self.samples_used

    def meets(self, target: float) -> bool:
        return self.error <= target if self.rule_is_content is None else self.rule_is_content


@dataclass(frozen=True)
class Assessment:
    """The verdict on an estimate. `target` is a half-width in the data's units."""

    estimate: Estimate
    target: float | None
    findings: tuple[Finding, ...]  # the gravest first
    verdict: str | None
    runs_needed: int | None
    # The same two answers by the interval alone. They differ only if the estimate has a `sufficiency`.
    target_met: bool = False
    more_samples: int | None = None

    @property
    def passed(self) -> bool | None:
        """The answer of a decision against a limit, if the runs are enough to give one."""
        return self.estimate.passes if self.verdict == ENOUGH else None

    @property
    def doubt(self) -> str | None:
        """The code of the gravest severe finding."""
        return doubt_of(self.findings)


def assess(estimate: Estimate, target: float | None) -> Assessment:
    """Can these runs be trusted, and are they enough?"""
    findings = gravest_first(estimate.findings)
    if target is None:
        return Assessment(estimate, target, findings, None, None)
    if with_severity(findings, "severe"):
        return Assessment(estimate, target, findings, CANNOT_TELL, None)
    met = estimate.meets(target)
    more_samples = 0 if met else _more_samples(estimate, target)
    safe = estimate.sufficiency
    if safe is None or more_samples is None:
        verdict, runs_needed = ENOUGH if met else NOT_ENOUGH, more_samples
    elif met and safe.enough:
        verdict, runs_needed = ENOUGH, 0
    else:
        verdict = ENOUGH_IF_NORMAL if met and safe.enough_if_normal else NOT_ENOUGH
        runs_needed = _whole_runs(max(safe.further_runs, more_samples))
    return Assessment(estimate, target, findings, verdict, runs_needed, met, more_samples)


def _more_samples(estimate: Estimate, target: float) -> int | None:
    """None if the target is out of reach. A finite error of 10⁸ targets would take over 10¹⁶ runs."""
    if 1e8 * target <= estimate.error < math.inf:
        return None
    return _whole_runs(estimate.further_runs(target))


def _whole_runs(further: float) -> int | None:
    return max(math.ceil(further), 1) if further < checks.MAX_COUNT else None
