"""Comments and the delimiter of a text file, found from its first lines."""

import io
import re

from stopwise.core import checks
from stopwise.reading import cells

SAMPLE_LINES = 200
SAMPLE_BYTES = 1 << 17
NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
WHOLE_LINE = "\x1f"  # a delimiter that never occurs
SEPARATOR_HINT = r'"?sep=(.)"?'  # a first line such as "sep=;" is Excel's way to name the delimiter
# "#N/A" and "#DIV/0!" are cells, not comments.
COMMENT = re.compile(rb'^[ \t]*"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|//|```|%(?![,;\t])).*', re.MULTILINE)
RULER = re.compile(rb"^[ \t]*[-=+|:_]*[-=_]{3}[-=+|:_ \t]*$", re.MULTILINE)
WRAPPED = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;\t]*$', re.MULTILINE)

Lines = dict[int, str]  # by line number


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        return re.findall("[^ ]+", line) if delimiter == " " else line.split(delimiter)
    # The csv module limits a cell's length for the whole process, and a wrong delimiter makes one of a line.
    mark = re.escape(delimiter)
    pieces = re.findall(rf'(?!\Z) *(?:"((?:[^"]|"")*+)"?)?([^{mark}]*)(?:{mark}|\Z)', line + delimiter)
    return [quoted.replace('""', '"') + rest for quoted, rest in pieces]


def unwrapped(data: bytes) -> bytes:
    """A spreadsheet that expects another delimiter puts each row into one cell, and saves it in quotes."""
    lines = [line.encode() for line in first_lines(data[: SAMPLE_BYTES * 8]).values()]
    wrapped = [match[1] for line in lines if (match := WRAPPED.fullmatch(line))]
    if not wrapped or not WRAPPED.fullmatch(lines[-1]) or not re.search(rb"[,;\t]", wrapped[-1]):
        return data
    if cells.kind(wrapped[-1].decode()) == "number" and not re.search(rb"[^\d\W][,;]\S", wrapped[0]):
        return data  # "1,5" under one name
    return WRAPPED.sub(lambda match: match[1].replace(b'""', b'"'), data)


def without_footer(data: bytes, count: int) -> bytes:
    """Without the last `count` lines that are not blank, and without the blank ones after what is left."""
    end = len(data)
    while end > 0:
        start = data.rfind(b"\n", 0, end) + 1
        if not is_blank(data[start:end]) and (count := count - 1) < 0:
            break
        end = start - 1
    return data if end >= len(data) - 1 else data[: end + 1]


def is_blank(line: bytes) -> bool:
    return not line.strip(b" \t\n,;")


def without_comments(data: bytes) -> tuple[bytes, Lines]:
    """Comment lines are emptied, so that lines keep their numbers. Those at the top are also returned."""
    top = data[:SAMPLE_BYTES].split(b"\n")[:SAMPLE_LINES]
    comments = {n: line.decode(errors="replace") for n, line in enumerate(top, 1) if COMMENT.match(line)}
    if comments or b"#" in data or (b"/" in data and b"//" in data):
        # One slow pass is not worth it for a large file whose only comments are in its heading.
        end = max(data.rfind(mark) for mark in (b"#", b"/", b"%", b"`"))
        end = data.find(b"\n", end) + 1 or len(data)
        data = COMMENT.sub(b"", data[:end]) + data[end:]
    if any(RULER.match(line) for line in top):
        data = RULER.sub(b"", data)
    return data, comments


def first_lines(data: bytes) -> Lines:
    """The first lines that are not blank."""
    lines, size = {}, 0
    for n, line in enumerate(io.BytesIO(data), 1):
        if not is_blank(line):
            lines[n], size = line.decode(errors="replace").rstrip("\n"), size + len(line)
        if len(lines) >= SAMPLE_LINES or (size > SAMPLE_BYTES and len(lines) > 8):
            break
    return lines


def chosen_delimiter(given: str) -> str:
    delimiter = NAMES.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise checks.bad("delimiter", given, "give one character, or tab or space")
    return delimiter


def find_delimiter(lines: Lines, decimal: str | None) -> str:
    """The one that cuts most lines into numbers."""
    texts = list(lines.values())[-40:]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [[cells.kind(cell) for cell in split(line, delimiter)[:50]] for line in texts]
        cut = [row for row in rows if "number" in row and (len(row) > 1 or delimiter == WHOLE_LINE)]
        if delimiter in ";\t|" and 2 * len(cut) > sum(bool(re.search(r"\d", line)) for line in texts):
            return len(texts) + 1, 0  # these are never part of a number, as a comma or a space can be
        return len(cut), -sum(row.count("text") for row in cut)

    best = max((";", "\t", "|", ",", " ", WHOLE_LINE), key=score)
    numeric = {n: line.strip() for n, line in lines.items() if re.match(r'[\s"]*[-+−]?[.,]?\d', line)}
    if best in ";\t|" or not numeric or any(cells.kind(line) != "number" for line in numeric.values()):
        return best
    return _one_number_or_several(numeric, lines, decimal)


def _one_number_or_several(numeric: Lines, lines: Lines, decimal: str | None) -> str:
    """Each line could be one number, such as 1,5 or 1 234. The names above them may tell."""
    above = [line for n, line in lines.items() if n < min(numeric)]
    for mark, options in ((",", "',' or `decimal`=','"), (" ", "'space', or ';' for one column")):
        cut = [n for n, line in numeric.items() if len(split(line, mark)) > 1]
        if not cut or mark == decimal:
            continue
        if above and len(split(above[-1], mark)) == len(split(numeric[cut[0]], mark)):
            return mark
        if not above and len(cut) == len(numeric):
            raise ValueError(
                f"line {cut[0]}: {numeric[cut[0]]!r} may be one number or two; give `delimiter`={options}"
            )
    return WHOLE_LINE
