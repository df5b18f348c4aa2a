"""Rows that sum up other rows. A word such as "mean" raises the question, and the row's cells settle it."""

from collections.abc import Callable, Iterator

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import names
from stopwise.reading.column import Column, any_of
from stopwise.reading.sheet import Sheet

# The thresholds here are judgements. No script fits them to data.
CHECKED = 12  # rows of one kind whose values are compared; the rest follow them
# A cell matches a statistic if they agree to the cell's last digit. Both limits are shares of the spread.
MAX_ROUNDING = 0.1  # a coarser last digit, as in whole numbers, would match too much
ARITHMETIC_TOLERANCE = 1e-5  # allowed on top of the rounding
SMALL_INTEGER = 100  # a whole number up to this may equal the sum or the mean of the others by chance
Statistics = Callable[[Array], list[float]]


def _totals(values: Array) -> list[float]:
    return [values.sum(), values.mean()]


def _statistics(values: Array) -> list[float]:
    sd, n = values.std(ddof=1), len(values)
    spreads = [sd, values.std(), sd**2, sd / n**0.5, sd / (values.mean() or 1)]
    return [*_totals(values), *spreads, float(np.median(values)), values.min(), values.max()]


def _sums_up(value: float, others: Array, statistics: Statistics) -> bool | None:
    """Whether the value is a statistic of the others, once rounded; None if there is no telling."""
    if not np.isfinite(others).all():
        others = others[np.isfinite(others)]
    if not np.isfinite(value) or len(others) < 2 or not (spread := np.abs(others[:1000] - others[0]).mean()):
        return None
    rounding = min(10.0 ** -len(np.format_float_positional(value).partition(".")[2]), MAX_ROUNDING * spread)
    with np.errstate(over="ignore", invalid="ignore"):
        return any(
            abs(each - value) <= rounding / 2 + ARITHMETIC_TOLERANCE * spread for each in statistics(others)
        )


def _run_numbers(columns: list[Column]) -> list[Column]:
    return [
        each
        for each in columns
        if (names.is_bookkeeping(each.name) and each.is_number.any())
        or (each is columns[0] and each.values[:3].tolist() in ([0, 1, 2], [1, 2, 3]))
    ]


def summary_rows(columns: list[Column], keep: Array) -> Array:
    length, ids = len(keep), _run_numbers(columns)
    wordy = [each for each in columns if each.codes is not None]
    marked = {each: mask for each in wordy if (mask := each.matches(names.ENDS_IN_SUMMARY) & keep).any()}
    unnumbered = keep & any_of((~each.is_number for each in ids if each.is_number[keep].mean() > 0.5), length)
    unnamed = keep & any_of((~each.is_filled for each in columns[:1] if each.mostly_text), length)
    is_summary = np.zeros(length, bool)
    if not marked and not unnumbered.any() and not unnamed.any():
        return is_summary
    worded = any_of(marked.values(), length)
    runs = keep & ~worded & ~unnumbered
    metrics = [each for each in columns if each not in ids and not each.mostly_text]

    def subjects(row: int) -> Iterator[Array]:
        """What the row might sum up: the runs just above it, those with its labels, or all."""
        above = np.flatnonzero(runs[:row])
        yield above[np.flatnonzero(np.diff(above, prepend=-2) > 1).max(initial=0) :]
        yield runs
        for each in columns:
            if each.is_filled[row] and (each.mostly_text or names.SCENARIO.fullmatch(each.name)):
                yield runs & (each.by_value == each.by_value[row])

    def agree(rows: Array, statistics: Statistics = _statistics) -> bool:
        def with_some(row: int, subject: Array) -> bool:
            verdicts = [_sums_up(each.values[row], each.values[subject], statistics) for each in metrics]
            return verdicts.count(True) > verdicts.count(False)

        return all(any(with_some(row, each) for each in subjects(row)) for row in rows[:CHECKED])

    for blank in (unnumbered & ~worded, unnamed & ~worded & ~unnumbered):
        rows = np.flatnonzero(blank & any_of((each.is_number for each in metrics), length))
        if 0 < len(rows) <= np.count_nonzero(runs & ~blank):
            runs[rows] = False
            # JaamSim puts each mean's half-width beside it, in a column that has no name and no other value.
            beside = any(
                not each.name and each.is_number[rows].all() and not each.is_number[runs].any()
                for each in metrics
            )
            leading = rows[
                np.diff(rows, prepend=-2) > 1
            ]  # with no word to go by, a mean or a sum must come first
            is_summary[rows] = beside or (agree(leading, _totals) and agree(rows))
            runs[rows] = ~is_summary[rows] & ~unnumbered[rows]
    doubtful = []
    for column, mask in marked.items():
        others = column.by_label[runs & column.is_text]
        has_settings = len(set(others.tolist())) < len(others)
        for word in np.unique(column.by_label[mask]):
            rows = np.flatnonzero(mask & (column.by_label == word))
            has_run = any(names.is_run_number(each.name) and each.is_number[rows].all() for each in ids)
            twins = np.diff(rows) == 1  # summaries next to each other differ in what they sum up
            for each in columns:
                if each.mostly_text or names.SCENARIO.fullmatch(each.name):
                    twins &= np.diff(each.by_value[rows]) == 0
            if unnumbered[rows].all():
                is_summary[rows] = True
            elif not twins.any() and not (has_run and len(rows) > 1):
                bare = runs.any() and not has_run and names.SUMMARY.fullmatch(str(column.labels[word]))
                alone = len(rows) == 1 and not has_settings and not (len(others) and runs[rows[0] :].any())
                is_summary[rows] |= bool(bare and (alone or not column.name)) or agree(rows)
                if not ids:
                    doubtful.append(rows)
    for rows in doubtful:  # a half-width, say, that follows a mean
        is_summary[rows] |= is_summary[rows - 1].all()
    return is_summary


def check_last_rows(sheet: Sheet, columns: list[Column], keep: Array) -> None:
    """Totals or means with no label would pass for runs."""
    rows = np.arange(len(keep) - 4, len(keep)) if keep.all() else np.flatnonzero(keep)[-4:]
    if np.count_nonzero(keep) < 4:
        return
    ids = _run_numbers(columns) if len(columns) > 1 else []
    metrics = [
        each
        for each in columns
        if each not in ids and not each.mostly_text and not names.SCENARIO.fullmatch(each.name)
    ]
    remedy = "give `footer`={} to drop such rows, or `footer`=0 to keep them"
    last = rows[-1]
    unnumbered = any(np.isnan(each.values[last]) and each.is_number[keep][:3].all() for each in ids)
    if unnumbered and any(
        np.isfinite(each.values[last]) for each in metrics if np.isfinite(each.values[:last]).any()
    ):
        raise ValueError(
            f"{sheet.place(last)} has no run number, like a row of summaries: {remedy.format(1)}"
        )
    for back, row in enumerate(rows[::-1][: 3 if len(metrics) > 1 else 1], 1):
        if np.count_nonzero(keep[:row]) < 3 or any(each.is_number[row] for each in ids):
            continue
        above, agreed = slice(row) if keep.all() else np.flatnonzero(keep[:row]), list[float]()
        for each in metrics:
            if (verdict := _sums_up(each.values[row], each.values[above], _totals)) is False:
                agreed = []
                break
            if verdict:
                agreed.append(each.values[row])
        telling = sum(bool(value % 1 or abs(value) > SMALL_INTEGER) for value in agreed)
        message = f"{sheet.place(row)} holds the sum or the mean of the rows above: {remedy.format(back)}"
        if telling > 1 or (agreed and (row - 1 in sheet.gaps)):
            raise ValueError(message)
        if telling and back == 1:
            sheet.notes.append(f"{message[0].upper()}{message[1:]}.")
