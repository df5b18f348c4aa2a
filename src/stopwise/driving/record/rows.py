"""The rows of a record, their stamps and their checks."""

import csv
import hashlib
import io
import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.reading.formats.record import HEADER, SKIPPED_MARK

ANOTHER = "it holds the runs of another command or kind of model; give another path"
STAMP = re.compile(r"v(\d+)-(\d+)-(\w+)")  # less its check
CHECK_DIGITS = 10
SKIPPED, UNCHECKED, UNREADABLE = -1, -2, -3  # in place of a check
MODULUS = 2**40 - 87  # a prime
ULPS = 256  # cutting a float to 15 digits moves it by at most 90 units in its last place


class Kind(NamedTuple):
    """What many rows share: the stamp less its check, and the scenario."""

    stamp: str
    label: str | None


class Rows(NamedTuple):
    """An entry for each row. `kind` is an index into a list of kinds, and `values` has a column a metric."""

    line: Array
    run: Array
    seed: Array
    kind: Array
    check: Array
    values: Array

    def select(self, some: Array | slice) -> "Rows":
        return Rows(*(column[some] for column in self))


def identity(model: str, scenario: str | None) -> str:
    """The stamp's name for a model. It includes the scenario, whose label a spreadsheet may reformat."""
    return model if scenario is None else f"{model}_s{hashlib.sha256(scenario.encode()).hexdigest()[:8]}"


@lru_cache(maxsize=16)
def _weights(names: tuple[str, ...]) -> Array:
    return np.array([1024 + zlib.crc32(name.encode(errors="replace")) % 3072 for name in names])


def checks_of(runs: Array, values: Array, names: Sequence[str], stamp: str) -> Array:
    """A weighted sum of the values' bit patterns, which moves little if they are cut to 15 digits.

    No hash would do: some values would fall across a boundary of its rounding. The weights come from the
    names, so columns may change places but not headings. Records depend on this, so it must never change.
    """
    bits = (values + 0.0).view(np.int64) % MODULUS
    salt = zlib.crc32(stamp.encode()) << 8
    return np.asarray((bits @ _weights(tuple(names)) + runs * 0x9E3779B1 + salt) % MODULUS)


def agree(rows: Rows, names: Sequence[str], stamp: str) -> Array:
    """Which of these rows, all of one kind, have the values that they were written with."""
    slack = ULPS * _weights(tuple(names)).sum()
    gap = (checks_of(rows.run, rows.values, names, stamp) - rows.check + slack) % MODULUS
    return np.asarray((rows.check >= 0) & (gap <= 2 * slack))


def _joined(cells: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(text.inert, cells))
    return line.getvalue()[:-2]


def header(names: Sequence[str], scenarios: bool) -> str:
    return f"{HEADER},{'scenario,' * scenarios}{_joined(names)}\n"


@lru_cache(maxsize=256)
def _label_cell(label: str | None) -> str:
    return "" if label is None else f"{_joined([label])},"


def line(run: int, seed: int, kind: Kind, check: int, values: Sequence[float]) -> str:
    if check == SKIPPED:
        mark, cells = f"_{SKIPPED_MARK}", "," * (len(values) - 1)
    else:
        mark, cells = "" if check == UNCHECKED else f"_{check:010x}", ",".join(map(repr, values))
    return f"{run},{seed},{kind.stamp}{mark},{_label_cell(kind.label)}{cells}\n"
