"""Equation (9) of Singham and Schruben as printed, at k = 3 and 4, integrated with legacy-quadpy.

The double integral over the mean and the variance is kept, and the density comes from equation (11).
"""

import numpy as np
import quadpy
from common import Checks, options
from scipy import stats

import stopwise as sw

options(__doc__)
checks = Checks()
LEGENDRE, HERMITE = quadpy.c1.gauss_legendre(48), quadpy.e1r2.gauss_hermite(40)


def integrate(f, low, high):
    """Over [low, high], through y = low + (high − low) sin²θ, which removes square roots at both ends."""

    def transformed(angles):
        return np.array(
            [f(low + (high - low) * np.sin(a) ** 2) * (high - low) * np.sin(2 * a) for a in angles]
        )

    return float(LEGENDRE.integrate(transformed, [0.0, np.pi / 2]))


def stop_probability(eta, delta, sigma, k):
    def t(dof):
        return stats.t.ppf((1 + eta) / 2, dof)

    def v_min(k):  # (6)
        return delta**2 * (k - 1) / t(k - 2) ** 2

    def density_2(y):  # of S²_2, given k* > 2
        return stats.chi2.pdf(y / sigma**2, 1) / sigma**2 / stats.chi2.sf(v_min(3) / sigma**2, 1)

    def density_3(x):  # (11) with its Jacobian: of S²_3, given k* > 2
        def integrand(y):
            return stats.chi2.pdf((2 * x - y) / sigma**2, 1) * 2 / sigma**2 * density_2(y)

        return integrate(integrand, v_min(3), 2 * x)

    # At k = 4 the density is cut at V_min and renormalised.
    going_on = 1 - integrate(density_3, v_min(3) / 2, v_min(4)) if k == 4 else 1
    v_max = delta**2 * k * (k - 1) / (t(k - 1) ** 2 * (k - 2))  # (8)

    def over_mean(y):
        bound = np.sqrt(delta**2 * k**2 / t(k - 1) ** 2 - (k - 2) * k * y / (k - 1))  # (7)

        # X_k − X̄ is normal given X̄; x = X̄ has the weight exp(−u²) after x = u σ √(2 / (k − 1)).
        def within(u):
            x = u * sigma * np.sqrt(2 / (k - 1))
            return stats.norm.cdf(x + bound, scale=sigma) - stats.norm.cdf(x - bound, scale=sigma)

        chance = HERMITE.integrate(within).item() / np.sqrt(np.pi)
        return chance * (density_2(y) if k == 3 else density_3(y) / going_on)

    return integrate(over_mean, v_min(k), v_max)


for eta, delta, sigma in ((0.9, 0.3, 1.0), (0.95, 1.0, 2.0)):
    for k in (3, 4):
        ours = sw.sample_variance(
            sw.Sequential(confidence=eta, half_width=delta), sw.Normal(sigma=sigma), k=k
        )
        name = f"P(k* = {k} | k* > {k - 1}), eta {eta}, delta {delta}, sigma {sigma}"
        checks.close(name, ours.stop_probability, stop_probability(eta, delta, sigma, k), 1e-10)

checks.finish()
