"""A check with no grid: Robbins's finite recursion for checks at 3, 5, 7, …, in 120-digit arithmetic.

Two χ²₁ steps make an exponential one. So W/2 at the j-th check is the j-th arrival of a Poisson process,
and the rule stops when that arrival comes by a time b_j. The paths that go on have density
exp(−w) h_j(w) beyond b_j, where h_1 = 1 and h_{j+1}(w) is the integral of h_j from b_j: a polynomial.
"""

import mpmath as mp
from common import Checks, options
from scipy import stats

import stopwise as sw

options(__doc__)
checks = Checks()
mp.mp.dps = 120


def t_quantile(eta, dof):
    """For even degrees of freedom the distribution function is elementary."""

    def inside(t):
        terms = (mp.binomial(2 * i, i) / 4**i * (dof / (dof + t * t)) ** i for i in range(dof // 2))
        return t / mp.sqrt(dof + t * t) * mp.fsum(terms) - eta

    return mp.findroot(inside, mp.mpf(stats.t.ppf((1 + float(eta)) / 2, dof)))


def stopping_probabilities(eta, ratio):
    h, alive, k = [mp.mpf(1)], mp.mpf(1), 3
    while alive > 1e-16:
        b = ratio**2 * k * (k - 1) / t_quantile(eta, k - 1) ** 2 / 2
        beyond = mp.fsum(c * mp.gammainc(power + 1, b) for power, c in enumerate(h))
        yield k, alive - beyond
        h = [mp.mpf(0)] + [c / (power + 1) for power, c in enumerate(h)]
        h[0] = -mp.fsum(c * b**power for power, c in enumerate(h))
        alive, k = beyond, k + 2


for eta, delta in ((0.95, 0.5), (0.9, 0.3), (0.99, 1.0)):
    exact = sw.coverage(sw.Sequential(confidence=eta, half_width=delta, min_samples=3, every=2))
    pmf = dict(stopping_probabilities(mp.mpf(eta), mp.mpf(delta)))
    covered = mp.fsum(p * mp.erf(delta * mp.sqrt(k / 2)) for k, p in pmf.items())
    worst = max(abs(exact.stopping_time.pmf(k) - float(p)) for k, p in pmf.items())
    checks.close(f"coverage, eta {eta}, delta {delta}", exact.coverage, float(covered), 1e-11)
    checks.add(worst < 1e-11, f"largest difference in {len(pmf)} stopping probabilities: {worst:.1e}")

checks.finish()
