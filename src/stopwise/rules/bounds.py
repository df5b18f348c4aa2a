"""The terms of the error bounds in Bayer et al., each for one tail of a standardised mean.

x is the distance from the true mean in standard errors, n is the sample size, and z is one standardised
observation. The numbers of equations and corollaries are that paper's.
"""

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric


def normal_tail(x: Numeric) -> Array:
    """1 − Φ(x)."""
    return np.asarray(special.ndtr(-x))


def berry_esseen(x: Numeric, absolute_third: Numeric) -> Array:
    """C_BE(x, β) of Corollary 1.2: the lesser of the uniform and the non-uniform constant.

    β = E|z|³ is `absolute_third`. The numbers are those of the corollary.
    """
    x = np.minimum(np.abs(x), 1e100)
    return np.asarray(
        np.minimum(0.3328 * (absolute_third + 0.429), 18.1139 * absolute_third / (1 + x * x * x))
    )


def edgeworth(x: Numeric, skewness: Numeric) -> Array:
    """√n times the size of the first Edgeworth term.

    Equations (13) and (14) also divide by σ³. The skewness is already standardised, and with that
    factor the rule would change with the units, so it is left out.
    """
    square = np.minimum(np.abs(x), 100) ** 2
    return np.asarray(np.abs((square - 1) * skewness) * np.exp(-square / 2) / (6 * np.sqrt(2 * np.pi)))


def variance_miss(n: Numeric, excess_kurtosis: Numeric) -> Array:
    """C_P(2; M) of equation (9): Chebyshev's bound on P(the sample variance is off by half or more)."""
    return np.minimum(1, 4 * (2 / (n - 1) + excess_kurtosis / n))


def further_variance_miss(n: Numeric, power: float, moment: Numeric) -> Array:
    """The term of equation (9) for a further power p, from `moment` = E|z² − 1|^p.

    The paper leaves open how one batch estimates E|σ̂²/σ² − 1|^p. That is the p-th moment of a mean of
    n terms z² − 1, bounded here by von Bahr and Esseen's inequality below p = 2 and by Rio's above.
    """
    factor = 2 * n ** (1.0 - power) if power < 2 else ((power - 1) / n) ** (power / 2)
    return 2**power * factor * moment
