"""What `analyze` says about the times of the rows."""

import numpy as np

from stopwise.analysis.sample import IntervalSpec, in_range
from stopwise.assessment.uneven_times import BothAverages, uneven_times_findings
from stopwise.assessment.verdict import Estimate
from stopwise.core import text
from stopwise.core.findings import Finding
from stopwise.core.long_run.timed import time_average, weighted_quantile
from stopwise.reading.series import Series


def unweighted_findings(series: Series, spec: IntervalSpec, estimate: Estimate) -> list[Finding]:
    """A finding if the rows were weighted alike, and weighting them by time would change the estimate."""
    rows_are_steps = series.steps or series.traces or spec.steady_state or spec.batch > 1
    if spec.time_weighted or not (series.durations and rows_are_steps):
        return []
    values, durations = (np.concatenate(each).T.ravel() for each in (series.rows, series.durations))
    if not durations.any():
        return []
    both = BothAverages()
    both.add(in_range(values)[0], durations)

    if series.traces:  # Each run gives one value, and those count alike.
        averages = np.array([time_average(*run) for run in zip(series.rows, series.durations, strict=True)])
        values, weights = np.where(np.isnan(averages), series.values, averages), None
    else:
        weights = durations
    if spec.share is not None:
        over_time = weighted_quantile(values, weights, spec.share)
    else:
        over_time = float(values.mean()) if weights is None else time_average(values, weights)
    return uneven_times_findings(spec.estimated, estimate, over_time, both.differ_significantly())


def notes_on_weights(series: Series, warm_up: int | str | None, warm_up_time: float | None) -> list[str]:
    """How the rows were weighted by time."""
    clock = text.verbatim(series.clock)
    notes = [f"Each value holds until the next row's {clock}, and the last row of a run only marks its end."]
    if warm_up_time:
        notes.append(f"The first {warm_up_time:g} of each run's {clock} was dropped as a warm-up.")
    if isinstance(warm_up, int) and warm_up:
        notes.append(f"The warm-up of {warm_up:,} counts rows. To give it as a time, use `warm_up_time`.")
    return notes
