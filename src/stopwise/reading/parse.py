"""Parse the rows of delimited text with pandas, once the dialect is known."""

import functools
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import cells, dialect
from stopwise.reading.sheet import Sheet

MAX_COLUMNS = 100_000
REMARK_ROWS = 20  # a judgement: among this many last rows, a line that opens with text may be a remark
PART = 1 << 21  # bytes that one thread parses at a time; a word among numbers slows only its own part


def pandas_is_exact() -> bool:
    """Whether its default parser keeps every digit of a number, as it does from version 3.1."""
    import pandas as pd

    return tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def _parts(data: bytes, start: int, width: int) -> list[slice]:
    """Cut at line ends, but not at one within quotes."""
    quoted, parts = data.find(b'"', start) >= 0, []
    while start < len(data):
        end = data.find(b"\n", start + max(PART, 2000 * width)) + 1 or len(data)
        quotes = data.count(b'"', start, end) if quoted else 0
        while quotes % 2 and end < len(data):
            further = data.find(b"\n", end) + 1 or len(data)
            quotes, end = quotes + data.count(b'"', end, further), further
        parts.append(slice(start, end))
        start = end
    return parts


def _frames(data: bytes, parts: list[slice], width: int, delimiter: str, **settings: Any) -> list[Any]:
    import pandas as pd

    # pandas cuts a first row that is too long, with a warning. After a row that fits, it raises instead.
    fitting = delimiter.join("0" * width).encode() + b"\n"

    def parse(part: slice) -> Any:
        return pd.read_csv(
            io.BytesIO(b"".join([fitting, memoryview(data)[part]])),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            header=None,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=data.find(b" ", part.start, part.stop) >= 0,  # it costs a quarter more
            keep_default_na=False,
            low_memory=False,
            **settings,
        ).iloc[1:]

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as threads:
        return list(threads.map(parse, parts) if len(parts) > 1 else map(parse, parts))


def _joined(frames: list[Any], column: int) -> Array:
    return np.concatenate([frame[column].to_numpy() for frame in frames])


def read_body(data: bytes, sheet: Sheet, delimiter: str, width: int) -> None:
    """Fill in the sheet's columns from its `first_line` on."""
    import pandas as pd

    if width > MAX_COLUMNS:
        raise ValueError(
            f"it has {width:,} columns, past the limit of {MAX_COLUMNS:,}: put one run on each line"
        )
    start = 0
    for _ in range(sheet.first_line - 1):
        start = data.index(b"\n", start) + 1
    parts = _parts(data, start, width)
    # With spaces for delimiters an empty cell can only mean a short line, which must be told apart.
    settings = {"decimal": sheet.decimal, "na_values": [""] if delimiter == " " else ["", "NA", "NaN", "nan"]}
    if not pandas_is_exact():
        # Their default counts leading zeros among its 17 digits. The exact parser is five times slower.
        settings["float_precision"] = "round_trip" if len(parts) == 1 else "legacy"
    # Spare columns, where needed, let a line with too many cells be seen and judged.
    for spare in (0, 1, 64):
        try:
            frames = _frames(data, parts, width + spare, delimiter, **settings)
            break
        except pd.errors.ParserError as error:
            problem = str(error)
            if spare == 1:
                parts = [slice(start, None)]  # so that pandas counts lines from the start
    else:
        position = re.search(r"(line|row) (\d+)", problem)
        place = "a line"
        if position:  # pandas counts lines from 1 and rows from 0, and `_frames` put one row before the data
            place = sheet.place(int(position[2]) - (2 if position[1] == "line" else 1))
        cause = "opens a quotation that never ends" if "EOF" in problem else "has too many cells"
        raise ValueError(f"{place} {cause}: mend it, or give the `delimiter`")
    columns = sheet.columns = [_joined(frames, i) for i in range(width)]
    if spare or delimiter == " ":
        _check_widths(pd.concat(frames, ignore_index=True), sheet, width, delimiter == " ")
    sheet.gaps = _gaps(data, start, columns)

    @functools.cache
    def as_text(chosen: tuple[int] | None) -> list[Any]:
        return _frames(data, parts, width + spare, delimiter, usecols=chosen, dtype=object, na_filter=False)

    def spelling(i: int) -> Array:
        kind = pd.api.types.infer_dtype(columns[i], skipna=False)
        if kind == "string" or (kind == "integer" and len(parts) > 1):
            return columns[i]  # not worth a second pass
        return _joined(as_text(None if len(parts) == 1 else (i,)), i)

    sheet.spelling = spelling


def _gaps(data: bytes, start: int, columns: list[Array]) -> list[int]:
    """The rows that have no value, and no NA either."""
    import pandas as pd

    rows = np.flatnonzero(pd.isna(columns[0]))
    for column in columns[1:]:
        rows = rows[pd.isna(column[rows])]
    if not rows.size:
        return []
    ends = np.flatnonzero(np.frombuffer(data, np.uint8, offset=start) == ord("\n")) + start
    edges = [start, *(ends + 1).tolist()]
    if not data.endswith(b"\n"):
        edges.append(len(data))
    if len(edges) != len(columns[0]) + 1:  # a cell holds a line end
        return list(rows.tolist())
    return [
        row for row in rows.tolist() if dialect.is_blank(data[edges[row] : edges[row + 1]].replace(b"|", b""))
    ]


def _check_widths(frame: Any, sheet: Sheet, width: int, spaced: bool) -> None:
    """Lines of text may have any length. Lines of data must fit, or their cells would shift columns."""
    odd = frame.iloc[:, width:].notna().any(axis=1)
    if spaced:
        odd |= frame[width - 1].isna() & frame[0].notna()
    for row in odd.to_numpy().nonzero()[0]:
        kinds = [cells.kind(cell) for cell in frame.iloc[row].dropna()]
        remark = (
            kinds[0] == "text" and row > len(frame) - REMARK_ROWS and cells.kind(frame.iat[0, 0]) == "number"
        )
        if "number" in kinds and not remark:
            raise ValueError(
                f"{sheet.place(row)} has {len(kinds)} cells where the others have {width}: "
                "mend it, or give the `delimiter` and the `decimal` mark"
            )
