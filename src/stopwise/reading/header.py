"""Find the header among the first rows of a file, below any titles."""

import re
from collections import Counter
from typing import Any

from stopwise.core import checks
from stopwise.reading import cells

UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£¥#-]|usd|eur|gbp|[mµn]?s|sec|seconds|min|mins|minutes|h|hours|days|[ck]?m|k?g|counts?|units?|",
    re.I,
)

BROKEN_NUMBER = re.compile(r"#[A-Z/0]+[!?]|.*\s-?\d+[.,]\d+|-?\d+[.,]\d.*")  # alone on a line, no name

MAX_PREAMBLE_LINES = 12  # a judgement: how far below lines such as "Seed,42" a header is looked for

Rows = dict[int, list[Any]]  # by line number, without blank lines


def counts_up(values: list[float | None]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …"""
    return any(values == list(range(first, first + len(values))) for first in (0, 1))


def find_header(rows: Rows, header: int | None) -> tuple[list[str] | None, int]:
    """The column names, if there are any, and the line on which the data start."""
    if header == 0:
        return None, min(rows)
    if header is not None:
        if header not in rows:
            raise checks.bad(
                "header", header, "that line is blank or too far down; give its number, or 0 for none"
            )
        return [cells.tidy(cell) for cell in rows[header]], header + 1
    kinds = {line: [cells.kind(cell) for cell in row] for line, row in rows.items()}
    with_numbers = [row for row in kinds.values() if "number" in row]
    if not with_numbers:
        raise ValueError("it has no numbers: give a table of results, or name its `delimiter`")
    body = with_numbers[len(with_numbers) // 3 :]
    tally = Counter((column, what) for row in body for column, what in enumerate(row))
    width = max(map(len, body))
    numeric = [i for i in range(width) if tally[i, "number"] and tally[i, "number"] >= tally[i, "text"]]
    filled = sorted(len(row) - row.count("blank") for row in body)[len(body) // 2]

    def count(line: int, what: str) -> int:
        return sum(i < len(kinds[line]) and kinds[line][i] == what for i in numeric)

    def is_full(line: int) -> bool:
        return 2 * (len(kinds[line]) - kinds[line].count("blank")) >= filled

    def is_broken(line: int) -> bool:
        return width == 1 and bool(BROKEN_NUMBER.fullmatch(cells.tidy(rows[line][0])))

    def is_names(line: int) -> bool:
        return (
            not is_broken(line)
            and not count(line, "number")
            and 2 * count(line, "text") >= max(len(numeric), 1)
        )

    def is_data(line: int) -> bool:
        return count(line, "number") > 0 and not count(line, "text")

    lines = list(rows)
    first = next((i for i, line in enumerate(lines) if is_data(line)), len(lines))
    named = [line for line in lines[:first] if is_names(line)]
    if width > 1 and not any(kinds[line].count("text") >= filled for line in named):
        # "Seed,42" above the header looks like data. Such lines begin with a word, and are few.
        later = next(
            (i for i in range(first, min(first + MAX_PREAMBLE_LINES, len(lines))) if is_names(lines[i])), None
        )
        if later and later < len(lines) - 2 and all(kinds[line][0] == "text" for line in lines[:later]):
            named = [lines[later]]
    # So do a few numbers under a title, with names of their own, such as the size of a model's world.
    for i in range(first + 1, min(first + 3, len(lines) - 2)) if named and named[-1] > lines[0] else ():
        fresh = not {*map(cells.tidy, rows[lines[i]])} & {*map(cells.tidy, rows[named[-1]])} - {""}
        full = kinds[lines[i]].count("text") >= max(filled, 2)
        if fresh and full and is_names(lines[i]) and all(map(is_data, lines[i + 1 : i + 3])):
            named = [lines[i]]
    while len(named) > 1 and is_full(named[-2]) and _is_faulty_run(rows, named[-1]):
        named.pop()
    if named:

        def is_units(line: int) -> bool:
            words = [cell for cell, what in zip(rows[line], kinds[line], strict=True) if what != "blank"]
            return "text" in kinds[line] and all(UNIT.fullmatch(cells.tidy(word)) for word in words)

        line = named[-2] if len(named) > 1 and is_units(named[-1]) else named[-1]
        last = line + 1 if line + 1 in rows and is_units(line + 1) else named[-1]
        return [cells.tidy(cell) for cell in rows[line]], last + 1
    if 0 < first < len(lines) and is_broken(lines[first - 1]):
        return None, lines[first - 1]
    top = next(line for line in lines if "number" in kinds[line] and (is_full(line) or is_data(line)))
    if count(top, "text") or _is_numbered_header(rows, kinds[top], top):
        return [cells.tidy(cell) for cell in rows[top]], top + 1
    while top - 1 in rows and len(rows[top - 1]) == width and set(kinds[top - 1]) == {"blank"}:
        top -= 1  # NA
    return None, top


def _is_faulty_run(rows: Rows, line: int) -> bool:
    """It has the next row's label, and a fault where its number should be."""
    label, *others = rows[line]
    return rows.get(line + 1, [])[:1] == [label] and any(
        BROKEN_NUMBER.fullmatch(cells.tidy(each)) for each in others
    )


def _is_numbered_header(rows: Rows, kinds: list[str], top: int) -> bool:
    """As in ",0", "0,1,2" or "metric,1,2,3"; but whole numbers above other whole numbers are data."""
    values = [
        cells.number(cell, ".") for cell, what in zip(rows[top], kinds, strict=True) if what == "number"
    ]
    if not counts_up(values) or len(rows) < 2:
        return False
    if kinds[0] != "number":
        return kinds[0] == "blank" or len(values) > 2
    below = [[cells.number(cell, ".") for cell in row] for line, row in rows.items() if line > top]
    fractional = [any(row[i] and row[i] % 1 > 0 for row in below if i < len(row)) for i in range(len(values))]  # type: ignore[operator]
    return len(values) > 1 and all(fractional)
