"""NetLogo's BehaviorSpace. A table has a row for each run or step, and a spreadsheet columns for each run."""

import io
import re
from dataclasses import replace

from stopwise.reading import cells, dialect, names
from stopwise.reading.delimited import read_delimited
from stopwise.reading.sheet import ReadOptions, Roles, Sheet
from stopwise.reading.structured import from_records

RUN, STEP = "[run number]", "[step]"
MARKER = re.compile(rb'^"?\[run number\]"?([,;\t])("?\d+"?([,;\t]|$))?', re.MULTILINE)
RUN_DATA = ("[all run data]", "[final value]", "[initial & final values]")


def from_text(data: bytes, options: ReadOptions) -> Sheet | None:
    if options.header is not None or not (marker := MARKER.search(data, 0, 10_000)):
        summaries = re.search(
            rb'^"BehaviorSpace results.*(Stats|Lists) version|^"?\[all run data]',
            data[:100_000],
            re.MULTILINE,
        )
        if summaries and options.header is None:
            raise ValueError("it has no row of run numbers: give BehaviorSpace's whole table or spreadsheet")
        return None
    delimiter = marker[1].decode()
    if not marker[2]:
        line = data.count(b"\n", 0, marker.start()) + 1
        return read_delimited(data, {}, replace(options, header=line, delimiter=delimiter))
    lines = (line for line in io.BytesIO(data[marker.start() :]) if not dialect.is_blank(line))
    return _spreadsheet([dialect.split(line.decode().rstrip("\n"), delimiter) for line in lines], options)


def _spreadsheet(rows: list[list[str]], options: ReadOptions) -> Sheet:
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    titles = [row[0] for row in rows]
    top = next((i for i, title in enumerate(titles) if title in RUN_DATA), len(rows))
    if top < len(rows) - 1:
        reporters, steps = rows[top], rows[top + 1 :]
    elif "[final]" in titles and "[reporter]" in titles:
        reporters, steps = rows[titles.index("[reporter]")], [rows[titles.index("[final]")]]
    else:
        raise ValueError("the BehaviorSpace spreadsheet has no measurements: add reporters to the experiment")
    settings = [row for row in rows[1:top] if row[0] and not row[0].startswith("[")]
    places: dict[str, list[int]] = {}
    run = ""
    for i, number in enumerate(rows[0][1:], 1):
        if reporters[i]:
            places.setdefault(run := number or run, []).append(i)
    records = [
        {RUN: run}
        | {row[0]: row[columns[0]] for row in settings}
        | {_title(reporters[i], settings): step[i] for i in columns}
        for run, columns in places.items()
        for step in steps
        if any(cells.tidy(step[i]) for i in columns)
    ]
    return from_records(
        records, options, "measurement", replace(_roles([row[0] for row in settings]), per_run="last")
    )


def _title(reporter: str, settings: list[list[str]]) -> str:
    return f"{reporter} (2)" if any(row[0] == reporter for row in settings) else reporter


def _roles(settings: list[str]) -> Roles:
    """A seed or a repeat number that is varied like a parameter makes further runs, not scenarios."""
    seeds = [
        name
        for name in settings
        if names.SEED.fullmatch(name) or names.RUN.fullmatch(name) or names.LOOSE_RUN.fullmatch(name)
    ]
    scenarios = [name for name in settings if name not in seeds]
    more = "raise the experiment's repetitions"
    return Roles(
        "one run of BehaviorSpace", scenarios, RUN, [*seeds, RUN][0], STEP, ignored=seeds, more_runs=more
    )


def mark(sheet: Sheet, columns: list[str]) -> None:
    if columns[0] == RUN and STEP in columns:
        sheet.roles = _roles(columns[1 : columns.index(STEP)])
