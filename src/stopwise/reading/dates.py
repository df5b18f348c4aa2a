"""Dates and times of day, as seconds."""

import warnings
from typing import Any

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading.column import Column


def seconds_of(column: Column) -> Array:
    """The seconds since the earliest date in a column of text. A cell that is not a date gives NaN.

    Raises `ValueError` if the day and the month could be either way round, and that changes the result.
    """
    import pandas as pd

    assert column.codes is not None
    used, places = np.unique(column.codes, return_inverse=True)
    words = pd.Series([column.words[code] if code >= 0 else None for code in used], dtype=object)
    readings = []
    for layout in ({"format": "ISO8601"}, {"format": "%H:%M:%S.%f"}, {}, {"dayfirst": True}):
        readings.append(_parsed(words, layout)[places])
        if "format" in layout and not np.isnan(readings[-1]).any():
            return readings[-1]

    # The better reading has fewer cells that are no dates, or else fewer times that go backward.
    faults = [(np.isnan(each).sum(), (np.diff(each) < 0).sum()) for each in readings]
    best = readings[faults.index(min(faults))]
    as_good = [each for each, fault in zip(readings, faults, strict=True) if fault == min(faults)]
    if not all(np.array_equal(best, other, equal_nan=True) for other in as_good):
        raise ValueError(
            f"in column {column.name!r}, {column.cell(0)!r} may have the day or the month first; write the "
            "dates with the year first, as in 2025-03-31 14:05:00"
        )
    return best


def _parsed(words: Any, layout: dict[str, Any]) -> Array:
    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # which says that pandas had to guess the layout
        dates = pd.to_datetime(words, utc=True, errors="coerce", **layout)
    return np.asarray((dates - dates.min()).dt.total_seconds(), float)
