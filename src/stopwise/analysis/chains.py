"""Runs that were read one by one, as the chains of one process."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from stopwise.analysis.sample import in_range
from stopwise.analysis.targets import listed
from stopwise.assessment.chains import disagreement
from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.findings import Finding
from stopwise.core.long_run.series import SHORTEST, steady_mean
from stopwise.reading import names
from stopwise.reading.series import Reading, Series


def as_chains(reading: Reading, count: int | None) -> Reading:
    """Each series with a column for each of its runs. `count` is how many there should be, if known."""
    series = [_side_by_side(each, count) for each in reading.series]
    notes = list(reading.notes)
    lengths = [[len(rows) for rows in each.rows] for each in reading.series]
    if left_out := max(sum(each) - min(each) * len(each) for each in lengths):
        notes.append(f"The chains were cut to the length of the shortest, which left out {left_out:,} draws.")
    filled = [each for each in series if each.chains]
    chains, draws = (text.span([each.values.shape[axis] for each in filled]) for axis in (1, 0))
    grouping = f", grouped by {listed(series[0].group)}" if series[0].group else ""
    taken = f"Each metric has {chains} chains of {draws} draws{grouping}. Draws below are for each chain."
    return replace(reading, series=series, taken=taken, notes=notes)


def _side_by_side(series: Series, count: int | None) -> Series:
    if not len(series.values):
        return replace(series, traces=None, durations=None)
    found = len(series.rows)
    if found < 2 or count not in (None, found):
        remedy = "give two or more, or leave out `chains`" if count is None else "give their number, or True"
        raise ValueError(f"`chains` is given, but {series.name!r} has {found} chain(s): {remedy}")
    return replace(
        series,
        values=_columns(series.rows),
        durations=series.durations and (_columns(series.durations),),
        chains=series.run_labels,
        traces=None,
        keys=None,
        steps=True,
    )


def _columns(chains: tuple[Array, ...]) -> Array:
    length = min(map(len, chains))
    return np.array([rows[:length] for rows in chains]).T


def undeclared_chains(reading: Reading) -> list[list[Finding]]:
    """For each series, a finding if it is made of chains that disagree, where `chains` was not given.

    The chains were then taken for runs or for scenarios. The first gives an interval from a handful of means,
    and the second calls each stuck chain enough.
    """
    column, all_series = reading.likely_chains, reading.series
    families: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, series in enumerate(all_series):
        if column and not series.chains:
            scenario = [label for key, label in series.group.items() if key != column]
            families[series.name, *scenario].append(place)

    findings: list[list[Finding]] = [[] for _ in all_series]
    for places in families.values():
        of_family = _disagreement([all_series[place] for place in places], column)
        for place in places:
            findings[place] = of_family
    return findings


def _disagreement(family: list[Series], column: str) -> list[Finding]:
    chains = tuple(rows for series in family for rows in series.rows)
    labels = [label for series in family for label in series.run_labels or [series.group.get(column, "")]]
    if not 2 <= len(chains) == len(labels) or min(map(len, chains)) < SHORTEST:
        return []
    values, unit = in_range(_columns(chains))
    comparison = steady_mean(values, 0.95).chains
    if comparison is None or comparison.agree:
        return []
    return [disagreement(comparison, labels, unit)]


def advice_on_chains(reading: Reading) -> list[str]:
    """A note for a table that seems to hold chains, where `chains` was not given."""
    column = reading.likely_chains
    if not column or any(series.chains for series in reading.series):
        return []
    given = text.verbatim(column) if names.CHAIN.fullmatch(column) else "auto"
    return [f"If these are chains of one process, give `chains`={given} for one interval and R-hat."]
