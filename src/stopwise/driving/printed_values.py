"""The values of one long run, from a command that prints one on each line.

A line that is passed over may have been a value, and the values that a program prints differently are usually
the extreme ones. So nothing is passed over in silence, and nothing that looks like a value is passed over.
"""

import re
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.findings import Finding
from stopwise.driving.outputs import (
    ESCAPES,
    PRINTED_AS_TEXT,
    decoded,
    parse,
    warn_not_followed,
    without_labels,
)
from stopwise.driving.processes import OutOfTimeError

# These constants are judgements.
MAX_LINES_WITHOUT_VALUE = 1000  # in a row, before the command is taken to print no values
MAX_LINE_BYTES = 1 << 24
MAX_LINE_SECONDS = 3.0  # how long a line may stay unfinished before the user is told

GARBLED_VALUE = re.compile(
    r"""
    [-+−<>~$€£(]* (?=[.,]?\d) [\d.,'_\s]++ ([de]?[-+]?\d+)?   # 1,234.5 and 1.5D+03 and <0.001,
        \s? ([^\W\d]{1,2} | [,;)])?                          # perhaps with a short unit, as in 12 ms
    | [\w.]+ \( [-+.\de]+ \)                                 # np.float64(1234.5)
    | \*+ | [-+]?∞                                           # an overflow, which Fortran prints as stars
    | [-+]? (nan\(\w*\) | nan[qs] | 1\.\#\w+) | n/?a | null | none   # a value that is missing
    | \{\s*["'].*                                            # an object that is not valid JSON
    """,
    re.VERBOSE | re.IGNORECASE,
)
# Twenty numbers side by side, which no line end could turn into a value.
MANY_NUMBERS = re.compile(rb"[\s,;]*+(?:[-+.]*+\d[-+.\deE]*+[\s,;]++){20}")


class PrintedValues:
    """Reads the output of a command, which may be started several times, and counts the lines passed over.

    Lines before the first value of each start are a heading. Later ones that hold no value are errors,
    unless `skip_log_lines` is set. `count` is the number of values since the command was last started.
    """

    def __init__(self, skip_log_lines: bool) -> None:
        self.count = 0
        self._skip_log_lines = skip_log_lines
        self._values_began = False
        self._metrics = {"value"}  # the names that values have been printed under
        self._first_heading: set[str] = set()
        self._passed_over = 0
        self._first_passed_over = ""
        self._last_passed_over = ""
        self._lines_since_value = 0
        self._mentioned: set[str] = set()

    def read(self, blocks: Iterable[bytes]) -> Iterator[Any]:
        """The values of one start of the command. Raises `ChildProcessError` at a line that is not one."""
        self.count = 0
        for lines in _whole_lines(blocks):
            for output in self._outputs(lines):
                self.count += np.size(output)
                self._values_began = True
                self._lines_since_value = 0
                yield output
        if not self.count:
            raise self._no_values()

    def _outputs(self, lines: list[str]) -> Iterator[Any]:
        if (numbers := _plain_numbers(lines)) is not None:  # the usual case, and by far the quickest
            yield numbers
            return
        for line in lines:
            parsed = parse(line)
            output, numbers_as_text = without_labels(parsed)
            if isinstance(parsed, dict) and not output:
                self._pass_over(line.strip(), garbled=bool(numbers_as_text or self._metrics & parsed.keys()))
            elif output is None or isinstance(output, str) or (isinstance(output, float) and "_" in line):
                plain = ESCAPES.sub("", line).strip()
                self._pass_over(plain, garbled=bool(GARBLED_VALUE.fullmatch(plain)))
            else:
                for name in numbers_as_text:
                    if name not in self._mentioned:
                        self._mentioned.add(name)
                        warn_not_followed(name, PRINTED_AS_TEXT)
                if isinstance(output, dict):
                    self._metrics.update(output)
                yield output

    def _pass_over(self, line: str, *, garbled: bool) -> None:
        """Count a line that gave no value, or raise an error. A `garbled` one looks like a value."""
        if not line:
            return
        if not self._values_began:
            self._first_heading.add(line)
        elif garbled and line not in self._first_heading:
            raise ChildProcessError(
                f"the command printed {_quoted(line)}, which looks like a value but cannot be read as one; "
                "print each value in full as a plain number, such as 1234.5, or as a JSON object"
            )
        elif self.count and not self._skip_log_lines:
            raise ChildProcessError(
                f"among its values the command printed {_quoted(line)}, which is not a number or a JSON "
                "object; if it is a log line, print it to standard error or give `skip_log_lines`=True"
            )
        self._passed_over += 1
        self._first_passed_over = self._first_passed_over or line
        self._last_passed_over = line
        self._lines_since_value += 1
        if self._lines_since_value == MAX_LINES_WITHOUT_VALUE:
            if not self._skip_log_lines:
                raise self._no_values()
            warn(f"{MAX_LINES_WITHOUT_VALUE:,} lines in a row held no value; the last was {_quoted(line)}")

    def _no_values(self) -> ChildProcessError:
        printed = f"only lines such as {_quoted(self._last_passed_over)}"
        return ChildProcessError(
            f"the command printed {printed if self._lines_since_value else 'nothing'}; "
            "print a number or a JSON object on each line"
        )

    def findings(self) -> list[Finding]:
        if not self._passed_over:
            return []
        message = (
            f"Passed over {self._passed_over:,} line(s) of the command's output that held no value. "
            f"The first was {_quoted(self._first_passed_over)}."
        )
        return [Finding("log_lines", "note", message)]


def _plain_numbers(lines: list[str]) -> Array | None:
    """None unless every line is a finite number. Python would also read the date 2024_01_31 as one."""
    try:
        numbers = np.array(lines, float)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() and "_" not in "".join(lines) else None


def _quoted(line: str) -> str:
    return repr(text.verbatim(line[:80] + "..." if len(line) > 80 else line))


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[list[str]]:
    """The lines that each block completes. A last line needs no line end, if the command ended well."""
    unfinished = bytearray()
    line_began = 0.0
    any_ended = False
    warned = False
    try:
        for block in blocks:
            ended, line_end, rest = block.replace(b"\r", b"\n").rpartition(b"\n")
            if line_end:
                if lines := [line for line in decoded(unfinished + ended).split("\n") if line]:
                    yield lines
                unfinished.clear()
                any_ended = True
            if not unfinished:
                line_began = time.monotonic()
            unfinished += rest
            if len(unfinished) > MAX_LINE_BYTES or MANY_NUMBERS.match(unfinished, 0, 10_000):
                raise ChildProcessError(_never_ends(unfinished))
            if unfinished and not warned and time.monotonic() - line_began > MAX_LINE_SECONDS:
                warn(_never_ends(unfinished))  # the command may be only slow, so it is still waited for
                warned = True
    except OutOfTimeError:
        if unfinished and not (warned or any_ended):
            warn(_never_ends(unfinished))
        raise
    if unfinished:
        yield [decoded(unfinished)]


def _never_ends(line: bytearray) -> str:
    return (
        f"the command has printed {_quoted(decoded(line[:400]))} without ending the line; "
        "end each value with a line break, and flush the output"
    )
