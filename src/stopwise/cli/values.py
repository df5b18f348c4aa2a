"""From text to values. Checking them is left to the library, so that its messages serve both."""

from typing import Any

import click
import numpy as np

from stopwise.core import checks
from stopwise.core.words import parse


def parse_list(name: str, words: str) -> list[Any]:
    """Values with commas between; each may be a range, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log."""
    if "=" in words:
        return [parse(name, words)]
    values = []
    for word in words.split(","):
        parts = word.split(":")
        if len(parts) == 1:
            values.append(parse(name, word))
            continue
        if len(parts) < 3 or parts[3:] not in ([], ["log"]):
            raise checks.bad(name, word, "write a range as FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log")
        check, space = (checks.positive, np.geomspace) if parts[3:] else (checks.finite, np.linspace)
        first, last = (check(name, parse(name, part)) for part in parts[:2])
        spaced = space(first, last, checks.count(name, parse("count", parts[2]), 2, 10_000))
        whole = name.endswith(("samples", "every", "pilot", "batch", "ahead", "warm_up", "checks"))
        values += list(dict.fromkeys(round(value) if whole else float(f"{value:.12g}") for value in spaced))
    return values


class Value(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic only in recent releases
    """`shape` is "one", "list", or "span" for one value or LOW:HIGH."""

    name = "value"

    def __init__(self, shape: str = "one") -> None:
        self.shape = shape

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name = (param and param.name) or ""
        if not isinstance(value, str):
            return value
        if self.shape == "span":
            return [parse(name, word) for word in value.replace(":", ",").split(",")]
        return parse_list(name, value) if self.shape == "list" else parse(name, value)
