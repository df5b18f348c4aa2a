"""Text with a row on each line: CSV, TSV, space-separated, or one number a line."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter

from stopwise.analysis.files import cells
from stopwise.analysis.files.header import Rows, find_header
from stopwise.analysis.files.sheet import ReadOptions, Sheet
from stopwise.core import checks

SAMPLE_LINES = 400
SAMPLE_BYTES = 1 << 18
MAX_COLUMNS = 100_000
NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
WHOLE_LINE = "\x1f"  # a delimiter that never occurs
# "#N/A" and "#DIV/0!" are cells, not comments.
COMMENT = re.compile(rb'^[ \t]*"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|//|%(?![,;\t])).*', re.MULTILINE)
RULER = re.compile(rb"^[ \t]*[-=+|:_]*[-=_]{3}[-=+|:_ \t]*$", re.MULTILINE)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _find_delimiter(lines: dict[int, str], decimal: str | None) -> str:
    """The one that cuts most lines into equally many cells, and into numbers."""
    texts = list(lines.values())[-60:]
    numeric = {n: line.strip() for n, line in lines.items() if re.match(r'[\s"]*[-+−]?[.,]?\d', line)}

    def score(delimiter: str) -> tuple[int, int]:
        rows = [[cells.kind(cell) for cell in _split(line, delimiter)[:50]] for line in texts]
        cut = [row for row in rows if "number" in row and (len(row) > 1 or delimiter == WHOLE_LINE)]
        if delimiter in ";\t|" and 2 * len(cut) > sum(bool(re.search(r"\d", line)) for line in texts):
            return len(texts) + 1, 0  # these are never part of a number, as a comma or a space can be
        return len(cut), -sum(row.count("text") for row in cut)

    best = max((";", "\t", "|", ",", " ", WHOLE_LINE), key=score)
    alone = [n for n, line in numeric.items() if cells.kind(line) == "number"]
    if best in (",", WHOLE_LINE, " ") and numeric and len(alone) == len(numeric):
        # Each line could be one number, such as 1,5 or 1 234, or else several. The names may tell.
        above = [line for n, line in lines.items() if n < alone[0]]
        for mark in ", ":
            split = [n for n in alone if len(_split(numeric[n], mark)) > 1]
            if not split or (mark == "," and decimal == ","):
                continue
            if above and len(_split(above[-1], mark)) == len(_split(numeric[split[0]], mark)):
                return mark
            if not above and len(split) == len(alone):
                options = (
                    "`delimiter`=',' or `decimal`=','"
                    if mark == ","
                    else "`delimiter`='space' or `delimiter`=';'"
                )
                raise ValueError(
                    f"line {split[0]}: {numeric[split[0]]!r} may be one number or two; give {options}"
                )
        return WHOLE_LINE
    return best


def _chosen_delimiter(given: str) -> str:
    delimiter = NAMES.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise checks.bad("delimiter", given, "give one character, or tab or space")
    return delimiter


def _without_comments(data: bytes) -> tuple[bytes, dict[int, str]]:
    """Comment lines are emptied, so that lines keep their numbers. Those at the top are also returned."""
    top = data[:SAMPLE_BYTES].split(b"\n")[:SAMPLE_LINES]
    comments = {n: line.decode(errors="replace") for n, line in enumerate(top, 1) if COMMENT.match(line)}
    if b"#" in data or b"%" in data or (b"/" in data and b"//" in data):
        data = COMMENT.sub(b"", data)
    if any(RULER.match(line) for line in top):
        data = RULER.sub(b"", data)
    return data, comments


def _sample(data: bytes) -> dict[int, str]:
    """The first lines that are not blank, by number."""
    sample, size = {}, 0
    for n, line in enumerate(io.BytesIO(data), 1):
        if line.strip(b" \t\n,;"):
            sample[n], size = line.decode().rstrip("\n"), size + len(line)
        if len(sample) >= SAMPLE_LINES or (size > SAMPLE_BYTES and len(sample) > 8):
            break
    return sample


def read_delimited(data: bytes, options: ReadOptions) -> Sheet:
    """`data` is UTF-8 with Unix line ends."""
    given = options.delimiter
    if hint := re.match(rb'"?sep=(.)"?\n', data):  # Excel's own way to name the delimiter
        given, data = given or hint[1].decode(errors="replace"), data[hint.end() - 1 :]
    data, comments = _without_comments(data)
    if not (lines := _sample(data)):
        raise ValueError("it has no data: give a table of results")
    delimiter = _find_delimiter(lines, options.decimal) if given is None else _chosen_delimiter(given)
    rows: Rows = {n: _split(line, delimiter) for n, line in lines.items()}
    commented = {
        n: _split(line.lstrip("#/% \t") if line[1:2] != delimiter or delimiter == " " else line, delimiter)
        for n, line in comments.items()
    }
    names, start = find_header(commented | rows if options.header else rows, options.header)
    body = {n: row for n, row in rows.items() if n >= start}
    if not body:
        raise ValueError("it has a header and no data: give a table of results")
    width = Counter(
        map(len, [row for row in body.values() if "number" in map(cells.kind, row[:9])] or body.values())
    ).most_common(1)[0][0]
    if names is None and options.header is None and len(above := commented.get(start - 1, [])) == width:
        names = [cells.tidy(cell) for cell in above]  # as numpy.savetxt writes a header
    notes = (
        [f"Skipped {len(titles)} title line(s) above the header."]
        if (titles := [n for n in rows if n < start][: -1 if names else None])
        else []
    )
    if names is not None and len(names) != width:
        names = _fit_names(names, body, width, delimiter, lines.get(start - 1, ""), notes)
    sampled = itertools.islice(((f"line {n}", cell) for n, row in body.items() for cell in row), 20_000)
    decimal = options.decimal or cells.decimal_mark(sampled, point_is_usual=delimiter != ";")
    sheet = Sheet(names, [], start, decimal, notes=notes)
    _read_body(data, sheet, delimiter, max(width, len(names or [])))
    return sheet


def _fit_names(
    names: list[str], body: Rows, width: int, delimiter: str, line: str, notes: list[str]
) -> list[str] | None:
    """Reconcile a header with rows of another width, where there is just one way to."""
    if delimiter == " ":
        spaced = re.split(r"\s{2,}|\t", line.strip())  # names with single spaces in them
        names = spaced if len(spaced) in (width, width - 1) and len(names) > width else names
    used = max(max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0) for row in body.values())
    firsts = [row[0] for row in body.values() if len(row) == width]
    labels = [cells.number(cell, ".") for cell in firsts]
    labelled = (
        labels == list(range(int(labels[0] or 0), int(labels[0] or 0) + len(labels)))
        if labels[0] in (0, 1)
        else not any(labels)
    )
    if len(names) == used - 1 and labelled and len(set(firsts)) == len(firsts):
        return ["", *names]  # R and pandas leave the column of row names without a name
    if len(names) == width or (delimiter != " " and len(names) >= min(used, width)):
        return names
    if len(names) == 1 and delimiter != ",":
        notes.append("The line above the data was taken for a title.")
        return None
    n = next(n for n, row in body.items() if len(row) == width)
    remedy = "check the `delimiter` and the `decimal` mark, or give the `header` line (0 for none)"
    raise ValueError(f"line {n} has {width} cells but the header has {len(names)}: {remedy}")


def _read_body(data: bytes, sheet: Sheet, delimiter: str, width: int) -> None:
    import pandas as pd

    if width > MAX_COLUMNS:
        raise ValueError(
            f"it has {width:,} columns, past the limit of {MAX_COLUMNS:,}: put one run on each line"
        )
    stream = io.BytesIO(data)
    for _ in range(sheet.first_line - 1):
        stream.readline()
    offset, spaced = stream.tell(), delimiter == " "
    # Spare columns, where needed, let a line with too many cells be seen and judged below.
    for spare in (0, 1, 64):
        stream.seek(offset)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                frame = pd.read_csv(
                    stream,
                    sep=r"\s+" if spaced else delimiter,
                    names=range(width + spare),
                    header=None,
                    index_col=False,
                    decimal=sheet.decimal,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values=[""] if spaced else ["", "NA", "NaN", "nan"],
                    float_precision="round_trip" if len(data) < 1 << 22 else None,
                )
            break
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            problem = str(error)
    else:
        found = re.search(r"(line|row) (\d+)", problem)
        place = sheet.place(int(found[2]) - (found[1] == "line")) if found else "a line"
        cause = "opens a quotation that never ends" if "EOF" in problem else "has too many cells"
        raise ValueError(f"{place} {cause}: mend it, or give the `delimiter`")
    sheet.columns = [column.to_numpy() for _, column in frame.iloc[:, :width].items()]
    # Lines of text may have any length. Lines of data must fit, or their cells would shift columns.
    odd = frame.iloc[:, width:].notna().any(axis=1)
    if spaced:
        odd |= frame[width - 1].isna() & frame[0].notna()
    for row in odd.to_numpy().nonzero()[0]:
        found_cells = frame.iloc[row].dropna().tolist()
        kinds = [cells.kind(cell) for cell in found_cells]
        if "number" in kinds and not (
            kinds[0] == "text" and row > len(frame) - 20 and cells.kind(frame.iat[0, 0]) == "number"
        ):
            raise ValueError(
                f"{sheet.place(row)} has {len(found_cells)} cells where the others have {width}: "
                "mend it, or give the `delimiter` and the `decimal` mark"
            )
