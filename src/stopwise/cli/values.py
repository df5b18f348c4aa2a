"""From text to values. Checking them is left to the library, so that its messages serve both."""

from collections.abc import Collection
from typing import Any

import click
import numpy as np

from stopwise.core import checks
from stopwise.core.words import parse


def may_be_share(name: str, options: Collection[str]) -> bool:
    """Beside a limit or an exit code, a half-width may be that of a probability, and so a percentage."""
    return name == "half_width" and any(option in options for option in ("below", "above", "outcome"))


def parse_list(name: str, words: str, share: bool = False) -> list[Any]:
    """Values with commas between; each may be a range, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log."""
    if "=" in words:
        return [parse(name, words)]
    values = []
    for word in words.split(","):
        parts = word.split(":")
        if len(parts) == 1:
            values.append(parse(name, word, may_be_share=share))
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
        share = may_be_share(name, ctx.meta.get("options", ()) if ctx else ())
        return (
            parse_list(name, value, share) if self.shape == "list" else parse(name, value, may_be_share=share)
        )
