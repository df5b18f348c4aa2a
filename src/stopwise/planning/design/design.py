"""Choose the cheapest rule that keeps its promise."""

import math
from concurrent.futures import Executor
from typing import Any

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import DESIGN
from stopwise.data.base import Data
from stopwise.data.scaled import Scaled
from stopwise.exact.limits import MAX_CV
from stopwise.planning import shapes
from stopwise.planning.choice import evaluator_for
from stopwise.planning.design import proportions, recipe, remarks
from stopwise.planning.design.problem import DesignProblem
from stopwise.planning.design.result import Design, on_unknown_shape
from stopwise.planning.family import Family
from stopwise.planning.parameter_grid import check_limits
from stopwise.planning.search import Search, Span
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential
from stopwise.rules.threshold import Threshold

TYPICAL_RUN = 100  # n* at which costs are given when the user has no guess
# A search goes to several times the runs that `rarest` waits for, so a lower one would take many minutes.
LEAST_RAREST, LEAST_SIMULATED_RAREST = 1e-6, 1e-3


@documented(options=DESIGN)
def design(
    *,
    confidence: float = 0.95,
    half_width: float | None = None,
    relative: float | None = None,
    below: float | None = None,
    above: float | None = None,
    sigma: Span = None,
    cv: Span = None,
    p: Span = None,
    proportion: bool = False,
    budget: int | None = None,
    run_time: float | None = None,
    interval: str = "target",
    skewness: float | None = None,
    data: Any = None,
    rarest: float | None = None,
    margin: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Design:
    """Recommend a rule that keeps its promise, and set it beside the usual ones.

    Give one target. `sigma`, `cv` or `p` is a guess at the unknown, and sets where costs are computed. A
    range of `cv` or `p` also narrows the guarantee.

    With no `skewness` or `data`, the rule is for normal output. If you do not know the shape of yours, use
    `Auto`, which is among the candidates and needs no design.

    With a limit as `below` or `above`, the design is for `Threshold`, and is simulated.

    Parameters
    ----------
    %(options)s

    Returns
    -------
    Design

    Examples
    --------
    >>> design(confidence=0.95, half_width=0.3).rule
    Sequential(confidence=0.95, half_width=0.3, min_samples=4, discount=2.6)
    """
    source = shapes.source_of(data)
    binary = proportion or p is not None or (source is not None and source.binary)
    naive = _naive_rule(binary, below, above, confidence=confidence, half_width=half_width, relative=relative)
    budget = None if budget is None else checks.count("budget", budget, 2)
    run_time = None if run_time is None else checks.positive("run_time", run_time)
    data_shapes = _shapes_for(naive, source, skewness)
    rarest = _checked_rarest(rarest, naive, is_simulated=bool(data_shapes))
    family = Family.of(naive, data_shapes, sigma=sigma, cv=cv, p=p)
    evaluator = evaluator_for(naive, family, source, margin, rng, workers, executor, progress)
    check_limits(naive, evaluator)
    guess_from_source = source is not None and not family.restricted
    if source is not None and guess_from_source:
        family = Family.of(naive, data_shapes, **{family.name: family.value_of(source)})
    search = Search(interval, _range_to_guarantee(naive, family), evaluator.for_rounded_rules())
    guess = _typical_value(naive, family)
    costliest = _costliest_value(naive, family) if family.restricted else guess
    problem = DesignProblem(naive, search, family, guess, costliest, budget, run_time, rarest)
    problem.cost(naive, costliest)  # so that a guess past the solver's limits is refused before the search
    candidates, best = problem.candidates()
    pilot = remarks.about_pilot(source, problem)
    notes = (*pilot.notes, *remarks.notes_on(problem, best))
    if source is None and skewness is None and rarest is None and not binary:
        notes = (on_unknown_shape(naive), *notes)
    evaluator.tracker.finish()
    return Design(
        confidence=naive.confidence,
        interval=interval,
        rule=best.rule,
        by_hand=recipe.by_hand(best.rule, interval),
        command=recipe.command(best.rule, interval),
        assumption=remarks.guarantee(naive.confidence, best._worst, family, is_pilot=bool(pilot.notes)),
        data=source if source and guess_from_source and not naive._decides else problem.costed_data(guess),
        ideal_samples=problem.ideal_samples(guess),
        candidates=tuple(candidates),
        notes=notes,
        method=best._worst.method,
        margin=best._worst.margin,
        seed=best._worst.seed,
        findings=pilot.findings,
        unseen_below=pilot.unseen_below,
        _family=family,
    )


def _naive_rule(binary: bool, below: float | None, above: float | None, **target: Any) -> Rule:
    """The usual rule for this question, which has no allowance for stopping early."""
    if below is None and above is None:
        return proportions.naive_rule(**target) if binary else Sequential(**target)
    if binary:
        raise ValueError(
            "a limit for a probability needs no design: ProportionThreshold sets its own errors exactly. Use "
            "curve for its chance of passing and its runs"
        )
    return Threshold(below=below, above=above, discount=0, skew_discount=0, **target)


def _checked_rarest(rarest: float | None, naive: Rule, is_simulated: bool) -> float | None:
    if rarest is None:
        return None
    if naive.binary:
        raise checks.bad("rarest", rarest, "a rule for a probability allows for a rare outcome; leave it out")
    rarest = checks.fraction("rarest", rarest)
    least = LEAST_SIMULATED_RAREST if is_simulated else LEAST_RAREST
    if rarest < least:
        remedy = f"this design can go down to {least:g}; give it to Auto in run, which needs no design"
        raise checks.bad("rarest", rarest, remedy)
    return rarest


def _shapes_for(naive: Rule, source: Data | None, skewness: float | None) -> tuple[Scaled, ...]:
    if skewness is not None:
        if naive.binary or source is not None:
            raise checks.bad("skewness", skewness, "the data has a shape of its own; leave it out")
        return shapes.of_skewness(skewness)
    return () if naive.binary else shapes.of_source(source, allow_for_missed_tail=True)


def _range_to_guarantee(naive: Rule, family: Family) -> Family:
    """The user's range of σ/|μ| or p, and otherwise every value.

    A guarantee for every σ costs hardly more than one for a range. A simulation searches as far as it can
    afford to, which may not be as far as the user's range.
    """
    if family.name != "sigma" and family.low < family.high and not family.shapes:
        return family
    return Family.of(naive, family.shapes)


def _typical_value(naive: Rule, family: Family) -> float:
    """The unknown's value at which costs are given: the geometric middle of its range, or an example."""
    if family.restricted:
        return family.low * math.sqrt(family.high / family.low)
    if naive.binary:
        return proportions.RARE if naive.relative else 0.5
    value = naive.aim.size * math.sqrt(TYPICAL_RUN / naive.ideal_samples(1.0, naive.aim.size))
    return min(value, MAX_CV) if naive.aim.relative else value


def _costliest_value(naive: Rule, family: Family) -> float:
    """The value in the user's range that takes the most runs: one of its ends, or p = 1/2."""

    def ideal_samples(value: float) -> float:
        data = family.data(value)
        return naive.ideal_samples(data.mean, data.sigma or 0)

    values = [family.low, family.high]
    if naive.binary and family.low < 0.5 < family.high:
        values.append(0.5)
    return max(values, key=ideal_samples)
