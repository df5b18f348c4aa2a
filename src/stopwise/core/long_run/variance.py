"""The variance of a mean of correlated batch means, from their variance and lag-1 correlation."""

import numpy as np

from stopwise.core.arrays import Array, Numeric

# Batches are merged only while this many would be left. It is a judgement: the correlation of 32 independent
# batch means already has a standard error of about 0.18.
MIN_BATCHES = 32


def variance_and_correlation_time(deviations: Array, count: Numeric) -> tuple[Array, Array]:
    """Each row's variance, and its correlation time (1 + ρ)/(1 − ρ), where ρ is its lag-1 correlation.

    In an AR(1) process, that is the factor by which correlation raises the variance of a mean. `deviations`
    are from the row's mean. `count` of them are in use, and the others are 0.
    """
    squares = np.vecdot(deviations, deviations)
    rho = np.vecdot(deviations[:, 1:], deviations[:, :-1]) / np.where(squares > 0, squares, 1)
    rho += (1 + 3 * rho) / count  # This corrects the first-order bias of ρ in an autoregression.
    # Periodic output can take ρ to −1, which would hide the variance of any noise added to it.
    rho = np.clip(rho, -0.5, 1 - 1 / count)
    return squares / (count - 1), (1 + rho) / (1 - rho)


def variance_by_batch_size(deviations: Array, count: Array) -> tuple[Array, Array]:
    """The long-run variance of the batch means, and the effective number of batches, at several batch sizes.

    Each result has a column for each run. Its first row is for the batches as they are, the next for batches
    merged in pairs, then in fours, and so on. Longer batches show a slow component that short ones miss. The
    long-run variance is `count` times the variance of the run's mean.
    """
    variances = []
    effective_batches = []
    merged = 1
    while merged == 1 or deviations.shape[1] >= MIN_BATCHES:
        variance, correlation_time = variance_and_correlation_time(deviations, count / merged)
        variances.append(variance * correlation_time / merged)
        effective_batches.append(count / merged / correlation_time)
        first = deviations.shape[1] % 2  # Of an odd number of batches, the oldest is left out.
        deviations = deviations[:, first::2] + deviations[:, first + 1 :: 2]
        merged *= 2
    return np.array(variances), np.array(effective_batches)
