"""The distribution of the statistic V_k in a sample of fixed size, to which no rule has been applied.

k     the sample size, with dof = k − 1 degrees of freedom
V_k   Σ(X_i − X̄)² / δ² for an absolute target δ; for a relative target, equation (10) of `docs/method.md`
λ     δ² / σ²
e     X̄/μ − 1, the relative error of the mean
κ     k μ² / σ², so that e has variance 1/κ
τ     k/v − 1, which is k X̄² / Σ(X_i − X̄)² for a relative rule
b     κ / τ, so that Σ(X_i − X̄)² / σ² = b (1 + e)²

For an absolute rule this gives the χ² density in (7) and the factors in (2) and (3); compare S&S (3) and
(4). For a relative rule it gives (12). μ and σ enter the recursion's results here and nowhere else.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric, Rows
from stopwise.exact.numerics.densities import chi_square_peak, chi_square_rate
from stopwise.exact.numerics.polynomials import gauss
from stopwise.exact.numerics.resolution import Resolution
from stopwise.rules.sequential import Sequential


@dataclass(frozen=True)
class Sizes:
    """A column of sample sizes, with what is worth computing only once for them."""

    k: Array
    critical: Array  # the rule's multiplier of S / √k
    peak: Array  # the density of log(χ²/dof) at 0

    @classmethod
    def of(cls, k: Array, critical: Array) -> "Sizes":
        return cls(k[:, None] * 1.0, critical[:, None], chi_square_peak(k - 1.0)[:, None])

    def __getitem__(self, rows: Rows) -> "Sizes":
        return Sizes(self.k[rows], self.critical[rows], self.peak[rows])


class Statistic(ABC):
    @abstractmethod
    def deviation(self, k: Numeric, log_v: Numeric) -> Array:
        """How unusual v is, as a z-score that rises with v: the tail beyond has less than exp(−z²/2)."""

    @abstractmethod
    def densities(self, sizes: Sizes, log_v: Array, resolution: Resolution) -> Array:
        """The density of log V, alone and then jointly with each kind of success, along a first axis.

        The kinds: the target interval covers, the sample's interval covers, the relative error is met.
        """


class AbsoluteStatistic(Statistic):
    """λV is χ² with k − 1 degrees of freedom, where λ = δ²/σ², and the mean is independent of it."""

    def __init__(self, rule: Sequential, sigma: float) -> None:
        self.rule = rule
        self.log_sigma = math.log(sigma)
        ratio = rule.aim.size / sigma
        self.log_lambda = 2 * math.log(min(max(ratio, 1e-100), 1e40))  # beyond these nothing changes

    def _log_variance(self, k: Numeric, log_v: Numeric) -> Array:
        """log(S²/σ²)."""
        return log_v + (self.log_lambda - np.log(k - 1.0))

    def deviation(self, k: Numeric, log_v: Numeric) -> Array:
        y = self._log_variance(k, log_v)
        return np.asarray(np.copysign(np.sqrt(2 * chi_square_rate(k - 1.0, y)), y))

    def densities(self, sizes: Sizes, log_v: Array, resolution: Resolution) -> Array:
        k = sizes.k
        y = self._log_variance(k, log_v)
        result = np.empty((3, *y.shape))
        result[0] = density = sizes.peak * np.exp(-chi_square_rate(k - 1, y))
        result[1] = density * special.erf(np.sqrt(k * (math.exp(self.log_lambda) / 2)))
        variance = np.exp(y) + self.rule.added_variance(k) * math.exp(min(-2 * self.log_sigma, 500))
        result[2] = density * special.erf(np.sqrt(variance) * (sizes.critical / math.sqrt(2)))
        return result


class RelativeStatistic(Statistic):
    """Given V, the mean's relative error e = X̄/μ − 1 fixes Σ(X_i − X̄)²; so integrate over e."""

    def __init__(self, rule: Sequential, mean: float, sigma: float) -> None:
        self.rule = rule
        self.inverse_squared_cv = min(max(abs(mean) / sigma, 1e-30), 1e60) ** 2

    def _geometry(self, k: Numeric, log_v: Numeric) -> tuple[Array, Numeric, Array]:
        """τ, κ and b."""
        tau = np.maximum(np.expm1(np.minimum(np.log(k) - log_v, 500)), 1e-15)
        return tau, k * self.inverse_squared_cv, k * self.inverse_squared_cv / tau

    @staticmethod
    def _mode(dof: Numeric, kappa: Numeric, b: Numeric) -> tuple[Array, Array, Array]:
        """The likeliest e, and |1 + e| at the peaks on either side of X̄ = 0."""
        root = np.sqrt(kappa * kappa + 4 * dof * (kappa + b))
        return (
            2 * (dof - b) / (kappa + 2 * b + root),
            (kappa + root) / (2 * (kappa + b)),
            2 * dof / (kappa + root),
        )

    def deviation(self, k: Numeric, log_v: Numeric) -> Array:
        _, kappa, b = self._geometry(k, log_v)
        e, size, _ = self._mode(k - 1.0, kappa, b)
        y = np.log(np.maximum(b * size * size / (k - 1.0), 1e-300))
        return np.asarray(np.copysign(np.sqrt(kappa * e * e + 2 * chi_square_rate(k - 1.0, y)), -e))

    def densities(self, sizes: Sizes, log_v: Array, resolution: Resolution) -> Array:
        dof = sizes.k - 1 + np.zeros(log_v.shape)
        tau, kappa, b = np.broadcast_arrays(*self._geometry(sizes.k, log_v))
        e, positive, negative = self._mode(dof, kappa, b)
        # Each kind of success is an interval of e: |e| ≤ g |1 + e| for a half-width of g |X̄|.
        target = self.rule.aim.size
        relative = self.rule.relative or 0.0
        sample = sizes.critical / np.sqrt(tau * dof)
        everything = (-np.inf, np.inf)
        same_sign = [
            everything,
            (-target / (1 + target), target / (1 - target)),
            (-sample / (1 + sample), sample / np.maximum(1 - sample, 1e-100)),
            (-relative, relative),
        ]
        result = _integrate_over_mean(dof, kappa, b, e, positive, 1, same_sign, resolution)
        near = kappa < 2 * resolution.depth  # μ is so near 0 that the mean may have the wrong sign
        if near.any():
            # The sample's interval can still cover then, if it is wider than |X̄|.
            covering = (-np.inf, -sample[near] / np.maximum(sample[near] - 1, 1e-100))
            size = negative[near]
            other_sign = _integrate_over_mean(
                dof[near], kappa[near], b[near], -1 - size, size, -1, [everything, covering], resolution
            )
            result[0][near] += other_sign[0]
            result[2][near] += other_sign[1]
        return np.asarray(result * sizes.peak * np.sqrt(kappa / (2 * np.pi)) * (1 + 1 / tau))


def _integrate_over_mean(
    dof: Array,
    kappa: Array,
    b: Array,
    mode: Array,
    size: Array,
    sign: int,
    ranges: list[tuple[Numeric, Numeric]],
    resolution: Resolution,
) -> Array:
    """Integrals over ranges of e on the side where X̄/μ has this sign; `size` is |1 + mode|."""
    inward = np.minimum(resolution.sigmas / np.sqrt(kappa + b + dof / size**2), size)
    furthest = size + resolution.sigmas / np.sqrt(kappa + b)
    outward = resolution.sigmas / np.sqrt(kappa + b + dof / (size * furthest))
    left, right = (-inward, outward) if sign > 0 else (-outward, inward)
    # The integrand, as exp(level + dof log(1 + u) − linear u − quadratic u²) with e = mode + sign × size × u.
    squares = b * size * size
    level = -kappa * mode * mode / 2 - chi_square_rate(dof, np.log(np.maximum(squares / dof, 1e-300)))
    linear = squares + sign * kappa * mode * size
    quadratic = (kappa + b) * size * size / 2
    low = np.array([np.clip(start - mode, left, right) for start, _ in ranges])
    length = np.array([np.clip(end - mode, left, right) for _, end in ranges]) - low
    origin = sign * low / size
    stride = sign * length / size
    total = np.zeros(low.shape)
    for node, weight in zip(*gauss(resolution.nodes(30)), strict=True):
        u = np.maximum(origin + node * stride, 1e-16 - 1)
        total += weight * np.exp(level + dof * np.log1p(u) - u * (linear + quadratic * u))
    return np.asarray(total * length)
