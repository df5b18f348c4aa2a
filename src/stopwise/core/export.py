"""A result's rows as CSV, and as a table to show."""

import csv
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from stopwise.core import text
from stopwise.core.report import Line, Report, Table

Rows = Sequence[Mapping[str, Any]]
SHOWN_ROWS = 60


def column_names(rows: Rows, last: Sequence[str] = ()) -> list[str]:
    """The columns of all the rows. Those of them that are named in `last` go to the end, in that order."""
    names = dict.fromkeys(name for row in rows for name in row)
    return [*(name for name in names if name not in last), *(name for name in last if name in names)]


def with_columns_last(rows: Rows, last: Sequence[str]) -> list[dict[str, Any]]:
    """The rows, each with every column, in the order of `column_names`."""
    names = column_names(rows, last)
    return [{name: row.get(name) for name in names} for row in rows]


def write_csv(rows: Rows, stream: TextIO) -> None:
    """No cell is taken for a formula by a spreadsheet."""
    names, writer = column_names(rows), csv.writer(stream, lineterminator="\n")
    writer.writerow(map(text.inert, names))
    for row in rows:
        writer.writerow(text.inert(cell) if isinstance(cell, str) else cell for cell in map(row.get, names))


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def figures_report(rows: Rows) -> Report:
    """The first rows, without the columns that are empty. A single row is listed as names and values."""
    names = [name for name in column_names(rows) if any(row.get(name) not in (None, "") for row in rows)]
    cells = [[_cell(row.get(name)) for name in names] for row in rows[:SHOWN_ROWS]]
    if len(rows) == 1:
        return Report.of(Table(None, list(zip(names, cells[0], strict=True)), left_columns=2))
    table = Table(names, cells, left_columns=0)
    if len(rows) > SHOWN_ROWS:
        return Report.of(table, Line(f"The first {SHOWN_ROWS} of {len(rows):,} rows."))
    return Report.of(table)
