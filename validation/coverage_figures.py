"""Figures 1 and 2 of Singham and Schruben: exact against simulated."""

import numpy as np
from common import Checks, options
from matplotlib import pyplot
from scipy import stats

import stopwise as sw

arguments, checks = options(__doc__), Checks()
replications = 50_000 if arguments.quick else 1_000_000

for number, half_width in ((1, 0.3), (2, 0.15)):
    rule = sw.Sequential(confidence=0.9, half_width=half_width)
    exact, simulated = sw.coverage(rule), sw.simulate(rule, replications=replications, rng=number, workers=2)
    # Neighbouring sizes are pooled until each cell expects at least 20 runs.
    ends, reached = [], 0.0
    for k, total in zip(exact.stopping_time.k, exact.stopping_time.cdf(exact.stopping_time.k), strict=True):
        if min(total - reached, 1 - total) * replications >= 20:
            ends, reached = [*ends, k], total
    expected, seen = (
        np.diff([0, *each.stopping_time.cdf(ends), 1]) * replications for each in (exact, simulated)
    )
    p = stats.chisquare(seen, expected).pvalue
    checks.add(
        p > 1e-3, f"Figure {number}, stopping times: chi-square p = {p:.3f} on {len(ends)} degrees of freedom"
    )

    curve = sw.curve(rule, simulate=replications // 5, rng=number, workers=2)
    z = curve.coverage_z
    p = stats.chi2.sf((z**2).sum(), len(z))
    line = f"Figure {number}, coverage: largest |z| = {np.abs(z).max():.2f} of {len(z)}, jointly p = {p:.3f}"
    checks.add(np.abs(z).max() < 4 and p > 1e-3, line)

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.4), layout="constrained")
    sw.Agreement(exact, simulated).plot(left)
    curve.plot(right)
    figure.savefig(arguments.out / f"coverage-figure-{number}.png", dpi=150)

checks.finish()
