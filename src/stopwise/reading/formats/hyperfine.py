"""hyperfine's --export-json: under "results", each command with its `times` and their summaries."""

from typing import Any

from stopwise.reading.sheet import ReadOptions, Roles, Sheet
from stopwise.reading.structured import from_records
from stopwise.reading.table import distinct


def from_document(document: Any, options: ReadOptions) -> Sheet | None:
    results = document["results"]
    settings = [each.get("parameters") or {} for each in results]
    titles = [(each["command"], str(given)) for each, given in zip(results, settings, strict=True)]
    commands = [each["command"] for each in results]
    if len(set(titles)) < len(titles):  # one command twice is two measurements, made at different times
        commands = distinct(commands)
    rows = [
        {"command": command, **{f"parameter {name}": value for name, value in given.items()}, "time": time}
        for command, given, each in zip(commands, settings, results, strict=True)
        for time in each["times"]
    ]
    scenarios = [name for name in dict.fromkeys(name for row in rows for name in row) if name != "time"]
    roles = Roles(
        "one timing of a command by hyperfine, in seconds", scenarios, more_runs="give hyperfine more --runs"
    )
    sheet = from_records(rows, options, "timing", roles)
    if failed := sum(code != 0 for each in results for code in each.get("exit_codes") or []):
        sheet.notes.append(f"{failed:,} of the timings are of a command that failed; they were kept.")
        sheet.failed_runs = failed
    return sheet


def mark(sheet: Sheet, names: list[str]) -> None:
    if names[:4] == ["command", "mean", "stddev", "median"]:
        raise ValueError("hyperfine's CSV has summaries and no runs: use its --export-json")
