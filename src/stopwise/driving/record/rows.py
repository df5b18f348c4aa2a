"""The rows of a record, and how they are written.

A row's stamp, such as `v2-7-python_b0658ef657`, gives the format version, the study's seed and the model.
It ends in a check: a checksum of the row's values.
"""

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

ANOTHER_MODEL = "it holds the runs of another command or kind of model; give another path"
STAMP = re.compile(r"v(?P<version>\d+)-(?P<root>\d+)-(?P<model>\w+)")  # without its check
CHECK_DIGITS = 10  # hexadecimal, so 40 bits
MODULUS = 2**40 - 87  # the largest prime that fits in those bits

# Codes that stand in place of a check.
SKIPPED = -1  # the run failed and was skipped
UNCHECKED = -2  # the stamp has no check, as in version 1
UNREADABLE = -3

# How far a value may move, in units in its last place. Cutting it to 15 digits changes it by less than 1e-14
# of its size, which is at most 1e-14 × 2⁵³ ≈ 90 units. The rest is a margin.
TOLERANCE_ULPS = 256


class Kind(NamedTuple):
    """What many rows share: the stamp without its check, and the scenario's name."""

    stamp: str
    label: str | None


class Rows(NamedTuple):
    """Arrays with an entry for each row. `kind` indexes a list of kinds; `values` is rows by metrics."""

    line: Array
    run: Array
    seed: Array
    kind: Array
    check: Array
    values: Array

    def select(self, which: Array | slice) -> "Rows":
        return Rows(*(column[which] for column in self))


def identity(model: str, scenario: str | None) -> str:
    """The stamp's name for a model. It includes the scenario, whose label a spreadsheet may reformat."""
    return model if scenario is None else f"{model}_s{hashlib.sha256(scenario.encode()).hexdigest()[:8]}"


def scenario_digest(model_identity: str) -> str:
    """The part of an `identity` that stands for the scenario. It is empty if there are no scenarios."""
    return model_identity.partition("_")[2]


@lru_cache(maxsize=16)
def _weights(names: tuple[str, ...]) -> Array:
    """Each is below 2¹², which leaves room in 64 bits for a sum of products with 40-bit numbers."""
    return np.array([1024 + zlib.crc32(name.encode(errors="replace")) % 3072 for name in names])


def checks_of(runs: Array, values: Array, names: Sequence[str], stamp: str) -> Array:
    """A weighted sum of the values' bit patterns, which moves little if they are cut to 15 digits.

    A hash of rounded values would not do, since cutting moves some values across a rounding boundary. The
    weights come from the names, so a column may be moved but not renamed. The run's multiplier is the usual
    one for hashing, a prime near 2³² divided by the golden ratio. Existing records depend on this function,
    so it must never change.
    """
    bits = (values + 0.0).view(np.int64) % MODULUS  # adding 0.0 turns −0.0 into 0.0
    salt = zlib.crc32(stamp.encode()) << 8
    return np.asarray((bits @ _weights(tuple(names)) + runs * 0x9E3779B1 + salt) % MODULUS)


def matches_check(rows: Rows, names: Sequence[str], stamp: str) -> Array:
    """Which of these rows, all of one kind, have the values that they were written with."""
    slack = TOLERANCE_ULPS * _weights(tuple(names)).sum()
    gap = (checks_of(rows.run, rows.values, names, stamp) - rows.check + slack) % MODULUS
    return np.asarray((rows.check >= 0) & (gap <= 2 * slack))


def _as_csv(cells: Sequence[str]) -> str:
    """The cells, quoted where needed, and marked so that no spreadsheet takes one for a formula."""
    line = io.StringIO()
    csv.writer(line).writerow(map(text.inert, cells))
    return line.getvalue().removesuffix("\r\n")


def header(names: Sequence[str], scenarios: bool) -> str:
    scenario_heading = "scenario," if scenarios else ""
    return f"{HEADER},{scenario_heading}{_as_csv(names)}\n"


@lru_cache(maxsize=256)
def _label_cell(label: str | None) -> str:
    return "" if label is None else f"{_as_csv([label])},"


def line(run: int, seed: int, kind: Kind, check: int, values: Sequence[float]) -> str:
    if check == SKIPPED:
        mark = f"_{SKIPPED_MARK}"
        cells = "," * (len(values) - 1)
    else:
        mark = "" if check == UNCHECKED else f"_{check:010x}"
        cells = ",".join(map(repr, values))
    return f"{run},{seed},{kind.stamp}{mark},{_label_cell(kind.label)}{cells}\n"
