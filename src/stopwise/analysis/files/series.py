"""Decide which columns are metrics, and which rows belong together."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.analysis.files import cells
from stopwise.analysis.files.body import Column, rows_to_keep
from stopwise.analysis.files.header import counts_up
from stopwise.analysis.files.load import is_file, load
from stopwise.analysis.files.sheet import ReadOptions, Sheet
from stopwise.core import checks
from stopwise.core.arrays import Array

_RUN = r"(run|rep|repl|replication|replicate|repetition|trial|iter|iteration|sim|simulation|sample|obs|lauf)"
_NUMBER = r"(number|num|no|nr|id|index|idx|#)"
RUN = re.compile(rf"\W*({_RUN}[\W_]*{_NUMBER}?)\W*", re.IGNORECASE)
INDEX = re.compile(
    rf"\W*({_NUMBER}|row|i|(random|rng)?[\W_]*seed|unnamed: \d+|column \d+|)\W*", re.IGNORECASE
)
SCENARIO = re.compile(
    rf"\W*(scenario|szenario|experiment|config|configuration)[\W_]*({_NUMBER}|name)?\W*", re.IGNORECASE
)
ONE_RUN = re.compile(rf"({_RUN}|r|seed)[\W_]*\d+", re.IGNORECASE)
MAX_SERIES = 20_000


@dataclass(frozen=True)
class Series:
    """One metric's values in one group, in order and without the blanks."""

    name: str
    group: dict[str, str]
    values: Array
    blanks: int


def read_series(source: Any, column: Any, by: Any, options: ReadOptions) -> tuple[list[Series], list[str]]:
    """The metrics of `source`, and notes on how it was read. Errors name the file."""
    wanted, keys = (
        [] if given is None else [str(n) for n in checks.several(name, given)]
        for name, given in (("column", column), ("by", by))
    )
    try:
        sheet = load(source, options)
        return _Table(sheet, options).series(wanted, keys), sheet.notes
    except ValueError as error:
        if not is_file(source):
            raise
        name = (
            os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", "input")
        )
        raise ValueError(f"{name}: {error}") from None


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def _pick(argument: str, wanted: list[str], names: list[str]) -> list[int]:
    """By name; failing that in any case, or by position from 1."""
    picked = []
    for name in wanted:
        found = [i for i, known in enumerate(names) if known == name]
        found = found or [i for i, known in enumerate(names) if known.casefold() == name.strip().casefold()]
        if not found and name.isdecimal() and 1 <= int(name) <= len(names):
            found = [int(name) - 1]
        if not found:
            listed = ", ".join(names[:40]) + ", …" * (len(names) > 40)
            raise checks.bad(argument, name, f"there is no such name; choose from {listed}")
        picked += found
    return list(dict.fromkeys(picked))


class _Table:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.options = sheet, options
        if not sheet.columns or not len(sheet.columns[0]):
            raise ValueError("there are no values: give at least two runs")
        given = (sheet.names or []) + [""] * len(sheet.columns)
        columns = [
            Column.parse(name, raw, sheet.decimal) for name, raw in zip(given, sheet.columns, strict=False)
        ]
        columns = [each for each in columns if each.name or each.codes is not None or each.is_number.any()]
        if not columns:
            raise ValueError("there are no values: give at least two runs")
        self.runs = self._run_columns(columns)
        keep = rows_to_keep(sheet, columns, options.footer, bool(self.runs))
        if not keep.any():
            raise ValueError("there are no values: give at least two runs")
        if len(columns) == 1:  # with one column, a blank line among the data is a blank cell
            inside = slice(int(keep.argmax()), len(keep) - int(keep[::-1].argmax()))
            keep[inside] |= ~columns[0].is_text[inside]
            sheet.notes[:] = [note for note in sheet.notes if "blank or comment" not in note]
        self.rows = np.flatnonzero(keep)
        self.columns = columns if keep.all() else [each[keep] for each in columns]
        fallback = ["value"] if len(columns) == 1 else [f"column {i}" for i in range(1, len(columns) + 1)]
        for each, name in zip(
            self.columns,
            _distinct([c.name or f for c, f in zip(columns, fallback, strict=True)]),
            strict=True,
        ):
            each.name = name

    def _run_columns(self, columns: list[Column]) -> list[int]:
        """The columns that are one replication each; none, if replications run down the rows."""
        numeric = [i for i, each in enumerate(columns) if not each.mostly_text]
        named = [i for i in numeric if ONE_RUN.fullmatch(columns[i].name)]
        numbered = [i for i in numeric if columns[i].name.isdecimal()]
        labels = [each for each in columns if each.mostly_text]
        if self.options.across is not None:
            return (named or numbered or numeric) if self.options.across else []
        if len(named) > 1:
            return named
        if labels and len(numbered) > 2 and counts_up([float(columns[i].name) for i in numbered]):
            return numbered
        filled = np.logical_or.reduce([each.is_number for each in columns])
        if self.sheet.names is None and len(numeric) > 2:
            if filled.sum() == 1:
                return numeric
            if columns[0].mostly_text and len(np.unique(columns[0].keys()[filled])) == filled.sum():
                raise ValueError(
                    f"{self.sheet.place(0)}: with no header, each row may be a metric or a run; "
                    "give `across`=True if the runs lie across the columns, or `across`=False"
                )
        return []

    def _check(self, column: Column) -> None:
        bad = np.isinf(column.values) | column.is_text
        if bad.any():
            row = int(bad.argmax())
            remedy = "blank the cell, or give the `decimal` mark, the `footer` rows to drop, or the `column` to read"
            place = f"{self.sheet.place(self.rows[row])}, column {column.name!r}"
            raise ValueError(f"{place}: {column.label(row)[:40]!r} is not a finite number; {remedy}")

    def series(self, wanted: list[str], by: list[str]) -> list[Series]:
        found = self._across(wanted, by) if self.runs else self._down(wanted, by)
        if not any(len(each.values) for each in found):
            raise ValueError(
                "no metric has any numbers: name the `column`, or give the `delimiter` and `decimal` mark"
            )
        return found

    def _across(self, wanted: list[str], by: list[str]) -> list[Series]:
        runs = [self.columns[i] for i in self.runs]
        for each in runs:
            self._check(each)
        keys = [self.columns[i] for i in _pick("by", by, [each.name for each in self.columns])]
        others = [each for i, each in enumerate(self.columns) if i not in self.runs]
        keys = keys or [each for each in others if SCENARIO.fullmatch(each.name)]
        label = next(
            (each for each in others if each.mostly_text and all(each is not key for key in keys)), None
        )
        values, count = np.column_stack([each.values for each in runs]), len(self.rows)
        names = [
            (label and label.label(i)) or ("value" if count == 1 else f"row {i + 1}") for i in range(count)
        ]
        names = names if keys else _distinct(names)
        self.sheet.notes.append(f"Read {len(runs):,} runs across the columns, with a metric in each row.")
        rows = _pick("column", wanted, names) if wanted else range(count)
        return [_series(names[i], {key.name: key.label(i) for key in keys}, values[i]) for i in rows]

    def _is_index(self, column: Column) -> bool:
        values = column.values
        if len(self.columns) == 1 or (values[:100] % 1 > 0).any():
            return False
        if RUN.fullmatch(column.name) or (
            INDEX.fullmatch(column.name) and not column.name.startswith("column ")
        ):
            return True
        restarts = (np.diff(values) == 1) | (values[1:] == values[0])
        return len(values) > 3 and values[:3].tolist() in ([0, 1, 2], [1, 2, 3]) and bool(restarts.all())

    def _down(self, wanted: list[str], by: list[str]) -> list[Series]:
        names, notes = [each.name for each in self.columns], self.sheet.notes
        chosen = [self.columns[i] for i in _pick("column", wanted, names)]
        indexes = [each for each in self.columns if not each.mostly_text and self._is_index(each)]
        self._check_last_row(indexes)
        scenarios = [each for each in self.columns if SCENARIO.fullmatch(each.name) and len(self.columns) > 1]
        keys = [self.columns[i] for i in _pick("by", by, names)]
        if (
            not keys
            and not self.options.pool
            and (keys := [each for each in scenarios if np.ptp(each.keys())])
        ):
            notes.append(
                f"Grouped by {', '.join(key.name for key in keys)}; give `pool`=True to merge the groups."
            )
        groups = self._groups(keys)
        if not self.options.pool and not by:
            self._check_not_stacked(indexes, groups)
        if not chosen:
            apart = {each.name for each in (*indexes, *scenarios, *keys)}
            rest = [each for each in self.columns if each.name not in apart]
            chosen = [each for each in rest if not each.mostly_text and not _is_parameter(each, groups)]
            left = [name for name in names if name not in {each.name for each in (*chosen, *keys)}]
            if left:
                notes.append(f"Not taken as metrics (indexes, labels or parameters): {', '.join(left)}.")
        for each in chosen:
            self._check(each)
        if len(groups) * len(chosen) > MAX_SERIES:
            raise ValueError(
                f"that makes over {MAX_SERIES:,} intervals: name the `column`, or group `by` fewer values"
            )
        labels = [{key.name: key.label(rows[0]) for key in keys} if keys else {} for rows in groups]
        return [
            _series(each.name, label, each.values[rows] if keys else each.values)
            for label, rows in zip(labels, groups, strict=True)
            for each in chosen
        ]

    def _groups(self, keys: list[Column]) -> list[Array]:
        """The rows of each group, in order of first appearance."""
        if not keys:
            return [np.arange(len(self.rows))]
        import pandas as pd

        codes = np.zeros(len(self.rows), np.int64)
        for key in keys:
            if (blank := ~key.is_number & ~key.is_text).any():
                place = self.sheet.place(self.rows[blank.argmax()])
                raise ValueError(
                    f"{place}: {key.name!r} is blank, so the row has no group; fill it in, or give `footer` or `pool`=True"
                )
            codes = pd.factorize(codes * (len(codes) + 1) + pd.factorize(key.keys())[0])[0]
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])

    def _check_not_stacked(self, indexes: list[Column], groups: list[Array]) -> None:
        for index in sorted(indexes, key=lambda each: not RUN.fullmatch(each.name))[:1]:
            for rows in groups if "seed" not in index.name.lower() else []:
                numbers = index.values[rows]
                if (np.diff(numbers) > 0).all() or len(
                    firsts := np.unique(numbers, return_index=True)[1]
                ) == len(rows):
                    continue
                again = rows[np.setdiff1d(np.arange(len(rows)), firsts)[0]]
                if np.isnan(index.values[again]):
                    continue
                few = [
                    each.name
                    for each in self.columns
                    if each is not index and 1 < len(np.unique(each.keys())) <= len(rows) / 2
                ]
                hint = f" (perhaps {', '.join(few[:6])})" if few else ""
                raise ValueError(
                    f"{self.sheet.place(self.rows[again])}: {index.name} {index.label(again)} comes again, as if scenarios "
                    f"were stacked; name the column that tells them apart with `by`{hint}, or give `pool`=True"
                )

    def _check_last_row(self, indexes: list[Column]) -> None:
        """A row of totals or means with no label would pass for a run."""
        if self.options.footer is not None or len(self.rows) < 4 or self.sheet.unit == "record":
            return
        place, matches = self.sheet.place(self.rows[-1]), []
        for each in self.columns:
            above, last = each.values[:-1], each.values[-1]
            if np.isfinite(last) and all(each is not index for index in indexes):
                above = above[np.isfinite(above)] if not np.isfinite(above.sum()) else above
                if len(above) > 2 and above.min() < above.max():
                    rounding = min(
                        10.0 ** -len(cells.tidy(float(last)).partition(".")[2]), 0.02 * above[:1000].std()
                    )
                    total = above.sum()
                    matches.append(
                        min(abs(total - last), abs(total / len(above) - last))
                        <= rounding / 2 + 1e-13 * abs(last)
                    )
        unnumbered = any(each.is_number[:3].all() and not each.is_number[-1] for each in indexes)
        apart = self.rows[-1] - self.rows[-2] > 1 or (
            len(self.columns) == 1 and np.isnan(self.columns[0].values[-2])
        )
        remedy = "give `footer`=1 (or more) to drop it, or `footer`=0 to keep it"
        if unnumbered:
            raise ValueError(f"{place} has no run number, like a row of summaries: {remedy}")
        if matches and all(matches) and (apart or len(matches) > 1):
            raise ValueError(f"{place} holds the sum or the mean of the rows above: {remedy}")
        if matches and all(matches) and len(self.rows) > 8 and self.columns[-1].values[-1] % 1:
            self.sheet.notes.append(
                f"The value on {place} is the sum or the mean of the others, and was kept; {remedy}."
            )


def _is_parameter(column: Column, groups: list[Array]) -> bool:
    """Fixed within each group, yet not the same in all."""
    if len(groups) < 2 or min(map(len, groups)) < 2:
        return False
    return all(np.ptp(column.values[rows]) == 0 for rows in groups) and bool(np.ptp(column.values) > 0)


def _series(name: str, group: dict[str, str], values: Array) -> Series:
    blank = np.isnan(values)
    return Series(name, group, values[~blank] if blank.any() else values, int(blank.sum()))
