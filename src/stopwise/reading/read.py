"""The front door: from files or objects to each metric's runs."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.reading import cells, several
from stopwise.reading.chains import with_chain_column, with_chain_roles
from stopwise.reading.load import is_file, load
from stopwise.reading.long_format import read_long_format
from stopwise.reading.series import Reading
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table
from stopwise.reading.times import with_time_column, with_times_in_a_column
from stopwise.reading.wide_format import read_wide_format


def _name(source: Any) -> str:
    return (
        os.fsdecode(source)
        if isinstance(source, str | os.PathLike)
        else str(getattr(source, "name", "input"))
    )


@contextlib.contextmanager
def _blaming(source: Any, notes: list[str]) -> Iterator[None]:
    """An error names the file, and what had to be assumed in opening it."""
    try:
        yield
    except ValueError as error:
        if not is_file(source):
            raise
        message = f"{_name(source)}: {error}"
        if notes:
            message += ". " + " ".join(notes)
        raise ValueError(message) from None


def _table(source: Any, options: RunOptions, notes: list[str]) -> tuple[Table, int]:
    """The table, and the number of runs that the file marks as failed."""
    with _blaming(source, notes):
        sheet = load(source, options, notes)
        table = Table.of(sheet, options)
    table.notes[:0] = notes
    return table, sheet.failed_runs


def _paths(source: Any) -> list[Any] | None:
    """A list of files, as opposed to a list of values, which may be written as text."""
    if not isinstance(source, list | tuple) or not source or not all(map(is_file, source)):
        return None
    texts = [each for each in source[:100] if isinstance(each, str)]
    if any(cells.kind(each) != "text" and not os.path.isfile(each) for each in texts):
        return None
    named = [os.path.realpath(each) for each in source if isinstance(each, str | os.PathLike)]
    for path, times in Counter(named).items():
        if times > 1:
            raise ValueError(f"{path} is given {times} times, so its runs would count again: give it once")
    return list(source)


def read_runs(
    source: Any, column: Any = None, by: Any = None, *, ordered: bool = False, **reading: Any
) -> Reading:
    """The metrics of `source`, which may be a list of files. `reading` holds the `RunOptions`.

    With `ordered` the caller wants the rows within runs, so that they need no `per_run`.
    """
    options = RunOptions(**reading)
    wanted = [] if column is None else list(map(str, checks.several("column", column)))
    keys = [] if by is None else list(map(str, checks.several("by", by)))
    notes: list[str] = []
    if options.chains:
        source = with_chain_column(source, options)
    sources = _paths(source) or [with_times_in_a_column(source, options) if ordered else source]
    if len(sources) == 1:
        table, failed_runs = _table(sources[0], options, notes)
    else:
        tables, failures = zip(*(_table(each, options, []) for each in sources), strict=True)
        table, failed_runs = several.stack(list(tables), list(map(_name, sources))), sum(failures)
    with _blaming(sources[0] if len(sources) == 1 else None, notes):
        if options.where:
            table = table.where(options.where)
        table, options = with_time_column(table, options)
        if options.chains:
            table = with_chain_roles(table, wanted, keys, options)
        else:
            table, options = several.files_as_runs(table, keys, options, ordered)
        runs = (read_wide_format if table.across else read_long_format)(table, wanted, keys, options, ordered)
    return replace(runs, failed_runs=failed_runs)


def read_pilot(source: Any, column: Any = None, **reading: Any) -> Array:
    """The runs of one metric in one scenario. Notes on how they were read become warnings."""
    pilot = read_runs(source, column, **reading)
    names = list(dict.fromkeys(each.name for each in pilot.series))
    if len(names) > 1:
        raise checks.bad(
            "data", source, f"it has several metrics; give `column` as one of {', '.join(names[:40])}"
        )
    series, *others = pilot.series
    if others:
        first = ", ".join(f"`where`={name}={label}" for name, label in series.group.items())
        raise checks.bad(
            "data", source, f"it has several scenarios; keep one, as with {first}, or give `pool`=True"
        )
    for note in pilot.notes:
        warn(note)
    if series.blanks:
        warn(f"{series.blanks:,} blank cell(s) left out.")
    return series.values
