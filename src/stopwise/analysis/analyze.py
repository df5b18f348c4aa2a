"""Are the runs already made enough?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stopwise.analysis.baseline import Difference, compare_with_baseline
from stopwise.analysis.chains import advice_on_chains, as_chains, undeclared_chains
from stopwise.analysis.judging import ByRule, ByTarget
from stopwise.analysis.mean import METHODS, RESAMPLED
from stopwise.analysis.measure import measure
from stopwise.analysis.metric import Metric
from stopwise.analysis.options import (
    checked_chains,
    checked_rarest,
    checked_times,
    checked_warm_up,
    refuse_clashes,
)
from stopwise.analysis.report import Analysis
from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.sampling_unit import fit_to_sampling_unit, rows_of_lone_runs
from stopwise.analysis.scenario_pairs import Pair, pairs_with_baseline
from stopwise.analysis.selection import choose_best
from stopwise.analysis.targets import MetricTargets, Sizes, listed
from stopwise.analysis.time_weights import notes_on_weights
from stopwise.analysis.warm_up import warm_ups
from stopwise.assessment.chains import one_chain_note
from stopwise.assessment.rule_set import Rules
from stopwise.assessment.wording import labelled
from stopwise.core import checks, text
from stopwise.core.arrays import Seed
from stopwise.core.findings import Finding, gravest_first
from stopwise.core.option import documented
from stopwise.core.option_groups import ANALYZE, READING
from stopwise.core.order_statistics import checked_percentile
from stopwise.reading.read import read_runs
from stopwise.reading.series import Reading, Series


@documented(options=ANALYZE, reading=READING)
def analyze(
    source: Any,
    *more: Any,
    confidence: float | None = None,
    half_width: Sizes = None,
    relative: Sizes = None,
    rule: Rules | None = None,
    rarest: float | None = None,
    column: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    method: str | None = None,
    percentile: float | None = None,
    baseline: str | float | None = None,
    bonferroni: bool | None = None,
    calibrate: bool = False,
    interval: str | None = None,
    warm_up: int | str | None = None,
    steady_state: bool = False,
    chains: str | int | None = None,
    time_weighted: bool | None = None,
    time_column: str | None = None,
    warm_up_time: float | None = None,
    batch: int = 1,
    resamples: int = 2000,
    rng: Seed = None,
    **reading: Any,
) -> Analysis:
    """Intervals for the metrics of runs already made, and whether the runs are enough.

    Without a `rule`, the verdict on a mean is that of `Auto`, which asks for more than a narrow interval. So
    you may add the `runs_needed` and ask again until they are enough, and still have the confidence promised.

    A target may be a mapping, which gives metrics their own by name. Its entry for None is for the rest.

    Parameters
    ----------
    source : array, data frame, mapping, path or open file
        The runs. A list of paths is a file for each run, or for each scenario.
    *more : path or open file
        Further files.
    rule : Rule or mapping, optional
        Judge the runs by this stopping rule, as `run` would: with the same interval, findings and verdict. It
        takes the place of the confidence, the target and the kind of interval. A mapping gives metrics their
        own rules, by name. A rule that checks as it goes is applied to all the runs, up to its cap.
    %(options)s
    **reading
        The other parameters below, which settle what a file leaves open.

    Other Parameters
    ----------------
    %(reading)s

    Returns
    -------
    Analysis

    Examples
    --------
    >>> metric = analyze([9.8, 10.4, 10.1, 9.5, 10.7], relative=0.02).metrics[0]
    >>> round(metric.mean, 2), metric.verdict, metric.runs_needed
    (10.1, 'not enough', 48)
    """
    checks.known_arguments(reading, ["source", "rule", *ANALYZE, *READING], "analyze")
    judge: ByRule | ByTarget
    if rule is None:
        checks.refuse_given(
            "it is for a `rule`; give one, or leave it out", calibrate=calibrate, interval=interval
        )
        judge = ByTarget(confidence, MetricTargets.of(half_width, relative), bonferroni)
    else:
        judge = ByRule(rule, bonferroni, calibrate, interval, paired=baseline is not None)
        reason = "the `rule` decides that; leave one of them out"
        checks.refuse_given(reason, confidence=confidence, half_width=half_width, relative=relative)
        if judge.decides:
            reason = "a decision is about the mean of independent runs; leave this out"
        checks.refuse_given(reason, method=method, percentile=percentile, steady_state=steady_state)
    times = checked_times(time_weighted, time_column, warm_up_time, reading.get("per_run"))
    chains = checked_chains(chains, reading)
    spec = IntervalSpec(
        confidence=judge.confidence,
        target=None,
        method=None if method is None else checks.choice("method", method, METHODS),
        percentile=None if percentile is None else checked_percentile(percentile),
        steady_state=checks.flag("steady_state", steady_state) or judge.long_run or bool(chains),
        batch=checks.count("batch", batch),
        rarest=checked_rarest(rarest, rule is not None, judge.targets),
        resamples=resamples,
        seed=checks.seed(rng),
        time_weighted=bool(time_weighted),
        chains=bool(chains),
    )
    refuse_clashes(spec)
    _warn_of_unused_bootstrap(spec, rng)
    warm_up = checked_warm_up(warm_up)

    ordered = warm_up is not None or spec.steady_state or spec.time_weighted
    reading |= times | {"chains": chains, "in_batches": spec.batch > 1}
    runs = _read([source, *more] if more else source, column, by, ordered, reading)
    # Runs or scenarios may really be chains, if the user has asked for a steady state.
    known = undeclared_chains(runs) if spec.steady_state else [[] for _ in runs.series]
    runs, spec = fit_to_sampling_unit(runs, spec)
    if rule is None:
        refuse_clashes(spec)  # again, now that it is known whether the values are one long run
        if (steady_state or spec.steady_state) and warm_up is None and warm_up_time is None:
            warm_up = "auto"
    _check_lengths(runs.series, spec.batch)

    notes = [*runs.notes, *_about_long_runs(runs, spec, warm_up, warm_up_time)]
    return _analysis(replace(runs, notes=notes), spec, judge, baseline, warm_up, known)


def _warn_of_unused_bootstrap(spec: IntervalSpec, rng: Seed) -> None:
    if spec.method not in RESAMPLED:
        chosen = None if spec.resamples == ANALYZE["resamples"].default else spec.resamples
        checks.without_effect("the `method` is not bootstrap or bca", resamples=chosen, rng=rng)


def _about_long_runs(
    runs: Reading, spec: IntervalSpec, warm_up: int | str | None, warm_up_time: float | None
) -> list[str]:
    notes = notes_on_weights(runs.series[0], warm_up, warm_up_time) if spec.time_weighted else []
    if spec.steady_state and not spec.chains:
        notes.append(one_chain_note("auto"))
    return [*notes, *advice_on_chains(runs)]


def _analysis(
    runs: Reading,
    spec: IntervalSpec,
    judge: ByRule | ByTarget,
    baseline: str | float | None,
    warm_up: int | str | None,
    known: list[list[Finding]],
) -> Analysis:
    """Measure the metrics, and compare the scenarios. `known` has earlier findings for each series."""
    spec = replace(spec, failed_runs=runs.failed_runs)
    pairs = [] if baseline is None else pairs_with_baseline(runs.series, baseline)
    plan = judge.plan(runs.series, pairs, spec)
    metrics = _measure_all(runs.series, plan.specs, warm_up, known)
    differences = tuple(
        compare_with_baseline(metrics[new], metrics[base], confidence)
        for (new, base), confidence in zip(pairs, plan.confidences, strict=True)
    )
    entries: list[Metric | Difference] = [*metrics, *differences]
    of_entries = labelled((entry.title, entry.findings) for entry in entries)
    choice = choose_best(metrics) if judge.selects else None
    return Analysis(
        confidence=judge.confidence,
        half_width=judge.targets.size("half_width"),
        relative=judge.targets.size("relative"),
        method=_shared_method(metrics) or spec.method or "t",
        batch=spec.batch,
        seed=spec.seed if spec.method in RESAMPLED else None,
        metrics=metrics,
        differences=differences,
        notes=(
            *runs.notes,
            *_about_unpaired(metrics, pairs),
            *_about_unused(entries),
            *(finding.message for finding in plan.findings),
        ),
        taken=runs.taken,
        percentile=spec.percentile,
        steady_state=spec.steady_state,
        rule=plan.rule,
        simultaneous=plan.simultaneous,
        findings=gravest_first([*of_entries, *plan.findings, *(choice.findings if choice else ())]),
        time_weighted=spec.time_weighted,
        _choice=choice,
        _bonferroni=judge.bonferroni,
    )


def _read(source: Any, column: Any, by: Any, ordered: bool, reading: dict[str, Any]) -> Reading:
    """With `ordered`, the rows within a run matter, and those of a lone run are the values."""
    runs = read_runs(source, column, by, ordered=ordered, **reading)
    if chains := reading["chains"]:
        return as_chains(runs, None if chains is True or isinstance(chains, str) else chains)
    return rows_of_lone_runs(runs) if ordered and reading.get("per_run") is None else runs


def _measure_all(
    series: list[Series], specs: list[IntervalSpec], warm_up: int | str | None, known: list[list[Finding]]
) -> tuple[Metric, ...]:
    estimator_finds_warm_up = specs[0].steady_state and not any(spec.rule for spec in specs)
    if warm_up == "auto" and estimator_finds_warm_up:
        specs, warm_up = [replace(spec, find_warm_up=True) for spec in specs], None
    starts = [None] * len(series) if warm_up is None else warm_ups(series, warm_up)
    return tuple(map(measure, series, specs, starts, known))


def _shared_method(metrics: tuple[Metric, ...]) -> str | None:
    """The kind of interval, if all the metrics that have one agree."""
    methods = {metric.method for metric in metrics if metric.method}
    return methods.pop() if len(methods) == 1 else None


def _about_unused(entries: list[Metric | Difference]) -> list[str]:
    return [
        f"{text.verbatim(entry.title)}: the rule ends after {entry.samples:,} {entry._spec.counted}, so "
        f"the {entry._unused:,} after those were left out."
        for entry in entries
        if entry._unused
    ]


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
