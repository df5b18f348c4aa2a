"""A sheet's data: named columns of parsed cells, without the rows that are not data."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import cells
from stopwise.reading.body import rows_to_keep
from stopwise.reading.column import Column, any_of, rises
from stopwise.reading.header import counts_up
from stopwise.reading.names import ONE_RUN
from stopwise.reading.sheet import NO_DATA, ReadOptions, Roles, Sheet


def distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def listed(names: list[str], most: int = 40) -> str:
    shown = ", ".join(names[:most])
    return f"{shown}, …" if len(names) > most else shown


def pick(argument: str, wanted: list[str], names: list[str]) -> list[int]:
    """By name; failing that in any case, or by position from 1."""
    picked = []
    for name in map(cells.tidy, wanted):
        positions = [i for i, known in enumerate(names) if known == name]
        positions = positions or [
            i for i, known in enumerate(names) if known.casefold().lstrip("'") == name.casefold().lstrip("'")
        ]
        if not positions and name.isdecimal() and 1 <= int(name) <= len(names):
            positions = [int(name) - 1]
        if not positions:
            raise checks.bad(argument, name, f"there is no such name; choose from {listed(names)}")
        picked += positions
    return list(dict.fromkeys(picked))


@dataclass(eq=False)
class Table:
    columns: list[Column]
    place: Callable[[int], str]  # where a row is in the file
    notes: list[str]
    roles: Roles | None
    across: list[str]  # the columns that are one run each; none if runs go down the rows
    files: Column | None = None  # tells the scenarios of several files apart
    spent: tuple[str, ...] = ()  # no metrics, though `where` has left too little of them to show it

    @classmethod
    def of(cls, sheet: Sheet, options: ReadOptions) -> Self:
        given = (sheet.names or []) + [""] * len(sheet.columns)
        columns = _in_use(
            [
                Column.parse(given[i], raw, sheet.decimal, sheet.spelling and partial(sheet.spelling, i))
                for i, raw in enumerate(sheet.columns)
            ]
        )
        if not columns or not len(columns[0].values):
            raise ValueError(NO_DATA)
        runs = [] if sheet.roles else _run_columns(sheet, columns, options.across)
        kept = rows_to_keep(sheet, columns, options.footer, bool(runs))
        if not kept.any():
            raise ValueError(NO_DATA)
        table = cls(columns, sheet.place, sheet.notes, sheet.roles, [])[kept]
        if not runs:  # a column may have held only the labels of summary rows
            table.columns = _in_use(table.columns) or table.columns
        width = len(table.columns)
        names = [
            each.name or ("value" if width == 1 else f"column {i + 1}")
            for i, each in enumerate(table.columns)
        ]
        for each, name in zip(table.columns, distinct(names), strict=True):
            each.name = name
        table.across = [table.columns[i].name for i in runs]
        return table

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, mask: Array) -> Self:
        if mask.all():
            return self
        columns = [each[mask] for each in self.columns]
        files = self.files and columns[self.columns.index(self.files)]
        return replace(
            self, columns=columns, files=files, place=lambda row: self.place(int(np.flatnonzero(mask)[row]))
        )

    def named(self, argument: str, wanted: list[str]) -> list[Column]:
        return [self.columns[i] for i in pick(argument, wanted, [each.name for each in self.columns])]

    def where(self, conditions: object) -> Self:
        """The rows that have one of the values given, in each of the columns named."""
        keep = np.ones(len(self), bool)
        wanted = _conditions(conditions)
        for name, values in wanted.items():
            column = self.named("where", [name])[0]
            keep &= any_of((_having(column, value) for value in values), len(self))
        description = " and ".join(f"{name} is {' or '.join(values)}" for name, values in wanted.items())
        if not keep.any():
            raise ValueError(f"there is no row where {description}: leave out a part of `where`")
        self.notes.append(f"Kept the {np.count_nonzero(keep):,} of {len(self):,} rows where {description}.")
        indexes = [
            each.name
            for each in self.columns[:1]
            if len(self.columns) > 1 and counts_up(each.values[:50].tolist()) and rises(each.values)
        ]
        settled = [self.named("where", [name])[0].name for name, values in wanted.items() if len(values) == 1]
        return replace(self[keep], spent=(*indexes, *settled))

    def check_numbers(self, column: Column) -> None:
        bad = np.isinf(column.values) if column.codes is None else np.isinf(column.values) | column.is_text
        if bad.any():
            row = int(bad.argmax())
            raise ValueError(
                f"{self.place(row)}, column {column.name!r}: {column.cell(row)!r} is not a finite number; "
                "blank the cell, or give the `decimal` mark, the `footer` rows to drop, "
                "or the `column` to read"
            )


def _conditions(where: object) -> dict[str, list[str]]:
    if isinstance(where, Mapping):
        return {
            str(name): list(map(cells.tidy, checks.several("where", each))) for name, each in where.items()
        }
    values_by_name: dict[str, list[str]] = {}
    for condition in checks.several("where", where):
        name, equals, value = str(condition).partition("=")
        if not equals or name.endswith(("<", ">", "!")):
            raise checks.bad("where", condition, "give NAME=VALUE, such as phase=test")
        values_by_name.setdefault(name.strip(), []).append(cells.tidy(value))
    return values_by_name


def _having(column: Column, value: str) -> Array:
    """As written; failing that as a number, so that 2 finds 2.0."""
    has_value = np.array([cells.normalised(each) == cells.normalised(value) for each in column.labels])[
        column.by_label
    ]
    if not has_value.any():
        has_value = column.values == cells.number(value, ".")
    if not has_value.any():
        known = listed(column.labels[:41].tolist())
        raise checks.bad("where", f"{column.name}={value}", f"no row has that value; choose from {known}")
    return np.asarray(has_value)


def _in_use(columns: list[Column]) -> list[Column]:
    return [each for each in columns if each.name or each.is_filled.any()]


def _run_columns(sheet: Sheet, columns: list[Column], across: bool | None) -> list[int]:
    numeric = [i for i, each in enumerate(columns) if not each.mostly_text]
    named = [i for i in numeric if ONE_RUN.fullmatch(columns[i].name)]
    numbered = [i for i in numeric if columns[i].name.isdecimal()]
    if across is not None:
        return (named or numbered or numeric) if across else []
    if len(named) > 1:
        return named
    labelled = len(numeric) < len(columns)
    if labelled and len(numbered) > 2 and counts_up([float(columns[i].name) for i in numbered]):
        return numbered
    if sheet.names is not None or len(numeric) < 3:
        return []
    filled = any_of((each.is_number for each in columns), len(columns[0].values))
    if filled.sum() > 1 and columns[0].mostly_text and len(columns[0][filled].labels) == filled.sum():
        raise ValueError(
            f"{sheet.place(0)}: with no header, each row may be a metric or a run; "
            "give `across`=True if the runs lie across the columns, or `across`=False"
        )
    return numeric if filled.sum() == 1 else []
