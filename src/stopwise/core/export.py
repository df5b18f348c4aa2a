"""A result's rows as CSV, and as an HTML table."""

import csv
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from stopwise.core import layout, text

Rows = Sequence[Mapping[str, Any]]
SHOWN_ROWS = 60


def _names(rows: Rows) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def with_columns_last(rows: Rows, last: Sequence[str]) -> list[dict[str, Any]]:
    """The rows, each with every column and with those named in `last` at the end."""
    names = [*(name for name in _names(rows) if name not in last), *last]
    return [{name: row.get(name) for name in names} for row in rows]


def write_csv(rows: Rows, stream: TextIO) -> None:
    """No cell is taken for a formula by a spreadsheet."""
    names, writer = _names(rows), csv.writer(stream, lineterminator="\n")
    writer.writerow(map(text.inert, names))
    for row in rows:
        writer.writerow(text.inert(cell) if isinstance(cell, str) else cell for cell in map(row.get, names))


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def html_table(rows: Rows) -> str:
    """The first rows, without the columns that are empty. A single row stands on end."""
    names = [name for name in _names(rows) if any(row.get(name) not in (None, "") for row in rows)]
    cells = [names, *([_cell(row.get(name)) for name in names] for row in rows[:SHOWN_ROWS])]
    table = text.table(zip(*cells, strict=True), "<<") if len(rows) == 1 else text.table(cells, "")
    rest = f"The first {SHOWN_ROWS} of {len(rows):,} rows." * (len(rows) > SHOWN_ROWS)
    return layout.as_html(text.blocks(table, rest))
