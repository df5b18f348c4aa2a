"""Detect a warm-up: a start of a run that differs significantly from the rest.

Methods that search for the best truncation point, such as MSER, also remove real excursions. A stopping rule
then sees too little variance and stops early. So a start is dropped here only if a test finds it biased, and
only if the bias is there from the very beginning.
"""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.long_run.variance import variance_and_correlation_time

# These three are judgements. validation/steady_constants.py lowers and raises each, and finds that the worst
# coverage and cost hardly change.

# An opening stretch is biased if its mean is this many standard errors from that of the run's second half.
BIAS_Z = 4.0
# The truncation point is this multiple of the time at which the run first comes near its later level.
TRUNCATION_MARGIN = 1.5
# A warm-up is strongest at its start. If the first quarter of a biased stretch has less than this share of
# the stretch's bias, the stretch is an excursion of the steady state, and is kept.
MIN_INITIAL_BIAS = 0.75


def warm_up_batches(means: Array) -> Array:
    """How many batch means to drop from each row. More than half means that the warm-up has not ended."""
    half = means.shape[1] // 2
    centred = means - means[:, -1:]
    centred -= centred[:, half:].mean(axis=1, keepdims=True)
    early, late = centred[:, :half], centred[:, half:]
    variance, correlation_time = variance_and_correlation_time(late, late.shape[1])
    sd = np.sqrt(variance)

    # Column j is for the stretch of the first j + 1 batches. Its sum has the variance sd² × `sum_variance`.
    # However correlated they are, k batches have a correlation time of at most k.
    sums = np.cumsum(early, axis=1)
    lengths = np.arange(1.0, half + 1)
    sum_variance = np.minimum(lengths, correlation_time[:, None])
    sum_variance *= lengths * (1 + lengths / late.shape[1])
    scaled_bias = np.abs(sums) / np.sqrt(sum_variance, out=sum_variance)

    dropped = np.zeros(len(means), np.int64)
    biased = np.flatnonzero(scaled_bias.max(axis=1) > BIAS_Z * sd)
    if biased.size:
        length = scaled_bias[biased].argmax(axis=1) + 1
        dropped[biased] = _truncation_point(early[biased], sums[biased], length, sd[biased])
    return dropped


def _truncation_point(early: Array, sums: Array, length: Array, sd: Array) -> Array:
    """Where to cut runs whose most biased opening stretch has `length` batches; 0 for an excursion.

    `early` is the first half of each run less the mean of its second half, and `sums` are its running sums.
    """
    rows = np.arange(len(early))
    half = early.shape[1]
    quarter = -(-length // 4)
    bias = sums[rows, length - 1] / length
    initial_bias = sums[rows, quarter - 1] / quarter

    # Find the first batch after the stretch that is within one sd of the later level, or has crossed it.
    after_stretch = np.arange(half) >= length[:, None]
    near = (early * np.sign(bias)[:, None] <= sd[:, None]) & after_stretch
    first_near = np.where(near.any(axis=1), near.argmax(axis=1), half)
    return np.where(initial_bias / bias > MIN_INITIAL_BIAS, np.ceil(TRUNCATION_MARGIN * first_near), 0)
