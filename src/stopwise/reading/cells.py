"""What one cell holds: a number, a blank or text."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from stopwise.core.arrays import Array

BLANKS = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "nan",
    "-nan",
    "<na>",
    "null",
    "none",
    "nil",
    "missing",
    "-",
    "--",
    ".",
    "—",
}
WORDS = {
    "true": 1.0,
    "false": 0.0,
    "inf": math.inf,
    "+inf": math.inf,
    "-inf": -math.inf,
    "infinity": math.inf,
}
INVISIBLE = re.compile(r"[\ufeff\u200b]|\x1b\[[\d;]*m")  # the last is a terminal's colour code
CURRENCY = "$€£¥"
DECISIVE_VOTES = 200  # a judgement: once more cells than this show one decimal mark, no more are read
SPANS = datetime.timedelta | np.timedelta64


def _pattern(point: str, comma: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{comma} '’]\d{{3}})+|[1-9]\d?(?:{comma}\d\d)+{comma}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[ed][+-]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def tidy(cell: Any) -> str:
    """A cell as text, without the padding and invisible marks that spreadsheets add."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", INVISIBLE.sub("", str(cell))).replace("\xa0", " ").strip()


def normalised(label: str) -> str:
    """For comparing: full-width letters are the usual ones, but 10² is not 102."""
    return (
        label
        if label.isascii()
        else re.sub("[^²³¹⁰-₟]+", lambda part: unicodedata.normalize("NFKC", part[0]), label)
    )


def seconds(spans: Array) -> Array:
    try:
        return np.asarray(
            (spans if spans.dtype.kind == "m" else spans.astype("m8[us]")) / np.timedelta64(1, "s")
        )
    except TypeError:
        raise ValueError("months and years have no fixed length: give the time spans in days") from None


def number(cell: Any, decimal: str) -> float | None:
    """The cell's value; NaN if it is blank, and None if it is text."""
    if isinstance(cell, SPANS):
        return float(seconds(np.array(getattr(cell, "asm8", cell))))  # asm8 keeps pandas' nanoseconds
    if isinstance(cell, int) and abs(cell) > 10**308:
        return math.inf
    if isinstance(cell, numbers.Real):
        return float(cell)
    text = unicodedata.normalize("NFKC", tidy(cell)).lower().replace("−", "-").replace("–", "-")
    if text in BLANKS:
        return math.nan
    if text in WORDS:
        return WORDS[text]
    if text.startswith('="') and text.endswith('"'):  # how some programs force a spreadsheet to keep text
        text = text[2:-1]
    text, sign, shift = text.removeprefix("'"), 1, 1
    if text.startswith("(") and text.endswith(")"):
        text, sign = text[1:-1], -1
    elif text.endswith("-") and text[0] not in "+-":  # as ledgers write it
        text, sign = text[:-1], -1
    if text.endswith("%"):
        text, shift = text[:-1], 100
    text = re.sub(rf"^([+-]?)[{CURRENCY}] ?|[{CURRENCY}]$", r"\1", text).strip()
    if not PATTERNS[decimal].fullmatch(text):
        return None
    digits = re.sub(r"[^-+\ded" + decimal + "]", "", text).replace(",", ".").replace("d", "e")
    return sign * float(digits) / shift


def kind(cell: Any) -> str:
    """ "blank", "number" or "text", before the decimal mark is known."""
    if isinstance(cell, str) and PATTERNS["."].fullmatch(cell):
        return "number"
    values = [value for mark in PATTERNS if (value := number(cell, mark)) is not None]
    return "text" if not values else "blank" if math.isnan(values[0]) else "number"


def decimal_mark(cells: Iterable[tuple[str, Any]], point_is_usual: bool) -> str:
    """The mark that fits these (place, cell) pairs. "1,234" fits both, and then only others can tell."""
    votes, doubtful = {".": 0, ",": 0}, None
    for place, cell in cells:
        if max(votes.values()) > DECISIVE_VOTES:
            break
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = {mark: number(cell, mark) for mark in votes}
            fits = [mark for mark, value in readings.items() if value is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and kind(cell) == "number" and not (point_is_usual and "," not in cell):
                doubtful = doubtful or (place, cell, readings)
    if doubtful and not any(votes.values()):
        place, cell, readings = doubtful
        raise ValueError(
            f"{place}: {cell.strip()!r} may mean {readings['.']:g} or {readings[',']:g}; "
            "give the decimal mark as `decimal`='.' or `decimal`=','"
        )
    return "," if votes[","] > votes["."] else "."
