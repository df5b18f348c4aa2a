"""The one place that decides what a run is: which rows make one, and which runs make a scenario.

Names, labels and parameters split the rows into scenarios. Rows that then still share a run number are within
one run. What cannot be decided is left in `doubtful`, for `ambiguity` to ask about.
"""

import numpy as np

from stopwise.reading import evidence, names, parameters
from stopwise.reading.column import Column, count, is_fixed, numbered, split
from stopwise.reading.layout import Layout
from stopwise.reading.sheet import Roles, RunOptions
from stopwise.reading.sweep import explain_repeats, find_parameters, varying_metrics
from stopwise.reading.table import Table

BLOCK = "block"  # for `by`, where nothing else tells apart the rows in which a run number comes again
# A judgement: the significance level at which results that differ by host or date are asked about. It is
# stricter than `parameters.MOVES_LEVEL`, since nothing else suggests that such a column was varied.
POOLED_TEXT_LEVEL = 0.001


def lay_out(table: Table, wanted: list[Column], by: list[str], options: RunOptions) -> Layout:
    """`wanted` are metrics, whatever they look like."""
    blocks = BLOCK in by and all(each.name != BLOCK for each in table.columns)
    layout = Layout(
        table, wanted, table.named("by", [name for name in by if not (blocks and name == BLOCK)]), options
    )
    if options.run_column is not None:
        layout.run = table.named("run_column", [str(options.run_column)])[0]
    if options.time_column is not None:
        layout.clock = table.named("time_column", [options.time_column])[0]
    if table.roles:
        _as_the_format_says(layout, table.roles)
    elif len(table.columns) > 1:
        _from_the_evidence(layout)
    if blocks:
        _group_by_block(layout)
    return layout


def _as_the_format_says(layout: Layout, roles: Roles) -> None:
    named = {each.name: each for each in layout.table.columns}
    for each in filter(None, [*map(named.get, roles.scenarios), layout.table.files]):
        layout.group_by(each)
    layout.run = layout.run or named.get(roles.run)
    layout.ids = [named[name] for name in (roles.key, roles.run) if name]
    layout.apart.update(named[name] for name in roles.ignored if name in named)
    if (step := named.get(roles.step)) and layout.repeats() and not layout.clock:
        layout.clock = step
    elif step and (layout.clock or not step.varies):
        layout.apart.add(step)


def _from_the_evidence(layout: Layout) -> None:
    _find_ids(layout)
    _find_members(layout)
    named = [each for each in layout.rest() if names.SCENARIO.fullmatch(each.name)]
    layout.apart.update(named)
    given, apart = layout.scenario, set(layout.apart)
    numbered_runs = layout.run is not None and not layout.repeats()
    labels = [each for each in layout.rest() if evidence.is_label(each, numbered_runs)]
    for each in named:
        layout.group_by(each)
    if layout.options.time_weighted:
        _find_states(layout, labels)
    for each in filter(None, [*labels, layout.table.files]):
        layout.group_by(each)
    has_given_clock = layout.clock is not None
    if has_given_clock:
        _beside_given_clock(layout)
    else:
        _find_clock(layout)
    find_parameters(layout)
    explain_repeats(layout)
    if not has_given_clock:
        _find_series(layout)
    _question_pooled_text(layout)
    if layout.by and (more := layout.keys[len(layout.by) :]):
        inferred_scenario, layout.scenario, layout.keys = layout.scenario, given, list(layout.by)
        if layout.repeats(layout.clock, *layout.members) or layout.repeated_seed():
            layout.scenario, layout.keys = inferred_scenario, layout.by + more
        else:  # the user has said what the scenarios are, and no run number says otherwise
            layout.apart = apart
            pooled_names = ", ".join(each.name for each in more)
            layout.notes.append(
                f"Rows that differ in {pooled_names} were pooled; to keep them apart, add that to `by`."
            )


def _question_pooled_text(layout: Layout) -> None:
    """A host or a date is a scenario after all if the results differ with it. They do with a status anyway,
    so that must also be laid out as chance would not leave it."""
    metrics = [each.values for each in varying_metrics(layout)]
    rows_are_runs = not (layout.clock or layout.members or layout.repeats())
    for each in layout.rest():
        if not (each.mostly_text and 1 < len(each.labels) <= len(each.values) / 2):
            continue
        if is_fixed(each.by_label, layout.scenario):
            continue
        looped = len(each.values) >= parameters.MIN_LOOPED_BINARY_RUNS and parameters.is_looped(each.by_label)
        suspect = rows_are_runs and (looped or not names.OUTCOME.search(each.name))
        if (
            suspect
            and not names.REMARK.search(each.name)
            and parameters.moves(each.by_label, metrics, POOLED_TEXT_LEVEL)
        ):
            layout.doubtful.append(each)
        elif rows_are_runs or names.OUTCOME.search(each.name):
            layout.notes.append(
                f"Runs that differ in {each.name} were pooled; `where` or `by` sets them apart."
            )


def _find_ids(layout: Layout) -> None:
    kinds = (names.RUN, names.SEED, names.LOOSE_RUN, names.INDEX)
    rest = layout.rest()
    layout.ids = [
        each for kind in kinds for each in rest if kind.fullmatch(each.name) and evidence.is_id(each)
    ]
    layout.apart.update(
        each for each in rest if names.DATE.fullmatch(each.name) or names.SEED.fullmatch(each.name)
    )
    numbers = [each for each in layout.ids if not names.INDEX.fullmatch(each.name)]
    lone = [each for each in numbers if names.RUN.fullmatch(each.name)]  # a lone seed may be the study's
    layout.run = layout.run or next(iter([each for each in numbers if each.varies] or lone), None)
    others = (names.STEP, names.TIME, names.MEMBER, names.SCENARIO)
    counters = [each for each in layout.rest() if evidence.counts(each)]
    for each in counters:
        # Beside run numbers, a column that counts and starts over may be a parameter or a step.
        numbers_rows = (
            not layout.run
            or is_fixed(each.by_value, layout.run.by_value)
            or (np.diff(each.values) == 1).all()
        )
        is_result = each is layout.table.columns[-1] and all(
            map(parameters.has_few_levels, varying_metrics(layout, each))
        )
        if numbers_rows and not is_result and not any(kind.fullmatch(each.name) for kind in others):
            layout.ids.append(each)


def _find_members(layout: Layout) -> None:
    if layout.run is None:
        layout.members = [
            each for each in layout.rest() if names.MEMBER.fullmatch(each.name) and evidence.counts(each)
        ]
    elif layout.repeats():
        runs = layout.classes()
        timed = any(evidence.tells_time(each, runs) for each in layout.rest())
        inner = [each for each in layout.ids if names.LOOSE_RUN.fullmatch(each.name)]
        inner += [each for each in layout.rest() if evidence.names_members(each, timed)]
        layout.members = [each for each in inner if not is_fixed(each.by_value, runs)]


def _find_states(layout: Layout, labels: list[Column]) -> None:
    """A column that changes within a run while time goes on is a state of that run, and no scenario.

    One of the `labels` may be the kind of event, and then splitting by it would let each value hold past the
    next event. But it may also be a station that has a queue of its own, so the user must say.
    """
    assert layout.clock is not None
    within = [layout.table.files, layout.run if layout.repeats() else None]
    runs = split(layout.scenario, *(each.by_value for each in within if each))
    order = np.argsort(runs, kind="stable")
    goes_on = (np.diff(runs[order]) == 0) & (np.diff(layout.clock.values[order]) >= 0)
    layout.states = {each for each in layout.rest() if np.diff(each.by_value[order])[goes_on].any()}
    for label in labels:
        if label in layout.states and label not in layout.by and not layout.options.pool:
            raise ValueError(
                f"{label.name!r} changes in the course of a run. Give `by`={label.name} if each of its "
                "labels has values of its own, as stations do, or `pool`=True if all the rows of a run are "
                "one series, as with kinds of event"
            )


def _beside_given_clock(layout: Layout) -> None:
    """The rows are steps in time. So a step is no metric, and a number that never repeats is no run's."""
    layout.apart.update(each for each in layout.rest() if names.STEP.fullmatch(each.name))
    if not layout.repeats():
        layout.run = None


def _find_clock(layout: Layout) -> None:
    for each in layout.rest():
        if names.STEP.fullmatch(each.name) and not each.varies:
            layout.apart.add(each)
    if layout.run is None or layout.repeats():
        runs = layout.classes() if layout.run else None
        layout.clock = next((each for each in layout.rest() if evidence.is_clock(each, runs)), None)
    if not (layout.run or layout.clock) and len(metrics := varying_metrics(layout)) > 1:
        timed = names.CLOCK.fullmatch(metrics[0].name) and evidence.tells_time(metrics[0], layout.scenario)
        layout.clock = metrics[0] if timed else None
    if not (layout.run or layout.clock or layout.members):
        layout.run = next((each for each in layout.ids if not names.SEED.fullmatch(each.name)), None)
    elif layout.run and not layout.clock and not layout.members and layout.repeats():
        within = layout.options.per_run or layout.run.name == names.FILE_NUMBER
        most = 1 if within else evidence.MOST_SETTINGS
        layout.members = [
            each for each in layout.rest() if evidence.counts(each) and count(each.by_value) > most
        ]


def _find_series(layout: Layout) -> None:
    """Runs that only a clock's starting over sets apart; and the times of events within runs."""
    if layout.run is None and layout.clock:
        order = np.argsort(layout.scenario, kind="stable")
        series = np.empty(len(order), np.int64)
        series[order] = evidence.restarts(layout.clock.values[order])
        if count(split(layout.scenario, numbered(series))) > count(layout.scenario):
            layout.run = Column.parse(f"series of {layout.clock.name}", series + 1)
    elif not layout.clock and not layout.members and layout.repeats():
        runs = layout.classes()
        layout.clock = next((each for each in layout.rest() if evidence.tells_time(each, runs)), None)


def _group_by_block(layout: Layout) -> None:
    import pandas as pd

    again = layout.repeated_seed() or layout.run
    pairs = split(layout.scenario, again.by_value) if again else np.arange(len(layout.table))
    layout.by.append(Column.parse(BLOCK, pd.Series(pairs).groupby(pairs).cumcount().to_numpy() + 1))
    layout.group_by(layout.by[-1], always=True)
