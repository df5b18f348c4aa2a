"""What reading hands on: each metric's runs in each scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.long_run.timed import time_average

PER_RUN: dict[str, Callable[[Array], float]] = {"mean": np.mean, "last": lambda rows: rows[-1], "sum": np.sum}
OVER_TIME = "time average"  # in place of one of those, where the rows are weighted by time
TAKEN_AS = {
    "mean": "the mean of its rows",
    "last": "its last row",
    "sum": "the sum of its rows",
    OVER_TIME: "its average over time",
}


@dataclass(frozen=True, eq=False)
class Series:
    """One metric's values in one group, in order and without the blanks."""

    name: str
    group: dict[str, str]
    values: Array
    blanks: int
    keys: Array | None = None  # beside each value, its seed or else its run number
    key: str = ""  # the column that `keys` came from
    traces: tuple[Array, ...] | None = None  # each run's rows, which `per_run` made its value
    per_run: str = "mean"
    steps: bool = False  # the values are the time steps of one run
    # If the rows have times: how long each value lasts, with an array for each array of `rows`.
    durations: tuple[Array, ...] | None = None
    clock: str = ""  # the column of those times
    run_labels: tuple[str, ...] = ()  # one for each of `traces`, if those may be chains
    chains: tuple[str, ...] = ()  # if `values` has a column for each of several chains: their labels

    @property
    def rows(self) -> tuple[Array, ...]:
        """The rows of each run; or all the values, if there are no runs of several rows."""
        return self.traces or (self.values,)

    @classmethod
    def of(
        cls, name: str, group: dict[str, str], values: Array, keys: Array | None = None, key: str = ""
    ) -> Self:
        """From values that are NaN where blank."""
        if blanks := int(np.count_nonzero(blank := np.isnan(values))):
            values, keys = values[~blank], None if keys is None else keys[~blank]
        return cls(name, group, values, blanks, keys, key)

    @classmethod
    def of_traces(
        cls,
        name: str,
        group: dict[str, str],
        traces: Sequence[Array],
        per_run: str,
        keys: Array | None,
        key: str,
        durations: Sequence[Array] | None = None,
        labels: Sequence[str] = (),
    ) -> Self:
        """From the rows of each run. One that has only blanks is a blank. Rows with `durations` have none."""
        traces = [rows[~np.isnan(rows)] for rows in traces]
        series = cls.of(name, group, _value_of_each(traces, durations, per_run), keys, key)
        return replace(
            series,
            traces=tuple(rows for rows in traces if len(rows)),
            durations=None if durations is None else tuple(each for each in durations if len(each)),
            per_run=per_run,
            run_labels=tuple(label for label, rows in zip(labels, traces, strict=False) if len(rows)),
        )

    def after(self, warm_up: int) -> Self:
        """Without the first rows of each run; or without the first values, if each is a run."""
        shortest = min(map(len, self.rows))
        if 0 < shortest <= warm_up:
            raise checks.bad(
                "warm_up", warm_up, f"{self.name!r} has a series of only {shortest:,} values; give fewer"
            )
        durations = self.durations and tuple(each[warm_up:] for each in self.durations)
        if self.traces is None:
            keys = None if self.keys is None else self.keys[warm_up:]
            return replace(self, values=self.values[warm_up:], keys=keys, durations=durations)
        traces = tuple(rows[warm_up:] for rows in self.traces)
        values = _value_of_each(traces, durations, self.per_run)
        if np.isnan(values).any():
            raise checks.bad("warm_up", warm_up, "in one of the runs no time passes after that; give fewer")
        return replace(self, values=values, traces=traces, durations=durations)


def _value_of_each(traces: Sequence[Array], durations: Sequence[Array] | None, per_run: str) -> Array:
    if per_run == OVER_TIME:
        return np.array([time_average(*run) for run in zip(traces, durations or (), strict=True)])
    return np.array([PER_RUN[per_run](rows) if len(rows) else np.nan for rows in traces])


@dataclass(frozen=True)
class Reading:
    series: list[Series]
    taken: str  # what a run is, how many there are, and what they are grouped by
    notes: list[str]  # what was left out or assumed
    failed_runs: int = 0  # as in `Sheet`, in all the files
    likely_chains: str = ""  # the column that seems to tell chains apart, if any does

    @classmethod
    def of(cls, series: list[Series], meaning: str, per_run: str | None, notes: list[str]) -> Self:
        sizes: dict[tuple[str, ...], int] = {}
        for each in series:
            group = tuple(each.group.values())
            sizes[group] = max(sizes.get(group, 0), len(each.values))
        if not any(sizes.values()):
            raise ValueError(
                "no metric has any numbers: name the `column`, or the `delimiter` and `decimal` mark"
            )
        taken = meaning + (f", taken as {TAKEN_AS[per_run]}" if per_run else "")
        unit = "value" if series[0].steps else "run"
        if max(sizes.values()) > 1:
            unit += "s"
        taken += f": {text.span(list(sizes.values()))} {unit}"
        if len(sizes) > 1:
            taken += f" in each of {len(sizes):,} scenarios, grouped by {', '.join(series[0].group)}"
        return cls(series, f"{taken}.", notes)
