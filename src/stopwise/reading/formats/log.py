"""A table among the other lines of a log: a line of names, and under it rows with as many cells."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from stopwise.core import checks
from stopwise.reading import cells, dialect
from stopwise.reading.delimited import read_delimited
from stopwise.reading.sheet import ReadOptions, Sheet

NUMERIC = re.compile(r"\s*[-+]?\.?\d")
PROSE = re.compile(rb"\s*[A-Za-z][^,;\t|]*")
SAMPLE_BYTES = 1 << 15  # of each end, to tell a log from a table
# These two thresholds are judgements.
MAX_PROSE_LINES = 8  # a table may have this many irregular lines of prose, such as titles; a log has more
MAX_ROW_DISTANCE = 3  # a line of numbers at most this far below a table's last row still belongs to it


@dataclass
class LogTable:
    header: int  # lines are counted from 0
    delimiter: str
    names: list[str]
    shape: list[bool]  # which cells of the first row are text
    rows: list[int] = field(default_factory=list)


def _shape(line: str, delimiter: str) -> list[bool]:
    return [cells.kind(cell) == "text" for cell in dialect.split(line, delimiter)]


def _table_at(lines: list[str], i: int, following: list[int]) -> LogTable | None:
    for delimiter in ("\t", ";", ",", "|", " "):
        names = [cell.strip() for cell in dialect.split(lines[i], delimiter)]
        if len(following) == 2 and sum(map(bool, names)) > 1 and "number" not in map(cells.kind, names):
            first, second = (_shape(lines[k], delimiter) for k in following)
            numbers = sum(
                cells.kind(cell) == "number" for cell in dialect.split(lines[following[0]], delimiter)
            )
            if first == second and len(first) == len(names) and 2 * numbers >= sum(map(bool, names)):
                return LogTable(i, delimiter, names, first)
    return None


def _tables(lines: list[str]) -> list[LogTable]:
    """A damaged row is kept, so that the reader of tables can refuse it."""
    filled = [i for i, line in enumerate(lines) if line.strip()]
    tables: list[LogTable] = []
    for k, i in enumerate(filled):
        table = tables[-1] if tables else None
        last = (table.rows or [table.header])[-1] if table else -1
        if table and filled[k - 1] == last and not table.shape[0] and NUMERIC.match(lines[i]):
            table.rows.append(i)
        elif new_table := _table_at(lines, i, filled[k + 1 : k + 3]):
            tables.append(new_table)
        elif table:
            shape = _shape(lines[i], table.delimiter)
            alike = filled[k - 1] == last and len(shape) == len(table.shape) and not all(shape)
            if shape == table.shape or alike or (not any(shape) and i - last <= MAX_ROW_DISTANCE):
                # Between rows that open with a number, a warning is plain to see. Between others it is not.
                table.rows += range(last + 1, i + 1) if table.shape[0] else [i]
    return tables


def is_log(data: bytes) -> bool:
    """Whether the start or the end has many lines of prose, too unlike each other to be rows."""
    lines = (data[:SAMPLE_BYTES] + data[max(len(data) - SAMPLE_BYTES, SAMPLE_BYTES) :]).split(b"\n")
    widths = Counter(len(line.split()) for line in lines if PROSE.fullmatch(line))
    return widths.total() - max(widths.values(), default=0) > MAX_PROSE_LINES


def read(data: bytes, options: ReadOptions) -> Sheet | None:
    """None unless there is a table, with more than titles around it."""
    lines = dialect.without_footer(data, options.footer or 0).decode().split("\n")
    tables = _tables(lines)
    others = sum(bool(line.strip()) for line in lines) - sum(len(each.rows) + 1 for each in tables)
    if not tables or not others:
        return None
    # Tables of steps come first. Beside them, one whose rows have names is a program's account of itself.
    steps = [each for each in tables if not each.shape[0]]
    tables = steps + [each for each in tables if each.shape[0] and (options.sheet is not None or not steps)]
    if options.sheet is not None:
        by_number = {str(i): each for i, each in enumerate(tables, 1)}
        tables = [by_number[checks.choice("sheet", str(options.sheet), by_number)]]
    openings = {dialect.split(lines[each.rows[0]], each.delimiter)[0] for each in tables}
    if any(each.names != tables[0].names for each in tables) or len(openings) > 1:
        known = "; ".join(
            f"{i} for line {each.header + 1} ({', '.join(each.names[:4])})"
            for i, each in enumerate(tables[:12], 1)
        )
        raise ValueError(f"it holds {len(tables)} tables: give `sheet` as {known}")
    first, rows = tables[0], {i for each in tables for i in each.rows}
    text = "\n".join(line if i in rows or i == first.header else "" for i, line in enumerate(lines))
    settings = replace(
        options, header=first.header + 1, delimiter=options.delimiter or first.delimiter, footer=None
    )
    sheet = read_delimited(text.encode(), {}, settings)
    sheet.notes.append(
        f"Read the table on lines {first.header + 1:,} to {max(rows) + 1:,}, and skipped the text around it."
    )
    return sheet
