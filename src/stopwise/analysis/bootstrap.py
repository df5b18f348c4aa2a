"""The bootstrap, for any statistic of rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array, Seed
from stopwise.core.errors import warn
from stopwise.core.option import documented
from stopwise.core.option_groups import BOOTSTRAP
from stopwise.core.report import Line, Report, paragraphs
from stopwise.core.result import Result

MAX_DRAWS = 2e9  # The limit on rows × resamples is a judgement of how long a user will wait.
METHODS = {"basic": "basic", "bca": "BCa"}
# Past these marks a 95% interval covers about 92% or less: see validation/bootstrap.py.
FEWEST_ROWS = 20
MAX_TIED_SHARE = 0.12  # the share of resamples that give one and the same value
MAX_TIED_SHARE_OF_RANKS = 0.03  # the same, for the basic interval of a statistic of ranks
MAX_SKEWNESS = 0.4  # the skewness of the resampled statistic
FOR_PERCENTILES = "For a median or a percentile use analyze with `percentile`, which is exact."
FEW_ROWS = "with only {} rows. Give at least {}; for a mean, use the t interval. " + FOR_PERCENTILES
MANY_TIES = (
    "here: the statistic rests on a few rows, and {:.0%} of the resamples give one value. Give more rows. "
    + FOR_PERCENTILES
)


@dataclass(frozen=True, repr=False)
class Bootstrap(Result):
    """A statistic, its error and its interval.

    Attributes
    ----------
    estimate : float
        The statistic of the rows as given.
    mse : float
        The mean of (resampled statistic − estimate)².
    standard_error : float
        The standard deviation of the resampled statistic.
    lower, upper : float
        The ends of the interval.
    confidence, resamples, method
        As given.
    seed : int
        The `rng` that repeats this result.
    warnings : tuple of str
        Why the interval cannot be trusted; empty if nothing speaks against it.
    """

    estimate: float
    mse: float
    standard_error: float
    lower: float
    upper: float
    confidence: float
    resamples: int
    seed: int
    method: str = "basic"
    warnings: tuple[str, ...] = ()

    def _report(self) -> Report:
        estimate = text.to_precision(self.estimate, self.standard_error)
        interval = text.interval(self.lower, self.upper, self.standard_error)
        summary = (
            f"Estimate {estimate}, mean squared error {self.mse:.3g}; "
            f"{text.level(self.confidence)} {METHODS[self.method]} interval {interval}"
        )
        return Report.of(Line(summary), paragraphs(self.warnings))


@documented(options=BOOTSTRAP)
def bootstrap(
    rows: Any,
    statistic: Callable[[Any], Any] = np.mean,
    *,
    confidence: float = 0.95,
    resamples: int = 2000,
    method: str = "basic",
    rng: Seed = None,
) -> Bootstrap:
    """The mean squared error of `statistic(rows)`, and its bootstrap interval.

    It warns where the interval cannot be trusted.

    Parameters
    ----------
    rows : array or data frame
        Independent rows. They are resampled whole, so columns keep their dependence.
    statistic : callable
        Is given an array, or a data frame if `rows` is one, and returns one number.
    confidence : float
        The interval's nominal confidence.
    method : {"basic", "bca"}
        The basic interval, or SciPy's bias-corrected and accelerated one, which suits a skewed statistic
        better and computes it once more for each row.
    %(options)s

    Returns
    -------
    Bootstrap
    """
    method = checks.choice("method", method.lower() if isinstance(method, str) else method, METHODS)
    result = resample(rows, statistic, checks.confidence(confidence), resamples, method, checks.seed(rng))
    for message in result.warnings:
        warn(message)
    return result


def resample(
    rows: Any, statistic: Callable[[Any], Any], confidence: float, resamples: int, method: str, seed: int
) -> Bootstrap:
    """`bootstrap`, with its warnings left in the result."""
    resamples = checks.count("resamples", resamples, 10, 10**7)
    if not hasattr(rows, "iloc"):
        rows = np.asarray(rows)
    _check_size(rows, resamples, method)
    table = getattr(rows, "iloc", rows)

    def statistic_at(indices: Array) -> float:
        value = statistic(table[indices])
        if np.ndim(value) or not np.isfinite(value):
            raise checks.bad(
                "statistic", value, "it must give one finite number for the rows and for every resample"
            )
        return float(value)

    estimate = statistic_at(np.arange(len(rows)))
    scipy_result = _scipy_bootstrap(statistic_at, len(rows), confidence, resamples, method, seed)
    lower, upper = map(float, scipy_result.confidence_interval)
    if np.isnan(lower + upper):
        raise checks.bad("method", method, f"this statistic has too many ties for it. {FOR_PERCENTILES}")
    resampled = scipy_result.bootstrap_distribution
    reason = _reason_to_distrust(statistic_at, rows, resampled, confidence, method)
    return Bootstrap(
        estimate=estimate,
        mse=float(np.mean((resampled - estimate) ** 2)),
        standard_error=float(scipy_result.standard_error),
        lower=lower,
        upper=upper,
        confidence=confidence,
        resamples=resamples,
        seed=seed,
        method=method,
        warnings=(f"The bootstrap interval cannot be trusted {reason}",) if reason else (),
    )


def _check_size(rows: Any, resamples: int, method: str) -> None:
    if np.ndim(rows) == 0 or len(rows) < 2:
        raise checks.bad("rows", rows, "give at least two rows")
    too_long = f"with {len(rows):,} rows that is past the limit of {MAX_DRAWS:.0e} draws"
    if len(rows) * resamples > MAX_DRAWS:
        raise checks.bad("resamples", resamples, f"{too_long}; give fewer, or use the t interval")
    if method == "bca" and len(rows) ** 2 > MAX_DRAWS:
        raise checks.bad("method", method, f"{too_long}; leave it out, since so many rows hardly need it")


def _scipy_bootstrap(
    statistic_at: Callable[[Array], float], n: int, confidence: float, resamples: int, method: str, seed: int
) -> Any:
    """Resample the indices of `n` rows. If all resamples agree, BCa is undefined and "basic" is used."""
    from scipy import stats

    indices = (np.arange(n),)
    settings = {"batch": max(1, (1 << 20) // n), "vectorized": False, "confidence_level": confidence}
    rng = np.random.default_rng(seed)
    basic = stats.bootstrap(indices, statistic_at, n_resamples=resamples, method="basic", rng=rng, **settings)
    if method == "basic" or not np.ptp(basic.bootstrap_distribution):
        return basic
    with np.errstate(invalid="ignore", divide="ignore"):
        return stats.bootstrap(
            indices, statistic_at, n_resamples=0, method="bca", bootstrap_result=basic, **settings
        )


def _reason_to_distrust(
    statistic_at: Callable[[Array], float], rows: Any, resampled: Array, confidence: float, method: str
) -> str:
    """The end of the sentence "The bootstrap interval cannot be trusted …", or "" if it can be."""
    if len(rows) < FEWEST_ROWS:
        return FEW_ROWS.format(len(rows), FEWEST_ROWS)

    tied_share = np.unique(resampled, return_counts=True)[1].max() / len(resampled)
    if tied_share > MAX_TIED_SHARE or (
        method == "basic"
        and tied_share > MAX_TIED_SHARE_OF_RANKS
        and _depends_on_ranks(statistic_at, np.asarray(rows))
    ):
        return MANY_TIES.format(tied_share)

    fewest_resamples = round(20 / (1 - confidence))
    if len(resampled) < fewest_resamples:
        return f"when fewer than ten resamples lie beyond each end. Give `resamples`={5 * fewest_resamples}."

    # The skewness must also be four standard errors from 0. For n normal values that error is √(6 / n).
    scaled = (resampled - resampled.mean()) / np.ptp(resampled)
    skewness = np.mean(scaled**3) / scaled.std() ** 3
    if abs(skewness) > max(MAX_SKEWNESS, 4 * np.sqrt(6 / len(scaled))):
        remedy = "Give more rows"
        if method == "basic":
            remedy += "; until then `method`='bca' does a little better"
        return f"here: the resampled statistic is skewed ({skewness:.2g}). {remedy}."
    return ""


def _depends_on_ranks(statistic_at: Callable[[Array], float], rows: Array) -> bool:
    """Whether leaving out different rows gives only a few values, as it does for a percentile."""
    indices = np.arange(len(rows))
    left_out = indices[:: len(rows) // FEWEST_ROWS]
    jackknife_values = {statistic_at(np.delete(indices, row)) for row in left_out}
    return 3 * len(jackknife_values) <= len({str(rows[row]) for row in left_out})
