"""From a record's bytes to its rows, as stopwise wrote them or as a spreadsheet saved them again."""

import csv
import io
import itertools
import locale
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stopwise.driving.record import rows as form
from stopwise.driving.record.rows import Kind, Rows
from stopwise.driving.record.table import Table
from stopwise.reading.formats.record import HEADER, OPENING_BYTES, find_dialect

CHUNK = 1 << 21  # characters at a time
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    "cp850",
    "mac_roman",
)


class Contents(NamedTuple):
    """`whole` is the length in bytes of the whole lines; None if ours cannot simply be appended to them."""

    names: list[str]
    kinds: list[Kind]
    rows: Rows
    whole: int | None


def _dialect(start: bytes) -> tuple[str, str]:
    if dialect := find_dialect(start):
        return dialect
    if b"stopwise_record" in start.replace(b"\0", b"").lower():
        raise ValueError(f"its heading was edited; put it back on the first line, opening with {HEADER}")
    raise ValueError("it is not a stopwise record, and was left as it is; give another path")


def read(path: Path, scenarios: bool) -> Contents | None:
    """None if no run has been written yet."""
    with path.open("rb") as file:
        start = file.read(OPENING_BYTES)
        # Less than the whole marker is ours only if enough of it is there to tell.
        if not start or (HEADER.encode().startswith(start) and len(start) > len("run,seed,")):
            return None
        encoding, delimiter = _dialect(start)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        stream = io.TextIOWrapper(file, encoding, "surrogateescape" if "utf-8" in encoding else "replace")
        if "stopwise_record" not in (first := stream.readline()):
            first = stream.readline()
        padded = f"{delimiter} " in first.partition("stopwise_record")[0]
        heading = csv.reader(itertools.chain([first], stream), delimiter=delimiter, skipinitialspace=padded)
        columns = next(heading)
        names = [name.removeprefix("'") for name in columns[3 + scenarios :]]
        while len(names) > 1 and not names[-1]:
            names.pop()
        if not names:
            if stream.read(1):
                raise ValueError(form.ANOTHER)
            return None
        table, torn = Table(len(names), scenarios, delimiter, heading.line_num + 1), ""
        while chunk := stream.read(CHUNK):
            lines, end, torn = (torn + chunk).rpartition("\n")
            table.add(lines + end)
        ours = form.header(names, scenarios).encode(errors="replace")
        plain = ours[: len(start)] == start[: len(ours)] and stream.newlines == "\n"
    # Editors leave off the last line end. Only where stopwise itself wrote last is that a sign of a crash.
    at = table.line
    table.add("" if plain else torn + "\n")
    rows, kinds = table.rows(), list(table.kinds)
    headings, (names, page) = names, _spelling(names, rows, kinds)
    kinds = [Kind(stamp, label and _decoded(label, page)) for stamp, label in kinds]
    if len(rows.line) and rows.line[-1] == at:
        last = rows.select(slice(-1, None))
        rows = rows if form.agree(last, names, kinds[last.kind[0]].stamp)[0] else rows.select(slice(-1))
    whole = size - len(torn.encode(errors="surrogateescape")) if plain and names == headings else None
    return Contents(names, kinds, rows, whole) if len(rows.line) else None


def _decoded(name: str, page: str) -> str:
    return name.encode(errors="surrogateescape").decode(page, errors="replace")


def _spelling(names: list[str], rows: Rows, kinds: list[Kind]) -> tuple[list[str], str]:
    """The names as they were written, which are those under which the checks hold, and their code page.

    With no check to go by, a page other than UTF-8 is taken to be this machine's.
    """
    pages = ["utf-8"]
    if re.search("[\udc80-\udcff]", "".join(names)):
        pages = [page for page in (locale.getencoding(), *CODE_PAGES) if page.lower() != "utf-8"]
    spellings = [
        ([_decoded(name, page) for name in each], page)
        for page in pages
        for each in (names, [name.strip() for name in names])
    ]
    if not len(checked := np.flatnonzero(rows.check >= 0)[:100]):
        return spellings[0]
    some, stamp = rows.select(checked), kinds[rows.kind[checked[0]]].stamp
    return next((each for each in spellings if form.agree(some, each[0], stamp).any()), spellings[0])
