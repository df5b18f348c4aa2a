"""The time of each row, from which comes how long each value lasts.

If the user asks for averages over time, the times must be there and be in order, or the table is refused.
Otherwise they serve only to check whether an average over rows would mislead, and a table may well have none.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import evidence, names
from stopwise.reading.column import Column, count
from stopwise.reading.dates import seconds_of
from stopwise.reading.layout import Layout
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table, listed

# Judgements. A column may hold the times if at most this share of its steps go backward, as they do where a
# run starts. In a column of results, such as the time that each customer took, about half of them do.
MOST_BACKWARD = 0.35
# For the check of an average over rows, the share is counted within runs, and is to allow only for a slip.
MOST_BACKWARD_WITHIN_RUNS = 0.01


def with_index_as_times(source: Any, options: RunOptions) -> Any:
    """A pandas object whose index holds times, with those as a column. Any other source stays as it is."""
    kind = getattr(getattr(getattr(source, "index", None), "dtype", None), "kind", "")
    if not (kind in ("M", "m") or (kind == "f" and options.time_weighted)):
        return source
    frame = source if hasattr(source, "columns") else source.to_frame(source.name or "value")
    return frame if frame.index.name or "timestamp" in frame else frame.rename_axis("timestamp")


def with_time_column(table: Table, options: RunOptions) -> tuple[Table, RunOptions]:
    """If times are asked for: the table with them as numbers, and the options with their column's name."""
    if options.time_column is not None:
        column = table.named("time_column", [str(options.time_column)])[0]
    elif options.time_weighted:
        column = _only_time_column(table)
    else:
        return table, options
    if table.across:
        raise ValueError("times need a row for each value: put the runs one below the other")
    times = _numbers(column)
    bad = ~np.isfinite(times) & _is_in_use(table)
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(
            f"{table.place(row)}, column {column.name!r}: {column.cell(row)!r} is not a time; give each "
            "row a number or a date there, or name another `time_column`"
        )
    as_numbers = replace(column, values=times, codes=None)
    columns = [as_numbers if each is column else each for each in table.columns]
    return replace(table, columns=columns), replace(options, time_column=column.name)


def _is_in_use(table: Table) -> Array:
    return np.asarray(np.any([each.is_filled for each in table.columns if each is not table.files], axis=0))


def _numbers(column: Column) -> Array:
    return seconds_of(column) if column.mostly_text else column.values


def _candidates(table: Table) -> list[list[Column]]:
    """The columns that may hold the times, in groups from the likeliest to the least likely."""
    columns = [each for each in table.columns if each is not table.files]
    if len(columns) < 2:
        return []
    timed = [
        each
        for each in columns
        if names.TIME.fullmatch(each.name)
        or names.DATE.fullmatch(each.name)
        or (each.mostly_text and names.MOMENT.fullmatch(each.cell(0)))
    ]
    # A column that merely counts the rows would weigh them alike, whatever their true times are.
    others = [
        each
        for each in columns
        if not (each.mostly_text or evidence.counts(each))
        and not (names.is_bookkeeping(each.name) or names.SCENARIO.fullmatch(each.name))
    ]
    return [
        [each for each in columns if names.CLOCK.fullmatch(each.name)],
        timed,
        [each for each in others if names.STEP.fullmatch(each.name)],
        others[:1],
    ]


def _advances(steps: Array, most_backward: float) -> bool:
    """Whether these could be the steps from each time to the next."""
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(forward and backward <= most_backward * (forward + backward))


def _only_time_column(table: Table) -> Column:
    by_name, *others = _candidates(table) or [[]]
    for group in [by_name, *others]:
        fitting = [each for each in group if _advances(np.diff(_numbers(each)), MOST_BACKWARD)]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            choices = listed([each.name for each in fitting])
            raise ValueError(f"several columns may hold the times: give `time_column` as one of {choices}")
    if by_name:  # What is wrong with it will be said of the row where it happens.
        return by_name[0]
    remedy = "give each row its time, in a column of its own"
    if len(table.columns) > 1:
        remedy += (
            f", and name that as `time_column`; there are {listed([each.name for each in table.columns])}"
        )
    raise checks.bad("time_weighted", True, f"no column holds rising times; {remedy}")


@dataclass(frozen=True)
class Clock:
    """The column that has the `times`, which are numbers. `options` say what to do with them."""

    column: Column
    times: Array
    options: RunOptions

    def durations(self, values: Array, rows: Array) -> tuple[Array, Array]:
        """The values in the `rows` of one run, without blanks, and the time for which each holds.

        A value holds until the next value, so through a blank. The last row marks the end of the run: its
        value lasts no time, and an average over time leaves it out.
        """
        values, times = values[rows], self.times[rows]
        counts = ~np.isnan(values)
        if self.options.time_weighted:
            counts[-1] = False
        starts, values = times[counts], values[counts]
        ends = np.append(starts, times[-1])[1:]
        if self.options.warm_up_time:
            warm = times[0] + self.options.warm_up_time
            later = ends > warm
            values, starts, ends = values[later], np.maximum(starts[later], warm), ends[later]
        return values, np.fmax(ends - starts, 0)


def find_clock(layout: Layout, runs: list[Array]) -> Clock | None:
    """`runs` has the rows of each run, in order. None if no times are needed, or if there are none."""
    options = layout.options
    if options.time_weighted:
        assert layout.clock is not None
        _check_one_run_at_a_time(layout, len(runs))
        for rows in runs:
            _check_times(layout, layout.clock, rows)
        return Clock(layout.clock, layout.clock.values, options)
    if options.time_weighted is False:
        return None
    groups = _candidates(layout.table) if options.time_column is None else [[layout.clock]]
    for column in filter(None, dict.fromkeys(each for group in groups for each in group)):
        try:
            times = _numbers(column)
        except ValueError:
            continue
        steps = np.concatenate([np.diff(times[rows]) for rows in runs])
        if column in layout.wanted or not _advances(steps, MOST_BACKWARD_WITHIN_RUNS):
            continue
        # Rows for each of several agents at evenly spaced times are evenly spaced too.
        if _is_uneven(steps[steps > 0] if layout.members else steps):
            return Clock(column, times, options)
    return None


def _is_uneven(steps: Array) -> bool:
    steps = steps[steps >= 0]
    return bool(np.ptp(steps) > evidence.GRID_TOLERANCE * steps.max())


def _check_times(layout: Layout, clock: Column, rows: Array) -> None:
    times, place = clock.values[rows], layout.table.place
    if (backward := np.flatnonzero(np.diff(times) < 0)).size:
        before, row = rows[backward[0] : backward[0] + 2].tolist()
        raise ValueError(
            f"{place(row)}: {clock.name} goes backward, from {_written(clock, before)} to "
            f"{_written(clock, row)}. Sort the rows of each run by their time. If a new run starts there, "
            "number the runs in a column, and name it as `run_column`"
        )
    warm_up_time = layout.options.warm_up_time
    if warm_up_time and times[-1] - times[0] <= warm_up_time:
        remedy = (
            f"the run from {place(int(rows[0]))} lasts only {times[-1] - times[0]:g}; give a shorter time"
        )
        raise checks.bad("warm_up_time", warm_up_time, remedy)
    if times[-1] == times[0]:
        raise ValueError(
            f"{place(int(rows[0]))}: no time passes in this run, so it has no average over time. Log a row "
            "at the end of each run, or leave out `time_weighted` if each row is a whole run"
        )


def _written(column: Column, row: int) -> str:
    return str(column.written()[row]).strip()


def _check_one_run_at_a_time(layout: Layout, runs: int) -> None:
    """A label that changes back and forth may be a station, which has a queue of its own. It may also be the
    kind of event, and then splitting by it would let each value hold past the next event."""
    if layout.options.pool or layout.table.roles:
        return
    for key in layout.keys:
        is_given = key in layout.by or names.SCENARIO.fullmatch(key.name)
        if not is_given and np.count_nonzero(np.diff(key.by_label)) >= max(runs, count(key.by_label)):
            raise ValueError(
                f"{key.name!r} changes from row to row. Give `by`={key.name} if each of its labels has "
                "values of its own, as stations do, or `pool`=True if all the rows are of one series, as "
                "with kinds of event"
            )
