"""Are the runs already made enough?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stopwise.analysis.baseline import against
from stopwise.analysis.estimate import Question
from stopwise.analysis.mean import METHODS, RESAMPLED
from stopwise.analysis.metric import measure
from stopwise.analysis.report import Analysis
from stopwise.analysis.sampling_unit import fitted, rows_of_lone_runs
from stopwise.analysis.targets import Sizes, Targets
from stopwise.analysis.warm_up import starts
from stopwise.core import checks
from stopwise.core.arrays import Seed
from stopwise.core.errors import warn
from stopwise.reading.read import read_runs


def analyze(
    source: Any,
    *more: Any,
    confidence: float = 0.95,
    half_width: Sizes = None,
    relative: Sizes = None,
    column: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    method: str | None = None,
    percentile: float | None = None,
    baseline: str | float | None = None,
    warm_up: int | str | None = None,
    steady_state: bool = False,
    batch: int = 1,
    resamples: int = 2000,
    rng: Seed = None,
    **reading: Any,
) -> Analysis:
    """Intervals for the metrics of runs already made, and whether the runs are enough.

    Parameters
    ----------
    source : array, data frame, mapping, path or open file
        The runs. A list of paths is a file for each run, or for each scenario.
    *more : path or open file
        Further files.
    confidence : float
        The confidence of each interval.
    half_width, relative : float or mapping, optional
        The target: in the data's units, or as a fraction of the estimate. A mapping gives metrics their own,
        by name. A number, or the entry for None, is for all the other metrics.
    column : str or list of str, optional
        The metrics to report. By default all.
    by : str or list of str, optional
        The columns that tell scenarios apart. By default they are found from the file.
    method : {"t", "normal", "chebyshev", "wald", "wilson", "bootstrap", "bca"}, optional
        The interval for a mean. By default "wilson" for outcomes of 0 and 1, and "t" for all else.
    percentile : float, optional
        Give the interval for this percentile, such as 95, in place of the mean.
    baseline : str, optional
        Compare each other scenario with this one: its label, "column=label", or, where each scenario is a
        column, that column's name.
    warm_up : int or "auto", optional
        Drop this many values from the start of each series, or of each run that has many rows. "auto" finds
        the number, from the average of the runs if there are several.
    steady_state : bool
        The values are one long correlated run. Batches are chosen, and so is a `warm_up` if none is given.
    batch : int
        Average this many consecutive values first.
    resamples : int
        How many resamples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed. By default a fresh one, which the result reports.
    **reading
        What a file leaves open: `per_run`, `where`, `pool`, `across`, `header`, `footer`, `sheet`,
        `delimiter`, `decimal` and `encoding`.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> found = analyze([9.8, 10.4, 10.1, 9.5, 10.7], relative=0.02).metrics[0]
    >>> round(found.mean, 2), found.target_met, found.more_samples
    (10.1, False, 19)
    """
    targets = Targets.of(half_width, relative)
    question = Question(
        confidence=checks.confidence(confidence),
        target=targets.shared,
        method=None if method is None else checks.choice("method", method, METHODS),
        percentile=None if percentile is None else _percentile(percentile),
        steady_state=checks.flag("steady_state", steady_state),
        find_warm_up=False,
        batch=checks.count("batch", batch),
        resamples=resamples,
        seed=checks.seed(rng),
    )
    _refuse_clashes(question)
    warm_up = _warm_up("auto" if warm_up is None and steady_state else warm_up)
    found = read_runs([source, *more] if more else source, column, by, ordered=warm_up is not None, **reading)
    if warm_up is not None and reading.get("per_run") is None:
        found = rows_of_lone_runs(found)
    found, question = fitted(found, question)
    series = found.series
    if question.steady_state and warm_up == "auto":
        question, warm_up = replace(question, find_warm_up=True), None
    longest = max(len(each.values) for each in series)
    if longest < 2:
        raise ValueError(
            "an interval needs at least two runs of a metric, and `source` has one: make more runs"
        )
    if longest < 2 * question.batch:
        raise checks.bad("batch", batch, f"{longest:,} values do not make two batches; give a smaller size")
    asked = {
        name: replace(question, target=target)
        for name, target in targets.by_name(each.name for each in series).items()
    }
    cuts = [None] * len(series) if warm_up is None else starts(series, warm_up)
    metrics = tuple(measure(each, asked[each.name], start) for each, start in zip(series, cuts, strict=True))
    differences, unmatched = ([], []) if baseline is None else against(metrics, baseline)
    methods = {each.method for each in metrics if each.method}
    return Analysis(
        confidence=question.confidence,
        half_width=targets.size("half_width"),
        relative=targets.size("relative"),
        method=methods.pop() if len(methods) == 1 else method or "t",
        batch=question.batch,
        seed=question.seed if method in RESAMPLED else None,
        metrics=metrics,
        differences=tuple(differences),
        notes=(*found.notes, *unmatched),
        taken=found.taken,
        percentile=question.percentile,
        steady_state=question.steady_state,
    )


def _percentile(given: float) -> float:
    percentile = checks.finite("percentile", given)
    if not 0 < percentile < 100:
        raise checks.bad("percentile", given, "give a number above 0 and below 100, such as 95")
    if 0.5 <= percentile < 1:
        warn(f"`percentile`={percentile:g} is very low; for {percentile:.0%} give {100 * percentile:g}")
    return percentile


def _warm_up(given: int | str | None) -> int | str | None:
    if isinstance(given, str) and given != "auto":
        raise checks.bad("warm_up", given, "give a number of values, or auto")
    return given if given is None or isinstance(given, str) else checks.count("warm_up", given, 0)


def _refuse_clashes(question: Question) -> None:
    if question.of_runs:
        return
    other = "steady_state" if question.steady_state else "percentile"
    if question.method:
        raise checks.bad("method", question.method, f"`{other}` has its own interval; leave one of them out")
    if question.batch > 1:
        remedy = "leave it out: `steady_state` chooses its own batches, for a mean or a `percentile`"
        raise checks.bad("batch", question.batch, remedy)
