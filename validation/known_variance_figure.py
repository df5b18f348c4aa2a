"""Figure 1 of Bayer et al. (Example 2.1): the normal count, on Pareto data of known variance.

The paper gives these results as a picture only. What can be checked is therefore the range of its
axes, and its conclusions; and that simulation agrees with the characteristic function.
The picture's axis runs from TOL = 0.01 to 0.1, and is followed here; the text says 0.05 to 0.2.
"""

import math

import numpy as np
from common import Checks, options
from matplotlib import pyplot
from scipy import integrate

import stopwise as sw

arguments, checks = options(__doc__), Checks()
SHAPE = 3.1
SIGMA = math.sqrt(SHAPE / (SHAPE - 2)) / (SHAPE - 1)  # of the Pareto law with x_m = 1
DATA = sw.Pareto(SHAPE, SIGMA)
VALUES = 10**8 if arguments.quick else 2 * 10**9  # for each point
PUBLISHED_AXES = {0.5: (0.80, 1.05), 1: (0.80, 1.05), 2: (1.0, 2.0)}  # by the power in δ = TOL^power


def tail(n, half_width):
    """P(|mean − μ| > half_width) by adaptive quadrature, apart from the package's own inversion."""
    u, step = np.exp(np.arange(-35, 16, 0.2)), 0.2

    def integrand(t):
        phi = 1j * SHAPE * step * np.sum(u * (1 + 1j * u) ** (-SHAPE - 1) * np.exp(-t / n * u))
        return (phi**n * np.exp(1j * t * (1 - DATA.mean))).real * np.sinc(t * half_width / np.pi) * half_width

    return 1 - 2 / np.pi * integrate.quad(integrand, 0, 80 * math.sqrt(n) / SIGMA, limit=2000)[0]


curves = {}
figure, axes = pyplot.subplots(3, 1, figsize=(6.4, 7.5), sharex=True, layout="constrained")
for ax, (power, (low, high)) in zip(axes, PUBLISHED_AXES.items(), strict=True):
    widths, points = np.geomspace(0.1, 0.01, 3 if arguments.quick else 7), []
    for seed, half_width in enumerate(widths):
        risk = half_width**power
        n = sw.size(confidence=1 - risk, half_width=half_width, sigma=SIGMA).samples
        rule = sw.FixedSize(samples=n, half_width=half_width)
        seen = sw.simulate(rule, DATA, replications=min(10**7, VALUES // n), rng=seed, workers=2)
        ratio, exact = (1 - seen.coverage) / risk, tail(n, half_width) / risk
        error = math.sqrt(exact * (1 / risk - exact) / seen.replications)
        points.append((ratio, error, exact))
        line = (
            f"power {power}, TOL {half_width:.3f}, M {n:>6}: exact {exact:.4f}, "
            f"simulated {ratio:.3f} ± {error:.3f}"
        )
        slack = 3 * math.sqrt(exact / risk / 10**7)  # three of the paper's own standard errors
        agrees = abs(ratio - exact) < 4 * error and low - slack <= exact <= high + slack
        checks.add(agrees, f"{line}, published ticks {low} to {high}")
    ratio, error, curves[power] = np.array(points).T
    ax.errorbar(widths, ratio, 1.96 * error, fmt="o", markersize=4, label="simulated")
    ax.plot(widths, curves[power], label="exact")
    ax.axhline(1, color="grey", linestyle=":")
    ax.set(xscale="log", ylabel="P(fail) / δ", title=f"δ = TOL^{power}")
axes[0].legend(frameon=False)
axes[-1].set_xlabel("TOL")
figure.savefig(arguments.out / "known-variance-figure.png", dpi=150)

checks.add(np.all(curves[2] > 1), "with δ = TOL² the rule fails throughout, as published")
checks.add(
    curves[0.5][-1] < curves[1][-1] < curves[2][-1],
    "the smaller δ is beside TOL, the more it fails, as published",
)
checks.finish()
