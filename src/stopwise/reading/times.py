"""The time of each row, from which comes how long each value lasts.

If the user asks for averages over time, the times must be there and be in order, or the table is refused.
Otherwise they serve only to check whether an average over rows would mislead, and a table may well have none.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import evidence, names
from stopwise.reading.column import Column
from stopwise.reading.dates import seconds_of
from stopwise.reading.layout import Layout
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table, listed

CLOCK = re.compile(rf"{names.CLOCK.pattern}|(env[\W_]?)?now", re.IGNORECASE)  # SimPy calls it now

# Judgements. A column may hold the times if at most this share of its steps go backward, as they do where a
# run starts. In a column of results, such as the time that each customer took, about half of them do.
MOST_BACKWARD = 0.35
# For the check of an average over rows, the share is counted within runs, and is to allow only for a slip.
MOST_BACKWARD_WITHIN_RUNS = 0.01


def with_times_in_a_column(source: Any, options: RunOptions) -> Any:
    """A pair (times, values), or a pandas object whose index holds times, as a table with a column of them.

    Any other source stays as it is.
    """
    is_pair = isinstance(source, tuple) and len(source) == 2 and all(np.ndim(each) == 1 for each in source)
    if is_pair and options.time_weighted:
        return {"time": source[0], "value": source[1]}
    index = getattr(source, "index", None)
    if index is None or not hasattr(index, "dtype"):
        return source
    has_times = index.dtype.kind in "Mm" or (index.dtype.kind == "f" and options.time_weighted)
    if not (has_times or CLOCK.fullmatch(str(index.name)) or index.name == (options.time_column or "time")):
        return source
    frame = source if hasattr(source, "columns") else source.to_frame(source.name or "value")
    return frame if index.name or "timestamp" in frame else frame.rename_axis("timestamp")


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
    """The columns that may hold the times, in groups from the likeliest to the least likely.

    The last group has the columns of numbers whose names say nothing.
    """
    columns = [each for each in table.columns if each is not table.files] if len(table.columns) > 1 else []
    timed = [
        each
        for each in columns
        if names.TIME.fullmatch(each.name)
        or names.DATE.fullmatch(each.name)
        or (each.mostly_text and names.MOMENT.fullmatch(each.cell(0)))
    ]
    others = [
        each
        for each in columns
        if not (each.mostly_text or _is_a_count(each))
        and not any(kind.fullmatch(each.name) for kind in (names.SCENARIO, names.MEMBER))
        and not names.is_bookkeeping(each.name)
    ]
    by_name = [each for each in columns if CLOCK.fullmatch(each.name)]
    return [by_name, timed, [each for each in others if names.STEP.fullmatch(each.name)], others]


def _is_a_count(column: Column) -> bool:
    """Whether it only ever rises by 1, as a count of rows or of departures does. That is seldom the time."""
    steps = np.diff(column.values[:1000])
    return bool((steps[steps > 0] == 1).all())


def _advances(steps: Array, most_backward: float) -> bool:
    """Whether these could be the steps from each time to the next."""
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(forward and backward <= most_backward * (forward + backward))


def _only_time_column(table: Table) -> Column:
    by_name, timed, *others = _candidates(table)
    for group in [by_name, timed] if by_name else [timed, *others]:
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
        for rows in runs:
            _check_times(layout, layout.clock, rows)
        return Clock(layout.clock, layout.clock.values, options)
    if options.time_weighted is False:
        return None
    *named, others = _candidates(layout.table)
    # A later column of rising numbers is more likely a running total than the time.
    columns = [each for group in [*named, others[:1]] for each in group]
    for column in filter(None, dict.fromkeys([layout.clock] if options.time_column else columns)):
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
        earlier, later = _written(clock, before), _written(clock, row)
        remedy = (
            "Sort the rows of each run by their time, or name another `time_column`. If a new run starts "
            "there, number the runs in a column, and name it as `run_column`"
        )
        if re.match(r"\d+:", later):
            remedy = f"If midnight has passed, write the date with each time of day. Otherwise: {remedy}"
        raise ValueError(f"{place(row)}: {clock.name} goes backward, from {earlier} to {later}. {remedy}")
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
