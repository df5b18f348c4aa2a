"""What to do when no rule fits the budget."""

import math
from collections.abc import Callable

from stopwise.core import text
from stopwise.rules.base import Rule

FITS = 0.95  # a rule fits a budget if it stays within it this often


def advice(rule: Rule, runs: int, budget: int, widened: Callable[[Rule, float], tuple[Rule, int]]) -> str:
    """`rule` takes up to `runs`. `widened` gives the same two for the design of another target."""
    said = f"No rule that keeps the promise fits a budget of {budget:,} runs. Give `budget`={runs}"
    size, bounded = rule.aim.size, rule.aim.relative or rule.binary
    for _ in range(20):
        # Runs beyond the first possible stop go with the inverse square of the target.
        idle = 0 if rule.binary else min(int(rule.pile_ups(1)[0]), budget) - 1
        size *= max(math.sqrt((runs - idle) / (budget - idle)), 1.01)
        size = float(f"{size * 1.005:.3g}")
        if bounded and size >= 0.5:
            break
        before, (rule, runs) = runs, widened(rule, size)
        if runs <= budget:
            return (
                f"{said}, or widen the target to `{rule.aim.argument}`={text.number(size).replace(',', '')}."
            )
        if runs == before == rule.first_check:
            break
    return f"{said}; no wider target would fit."
