"""How many nodes the grids of one check have.

The counts are not derived. At a `fineness` of 1 they give about five digits on the usual rules, which
`validation/bivariate.py` tries. Where they are too few, the solver refines until two grids agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.numerics.polynomials import gauss, gauss_crowded

SMALL_SIZE = 8  # Below this, the densities of W and of the angle φ are far from normal.


@dataclass(frozen=True)
class NodeCounts:
    """For the check at size `n`. A larger `fineness` gives more nodes of every kind."""

    n: int
    fineness: float

    @property
    def _log_size(self) -> float:
        """Errors add up from step to step, so some counts grow with this measure of the run so far."""
        return math.log1p(self.n / 40)

    @property
    def _multiplier(self) -> float:
        """The factor on the counts in M and in W.

        Corners of the boundary leave kinks in q, which are sharp in the first few samples and then fade.
        """
        return self.fineness * (1 + 2.5 / (1 + (self.n / 7) ** 3))

    @property
    def float_type(self) -> type:
        """For the polynomials of q. Single precision is twice as quick, and is ample for the coarsest grids.

        Its errors add up from step to step, so a long study does without it.
        """
        return np.float32 if self.fineness < 1.3 and self.n < 500 else np.float64

    def panel(self, share: float, widening: float) -> tuple[int, int]:
        """In M and in the height, for a panel that has this share of the whole range of M.

        A box that serves several true means is wider than that of one, by the factor `widening`.
        """
        in_mean = (16 + 1.5 * self._log_size) * min(math.sqrt(4 * share), 1) * min(widening, 1.2)
        # While the boundary is low in the box, q rises from it in a thin layer, which takes 20 nodes.
        in_height = max((12 + 4.5 * self._log_size) * self._multiplier, 20 * self.fineness)
        return max(math.ceil(in_mean * self._multiplier), 4), math.ceil(in_height)

    def strip(self, height: float) -> tuple[int, int, int]:
        """For a strip that is this high in W: in M, in W, and in W to integrate.

        They are rounded up coarsely, so that many strips have one shape and can be integrated together.
        """
        deviations = height / math.sqrt(2 * self.n)  # standard deviations of W
        # Below a steep boundary, q falls off as the normal tail of one step in M. A step of z standard
        # deviations adds z² to W, so the strip holds about this many of them.
        in_tail = min(math.sqrt(height), 7)
        rows = 2 * math.ceil(max(7 + min(deviations, 11), 3 + 1.5 * in_tail) * self._multiplier / 2)
        # The edge of the region that the sample's interval covers may run along a high strip, or an early
        # one, and not across it. It then takes many nodes to place that edge.
        factor = 8 if deviations > 6 or self.n < SMALL_SIZE else 1.5
        return 4 * math.ceil(8 * self._multiplier), rows, round(factor * rows)

    def phi_rule(self, short: bool, gap: int) -> tuple[Array, Array]:
        """Nodes and weights on [0, 1]. A `short` range of φ is at most half of the whole.

        At a small size, and across a `gap` of several samples, the integrand has square roots at its ends.
        Across a short gap it also rises from them steeply.
        """
        count = (15 + 2 * self._log_size) * math.sqrt(self.fineness) * (0.6 if short else 1)
        if gap > 1:
            return gauss_crowded(math.ceil((1.5 + 2 / gap) * count))
        return gauss_crowded(math.ceil(1.5 * count)) if self.n < SMALL_SIZE else gauss(math.ceil(count))

    def psi_rule(self, gap: int) -> tuple[Array, Array]:
        """Across a short gap the density of ψ is only one side of a bell, and takes fewer nodes."""
        return gauss(math.ceil(min(10 + gap, 19) * math.sqrt(self.fineness)))
