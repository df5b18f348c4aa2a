"""The columns that the tables of `curve` and `compare` share."""

from typing import Any

from stopwise.results.performance import show

HEADINGS = {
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
    "method": "method",
}


def cell(field: str, value: Any) -> str:
    """One figure of an evaluated row, for a table."""
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:+.1f}" if field.endswith("_z") else show(field, value, 3 if "cover" in field else 2)
