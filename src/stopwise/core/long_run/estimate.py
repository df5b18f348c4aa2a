"""The steady-state mean of a run and its interval, by batch means. docs/long-runs.md describes the method.

The effective sample size (ESS) of a run is the number of independent values whose mean would be as precise
as the run's. The effective number of batches is the same figure for its batch means.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.intervals import normal_quantile
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.variance import variance_by_batch_size
from stopwise.core.long_run.warm_up import warm_up_batches

FEWEST_TRUSTED = 64  # No estimate from fewer values is trusted. This is a judgement.

# validation/steady_constants.py measures coverage and cost as each constant below is lowered and raised.

# A run that has not yet seen its long tail has both a low mean and a narrow interval. So a rule waits for an
# ESS of 80 + 34 × skewness², and the variance is raised by the share 14.5 z × skewness² / ESS, where z is the
# normal quantile of the confidence. The three were fitted on M/M/1, M/G/1, AR(1) and two-state chains, to
# the goals in validation/steady_state.py.
# Doubling any one of them breaks the goal for cost. Halving one lowers the worst coverage by 1 to 2 points.
BASE_ESS = 80
ESS_PER_SQUARED_SKEWNESS = 34
SKEWNESS_INFLATION = 14.5
# Noise can hide a slow component from a short run, so a rule never stops at a lower ESS than this. It is a
# compromise: a higher floor finds more such components, but makes short runs longer. On one chain under
# noise, floors of 65, 130 and 260 cover 64%, 85% and 99% at a nominal 90%, and the last costs up to 3.4 times
# the ideal run length.
MIN_ESS = 130

# The remaining constants are judgements.
# Data without a variance has a sample skewness that grows as fast as √n. Uncapped, the wait would never end.
MAX_SKEWNESS = 30
# A run is stationary only with 20 effective batches, and is drifting with fewer than 4. By Dickey and
# Fuller's distribution, a random walk has fewer than 4 in nine cases of ten, and almost never has 20.
STATIONARY_BATCHES = 20
DRIFTING_BATCHES = 4
# The slope of the batch means, in standard errors. Past 2 a rule waits, and past 4 the run is drifting.
SUSPECT_TREND_Z = 2
DRIFTING_TREND_Z = 4


class SteadyEstimates(NamedTuple):
    """An entry for each run. `mean` ± `half_width` may be trusted only where the run is `stationary`.

    A run that is not stationary may be too short for its correlation, be `drifting` (a trend, a random walk,
    or a warm-up that has not ended), or be `constant` after its warm-up. A stopping rule looks many times, so
    it needs more: to be `ready_to_stop`, a run must also have an effective sample size of at least
    `effective_needed`, and no suspect trend. `sd` is the standard deviation of the values after the warm-up.
    `chains_disagree` can be true only of a run that is pooled from several chains.
    """

    mean: Array
    half_width: Array
    sd: Array
    warm_up: Array
    batch_size: Array
    effective_samples: Array
    effective_needed: Array
    stationary: Array
    ready_to_stop: Array
    drifting: Array
    constant: Array
    chains_disagree: Array


class _Truncated(NamedTuple):
    """The runs without their warm-ups: `n` values each, in `batch_count` full batches and a remainder.

    `mean`, `sd` and the absolute `skewness` describe the values. `scores` are the batch means, centred and
    divided by their standard deviation `batch_sd`. The score of a dropped batch is 0.
    """

    n: Array
    batch_count: Array
    mean: Array
    sd: Array
    skewness: Array
    scores: Array
    batch_sd: Array


def warm_up_of(batches: Batches) -> Array:
    """How many batches the warm-up of each run takes. More than half of them means that it has not ended."""
    second_half = np.full(len(batches.summaries.means), batches.count // 2)
    return warm_up_batches(batches.linearised(second_half).summaries.means[:, : batches.count])


def estimate(batches: Batches, confidence: float, warm_up: Array) -> SteadyEstimates:
    """Estimate each run's steady-state mean, and judge whether to trust it. A run needs at least 8 values.

    `warm_up` is in batches, as from `warm_up_of`. At most half of a run is dropped.
    """
    dropped = np.minimum(warm_up, batches.count // 2)
    still_warming_up = warm_up > dropped
    run = _truncate(batches.linearised(dropped), dropped)

    # The standard error is the largest that any batch size gives.
    variances, effective_batches = variance_by_batch_size(run.scores, run.batch_count)
    standard_error = run.batch_sd * np.sqrt(variances.max(axis=0) * batches.size / run.n)
    ess = _effective_sample_size(run, standard_error)
    half_width = _half_width(run, standard_error, ess, effective_batches[0], confidence)

    trend_z = _trend_z(run, variances[0])
    fewest_effective = effective_batches.min(axis=0)
    like_random_walk = fewest_effective < np.minimum(DRIFTING_BATCHES, run.batch_count / 10)
    constant = run.sd == 0
    drifting = (still_warming_up | like_random_walk | (trend_z > DRIFTING_TREND_Z)) & ~constant

    # A single look at a finished run needs only a quarter of the ESS that a stopping rule waits for.
    ess_for_skewness = BASE_ESS + ESS_PER_SQUARED_SKEWNESS * run.skewness**2
    long_enough = (fewest_effective >= STATIONARY_BATCHES) & (ess >= ess_for_skewness / 4)
    if batches.timed:  # A few values that fill most of the time would make the run look precise.
        long_enough &= batches.equal_batches_after(dropped) >= STATIONARY_BATCHES
    stationary = long_enough & ~(drifting | constant) & (batches.n >= FEWEST_TRUSTED)
    ess_needed = np.maximum(ess_for_skewness, MIN_ESS)
    return SteadyEstimates(
        mean=run.mean,
        half_width=half_width,
        sd=run.sd,
        warm_up=dropped * batches.size,
        batch_size=batches.size << variances.argmax(axis=0),
        effective_samples=ess,
        effective_needed=ess_needed,
        stationary=stationary,
        ready_to_stop=stationary & (ess >= ess_needed) & (trend_z <= SUSPECT_TREND_Z),
        drifting=drifting,
        constant=constant,
        chains_disagree=np.zeros(len(constant), bool),
    )


def trouble(estimates: SteadyEstimates, trusted: Array) -> Array:
    """For each run, "" if it is `trusted`, and otherwise the word for why it is not."""
    reasons = ["constant", "chains_disagree", "drifting"]
    return np.select([trusted, *(getattr(estimates, name) for name in reasons)], ["", *reasons], "too_short")


def _truncate(batches: Batches, dropped: Array) -> _Truncated:
    """Summarise each run without its first `dropped` batches."""
    count = batches.count
    size = batches.size
    kept = count - dropped
    means, within_squares, _ = batches.summaries
    # Only the opening columns can hold a dropped batch, so only they are masked.
    opening = np.s_[:, : dropped.max()]
    is_kept = np.arange(dropped.max()) >= dropped[:, None]

    # Subtracting the last batch mean first keeps precision, and gives exactly 0 for a constant run.
    origin = means[:, count - 1]
    deviations = means[:, :count] - origin[:, None]
    deviations[opening] *= is_kept
    offset = deviations.sum(axis=1) / kept
    deviations -= offset[:, None]
    deviations[opening] *= is_kept

    squares = deviations * deviations
    batch_sd = np.sqrt(squares.sum(axis=1) / kept)
    scores = np.divide(deviations, np.where(batch_sd > 0, batch_sd, 1)[:, None], out=deviations)

    # Each batch's second moment about the run's mean is its own variance plus its squared deviation.
    second_moments = within_squares[:, :count] / size
    second_moments[opening] *= is_kept
    second_moments += squares
    sd = np.sqrt(np.maximum(second_moments.sum(axis=1), 0) * size / (kept * size - 1))

    # Regress the batches' second moments on their means, and divide the slope by sd. For independent values
    # that gives their skewness at any batch size. Unlike the skewness of the batch means, it does not depend
    # mostly on the largest of them.
    skewness = np.vecdot(second_moments, scores) / np.where(batch_sd > 0, kept * batch_sd * sd, 1)

    # The mean also includes the last batch, which is not yet full.
    n = batches.n - dropped * size
    mean = origin + offset
    mean += (means[:, count] - mean) * (batches.n % size / n)
    return _Truncated(n, kept, mean, sd, np.minimum(np.abs(skewness), MAX_SKEWNESS), scores, batch_sd)


def _effective_sample_size(run: _Truncated, standard_error: Array) -> Array:
    """(sd / standard error)², or the number of values where the standard error is 0."""
    return np.asarray(
        np.square(np.divide(run.sd, standard_error, out=np.sqrt(run.n), where=standard_error > 0))
    )


def _half_width(
    run: _Truncated, standard_error: Array, ess: Array, effective_batches: Array, confidence: float
) -> Array:
    """The half-width of a t interval, widened for skewness."""
    # The two terms allow for the errors in the batch means' variance and in their lag-1 correlation.
    degrees_of_freedom = 1 / (1 / run.batch_count + 2 / effective_batches)
    quantile = -special.stdtrit(np.maximum(degrees_of_freedom, 1), (1 - confidence) / 2)
    inflation = SKEWNESS_INFLATION * normal_quantile(confidence) * run.skewness**2
    return np.asarray(quantile * standard_error * np.sqrt(1 + inflation / np.where(run.sd > 0, ess, 1)))


def _trend_z(run: _Truncated, long_run_variance: Array) -> Array:
    """The absolute least-squares slope of the batch means against time, in standard errors."""
    # The times of k batches have a sum of squares about their mean of nearly k³ / 12.
    cross_product = np.vecdot(run.scores, np.arange(run.scores.shape[1], dtype=float))
    variance = np.where(run.batch_sd > 0, long_run_variance, 1) * run.batch_count**3 / 12
    return np.asarray(np.abs(cross_product) / np.sqrt(variance))
