"""The choice between exact and simulated evaluation. The exact solvers say what they support."""

from concurrent.futures import Executor

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.data.base import Data
from stopwise.exact.solvers import has_searchable_method
from stopwise.planning.evaluator import Evaluator, WorkTracker
from stopwise.planning.exact import ExactEvaluator
from stopwise.planning.family import Family
from stopwise.planning.simulated import NOTHING_SIMULATED, SimulatedEvaluator, checked_margin
from stopwise.rules.base import Rule


def evaluator_for(
    rule: Rule,
    family: Family,
    source: Data | None,
    margin: float | None,
    rng: Seed,
    workers: int | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Evaluator:
    """The evaluator for a search over `family`. `source` is the user's `data`, if there was any.

    A search is simulated if the user has named the data or its shape, or if the rule has a `skew_discount`,
    like `Auto`. So is that of `Threshold`, whose exact method would take longer. A search over p never is.
    Otherwise a rule without an exact method gets the exact evaluator, which refuses it with the reason.
    """
    # These are checked even if nothing is simulated, so that a bad argument is always refused.
    seed = checks.seed(rng)
    margin_to_use = checked_margin(margin, rule.promised)
    if source is not None:
        rule.check_data(source)
    tracker = WorkTracker(progress)
    may_simulate = source is not None or bool(family.shapes) or rule._uses_skewness or rule._decides
    if may_simulate and not rule.binary and not has_searchable_method(rule, family.example()):
        return SimulatedEvaluator(
            margin=margin_to_use,
            promise=rule.promised,
            seed=seed,
            workers=workers,
            executor=executor,
            tracker=tracker,
        )
    checks.without_effect(NOTHING_SIMULATED, margin=margin, rng=rng, workers=workers, executor=executor)
    return ExactEvaluator(tracker=tracker)
