"""Are the runs already made enough?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stopwise.analysis.baseline import Difference, compare_with_baseline
from stopwise.analysis.mean import METHODS, RESAMPLED
from stopwise.analysis.metric import Metric, measure
from stopwise.analysis.report import Analysis
from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.sampling_unit import fit_to_sampling_unit, rows_of_lone_runs
from stopwise.analysis.scenario_pairs import Pair, pairs_with_baseline
from stopwise.analysis.targets import MetricTargets, Sizes, listed
from stopwise.analysis.warm_up import warm_ups
from stopwise.core import checks
from stopwise.core.arrays import Seed
from stopwise.core.errors import warn
from stopwise.reading.read import read_runs
from stopwise.reading.series import Series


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
    >>> metric = analyze([9.8, 10.4, 10.1, 9.5, 10.7], relative=0.02).metrics[0]
    >>> round(metric.mean, 2), metric.verdict, metric.runs_needed
    (10.1, 'not enough', 19)
    """
    targets = MetricTargets.of(half_width, relative)
    spec = IntervalSpec(
        confidence=checks.confidence(confidence),
        target=targets.shared,
        method=None if method is None else checks.choice("method", method, METHODS),
        percentile=None if percentile is None else _percentile(percentile),
        steady_state=checks.flag("steady_state", steady_state),
        batch=checks.count("batch", batch),
        resamples=resamples,
        seed=checks.seed(rng),
    )
    _refuse_clashes(spec)
    warm_up = _warm_up("auto" if warm_up is None and steady_state else warm_up)

    runs = read_runs([source, *more] if more else source, column, by, ordered=warm_up is not None, **reading)
    if warm_up is not None and reading.get("per_run") is None:
        runs = rows_of_lone_runs(runs)
    runs, spec = fit_to_sampling_unit(runs, spec)
    _check_lengths(runs.series, spec.batch)

    target_of = targets.by_name(series.name for series in runs.series)
    specs = [replace(spec, target=target_of[series.name]) for series in runs.series]
    metrics = _measure_all(runs.series, specs, warm_up)
    pairs = [] if baseline is None else pairs_with_baseline(runs.series, baseline)
    methods = {metric.method for metric in metrics if metric.method}
    return Analysis(
        confidence=spec.confidence,
        half_width=targets.size("half_width"),
        relative=targets.size("relative"),
        method=methods.pop() if len(methods) == 1 else method or "t",
        batch=spec.batch,
        seed=spec.seed if method in RESAMPLED else None,
        metrics=metrics,
        differences=_differences(metrics, pairs),
        notes=(*runs.notes, *_about_unpaired(metrics, pairs)),
        taken=runs.taken,
        percentile=spec.percentile,
        steady_state=spec.steady_state,
    )


def _measure_all(
    series: list[Series], specs: list[IntervalSpec], warm_up: int | str | None
) -> tuple[Metric, ...]:
    if warm_up is None:
        return tuple(measure(each, spec, None) for each, spec in zip(series, specs, strict=True))
    if warm_up == "auto" and specs[0].steady_state:  # that estimator finds its own
        return _measure_all(series, [replace(spec, find_warm_up=True) for spec in specs], None)
    return tuple(map(measure, series, specs, warm_ups(series, warm_up)))


def _differences(metrics: tuple[Metric, ...], pairs: list[Pair]) -> tuple[Difference, ...]:
    """The differences of each metric share its miss rate (Bonferroni), so that they all hold at once."""
    comparisons = Counter(metrics[base].name for _, base in pairs)
    differences = []
    for new, base in pairs:
        confidence, count = metrics[new]._spec.confidence, comparisons[metrics[base].name]
        if count > 1:
            confidence = 1 - (1 - confidence) / count
        differences.append(compare_with_baseline(metrics[new], metrics[base], confidence))
    return tuple(differences)


def _about_unpaired(metrics: tuple[Metric, ...], pairs: list[Pair]) -> list[str]:
    compared = {place for pair in pairs for place in pair}
    alone = [metric.title for place, metric in enumerate(metrics) if place not in compared]
    return [f"Nothing to compare with: {listed(alone)}."] if pairs and alone else []


def _check_lengths(series: list[Series], batch: int) -> None:
    longest = max(len(each.values) for each in series)
    if longest < 2:
        raise ValueError(
            "an interval needs at least two runs of a metric, and `source` has one: make more runs"
        )
    if longest < 2 * batch:
        raise checks.bad("batch", batch, f"{longest:,} values do not make two batches; give a smaller size")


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


def _refuse_clashes(spec: IntervalSpec) -> None:
    if spec.is_mean_of_runs:
        return
    other = "steady_state" if spec.steady_state else "percentile"
    if spec.method:
        raise checks.bad("method", spec.method, f"`{other}` has its own interval; leave one of them out")
    if spec.batch > 1:
        remedy = "leave it out: `steady_state` chooses its own batches, for a mean or a `percentile`"
        raise checks.bad("batch", spec.batch, remedy)
