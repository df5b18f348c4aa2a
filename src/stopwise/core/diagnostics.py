"""Figures that describe a sample: its skewness, its tails, and whether it is normal and independent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.independence import FEWEST, Dependence, Repetition, dependence_in, repetition_in, thin
from stopwise.core.moments import BLOCK

LEVEL = 0.01  # a file has many metrics, so 5% would raise a false alarm in most reports
MOST_TESTED = 5000  # Shapiro and Wilk's p-value is not reliable beyond this, so more values are thinned


@dataclass(frozen=True)
class Diagnostics:
    """A figure that takes more values than there are is NaN."""

    samples: int
    binary: bool
    skewness: float
    kurtosis: float
    shapiro_p: float
    anderson_p: float
    # The generalised Pareto shape of the longer tail: 0 for an exponential tail, and 1/a for one that falls
    # as x^-a. It is fitted to `tail_values` values.
    tail_shape: float
    tail_values: int
    # The least of Hill's estimates of that shape from the very largest values. A bump of outliers can pass
    # for a heavy tail in the fit, but not here. It is NaN unless the fit suggests an infinite variance.
    far_tail_shape: float
    dependence: Dependence
    repetition: Repetition | None

    @property
    def autocorrelation(self) -> float:
        return self.dependence.autocorrelation

    @property
    def not_normal(self) -> bool:
        return self.shapiro_p < LEVEL or self.anderson_p < LEVEL

    @property
    def likely_skewness(self) -> float:
        """The size of the skewness plus one standard error, since samples understate it.

        The standard error is that for gamma data. Its formula is for long samples and grows too fast in
        short ones, so it is capped.
        """
        size = abs(self.skewness)
        error = math.sqrt(6 / self.samples * (1 + 1.5 * size**2 + 5 / 16 * size**4))
        return size + min(error, max(size / 2, 1))

    def tail_shape_exceeds(self, shape: float, standard_errors: float) -> bool:
        """Whether the fitted shape is that far above `shape`. From 1/2 on, the variance is infinite."""
        error = (1 + self.tail_shape) / math.sqrt(max(self.tail_values, 1))
        return self.tail_shape - standard_errors * error > shape

    @property
    def heavy_tailed(self) -> bool:
        """Whether the tail is plainly longer than an exponential one, or a few values make the variance.

        The limits are judgements. `validation/assumptions.py` shows how often they are passed.
        """
        long_tail = self.tail_shape > max(0.3, 2.5 / math.sqrt(self.tail_values)) and self.kurtosis > 5
        few_values_dominate = self.kurtosis > max(25, self.samples / 20)
        return not self.binary and (long_tail or few_values_dominate)


def shape_of(values: Array) -> Diagnostics | None:
    """For finite values in their order. None if they are fewer than three, or all equal."""
    if len(values) < 3 or values.min() == values.max():
        return None
    return diagnose(standardise(values.astype(float, copy=False))[0], is_binary(values))


def diagnose(deviations: Array, binary: bool) -> Diagnostics:
    """`deviations` are from `standardise`, of at least three values that are not all equal."""
    n = len(deviations)
    second = float(deviations @ deviations) / n
    third = fourth = 0.0
    for part in np.array_split(deviations, n // BLOCK + 1):
        square = part * part
        third += float(square @ part)
        fourth += float(square @ square)
    shapiro_p, anderson_p = _normality_p_values(thin(deviations, MOST_TESTED))
    long_tail_up = thin(deviations, BLOCK) * math.copysign(1, third)
    tail_shape, tail_values = _fit_upper_tail(long_tail_up)
    return Diagnostics(
        samples=n,
        binary=binary,
        skewness=third / n / second**1.5,
        kurtosis=fourth / n / second**2,
        shapiro_p=shapiro_p,
        anderson_p=anderson_p,
        tail_shape=tail_shape,
        tail_values=tail_values,
        far_tail_shape=_least_hill_estimate(long_tail_up) if tail_shape > 0.5 else math.nan,
        dependence=dependence_in(deviations, binary),
        repetition=repetition_in(deviations),
    )


def is_binary(values: Array) -> bool:
    """The first values are tried first, which settles most samples at once."""
    return all(((part == 0) | (part == 1)).all() for part in (values[:64], values))


def standardise(values: Array) -> tuple[Array, float, float]:
    """The deviations from the mean, then the mean and the standard deviation.

    The deviations are in units of the range, so that their squares neither overflow nor vanish.
    """
    unit = float(np.ptp(values))
    deviations = values - values[0]
    deviations /= unit or 1
    shift = float(deviations.mean())
    deviations -= shift
    sd = math.sqrt(float(deviations @ deviations) / (len(deviations) - 1)) * unit
    return deviations, float(values[0]) + shift * unit, sd


def _normality_p_values(values: Array) -> tuple[float, float]:
    """Shapiro and Wilk's, and Anderson and Darling's."""
    from scipy import stats

    if values.min() == values.max():  # thinning hid every exception, so the data are far from normal
        return 0.0, 0.0
    anderson_p = anderson_darling(values) if len(values) >= FEWEST else math.nan
    return float(stats.shapiro(values).pvalue), anderson_p


def anderson_darling(sample: Array) -> float:
    """The p-value for normality with estimated parameters, by D'Agostino and Stephens's formulas."""
    n, z = len(sample), np.sort((sample - sample.mean()) / sample.std(ddof=1))
    a = -n - np.mean(np.arange(1, 2 * n, 2) * (special.log_ndtr(z) + special.log_ndtr(-z[::-1])))
    a = min(float(a) * (1 + 0.75 / n + 2.25 / n**2), 150)  # beyond that the fitted curve turns upward
    if a >= 0.6:
        return math.exp(1.2937 - 5.709 * a + 0.0186 * a * a)
    if a >= 0.34:
        return math.exp(0.9177 - 4.279 * a - 1.38 * a * a)
    if a >= 0.2:
        return -math.expm1(-8.318 + 42.796 * a - 59.938 * a * a)
    return -math.expm1(-13.436 + 101.14 * a - 223.73 * a * a)


def _fit_upper_tail(values: Array) -> tuple[float, int]:
    """The shape of a generalised Pareto fit to the largest values, and their number.

    The estimate is Zhang and Stephens's (2009): the likelihood-weighted mean over a grid.
    """
    count = min(len(values) // 2, int(4 * math.sqrt(len(values))))
    largest = np.sort(np.partition(values, -count - 1)[-count - 1 :])
    excess = largest[1:] - largest[0]
    on_a_lattice = np.count_nonzero(np.diff(largest) > 1e-12) < count / 2  # ties would pass for a sharp peak
    if count < FEWEST or on_a_lattice or not excess[count // 4]:
        return math.nan, count
    theta = 1 / excess[-1] + (1 - np.sqrt(40 / (np.arange(40) + 0.5))) / (3 * excess[count // 4])
    theta = theta[theta != 0]  # whole numbers can make it 0, and the likelihood is then 0/0
    shapes = np.log1p(-theta[:, None] * excess).mean(axis=1)
    weights = special.softmax(count * (np.log(-theta / shapes) - shapes))
    return float(np.log1p(-(weights @ theta) * excess).mean()), count


def _least_hill_estimate(values: Array) -> float:
    """From the largest √n / 2, √n and 2 √n values, measured from the median. There must be 16 or more."""
    heights = np.sort(values - np.median(values))[::-1]
    counts = [int(factor * math.sqrt(len(values))) for factor in (0.5, 1, 2)]
    estimates = [float(np.log(heights[:k] / heights[k]).mean()) for k in counts if heights[k] > 0]
    return min(estimates, default=math.nan)
