"""How many runs it takes to see a rare outcome, and how rare an outcome some runs may have missed.

An outcome of probability p is missing from n runs with probability (1 − p)ⁿ. A study that has missed it is
wrong on one side, so that chance may be α/2, the share of the miss rate α that one end of an interval has.
At 95% confidence this makes n p about 3.7.
"""

import math

from stopwise.core import checks

# With fewer runs than this, what they may have missed is a finding. It is a judgement: below it they can miss
# an outcome of 1 run in 28.
FEW_RUNS = 100
EXAMPLE_RAREST = 0.01  # what a remedy suggests, since only the user knows the right value


def runs_to_see(rarest: float, confidence: float) -> int:
    """The fewest runs that very likely include an outcome of probability `rarest`."""
    runs = math.log((1 - confidence) / 2) / math.log1p(-rarest)
    if runs > checks.MAX_COUNT:
        remedy = f"it takes {runs:.2g} runs to see such an outcome, past the limit of {checks.MAX_COUNT:.0e}"
        raise checks.bad("rarest", rarest, f"{remedy}; give a larger probability")
    return math.ceil(runs)


def rarest_seen(runs: float, confidence: float) -> float:
    """The reverse: the probability below which an outcome may well be missing from this many runs."""
    return -math.expm1(math.log((1 - confidence) / 2) / runs)


def unseen_sentence(runs: int, confidence: float, counted: str = "runs") -> str:
    """How rare an outcome could be missing. `counted` is the word for the runs."""
    probability = rarest_seen(runs, confidence)
    chance = f"{100 * probability:.2g}%" if 1e-6 <= probability < 0.995 else f"{probability:.2g}"
    return f"After {runs:,} {counted}, an outcome with a chance below {chance} could still be unseen."
