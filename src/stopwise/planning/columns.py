"""The columns and the notes that the reports of `curve` and `compare` share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stopwise.core import text
from stopwise.core.report import Column
from stopwise.data.base import Data
from stopwise.results.caveats import caveats_of
from stopwise.results.performance import show
from stopwise.rules.base import Rule

HEADINGS = {
    "pass_probability": "passes",
    "coverage": "coverage",
    "coverage_se": "s.e.",
    "simulated_coverage": "simulated",
    "simulated_coverage_se": "s.e.",
    "coverage_z": "difference/s.e.",
    "sample_interval_coverage": "sample interval",
    "relative_error_met": "error met",
    "cap_probability": "capped",
    "trouble_probability": "unsettled",
    "expected_samples": "expected runs",
    "bias": "bias",
    "method": "method",
}


def cell(field: str, value: Any) -> str:
    """One figure of an evaluated row, for a table."""
    if value is None or isinstance(value, str):
        return value or "-"
    if field == "bias":
        return text.number(value, 2)
    return f"{value:+.1f}" if field.endswith("_z") else show(field, value, 3 if "cover" in field else 2)


def figure_columns(rows: Sequence[Mapping[str, Any]]) -> list[Column]:
    """A column for each figure that any of the evaluated rows has."""
    return [
        (heading, [cell(field, row.get(field)) for row in rows])
        for field, heading in HEADINGS.items()
        if any(field in row for row in rows)
    ]


def closing_notes(rules: Iterable[Rule], data: Data, seed: int | None) -> list[str]:
    """The caveats, and the seed if anything was simulated."""
    notes = caveats_of(rules, data)
    if seed is not None:
        notes.append(f"Seed {seed}.")
    return notes
