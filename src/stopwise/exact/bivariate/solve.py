"""The entry point. It refines the grids until two of them agree, and takes their difference for the error."""

import copy
import itertools
import math
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from stopwise.core.arrays import Array
from stopwise.core.blas import one_thread
from stopwise.core.memory import keep_freed_memory
from stopwise.data.normal import Normal
from stopwise.exact.bivariate import scope
from stopwise.exact.bivariate.boundary import Piece, ScaledRule, boundaries
from stopwise.exact.bivariate.box import Box
from stopwise.exact.bivariate.integrals import Totals
from stopwise.exact.bivariate.recursion import totals_for
from stopwise.results.performance import ExactResult
from stopwise.rules.scheduled import Scheduled

TOLERANCE = 1e-5  # the default here: q has kinks that the grids do not follow
MOST_DIGITS = 8
FINENESSES = (1.0, 1.25, 1.7, 2.3, 3.1, 4.2)  # of the grids, which are tried in turn
# A grid's work is about its steps times the cube of its fineness. None is tried that would take more work
# than this, which is a minute or two, except for the first three.
MOST_WORK = 8000
CHECKS_AT_ONCE = 48  # whose boundaries are found together
WIDEST_RANGE = 40  # of the true means that one recursion serves, in standard errors of its longest study


def solve(rule: Scheduled, data: Normal, tolerance: float) -> ExactResult:
    return solve_together(rule, [data], tolerance)[0]


@one_thread()
def solve_together(rule: Scheduled, sources: Sequence[Normal], tolerance: float) -> list[ExactResult]:
    """Sources that have one σ and nearby means share a recursion."""
    keep_freed_memory()
    studies = {data: scope.check_limits(rule, data) for data in sources}
    results: dict[Normal, ExactResult] = {}
    for group, steps in _groups(studies):
        results |= dict(zip(group, _solve_group(rule, group, tolerance, steps), strict=True))
    return [results[data] for data in sources]


def steps_together(rule: Scheduled, sources: Sequence[Normal]) -> int:
    """The steps that `solve_together` takes for typical studies. A source that it would refuse takes none."""
    studies = {data: study for data in sources if (study := scope.typical_study(rule, data))}
    return sum(steps for _, steps in _groups(studies))


def _groups(studies: dict[Normal, scope.TypicalStudy]) -> list[tuple[list[Normal], int]]:
    """The sources that share a recursion, with its steps."""
    groups: list[list[Normal]] = []
    for data in sorted(studies, key=lambda data: (data.sigma, data.mean)):
        joined = [*groups[-1], data] if groups else []
        if joined and data.sigma == joined[0].sigma:
            standard_error = data.sigma / math.sqrt(max(studies[each].runs for each in joined))
            if data.mean - joined[0].mean <= WIDEST_RANGE * standard_error:
                groups[-1] = joined
                continue
        groups.append([data])
    return [(group, max(studies[data].steps for data in group)) for group in groups]


def _solve_group(rule: Scheduled, group: list[Normal], tolerance: float, steps: int) -> list[ExactResult]:
    """The means of the `group` are in rising order."""
    means, sigma = [data.mean for data in group], group[0].sigma
    half_range = (means[-1] - means[0]) / 2
    scaled = ScaledRule(rule, means[0] + half_range, sigma)
    digits = min(max(-math.log10(tolerance), 3), MOST_DIGITS)
    depth = digits * math.log(10) + 7  # The 7 allows for the tails that are dropped at many checks.
    # The rule is asked in the data's units, so a mean that is far from zero in units of σ loses digits.
    rounding = sys.float_info.epsilon * abs(scaled.origin) / sigma
    accuracy = min(max(10**-digits / 10, 300 * rounding), 1e-3)
    # Comparing two grids cannot show the dropped tails, the error of the boundary, or the rounding.
    shared_error = 100 * math.exp(-depth) + 10**-digits / 40 + 10 * rounding
    (checks,) = itertools.tee(_checks(scaled, half_range / sigma, depth, accuracy), 1)

    def on_grid(fineness: float) -> list[Totals]:
        # Each copy reads the checks from their start, but each boundary is found only once.
        return totals_for(scaled, copy.copy(checks), means, depth, fineness * (digits + 4) / 9)

    fine = on_grid(FINENESSES[0])
    for fineness, finer in itertools.pairwise((*FINENESSES[1:], math.inf)):
        coarse, fine = fine, on_grid(fineness)
        errors = [_error(*pair) + shared_error for pair in zip(coarse, fine, strict=True)]
        cannot_refine = shared_error > tolerance or (finer > FINENESSES[2] and steps * finer**3 > MOST_WORK)
        if max(errors) <= tolerance or cannot_refine:
            break
    return [_result(rule, *each) for each in zip(group, fine, errors, strict=True)]


def _checks(
    rule: ScaledRule, spread: float, depth: float, accuracy: float
) -> Iterator[tuple[Box, list[Piece]]]:
    """The box and the boundary at each check, found for many checks at once.

    They end far beyond a typical study. Any studies that go on from there show in the error estimate.
    """
    sizes = itertools.islice(scope.check_sizes(rule.rule), 4 * scope.MAX_STEPS)
    while boxes := [
        Box.at(n, spread, depth) for n in itertools.islice(sizes, CHECKS_AT_ONCE) if n <= 10 * scope.MAX_SIZE
    ]:
        yield from zip(boxes, boundaries(rule, boxes, accuracy), strict=True)


def _run_lengths(totals: Totals, sizes: list[int]) -> Array:
    return np.array([totals.by_size.get(size, 0.0) for size in sizes])


def _error(coarse: Totals, fine: Totals) -> float:
    """The largest change in any probability between two grids, and twice the defect in the total."""
    sizes = sorted(coarse.by_size.keys() | fine.by_size.keys())
    cumulative = [np.cumsum(_run_lengths(totals, sizes)) for totals in (coarse, fine)]
    changes = [abs(chance - coarse.events.get(name, 0.0)) for name, chance in fine.events.items()]
    return float(max(*changes, np.abs(cumulative[1] - cumulative[0]).max()) + 2 * abs(cumulative[1][-1] - 1))


def _result(rule: Scheduled, data: Normal, totals: Totals, error: float) -> ExactResult:
    chances = {name: min(max(chance, 0.0), 1.0) for name, chance in totals.events.items()}
    if not rule.has_target:  # The sample's own interval is then the answer.
        chances["coverage"] = chances["sample_interval_coverage"]
    capped = chances.pop("cap_probability", 0.0)
    sizes = sorted(totals.by_size)
    probability = np.maximum(_run_lengths(totals, sizes), 0)
    return ExactResult.of(rule, data, np.array(sizes), probability, capped, error_estimate=error, **chances)
