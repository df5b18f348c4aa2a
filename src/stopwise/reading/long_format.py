"""From a table with its runs down the rows, and its layout, to series."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import evidence, names
from stopwise.reading.ambiguity import check_layout
from stopwise.reading.column import Column, any_of, count, different, is_fixed, rises, split
from stopwise.reading.layout import Layout
from stopwise.reading.runs import lay_out
from stopwise.reading.series import OVER_TIME, Reading, Series
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table, listed
from stopwise.reading.times import Clock, find_clock

MAX_SERIES = 20_000


def read_long_format(
    table: Table, wanted: list[str], by: list[str], options: RunOptions, ordered: bool
) -> Reading:
    table = _without_blank_rows(table)
    chosen = table.named("column", wanted)
    layout, roles = lay_out(table, chosen, by, options), table.roles
    per_run = options.per_run or (roles and roles.per_run) or ("mean" if ordered else None)
    check_layout(layout, per_run is not None)
    if options.per_run and not layout.run and not roles:
        raise ValueError(
            "`per_run` needs to know which rows make a run: give the `run_column` that numbers them, "
            "or a file for each run"
        )
    keys = layout.by if options.pool else layout.keys
    groups = split(np.zeros(len(table), np.int64), *(key.by_label for key in keys))
    runs = layout.classes() if per_run and layout.repeats() else None
    steps = not layout.run and bool(
        layout.clock or layout.members or any(names.RUN.fullmatch(key.name) for key in keys)
    )
    if runs is not None and ordered and not options.per_run and count(runs) == count(groups):
        runs, steps = None, True  # one long run
    metrics = chosen or _metrics(layout, keys, groups)
    if options.time_weighted and layout.clock in metrics:
        raise checks.bad("column", layout.clock.name, "that holds the times; name a column of results")
    for each in metrics:
        table.check_numbers(each)
    if count(groups) * len(metrics) > MAX_SERIES:
        raise ValueError(
            f"that makes over {MAX_SERIES:,} intervals: name the `column`, or group `by` fewer values"
        )
    if (len(table) if runs is None else count(runs)) == count(groups) and (keys or roles or runs is not None):
        raise ValueError(_too_few(table, keys))
    if options.time_weighted:
        per_run = OVER_TIME
    scenarios = _scenarios(layout, keys, groups, runs, per_run or "mean")
    rows_are_steps = runs is not None or steps or ordered or options.in_batches
    clock = None
    if rows_are_steps and per_run in (None, "mean", OVER_TIME):
        clock = find_clock(layout, [rows for each in scenarios for rows in each.runs])
    pairs, series = [] if steps else _pairs(layout), []
    for scenario in scenarios:
        paired = _pairing(pairs, scenario.first_rows)
        series += [_series(each, scenario, paired, clock, steps) for each in metrics]
    if roles:  # a tool gives each benchmark its own counters
        series = [each for each in series if len(each.values)]
    notes = table.notes + layout.notes + [note for key in keys for note in _near_misses(key)]
    if automatic := [key.name for key in keys if key not in layout.by]:
        notes.append(f"Grouped by {', '.join(automatic)}; give `pool`=True to merge the groups.")
    meaning, chains = _meaning(layout, runs is not None, steps), _likely_chains(layout)
    reading = Reading.of(series, meaning, None if runs is None else per_run, notes)
    return replace(reading, likely_chains=chains.name if chains else "")


class _Scenario(NamedTuple):
    """`runs` has the rows of each run, and `per_run` makes them one value.

    Where `per_run` is None, each row is a value, and `runs` has all the rows as one item.
    """

    group: dict[str, str]
    runs: list[Array]
    per_run: str | None
    run_labels: tuple[str, ...] = ()

    @property
    def first_rows(self) -> Array:
        """The first row of each value."""
        return self.runs[0] if self.per_run is None else np.array([rows[0] for rows in self.runs])


def _scenarios(
    layout: Layout, keys: list[Column], groups: Array, runs: Array | None, per_run: str
) -> list[_Scenario]:
    all_rows = [np.arange(len(groups))]
    if keys:
        all_rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    order = None if runs is None or layout.options.time_weighted else _clock(layout, runs)
    scenarios, chains = [], _likely_chains(layout)
    for rows in all_rows:
        group = {key.name: key.label(rows[0]) for key in keys}
        if runs is None:
            scenarios.append(_Scenario(group, [rows], None))
        else:
            traces, how = _traces(layout, order, runs, rows, per_run)
            labels = tuple(chains.label(rows[0]) for rows in traces) if chains else ()
            scenarios.append(_Scenario(group, traces, how, labels))
    return scenarios


def _likely_chains(layout: Layout) -> Column | None:
    """The column of run numbers or of scenarios that seems to tell chains apart, or that is known to."""
    if layout.options.chains:
        return layout.run
    is_from_stan = any(each.name == "lp__" for each in layout.table.columns)
    for column in filter(None, [layout.run, *layout.keys]):
        of_files = column.name == names.FILE_NUMBER or column is layout.table.files
        if names.CHAIN.fullmatch(column.name) or (of_files and is_from_stan and column not in layout.by):
            return column
    return None


def _series(
    metric: Column, scenario: _Scenario, paired: tuple[Array | None, str], clock: Clock | None, steps: bool
) -> Series:
    name, group, per_run = metric.name, scenario.group, scenario.per_run
    if clock is None or metric is clock.column:
        if per_run is None:
            return replace(Series.of(name, group, _at(metric, scenario.runs[0]), *paired), steps=steps)
        values = [metric.values[rows] for rows in scenario.runs]
        return Series.of_traces(name, group, values, per_run, *paired, labels=scenario.run_labels)

    traces, durations = zip(*(clock.durations(metric.values, rows) for rows in scenario.runs), strict=True)
    if per_run is not None:
        series = Series.of_traces(name, group, traces, per_run, *paired, durations, scenario.run_labels)
    else:
        series = replace(Series.of(name, group, _at(metric, scenario.runs[0]), *paired), steps=steps)
        series = replace(series, values=traces[0], durations=durations)
    return replace(series, clock=clock.column.name)


def _at(column: Column, rows: Array) -> Array:
    """The values in these rows, which rise. If those are all the rows, nothing is copied."""
    return column.values if len(rows) == len(column.values) else np.asarray(column.values[rows])


def _near_misses(key: Column) -> list[str]:
    seen: dict[str, str] = {}
    for label in key.labels:
        if (other := seen.setdefault(label.casefold().rstrip("."), label)) != label:
            return [
                f"{other!r} and {label!r} in {key.name} were kept apart; if they are one, spell them alike."
            ]
    return []


def _without_blank_rows(table: Table) -> Table:
    """Among plain metrics a row of NA is a run with blanks. Beside labels or run numbers it is nothing."""
    if len(table.columns) > 1 and any(
        each.mostly_text or names.is_bookkeeping(each.name) or names.SCENARIO.fullmatch(each.name)
        for each in table.columns
    ):
        filled = any_of((each.is_filled for each in table.columns), len(table))
        if filled.any() and not filled.all():
            table.notes.append(f"Skipped {np.count_nonzero(~filled):,} row(s) in which every cell is blank.")
            return table[filled]
    return table


def _metrics(layout: Layout, keys: list[Column], groups: Array) -> list[Column]:
    table = layout.table
    candidates = set(layout.rest())
    if layout.options.pool and not table.roles:  # what was taken for a parameter may be a result after all
        candidates |= {
            each
            for each in layout.keys
            if each not in keys and each.codes is None and not names.SCENARIO.fullmatch(each.name)
        }
    rest = [each for each in table.columns if each in candidates and not each.mostly_text]
    rest = [each for each in rest if each.name not in table.spent] or rest
    texts = [each for each in table.columns if each.mostly_text and each not in (*keys, table.files)]
    if texts and not any(each.is_number.any() for each in rest):
        runs = np.count_nonzero((layout.run or texts[-1]).is_filled)
        raise ValueError(
            f"the {runs:,} runs hold text, such as {texts[-1].cell(int(texts[-1].is_text.argmax()))!r}, "
            "and no numbers: have the model write its results, or give the `delimiter` and the `decimal` mark"
        )
    # A queue with no limit has a size of Inf throughout.
    rest = [each for each in rest if not (np.isinf(each.values[0]) and np.isinf(each.values).all())] or rest
    if table.roles:
        return rest
    if 1 < count(groups) < len(groups):  # a parameter that goes with the scenario's name
        rest = [
            each for each in rest if not (is_fixed(each.values, groups) and np.ptp(each.values) > 0)
        ] or rest
    if running := evidence.running_figures(rest, np.flatnonzero(groups[:100_000] == 0)):
        running_names = listed([each.name for each in running])
        table.notes.append(f"Not taken as metrics (each row sums up the rows so far): {running_names}.")
        rest = [each for each in rest if each not in running]
    used = {*rest, *running, *keys, table.files}
    if left := [each.name for each in table.columns if each not in used and each.name != names.FILE_NUMBER]:
        table.notes.append(f"Not taken as metrics (indexes, text or parameters): {listed(left)}.")
    return rest


def _pairs(layout: Layout) -> list[Column]:
    """What may pair a run with those of other scenarios: a seed, or else the number that repeats most."""
    roles, candidates = layout.table.roles, [each for each in (layout.run, *layout.ids) if each]
    if roles:
        return [each for each in candidates if each.name in (roles.key, names.FILE_NUMBER)]
    candidates = [each for each in candidates if each is layout.run or names.is_run_number(each.name)]
    candidates = [each for each in candidates if each not in layout.members]
    return sorted(
        candidates,
        key=lambda each: (
            not names.SEED.fullmatch(each.name),
            len(candidates) > 1 and bool(layout.keys) and different(each.values),
        ),
    )


def _pairing(pairs: list[Column], rows: Array) -> tuple[Array | None, str]:
    """The first that tells all these runs apart."""
    for each in pairs:
        numbers = each.values[rows]
        if rises(numbers) or (not np.isnan(numbers).any() and different(numbers) == len(numbers)):
            return numbers, each.name
    return None, ""


def _clock(layout: Layout, runs: Array) -> Column | None:
    """With agents, a step that never changes within a run still says that all its rows are of one time."""
    if layout.clock or not layout.members:
        return layout.clock
    steps = (each for each in layout.table.columns if names.STEP.fullmatch(each.name))
    return next((each for each in steps if is_fixed(each.values, runs)), None)


def _traces(
    layout: Layout, clock: Column | None, runs: Array, rows: Array, per_run: str
) -> tuple[list[Array], str]:
    """The rows of each run in the order of time, and how to make one value of them."""
    run = layout.run
    if run and not (known := run.is_filled[rows]).all():
        place = layout.table.place(int(rows[known.argmin()]))
        raise ValueError(
            f"{place}: {run.name!r} is blank, so the row is in no run; fill it in, or give `footer`"
        )
    rows = rows[np.lexsort((clock.values[rows] if clock else rows, runs[rows]))]
    traces = np.split(rows, np.flatnonzero(np.diff(runs[rows])) + 1)
    if per_run == "last" and clock and layout.members:  # the last step has a row for each agent
        return [each[clock.values[each] == clock.values[each[-1]]] for each in traces], "mean"
    return traces, per_run


def _too_few(table: Table, keys: list[Column]) -> str:
    if table.roles:
        return f"a run is {table.roles.meaning}, and an interval needs two alike: {table.roles.more_runs}"
    if not keys:
        return (
            "all the rows are of one run: make more runs, or give `steady_state`=True in place of `per_run`"
        )
    return (
        f"each {', '.join(key.name for key in keys)} has one run, and an interval needs two: make more "
        "runs of each, or give `pool`=True if these are runs of one scenario"
    )


def _meaning(layout: Layout, reduced: bool, steps: bool) -> str:
    if steps:
        inner = layout.clock or next(iter(layout.members), None)
        return (
            f"The rows are steps within one run{f' (by {inner.name})' if inner else ''}, not independent runs"
        )
    if layout.table.roles:
        return f"A run is {layout.table.roles.meaning}"
    if layout.run and layout.run.name == names.FILE_NUMBER:
        return "A run is a file"
    return f"A run is one {layout.run.name}" if reduced and layout.run else "A run is a row"
