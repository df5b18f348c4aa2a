"""From a table with a run in each column to series."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import names
from stopwise.reading.column import Column, count, firsts, split
from stopwise.reading.series import Reading, Series
from stopwise.reading.sheet import ReadOptions
from stopwise.reading.table import Table, distinct, pick

MEANING = "A run is a column"


def read_wide_format(
    table: Table, wanted: list[str], by: list[str], options: ReadOptions, ordered: bool
) -> Reading:
    """A metric in each row, named by the column of text that best tells the rows apart; or else a step."""
    across = set(table.across)
    runs = [each for each in table.columns if each.name in across]
    for each in runs:
        table.check_numbers(each)
    per_run = options.per_run or ("mean" if ordered else None)
    label, keys, classes = _tell_apart(table, runs, by, reducing=per_run is not None)
    numbers = [float(match[1]) for each in runs if (match := names.ONE_RUN.fullmatch(each.name))]
    run_numbers, numbered_by = (np.array(numbers), "run") if len(set(numbers)) == len(runs) else (None, "")
    values, alike = np.column_stack([each.values for each in runs]), count(classes) < len(table)
    per_run = per_run if alike else None
    rows = firsts(classes).tolist() if per_run else range(len(table))
    groups = [{key.name: key.label(i) for key in keys} for i in rows]
    titles = [
        (label and label.label(i)) or (f"row {i + 1}" if (alike or label) and not per_run else "value")
        for i in rows
    ]
    in_groups = distinct([f"{group}\n{title}" for group, title in zip(groups, titles, strict=True)])
    titles = [each.partition("\n")[2] for each in in_groups]
    series = [
        Series.of_traces(
            titles[i],
            groups[i],
            list(values[classes == i].T),
            per_run,
            run_numbers,
            numbered_by,
            labels=table.across,
        )
        if per_run
        else Series.of(titles[i], groups[i], values[i], run_numbers, numbered_by)
        for i in (pick("column", wanted, titles) if wanted else range(len(titles)))
    ]
    if not per_run:
        table.notes.append(f"Read {len(runs):,} runs across the columns, with a metric in each row.")
    return Reading.of(series, MEANING, per_run, table.notes)


def _tell_apart(
    table: Table, runs: list[Column], by: list[str], *, reducing: bool
) -> tuple[Column | None, list[Column], Array]:
    """The column that names the metrics, those of the scenarios, and the classes of rows alike in all."""
    across = set(runs)
    others = [each for each in table.columns if each not in across]
    keys = table.named("by", by) or [
        each for each in others if names.SCENARIO.fullmatch(each.name) or each is table.files
    ]
    labels = [each for each in others if each.mostly_text and each not in keys]
    label = max(labels, key=lambda each: len(each.labels), default=None)
    before = [each for each in table.columns[: table.columns.index(runs[0])] if each not in labels]
    before += [each for each in others if names.STEP.fullmatch(each.name)]  # wherever it stands
    classes = split(np.zeros(len(table), np.int64), *(each.by_label for each in [*keys, label] if each))
    for each in [*labels, *(each for each in before if _is_setting(each, reducing))]:
        if count(finer := split(classes, each.by_label)) > count(classes):
            classes, keys = finer, [*keys, each]
    return label, keys, classes


def _is_setting(column: Column, reducing: bool) -> bool:
    """Whether numbers before the runs say what a row is. A step does, unless the steps are made one value."""
    if names.STEP.fullmatch(column.name) or names.TIME.fullmatch(column.name):
        return not reducing
    nameless = names.INDEX.fullmatch(column.name) or column.name.startswith("column ")
    alone = count(column.by_label) == len(column.values)
    return not (nameless or names.SUMMARY.fullmatch(column.name) or (reducing and alone))
