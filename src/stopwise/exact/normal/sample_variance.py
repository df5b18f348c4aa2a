"""The quantities of Singham and Schruben's paper (S&S), in its units, at one sample size k.

S²_k          the variance of the first k values. It is δ² V_k / (k − 1), where V_k is the engine's statistic.
k*            the sample size at which the rule stops
V_min, V_max  S&S (6) and (8): the range of S²_{k−1} from which a run can stop at k
X^b_k         S&S (7): how far the next value may be from the mean, for a stop at k
q_k(v)        P(no stop before k | V_k = v), equation (4) of `docs/method.md`

The conditional density of S&S (11) is q times the χ² density, over P(k* > k − 1). The conditional
probability of S&S (9) is equation (7) of `docs/method.md`, over the same.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array, Numeric
from stopwise.core.errors import NoExactMethodError
from stopwise.core.report import Heading, Report, Table
from stopwise.core.result import Result
from stopwise.data.normal import Normal
from stopwise.data.resolve import as_data
from stopwise.exact.limits import MAX_RUN
from stopwise.exact.normal import cache
from stopwise.exact.normal.boundary import Regular
from stopwise.exact.normal.sequential import statistic_of
from stopwise.exact.normal.statistic import Sizes, Statistic
from stopwise.exact.normal.stop_integrals import Intervals, upper_end
from stopwise.exact.normal.survival import Survival
from stopwise.exact.numerics.resolution import Resolution
from stopwise.exact.solvers import solver_for
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.sequential import Sequential

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RESOLUTION = Resolution(12)
LEAST_REACHED = 1e-250  # dividing by a smaller P(k* > k − 1) would come too near to underflow


@dataclass(frozen=True, repr=False, eq=False)
class SampleVariance(Result):
    """The sample variance at one size, among the runs that have not stopped earlier.

    Equation numbers are those of Singham and Schruben.

    Attributes
    ----------
    rule, data : Sequential, Normal
        What was evaluated.
    k : int
        The size.
    v_min, v_max : float
        Equations (6) and (8): to stop at k, the variance of the first k − 1 values must lie between them.
    lowest, threshold : float
        The variance at k is above the first, and the rule stops if it is at most the second.
    reach_probability : float
        The chance of no stop before k.
    stop_probability : float
        Equation (9): the chance of a stop at k, given none before.
    """

    rule: Sequential
    data: Normal
    k: int
    v_min: float
    v_max: float
    lowest: float
    threshold: float
    reach_probability: float  # P(k* > k − 1)
    stop_probability: float  # P(k* = k | k* > k − 1), equation (9)
    _survival: Survival
    _statistic: Statistic
    _log_top: float

    def step_bound(self, previous_variance: Numeric) -> Array:
        """X^b_k of equation (7): how far from the mean the next value may be, for a stop. NaN above
        `v_max`.

        Parameters
        ----------
        previous_variance : float or array
            The variance of the first k − 1 values.
        """
        square = self.k * (self.threshold - (self.k - 2) / (self.k - 1) * np.asarray(previous_variance))
        possible = np.asarray(previous_variance) <= self.v_max
        return np.where(possible, np.sqrt(np.maximum(square, 0)), np.nan)[()]

    def density(self, variance: Numeric) -> Array:
        """The density of the variance at k, given no earlier stop: equation (11), with its Jacobian.

        Parameters
        ----------
        variance : float or array
            Where to evaluate it.
        """
        variance = np.asarray(variance, float)
        inside = np.maximum(variance, np.finfo(float).tiny).reshape(1, -1)
        log_v = np.log(inside) + (math.log(self.k - 1) - 2 * math.log(self.rule.aim.size))
        grid = self._survival.grid
        q = np.clip(self._survival.at(grid.xi(log_v - grid.anchor[:, None])), 0, 1)
        unconditional = self._statistic.densities(
            Sizes.of(grid.k, self.rule.multiplier(grid.k)), log_v, RESOLUTION
        )[0]
        density = (q * unconditional / self.reach_probability / inside).reshape(variance.shape)
        return np.where(variance > self.lowest, density, 0.0)[()]

    def support(self, points: int = 600) -> Array:
        """Values of S²_k that span the density, for plotting."""
        top = math.exp(self._log_top) * self.rule.aim.size**2 / (self.k - 1)
        low = max(self.lowest, self.data.sigma**2 * (1 - 8 * math.sqrt(2 / (self.k - 1))))
        trial = low + (top - low) * np.linspace(0, 1, 4000)[1:] ** 2
        mass = np.cumsum(self.density(trial) * np.gradient(trial))
        high = trial[mass.searchsorted(0.9995 * mass[-1])]
        return np.asarray(low + (high - low) * np.linspace(0, 1, points) ** 2)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the density with its bounds.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        """
        from stopwise.plots.variance import draw_variance

        x = self.support()[1:]
        title = f"{self.rule!r} at k = {self.k:,}"
        return draw_variance(
            x, self.density(x), (self.lowest, self.threshold), self.stop_probability, title, ax
        )

    def _report(self) -> Report:
        figures = {
            "k": self.k,
            "V_min": self.v_min,
            "V_max": self.v_max,
            "Stops if the sample variance is at most": self.threshold,
            "P(k* > k-1)": self.reach_probability,
            "P(k* = k | k* > k-1)": self.stop_probability,
        }
        rows = [[name, text.number(value, 10)] for name, value in figures.items()]
        return Report.of(Heading(f"{self.rule!r} on {self.data!r}"), Table(None, rows))


def sample_variance(rule: Rule, data: Normal | None = None, *, k: int) -> SampleVariance:
    """The quantities of Singham and Schruben's paper, at one sample size.

    Parameters
    ----------
    rule : Sequential
        With a `half_width`, and a check at every sample.
    data : Normal, optional
        Standard normal by default.
    k : int
        The size.

    Returns
    -------
    SampleVariance

    Examples
    --------
    >>> step = sample_variance(Sequential(confidence=0.9, half_width=0.3), k=3)
    >>> round(step.v_min, 6), round(step.v_max, 6)
    (0.004515, 0.063333)
    """
    source = as_data(data)
    if type(check_rule(rule)) is not Sequential or not isinstance(source, Normal):
        raise NoExactMethodError("the paper's quantities are for Sequential on Normal data: use simulate")
    assert isinstance(rule, Sequential)
    solver_for(rule, source)  # It refuses a rule whose stop depends on more than the variance.
    if rule.relative is not None or rule.every != 1 or not (rule.smooth and rule.schedule.even):
        remedy = "the paper's quantities need a `half_width`, a check at every sample, and a plain `quantile`"
        raise checks.bad("rule", repr(rule), remedy)
    k = checks.count("k", k, rule.first_stop, rule.max_samples or int(2 * MAX_RUN))
    return _at_size(rule, source, k)


def _at_size(rule: Sequential, data: Normal, k: int) -> SampleVariance:
    statistic = statistic_of(rule, data)
    boundary = Regular.of(rule)
    level = float(boundary.log_level(k))
    top = upper_end(boundary, statistic, k, level, RESOLUTION)
    survival = cache.survival_at(boundary, k, math.ceil(top), RESOLUTION)
    stops, goes_on = (
        float(part[0, 0]) for part in Intervals.split(boundary, survival, statistic, level, top, RESOLUTION)
    )
    if stops + goes_on < LEAST_REACHED:
        raise checks.bad("k", k, f"fewer than {LEAST_REACHED:g} of all runs get this far; give a smaller one")

    def threshold(size: int) -> float:
        return float(size * (rule.aim.size / rule.multiplier(size)) ** 2)

    v_min = threshold(k - 1) if k > rule.first_stop else 0.0
    return SampleVariance(
        rule=rule,
        data=data,
        k=k,
        v_min=v_min,
        v_max=threshold(k) * (k - 1) / (k - 2) if k > 2 else math.inf,
        lowest=v_min * (k - 2) / (k - 1),
        threshold=threshold(k),
        reach_probability=stops + goes_on,
        stop_probability=stops / (stops + goes_on),
        _survival=survival,
        _statistic=statistic,
        _log_top=top,
    )
