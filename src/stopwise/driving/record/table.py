"""From a record's lines to columns of numbers."""

import csv
import io
import math
import re

import numpy as np

from stopwise.core.arrays import Array
from stopwise.driving.record import rows as form
from stopwise.driving.record.rows import Kind, Rows
from stopwise.reading import cells
from stopwise.reading.formats.record import SKIPPED_MARK
from stopwise.reading.parse import pandas_is_exact

FEW = 1 << 17  # characters that are read before pandas would have been imported
DIGITS = np.full(256, -1, np.int64)
DIGITS[list(b"0123456789abcdef")] = range(16)

Columns = list[Array]  # line, run, seed, stamp, label and values


class Table:
    """A row that cannot be read gets NaN values, or a run of −1. `line` is the number of the next line."""

    def __init__(self, metrics: int, scenarios: bool, delimiter: str, line: int) -> None:
        self.kinds: dict[Kind, int] = {}
        self.line = line
        self._labels: dict[str, str | None] = {}
        self._parts: list[Rows] = []
        self._scenarios, self._delimiter = scenarios, delimiter
        self._first, self._width = 3 + scenarios, 3 + scenarios + metrics

    def add(self, text: str) -> None:
        """Take in whole lines."""
        count = text.count("\n")
        line, run, seed, stamps, labels, values = self._in_bulk(text, count) or self._one_by_one(text)
        stamps, check = _split(stamps)
        alike = len(stamps) and (stamps == stamps[0]).all()  # which spares the sorting
        distinct, first, which = np.unique(
            stamps[:1] if alike else stamps, return_index=True, return_inverse=True
        )
        kinds = []
        for stamp, row in zip(distinct, first, strict=True):
            label = str(labels[row]).removeprefix("'") if self._scenarios else None
            kind = Kind(name := stamp.decode(), self._labels.setdefault(name, label))
            kinds.append(self.kinds.setdefault(kind, len(self.kinds)))
        kind_of = np.broadcast_to(np.array(kinds, np.int32)[which], len(stamps))
        self._parts.append(Rows(self.line + line, run, seed, kind_of, check, values))
        self.line += count

    def _in_bulk(self, text: str, count: int) -> Columns | None:
        """Twenty times quicker, for lines that are as they were written; None for any others."""
        if len(text) < FEW:
            return None
        import pandas as pd

        numbers = range(self._first, self._width)
        types = dict(enumerate([np.int64, np.int64, object, object])) | dict.fromkeys(numbers, float)
        exact = {} if pandas_is_exact() else {"float_precision": "round_trip"}
        blanks = {"keep_default_na": False, "na_values": {column: [""] for column in numbers}}
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()), sep=self._delimiter, header=None, dtype=types, **blanks, **exact
            )
            if frame.shape != (count, self._width):
                return None
            run, seed, stamps, labels = (frame[column].to_numpy() for column in range(4))
            return [np.arange(count), run, seed, stamps.astype("S"), labels, frame[list(numbers)].to_numpy()]
        except (ValueError, OverflowError):
            return None

    def _one_by_one(self, text: str) -> Columns:
        lines = {
            at: line for at, line in enumerate(text.split("\n")) if line.strip(f'{self._delimiter}" \0\x1a')
        }
        rows = [self._cells(line) for line in lines.values()]
        values = [[_number(cell) for cell in row[self._first : self._width]] for row in rows]
        return [
            np.array(list(lines), np.int64),
            np.array([-1 if any(row[self._width :]) else _whole(row[0]) for row in rows], np.int64),
            np.array([_whole(row[1]) for row in rows], np.int64),
            np.array([row[2].strip()[:256].encode("ascii", "replace") for row in rows], "S"),
            np.array([row[3] for row in rows], object),
            np.array(values, float).reshape(len(rows), self._width - self._first),
        ]

    def _cells(self, line: str) -> list[str]:
        try:
            row = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error:
            row = []
        return row + [""] * (self._width - len(row))

    def rows(self) -> Rows:
        return Rows(*map(np.concatenate, zip(*self._parts, strict=True)))


def _whole(cell: str) -> int:
    digits = re.fullmatch(r"(\d{1,18}|\d{1,3}(?:\W\d{3}){1,5})(?:[.,]0{1,2})?", cell.strip())
    return int(re.sub(r"\D", "", digits[1])) if digits else -1


def _number(cell: str) -> float:
    """Values are written without separators of thousands, so a lone comma is a decimal mark."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        value = cells.number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
        return math.nan if value is None else value


def _split(stamps: Array) -> tuple[Array, Array]:
    """The stamps less their checks, and the checks."""
    ends = np.strings.str_len(stamps)
    width, check = int(ends.max(initial=1)), np.full(len(stamps), form.UNCHECKED)
    letters = stamps.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    for end in np.flatnonzero(np.bincount(ends)):
        if (start := end - form.CHECK_DIGITS) > 0:
            marked = np.flatnonzero((ends == end) & (letters[:, start - 1] == ord("_")))
            digits = DIGITS[tail := letters[marked, start:end]]
            skipped = (tail == list(SKIPPED_MARK.encode())).all(axis=1)
            otherwise = np.where(skipped, form.SKIPPED, form.UNREADABLE)
            number = digits @ 16 ** np.arange(form.CHECK_DIGITS)[::-1]
            check[marked] = np.where((digits >= 0).all(axis=1), number, otherwise)
            letters[marked, start - 1 :] = 0
    return letters.view(f"S{width}")[:, 0], check
