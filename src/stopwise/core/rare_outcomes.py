"""How many runs it takes to see a rare outcome, and how rare an outcome some runs may have missed.

An outcome of probability p is missing from n runs with probability (1 − p)ⁿ. A study that has missed it is
wrong on one side, so that chance may be α/2, the share of the miss rate α that one end of an interval has.
At 95% confidence this makes n p about 3.7.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from stopwise.core import checks
from stopwise.core.findings import Finding

# With fewer runs than this, what they may have missed is a finding. It is a judgement: below it they can miss
# an outcome of 1 run in 28.
FEW_RUNS = 100
# From this many runs on, the checks nearly always catch a Pareto tail; see validation/assumptions.py.
RUNS_TO_SHOW_A_TAIL = 30
EXAMPLE_RAREST = 0.01  # what a remedy suggests, since only the user knows the right value


def runs_to_see(rarest: float, confidence: float) -> int:
    """The fewest runs that very likely include an outcome of probability `rarest`."""
    runs = math.log((1 - confidence) / 2) / math.log1p(-rarest)
    if runs > checks.MAX_COUNT:
        remedy = f"it takes {runs:.2g} runs to see such an outcome, past the limit of {checks.MAX_COUNT:.0e}"
        raise checks.bad("rarest", rarest, f"{remedy}; give a larger probability")
    return math.ceil(runs)


class Unseen(NamedTuple):
    """What some runs may have missed: any outcome whose chance is below `probability`."""

    probability: float
    runs: int
    counted: str  # the word for the runs

    @classmethod
    def after(cls, runs: int, confidence: float, counted: str = "runs") -> Self:
        """The reverse of `runs_to_see`."""
        return cls(-math.expm1(math.log((1 - confidence) / 2) / runs), runs, counted)

    @property
    def sentence(self) -> str:
        chance = np.format_float_positional(100 * self.probability, 2, fractional=False, trim="-")
        return (
            f"After {self.runs:,} {self.counted}, an outcome with a chance below {chance}% could still be "
            "unseen."
        )

    def findings(self, advice: str = "", remedy: Mapping[str, Any] | None = None) -> list[Finding]:
        """A finding if the runs are few. `advice` spells the arguments that wait for a rare outcome."""
        if self.runs >= FEW_RUNS:
            return []
        message = self.sentence
        if self.runs < RUNS_TO_SHOW_A_TAIL:
            message += " So could skewness or a heavy tail."
        if advice:
            message += f" If a rare outcome could move the mean, say how rare, as with {advice}."
        return [Finding("few_runs", "note", message, dict(remedy or {}))]
