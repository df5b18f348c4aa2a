"""The distribution of V at an earlier check, given V now: equations (5) and (11) of `docs/method.md`.

V       the rule's statistic; see `boundary.py`
k       the sample size now
m, dof  the samples added since the earlier check, and the degrees of freedom at that check
ψ       the angle for which sech²ψ is the earlier sum of squares over the present one
θ       the variable of integration: V_now / V_earlier = 1 + floor + scale × sinh²θ. For an absolute rule
        θ = ψ.

The distribution involves neither μ nor σ. For one added sample it is S&S (10), read backward.

Arrays have a row for each pair of checks and a column for each value of V now; θ adds a first axis. Bounds
such as 1e-300 and 1 − 1e-16 only keep logarithms and quotients finite.
"""

import numpy as np

from stopwise.core.arrays import Array, Numeric
from stopwise.exact.numerics.densities import log_beta, log_ratio_range, stirling_error
from stopwise.exact.numerics.polynomials import gauss
from stopwise.exact.numerics.resolution import Resolution

LARGE = 1e4  # samples on both sides of a step, from which rounding in its density would reach 1e-12


def sinh(theta: Array) -> Array:
    """Faster than NumPy's, and as accurate for θ ≥ 0."""
    result = np.expm1(theta)
    result *= 0.5 + 0.5 / (result + 1)
    return np.asarray(result)


class AbsoluteMap:
    """V_earlier / V_now = sech²θ is Beta(dof / 2, m / 2), for m samples added to dof degrees of freedom."""

    def __init__(self, earlier: Array, k: Array, log_v: Array, resolution: Resolution) -> None:
        dof = earlier - 1.0
        m = (k - earlier) * 1.0
        self.dof, self.m = dof[:, None], m[:, None]
        self.log_constant = (np.log(2) - log_beta(dof / 2, m / 2))[:, None]
        self.scale: Numeric = 1.0
        self.floor: Numeric = 0.0
        # θ lies between these, but for a negligible probability.
        limits = np.arcsinh(np.exp(log_ratio_range(m, dof, resolution.depth + 3) / 2))
        self.low, self.high = limits[:, :, None]

    def angle(self, log_ratio: Array) -> Array:
        """θ at which log(V_now / V_earlier) has this value."""
        return np.asarray(np.arcsinh(np.sqrt(np.maximum(np.expm1(log_ratio) - self.floor, 0) / self.scale)))

    def at(self, theta: Array) -> tuple[Array, Array]:
        """log(V_now / V_earlier), and the density of θ."""
        square = sinh(theta) ** 2
        log_ratio = np.log1p(square)
        if np.minimum(self.m, self.dof).max() < LARGE:
            return log_ratio, np.exp(self._log_prefactor(square) - self.dof / 2 * log_ratio)
        # The terms are as large as the sizes and nearly cancel, so take each from its value at the peak.
        peak = self.m / self.dof
        total = self.m + self.dof
        above = np.maximum(square, 1e-15 * peak) - peak
        fall = (self.m - 1) * np.log1p(above / peak) - (total - 1) * np.log1p(above / (1 + peak))
        errors = stirling_error(self.dof / 2) + stirling_error(self.m / 2) - stirling_error(total / 2)
        return log_ratio, np.sqrt(self.dof / np.pi) * np.exp(fall / 2 - errors)

    def _log_prefactor(self, odds: Array) -> Array:
        """The constant and the factor (odds / (1 + odds))^((m − 1) / 2)."""
        if self.m.max() == 1:
            return np.asarray(self.log_constant)
        return np.asarray(self.log_constant - (self.m - 1) / 2 * np.log1p(1 / np.maximum(odds, 1e-300)))


class RelativeMap(AbsoluteMap):
    """r_earlier = r cosh ψ + d T sinh ψ, with ψ the angle of the absolute map and d² = 1/earlier − 1/k.

    T is ±1 after one sample, and after m it has density proportional to (1 − T²)^((m − 3) / 2).
    r and d are held multiplied by √v, so that r = 1 and d = 0 is the absolute map.
    """

    def __init__(self, earlier: Array, k: Array, log_v: Array, resolution: Resolution) -> None:
        super().__init__(earlier, k, log_v, resolution)
        self.resolution = resolution
        self.r = r = np.sqrt(np.maximum(-np.expm1(log_v - np.log(k)[:, None]), 1e-30))
        d = np.sqrt(np.exp(log_v) * ((k - earlier) / k / earlier)[:, None])
        gap = -np.expm1(log_v - np.log(earlier)[:, None])  # r² − d²
        self.beyond = gap < 0  # v exceeds every value that V_earlier can take
        self.scale = np.maximum(np.abs(gap), 1e-30)
        self.floor = self.scale * self.beyond
        self.tilt = np.arcsinh(np.minimum(r, d) / np.sqrt(self.scale))
        # |d T| is below this, but for a negligible probability.
        largest_dt = d * np.sqrt(-np.expm1(-2 * resolution.depth / np.maximum(self.m - 1, 1e-9)))
        turn = np.arctanh(np.minimum(largest_dt / r, 1 - 1e-16))  # the ψ that brings r_earlier nearest to 0
        # So far `low` and `high` are limits of ψ. Turn them into limits of θ.
        self.low = self._angle_of(np.clip(turn, self.low, self.high), -largest_dt, d)
        self.high = self._angle_of(self.high, largest_dt, d)

    def _angle_of(self, psi: Array, dt: Array, d: Array) -> Array:
        """θ for these values of ψ and d T."""
        sine, cosine = np.sinh(psi), np.cosh(psi)
        inside = np.hypot(self.r * sine + dt * cosine, np.sqrt(np.maximum(d * d - dt * dt, 0)))
        side = np.where(self.beyond, np.maximum(self.r * cosine + dt * sine, 0), inside)
        return np.asarray(np.arcsinh(side / np.sqrt(self.scale)))

    def at(self, theta: Array) -> tuple[Array, Array]:
        sine = sinh(theta)
        exp_theta = sine + np.sqrt(1 + sine * sine)
        excess = self.floor + self.scale * sine * sine
        log_prefactor = self._log_prefactor(excess / self.r**2)
        # Given θ, ρ = sech ψ is linear in T, and runs from ±sech(θ + tilt) to sech(θ − tilt). The density
        # is the prefactor times E |ρ|^dof. `near` and `far` are log |ρ| at θ − tilt and at θ + tilt.
        exponentials = exp_theta * np.exp(-self.tilt), exp_theta * np.exp(self.tilt)
        near, far = (-0.5 * np.log1p(0.25 * (value - 1 / value) ** 2) for value in exponentials)
        if self.m.max() == 1:
            return np.log1p(excess), (
                np.exp(log_prefactor + self.dof * near) + np.exp(log_prefactor + self.dof * far)
            ) / 2
        fall = np.where(self.beyond, 1 + np.exp(far - near), -np.expm1(far - near))
        density = self._mean_power(log_prefactor + self.dof * near, fall)
        if self.beyond.any():  # there ρ changes sign, so add the part where it is negative
            density += self.beyond * self._mean_power(log_prefactor + self.dof * far, 1 + np.exp(near - far))
        return np.log1p(excess), density

    def _mean_power(self, log_factor: Array, fall: Array) -> Array:
        """exp(log_factor) × E (1 − fall × U)₊^dof, where U = (1 − T) / 2 and T = cos φ."""
        dof = self.dof
        power = self.m - 2  # φ has density proportional to sin^power
        fall = np.clip(fall, 1e-300, 1e100)
        low, high = self._phi_range(fall)
        log_factor = log_factor - log_beta(0.5 + 0 * power, (power + 1) / 2)
        total = np.zeros(fall.shape)
        for node, weight in zip(*gauss(self.resolution.nodes(36)), strict=True):
            u = np.sin((low + node * (high - low)) / 2) ** 2
            log_sine = np.log1p(-np.minimum((1 - 2 * u) ** 2, 1 - 1e-16)) / 2
            total += weight * np.exp(
                log_factor + power * log_sine + dof * np.log1p(-np.minimum(fall * u, 1 - 1e-16))
            )
        return np.asarray(total * (high - low))

    def _phi_range(self, fall: Array) -> tuple[Array, Array]:
        """The range of φ outside which the integrand of `_mean_power` is negligible."""
        dof = self.dof
        power = self.m - 2
        # The integrand's mode in U is the smaller root of a quadratic. Its curvature there is in φ.
        linear = (dof + power / 2) * fall + power
        root = np.sqrt(np.maximum(linear**2 - 2 * power * (dof + power) * fall, 0))
        mode = np.maximum(power, 1e-300) / np.maximum(linear + root, 1e-290)
        slope = fall / (1 - fall * mode)
        curvature = power / (4 * mode * (1 - mode)) + dof * slope * (0.5 - mode + slope * mode * (1 - mode))
        sigmas = self.resolution.sigmas
        normal_reach = sigmas / np.sqrt(np.maximum(curvature, 1e-9))
        # Each factor is like a gamma density, and falls more slowly than a normal one on its open side. So
        # both reaches are widened, by margins that are not derived. The right one is taken in √U.
        leftward = np.minimum(
            normal_reach * (1 + sigmas / (2 * np.sqrt(dof))), sigmas / np.sqrt(power + 1e-9)
        )
        rightward = (1.05 + 0.6 / np.sqrt(self.m)) * normal_reach * np.sqrt(1 - mode) / 2
        low = np.maximum(2 * np.arcsin(np.sqrt(mode)) - leftward, 0)
        high = 2 * np.arcsin(np.minimum(np.sqrt(mode) + rightward, np.maximum(fall, 1) ** -0.5))
        return low, high
