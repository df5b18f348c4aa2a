"""Records that hold their runs in lists, as benchmark tools write them."""

import math
import re
from collections.abc import Mapping
from typing import Any

from stopwise.reading import names
from stopwise.reading.table import distinct

Record = dict[str, Any]
MEAN_TOLERANCE = 1e-3  # a judgement: the relative error allowed in a mean that a tool rounded
RUNS = re.compile(
    r"(.*[._])?(times|timings|samples|measurements|runs|replications|repetitions)", re.IGNORECASE
)


def flat(record: Mapping[Any, Any], prefix: str = "") -> Record:
    flattened: Record = {}
    for key, value in record.items():
        flattened |= (
            flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        )
    return flattened


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _lists(record: Record) -> dict[str, list[Any]]:
    return {
        key: value
        for key, value in record.items()
        if isinstance(value, list)
        and value
        and (_is_number(value[0]) or isinstance(value[0], Mapping | list))
    }


def _has_its_mean(record: Record) -> bool:
    means = [sum(each) / len(each) for each in _lists(record).values() if all(map(_is_number, each))]
    numbers = [value for value in record.values() if isinstance(value, float)]
    return any(math.isclose(value, mean, rel_tol=MEAN_TOLERANCE) for value in numbers for mean in means)


def unnested(records: list[Record]) -> list[Record]:
    """A row for each item of the records' lists, unless each record is a run with results of its own."""
    first = next((each for each in records[:100] if _lists(each)), None)
    if first is None:
        return records
    ids = [key for key in first if names.RUN.fullmatch(key) or names.SEED.fullmatch(key)]
    texts = [key for key, value in first.items() if isinstance(value, str) and key not in ids]
    numbers = [key for key, value in first.items() if _is_number(value) and key not in ids]
    has_results = any(isinstance(first[key], float) for key in numbers) or (numbers and not texts)
    is_named = any(names.SUBJECT.fullmatch(key) or names.SCENARIO.fullmatch(key) for key in texts)
    holds_runs = any(
        RUNS.fullmatch(key) or (is_named and isinstance(items[0], Mapping))
        for key, items in _lists(first).items()
    )
    if has_results and (ids or not (holds_runs or (texts and _has_its_mean(first)))):
        return records
    titles = distinct([", ".join(str(each.get(key)) for key in texts) or "entry" for each in records])
    rows = []
    for title, record in zip(titles, records, strict=True):
        shared = {key: record.get(key) for key in (*ids, *texts)} if ids else {"scenario": title}
        columns = _lists(record)
        for i in range(max(map(len, columns.values()), default=0)):
            row = dict(shared)
            for key, items in columns.items():
                item = items[i] if i < len(items) else None
                if isinstance(item, list) and item and all(map(_is_number, item)):
                    item = sum(item) / len(item)  # repeats within one run
                row |= flat(item) if isinstance(item, Mapping) else {key: item}
            rows.append(row)
    return rows
