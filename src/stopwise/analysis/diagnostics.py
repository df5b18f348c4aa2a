"""Signs that an interval's assumptions fail."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.moments import BLOCK

LEVEL = 0.01  # a file has many metrics, so 5% would raise a false alarm in most reports
TESTED = 5000  # Shapiro and Wilk's p-value is not reliable beyond this; more values are thinned
FEWEST = 8


@dataclass(frozen=True)
class Diagnostics:
    skewness: float
    kurtosis: float
    autocorrelation: float
    shapiro_p: float
    anderson_p: float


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


def diagnose(z: Array) -> Diagnostics:
    """`z` has mean 0 and a range near 1, with at least three values."""
    from scipy import stats

    second = float(z @ z) / len(z)
    third = fourth = 0.0
    for part in np.array_split(z, len(z) // BLOCK + 1):
        square = part * part
        third, fourth = third + float(square @ part), fourth + float(square @ square)
    thinned = z[:: -(-len(z) // TESTED)]
    varied = thinned.min() < thinned.max()  # if thinning hides every exception, the data are far from normal
    return Diagnostics(
        skewness=third / len(z) / second**1.5,
        kurtosis=fourth / len(z) / second**2,
        autocorrelation=float(z[1:] @ z[:-1]) / len(z) / second,
        shapiro_p=float(stats.shapiro(thinned).pvalue) if varied else 0.0,
        anderson_p=(anderson_darling(thinned) if varied else 0.0) if len(z) >= FEWEST else math.nan,
    )


def concerns(found: Diagnostics, n: int, binary: bool, batch: int) -> list[str]:
    """The diagnostics that matter, in plain words."""
    said = []
    if not binary and (found.shapiro_p < LEVEL or found.anderson_p < LEVEL):
        tests = f"Shapiro-Wilk p = {found.shapiro_p:.1g}"
        tests += f", Anderson-Darling p = {found.anderson_p:.1g}" if n >= FEWEST else ""
        enough = n > max(30, 100 * found.skewness**2)
        effect = (
            "with this many runs that matters little"
            if enough
            else "the interval may cover less often than it says"
        )
        said.append(f"The values are not normal ({tests}); {effect}.")
    if not binary and n >= FEWEST and found.kurtosis > max(10, 3 + 3 * math.sqrt(24 / n)):
        said.append(
            f"The tails are heavy (kurtosis {found.kurtosis:.3g}, against 3 for normal data), "
            "so the standard deviation "
            "is often too low. Make more runs than it suggests, or use the MomentDoubling rule."
        )
    r = found.autocorrelation
    if n >= FEWEST and abs(r + 1 / n) > max(-special.ndtri(LEVEL / 2) / math.sqrt(n), 0.02):
        size = batch * max(2, math.ceil(20 / max(1 - abs(r), 0.002)))
        size = min(size, n * batch // 10)
        remedy = (
            f"Use batch means, such as `batch`={size}."
            if size > batch
            else "Make more runs, and use batch means."
        )
        said.append(
            f"The values show serial correlation (lag 1: {r:.2f}), so the interval is too "
            f"{'narrow' if r > 0 else 'wide'}. {remedy}"
        )
    return said
