"""What a column's name and cells together show: that it numbers runs, tells the time, or names things."""

import re

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import names, parameters
from stopwise.reading.column import Column, count, different, numbered

# The thresholds here are judgements. None is derived, and no script fits them to data.
MOST_SETTINGS = 20  # more things than this, numbered in turn within each run, are steps or customers
# Run numbers or seeds repeat by design if their distinct values are at most this share of the rows. It lies
# just above 3/4, so that repeats in a quarter of the rows count, and a few chance repeats of seeds do not.
MAX_DISTINCT_SHARE = 0.76
MIN_SHARE_STARTING_ALIKE = 0.8  # of the runs, for a column to be their clock; a few may lack their first row
GRID_TOLERANCE = 1e-3  # evenly spaced times may differ by this share of a step, for rounding
MIN_TIME_STEPS = 8  # fewer values than this may well rise by chance
MIN_SHARE_ADVANCING = 0.3  # of the steps between events, since many events may share a time
MAX_MEMBER_PREFIXES = 3  # serial names such as car1 and bus2 have at most this many different prefixes
MAX_SHARE_OF_TIMESTAMPS = 0.9  # a column with more dates or times of day than this is no label
MAX_ROWS_TO_READ_AGAIN = 50_000  # a longer file is not read a second time to see how its numbers are spelt
MIN_ROWS_FOR_RUNNING_MEAN = 6  # over fewer rows, one column may match another's running mean by chance
RUNNING_MEAN_TOLERANCE = 0.05  # as a share of the running mean's range, for rounding


def is_id(column: Column) -> bool:
    """Whole numbers; or text that has numbers in it, or does not repeat."""
    if column.mostly_text:
        words = column.labels
        return len(words) == len(column.values) or all(re.search(r"\d", word) for word in words[:100])
    first = column.values[:100]
    return bool(column.is_number.any()) and not (first[np.isfinite(first)] % 1).any()


def counts(column: Column) -> bool:
    """1, 2, 3, …, perhaps starting over."""
    values = column.values
    if values[:3].tolist() not in ([0, 1, 2], [1, 2, 3]) or (len(values) < 4 and column.name != "column 1"):
        return False
    return bool(((np.diff(values) == 1) | (values[1:] == values[0])).all())


def numbers_repeats(column: Column) -> bool:
    """Seeds; or run numbers, each about as common, unlike the iteration at which a run converged."""
    if (
        not names.is_run_number(column.name)
        or not column.varies
        or different(column.values) > MAX_DISTINCT_SHARE * len(column.values)
    ):
        return False
    sizes = np.bincount(column.by_value)
    from_the_start = np.fmin.reduce(column.values) <= 1 and np.fmax.reduce(column.values) <= len(sizes)
    return bool(names.SEED.fullmatch(column.name) or (from_the_start and 2 * sizes.min() >= sizes.max()))


def restarts(clock: Array) -> Array:
    """A new class wherever the clock goes back."""
    return np.cumsum(np.diff(clock, prepend=clock[0]) < 0)


def is_clock(column: Column, runs: Array | None) -> bool:
    """Steps, or evenly spaced times, that begin alike in each run: unlike the step at which a run ended."""
    values = column.values
    if column.codes is not None or not (names.STEP.fullmatch(column.name) or _is_grid(column)):
        return False
    if runs is None:
        steps = np.diff(values)
        return len(values) > 2 and bool(((steps > 0) | ((steps < 0) & (values[1:] == values[0]))).all())
    least = np.full(count(runs), np.inf)
    np.fmin.at(least, runs, values)
    return bool((least == least.min()).mean() >= MIN_SHARE_STARTING_ALIKE and (values > least[runs]).any())


def _is_grid(column: Column) -> bool:
    if not names.TIME.fullmatch(column.name):
        return False
    steps = np.diff(np.unique(column.values[:5000]))
    return len(steps) > 1 and bool(np.isfinite(steps).all() and np.ptp(steps) <= GRID_TOLERANCE * steps.min())


def tells_time(column: Column, runs: Array) -> bool:
    """The times of events: uneven, but in no run do they go back."""
    if column.codes is not None or not (
        names.TIME.fullmatch(column.name) or names.STEP.fullmatch(column.name)
    ):
        return False
    order = np.argsort(runs, kind="stable")
    steps = np.diff(column.values[order])[np.diff(runs[order]) == 0]
    return len(steps) >= MIN_TIME_STEPS and bool(
        (steps >= 0).all() and (steps > 0).mean() > MIN_SHARE_ADVANCING
    )


def names_members(column: Column, timed: bool) -> bool:
    """Customers or agents. `timed` says that the rows of each run come in the order of some time."""
    if not column.mostly_text:
        return bool(names.MEMBER.fullmatch(column.name)) and is_id(column)
    words = column.labels
    if not all(re.search(r"\d$", word) for word in words[:50]):
        return False
    by_name = names.MEMBER.fullmatch(column.name) or re.match(names.MEMBER_WORD, words[0], re.IGNORECASE)
    serial = len({re.sub(r"\d+$", "", word) for word in words[:50]}) <= MAX_MEMBER_PREFIXES
    return bool(by_name) or (serial and column.name == "name" and (timed or len(words) > MOST_SETTINGS))


def is_label(column: Column, numbered_runs: bool) -> bool:
    """Whether rows that differ in it measure different things. With `numbered_runs` each is a run."""
    if any(kind.search(column.name) for kind in (names.OUTCOME, names.REMARK, names.PLACE)):
        return False
    if not column.mostly_text:
        return _is_spelt_setting(column)
    sizes = np.bincount(column.by_label)[column.labels != ""]
    if column.matches(names.MOMENT).mean() > MAX_SHARE_OF_TIMESTAMPS:
        return False
    if 2 * sizes[sizes > 1].sum() >= sizes.sum():
        return True
    if len(sizes) < 2 or not (names.SUBJECT.fullmatch(column.name) or _names_things(column)):
        return False
    if not column.is_filled.all():
        return bool(column.is_filled[0])  # written once for each block of rows
    # No label repeats. Those of runs differ in a number at most: run1, run2.
    serial = len({re.sub(r"\d+", "", word) for word in column.labels}) == 1
    setting = column.name.lower() in ("command", "benchmark", "model") or "=" in column.labels[0]
    return not numbered_runs and (setting or not serial)


def _names_things(column: Column) -> bool:
    """A word or two in every row, or a setting such as n=8: unlike an identifier, and unlike a remark."""
    thing = re.compile(r"[^\W\d]{2,}([ .+-][^\W\d]+)?|\w+ ?= ?[\w.]+")
    return (
        bool(column.is_filled.all())
        and np.mean([bool(thing.fullmatch(each)) for each in column.labels[:100]]).item() > 0.5
    )


def _is_spelt_setting(column: Column) -> bool:
    """Such as 10, 20 and "all", or 1.1 and 1.10; unlike a metric with a fault in it, it comes in blocks."""
    if column.codes is None:
        short = len(column.values) < MAX_ROWS_TO_READ_AGAIN
        if not (
            short and parameters.has_few_levels(column) and (column.values > np.floor(column.values)).any()
        ):
            return False
        if len(column.labels) == count(numbered(column.values)):
            return False
    return np.bincount(column.by_label).min() > 1 and parameters.is_looped(column.by_label, 2)


def running_figures(columns: list[Column], rows: Array) -> list[Column]:
    """The columns that hold another's mean over these rows so far, and the figures that go with that."""
    if len(rows := rows[:100]) < MIN_ROWS_FOR_RUNNING_MEAN or not 2 <= len(columns) <= 50:
        return []
    table = np.array([each.values[rows] for each in columns])
    with np.errstate(all="ignore"):
        means = (table.cumsum(axis=1) / np.arange(1, len(rows) + 1))[:, 2:]  # two rows may be left blank
        tolerance = RUNNING_MEAN_TOLERANCE * np.ptp(means, axis=1)
        close = np.abs(table[:, None, 2:] - means).max(axis=2) < tolerance
    np.fill_diagonal(close, False)
    running_means = [each for each, fits in zip(columns, close, strict=True) if fits.any()]
    later = columns[columns.index(running_means[0]) :] if running_means else []
    return [each for each in later if each in running_means or names.PRECISION.search(each.name)]
