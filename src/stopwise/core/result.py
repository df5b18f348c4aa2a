"""What all results can do: print, and turn into JSON and CSV."""

import dataclasses
import math
from typing import Any

import numpy as np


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
    return value


class Result:
    """Base of frozen dataclasses that define `__str__`. Fields named `_x` are not exported."""

    def _public(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.name[0] != "_"}

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields, in plain JSON types."""
        return {key: plain(value) for key, value in self._public().items()}

    def to_rows(self) -> list[dict[str, Any]]:
        """The result as a flat table, ready for `pandas.DataFrame` or CSV."""
        row = {}
        for key, value in self._public().items():
            if hasattr(value, "arguments"):  # a rule or data
                row[key] = repr(value)
            elif isinstance(value, tuple) and all(isinstance(item, str) for item in value):
                row[key] = " ".join(value)
            elif value is None or np.isscalar(value):
                row[key] = plain(value)
        return [row]

    def __repr__(self) -> str:
        return str(self)
