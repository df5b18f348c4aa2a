"""From typed text to a value. Checking it is left to the library, so that its messages serve everywhere."""

import contextlib
from typing import Any

from stopwise.core import checks

WORDS = {"true": True, "false": False, "none": None}
IN_UNITS = ("half_width", "sigma", "mean")


class Percentage(float):
    """A number that was typed with a percent sign, which can show what the user means by it."""


def parse(name: str, word: str, *, may_be_share: bool = False) -> Any:
    """With `may_be_share`, the caller will check whether a percentage makes sense for this argument."""
    word = word.strip()
    if name == "quantile" and "=" in word:
        rows = (row.partition("=") for row in word.split(","))
        return {parse("size", size): parse("value", value) for size, _, value in rows}
    if name == "percentile":
        word = word.removesuffix("%")  # 95% is 95 here, not 0.95
    if word.endswith("%"):
        if name in IN_UNITS and not may_be_share:
            raise not_a_percentage(name, word)
        with contextlib.suppress(ValueError):
            return Percentage(f"{float(word[:-1]) / 100:.15g}")
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(word)
    return WORDS.get(word.lower(), word)


def not_a_percentage(name: str, word: str) -> ValueError:
    hint = "for a percentage of the mean use `relative`" if name == "half_width" else "give a plain number"
    return checks.bad(name, word, f"this is in the data's units; {hint}")
