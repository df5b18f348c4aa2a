"""The part that each column of a table plays. `runs` fills it in."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import evidence
from stopwise.reading.column import Column, count, different, firsts, rises, split
from stopwise.reading.sheet import RunOptions
from stopwise.reading.table import Table


class Layout:
    """`keys` tell scenarios apart, and `run` the runs within one; without it each row is a run.

    Within a run, `clock` orders the rows and `members` name its customers or agents. `ids` has all the
    columns that number runs or rows, and `apart` whatever else is no metric.
    """

    def __init__(self, table: Table, wanted: list[Column], by: list[Column], options: RunOptions) -> None:
        self.table, self.options, self.wanted = table, options, wanted
        self.scenario: Array = np.zeros(len(table), np.int64)
        self.run: Column | None = None
        self.clock: Column | None = None
        self.keys: list[Column] = []
        self.members: list[Column] = []
        self.ids: list[Column] = []
        self.doubtful: list[Column] = []
        self.apart: set[Column] = set()
        self.states: set[Column] = set()  # in a log that is weighted by time: what changes as time passes
        self.notes: list[str] = []
        self._classes: dict[tuple[Column | None, ...], Array] = {}
        self.by = by
        for each in by:
            self.group_by(each, always=True)

    def classes(self, *more: Column | None) -> Array:
        """The rows of one run share a class, unless they differ in one of `more`."""
        columns = tuple(filter(None, (self.run, *more)))
        if (state := (*self.keys, None, *columns)) not in self._classes:
            self._classes[state] = split(self.scenario, *(each.by_value for each in columns))
        return self._classes[state]

    def repeats(self, *more: Column | None) -> bool:
        """Whether two rows have the same scenario and run number, and agree in `more`."""
        if self.run is None or rises(self.run.values):
            return False
        classes = self.classes(*more)
        return count(classes) < len(classes) and np.bincount(classes[self.run.is_filled]).max(initial=0) > 1

    def repeated_seed(self) -> Column | None:
        """A seed, or a second run number like Mesa's iteration, that many runs of a scenario share."""
        for each in self.ids:
            if each is not self.run and each not in self.members and evidence.numbers_repeats(each):
                rows = firsts(self.classes()) if self.run else np.arange(len(self.table))
                pairs = split(self.scenario, each.by_value)[rows[each.is_filled[rows]]]
                if different(pairs) < evidence.MAX_DISTINCT_SHARE * len(pairs):
                    return each
        return None

    def rest(self) -> list[Column]:
        """The columns that have no part yet."""
        taken = {*self.wanted, *self.ids, *self.members, *self.apart, self.clock, self.run, self.table.files}
        return [each for each in self.table.columns if each not in taken]

    def group_by(self, column: Column, always: bool = False) -> None:
        """A column that splits nothing further is left out of the scenarios' names."""
        if column in self.states and not always:
            return
        self.apart.add(column)
        finer = split(self.scenario, column.by_label)
        if always or count(finer) > count(self.scenario):
            self.scenario = finer
            self.keys.append(column)
