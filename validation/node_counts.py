"""Where the engine's counts of nodes come from: how far each can be cut before ten digits are lost.

Each formula has the form that its integrand suggests, and constants fitted so that these cases keep ten
digits with a little to spare. A count that could be cut to a third is wasteful, and one that fails as it
stands is wrong.
"""

import sys

from common import Checks, options

import stopwise as sw
from stopwise.exact.normal import sequential
from stopwise.exact.numerics.resolution import Resolution

options(__doc__)
checks = Checks()
CASES = [
    (sw.Sequential(confidence=0.9, half_width=0.3), sw.Normal()),
    (sw.Sequential(confidence=0.9999, half_width=0.3), sw.Normal()),
    (sw.Sequential(half_width=0.3, discount=27.5), sw.Normal()),
    (sw.Sequential(half_width=0.2, every=10), sw.Normal()),
    (sw.Sequential(half_width=0.03, min_samples=30), sw.Normal()),
    (sw.Sequential(relative=0.1, min_samples=10), sw.Normal(1, 0.4)),
]
# The functions that ask `Resolution.nodes` for a count, and what each one counts.
COUNTS = {
    "_nodes": "Chebyshev terms of q",
    "step_matrices": "Gauss nodes of a step",
    "_stretches": "step matrices that are interpolated",
    "_integrate_over_mean": "Gauss nodes over a relative rule's mean",
}
FITTED = Resolution.nodes


def figures(rule, data, resolution):
    sw.clear_cache()
    result = sequential._solve(rule, data, sequential.statistic_of(rule, data), resolution)
    return result.coverage, result.sample_interval_coverage, result.stopping_time.probability.sum()


def keeps_ten_digits(caller, share):
    """Whether every case keeps ten digits when the count that this function asks for is cut to a share."""

    def cut_nodes(resolution, count):
        if sys._getframe(1).f_code.co_name == caller:
            count *= share
        return FITTED(resolution, count)

    Resolution.nodes = cut_nodes
    try:
        for case, reference in zip(CASES, finer, strict=True):
            pairs = zip(figures(*case, Resolution(10)), reference, strict=True)
            if not all(abs(value - expected) < 1e-10 for value, expected in pairs):
                return False
        return True
    finally:
        Resolution.nodes = FITTED


finer = [figures(*case, Resolution(13, 1.2)) for case in CASES]
for caller, name in COUNTS.items():
    tenths = next((tenths for tenths in range(10, 2, -1) if not keeps_ten_digits(caller, tenths / 10)), None)
    checks.add(
        tenths is not None and tenths < 10,
        f"{name:<42} ten digits are lost at {10 * (tenths or 0)}% of the count",
    )

checks.finish()
