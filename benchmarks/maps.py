"""Failure maps on the full 100 × 100 grid, at the precision of Table 1 of Bayer et al."""

import time
from collections.abc import Iterator

import numpy as np
from timing import Figure, peak_megabytes, per_value, seconds

import stopwise as sw

# With the paper's largest standard error, and its replications for each cell.
CASES = [
    (sw.MomentDoubling, sw.Pareto(), 0.021, 10**6),
    (sw.MomentDoubling, sw.Uniform(), 0.015, 4 * 10**6),
    (sw.KurtosisBound, sw.Uniform(), 0.0038, 4 * 10**5),
    (sw.KurtosisBound, sw.Exponential(), 0.0034, 2 * 10**5),
]


def measure() -> Iterator[Figure]:
    for kind, data, precision, replications in CASES:
        start = time.perf_counter()
        result = sw.failure_map(kind, data, precision=precision, rng=1)
        taken = time.perf_counter() - start
        name = f"{kind.__name__} map, {type(data).__name__}"
        yield Figure(
            f"{name} / drawing its variates",
            taken / (result.values_drawn * per_value(data.sample)),
            at_most=3,
        )
        # Direct simulation of one cell gives the time per sample; the map gives every cell's samples.
        rule = kind(confidence=0.99, half_width=0.03, **result.settings)
        each = seconds(lambda rule=rule, data=data: sw.simulate(rule, data, replications=500, rng=1), 1)
        each /= 500 * sw.simulate(rule, data, replications=500, rng=1).expected_samples
        needed = np.minimum(
            result.failure * (1 - result.failure) / (precision * result.failure_probability) ** 2,
            replications,
        )
        yield Figure(
            f"direct simulation / {name}",
            each * (needed * result.expected_samples).sum() / taken,
            at_least=1000,
        )
    code = "sw.failure_map(sw.MomentDoubling, sw.Exponential(), precision=0.019, rng=1, workers=2)"
    yield Figure("full map, peak MB", peak_megabytes(code), at_most=1000)
