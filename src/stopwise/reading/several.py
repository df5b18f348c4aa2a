"""Several files as one table, in which a file is a run or a scenario."""

import itertools
import os
import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from stopwise.reading import names
from stopwise.reading.column import Column, count, numbered
from stopwise.reading.layout import Layout
from stopwise.reading.runs import lay_out
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table, distinct

RUN_IN_NAME = re.compile(
    rf"(?<![a-z])(?:{names.RUN_WORD}|seed|trial|fold|r)[-_= ]?(\d+)|#(\d+)", re.IGNORECASE
)
LAST_NUMBER = re.compile(r"\d{4}-?\d\d-?\d\d[-_T\d:.]*|(?<![\d.])(\d+)(?=\D*$)")


def titles(paths: list[str]) -> list[str]:
    """The shortest names that tell the files apart."""
    parts = [PurePath(os.path.abspath(path)).parts for path in paths]
    shared = next(
        i for i in itertools.count() if i == min(map(len, parts)) - 1 or len({each[i] for each in parts}) > 1
    )
    whole = ["/".join(each[shared:]) for each in parts]
    stems = [os.path.splitext(each)[0] for each in whole]
    return distinct(stems if len(set(stems)) == len(stems) else whole)


def _join(name: str, pieces: list[Column]) -> Column:
    codes, words = [], list[str]()
    for each in pieces:
        codes.append(
            np.full(len(each.values), -1)
            if each.codes is None
            else np.where(each.codes < 0, -1, each.codes + len(words))
        )
        words += each.words
    same = numbered(np.array([*words, ""], object))
    joined = np.concatenate(codes)
    joined = np.where(joined < 0, -1, same[joined])
    values = np.concatenate([each.values for each in pieces])
    words = list(dict.fromkeys(words))
    return Column(
        name,
        values,
        joined if (joined >= 0).any() else None,
        words,
        lambda: np.concatenate([each.written().astype(object) for each in pieces]),
    )


def stack(tables: list[Table], paths: list[str]) -> Table:
    first = tables[0]
    named = [{each.name: each for each in table.columns} for table in tables]
    for table, columns, path in zip(tables, named, paths, strict=True):
        alike = (table.roles and table.roles.meaning.partition("(")[0]) == (
            first.roles and first.roles.meaning.partition("(")[0]
        )
        if not alike or bool(table.across) != bool(first.across) or not columns.keys() & named[0].keys():
            raise ValueError(
                f"{path} and {paths[0]} are of different kinds, or share no column: give them one at a time"
            )
    columns_in_all = [
        _join(
            name,
            [
                each.get(name) or Column.parse(name, np.full(len(table), np.nan))
                for each, table in zip(named, tables, strict=True)
            ],
        )
        for name in dict.fromkeys(name for each in named for name in each)
    ]
    lengths = [len(table) for table in tables]
    starts = np.cumsum([0, *lengths])
    labels = titles(paths)
    which = np.repeat(np.arange(len(tables)), lengths)
    name = distinct([*(each.name for each in columns_in_all), "file"])[-1]
    files = Column(name, np.full(len(which), np.nan), which, labels, lambda: np.array(labels, object)[which])
    paths_by_note: dict[str, list[str]] = {}
    for table, path in zip(tables, paths, strict=True):
        for note in table.notes:
            paths_by_note.setdefault(note, []).append(path)
    notes = []
    for note, (first_path, *other_paths) in paths_by_note.items():
        more = f" and {len(other_paths):,} more" if other_paths else ""
        notes.append(f"{first_path}{more}: {note}")
    scenarios = dict.fromkeys(name for table in tables if table.roles for name in table.roles.scenarios)
    return Table(
        [*columns_in_all, files],
        lambda row: f"{paths[which[row]]}, {tables[which[row]].place(int(row - starts[which[row]]))}",
        notes,
        first.roles and replace(first.roles, scenarios=list(scenarios)),
        list(dict.fromkeys(name for table in tables for name in table.across)),
        files,
    )


def files_as_runs(
    table: Table, by: list[str], options: RunOptions, ordered: bool
) -> tuple[Table, RunOptions]:
    """Where each file is one run, the number in its name is the run's, and the rest the scenario's."""
    files = table.files
    if files is None or files.name in by or table.across:
        return table, options
    columns = [each for each in table.columns if each is not files]
    if table.roles and not table.roles.files_differ:
        return replace(table, files=None, columns=columns), options
    named_runs = all(RUN_IN_NAME.search(each) for each in files.labels)
    pattern = RUN_IN_NAME if named_runs else LAST_NUMBER
    number_matches = [pattern.search(each) for each in files.labels]
    stems = [pattern.sub("", each).strip("-_ /") for each in files.labels]
    serial = all(number_matches) and len(set(stems)) < len(stems)
    alone = lay_out(table, [], [], options)
    run = _own_run(alone, named_runs or bool(options.per_run))
    if run and count(alone.classes()) > count(alone.scenario):
        return table, options
    if not run and len(table) > count(alone.scenario):  # many rows, with nothing to number the runs
        if table.roles and not (named_runs and alone.run):
            return table, options
        unclear = serial or (bool(alone.clock or alone.members) and not ordered)
        if not named_runs and not options.per_run:
            if not unclear or options.pool or any(map(names.SCENARIO.fullmatch, stems)):
                return table, options
            if not ordered:
                raise ValueError(
                    f"each file may be a scenario or one run: give `by`={files.name} to keep the files "
                    "apart, or `per_run`=mean (or last, or sum) to make one value of each"
                )
    kinds = None
    if serial and len(set(stems)) > 1:
        columns.append(kinds := Column.parse(files.name, np.array(stems, object)[files.by_label]))
    if not run or table.roles:
        numbers = [float(each[each.lastindex]) for each in number_matches if each and each.lastindex]
        if not serial or len(set(zip(stems, numbers, strict=False))) < len(stems):
            numbers = list(range(1, len(stems) + 1))
        columns.append(Column.parse(names.FILE_NUMBER, np.array(numbers)[files.by_label]))
        options = replace(options, run_column=names.FILE_NUMBER)
    return replace(table, columns=columns, files=kinds), options


def _own_run(layout: Layout, files_are_runs: bool) -> Column | None:
    """The column that numbers runs within the files. An index does not, nor need a trial or an iteration."""
    run = layout.run
    if run is None or not run.varies:
        return None
    unsure = names.LOOSE_RUN.fullmatch(run.name) and files_are_runs and not layout.options.run_column
    return None if unsure or (run in layout.ids and not names.is_run_number(run.name)) else run
