"""From a planning function's `data` or `skewness` to the shapes that its rule must cope with."""

import math
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import shape_of
from stopwise.data.base import Data
from stopwise.data.normal import Normal
from stopwise.data.resample import Resample
from stopwise.data.resolve import as_data
from stopwise.data.scaled import GammaShape, Scaled
from stopwise.simulation.simulate import spread_of
from stopwise.simulation.workers import stream_for

MAX_SKEWNESS = 10.0
MIN_PILOT_RUNS = 10
PROBE_SIZE = 1 << 18  # values drawn to learn a source's shape
DEPENDENT = "so no rule for independent runs keeps its promise; for one long run use SteadyState"
INFINITE = "so no run length makes the mean's error normal, and no rule can promise a coverage"


def source_of(data: Any) -> Data | None:
    """The source, once it is known to be one that can be planned for."""
    if data is None:
        return None
    source = as_data(data).equivalent()
    if not source.independent:
        raise checks.bad("data", repr(source), f"its values depend on each other, {DEPENDENT}")
    if source.sigma is None and source.kurtosis == math.inf:
        raise checks.bad("data", repr(source), f"its variance is infinite, {INFINITE}")
    return source


def of_skewness(skewness: Any) -> tuple[Scaled, ...]:
    """The gamma shape of this skewness, or none if it is as good as normal."""
    skewness = checks.within("skewness", skewness, -MAX_SKEWNESS, MAX_SKEWNESS)
    if abs(skewness) <= 0.01:
        return ()
    return (Scaled(GammaShape(skewness), 1.0, skewness),)


def of_source(source: Data | None, *, allow_for_missed_tail: bool) -> tuple[Scaled, ...]:
    """The shapes that stand for a source, from the least skewed to the most. Normal data has none.

    Pilot runs may have missed the tail of their distribution. `allow_for_missed_tail` adds a gamma shape
    that is more skewed than they are.
    """
    if source is None or type(source) is Normal:
        return ()
    spread = spread_of(source)
    is_pilot = isinstance(source, Resample)
    values = _values_of(source)
    diagnostics = shape_of(values)
    if diagnostics is None:
        raise checks.bad(
            "data", repr(source), "it hardly ever varies; for a rare event give `proportion`=True"
        )
    if (is_pilot or source.sigma is None) and diagnostics.tail_shape_exceeds(0.5, standard_errors=2):
        raise checks.bad("data", repr(source), f"its tail is that of an infinite variance, {INFINITE}")
    sigma = source.sigma or float(values.std()) or spread
    sign = math.copysign(1, source.mean)  # data with a negative mean is mirrored, to have a positive one
    own_shape = Scaled(source, sign * sigma, sign * diagnostics.skewness)
    if not (allow_for_missed_tail and is_pilot):
        return (own_shape,)
    likely_skewness = min(math.ceil(10 * diagnostics.likely_skewness) / 10, MAX_SKEWNESS)
    return own_shape, *of_skewness(math.copysign(likely_skewness, own_shape.skewness))


def _values_of(source: Data) -> Array:
    """Values that show the source's shape: its checked pilot runs, or else a large sample."""
    if isinstance(source, Resample):
        _check_pilot(source.values)
        return source.values
    values: Array = source.stream(stream_for(0), 1)(np.arange(1), PROBE_SIZE)[0]
    return values


def _check_pilot(values: Array) -> None:
    """Refuse pilot runs that are too few, or serially correlated."""
    n = len(values)
    if n < MIN_PILOT_RUNS:
        remedy = (
            f"a pilot needs at least {MIN_PILOT_RUNS} runs, and 50 are better; or give design a `skewness`"
        )
        raise ValueError(f"`data` has {n} runs: {remedy}")
    if (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all():
        return  # sorted, so their order says nothing
    from scipy import stats

    # A rank correlation is not swayed by two large neighbours. Its standard error is 1/√n, and
    # independent runs exceed four of those once in 30,000 times.
    r = float(stats.spearmanr(values[1:], values[:-1]).statistic)
    if r > 4 / math.sqrt(n):
        raise ValueError(f"`data` has serial correlation (lag 1: {r:.2f}), {DEPENDENT}")
