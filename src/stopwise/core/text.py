"""Numbers and names as text."""

import math
from collections.abc import Sequence


def percent(value: float, digits: int = 2) -> str:
    """A probability, with more digits where rounding would show it as 0% or 100%."""
    gap = min(abs(value), abs(1 - value))
    if 1e-10 < gap < 10 ** -(digits + 2):
        digits = math.ceil(-math.log10(gap)) - 1
    return f"{100 * value:.{digits}f}%"


def level(value: float) -> str:
    """A fraction that the user chose, as a percentage with no padding."""
    return f"{100 * value:.10g}%"


def points(value: float) -> str:
    """A difference between two probabilities."""
    unit = "point" if value == 0.01 else "points"
    return f"{100 * value:g} {unit}"


def number(value: float | None, digits: int = 6, *, separator: str = ",") -> str:
    """`value` to `digits` significant digits, with `separator` ("," or nothing) between thousands."""
    if value is None or math.isnan(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:{separator}.0f}"
    return f"{value:{separator}.{digits}g}"


def to_precision(value: float | None, half_width: float | None) -> str:
    """`value` with enough digits to resolve `half_width`, however far it is from zero."""
    if not value or not half_width or not math.isfinite(value / half_width):
        return number(value)
    return number(value, min(max(math.ceil(math.log10(abs(value) / half_width)) + 3, 4), 17))


def interval(lower: float | None, upper: float | None, half_width: float | None) -> str:
    """The ends of an interval, with enough digits to resolve `half_width`."""
    return f"{to_precision(lower, half_width)} to {to_precision(upper, half_width)}"


def with_interval(
    estimate: float | None, lower: float | None, upper: float | None, half_width: float | None
) -> str:
    """An estimate with its interval in brackets, such as "10.12 (9.75 to 10.49)"."""
    return f"{to_precision(estimate, half_width)} ({interval(lower, upper, half_width)})"


def span(counts: Sequence[int]) -> str:
    """The least and the greatest of some counts, such as "20 to 1,000", or the one that they all are."""
    least, most = min(counts), max(counts)
    return f"{least:,} to {most:,}" if least < most else f"{most:,}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{number(seconds / size, 3)} {unit}"
    return f"{seconds:.3g} s"


def verbatim(name: str) -> str:
    """A name from the user's data, made safe to put in a message, where backticks mark arguments."""
    return printable(name).replace("`", "'")


def printable(text: str) -> str:
    """`text` on one line, without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def inert(cell: str) -> str:
    """A CSV cell that no spreadsheet will take for a formula. Dropping one leading ' undoes it."""
    if cell.lstrip().startswith(("=", "+", "-", "@", "'")) or cell.startswith(("\t", "\r")):
        return "'" + cell
    return cell
