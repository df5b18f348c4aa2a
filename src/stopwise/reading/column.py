"""A column of parsed cells, and the ways in which columns split rows into classes."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from stopwise.core.arrays import Array
from stopwise.reading import cells


def rises(values: Array) -> bool:
    return bool((values[1:100] > values[:-1][:99]).all() and (values[1:] > values[:-1]).all())


def different(values: Array) -> int:
    """How many there are. Sorting is several times quicker than hashing, where most differ."""
    if not len(values):
        return 0
    ordered = np.sort(values)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + 1


def numbered(items: Array) -> Array:
    """0, 1, 2, … for the different items, in order of first appearance."""
    import pandas as pd

    if items.dtype != object and rises(items):
        return np.arange(len(items))
    return np.asarray(pd.factorize(items, use_na_sentinel=False)[0])


def count(classes: Array) -> int:
    return int(classes.max()) + 1


def split(classes: Array, *others: Array) -> Array:
    """The classes of rows that agree in all of these."""
    for other in others:
        if not classes.any() or other[-1] == len(other) - 1:  # the second, if no two rows agree in it
            classes = other
        elif other.any():
            classes = numbered(classes * count(other) + other)
    return classes


def firsts(classes: Array) -> Array:
    """The first row of each class."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(classes), prepend=-1))


def is_fixed(items: Array, classes: Array) -> bool:
    """Whether the items are the same within each class."""
    return bool((items == items[firsts(classes)][classes]).all())


def any_of(masks: Iterable[Array], length: int) -> Array:
    union = np.zeros(length, bool)
    for mask in masks:
        union |= mask
    return union


@dataclass(eq=False)
class Column:
    """`values` is NaN for blanks and for text. `words` has the distinct texts, and `codes` points into it."""

    name: str
    values: Array
    codes: Array | None  # −1 where the cell is not text; None if none is
    words: list[str]
    written: Callable[[], Array]  # the cells before they were parsed

    @classmethod
    def parse(
        cls, name: str, raw: Array, decimal: str = ".", written: Callable[[], Array] | None = None
    ) -> Self:
        written = written or (lambda: raw)
        if raw.dtype.kind in "biuf":
            return cls(name, raw.astype(float, copy=False), None, [], written)
        import pandas as pd

        # Floats among the cells need no parsing. None gets −1, and so the last entry of each table.
        mixed = pd.api.types.infer_dtype(raw) != "string"
        plain = np.fromiter((type(cell) is float for cell in raw), bool, len(raw)) if mixed else None
        which, distinct = pd.factorize(raw if plain is None else np.where(plain, np.array(None), raw))
        parsed = [cells.number(cell, decimal) for cell in distinct]
        values = np.array([*parsed, None], float)[which]
        if plain is not None:
            values[plain] = raw[plain]
        codes = np.array([*(i if value is None else -1 for i, value in enumerate(parsed)), -1])[which]
        words = [cells.tidy(cell) for cell in distinct]
        return cls(name, values, codes if None in parsed else None, words, written)

    @property
    def is_number(self) -> Array:
        return ~np.isnan(self.values)

    @property
    def is_text(self) -> Array:
        return np.zeros(len(self.values), bool) if self.codes is None else self.codes >= 0

    @property
    def is_filled(self) -> Array:
        return self.is_number if self.codes is None else self.is_number | self.is_text

    @cached_property
    def varies(self) -> bool:
        if self.codes is None and np.fmax.reduce(self.values) > np.fmin.reduce(self.values):
            return True
        return bool(self.by_value.any())

    @cached_property
    def mostly_text(self) -> bool:
        return self.codes is not None and bool(self.is_text.sum() > self.is_number.sum())

    @cached_property
    def _labelled(self) -> tuple[Array, Array]:
        import pandas as pd

        if self.codes is not None and self.codes.min() >= 0:  # all text, and so spelt as it was
            which, places = pd.factorize(self.codes)
            distinct = [self.words[i] for i in places]
        else:
            which, distinct = pd.factorize(self.written(), use_na_sentinel=False)
        labels = np.array([cells.tidy(cell) for cell in distinct], object)
        same = numbered(np.array([cells.normalised(label) for label in labels], object))
        return same[which], labels[firsts(same)]

    @property
    def labels(self) -> Array:
        """The different cells as text, in which 1.1, 1.10 and NA are three."""
        return self._labelled[1]

    @property
    def by_label(self) -> Array:
        """Each row's place in `labels`."""
        return self._labelled[0]

    @cached_property
    def by_value(self) -> Array:
        """The classes of equal cells; far quicker than `by_label` for a long column of numbers."""
        if self.codes is not None or np.fmax.reduce(self.values) > 2**53:
            return self.by_label
        return numbered(self.values)

    def label(self, row: int) -> str:
        return str(self.labels[self.by_label[row]])

    def cell(self, row: int) -> str:
        """For a message."""
        if self.codes is not None and self.codes[row] >= 0:
            return self.words[int(self.codes[row])][:40]
        return cells.tidy(float(self.values[row]))

    def matches(self, pattern: re.Pattern[str]) -> Array:
        if self.codes is None:
            return self.is_text
        word_matches: Array = np.array([*(bool(pattern.fullmatch(word)) for word in self.words), False])
        return np.asarray(word_matches[self.codes])

    def __getitem__(self, rows: Array) -> Self:
        codes = None if self.codes is None or (self.codes[rows] < 0).all() else self.codes[rows]
        return type(self)(self.name, self.values[rows], codes, self.words, lambda: self.written()[rows])
