"""Parse the lines below a record's header into columns of numbers."""

import csv
import io
import math
import re
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.driving.record.rows import CHECK_DIGITS, SKIPPED, UNCHECKED, UNREADABLE, Kind, Rows
from stopwise.reading import cells
from stopwise.reading.formats.record import SKIPPED_MARK
from stopwise.reading.parse import pandas_is_exact

# A judgement: text shorter than this is parsed line by line in less time than it takes to import pandas.
MIN_BULK_CHARACTERS = 1 << 17
MAX_STAMP_LENGTH = 256  # far above any real stamp; it keeps one damaged cell from widening the whole array
HEX_VALUES = np.full(256, -1, np.int64)  # for each byte, its value as a hexadecimal digit, or −1
HEX_VALUES[list(b"0123456789abcdef")] = range(16)


def first_metric_column(scenarios: bool) -> int:
    """The metrics follow the run, the seed, the stamp and, if there are scenarios, the scenario."""
    return 4 if scenarios else 3


class _Columns(NamedTuple):
    """The cells of some lines. `line` counts from the first of them; `labels` is the fourth column."""

    line: Array
    run: Array
    seed: Array
    stamps: Array
    labels: Array
    values: Array


class RowParser:
    """Collects the rows of a record, a chunk of text at a time.

    A row that cannot be read gets NaN values, or a run of −1. `kinds` numbers the kinds of row seen so far.
    """

    def __init__(self, metrics: int, scenarios: bool, delimiter: str, first_line: int) -> None:
        self.kinds: dict[Kind, int] = {}
        self.next_line = first_line
        self._label_by_stamp: dict[str, str | None] = {}
        self._chunks: list[Rows] = []
        self._scenarios = scenarios
        self._delimiter = delimiter
        self._first_metric = first_metric_column(scenarios)
        self._width = self._first_metric + metrics

    def add(self, text: str) -> None:
        """Parse the next lines, which must be whole."""
        line_count = text.count("\n")
        columns = self._parse_in_bulk(text, line_count) or self._parse_line_by_line(text)
        stamps, checks = _split_stamps(columns.stamps)
        kinds = self._kind_numbers(stamps, columns.labels)
        lines = self.next_line + columns.line
        self._chunks.append(Rows(lines, columns.run, columns.seed, kinds, checks, columns.values))
        self.next_line += line_count

    def rows(self) -> Rows:
        return Rows(*map(np.concatenate, zip(*self._chunks, strict=True)))

    def _kind_numbers(self, stamps: Array, labels: Array) -> Array:
        """Each row's number in `kinds`. A stamp keeps the label of the first row that had it."""
        all_alike = len(stamps) and (stamps == stamps[0]).all()  # the usual case, which needs no sorting
        distinct, first_rows, which = np.unique(
            stamps[:1] if all_alike else stamps, return_index=True, return_inverse=True
        )
        numbers = []
        for encoded, row in zip(distinct, first_rows, strict=True):
            stamp = encoded.decode()
            label = str(labels[row]).removeprefix("'") if self._scenarios else None
            kind = Kind(stamp, self._label_by_stamp.setdefault(stamp, label))
            numbers.append(self.kinds.setdefault(kind, len(self.kinds)))
        return np.broadcast_to(np.array(numbers, np.int32)[which], len(stamps))

    def _parse_in_bulk(self, text: str, line_count: int) -> _Columns | None:
        """Parse with pandas, about twenty times as fast. None if the text is short or a line is irregular."""
        if len(text) < MIN_BULK_CHARACTERS:
            return None
        import pandas as pd

        metrics = range(self._first_metric, self._width)
        types = dict(enumerate([np.int64, np.int64, object, object])) | dict.fromkeys(metrics, float)
        exact = {} if pandas_is_exact() else {"float_precision": "round_trip"}
        blanks = {"keep_default_na": False, "na_values": {column: [""] for column in metrics}}
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()), sep=self._delimiter, header=None, dtype=types, **blanks, **exact
            )
            if frame.shape != (line_count, self._width):
                return None
            run, seed, stamps, labels = (frame[column].to_numpy() for column in range(4))
            values = frame[list(metrics)].to_numpy()
            return _Columns(np.arange(line_count), run, seed, stamps.astype("S"), labels, values)
        except (ValueError, OverflowError):
            return None

    def _parse_line_by_line(self, text: str) -> _Columns:
        filler = f'{self._delimiter}" \0\x1a'  # a line of only these characters is empty
        lines = {index: line for index, line in enumerate(text.split("\n")) if line.strip(filler)}
        rows = [self._cells(line) for line in lines.values()]
        runs = [-1 if any(row[self._width :]) else _integer(row[0]) for row in rows]
        stamps = [row[2].strip()[:MAX_STAMP_LENGTH].encode("ascii", "replace") for row in rows]
        values = [[_number(cell) for cell in row[self._first_metric : self._width]] for row in rows]
        return _Columns(
            line=np.array(list(lines), np.int64),
            run=np.array(runs, np.int64),
            seed=np.array([_integer(row[1]) for row in rows], np.int64),
            stamps=np.array(stamps, "S"),
            labels=np.array([row[3] for row in rows], object),
            values=np.array(values, float).reshape(len(rows), self._width - self._first_metric),
        )

    def _cells(self, line: str) -> list[str]:
        """The cells of a line, padded with blanks to the width of the header."""
        try:
            row = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error:
            row = []
        return row + [""] * (self._width - len(row))


def _integer(cell: str) -> int:
    """A run or a seed, which a spreadsheet may have saved as 1,234 or 1234.00; −1 if it is unreadable."""
    digits = re.fullmatch(r"(\d{1,18}|\d{1,3}(?:\W\d{3}){1,5})(?:[.,]0{1,2})?", cell.strip())
    return int(re.sub(r"\D", "", digits[1])) if digits else -1


def _number(cell: str) -> float:
    """Values are written without separators of thousands, so a lone comma is a decimal mark."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        value = cells.number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
        return math.nan if value is None else value


def _split_stamps(stamps: Array) -> tuple[Array, Array]:
    """The stamps without their checks, and the checks as numbers.

    For speed the stamps are handled as a matrix of bytes, all those of one length at a time.
    """
    lengths = np.strings.str_len(stamps)
    width = int(lengths.max(initial=1))
    letters = stamps.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    checks = np.full(len(stamps), UNCHECKED)
    for length in np.flatnonzero(np.bincount(lengths)):
        start = length - CHECK_DIGITS
        if start <= 0:
            continue
        with_check = np.flatnonzero((lengths == length) & (letters[:, start - 1] == ord("_")))
        endings = letters[with_check, start:length]
        digits = HEX_VALUES[endings]
        numbers = digits @ 16 ** np.arange(CHECK_DIGITS)[::-1]
        skipped = (endings == list(SKIPPED_MARK.encode())).all(axis=1)
        codes = np.where(skipped, SKIPPED, UNREADABLE)
        checks[with_check] = np.where((digits >= 0).all(axis=1), numbers, codes)
        letters[with_check, start - 1 :] = 0  # NumPy drops trailing zero bytes from a string
    return letters.view(f"S{width}")[:, 0], checks
