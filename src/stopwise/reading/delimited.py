"""Text with a row on each line: CSV, TSV, space-separated, or one number a line."""

import itertools
import re
from collections import Counter

from stopwise.reading import cells, dialect
from stopwise.reading.header import Rows, find_header
from stopwise.reading.parse import read_body
from stopwise.reading.sheet import NO_DATA, ReadOptions, Sheet


def read_delimited(data: bytes, comments: dialect.Lines, options: ReadOptions) -> Sheet:
    """`data` is UTF-8 with Unix line ends; it and `comments` come from `without_comments`."""
    given = options.delimiter
    if hint := re.match(dialect.SEPARATOR_HINT.encode() + rb"\n", data):
        given, data = given or hint[1].decode(errors="replace"), data[hint.end() - 1 :]
    data = dialect.without_footer(data, options.footer or 0)
    if not (lines := dialect.first_lines(data)):
        raise ValueError(NO_DATA)
    delimiter = (
        dialect.find_delimiter(lines, options.decimal) if given is None else dialect.chosen_delimiter(given)
    )
    rows: Rows = {n: dialect.split(line, delimiter) for n, line in lines.items()}
    commented = {
        n: dialect.split(re.sub(r"^[#/% \t]+(?![,;])", "", line), delimiter) for n, line in comments.items()
    }
    names, start = find_header(commented | rows if options.header else rows, options.header)
    if not (body := {n: row for n, row in rows.items() if n >= start}):
        raise ValueError(NO_DATA)
    with_numbers = [row for row in body.values() if "number" in map(cells.kind, row[:9])]
    width = Counter(map(len, with_numbers or body.values())).most_common(1)[0][0]
    titles = sum(n < start for n in rows)
    if names:
        titles -= 1
    if names is None and options.header is None and len(above := commented.get(start - 1, [])) == width:
        names = [cells.tidy(cell) for cell in above]  # as numpy.savetxt writes a header
    if names is not None and len(names) != width:
        names = _fit_names(names, body, width, delimiter, lines.get(start - 1, ""))
        if names is None:
            titles += 1
    sampled = itertools.islice(((f"line {n}", cell) for n, row in body.items() for cell in row), 20_000)
    decimal = options.decimal or cells.decimal_mark(sampled, point_is_usual=delimiter != ";")
    sheet = Sheet(names, [], start, decimal)
    sheet.note_titles(titles)
    sheet.note_footer(options.footer)
    read_body(data, sheet, delimiter, max(width, len(names or [])))
    return sheet


def _are_row_names(firsts: list[str]) -> bool:
    """Distinct words, or distinct whole numbers."""
    values = [cells.number(cell, ".") for cell in firsts]
    return len(set(firsts)) == len(firsts) and (not any(values) or all(cell.isdecimal() for cell in firsts))


def _fit_names(names: list[str], body: Rows, width: int, delimiter: str, line: str) -> list[str] | None:
    """Reconcile a header with rows of another width, where there is just one way to. None for a title."""
    if delimiter == " " and len(names) > width:
        spaced = re.split(r"\s{2,}|\t", line.strip())  # names with single spaces in them
        names = spaced if len(spaced) in (width, width - 1) else names
    full = [row for row in body.values() if len(row) == width]
    used = max((i + 1 for row in full for i, cell in enumerate(row) if cell.strip()), default=0)
    firsts = [row[0] for row in full]
    if (
        len(names) == used - 1
        and _are_row_names(firsts)
        and (delimiter != "," or firsts[0] in ("0", "1") or not firsts[0].isdecimal())
    ):
        return ["", *names]  # R and pandas leave the column of row names without a name
    if len(names) == width or (delimiter != " " and len(names) >= used):
        return names
    if len(names) == 1 and (delimiter != "," or any("." in cell for cell in firsts)):
        return None
    n = next(n for n, row in body.items() if len(row) == width)
    remedy = "check the `delimiter` and the `decimal` mark, or give the `header` line (0 for none)"
    raise ValueError(f"line {n} has {width} cells but the header has {len(names)}: {remedy}")
