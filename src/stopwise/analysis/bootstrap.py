"""The bootstrap, for any statistic of rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array, Seed
from stopwise.core.result import Result

MAX_DRAWS = 2e9


@dataclass(frozen=True, repr=False)
class Bootstrap(Result):
    """`mse` is the mean of (resampled statistic − estimate)². The interval is the basic one."""

    estimate: float
    mse: float
    standard_error: float
    lower: float
    upper: float
    confidence: float
    resamples: int
    seed: int

    def __str__(self) -> str:
        shown = [
            text.to_precision(value, self.standard_error) for value in (self.estimate, self.lower, self.upper)
        ]
        return (
            f"Estimate {shown[0]}, mean squared error {self.mse:.3g}; "
            f"{text.level(self.confidence)} basic interval {shown[1]} to {shown[2]}"
        )


def bootstrap(
    rows: Any,
    statistic: Callable[[Any], Any] = np.mean,
    *,
    confidence: float = 0.95,
    resamples: int = 2000,
    rng: Seed = None,
) -> Bootstrap:
    """The mean squared error of `statistic(rows)`, and its basic bootstrap interval.

    Whole rows are resampled, so columns keep their dependence. `statistic` is given an array, or a data
    frame if `rows` is one, and returns one number.
    """
    from scipy import stats

    confidence, seed = checks.confidence(confidence), checks.seed(rng)
    resamples = checks.count("resamples", resamples, 10, 10**7)
    table = rows.iloc if hasattr(rows, "iloc") else (rows := np.asarray(rows))
    if np.ndim(rows) == 0 or len(rows) < 2:
        raise checks.bad("rows", rows, "give at least two rows")
    if len(rows) * resamples > MAX_DRAWS:
        remedy = (
            f"with {len(rows):,} rows that is past the limit of {MAX_DRAWS:.0e} draws; give fewer, "
            "or use the t interval"
        )
        raise checks.bad("resamples", resamples, remedy)

    def of_rows(picked: Array) -> float:
        value = statistic(table[picked])
        if np.ndim(value) or not np.isfinite(value):
            raise checks.bad(
                "statistic", value, "it must give one finite number for the rows and for every resample"
            )
        return float(value)

    every_row = np.arange(len(rows))
    estimate = of_rows(every_row)
    found = stats.bootstrap(
        (every_row,),
        of_rows,
        n_resamples=resamples,
        batch=max(1, (1 << 20) // len(rows)),
        vectorized=False,
        confidence_level=confidence,
        method="basic",
        rng=np.random.default_rng(seed),
    )
    mse = float(np.mean((found.bootstrap_distribution - estimate) ** 2))
    lower, upper = map(float, found.confidence_interval)
    return Bootstrap(estimate, mse, float(found.standard_error), lower, upper, confidence, resamples, seed)
