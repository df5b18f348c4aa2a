"""The lowest coverage that a rule can have."""

from concurrent.futures import Executor
from functools import lru_cache
from typing import Any

from stopwise.core.arrays import Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import WORST_CASE
from stopwise.exact.limits import MAX_RUN
from stopwise.exact.solvers import has_searchable_method
from stopwise.planning import scan_lattice, shapes
from stopwise.planning.choice import evaluator_for
from stopwise.planning.exact import ExactEvaluator
from stopwise.planning.family import Family
from stopwise.planning.search import Search, Span
from stopwise.planning.worst_case_result import WorstCase
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule, check_rule


def quick_worst_case(rule: Rule) -> dict[str, float] | None:
    """Both intervals' lowest coverage, by field. None without an exact method, or if the search is long."""
    if rule._decides or rule.limiting_coverage is None or (rule.cap and rule.uncapped().cap):
        return None
    if not has_searchable_method(rule, Family.of(rule).example()):
        return None
    return _both_intervals(rule) if _is_quick(rule) else None


def _is_quick(rule: Rule) -> bool:
    """Whether the search is short enough to make unasked. The limits are judgements."""
    if rule.binary:
        return scan_lattice.is_quick(rule)
    dips = len(rule.pile_ups(MAX_RUN))
    if rule.relative:
        return dips <= 1 and rule.relative <= 0.25
    return dips <= 50


@lru_cache(maxsize=64)
def _both_intervals(rule: Rule) -> dict[str, float] | None:
    try:
        return {
            field: Search(interval, Family.of(rule), ExactEvaluator(screening=True)).worst(rule).coverage
            for interval, field in INTERVALS.items()
        }
    except ValueError:
        return None


@documented(options=WORST_CASE)
def worst_case(
    rule: Rule,
    *,
    interval: str = "target",
    sigma: Span = None,
    cv: Span = None,
    p: Span = None,
    data: Any = None,
    margin: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> WorstCase:
    """The lowest coverage of a rule over every σ, or for outcomes of 0 and 1 over every p.

    Whichever of `sigma`, `cv` and `p` the coverage depends on may be given, to narrow the search. By default
    all values are searched; for `cv`, up to 10.

    Parameters
    ----------
    rule : Rule
        The rule to judge: on normal data, unless `data` is given.
    %(options)s

    Returns
    -------
    WorstCase

    Examples
    --------
    >>> import stopwise as sw
    >>> worst = worst_case(sw.Sequential(confidence=0.95, half_width=1))
    >>> round(worst.coverage, 6), round(worst.half_width_over_sigma, 3)
    (0.905283, 0.442)
    """
    rule = check_rule(rule)
    source = shapes.source_of(data)
    data_shapes = () if rule.binary else shapes.of_source(source, allow_for_missed_tail=False)
    family = Family.of(rule, data_shapes, sigma=sigma, cv=cv, p=p)
    evaluator = evaluator_for(rule, family, source, margin, rng, workers, executor, progress)
    worst = Search(interval, family, evaluator).worst(rule)
    evaluator.tracker.finish()
    return worst
