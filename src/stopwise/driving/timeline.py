"""Times that a model gives with its values."""

import datetime
import inspect
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np

from stopwise.assessment.uneven_times import BothAverages, uneven_times_findings
from stopwise.assessment.verdict import Estimate
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding
from stopwise.core.long_run.timed import time_average, with_durations
from stopwise.driving.outputs import BadValueError, Observations, labelled_values, length, observations

TIME_NAMES = ("time", "t", "now", "clock", "timestamp")  # in named output, the first of these is the time
HOW_TO_GIVE_TIMES = "give a pair (time, value), a list of such pairs, or a mapping that has the key time"
WATCHED_TOGETHER = 1024  # outputs; weighing each one by itself would take longer than the rule does


def _split(output: Any, time: Any) -> tuple[Any, Any]:
    """The output without its time, and that time. `time` is one that was given beside the output, or None."""
    if time is not None:
        return output, time
    if _is_list_of_pairs(output):
        return [value for _, value in output], [time for time, _ in output]
    if type(output) in (tuple, list) and len(output) == 2:
        return output[1], output[0]
    named = dict(labelled_values(output))
    name = _name_of_time(named)
    if name is None:
        raise ValueError(f"gave {output!r:.60}, which has no time: {HOW_TO_GIVE_TIMES}")
    time = named.pop(name)
    return named, time


def _name_of_time(names: Container[str | None]) -> str | None:
    return next((name for name in TIME_NAMES if name in names), None)


def _is_list_of_pairs(output: Any) -> bool:
    if isinstance(output, np.ndarray):
        return bool(output.shape[1:] == (2,))
    return isinstance(output, list) and all(type(row) in (tuple, list) and len(row) == 2 for row in output)


def _as_numbers(time: Any) -> Array:
    """One time or several. Dates and spans of time are taken in seconds."""
    if isinstance(time, datetime.datetime):
        return np.array([time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp()])
    if isinstance(time, datetime.timedelta):
        return np.array([time.total_seconds()])
    times = np.atleast_1d(time)
    if times.dtype.kind == "M":
        times = times - np.datetime64(0, "s")
    if times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s")
    if times.dtype.kind == "O" and all(
        isinstance(each, datetime.datetime | datetime.timedelta) for each in times
    ):
        times = np.concatenate([_as_numbers(each) for each in times])
    if times.dtype.kind not in "iuf" or times.ndim > 1 or not np.isfinite(times).all():
        raise ValueError(f"gave the time {time!r:.60}: give a finite number, or a date")
    return times.astype(float)


def _with_times(output: Any, time: Any, names: Sequence[str] | None) -> tuple[Observations, Array]:
    output, time = _split(output, time)
    values, times = observations(output, names), _as_numbers(time)
    if len(times) != length(values):
        raise ValueError(f"gave {len(times)} time(s) and {length(values)} value(s): give each value its time")
    return values, times


def _durations(times: Array) -> Array:
    """From each time to the next."""
    durations = np.diff(times)
    if (backward := np.flatnonzero(durations < 0)).size:
        earlier, later = times[backward[0] : backward[0] + 2]
        remedy = "give the clock of the simulation, and not the time since the last value"
        raise BadValueError(f"gave the time {later:.15g} after {earlier:.15g}: {remedy}", int(backward[0]))
    return durations


def averages_over_time(output: Any, time: Any, names: Sequence[str] | None) -> dict[str, float]:
    """For the log of one whole run, whose last row marks its end: the average over time of each metric."""
    if inspect.isgenerator(output):
        raise ValueError("gave a generator: give the run's log as a list, or use `rule`=steady-state")
    values, times = _with_times(output, time, names)
    try:
        durations = _durations(times)
    except BadValueError as error:  # Its position is not that of a run.
        raise ValueError(str(error)) from None
    if not durations.any():
        raise ValueError(
            "gave no stretch of time: give all the times and values of a run at once, or use "
            "`rule`=steady-state for the values of one long run"
        )
    return {name: time_average(rows[:-1], durations) for name, rows in values.items()}


class Timeline:
    """Turns the outputs of one long run into observations. `weighted` is the user's `time_weighted`.

    A value's duration is known only when the next one comes, so the latest value is always held back. If
    `weighted` is None the values count alike and none is held back, but any times among them are watched.
    """

    def __init__(self, weighted: bool | None) -> None:
        self.weighted = weighted
        self._latest: tuple[Observations, Array] | None = None  # one value of each metric, and its time
        self._is_watching = weighted is None
        self._watched: list[tuple[Observations, Array]] = []
        self._averages: dict[str, BothAverages] = {}

    def observe(
        self, output: Any, time: Any, names: Sequence[str] | None, check: Callable[[Observations], None]
    ) -> Observations:
        """If the output is bad, or `check` refuses it, this raises `ValueError` and changes nothing."""
        if not self.weighted:
            values = observations(output, names)
            check(values)
            if self._is_watching:
                self._watch(output, values)
            return values
        values, times = _with_times(output, time, names)
        check(values)
        ended, durations = self._advance(values, times)
        return {name: with_durations(rows, durations) for name, rows in ended.items()}

    def _advance(self, values: Observations, times: Array) -> tuple[Observations, Array]:
        """The values whose time has now ended, and their durations."""
        if self._latest:
            held, held_since = self._latest
            if held.keys() != values.keys():
                raise ValueError(
                    f"gave the metrics {list(values)}, not {list(held)}: give the same each time"
                )
            values = {name: np.concatenate([held[name], rows]) for name, rows in values.items()}
            times = np.concatenate([held_since, times])
        durations = _durations(times)
        self._latest = {name: rows[-1:].copy() for name, rows in values.items()}, times[-1:]
        return {name: rows[:-1] for name, rows in values.items()}, durations

    def _watch(self, output: Any, values: Observations) -> None:
        """Watching ends for good at an output without a time, or with one that goes backward."""
        named = dict(labelled_values(output))
        name = _name_of_time(named)
        metrics = {key: rows.copy() for key, rows in values.items() if key != name}
        try:
            self._watched.append(_with_times(metrics, named.get(name), None))
            if len(self._watched) >= WATCHED_TOGETHER:
                self._weigh_watched()
        except ValueError:
            self._stop_watching()

    def _weigh_watched(self) -> None:
        blocks, times = zip(*self._watched, strict=True)
        self._watched = []
        values = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        ended, durations = self._advance(values, np.concatenate(times))
        for name, rows in ended.items():
            self._averages.setdefault(name, BothAverages()).add(rows, durations)

    def _stop_watching(self) -> None:
        self._is_watching, self._watched, self._averages = False, [], {}

    def findings(self, name: str, estimate: Estimate) -> list[Finding]:
        """A finding if this metric was watched, and an average over time would differ from its `estimate`."""
        if self._watched:
            try:
                self._weigh_watched()
            except ValueError:
                self._stop_watching()
        if (both := self._averages.get(name)) is None or not np.isfinite(estimate.half_width):
            return []
        warm_up = int(estimate.details.get("warm_up", 0))
        over_time, is_significant = both.over_time(warm_up), both.differ_significantly(warm_up)
        return uneven_times_findings("mean", estimate, over_time, is_significant)
