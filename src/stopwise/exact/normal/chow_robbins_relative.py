"""`ChowRobbins` with a relative target on normal data: step q across a plane, one sample at a time."""

import itertools
import math

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.errors import NoExactMethodError
from stopwise.data.normal import Normal
from stopwise.exact.limits import beyond, check_sequential
from stopwise.exact.normal.bivariate import Box, Floor, Plane, advance
from stopwise.exact.numerics.densities import chi_square_peak, chi_square_rate
from stopwise.exact.numerics.polynomials import gauss, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution
from stopwise.results.performance import ExactResult
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential

TOLERANCE = 1e-5  # the default here: q has singular curves that the grid does not follow
MAX_RUN = 5000


def applies(rule: Rule) -> bool:
    return isinstance(rule, Sequential) and rule.relative is not None and bool(rule.added_variance(2))


def solve(rule: Sequential, data: Normal, tolerance: float) -> ExactResult:
    """Refine until two grids agree. The error estimate is their difference."""
    if not rule.smooth:  # the plane's floor must only rise
        raise NoExactMethodError(f"{rule!r} has no exact method with a relative target: use simulate")
    check_sequential(rule, data)
    guarded = float(rule.critical_value(10**6) / rule.aim.at(data.mean))  # what the 1/k term alone asks for
    likely = min(rule.likely_samples(data.mean, data.sigma) + guarded, rule.cap or math.inf)
    if likely > MAX_RUN:
        what = f"a run of about {likely:.3g} is past this rule's limit of {MAX_RUN:,} with a relative target"
        raise beyond(rule, data, what)
    digits = min(max(math.ceil(-math.log10(tolerance)), 3), 8)
    k, sums = _sums(rule, data, likely, Resolution(digits, 0.75))
    for boost in (1.0, 1.4, 2.0):
        before = sums.sum(axis=1)
        k, sums = _sums(rule, data, likely, resolution := Resolution(digits, boost))
        totals = sums.sum(axis=1)
        error = np.abs(totals - before).max() + 2 * abs(totals[0] - 1) + 50 * math.exp(-resolution.depth)
        if error <= tolerance:
            break
    _, coverage, sample_coverage, relative_met, capped = np.clip(totals, 0, 1).tolist()
    probability = np.maximum(sums[0], 0)
    return ExactResult.of(
        rule,
        data,
        k,
        probability,
        capped,
        coverage=coverage,
        sample_interval_coverage=sample_coverage,
        relative_error_met=relative_met,
        error_estimate=float(error),
    )


def _sums(rule: Sequential, data: Normal, likely: float, resolution: Resolution) -> tuple[Array, Array]:
    """For each check: P(stop), that jointly with each kind of success, and with reaching the cap."""
    signal = min(abs(data.mean) / data.sigma, 1e9)
    unit = (signal / abs(data.mean)) ** 2  # 1/σ², unless σ is too small to matter
    floor, plane, sizes, found = None, None, [], []
    for size in itertools.count(rule.first_stop):
        if floor is not None:
            plane = advance(plane, floor, size, signal, resolution)
        if not rule.is_check(size):
            continue
        slope = size * (size - 1) * float(rule.aim.size / rule.multiplier(size)) ** 2
        own, box = (
            Floor(size, (size - 1) * float(rule.added_variance(size)) * unit, slope),
            Box.at(size, signal, resolution),
        )
        if floor is None and size != rule.cap and own.c * box.means[1] ** 2 - own.e < box.squares[0]:
            continue  # nothing stops yet
        stopped = np.append(_integrate(rule, plane, own, box, signal, resolution, met=True), 0)
        if size == rule.cap:
            unmet = _integrate(rule, plane, own, box, signal, resolution, met=False)
            stopped += np.append(unmet, unmet[0])
        floor = own
        sizes.append(size)
        found.append(stopped)
        dying = size > likely and stopped[0] < min(
            math.exp(-resolution.depth) / 10, max(each[0] for each in found) / 1e3
        )
        if size == rule.cap or dying or own.x(size, max(box.means[0], 0), box.squares[1]) <= 0:
            break
    return np.array(sizes), np.array(found).T


def _integrate(
    rule: Sequential,
    plane: Plane | None,
    own: Floor,
    box: Box,
    signal: float,
    resolution: Resolution,
    met: bool,
) -> Array:
    """Over M outside and W inside, on one side of this check's boundary."""
    k, dof = own.k, own.k - 1.0
    target, relative, t = rule.aim.size, rule.relative or 0.0, float(rule.multiplier(k))
    # Each limit on W is a parabola in M − μ: the boundary, the floor, and where the sample's interval covers.
    around = np.array([1, 2 * signal, signal * signal])
    boundary, covering = own.c * around - [0, 0, own.e], np.array([dof * k / t**2, 0, -own.e])
    floor = np.zeros(3) if plane is None else plane.floor.slope(k) * around - [0, 0, plane.floor.e]
    bottom, top = (np.array([0, 0, end]) for end in box.squares)
    lower, upper = ([floor, bottom], [boundary, top]) if met else ([floor, boundary, bottom], [top])
    crossings = [
        np.roots(one - other) for one, other in itertools.combinations([*lower, *upper, covering], 2)
    ]
    fixed = signal * np.array([-relative, relative, -target / (1 + target), target / (1 - target), 0])
    cuts = np.concatenate([*crossings, fixed, box.means - signal])
    cuts = np.unique(np.clip(cuts[cuts.imag == 0].real, *(box.means - signal)))
    middle = (cuts[1:] + cuts[:-1]) / 2
    used = np.max([np.polyval(each, middle) for each in lower], 0) < np.min(
        [np.polyval(each, middle) for each in upper], 0
    )
    if not used.any():
        return np.zeros(4)
    nodes, weights = gauss_crowded(resolution.nodes(36))
    length = np.diff(cuts)[used, None]
    error = (cuts[:-1][used, None] + length * nodes).ravel()
    outer = (length * weights).ravel() * np.exp(-k * error * error / 2) * math.sqrt(k / (2 * math.pi))
    low, high = (
        np.max([np.polyval(each, error) for each in lower], 0),
        np.min([np.polyval(each, error) for each in upper], 0),
    )

    def inside(start: Array) -> Array:
        wide = plane is None or rule.every > 1 or not rule.schedule.even or not met or k < 30
        shares, share_weights = (gauss_crowded if wide else gauss)(resolution.nodes(64 if wide else 12))
        first, span = (
            np.sqrt(start)[:, None],
            np.maximum(np.sqrt(np.maximum(high, 0)) - np.sqrt(start), 0)[:, None],
        )
        if not wide:  # q starts as a square root
            shares, share_weights = shares**2, 2 * shares * share_weights
        root = first + span * shares
        density = chi_square_peak(dof) * np.exp(-chi_square_rate(dof, np.log(root * root / dof))) * 2 / root
        q = 1.0 if plane is None else plane.at((signal + error)[:, None], root * root)
        return np.asarray(outer * (span * share_weights * density * q).sum(axis=1))

    mass = inside(low)
    uncovered = np.polyval(covering, error) > low
    sample = inside(np.maximum(low, np.polyval(covering, error))) if uncovered.any() else mass
    covered, close = np.abs(error) <= target * np.abs(signal + error), np.abs(error) <= relative * signal
    return np.array([mass.sum(), mass @ covered, sample.sum(), mass @ close])
