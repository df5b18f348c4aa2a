"""Check that a record's rows belong to this study, and that they are as they were written."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stopwise.core.arrays import Array
from stopwise.driving.record.parse import Contents
from stopwise.driving.record.rows import ANOTHER_MODEL, SKIPPED, STAMP, Rows, matches_check, scenario_digest
from stopwise.driving.seeds import calls_of, seeds_of
from stopwise.reading.formats.record import VERSION

CAUSES = {
    "form": "a cell is missing, added or cannot be read",
    "seed": "the seed is not the run's, as when columns are sorted apart",
    "values": "the values are not those written, as when columns are rounded, sorted or renamed",
    "twice": "the run is there twice",
}
Stamps = list[re.Match[str] | None]  # for each kind of row, the parts of its stamp, if that can be read


class Audit(NamedTuple):
    """What the audit of a record showed.

    `root` is the seed of the study that wrote it. `model` has each row's index among this study's models.
    The index is past their end for a scenario that this study leaves out, and −1 for a damaged row.
    `damage` describes the damaged rows, and is empty if there are none.
    """

    root: int | None
    model: Array
    damage: str


def audit(contents: Contents, models: Sequence[str], vectorized: bool) -> Audit:
    """Raises `ValueError` if the record is not of these models."""
    rows = contents.rows
    stamps = [STAMP.fullmatch(kind.stamp) for kind in contents.kinds]
    root = _root_seed(stamps, rows, models)
    model, intact = _assign_rows(contents, stamps, root, models)
    faults = {
        "form": model < 0,
        "seed": rows.seed != seeds_of(root or 0, calls_of(np.maximum(rows.run, 0), vectorized)),
        "values": ~intact,
    }
    damaged = np.logical_or.reduce(list(faults.values()))
    faults["twice"] = _duplicates(rows.run, model, among=~damaged)
    model[damaged | faults["twice"]] = -1
    return Audit(root, model, _describe(faults, rows))


def _root_seed(stamps: Stamps, rows: Rows, models: Sequence[str]) -> int | None:
    """The study's seed as most rows of these models give it, or None if no stamp can be read."""
    row_counts = np.bincount(rows.kind, minlength=len(stamps))
    votes = Counter[int]()
    for stamp, row_count in zip(stamps, row_counts, strict=True):
        if stamp and row_count:
            if int(stamp["version"]) > VERSION:
                raise ValueError(f"it has format version {stamp['version']}; upgrade stopwise to read it")
            votes[int(stamp["root"])] += row_count if stamp["model"] in models else 0
    if not votes:
        return None
    if not votes.total():
        raise ValueError(ANOTHER_MODEL)
    return votes.most_common(1)[0][0]


def _assign_rows(
    contents: Contents, stamps: Stamps, root: int | None, models: Sequence[str]
) -> tuple[Array, Array]:
    """Each row's model, or −1 if it cannot be read, and whether its values are those that were written."""
    rows = contents.rows
    skipped = rows.check == SKIPPED
    legible = (rows.run >= 0) & (skipped | np.isfinite(rows.values).all(axis=1))
    model = np.full(len(legible), -1)
    intact = skipped.copy()
    known_models = list(models)
    for kind, stamp in enumerate(stamps):
        if not stamp or int(stamp["root"]) != root:
            continue
        of_kind = (rows.kind == kind) & legible
        if not of_kind.any():
            continue
        if stamp["model"] not in known_models:
            _require_other_scenario(stamp["model"], models)
            known_models.append(stamp["model"])
        model[of_kind] = known_models.index(stamp["model"])
        if stamp["version"] == "1":  # its rows have no check
            intact[of_kind] = True
        else:
            intact[of_kind] |= matches_check(rows.select(of_kind), contents.names, stamp[0])
    return model, intact


def _require_other_scenario(unknown_model: str, models: Sequence[str]) -> None:
    """A record may hold a model that is not in the study only under a scenario that the study leaves out."""
    scenario = scenario_digest(unknown_model)
    if not scenario:
        raise ValueError(ANOTHER_MODEL)
    if scenario in map(scenario_digest, models):
        raise ValueError(f"{ANOTHER_MODEL}, or the scenario another name")


def _duplicates(runs: Array, model: Array, among: Array) -> Array:
    """Which of the rows in the mask `among` have the run and the model of an earlier one of them."""
    candidates = np.flatnonzero(among)
    keys = runs[candidates] * (model.max() + 1) + model[candidates]
    _, first_occurrences = np.unique(keys, return_index=True)
    duplicate = among.copy()
    duplicate[candidates[first_occurrences]] = False
    return duplicate


def _describe(faults: dict[str, Array], rows: Rows) -> str:
    """A clause for each fault that occurs. A row with several faults is listed under the first."""
    clauses = []
    listed = np.zeros(len(rows.line), bool)
    for fault, affected in faults.items():
        unlisted = affected & ~listed
        if unlisted.any():
            plural, verb = ("s", "are") if unlisted.sum() > 1 else ("", "is")
            runs = "" if fault == "form" else f"run{plural} {spans(rows.run[unlisted])}: "
            lines = spans(rows.line[unlisted])
            clauses.append(f"line{plural} {lines} {verb} damaged ({runs}{CAUSES[fault]})")
        listed |= affected
    return "; ".join(clauses)


def spans(numbers: Array, most: int = 5) -> str:
    """The numbers as at most `most` ranges, as in "2-7, 9 and 14 more"."""
    numbers = np.unique(numbers)
    starts = np.append(np.flatnonzero(np.diff(numbers, prepend=-2) > 1), len(numbers))[: most + 1]
    ranges = zip(numbers[starts[:-1]], numbers[starts[1:] - 1], strict=True)
    shown = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in ranges)
    left_out = len(numbers) - starts[-1]
    return f"{shown} and {left_out:,} more" if left_out else shown
