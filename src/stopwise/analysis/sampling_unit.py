"""Whether the values that were read are runs, or the steps of one run."""

from dataclasses import replace

from stopwise.analysis.sample import IntervalSpec
from stopwise.analysis.targets import listed
from stopwise.core import text
from stopwise.reading.series import TAKEN_AS, Reading, Series

SEVERAL_RUNS = "There are several runs, so each gives one value after its warm-up, and no batches are needed."


def rows_of_lone_runs(reading: Reading) -> Reading:
    """Where each scenario has a single run, its rows are the values."""
    if not all(each.traces and len(each.traces) == 1 for each in reading.series):
        return reading
    series = [
        replace(each, values=rows, traces=None, keys=None, steps=True)
        for each in reading.series
        for rows in each.traces or ()
    ]
    return replace(reading, series=series, taken=_one_long_run(series))


def _one_long_run(series: list[Series]) -> str:
    span = text.span([len(each.values) for each in series])
    grouping = f", grouped by {listed(series[0].group)}" if series[0].group else ""
    return f"Each metric is one long run, in order: {span} values{grouping}."


def fit_to_sampling_unit(reading: Reading, spec: IntervalSpec) -> tuple[Reading, IntervalSpec]:
    """Fit `spec` to what the values are, and let the reading say how they were taken."""
    if spec.chains:
        return reading, replace(spec, steps=True)
    per_run = next((each.per_run for each in reading.series if each.traces), None)
    steps = any(each.steps for each in reading.series)
    notes = list(reading.notes)
    if per_run and spec.steady_state:
        notes.append(SEVERAL_RUNS)
    if per_run and spec.percentile is not None:
        notes.append(f"The percentile is among runs, each {TAKEN_AS[per_run]}, and not among rows.")
    is_one_long_run = (spec.steady_state or spec.time_weighted) and not per_run
    spec = replace(spec, steady_state=is_one_long_run, steps=steps, whole_runs=bool(per_run))
    taken = (
        _one_long_run(reading.series)
        if is_one_long_run and (spec.time_weighted or not steps)
        else reading.taken
    )
    return replace(reading, taken=taken, notes=notes), spec
