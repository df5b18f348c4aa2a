"""The rank-normalised split R-hat of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

R-hat is the square root of the ratio of the variance of all the draws to the variance within one chain. It is
near 1 if the chains have the same distribution. Three steps make it see more than a difference in means:

- each chain is split in halves, so that a trend within a chain shows;
- the draws are replaced by the normal scores of their ranks, so that heavy tails do no harm;
- the same is done to their distances from the median, so that a difference in spread shows.
"""

import math

import numpy as np
from scipy import special

from stopwise.core.arrays import Array


def r_hat(draws: Array) -> tuple[float, Array]:
    """R-hat of an array of chains by draws, and how far each chain stands out from the others.

    R-hat is NaN if all draws are equal. A chain stands out by the distance from the mean score of its farther
    half to the median of all the halves' mean scores.
    """
    chains, length = draws.shape
    halves = np.concatenate([draws[:, : length // 2], draws[:, -(length // 2) :]])
    bulk, tails = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    of_bulk, of_tails = _scale_reduction(bulk), _scale_reduction(tails)

    # A chain in another place is also far from the median, so the spread is blamed only if its R-hat is
    # twice as far from 1. That factor is a judgement, and affects only which chain is named.
    means = (tails if of_tails - 1 > 2 * (of_bulk - 1) else bulk).mean(axis=1)
    distances = np.abs(means - np.median(means)).reshape(2, chains).max(axis=0)
    return float(np.fmax(of_bulk, of_tails)), distances


def _normal_scores(values: Array) -> Array:
    """Blom's scores. Equal values share their mean rank."""
    from scipy import stats

    ranks = stats.rankdata(values).reshape(values.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4)))


def _scale_reduction(scores: Array) -> float:
    """The plain R-hat of Gelman and Rubin, with a row for each chain."""
    length = scores.shape[1]
    if not np.ptp(scores, axis=1).any():
        return math.inf if np.ptp(scores) else math.nan
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    return math.sqrt((length - 1) / length + between / within)
