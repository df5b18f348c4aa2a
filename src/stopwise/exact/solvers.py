"""The exact solvers. Each declares the rules and the data that it supports, so that no caller has to know."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stopwise.core.errors import NoExactMethodError
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.normal import Normal
from stopwise.exact.binary import event_count, proportion, proportion_threshold
from stopwise.exact.bivariate import scope
from stopwise.exact.bivariate import solve as bivariate
from stopwise.exact.normal import sequential
from stopwise.exact.staged import closed_forms
from stopwise.results.performance import ExactResult
from stopwise.rules.auto import Auto
from stopwise.rules.base import Rule
from stopwise.rules.chow_robbins import ChowRobbins
from stopwise.rules.event_count import EventCount
from stopwise.rules.fixed_size import FixedSize
from stopwise.rules.proportion import Proportion
from stopwise.rules.proportion_threshold import ProportionThreshold
from stopwise.rules.scheduled import Scheduled
from stopwise.rules.sequential import Sequential
from stopwise.rules.subclasses import CRITICAL_VALUE_METHODS, built_in_class, overrides
from stopwise.rules.two_stage import TwoStage
from stopwise.rules.variance_doubling import VarianceDoubling


@dataclass(frozen=True)
class Solver:
    """An exact method for one kind of rule on one kind of data."""

    rule: type
    data: type[Data]
    # Takes the rule, the data and the tolerance.
    solve: Callable[[Any, Any, float], ExactResult]
    # Takes the rule, several sources and the tolerance, if the method can share its work among them.
    solve_together: Callable[[Any, Any, float], list[ExactResult]] | None = None
    # The methods that the solver calls on the rule itself, and that a subclass may therefore replace.
    may_override: frozenset[str] = frozenset()
    # A further condition on the rule's arguments.
    condition: Callable[[Rule], bool] = lambda rule: True
    # The default tolerance, if the method cannot reach the usual one.
    tolerance: float | None = None
    # Whether a search for the worst case can use it. It must be quick, and the coverage must depend on the
    # data through one number alone: σ, σ/|μ| or p.
    searchable: bool = True
    # For a method that takes seconds: its steps for a rule and several sources, each about 1/50 of a second.
    slow_steps: Callable[[Any, Any], int] = lambda rule, sources: 0

    def is_for(self, rule: Rule, data: Data) -> bool:
        """Whether this is the solver of the built-in rule that `rule` is or extends."""
        return built_in_class(type(rule)) is self.rule and type(data.equivalent()) is self.data

    def unsupported_overrides(self, rule: Rule) -> list[str]:
        return sorted(overrides(type(rule)) - self.may_override)


# The solvers of single built-in rules. They are quicker and more accurate than the general one.
SOLVERS = (
    Solver(Sequential, Normal, sequential.solve, may_override=CRITICAL_VALUE_METHODS),
    Solver(Auto, Normal, sequential.solve, may_override=CRITICAL_VALUE_METHODS),  # with no `skew_discount`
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
# For any other rule that checks the size, the mean and the sum of squares of normal data.
GENERAL = Solver(
    Scheduled,
    Normal,
    bivariate.solve,
    bivariate.solve_together,
    tolerance=bivariate.TOLERANCE,
    searchable=False,
    slow_steps=bivariate.steps_together,
)


def solver_for(rule: Rule, data: Data) -> Solver:
    """The solver that supports this pair. If there is none, `NoExactMethodError` gives the reason.

    The general solver may still refuse the pair once it has called the rule.
    """
    refusal = f"{type(rule).__name__} on {type(data).__name__} data has no exact method"
    if rule._uses_skewness:
        raise NoExactMethodError(
            f"{rule!r} has no exact method, because its discount follows the sample's skewness: use "
            "simulate, or give `skew_discount`=0"
        )
    own = next((solver for solver in SOLVERS if solver.is_for(rule, data)), None)
    replaced = own.unsupported_overrides(rule) if own else []
    if own and own.condition(rule) and not replaced:
        return own
    if isinstance(rule, Scheduled) and type(data.equivalent()) is Normal:
        if (reason := scope.reason_to_refuse(rule)) is None:
            return GENERAL
        refusal += f", because {reason}"
    elif own:
        refusal += f", because it replaces {', '.join(replaced)} of {own.rule.__name__}"
    elif type(data.equivalent()) is Normal:
        refusal += ", because it does not stop by one running mean and sum of squares"
    raise NoExactMethodError(f"{refusal}: use simulate")


def has_exact_method(rule: Rule, data: Data) -> bool:
    try:
        solver_for(rule, data)
    except NoExactMethodError:
        return False
    return True


def has_searchable_method(rule: Rule, data: Data) -> bool:
    """Whether the rule's worst case on such data can be found exactly."""
    return has_exact_method(rule, data) and solver_for(rule, data).searchable
