"""One steady-state mean from several chains of equal length. docs/chains.md describes the method.

Batch j of the *pooled* run holds batch j of every chain. That run gets the estimator for one long run, which
does not see how far apart the chains are. So they are compared as well, and trusted only if they agree.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from stopwise.core.arrays import Array
from stopwise.core.intervals import t_quantile
from stopwise.core.long_run.batches import Batches
from stopwise.core.long_run.estimate import STATIONARY_BATCHES, SteadyEstimates, estimate, warm_up_of
from stopwise.core.long_run.r_hat import r_hat

MOST_R_HAT = 1.01  # as Vehtari et al. recommend
# That still lets one of four chains be off by a third of a standard deviation, which in a long run is many
# standard errors. So the chains' means are also compared by an F test, at this level. It is a judgement.
MEANS_LEVEL = 0.001


class ChainComparison(NamedTuple):
    """`means` has an entry for each chain. `odd` has the places of those that stand out, if a minority do."""

    r_hat: float
    agree: bool
    means: tuple[float, ...]
    odd: tuple[int, ...]


def warm_up_of_chains(batches: Batches) -> Array:
    """The longest of any chain, or that of the pooled run, which shows a smaller bias that all share."""
    return np.asarray(np.maximum(warm_up_of(batches).max(), warm_up_of(batches.pooled())))


def estimate_chains(
    batches: Batches, draws: Array | None, confidence: float, warm_up: Array
) -> tuple[SteadyEstimates, ChainComparison]:
    """The estimates, which have one entry, and how the chains compare after their warm-up.

    `batches` and `draws` have a row for each chain. The draws may be thinned evenly, and include the warm-up.
    Without them only the means are compared, which is far quicker. `warm_up` is in batches.
    """
    pooled = estimate(batches.pooled(), confidence, warm_up)
    dropped_draws = int(pooled.warm_up[0])
    value, distances = np.nan, np.empty(0)
    if draws is not None:
        value, distances = r_hat(draws[:, dropped_draws * draws.shape[1] // batches.n :])
    means = batches.means_after(np.full(len(batches.summaries.means), dropped_draws // batches.size))

    # If the chains agree, both of these estimate the variance of the mean of all. The second rests on at
    # least `STATIONARY_BATCHES` independent batches wherever it is trusted.
    between_chains = means.var(ddof=1) / len(means)
    within_chains = pooled.sd[0] ** 2 / pooled.effective_samples[0] if pooled.sd[0] else 0.0
    critical_ratio = special.fdtri(len(means) - 1, STATIONARY_BATCHES, 1 - MEANS_LEVEL)
    means_differ = bool(pooled.stationary[0] and between_chains > critical_ratio * within_chains)

    comparison = ChainComparison(
        value,
        agree=not (value > MOST_R_HAT or means_differ),
        means=tuple(means.tolist()),
        odd=_odd_chains(distances if value > MOST_R_HAT else np.abs(means - np.median(means))),
    )
    return pooled if comparison.agree else _distrusted(pooled, comparison, confidence), comparison


def _odd_chains(distances: Array) -> tuple[int, ...]:
    """Those that are over half as far from the middle as the farthest, if they are a minority."""
    far = np.flatnonzero(distances > distances.max() / 2)
    return tuple(far.tolist()) if 2 * len(far) < len(distances) else ()


def _distrusted(pooled: SteadyEstimates, comparison: ChainComparison, confidence: float) -> SteadyEstimates:
    """Figures from within chains that disagree look too good, so the spread of their means is used."""
    chains = len(comparison.means)
    standard_error = np.std(comparison.means, ddof=1) / np.sqrt(chains)
    ess = pooled.effective_samples
    if standard_error > 0:
        ess = np.minimum(ess, (pooled.sd / standard_error) ** 2)
    # In chains that do mix, R-hat² − 1 falls in inverse proportion to their length.
    growth = (comparison.r_hat**2 - 1) / (MOST_R_HAT**2 - 1)
    return pooled._replace(
        half_width=np.maximum(pooled.half_width, t_quantile(confidence, chains - 1) * standard_error),
        effective_samples=ess,
        effective_needed=np.fmax(pooled.effective_needed, growth * ess),
        stationary=np.zeros(1, bool),
        ready_to_stop=np.zeros(1, bool),
        chains_disagree=np.ones(1, bool),
    )
