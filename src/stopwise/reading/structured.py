"""Sources that carry their own structure: arrays, data frames, and lists and mappings as JSON has them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.reading import cells
from stopwise.reading.header import find_header
from stopwise.reading.nested import Record, flat, unnested
from stopwise.reading.sheet import NO_DATA, ReadOptions, Roles, Sheet


def _column(values: Any) -> Array:
    if getattr(getattr(values, "dtype", None), "kind", "") == "m":
        return cells.seconds(np.asarray(values))
    if hasattr(values, "to_numpy"):
        plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
        return np.asarray(values.to_numpy() if plain else values.astype(object).where(values.notna(), None))
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return np.asarray(np.ma.filled(values.astype(float, copy=False), np.nan))
    if all(type(value) is float for value in values):
        return np.array(values, float)
    return np.fromiter(
        (str(v) if isinstance(v, list | dict | np.ndarray) else v for v in values), object, len(values)
    )


def _sheet(
    names: Sequence[Any] | None, columns: Sequence[Any], options: ReadOptions, unit: str, first: int = 1
) -> Sheet:
    arrays = [_column(column) for column in columns]
    longest = max(map(len, arrays), default=0)
    arrays = [a if len(a) == longest else np.append(a, np.full(longest - len(a), np.nan)) for a in arrays]
    arrays = [a[: max(longest - (options.footer or 0), 0)] for a in arrays]
    sheet = Sheet(
        None if names is None else [cells.tidy(name) for name in names],
        arrays,
        first,
        unit=unit,
        by_hand=False,
    )
    sheet.note_footer(options.footer)
    if any(isinstance(cell, cells.SPANS) for column in columns for cell in itertools.islice(column, 20)):
        sheet.notes.append("Time spans were taken in seconds.")
    written = (
        (sheet.place(row), cell) for a in arrays if a.dtype == object for row, cell in enumerate(a[:400])
    )
    sheet.decimal = options.decimal or cells.decimal_mark(written, point_is_usual=True)
    return sheet


def from_rows(rows: Sequence[Sequence[Any]], options: ReadOptions) -> Sheet:
    written = [i for i, row in enumerate(rows) if any(cell != cell or cells.tidy(cell) for cell in row)]
    if not (written := written[: max(len(written) - (options.footer or 0), 0)]):
        raise ValueError(NO_DATA)
    top = {i + 1: list(rows[i]) for i in written[:400]}
    names, start = find_header(top, options.header)
    width, body = max(map(len, rows)), rows[start - 1 : written[-1] + 1]
    columns = [[row[i] if i < len(row) else None for row in body] for i in range(width)]
    sheet = _sheet(
        names and names + [""] * (width - len(names)), columns, replace(options, footer=None), "row", start
    )
    sheet.gaps = sorted({*range(len(body))} - {i + 1 - start for i in written})
    sheet.note_footer(options.footer)
    sheet.by_hand = True
    lines_above = sum(n < start for n in top)
    sheet.note_titles(lines_above - 1 if names else lines_above)
    return sheet


def _is_list(value: Any) -> bool:
    return (
        hasattr(value, "__len__")
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) > 0
    )


def from_object(source: Any, options: ReadOptions, unit: str = "row") -> Sheet:
    """From a data frame, an array, a list of values, rows or records, or a mapping of columns."""
    if hasattr(source, "columns") and hasattr(source, "items"):
        frame = source.reset_index() if any(source.index.names) else source
        return _sheet(list(frame.columns), [column for _, column in frame.items()], options, unit)
    if isinstance(source, Mapping):
        return _from_mapping(source, options, unit)
    if not _is_list(source):
        raise checks.bad(
            "source", source, "give a file, an array, a data frame, or a list of values or records"
        )
    if hasattr(source, "to_numpy"):
        return _sheet([getattr(source, "name", None) or "value"], [source], options, unit)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _sheet(source.dtype.names, [source[name] for name in source.dtype.names], options, unit)
    if isinstance(source, np.ndarray) and source.ndim > 1:
        if source.ndim > 2:
            raise checks.bad("source", source.shape, "give one or two dimensions, with a row for each run")
        return _sheet(None, list(source.T), options, unit)
    if not isinstance(source, np.ndarray):
        source = list(source)
        first = next((item for item in source if item is not None), None)
        if isinstance(first, Mapping):
            records = [
                flat(item) if isinstance(item, Mapping) else {} if item is None else {"value": item}
                for item in source
            ]
            return from_records(unnested(records), options, unit)
        if _is_list(first):
            return from_rows([item if _is_list(item) else [item] for item in source], options)
    return _sheet(["value"], [source], options, unit)


def from_records(
    records: Sequence[Record], options: ReadOptions, unit: str = "record", roles: Roles | None = None
) -> Sheet:
    names = list(dict.fromkeys(key for record in records for key in record))
    sheet = _sheet(names, [[record.get(name) for record in records] for name in names], options, unit)
    sheet.gaps = [i for i, record in enumerate(records[: len(records) - (options.footer or 0)]) if not record]
    sheet.roles = roles
    return sheet


def _from_mapping(source: Mapping[Any, Any], options: ReadOptions, unit: str) -> Sheet:
    if {"columns", "data"} <= source.keys() and _is_list(source["data"]):  # pandas' "split" form
        return from_rows([source["columns"], *source["data"]], options)
    values = list(source.values())
    if values and all(
        isinstance(value, Mapping) and not any(map(_is_list, flat(value).values())) for value in values
    ):
        if all(str(key).isdigit() for key in values[0]):  # pandas' default form: column, then row number
            rows = list(dict.fromkeys(key for value in values for key in value))
            return _sheet(list(source), [[value.get(row) for row in rows] for value in values], options, unit)
        if not all(str(key).isdigit() for key in source):
            values = [{"name": key} | dict(value) for key, value in source.items()]
        return from_object(values, options, unit)
    lists = {key: value for key, value in flat(source).items() if _is_list(value) and len(value)}
    lists.pop("schema.fields", None)  # pandas' "table" form
    tables = [key for key, value in lists.items() if isinstance(next(iter(value)), Mapping | list)]
    if tables:
        if len(tables) > 1 and options.sheet is None:
            raise ValueError(
                f"it holds several tables: give `sheet` as one of {', '.join(map(repr, tables))}"
            )
        return from_object(lists[checks.choice("sheet", options.sheet or tables[0], tables)], options, unit)
    if not lists:
        return from_object([source], options, unit)
    return _sheet(list(lists), list(lists.values()), options, unit)
