"""From a path, a stream or an object to a sheet: where bytes are read and a format is chosen."""

import csv
import io
import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from stopwise.core import checks
from stopwise.reading import cells, dialect, formats, workbook
from stopwise.reading.decode import as_utf8
from stopwise.reading.delimited import read_delimited
from stopwise.reading.formats import log, record
from stopwise.reading.sheet import ReadOptions, Sheet
from stopwise.reading.structured import from_object, from_rows

MAX_BYTES = 1 << 30
OTHER_FORMATS = {b"\x1f\x8b": "compressed", b"PAR1": "a Parquet file", b"SQLite format": "a database"}
JSON = re.compile(rb'\s*(\{|\[\s*([-\d"\[\]{]|null|true|false|NaN))')


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def _drained(stream: Any) -> bytes | None:
    """Piece by piece, since asking for the limit at once would reserve that much."""
    data = io.BytesIO()
    while data.tell() <= MAX_BYTES and (piece := stream.read(1 << 20)):
        data.write(piece.encode() if isinstance(piece, str) else piece)
    return data.getvalue() if data.tell() <= MAX_BYTES else None


def _bytes(source: Any) -> bytes:
    try:
        if hasattr(source, "read"):
            data = _drained(source)
        elif (path := Path(source)).stat().st_size <= MAX_BYTES:
            with path.open("rb") as stream:  # a pipe has no size
                data = stream.read() if path.is_file() else _drained(stream)
        else:
            data = None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}): check the path") from None
    if data is None:
        raise ValueError("it is past the limit of 1 GiB: keep only the columns that you need")
    return data


def load(source: Any, options: ReadOptions, notes: list[str]) -> Sheet:
    """What had to be assumed is added to `notes` at once, since it may explain an error."""
    if not is_file(source):
        checks.without_effect(
            "the source is not a file", encoding=options.encoding, delimiter=options.delimiter
        )
        return formats.with_roles(_from_document(source, options, "row"))
    data = _bytes(source)
    for magic, what in OTHER_FORMATS.items():
        if data.startswith(magic):
            raise ValueError(f"it is {what}: give CSV, JSON or a workbook")
    if not data.startswith(workbook.MAGIC):
        return formats.with_roles(_from_text(as_utf8(data, options.encoding, notes), options))
    checks.without_effect("the file is a workbook", encoding=options.encoding)
    return formats.with_roles(_from_workbook(workbook.read_workbook(data, options.sheet, notes), options))


def _from_workbook(rows: workbook.Rows, options: ReadOptions) -> Sheet:
    """It may be a text file that a spreadsheet opened, and did not split into cells or not into a table."""
    top = [filled for row in rows[:200] if (filled := [cell for cell in row if cell is not None])]
    if (
        top
        and all(len(row) == 1 for row in top)
        and re.search("[,;\t]", str(top[-1][0]))
        and isinstance(top[-1][0], str)
    ):
        rows = [[cell for cell in row if cell is not None] for row in rows]
    elif all(row[0] != formats.netlogo.RUN for row in top):
        checks.without_effect("the workbook's rows are in cells already", delimiter=options.delimiter)
        return from_rows(rows, options)
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(cells.tidy, row) for row in rows)
    return _from_text(text.getvalue().encode(), replace(options, sheet=None))


def _from_text(data: bytes, options: ReadOptions) -> Sheet:
    if b"\x1b" in data:  # a terminal's colour codes
        data = re.sub(rb"\x1b\[[\d;]*m", b"", data)
    data, comments = dialect.without_comments(record.with_header_on_one_line(data))
    data = dialect.unwrapped(data)
    if options.delimiter is None and JSON.match(data):
        return _from_json(data.decode(), options)
    if sheet := formats.from_text(data, options):
        return sheet
    if options.header is None and log.is_log(data) and (sheet := log.read(data, options)):
        return sheet
    try:
        sheet = read_delimited(data, comments, record.with_delimiter(data, options))
    except ValueError:
        if options.header is None and (sheet := log.read(data, options)):
            return sheet
        raise
    checks.without_effect("the file holds one table", sheet=options.sheet)
    return sheet


def _from_document(document: Any, options: ReadOptions, unit: str) -> Sheet:
    return formats.from_document(document, options) or from_object(document, options, unit)


def _from_json(text: str, options: ReadOptions) -> Sheet:
    """One document, or else JSON Lines."""
    try:
        return _from_document(json.loads(text), options, "record")
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise _bad_json(error.lineno, error) from None
    except RecursionError:
        raise ValueError("its JSON is nested too deeply: give a list of records") from None
    records = []
    for n, line in enumerate(
        dialect.without_footer(text.encode(), options.footer or 0).decode().rstrip().split("\n"), 1
    ):
        try:
            records.append(json.loads(line) if line.strip() else None)
        except json.JSONDecodeError as error:
            raise _bad_json(n, error) from None
    sheet = from_object(records, replace(options, footer=None), "line")
    sheet.note_footer(options.footer)
    return sheet


def _bad_json(line: int, error: json.JSONDecodeError) -> ValueError:
    if not error.doc[
        max(error.pos - 1, 0) : error.pos
    ].isascii():  # in Shift JIS or GBK, half of a letter is a backslash
        return ValueError(
            f"line {line} has a letter that was misread: give the `encoding`, such as shift_jis or gbk"
        )
    return ValueError(f"line {line} is not valid JSON ({error.msg}): mend or delete it")
