"""Read a record's file, as stopwise wrote it or as a spreadsheet saved it again."""

import csv
import io
import itertools
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from stopwise.driving.record.row_parser import RowParser, first_metric_column
from stopwise.driving.record.rows import ANOTHER_MODEL, SKIPPED, Kind, Rows, header, matches_check
from stopwise.driving.record.spelling import decoded, original_spelling
from stopwise.reading.formats.record import HEADER, OPENING_BYTES, STAMP_COLUMN, find_dialect

CHUNK = 1 << 21  # characters that are parsed at a time, to limit the memory that a long record takes


class Contents(NamedTuple):
    """The metrics' names and the rows of a record.

    `append_at` is the offset in bytes at which the last whole line ends. It is None if the file is no longer
    in the dialect that stopwise writes, and so must be rewritten before a row is added.
    """

    names: list[str]
    kinds: list[Kind]
    rows: Rows
    append_at: int | None


def read(path: Path, scenarios: bool) -> Contents | None:
    """None if no run has been written yet. Raises `ValueError` if the file is not a record."""
    with path.open("rb") as file:
        opening = file.read(OPENING_BYTES)
        if _is_unstarted(opening):
            return None
        encoding, delimiter = _require_dialect(opening)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        # Bytes that are not UTF-8 are kept, since they may be names in a legacy code page.
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        stream = io.TextIOWrapper(file, encoding, errors, newline="")  # a name keeps its own line ends
        headings, header_lines = _read_header(stream, delimiter, scenarios)
        if not headings:
            if stream.read(1):
                raise ValueError(ANOTHER_MODEL)
            return None
        parser = RowParser(len(headings), scenarios, delimiter, first_line=header_lines + 1)
        unterminated, unix_line_ends = _read_whole_lines(stream, parser)
        own_header = header(headings, scenarios).encode(errors="replace")
        own_dialect = own_header[: len(opening)] == opening[: len(own_header)] and unix_line_ends

    # If stopwise wrote the file last, a line with no line end was cut short by a crash, and is dropped.
    # An editor may leave the line end off a whole row, so otherwise the row is kept if its check holds.
    unterminated_line = parser.next_line
    parser.add("" if own_dialect else unterminated + "\n")
    rows = parser.rows()
    if _ends_in_empty_column(headings, rows):
        headings, rows, own_dialect = headings[:-1], rows._replace(values=rows.values[:, :-1]), False
    names, code_page = original_spelling(headings, rows, list(parser.kinds))
    kinds = [Kind(stamp, label and decoded(label, code_page)) for stamp, label in parser.kinds]
    if len(rows.line) and rows.line[-1] == unterminated_line:
        rows = _without_damaged_last_row(rows, names, kinds)
    if not len(rows.line):
        return None
    append_at = None
    if own_dialect and names == headings:
        append_at = size - len(unterminated.encode(errors="surrogateescape"))
    return Contents(names, kinds, rows, append_at)


def _is_unstarted(opening: bytes) -> bool:
    """Whether the file is empty, or is a header cut short. "run,seed," alone could be anyone's file."""
    return not opening or (HEADER.encode().startswith(opening) and len(opening) > len("run,seed,"))


def _require_dialect(opening: bytes) -> tuple[str, str]:
    if dialect := find_dialect(opening):
        return dialect
    if STAMP_COLUMN.encode() in opening.replace(b"\0", b"").lower():
        raise ValueError(f"its heading was edited; put it back on the first line, opening with {HEADER}")
    raise ValueError("it is not a stopwise record, and was left as it is; give another path")


def _read_header(stream: TextIO, delimiter: str, scenarios: bool) -> tuple[list[str], int]:
    """The metrics' headings, and how many lines the header takes, since a name may hold a line end."""
    first_line = stream.readline()
    if STAMP_COLUMN not in first_line:  # it was a hint such as "sep=;"
        first_line = stream.readline()
    padded = f"{delimiter} " in first_line.partition(STAMP_COLUMN)[0]
    reader = csv.reader(itertools.chain([first_line], stream), delimiter=delimiter, skipinitialspace=padded)
    headings = [cell.removeprefix("'") for cell in next(reader)[first_metric_column(scenarios) :]]
    while headings.count("") > 1 and not headings[-1]:  # empty columns that a spreadsheet added
        headings.pop()
    return headings, reader.line_num


def _ends_in_empty_column(headings: list[str], rows: Rows) -> bool:
    """A last heading that is blank is that of a metric named "", unless most of its cells are blank too."""
    if len(headings) < 2 or headings[-1]:
        return False
    blank = np.isnan(rows.values[rows.check != SKIPPED, -1])
    return 2 * int(blank.sum()) > len(blank)


def _read_whole_lines(stream: TextIO, parser: RowParser) -> tuple[str, bool]:
    """Give the parser every whole line.

    Returns the text after the last line end, and whether all the line ends are those of Unix.
    """
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    unterminated = ""
    while chunk := stream.read(CHUNK):
        chunk = line_ends.decode(chunk, final=len(chunk) < CHUNK)
        lines, line_end, unterminated = (unterminated + chunk).rpartition("\n")
        parser.add(lines + line_end)
    return unterminated, line_ends.newlines in (None, "\n")


def _without_damaged_last_row(rows: Rows, names: list[str], kinds: list[Kind]) -> Rows:
    last = rows.select(slice(-1, None))
    if matches_check(last, names, kinds[last.kind[0]].stamp)[0]:
        return rows
    return rows.select(slice(-1))
