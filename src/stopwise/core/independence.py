"""Tests of whether values, in their order, are independent draws.

There are two standards of evidence. Screening tests are sensitive, and raise a false alarm in about one
sample of a hundred. A sample that fails them is tested again, by tests that hold for any distribution and at
far stricter levels. Only that second evidence is called conclusive, and only it denies a target.

The strict levels add up to about 1 in 10,000 for each metric, so that a study with ten metrics is wrongly
denied at most once in a thousand. `validation/assumptions.py` measures both rates.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array

# Levels of the screening tests. A file has many metrics, so 5% would raise a false alarm in most reports.
LAG_ONE_LEVEL = 0.01
RANK_LEVEL = 0.002
BATCH_LEVEL = 0.001
REPEAT_LEVEL = 0.001
# Levels of the strict tests. Most goes to a positive correlation, which is the usual fault of a simulation.
STRICT_POSITIVE_LEVEL = 6e-5
STRICT_OTHER_LEVEL = 1e-5  # for each of: a negative correlation, bursts of extreme values, a slow drift
# The test for repeats can err only on a few equally likely values, as those of a die, and only at sizes that
# they divide. At the worst such size this level denies fewer than one sample in a thousand.
STRICT_REPEAT_LEVEL = 6e-4

FEWEST = 8  # values, below which no test could tell anything
MOST_RANKED = 5000  # ranking is slow, so longer samples are ranked only this far
BATCHES = 20
NEGLIGIBLE_CORRELATION = 0.02  # it changes the true width of an interval by 2%


@dataclass(frozen=True)
class Dependence:
    """What the order of a sample shows. A figure that takes more values than there are is NaN."""

    samples: int
    autocorrelation: float  # at lag 1
    # The variance of the means of `BATCHES` consecutive batches, over what it would be under independence.
    batch_variance_ratio: float
    # By how many standard errors neighbours are closer in rank than chance would have them.
    bartels_z: float
    # Whether the strict tests agree that the values are dependent.
    conclusive: bool = False

    @property
    def clustered(self) -> bool:
        """Whether like values keep together. Outliers or a slow pace can hide that from the correlation."""
        drifts = self.batch_variance_ratio > _batch_variance_limit(BATCH_LEVEL)
        return bool(drifts or self.bartels_z > -special.ndtri(RANK_LEVEL))

    @property
    def suspected(self) -> bool:
        """Whether any screening test finds dependence."""
        n = self.samples
        by_chance = -special.ndtri(LAG_ONE_LEVEL / 2) / math.sqrt(n)
        excess = abs(self.autocorrelation + 1 / n)  # independent values have a mean correlation of −1/n
        return self.clustered or bool(n >= FEWEST and excess > max(by_chance, NEGLIGIBLE_CORRELATION))


@dataclass(frozen=True)
class Repetition:
    """Nearly every value comes `copies` times. Independent draws would do so with at most `p_value`."""

    copies: int
    p_value: float

    @property
    def conclusive(self) -> bool:
        return self.p_value < STRICT_REPEAT_LEVEL


def dependence_in(deviations: Array, binary: bool) -> Dependence:
    """Test deviations from their mean, of at least three values that are not all equal."""
    n, squares = len(deviations), float(deviations @ deviations)
    figures = (
        n,
        float(deviations[1:] @ deviations[:-1]) / squares,
        _batch_variance_ratio(deviations, squares / n),
        math.nan if binary else _bartels_z(deviations[:MOST_RANKED]),
    )
    screened = Dependence(*figures)
    return Dependence(*figures, conclusive=screened.suspected and _strict_tests_reject(deviations))


def repetition_in(values: Array) -> Repetition | None:
    """Whether runs were listed again, or made again from the same seeds. Each value then comes equally often.

    The counts of independent draws scatter at least as a Poisson count does, of which 0 goes unseen.
    """
    if len(values) > MOST_RANKED:  # a band of the values is enough, and far quicker to sort
        thinned = thin(values, MOST_RANKED)
        low, high = np.quantile(thinned, [0.5, 0.5 + len(thinned) / len(values) / 2])
        values = values[(values >= low) & (values <= high)]
    if not 0 < len(values) < 20 * MOST_RANKED:
        return None
    counts = np.unique(values, return_counts=True)[1]
    copies = int(np.bincount(counts).argmax())
    alike = int(np.count_nonzero(counts == copies))
    if copies == 1 or alike < max(0.75 * len(counts), 5):
        return None
    # The chance of just that count, under the Poisson law with that mean. Other means make it up to a
    # tenth more likely.
    poisson = math.exp(copies * math.log(copies) - copies - math.lgamma(copies + 1)) / -math.expm1(-copies)
    p_value = float(special.bdtrc(alike - 2, len(counts) - 1, 1.1 * poisson))
    return Repetition(copies, p_value) if p_value < REPEAT_LEVEL else None


def thin(values: Array, most: int) -> Array:
    """At most this many of the values, evenly spaced."""
    return values[:: math.ceil(len(values) / most)]


def _batch_variance_ratio(values: Array, variance: float) -> float:
    length = len(values) // BATCHES
    if length < 5:
        return math.nan
    means = values[: BATCHES * length].reshape(BATCHES, length).mean(axis=1)
    return length * float(means.var(ddof=1)) / variance


def _batch_variance_limit(level: float) -> float:
    return float(special.chdtri(BATCHES - 1, level)) / (BATCHES - 1)


def _bartels_variance(n: int) -> float:
    return 4 * (n - 2) * (5 * n * n - 2 * n - 9) / (5 * n * (n + 1) * (n - 1) ** 2)


def _bartels_z(values: Array) -> float:
    """Bartels's (1982) test: von Neumann's ratio of the ranks, which is near 2 for independent values."""
    from scipy import stats

    n = len(values)
    if n < FEWEST or not np.ptp(values):
        return math.nan
    ranks = stats.rankdata(values)
    ratio = float(np.square(np.diff(ranks)).sum() / (n * ranks.var()))
    return (2 - ratio) / math.sqrt(_bartels_variance(n))


def _strict_tests_reject(values: Array) -> bool:
    """The lag-1 correlation cannot serve here: two outliers side by side make it large by chance."""
    thinned = thin(values, MOST_RANKED)
    median = np.median(thinned)
    above, below = values > median, values < median
    upper_half = above if np.count_nonzero(above) >= np.count_nonzero(below) else ~below

    most_tied = np.unique(thinned, return_counts=True)[1].max()
    if len(values) <= MOST_RANKED and most_tied <= len(values) / 3:
        positive, negative = _bartels_p_values(values)
    else:
        positive, negative = _runs_p_values(upper_half)

    distance = values if values.max() > -values.min() else -values  # toward the longer tail
    extreme = distance > np.quantile(thin(distance, MOST_RANKED), 0.95)
    return (
        positive < STRICT_POSITIVE_LEVEL
        or negative < STRICT_OTHER_LEVEL
        or _runs_p_values(extreme)[0] < STRICT_OTHER_LEVEL
        or _batches_differ(upper_half)
    )


def _bartels_p_values(values: Array) -> tuple[float, float]:
    """For a positive and for a negative correlation, by Bartels's beta approximation to a quarter of the
    ratio. It needs ranks with few ties."""
    variance = _bartels_variance(len(values))
    quarter = float(np.clip((2 - _bartels_z(values) * math.sqrt(variance)) / 4, 0, 1))
    shape = 2 / variance - 0.5
    return float(special.betainc(shape, shape, quarter)), float(special.betainc(shape, shape, 1 - quarter))


def _runs_p_values(marked: Array) -> tuple[float, float]:
    """The exact runs test: the chances of as few, and of as many, unbroken stretches of marked values."""
    from scipy import stats

    n, count = len(marked), int(np.count_nonzero(marked))
    stretches = int(marked[0]) + int(np.count_nonzero(marked[1:] & ~marked[:-1]))
    expected = count * (n - count + 1) / n
    if abs(stretches - expected) <= NEGLIGIBLE_CORRELATION * expected:
        return 1.0, 1.0
    law = n, n - count + 1, count
    return float(stats.hypergeom.cdf(stretches, *law)), float(stats.hypergeom.sf(stretches - 1, *law))


def _batches_differ(marked: Array) -> bool:
    """Mood's median test among the batches. Its χ² law fails where a batch expects only a few rare marks."""
    share = float(marked.mean())
    rarer = min(share, 1 - share)
    if rarer < 0.25 and rarer * len(marked) < 20 * BATCHES:
        return False
    return _batch_variance_ratio(marked, share * (1 - share)) > _batch_variance_limit(STRICT_OTHER_LEVEL)
