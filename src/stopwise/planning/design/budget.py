"""What to do when no rule fits the budget."""

import math
from collections.abc import Callable

from stopwise.core import text
from stopwise.rules.base import Rule

FIT_PROBABILITY = 0.95  # A rule fits a budget if it stays within it this often.
MAX_WIDENINGS = 20


def advice(
    rule: Rule, runs: int, budget: int, for_wider_target: Callable[[Rule, float], tuple[Rule, int]]
) -> str:
    """`rule` needs a budget of `runs`. `for_wider_target` gives the same two things for another target."""
    larger_budget = f"No rule that keeps the promise fits a budget of {budget:,} runs. Give `budget`={runs}"
    size = _target_that_fits(rule, runs, budget, for_wider_target)
    if size is None:
        return f"{larger_budget}; no wider target would fit."
    wider = text.number(size, separator="")  # as it would be typed
    return f"{larger_budget}, or widen the target to `{rule.aim.argument}`={wider}."


def _target_that_fits(
    rule: Rule, runs: int, budget: int, for_wider_target: Callable[[Rule, float], tuple[Rule, int]]
) -> float | None:
    """A target of three digits whose design fits the budget, if there is one.

    This uses no general root finder. Each trial may be a whole design, and the known law of the run length
    gets there in a few steps.
    """
    size = rule.aim.size
    is_fraction = rule.aim.relative or rule.binary
    for _ in range(MAX_WIDENINGS):
        # The runs beyond the first possible stop go with the inverse square of the target.
        fixed_runs = 0 if rule.binary else min(int(rule.pile_ups(1)[0]), budget) - 1
        size *= max(math.sqrt((runs - fixed_runs) / (budget - fixed_runs)), 1.01)
        size = float(f"{size * 1.005:.3g}")  # rounded up
        if is_fraction and size >= 0.5:
            return None
        previous_runs = runs
        rule, runs = for_wider_target(rule, size)
        if runs <= budget:
            return size
        if runs == previous_runs == rule.first_check:
            return None
    return None
