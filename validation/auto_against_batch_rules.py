"""`Auto` beside Algorithms 1 and 2 of Bayer et al. and the rule of Hickernell et al., on their distributions.

For each rule it prints the lowest coverage at a nominal 95% for n* from 30 to 3,000, and the expected runs
over n* at n* = 100 and 1,000. Hickernell's rule is given the true kurtosis, which Pareto data do not have.
"""

import math

import numpy as np
from common import Checks, options

import stopwise as sw

arguments, checks = options(__doc__), Checks()
STUDIES = 1_000 if arguments.quick else 40_000
IDEAL = [100, 1000] if arguments.quick else [30, 100, 300, 1000, 3000]
SOURCES = (sw.Uniform(), sw.Exponential(), sw.Pareto(), sw.NormalInverseGaussian())


def measure(rule, data, studies=STUDIES):
    half_widths = 1.959964 * data.sigma / np.sqrt(IDEAL)
    curve = sw.curve(rule, data, half_width=half_widths, simulate=studies, rng=1, workers=2)
    return curve.coverage.min(), dict(zip(IDEAL, curve.expected_samples / IDEAL, strict=True))


print("| Data | Auto | Algorithm 1 | Algorithm 2 | Hickernell et al. |")
for data in SOURCES:
    rules = (sw.Auto, sw.VarianceDoubling, sw.MomentDoubling)
    results = [measure(rule(half_width=1), data) for rule in rules]
    if data.kurtosis < math.inf:  # Its pilot is long and it hardly ever misses, so fewer studies must do.
        results.append(measure(sw.KurtosisBound(half_width=1, kurtosis=data.kurtosis), data, STUDIES // 20))
    cells = " | ".join(f"{lowest:.1%}; {cost[100]:.3g}, {cost[1000]:.3g}" for lowest, cost in results)
    (auto_lowest, auto_cost), _, (_, safe_cost), *_ = results
    covers = auto_lowest >= 0.945 - 3 * math.sqrt(0.05 * 0.95 / STUDIES)
    is_cheaper = all(auto_cost[ideal] < safe_cost[ideal] for ideal in IDEAL)
    checks.add(covers and is_cheaper, f"| {type(data).__name__} | {cells} |")

checks.finish()
