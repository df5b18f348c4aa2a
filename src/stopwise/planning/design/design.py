"""Choose the cheapest rule that keeps its promise."""

import math
from concurrent.futures import Executor
from typing import Any

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.data.base import Data
from stopwise.data.scaled import Scaled
from stopwise.exact.limits import MAX_CV
from stopwise.planning import shapes
from stopwise.planning.choice import evaluator_for
from stopwise.planning.design import proportions, recipe, remarks
from stopwise.planning.design.problem import DesignProblem
from stopwise.planning.design.result import Design
from stopwise.planning.family import Family
from stopwise.planning.search import Search, Span
from stopwise.rules.base import Rule
from stopwise.rules.sequential import Sequential

TYPICAL_RUN = 100  # n* at which costs are given when the user has no guess


def design(
    *,
    confidence: float = 0.95,
    half_width: float | None = None,
    relative: float | None = None,
    sigma: Span = None,
    cv: Span = None,
    p: Span = None,
    proportion: bool = False,
    budget: int | None = None,
    run_time: float | None = None,
    interval: str = "target",
    skewness: float | None = None,
    data: Any = None,
    margin: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Design:
    """Recommend a rule that keeps its promise, and set it beside the usual ones.

    Parameters
    ----------
    confidence : float
        The coverage to promise.
    half_width, relative : float
        The target: in the data's units, or as a fraction of the mean. Give one.
    sigma, cv, p : float or (float, float), optional
        A guess at the unknown, or its range: σ, σ/|μ| for a relative target, or the probability of a 1.
        It sets where costs are computed. A range of `cv` or `p` also narrows the guarantee.
    proportion : bool
        The outcomes are 0 and 1. Giving `p` says so too.
    budget : int, optional
        The most runs that you can afford. A rule fits if, at the dearest end of the range, it stays
        within them 95% of the time.
    run_time : float, optional
        The seconds that one run takes.
    interval : {"target", "sample"}
        The interval to guarantee: estimate ± target, or the one computed at the stop.
    skewness : float, optional
        Design for gamma-shaped output of this skewness, from −10 to 10, by simulation.
    data : Data, SciPy distribution or path, optional
        Design for this shape, and take its σ as the guess. A path is a file of pilot runs. Where there
        is no exact method it is simulated.
    margin : float, optional
        In a simulation, how far a coverage may be below the promise unnoticed. It sets the replications.
        The default is 0.002, or a fifth of the failure probability if that is less.
    rng : int or Generator, optional
        The seed of a simulation. By default a fresh one, which the result reports.
    workers : int, optional
        The threads to simulate in. They never change the result.
    executor : Executor or Dask client, optional
        Where to simulate, in place of threads.
    progress : callable, optional
        Called with the work done and an estimate of the work in all.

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
    make_rule = proportions.naive_rule if binary else Sequential
    naive = make_rule(confidence=confidence, half_width=half_width, relative=relative)
    budget = None if budget is None else checks.count("budget", budget, 2)
    run_time = None if run_time is None else checks.positive("run_time", run_time)
    data_shapes = _shapes_for(naive, source, skewness)
    family = Family.of(naive, data_shapes, sigma=sigma, cv=cv, p=p)
    evaluator = evaluator_for(naive, family, source, margin, rng, workers, executor, progress)
    guess_from_source = source is not None and not family.restricted
    if source is not None and guess_from_source:
        family = Family.of(naive, data_shapes, **{family.name: family.value_of(source)})
    # On normal data screening errs only on the safe side, so its lower bounds can serve as the guarantee.
    search = Search(
        interval, _range_to_guarantee(naive, family), evaluator if data_shapes else evaluator.for_screening()
    )
    guess = _typical_value(naive, family)
    costliest = _costliest_value(naive, family) if family.restricted else guess
    problem = DesignProblem(naive, search, family, guess, costliest, budget, run_time)
    problem.cost(naive, costliest)  # so that a guess past the solver's limits is refused before the search
    candidates, best = problem.candidates()
    notes = remarks.notes_on(problem, best)
    evaluator.tracker.finish()
    return Design(
        confidence=naive.confidence,
        interval=interval,
        rule=best.rule,
        by_hand=recipe.by_hand(best.rule, interval),
        command=recipe.command(best.rule, interval),
        assumption=remarks.guarantee(naive.confidence, best._worst, family),
        data=source if source and guess_from_source else family.data(guess),
        ideal_samples=problem.ideal_samples(guess),
        candidates=tuple(candidates),
        notes=notes,
        method=best._worst.method,
        margin=best._worst.margin,
        seed=best._worst.seed,
        _family=family,
    )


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
    return min(value, MAX_CV) if naive.relative else value


def _costliest_value(naive: Rule, family: Family) -> float:
    """The value in the user's range that takes the most runs: one of its ends, or p = 1/2."""

    def ideal_samples(value: float) -> float:
        data = family.data(value)
        return naive.ideal_samples(data.mean, data.sigma or 0)

    values = [family.low, family.high]
    if naive.binary and family.low < 0.5 < family.high:
        values.append(0.5)
    return max(values, key=ideal_samples)
