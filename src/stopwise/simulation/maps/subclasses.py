"""Which subclasses of the built-in rules a failure map can serve.

A map never runs a rule's `procedure`. It has its own account of the built-in procedure, calls a few of the
rule's methods, and lets one rule stand for many cells of the grid.
"""

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.rules.base import Rule
from stopwise.rules.doubling import Doubling
from stopwise.rules.kurtosis_bound import KurtosisBound
from stopwise.rules.requests import Draw
from stopwise.rules.subclasses import built_in_class, overrides
from stopwise.simulation.maps.study import MapProblem
from stopwise.simulation.replicate import draw_moments, in_range

# A subclass may replace the methods that a map calls, and those that have no effect on a run.
CALLED_BY_MAPS = frozenset(
    {"failure_bound", "powers", "allowed_kurtosis", "final_size", "pilot_size", "stage_risk", "check_data"}
)
FOR_PLANNING = frozenset({"ideal_samples", "ideal_when", "likely_samples", "limiting_coverage", "pile_ups"})
REMEDY = "use curve, which simulates the rule itself"
PROBE_BATCHES = 64


def check_overrides(kind: type[Rule]) -> None:
    """Refuse a subclass that replaces something that a map would ignore."""
    ignored = sorted(overrides(kind) - CALLED_BY_MAPS - FOR_PLANNING)
    if ignored:
        reason = f"it replaces {', '.join(ignored)} of {built_in_class(kind).__name__}, which a map ignores"
        raise checks.bad("rule", kind.__name__, f"{reason}; {REMEDY}")


def check_shared_between_cells(hardest: Rule, problem: MapProblem, sigma: float) -> None:
    """Refuse a subclass whose stages depend on an argument that a map does not vary from cell to cell.

    A doubling rule serves the whole grid, and a `KurtosisBound` all half-widths of one failure probability.
    This compares the rules at the two ends of that range, so it finds a dependence but cannot rule one out.
    """
    kind = type(hardest)
    if kind is built_in_class(kind):
        return
    easiest = hardest.replace(half_width=problem.half_width[-1])
    arguments = "half-width"
    if isinstance(hardest, Doubling):
        easiest = easiest.replace(confidence=1 - problem.failure_probability[-1])
        arguments = "half-width or confidence"
    if not np.array_equal(_probe(hardest, problem, sigma), _probe(easiest, problem, sigma), equal_nan=True):
        reason = f"its stages depend on its own {arguments}, and a map uses one rule for many cells"
        raise checks.bad("rule", kind.__name__, f"{reason}; {REMEDY}")


def _probe(rule: Rule, problem: MapProblem, sigma: float) -> Array:
    """What a map would read from this rule, for some fixed first stages."""
    if isinstance(rule, KurtosisBound):
        return np.append(rule.pilot_size, rule.final_size(np.array([sigma]), problem.half_width[:, None]))
    assert isinstance(rule, Doubling)
    stream = problem.data.stream(np.random.default_rng(0), PROBE_BATCHES)
    with in_range():
        batches = draw_moments(stream, Draw(np.arange(PROBE_BATCHES), rule.first_batch, rule.powers))
    batches = batches[batches.squares > 0]
    return np.append(rule.first_batch, rule.failure_bound(batches[:, None], problem.half_width))
