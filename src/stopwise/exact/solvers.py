"""The exact solvers. Each declares the rules and the data that it supports, so that no caller has to know."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stopwise.core.errors import NoExactMethodError
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.exact.binary import event_count, proportion, proportion_threshold
from stopwise.exact.normal import chow_robbins_relative, sequential
from stopwise.exact.staged import closed_forms
from stopwise.results.performance import ExactResult
from stopwise.rules.auto import Auto
from stopwise.rules.base import Rule
from stopwise.rules.chow_robbins import ChowRobbins
from stopwise.rules.event_count import EventCount
from stopwise.rules.fixed_size import FixedSize
from stopwise.rules.proportion import Proportion
from stopwise.rules.proportion_threshold import ProportionThreshold
from stopwise.rules.sequential import Sequential
from stopwise.rules.subclasses import CRITICAL_VALUE_METHODS, built_in_class, overrides
from stopwise.rules.two_stage import TwoStage
from stopwise.rules.variance_doubling import VarianceDoubling


@dataclass(frozen=True)
class Solver:
    """An exact method for one built-in rule on one kind of data."""

    rule: type[Rule]
    data: type[Data]
    # Takes the rule, the data and the tolerance.
    solve: Callable[[Any, Any, float], ExactResult]
    # Takes the rule and several sources, if the method can share its work among them.
    solve_together: Callable[[Any, Any, float], list[ExactResult]] | None = None
    # The methods that the solver calls on the rule itself, and that a subclass may therefore replace.
    may_override: frozenset[str] = frozenset()
    # A further condition on the rule's arguments.
    condition: Callable[[Rule], bool] = lambda rule: True
    # The default tolerance, if the method cannot reach the usual one.
    tolerance: float | None = None
    # Whether the coverage depends on the data through one number alone: σ, σ/|μ| or p. A search for the
    # worst case needs that.
    one_parameter: bool = True
    # For a method that takes seconds: its steps for a rule and data, each about a fiftieth of a second.
    slow_steps: Callable[[Any, Any], int] = lambda rule, data: 0

    def is_for(self, rule: Rule, data: Data) -> bool:
        """Whether this is the solver of the built-in rule that `rule` is or extends."""
        return built_in_class(type(rule)) is self.rule and type(data.equivalent()) is self.data

    def unsupported_overrides(self, rule: Rule) -> list[str]:
        return sorted(overrides(type(rule)) - self.may_override)


# A pair is served by the first solver that is for it and whose condition holds.
SOLVERS = (
    Solver(Sequential, Normal, sequential.solve, may_override=CRITICAL_VALUE_METHODS),
    Solver(Auto, Normal, sequential.solve, may_override=CRITICAL_VALUE_METHODS),  # with no `skew_discount`
    Solver(
        ChowRobbins,
        Normal,
        chow_robbins_relative.solve,
        condition=chow_robbins_relative.applies,
        tolerance=chow_robbins_relative.TOLERANCE,
        one_parameter=False,
        slow_steps=chow_robbins_relative.steps,
    ),
    Solver(
        ChowRobbins,
        Normal,
        sequential.solve,
        may_override=CRITICAL_VALUE_METHODS,
        condition=lambda rule: rule.relative is None,
    ),
    Solver(Proportion, Bernoulli, proportion.solve, proportion.solve_together),
    Solver(ProportionThreshold, Bernoulli, proportion_threshold.solve, proportion_threshold.solve_together),
    Solver(EventCount, Bernoulli, event_count.solve),
    Solver(FixedSize, Normal, closed_forms.solve_fixed),
    Solver(TwoStage, Normal, closed_forms.solve_two_stage),
    Solver(VarianceDoubling, Normal, closed_forms.solve_doubling),
)


def solver_for(rule: Rule, data: Data) -> Solver:
    """The solver that supports this pair. If there is none, `NoExactMethodError` gives the reason."""
    refusal = f"{type(rule).__name__} on {type(data).__name__} data has no exact method"
    if rule._uses_skewness:
        raise NoExactMethodError(
            f"{rule!r} has no exact method, because its discount follows the sample's skewness: use simulate"
        )
    candidates = [solver for solver in SOLVERS if solver.is_for(rule, data)]
    if not candidates:
        raise NoExactMethodError(f"{refusal}: use simulate")
    solver = next((candidate for candidate in candidates if candidate.condition(rule)), None)
    if solver is None:
        raise NoExactMethodError(f"{rule!r} has no exact method with these arguments: use simulate")
    if replaced := solver.unsupported_overrides(rule):
        raise NoExactMethodError(
            f"{refusal}, because it replaces {', '.join(replaced)} of {solver.rule.__name__}: use simulate"
        )
    return solver


def has_exact_method(rule: Rule, data: Data) -> bool:
    try:
        solver_for(rule, data)
    except NoExactMethodError:
        return False
    return True
