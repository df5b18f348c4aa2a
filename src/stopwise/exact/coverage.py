"""The entry points of the exact engine: one rule on some data, or many such pairs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from stopwise.core import checks
from stopwise.core.errors import NoExactMethodError, warn
from stopwise.core.option import documented
from stopwise.core.option_groups import COVERAGE
from stopwise.data.base import Data
from stopwise.data.resolve import as_data
from stopwise.exact.binary import lattice
from stopwise.exact.normal import cache, listed_checks, regular_checks
from stopwise.exact.solvers import Solver, solver_for
from stopwise.results.performance import ExactResult
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.two_sprt import calibrated_test

Pair: TypeAlias = tuple[Rule, Data]

LONG_RUN = 1e5  # samples, beyond which rounding errors can add up to more than 1e-10


def default_tolerance(rule: Rule, data: Data) -> float:
    long = rule.likely_samples(data.mean, data.sigma or 0.0) > LONG_RUN
    return 1e-8 if long or rule.relative is not None else 1e-10


@documented(options=COVERAGE)
def coverage(rule: Rule, data: Data | None = None, *, tolerance: float | None = None) -> ExactResult:
    """The true coverage and run length of a rule on some data, exactly.

    Parameters
    ----------
    rule : Rule
        The stopping rule.
    data : Data or SciPy distribution, optional
        Normal or Bernoulli data. The default is standard normal.
    %(options)s

    Returns
    -------
    ExactResult

    Raises
    ------
    NoExactMethodError
        For a pair that only `simulate` can handle.

    Examples
    --------
    >>> import stopwise as sw
    >>> round(coverage(sw.Sequential(confidence=0.9, half_width=0.3)).coverage, 10)
    0.8389023497
    """
    rule, data = check_rule(rule), as_data(data)
    rule.check_data(data)
    solver = solver_for(rule, data)
    data = data.equivalent()
    tolerance = _tolerance(tolerance, solver, rule, data)
    result = solver.solve(rule, data, tolerance)
    _warn_if_inaccurate([result], tolerance)
    return result


def _tolerance(given: float | None, solver: Solver, rule: Rule, data: Data) -> float:
    if given is None:
        return solver.tolerance or default_tolerance(rule, data)
    return checks.within("tolerance", given, 1e-13, 1e-2)


def _warn_if_inaccurate(results: Sequence[ExactResult], tolerance: float) -> None:
    error = np.max([result.error_estimate for result in results])
    if not error <= tolerance:
        warn(f"the error may be {error:.1e}, which is more than `tolerance`={tolerance:g}")


def exact_where_possible(
    pairs: Sequence[Pair], tolerance: float | None
) -> Iterator[tuple[int, ExactResult | None]]:
    """The index and the result of each pair, in the order that shares the most work.

    The result is None for a pair that has no exact method.
    """
    together: dict[tuple[Solver, Rule], dict[int, Data]] = defaultdict(dict)
    # The longest run goes first: its recursion serves the shorter ones, and a refusal comes at once.
    lengths = [rule.likely_samples(data.mean, data.sigma or 1.0) for rule, data in pairs]
    for i in sorted(range(len(pairs)), key=lambda i: -lengths[i]):
        rule, data = pairs[i]
        try:
            solver = solver_for(rule, data)
            if solver.solve_together:
                together[solver, rule][i] = data.equivalent()
            else:
                yield i, coverage(rule, data, tolerance=tolerance)
        except NoExactMethodError:
            yield i, None
    for (solver, rule), sources in together.items():
        yield from zip(sources, _together(solver, rule, list(sources.values()), tolerance), strict=True)


def _together(
    solver: Solver, rule: Rule, sources: list[Data], tolerance: float | None
) -> Sequence[ExactResult | None]:
    """If the solver refuses the rule on any of the sources, none of them gets a result."""
    assert solver.solve_together is not None
    tolerance = _tolerance(tolerance, solver, rule, sources[0])
    try:
        results = solver.solve_together(rule, sources, tolerance)
    except NoExactMethodError:
        return [None] * len(sources)
    _warn_if_inaccurate(results, tolerance)
    return results


def clear_cache() -> None:
    """Forget every stored recursion, to free memory or to time a cold call."""
    cache.clear()
    for cached in (regular_checks._levels, listed_checks._blocks, lattice.stops, calibrated_test):
        cached.cache_clear()
