"""How many nodes a tolerance takes.

Callers ask for a count at ten digits. Each such formula takes its form from its integrand, and its
constants from a fit: they are about the least at which random cases keep ten digits against much finer
grids. `validation/node_counts.py` measures what the four main counts have to spare. A poor count costs only
time, since the error estimate is what is trusted, and the work is repeated with more nodes if that is too
large.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Resolution:
    """`digits` is what is aimed at. `boost` multiplies all counts of nodes when that was not reached."""

    digits: int
    boost: float = 1.0

    @property
    def depth(self) -> float:
        """Tails of less than exp(−depth) are dropped. The 6 allows for 400 of them to add up."""
        return self.digits * math.log(10) + 6

    @property
    def sigmas(self) -> float:
        """The same, in normal standard deviations."""
        return math.sqrt(2 * self.depth)

    def nodes(self, for_ten_digits: float) -> int:
        """Scale a count for ten digits to this resolution.

        Errors fall geometrically with the count, from about 1e4 with no nodes. So the count is in proportion
        to digits + 4.
        """
        return math.ceil(for_ten_digits * self.boost * (self.digits + 4) / 14)
