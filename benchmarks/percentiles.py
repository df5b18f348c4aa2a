"""A study of a million values under `Percentile`, against sorting those values once."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Figure, peak_megabytes, seconds

import stopwise as sw
from stopwise.core.order_statistics import bounding_ranks

SIZE = 1_000_000
VALUES = np.random.default_rng(1).exponential(size=SIZE)


def with_monitor(rule: sw.Rule) -> None:
    monitor = sw.Monitor(rule)
    monitor.add(VALUES)
    assert monitor.result().samples == SIZE


def with_run(rule: sw.Rule) -> None:
    assert sw.run(rule, lambda rng, size: rng.exponential(size=size), rng=1).samples == SIZE


def measure() -> Iterator[Figure]:
    unit = seconds(lambda: np.sort(VALUES))
    # Each target is just out of reach, so the study takes all the values and skips none of its last checks.
    for percentile, half_width in ((50, 0.0019), (95, 0.0085), (99, 0.019)):
        rule = sw.Percentile(percentile=percentile, half_width=half_width, max_samples=SIZE)
        for name, study in (("Monitor", with_monitor), ("run", with_run)):
            taken = seconds(partial(study, rule), before=bounding_ranks.cache_clear)
            yield Figure(f"p{percentile} of a million values, {name} / one sort", taken / unit, at_most=10)
    code = (
        "sw.run(sw.Percentile(half_width=1e-9, max_samples={}), lambda rng, size: rng.random(size)).samples"
    )
    growth = peak_megabytes(code.format(20_000_000)) - peak_megabytes(code.format(1000))
    yield Figure("peak memory of 20 million runs, beyond a short study, MB", growth)
