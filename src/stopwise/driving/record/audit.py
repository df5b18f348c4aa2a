"""Whose rows are these, and are they as they were written?"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.driving.record import rows as form
from stopwise.driving.record.parse import Contents
from stopwise.driving.record.rows import ANOTHER
from stopwise.driving.seeds import calls_of, seeds_of
from stopwise.reading.formats.record import VERSION

CAUSES = {
    "form": "a cell is missing, added or cannot be read",
    "seed": "the seed is not the run's, as when columns are sorted apart",
    "values": "the values are not those written, as when columns are rounded, sorted or renamed",
    "twice": "the run is there twice",
}


class Audit(NamedTuple):
    """`model` is each row's place among the study's models; one further on, for a scenario that the study
    leaves out; and −1 if the row is damaged. `damage` says what is wrong with those."""

    root: int | None
    model: Array
    damage: str


def audit(contents: Contents, models: Sequence[str], vectorized: bool) -> Audit:
    """Raises `ValueError` if the record is not of these models."""
    rows = contents.rows
    stamps = [form.STAMP.fullmatch(kind.stamp) for kind in contents.kinds]
    counts = np.bincount(rows.kind, minlength=len(stamps))
    votes = Counter[int]()
    for stamp, count in zip(stamps, counts, strict=True):
        if stamp and count:
            if int(stamp[1]) > VERSION:
                raise ValueError(f"it has format version {stamp[1]}; upgrade stopwise to read it")
            votes[int(stamp[2])] += count * (stamp[3] in models)
    if votes and not votes.total():
        raise ValueError(ANOTHER)
    root = votes.most_common(1)[0][0] if votes else None
    skipped, known = rows.check == form.SKIPPED, list(models)
    legible = (rows.run >= 0) & (skipped | np.isfinite(rows.values).all(axis=1))
    model, intact = np.full(len(legible), -1), skipped.copy()
    for index, stamp in enumerate(stamps):
        if not stamp or int(stamp[2]) != root or not (these := (rows.kind == index) & legible).any():
            continue
        if stamp[3] not in known:
            if (scenario := stamp[3].partition("_")[2]) in ("", *(each.partition("_")[2] for each in models)):
                raise ValueError(ANOTHER if not scenario else f"{ANOTHER}, or the scenario another name")
            known.append(stamp[3])
        model[these] = known.index(stamp[3])
        intact[these] |= stamp[1] == "1" or form.agree(rows.select(these), contents.names, stamp[0])
    faults = {"form": model < 0}
    faults["seed"] = rows.seed != seeds_of(root or 0, calls_of(np.maximum(rows.run, 0), vectorized))
    faults["values"] = ~intact
    sound = np.flatnonzero(~np.logical_or.reduce(list(faults.values())))
    faults["twice"] = np.zeros(len(model), bool)
    faults["twice"][sound] = True
    faults["twice"][sound[np.unique(rows.run[sound] * len(known) + model[sound], return_index=True)[1]]] = (
        False
    )
    said, damaged = [], np.zeros(len(model), bool)
    for fault, found in faults.items():
        if (new := found & ~damaged).any():
            plural, verb = ("s", "are") if new.sum() > 1 else ("", "is")
            runs = "" if fault == "form" else f"run{plural} {spans(rows.run[new])}: "
            said.append(f"line{plural} {spans(rows.line[new])} {verb} damaged ({runs}{CAUSES[fault]})")
        damaged |= found
    model[damaged] = -1
    return Audit(root, model, "; ".join(said))


def spans(numbers: Array, most: int = 5) -> str:
    """As in "2-7, 9 and 14 more"."""
    numbers = np.unique(numbers)
    starts = np.append(np.flatnonzero(np.diff(numbers, prepend=-2) > 1), len(numbers))[: most + 1]
    ends = zip(numbers[starts[:-1]], numbers[starts[1:] - 1], strict=True)
    shown = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in ends)
    return shown + (f" and {more:,} more" if (more := len(numbers) - starts[-1]) else "")
