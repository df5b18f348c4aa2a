"""The steady-state mean of a run, and its interval. docs/long-runs.md gives the method in words."""

from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.intervals import normal_quantile
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.variance import at_each_width
from stopwise.core.long_run.warm_up import warm_up_of

LEAST = 64  # values, below which no estimate is trusted
# The independent batches that a run must be worth, and fewer than which it is taken to drift. By Dickey and
# Fuller's distribution a random walk is worth under 4 in nine cases of ten, and 20 almost never.
ENOUGH, TOO_FEW = 20, 4
# A slope's standard errors: past the first a rule waits, and past the second the run is drifting.
SUSPECT, TREND = 2, 4
# A run that has not yet seen its long tail has both a low mean and a narrow interval. So a rule waits for
# 80 + 34 × skewness² effective samples, and the variance is raised as if 14.5 z × skewness² were left out.
# The three were fitted on M/M/1, M/G/1, AR(1) and two-state chains, for coverage within the cost allowed.
WAIT, WAIT_FOR_SKEW, DISCOUNT = 80, 34, 14.5
# Noise can hide a slow component, so a rule never waits for fewer than this. More would cost over 2.2 n*
# where n* is a hundred correlation times.
LEAST_WAIT = 130
MOST_SKEW = 30  # without a variance, the sample's skewness grows as fast as √n, and the wait would not end


class SteadyEstimates(NamedTuple):
    """An entry for each run. `mean` ± `half_width` may be trusted only where the run is `stationary`.

    One that is not may be too short for its correlation, be `drifting` (a trend, a random walk, or a
    warm-up that has not ended), or be `constant` after its warm-up. A rule, which looks again and again,
    needs more: `enough_ess`, an effective sample size of at least `effective_needed`. `sd` is of the values
    kept.
    """

    mean: Array
    half_width: Array
    sd: Array
    warm_up: Array
    batch_size: Array
    effective_samples: Array
    effective_needed: Array
    stationary: Array
    enough_ess: Array
    drifting: Array
    constant: Array


class _Kept(NamedTuple):
    """What follows the warm-up. `scores` are batch means less their mean, over `unit`; 0 if dropped."""

    n: Array
    mean: Array
    sd: Array
    skewness: Array
    scores: Array
    unit: Array


def _after(batches: Batches, dropped: Array) -> _Kept:
    count, size = batches.count, batches.size
    kept, last = count - dropped, batches.means[:, count - 1]
    scores, within = batches.means[:, :count] - last[:, None], batches.squares[:, :count] / size
    cut = np.s_[:, : dropped.max()]
    used = np.arange(dropped.max()) >= dropped[:, None]
    scores[cut] *= used
    within[cut] *= used
    shift = scores.sum(axis=1) / kept
    scores -= shift[:, None]
    scores[cut] *= used
    squares = scores * scores
    unit = np.sqrt(squares.sum(axis=1) / kept)
    scores /= np.where(unit > 0, unit, 1)[:, None]
    squares += within
    sd = np.sqrt(np.maximum(squares.sum(axis=1), 0) * size / (kept * size - 1))
    # The slope of a batch's second moment on its mean. For independent values that is their skewness at any
    # batch size, and unlike the skewness of the batch means it does not hang on the largest of them.
    skewness = np.vecdot(squares, scores) / np.where(unit > 0, kept * unit * sd, 1)
    n, mean = batches.n - dropped * size, last + shift
    mean += (batches.means[:, count] - mean) * (batches.n % size / n)
    return _Kept(n, mean, sd, np.minimum(np.abs(skewness), MOST_SKEW), scores, unit)


def estimate(batches: Batches, confidence: float, *, find_warm_up: bool = True) -> SteadyEstimates:
    """For runs of at least 8 values."""
    count, size = batches.count, batches.size
    dropped = warm_up_of(batches.means[:, :count]) if find_warm_up else np.zeros(len(batches.means), np.int64)
    unfinished, dropped = dropped > count // 2, np.minimum(dropped, count // 2)
    (n, mean, sd, skewness, scores, unit), kept = _after(batches, dropped), count - dropped

    variances, independent = at_each_width(scores, kept)
    error = unit * np.sqrt(variances.max(axis=0) * size / n)
    effective = np.square(np.divide(sd, error, out=np.sqrt(n), where=error > 0))
    dof = 1 / (1 / kept + 2 / independent[0])  # for the errors in the batches' variance and in their ρ
    quantile = -special.stdtrit(np.maximum(dof, 1), (1 - confidence) / 2)
    discount = DISCOUNT * normal_quantile(confidence) * skewness**2
    half_width = quantile * error * np.sqrt(1 + discount / np.where(sd > 0, effective, 1))

    slope = np.vecdot(scores, np.arange(count, dtype=float))
    trend = np.abs(slope) / np.sqrt(np.where(unit > 0, variances[0], 1) * kept**3 / 12)
    worth, needed, constant = independent.min(axis=0), WAIT + WAIT_FOR_SKEW * skewness**2, sd == 0
    drifting = (unfinished | (worth < np.minimum(TOO_FEW, kept / 10)) | (trend > TREND)) & ~constant
    stationary = (worth >= ENOUGH) & (effective >= needed / 4) & ~(drifting | constant) & (batches.n >= LEAST)
    needed = np.maximum(needed, LEAST_WAIT)
    enough_ess = stationary & (effective >= needed) & (trend <= SUSPECT)
    figures = mean, half_width, sd, dropped * size, size << variances.argmax(axis=0), effective, needed
    return SteadyEstimates(*figures, stationary, enough_ess, drifting, constant)


def trouble(found: SteadyEstimates, trusted: Array) -> Array:
    """For each run, "" if it is `trusted`, and otherwise the word for why it is not."""
    return np.select([trusted, found.constant, found.drifting], ["", "constant", "drifting"], "too_short")
