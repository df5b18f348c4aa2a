"""What to do when no rule fits the budget."""

import math
from collections.abc import Callable

from stopwise.core import text
from stopwise.results.performance import Performance
from stopwise.rules.base import Rule

FITS = 0.95  # a rule fits a budget if it stays within it this often
# Simulated designs for one problem choose discounts that differ by up to this share and these runs. Over
# ten seeds they were 4 to 6, 8 to 12 and 22 to 26, at a skewness of 0.7, 1.3 and 2.
SHARE_APART, RUNS_APART = 0.25, 3


def needed(cost: Performance, *, simulated: bool) -> int:
    """A budget that the rule fits; if it was `simulated`, also when it is designed again."""
    if not simulated:
        return int(cost.stopping_time.ppf(FITS))
    noise = 3 * math.sqrt(2 * FITS * (1 - FITS) / getattr(cost, "replications", math.inf))
    discount: float = cost.rule.arguments()["discount"]
    runs = int(cost.stopping_time.ppf(min(FITS + noise, 0.999)))
    return runs + math.ceil(SHARE_APART * discount) + RUNS_APART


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
