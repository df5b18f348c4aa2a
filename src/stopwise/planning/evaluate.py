"""Evaluate many pairs of a rule and data: exactly where possible, by simulation otherwise or on request."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.core.errors import warn
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.exact.coverage import Pair, exact_where_possible
from stopwise.exact.solvers import GENERAL, Solver, has_exact_method, solver_for
from stopwise.planning.simulated import NOTHING_SIMULATED, simulate_all
from stopwise.results.agreement import Agreement
from stopwise.results.performance import ExactResult
from stopwise.rules.base import Rule
from stopwise.rules.subclasses import built_in_class
from stopwise.simulation.simulate import check_study
from stopwise.simulation.workers import open_pool

DEFAULT_REPLICATIONS = 10_000  # where there is no exact method and the caller named no number
MAX_SLOW_STEPS = 2000  # a judgement: about as many as the slowest solver takes in a minute
OMITTED_COLUMNS = ("rule", "data", "caveats", "seed")


def evaluate(
    pairs: Sequence[Pair],
    replications: int | None,
    rng: Seed,
    *,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[list[dict[str, Any]], int | None]:
    """A flat row of figures for each pair, and the seed if any was simulated.

    A row's `method` says how its figures were found. Given `replications`, every pair is simulated, beside
    its exact result if it has one.
    """
    seed = checks.seed(rng)
    if replications is not None:
        replications = checks.count("simulate", replications, 2)
    _check_pairs(pairs, replications)
    exact = _exact_results(pairs, tolerance, None if replications else progress)
    to_simulate = [i for i in range(len(pairs)) if replications or i not in exact]
    users_own = [i for i, result in exact.items() if _may_be_simulated(result)]
    if not exact:
        checks.without_effect("no point is computed exactly", tolerance=tolerance)
    with open_pool(workers, executor) as pool:
        if not to_simulate and not users_own:
            checks.without_effect(NOTHING_SIMULATED, rng=rng, workers=workers, executor=executor)
        simulated = simulate_all(
            [pairs[i] for i in to_simulate], replications or DEFAULT_REPLICATIONS, seed, pool, progress
        )
    results: dict[int, Result] = dict(exact)
    for i, result in zip(to_simulate, simulated, strict=True):
        results[i] = Agreement(exact[i], result) if i in exact else result
    rows = [_row(results[i]) for i in range(len(pairs))]
    for i in users_own:
        rows[i] |= {f"{field}_se": 0.0 for field in exact[i].figures()}
    return rows, seed if to_simulate else None


def _check_pairs(pairs: Sequence[Pair], replications: int | None) -> None:
    """Refuse a bad pair before any time is spent on the others."""
    for rule, data in pairs:
        rule.check_data(data)
        if replications:
            check_study(rule, data, replications)


def _may_be_simulated(result: ExactResult) -> bool:
    """Whether this is a user's own rule, which is exact or simulated as its form and its length allow.

    The caller cannot know which it will be. So it may always give a seed, and always gets standard errors.
    """
    kind = type(result.rule)
    return built_in_class(kind) is not kind and solver_for(result.rule, result.data) is GENERAL


def _too_slow(pairs: Sequence[Pair]) -> set[int]:
    """The indices of the pairs that need a slow solver, if together they would take too long."""
    if len(pairs) == 1:
        return set()
    together: dict[tuple[Solver, Rule], dict[int, Data]] = defaultdict(dict)
    for i, (rule, data) in enumerate(pairs):
        if has_exact_method(rule, data):
            together[solver_for(rule, data), rule][i] = data.equivalent()
    steps = {key: key[0].slow_steps(key[1], list(sources.values())) for key, sources in together.items()}
    if sum(steps.values()) <= MAX_SLOW_STEPS:
        return set()
    return {i for key, sources in together.items() if steps[key] for i in sources}


def _exact_results(
    pairs: Sequence[Pair], tolerance: float | None, progress: Progress | None
) -> dict[int, ExactResult]:
    """The result of each pair that has an exact one within a fair time, by its index."""
    too_slow = _too_slow(pairs) if tolerance is None else set()
    if too_slow:
        warn(
            f"exact results for {len(too_slow)} of the points would take minutes, so those are simulated. To "
            "wait for them, give `tolerance`=1e-5 to curve, or take one point at a time with coverage"
        )
    indices = [i for i in range(len(pairs)) if i not in too_slow]
    results = {}
    for place, result in exact_where_possible([pairs[i] for i in indices], tolerance):
        if result is None:
            continue
        results[indices[place]] = result
        if progress:
            progress(len(results), len(indices))
    return results


def _row(result: Result) -> dict[str, Any]:
    row = result.to_rows()[0]
    return {key: value for key, value in row.items() if key not in OMITTED_COLUMNS and value is not None}
