"""What all results can do: print, and show in a notebook, and turn into JSON, CSV and data frames."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import export, render_html, render_text
from stopwise.core.findings import Finding
from stopwise.core.markup import Spelling, as_written
from stopwise.core.report import Report, Table

if TYPE_CHECKING:
    import pandas


def plain(value: Any) -> Any:
    """`value` in the types of JSON. Infinity and NaN, which JSON lacks, become None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return getattr(value, "__name__", type(value).__name__) if callable(value) else value


def _numbers(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are numbers, and those in mappings, under both names: `by_method_clt`."""
    figures: dict[str, Any] = {}
    for key, value in fields.items():
        if isinstance(value, Mapping):
            figures |= {f"{key}_{inner}": item for inner, item in _numbers(value).items()}
        elif isinstance(value, numbers.Real | np.bool_):
            figures[key] = plain(value)
    return figures


class Result:
    """Base of frozen dataclasses that define `_report`. Fields named `_x` are not exported."""

    def _report(self) -> Report:
        """What the result says. Python, a notebook, the command line and the page all render this."""
        raise NotImplementedError

    def _public(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.name[0] != "_"}

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields, in plain JSON types.

        Returns
        -------
        dict
        """
        return {key: plain(value) for key, value in self._public().items()}

    def to_rows(self) -> list[dict[str, Any]]:
        """The result as a flat table, as CSV has it.

        Returns
        -------
        list of dict
        """
        row, fields = {}, self._public()
        for key, value in fields.items():
            if hasattr(value, "arguments"):  # a rule or data
                row[key] = repr(value)
            elif isinstance(value, tuple) and all(isinstance(item, str) for item in value):
                row[key] = " ".join(value)
            elif isinstance(value, tuple) and all(isinstance(item, Finding) for item in value):
                row[key] = " ".join(finding.code for finding in value)
            elif value is None or np.isscalar(value):
                row[key] = plain(value)
        return [row | _numbers(fields)]

    def _full_rows(self) -> list[dict[str, Any]]:
        shared = _numbers(self._public())
        return [row | {key: shared[key] for key in shared if key not in row} for row in self.to_rows()]

    def to_frame(self) -> pandas.DataFrame:
        """The result as a data frame, with all its numbers.

        Returns
        -------
        pandas.DataFrame
            The rows of `to_rows`. A number that belongs to the whole result, such as its seed, is in each.
        """
        import pandas

        return pandas.DataFrame(self._full_rows())

    def __str__(self) -> str:
        return render_text.render(self._report())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html(as_written)

    def _html(self, spelling: Spelling) -> str:
        """The report, and then a table of all the numbers, which is folded away if the report has a table."""
        report = self._report()
        summary = render_html.render(report, spelling)
        figures = render_html.render(export.figures_report(self._full_rows()))
        if any(isinstance(node, Table) for node in report.nodes):
            figures = f"<details><summary>All figures</summary>{figures}</details>"
        # The classes keep a notebook from reading a name with $ in it as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{summary}{figures}</div>'
