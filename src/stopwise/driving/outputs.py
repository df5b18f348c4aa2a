"""Turn what a model returns or prints into an array of values for each metric."""

import contextlib
import dataclasses
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn

Observations = dict[str, Array]
LARGEST = 1e140  # so that sums of squares stay finite
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")  # a progress bar's colours and cursor moves
PRINTED_AS_TEXT = "it is printed as text; print a plain number, with a decimal point"
BOOKKEEPING = ("run", "seed")  # keys that a command may print, and that are not metrics


class BadValueError(ValueError):
    """A value is not finite or is too large. `position` is its index among the values of one call."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


def labelled_values(output: Any) -> list[tuple[Any, Any]]:
    """The output as pairs of a metric's name and its values.

    A pandas Series holds metrics if its labels are text, and otherwise the runs of one metric.
    """
    if isinstance(output, float | int):
        return [("value", output)]
    if isinstance(output, Mapping) or hasattr(output, "columns"):
        return list(output.items())
    if hasattr(output, "_asdict"):
        return list(output._asdict().items())
    if dataclasses.is_dataclass(output):
        return [(field.name, getattr(output, field.name)) for field in dataclasses.fields(output)]
    if fields := getattr(getattr(output, "dtype", None), "names", None):
        return [(name, output[name]) for name in fields]
    if hasattr(output, "iloc") and len(output):
        first = output.index[0]
        if any(isinstance(part, str) for part in (first if isinstance(first, tuple) else [first])):
            return list(output.items())
    return [("value", output)]


def observations(output: Any, names: Sequence[str] | None = None, *, gaps: bool = False) -> Observations:
    """Convert a number, an array, or a mapping of either, to equally long arrays of finite floats.

    `names` picks some of the metrics. With `gaps`, a value that is not finite becomes NaN.
    """
    pairs = labelled_values(output)
    named = {str(name): value for name, value in pairs}
    if len(named) < len(pairs):
        raise ValueError("gave one name twice: labels are taken for metrics; give several runs as an array")
    if names is not None:
        if missing := [name for name in names if name not in named]:
            raise ValueError(f"gave no {missing[0]!r}, only {list(named)!r:.200}: check the metrics' names")
        named = {name: named[name] for name in names}
    metrics = {name: _numbers(name, value, gaps) for name, value in named.items()}
    if len({len(values) for values in metrics.values()}) != 1:
        raise ValueError("gave no metric, or unequal numbers of values: give each metric once for each run")
    return metrics


def _numbers(name: str, output: Any, gaps: bool) -> Array:
    if isinstance(output, float | int) and abs(output) < LARGEST:
        return np.array([output], float)
    values = np.atleast_1d(output)
    which = "" if name == "value" else f" for {name!r}"
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise ValueError(f"gave {output!r:.60}{which}: give a number, or a mapping from names to numbers")
    values = values.astype(float, copy=False)
    usable = np.abs(values) < LARGEST
    if usable.all():
        return values
    if gaps:
        return np.where(usable, values, np.nan)
    remedy = "give a finite number"
    if np.isfinite(values).all():
        remedy += ", below 1e140 in size"
    position = int(usable.argmin())
    raise BadValueError(f"gave {values[position]}{which}: {remedy}", position)


def length(observed: Observations) -> int:
    return len(next(iter(observed.values())))


def _unquoted(value: Any) -> Any:
    """A number that was printed in quotes becomes a float. Anything else is returned as it is."""
    if isinstance(value, str) and "_" not in value:  # Python would read the label 2024_01 as a number
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def decoded(printed: bytes | bytearray) -> str:
    return printed.decode("utf-8-sig", errors="replace")


def parse(printed: str) -> Any:
    """The number or JSON object that is the whole output, or else its last line; otherwise None.

    A carriage return or a backspace also ends a line, since progress displays use them to overwrite it.
    """
    printed = ESCAPES.sub("", printed).strip()
    last_line = printed[max(map(printed.rfind, "\n\r\b")) + 1 :]
    for part in (printed, last_line):
        for reader in (json.loads, float):
            try:
                result = reader(part)
            except ValueError:
                continue
            if isinstance(result, Mapping):
                return {name: _unquoted(value) for name, value in result.items() if name not in BOOKKEEPING}
            return _unquoted(result)
    return None


def warn_not_followed(name: str, reason: str) -> None:
    warn(f"{text.verbatim(name)!r} is not followed, since {reason}, or leave it out of `metrics`")


def without_labels(printed: Any) -> tuple[Any, list[str]]:
    """Drop the text fields of a command's output, and list those that look like numbers, such as "12 ms"."""
    if not isinstance(printed, dict):
        return printed, []
    labels = {name: value for name, value in printed.items() if isinstance(value, str)}
    unread = [name for name, value in labels.items() if re.fullmatch(r"\W*\d[\d.,' ]*[^\d]{0,12}", value)]
    return {name: value for name, value in printed.items() if name not in labels}, unread
