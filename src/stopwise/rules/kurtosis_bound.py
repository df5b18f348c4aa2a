"""The guaranteed two-stage rule of Hickernell et al.: equations (20) and (21) of `docs/method.md`.

α̃  the probability with which each stage may fail
b   the target half-width, over the pilot's upper bound on σ
x   b √n, for a final sample of size n
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.named import argument
from stopwise.core.search import first_true
from stopwise.data.base import Data
from stopwise.rules.base import Rule, draw_pilot, whole_samples
from stopwise.rules.bounds import berry_esseen, normal_tail
from stopwise.rules.requests import Draw, Procedure

NO_FOURTH_MOMENT = "it has no fourth moment, so no bound on its kurtosis holds; use MomentDoubling"


@dataclass(frozen=True, kw_only=True, repr=False)
class KurtosisBound(Rule):
    """Keeps its confidence for any independent data whose kurtosis is at most `kurtosis`.

    A pilot, whose size follows from that bound, gives an upper bound on σ. Chebyshev's or the
    Berry–Esseen inequality then gives the size of a fresh sample.
    """

    kurtosis: float = argument("Upper bound on the plain kurtosis (3 for normal data).")
    inflation: float = argument("Factor on the pilot's standard deviation.", 1.1)

    name = "kurtosis-bound"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            kurtosis=checks.finite("kurtosis", self.kurtosis),
            inflation=checks.finite("inflation", self.inflation),
        )
        if self.kurtosis < 1:
            remedy = "give the plain kurtosis, which is at least 1 (excess kurtosis plus 3)"
            raise checks.bad("kurtosis", self.kurtosis, remedy)
        if self.inflation <= 1:
            raise checks.bad("inflation", self.inflation, "give a number above 1, such as 1.1")

    def check_data(self, data: Data) -> None:
        if data.kurtosis == math.inf:
            raise checks.bad("data", data, NO_FOURTH_MOMENT)

    def _allows_for_shape(self, kurtosis: float) -> bool:
        return kurtosis <= self.kurtosis

    @property
    def stage_risk(self) -> float:
        """α̃: each of the two stages may fail with this probability."""
        return 1 - math.sqrt(self.confidence)

    def allowed_kurtosis(self, pilot: Numeric) -> Numeric:
        """The largest kurtosis for which a pilot of this size bounds σ."""
        odds = self.stage_risk / (1 - self.stage_risk)
        return (pilot - 3) / (pilot - 1) + odds * pilot * (1 - self.inflation**-2) ** 2

    @cached_property
    def pilot_size(self) -> int:
        return first_true(
            lambda n: np.asarray(self.allowed_kurtosis(n)) >= self.kurtosis, 2, checks.MAX_COUNT
        )

    def final_size(self, sd: Numeric, half_width: Numeric) -> Array:
        """max(n_σ, min(N_Cheb, N_BE)) for pilots with standard deviation `sd`, not yet rounded up."""
        b = half_width / (self.inflation * sd)
        return np.asarray(np.maximum(self.pilot_size, (self._critical_value(b) / b) ** 2))

    def _critical_value(self, b: Numeric) -> Array:
        """The least x that meets the Berry–Esseen condition (21), or Chebyshev's 1/√α̃ if that is less."""
        risk = self.stage_risk
        third_moment = self.kurtosis**0.75  # a bound on E|Z|³ for standardised data, by Jensen's inequality

        def largest_b(x: Numeric) -> Array:
            """The condition holds for b up to this, which rises with x."""
            return x * (risk / 2 - normal_tail(x)) / berry_esseen(x, third_moment)

        # One table brackets the root for every b, and a few secant steps finish it. SciPy's `find_root`
        # takes 5 to 16 times as long, and would add the import of scipy.optimize.
        normal_x = -special.ndtri(risk / 2)
        grid = normal_x + np.append(0, np.geomspace(1e-9, 1, 400)) * (risk**-0.5 - normal_x)
        table = largest_b(grid)
        above = np.clip(np.searchsorted(table, b), 1, len(grid) - 1)
        low, high = grid[above - 1], grid[above]
        previous_x, previous_b = low, table[above - 1]
        x, current_b = high, table[above]
        for _ in range(4):
            rise = np.where(current_b != previous_b, current_b - previous_b, np.inf)
            next_x = np.clip(x + (b - current_b) * (x - previous_x) / rise, low, high)
            previous_x, previous_b = x, current_b
            x, current_b = next_x, largest_b(next_x)
        return np.asarray(x)

    def likely_samples(self, mean: float, sigma: float) -> float:
        if self.ideal_samples(mean, sigma) > checks.MAX_COUNT:
            return math.inf
        return self.pilot_size + float(self.final_size(sigma, self.aim.size))

    def procedure(self, count: int) -> Procedure:
        pilot = yield from draw_pilot(count, self.pilot_size)
        size = whole_samples(self.final_size(np.sqrt(pilot.variance), self.aim.size))
        return self.t_outcome((yield Draw(np.arange(count), size)))
