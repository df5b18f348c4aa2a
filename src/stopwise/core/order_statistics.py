"""Which of the ordered values bound a percentile. The answers hold for any distribution.

`share` is the percentile as a fraction, and `tail` is the chance allowed for each bound to be wrong.
"""

import math
from functools import lru_cache

from stopwise.core import checks
from stopwise.core.errors import warn


@lru_cache(maxsize=4096)
def bounding_ranks(n: int, share: float, tail: float) -> tuple[int, int]:
    """The ranks of the lower and the upper bound among `n` values, counted from 0.

    The number of values below a percentile is binomial. A rank is −1 or `n` if the values are too few.
    """
    from scipy import stats

    return int(stats.binom.ppf(tail, n, share)) - 1, int(stats.binom.isf(tail, n, share))


def fewest_for_bounds(share: float, tail: float) -> int:
    """The least size at which the extreme values are far enough out to be the bounds."""
    return math.ceil(math.log(tail) / math.log1p(-min(share, 1 - share)) - 1e-9)


def percentile_name(percentile: float) -> str:
    return f"p{percentile:.10g}"


def checked_percentile(given: float) -> float:
    percentile = checks.finite("percentile", given)
    if not 0 < percentile < 100:
        raise checks.bad("percentile", given, "give a number above 0 and below 100, such as 95")
    if 0.5 <= percentile < 1:
        warn(f"`percentile`={percentile:g} is very low; for {percentile:.0%} give {100 * percentile:g}")
    return percentile
