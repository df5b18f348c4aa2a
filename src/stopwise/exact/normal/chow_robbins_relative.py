"""The solver for `ChowRobbins` with a relative target on normal data.

The rule stops when W + ε ≤ c M², which is equation (13) of `docs/method.md`.

M, W  the mean and the sum of squared deviations, in units of σ. `signal` is the true mean, |μ|/σ.
ε, c  constants of each check: see `bivariate.py`
q     P(no earlier stop | M, W)

q is advanced one sample at a time. At each check it is integrated against the joint density of M and W, in
place of equation (7).
"""

import itertools
import math

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.blas import one_thread
from stopwise.data.normal import Normal
from stopwise.exact.limits import beyond, check_sequential
from stopwise.exact.normal.bivariate import BivariateSurvival, Box, Parabola, advance
from stopwise.exact.numerics.densities import chi_square_peak, chi_square_rate
from stopwise.exact.numerics.polynomials import gauss, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution
from stopwise.results.performance import ExactResult
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential

TOLERANCE = 1e-5  # the default here: q has singular curves that the grid does not follow
MAX_RUN = 5000  # a judgement, which bounds the time: every sample takes a step of its own
# Below ROUGH_SIZES samples q is not smooth, and needs far more nodes. By a rough timing, those first steps
# together cost as much as ROUGH_START_STEPS ordinary ones.
ROUGH_SIZES = 8
ROUGH_START_STEPS = 100


def applies(rule: Rule) -> bool:
    """The method needs a boundary that only rises, which a function as `quantile` may not give."""
    return isinstance(rule, Sequential) and rule.relative is not None and not callable(rule.quantile)


@one_thread()
def solve(rule: Sequential, data: Normal, tolerance: float) -> ExactResult:
    """Refine until two grids agree. The error estimate is their difference."""
    check_sequential(rule, data)
    likely = _likely_samples(rule, data)
    if (length := max(likely, steps(rule, data))) > MAX_RUN:
        what = f"a run of about {length:.3g} is past this rule's limit of {MAX_RUN:,} with a relative target"
        raise beyond(rule, data, what)
    digits = min(max(math.ceil(-math.log10(tolerance)), 3), 8)
    k, sums = _sums(rule, data, likely, Resolution(digits, 0.75))
    for boost in (1.0, 1.4, 2.0):
        coarser = sums.sum(axis=1)
        resolution = Resolution(digits, boost)
        k, sums = _sums(rule, data, likely, resolution)
        totals = sums.sum(axis=1)
        # As in equation (9), add the defect in the total probability and the dropped tails, with margins.
        error = np.abs(totals - coarser).max() + 2 * abs(totals[0] - 1) + 50 * math.exp(-resolution.depth)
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


def steps(rule: Sequential, data: Normal) -> int:
    """About how many steps the solver takes, which is what its time depends on.

    There is one for each sample from the first check that can stop to the last that runs reach, however few
    checks lie between. It is 0 for a run past the limit, which is refused.
    """
    likely = _likely_samples(rule, data)
    if likely > MAX_RUN:
        return 0
    unlikely = likely + 4 * math.sqrt(2 * likely)  # four standard deviations further
    first = size = 0
    for size in rule.schedule.up_to(unlikely).tolist():
        if size < rule.first_stop:
            continue
        check, box = _boundary(rule, data, size), Box.at(size, _signal(data), Resolution(digits=5))
        if not first and _may_stop(check, box):
            first = size
        if _all_stop(check, box):
            break
    if not first:
        return 0
    return size - first + (ROUGH_START_STEPS if first < ROUGH_SIZES and size > first else 0)


def _likely_samples(rule: Sequential, data: Normal) -> float:
    forced_by_added_term = float(rule.critical_value(10**6) / rule.aim.at(data.mean))
    return min(rule.likely_samples(data.mean, data.sigma) + forced_by_added_term, rule.cap or math.inf)


def _signal(data: Normal) -> float:
    return min(abs(data.mean) / data.sigma, 1e9)


def _boundary(rule: Sequential, data: Normal, size: int) -> Parabola:
    unit = (_signal(data) / abs(data.mean)) ** 2  # 1/σ², unless σ is too small to matter
    return Parabola(
        k=size,
        epsilon=(size - 1) * float(rule.added_variance(size)) * unit,
        c=size * (size - 1) * float(rule.aim.size / rule.multiplier(size)) ** 2,
    )


def _may_stop(check: Parabola, box: Box) -> bool:
    return bool(check.c * box.means[1] ** 2 - check.epsilon >= box.squares[0])


def _all_stop(check: Parabola, box: Box) -> bool:
    return bool(check.x(check.k, max(box.means[0], 0), box.squares[1]) <= 0)


def _sums(rule: Sequential, data: Normal, likely: float, resolution: Resolution) -> tuple[Array, Array]:
    """For each check: P(stop), that jointly with each kind of success, and with reaching the cap."""
    signal = _signal(data)
    last_check: Parabola | None = None
    survival: BivariateSurvival | None = None
    sizes, columns = [], []
    largest_probability = 0.0
    for size in itertools.count(rule.first_stop):
        if last_check is not None:
            survival = advance(survival, last_check, size, signal, resolution)
        if not rule.is_check(size):
            continue
        check = _boundary(rule, data, size)
        box = Box.at(size, signal, resolution)
        at_cap = size == rule.cap
        if last_check is None and not at_cap and not _may_stop(check, box):
            continue
        column = np.append(_integrate(rule, survival, check, box, signal, resolution, met=True), 0)
        if at_cap:
            unmet = _integrate(rule, survival, check, box, signal, resolution, met=False)
            column += np.append(unmet, unmet[0])
        last_check = check
        sizes.append(size)
        columns.append(column)
        largest_probability = max(largest_probability, column[0])
        negligible = min(math.exp(-resolution.depth) / 10, largest_probability / 1e3)
        died_out = size > likely and column[0] < negligible
        if at_cap or died_out or _all_stop(check, box):
            break
    return np.array(sizes), np.array(columns).T


def _integrate(
    rule: Sequential,
    survival: BivariateSurvival | None,
    check: Parabola,
    box: Box,
    signal: float,
    resolution: Resolution,
    met: bool,
) -> Array:
    """The probability of reaching this check with the target met, or unmet, and that with each success.

    The outer integral is over the error M − `signal`, and the inner one over W. Each limit on W is a
    quadratic in the error, held as its three coefficients.
    """
    k = check.k
    target = rule.aim.size
    relative = rule.relative or 0.0
    lower, upper = _limits_on_w(survival, check, box, signal, met)
    # The sample's interval covers where W is above this.
    covering = np.array([(k - 1.0) * k / float(rule.multiplier(k)) ** 2, 0, -check.epsilon])
    # The other kinds of success begin and end at these errors.
    fixed_cuts = signal * np.array([-relative, relative, -target / (1 + target), target / (1 - target), 0])
    cuts = _cuts([*lower, *upper, covering], fixed_cuts, box.means - signal)
    middle = (cuts[1:] + cuts[:-1]) / 2
    used = _highest(lower, middle) < _lowest(upper, middle)
    if not used.any():
        return np.zeros(4)
    nodes, weights = gauss_crowded(resolution.nodes(36))
    length = np.diff(cuts)[used, None]
    error = (cuts[:-1][used, None] + length * nodes).ravel()
    error_weights = (length * weights).ravel() * np.exp(-k * error * error / 2) * math.sqrt(k / (2 * math.pi))
    low, high = _highest(lower, error), _lowest(upper, error)
    narrow = survival is not None and rule.every == 1 and rule.schedule.even and met and k >= 30
    quadrature = _quadrature_in_w(narrow, resolution)

    def mass_above(start: Array) -> Array:
        return np.asarray(
            error_weights * _integrate_over_w(survival, k, signal + error, start, high, quadrature)
        )

    mass = mass_above(low)
    covers_from = np.polyval(covering, error)
    sample_covered = mass_above(np.maximum(low, covers_from)) if (covers_from > low).any() else mass
    covered = np.abs(error) <= target * np.abs(signal + error)
    relative_met = np.abs(error) <= relative * signal
    return np.array([mass.sum(), mass @ covered, sample_covered.sum(), mass @ relative_met])


def _limits_on_w(
    survival: BivariateSurvival | None, check: Parabola, box: Box, signal: float, met: bool
) -> tuple[list[Array], list[Array]]:
    """The quadratics that W must be above, and those that it must be below."""
    squared_mean = np.array([1, 2 * signal, signal * signal])
    boundary = check.c * squared_mean - [0, 0, check.epsilon]
    if survival is None:
        earlier_boundary = np.zeros(3)
    else:
        earlier = survival.last_check
        earlier_boundary = earlier.slope(check.k) * squared_mean - [0, 0, earlier.epsilon]
    bottom, top = (np.array([0, 0, end]) for end in box.squares)
    if met:
        return [earlier_boundary, bottom], [boundary, top]
    return [earlier_boundary, boundary, bottom], [top]


def _cuts(quadratics: list[Array], fixed_cuts: Array, ends: Array) -> Array:
    """The errors between which the integrand is smooth: the fixed ones, and where two quadratics cross."""
    crossings = [np.roots(one - other) for one, other in itertools.combinations(quadratics, 2)]
    cuts = np.concatenate([*crossings, fixed_cuts, ends])
    return np.unique(np.clip(cuts[cuts.imag == 0].real, *ends))


def _highest(quadratics: list[Array], error: Array) -> Array:
    return np.asarray(np.max([np.polyval(quadratic, error) for quadratic in quadratics], 0))


def _lowest(quadratics: list[Array], error: Array) -> Array:
    return np.asarray(np.min([np.polyval(quadratic, error) for quadratic in quadratics], 0))


def _quadrature_in_w(narrow: bool, resolution: Resolution) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The `narrow` strip between two successive boundaries needs few."""
    if not narrow:
        return gauss_crowded(resolution.nodes(64))
    nodes, weights = gauss(resolution.nodes(12))
    return nodes**2, 2 * nodes * weights  # because q starts as a square root


def _integrate_over_w(
    survival: BivariateSurvival | None,
    k: int,
    mean: Array,
    low: Array,
    high: Array,
    quadrature: tuple[Array, Array],
) -> Array:
    """For each mean, the integral of q times the density of W from `low` to `high`, taken in √W."""
    dof = k - 1.0
    nodes, weights = quadrature
    span = np.maximum(np.sqrt(np.maximum(high, 0)) - np.sqrt(low), 0)[:, None]
    root = np.sqrt(low)[:, None] + span * nodes
    density = chi_square_peak(dof) * np.exp(-chi_square_rate(dof, np.log(root * root / dof))) * 2 / root
    q = 1.0 if survival is None else survival.at(mean[:, None], root * root)
    return np.asarray((span * weights * density * q).sum(axis=1))
