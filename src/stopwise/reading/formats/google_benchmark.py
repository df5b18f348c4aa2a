"""Google Benchmark's JSON and CSV: a row for each repetition, and then rows that aggregate them.

JSON marks an aggregate in `run_type`. CSV only adds a suffix to the name of the rows before it.
"""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from stopwise.reading import cells
from stopwise.reading.delimited import read_delimited
from stopwise.reading.sheet import ReadOptions, Roles, Sheet
from stopwise.reading.structured import from_records

HEADER = re.compile(rb'^"?name"?([,;\t]) ?"?iterations"?\1 ?"?real_time', re.MULTILINE)
AGGREGATE = re.compile(r"(.+)_(mean|median|stddev|cv|BigO|RMS)")
BOOKKEEPING = (
    *("family_index", "per_family_instance_index", "run_name", "run_type", "repetitions", "repetition_index"),
    *(
        "threads",
        "iterations",
        "aggregate_name",
        "aggregate_unit",
        "label",
        "error_occurred",
        "error_message",
    ),
    *("skipped", "skip_message", "cpu_coefficient", "real_coefficient", "big_o", "rms"),
)


def from_document(document: Any, options: ReadOptions) -> Sheet | None:
    rows = document["benchmarks"]
    return from_records(rows, options) if any("real_time" in each for each in rows) else None


def from_text(data: bytes, options: ReadOptions) -> Sheet | None:
    """The header stands below a description of the machine."""
    if re.search(rb"\nBenchmark +Time +CPU +Iterations", data[:10_000]):
        raise ValueError("Google Benchmark's console output is rounded: use --benchmark_format=json, or csv")
    if options.header is not None or not (header := HEADER.search(data, 0, 10_000)):
        return None
    line = data.count(b"\n", 0, header.start()) + 1
    return read_delimited(data, {}, replace(options, header=line, delimiter=header[1].decode()))


def _aggregates(titles: list[str]) -> list[bool]:
    """By a usual suffix; or by the user's own, on a lone row after such a row of the same benchmark."""
    times, is_aggregate, last = Counter(titles), [], None
    bare = all(map(AGGREGATE.fullmatch, filter(None, titles)))
    for title in titles:
        parts = AGGREGATE.fullmatch(title)
        usual = parts and (
            bare or times[parts[1]] > 1 or f"{parts[1]}_stddev" in times or parts[2] in ("BigO", "RMS")
        )
        last = (
            parts[1]
            if parts and usual
            else last
            if title.startswith(f"{last}_") and times[title] == 1
            else None
        )
        is_aggregate.append(last is not None)
    return is_aggregate


def mark(sheet: Sheet, names: list[str]) -> None:
    if not ("name" in names and "real_time" in names):
        return
    column = {
        name: list(map(cells.tidy, each))
        for name, each in zip(names, sheet.columns, strict=False)
        if name in ("name", *BOOKKEEPING)
    }
    marked = (
        [kind == "aggregate" for kind in column["run_type"]]
        if "run_type" in column
        else _aggregates(column["name"])
    )
    if not any(marked) and not {"run_type", "cpu_time"} & {*names}:
        return
    failed = np.zeros(len(marked), bool)
    for name in {"error_occurred", "skipped"} & {*names}:
        failed |= [cell.lower() in ("true", "1") for cell in column[name]]
    if any(marked) and (failed | marked).all():
        raise ValueError("it has aggregates and no repetitions: leave out --benchmark_report_aggregates_only")
    for rows, what in ((marked, "aggregate row(s)"), (failed, "repetition(s) that failed or were skipped")):
        sheet.leave_out(np.flatnonzero(rows), what)
    more = "give Google Benchmark --benchmark_repetitions=10"
    scenarios = [name for name in ("name", "time_unit") if name in names]
    sheet.roles = Roles("one repetition of Google Benchmark", scenarios, ignored=BOOKKEEPING, more_runs=more)
