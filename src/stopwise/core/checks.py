"""Argument checks. Each message gives the name, the value and the remedy.

Names of arguments stand in backticks, which lets the command line respell them as options.
"""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from stopwise.core.arrays import Seed
from stopwise.core.errors import UnknownArgumentError, warn

T = TypeVar("T")

# The largest count that anything here accepts; far larger ones are no longer exact in a float.
MAX_COUNT = 10**15


def bad(name: str, value: object, remedy: str) -> ValueError:
    """The error for a bad argument."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        shown = f"{value:.15g}"
    else:
        shown = repr(value) if isinstance(value, str) else reprlib.repr(value)
    return ValueError(f"`{name}`={shown}: {remedy}")


def _given(arguments: Mapping[str, object]) -> dict[str, object]:
    """An argument counts as given if it is neither None nor False."""
    return {name: value for name, value in arguments.items() if value is not None and value is not False}


def refuse_given(reason: str, **arguments: object) -> None:
    """Refuse the first of these arguments that was given."""
    for name, value in _given(arguments).items():
        raise bad(name, value, reason)


def without_effect(reason: str, **arguments: object) -> None:
    """Warn of each of these arguments that was given."""
    for name in _given(arguments):
        warn(f"`{name}` has no effect, since {reason}; leave it out")


def known_arguments(given: Mapping[str, Any], known: Collection[str], owner: str) -> None:
    """Refuse an argument that `owner` does not have, and name the one that was probably meant."""
    for name, value in given.items():
        if name in known:
            continue
        if close := difflib.get_close_matches(name, known, n=1, cutoff=0.8):
            remedy = f"did you mean `{close[0]}`?"
        else:
            remedy = "it takes " + (", ".join(f"`{each}`" for each in known) or "no arguments")
        raise UnknownArgumentError(*bad(name, value, f"{owner} has no such argument; {remedy}").args)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def finite(name: str, value: Any) -> float:
    if not _is_real(value) or not abs(value) < 1.7e308:
        raise bad(name, value, "give a finite number")
    return float(value)


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise bad(name, value, "give a number above 0")
    return number


def fraction(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    number = finite(name, value)
    if not 0 < number < 1:
        hint = f"; for {number:g}% write {number / 100:g}" if 1 <= number < 100 else ""
        raise bad(name, value, f"give a fraction above 0 and below 1{hint}")
    return number


def within(name: str, value: Any, least: float, most: float) -> float:
    number = finite(name, value)
    if not least <= number <= most:
        raise bad(name, value, f"give a number from {least:.15g} to {most:.15g}")
    return number


def confidence(value: Any) -> float:
    return within("confidence", fraction("confidence", value), 1e-6, 1 - 1e-12)


def count(name: str, value: Any, least: int = 1, most: int = MAX_COUNT) -> int:
    """A whole number; 1e6 is as good as 1_000_000."""
    whole = _is_real(value) and abs(value) < math.inf and value == math.floor(value)
    if not whole or value < least:
        raise bad(name, value, f"give a whole number, at least {least}")
    if value > most:
        raise bad(name, value, f"give at most {most:,}")
    return int(value)


def choice(name: str, value: T, options: Collection[Any]) -> T:
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise bad(name, value, "choose from " + ", ".join(map(str, options)))
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise bad(name, value, "give True or False")
    return bool(value)


def several(name: str, values: Any) -> list[Any]:
    """One value, or any iterable of them, as a list that is not empty."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise bad(name, listed, "give at least one value")
    return listed


def span(name: str, values: Any) -> tuple[float, float]:
    """One positive number or a pair of them, as (low, high)."""
    ends = [positive(name, value) for value in several(name, values)]
    if len(ends) > 2 or ends[0] > ends[-1]:
        raise bad(name, values, "give one value, or the low and the high end of a range")
    return ends[0], ends[-1]


def target(half_width: Any, relative: Any, *, required: bool = True) -> tuple[float | None, float | None]:
    """Check the two ways to state a precision, of which at most one may be given."""
    if half_width is not None and relative is not None:
        raise ValueError(f"`half_width`={half_width} and `relative`={relative} are both given: keep one")
    if half_width is not None:
        return positive("half_width", half_width), None
    if relative is not None:
        return None, fraction("relative", relative)
    if required:
        raise ValueError(
            "no target: give `half_width` (in the data's units) or `relative` (a fraction of the mean)"
        )
    return None, None


def seed(rng: Seed) -> int:
    """The whole number from which all random streams of one call are derived."""
    if rng is None:
        rng = np.random.default_rng()
    if isinstance(rng, np.random.SeedSequence):
        rng = np.random.default_rng(rng)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))  # survives JSON readers that hold numbers as doubles
    if isinstance(rng, bool) or not isinstance(rng, numbers.Integral) or rng < 0:
        raise bad("rng", rng, "give a whole number, at least 0, or a NumPy Generator")
    return int(rng)
