"""How many runs it takes to see a rare outcome, and how rare an outcome some runs may have missed.

An outcome of probability p is missing from n runs with probability (1 − p)ⁿ. A study that has missed it is
wrong on one side, so that chance may be α/2, the share of the miss rate α that one end of an interval has.
At 95% confidence this makes n p about 3.7.
"""

import math

from stopwise.core import checks


def runs_to_see(rarest: float, confidence: float) -> int:
    """The fewest runs that very likely include an outcome of probability `rarest`."""
    runs = math.log((1 - confidence) / 2) / math.log1p(-rarest)
    if runs > checks.MAX_COUNT:
        remedy = f"it takes {runs:.2g} runs to see such an outcome, past the limit of {checks.MAX_COUNT:.0e}"
        raise checks.bad("rarest", rarest, f"{remedy}; give a larger probability")
    return math.ceil(runs)
