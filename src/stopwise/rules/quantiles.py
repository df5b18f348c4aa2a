"""Critical values that the user gives: a number, a function of the size, or a table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from stopwise.core import checks
from stopwise.core.arrays import Array
from stopwise.core.errors import warn

Quantile: TypeAlias = str | float | Callable[[Array], ArrayLike]
LEAST, MOST = 1e-6, 1e6
REMEDY = "choose from t, normal, a number, a function of the sizes, or a table of sizes and critical values"


@dataclass(frozen=True, repr=False)
class Steps:
    """Each value holds from its size up to the next."""

    sizes: tuple[int, ...]
    values: tuple[float, ...]

    def __call__(self, n: Array) -> Array:
        return np.take(self.values, np.searchsorted(self.sizes, n, side="right") - 1)

    def to_dict(self) -> dict[str, float]:
        return dict(zip(map(str, self.sizes), self.values, strict=True))

    def __repr__(self) -> str:
        return repr(dict(zip(self.sizes, self.values, strict=True)))


def checked(quantile: Any, first_check: int) -> Quantile:
    if isinstance(quantile, Mapping) and quantile:
        rows = sorted(
            (checks.count("quantile", n), checks.within("quantile", c, LEAST, MOST))
            for n, c in quantile.items()
        )
        quantile = Steps(*zip(*rows, strict=True))
        if min(quantile.values) < 1:
            _warn_that_it_is_no_percentile(min(quantile.values))
    if isinstance(quantile, Steps) and quantile.sizes[0] > first_check:
        remedy = f"start the table at the first check, {first_check}, or raise `min_samples`"
        raise checks.bad("quantile", quantile, remedy)
    if callable(quantile) or (isinstance(quantile, str) and quantile in ("t", "normal")):
        return cast("Quantile", quantile)
    if np.ndim(quantile) or isinstance(quantile, str | Mapping | None):
        raise checks.bad("quantile", quantile, REMEDY)
    value = checks.within("quantile", quantile, LEAST, MOST)
    if value < 1 or 50 <= value < 100:  # no one means a constant critical value that looks like a percentage
        _warn_that_it_is_no_percentile(value)
    return value


def _warn_that_it_is_no_percentile(value: float) -> None:
    effect = ""
    if value < 1:
        effect = (
            f" An interval that narrow covers only about {math.erf(value / math.sqrt(2)):.0%} of the time."
        )
    warn(
        f"`quantile`={value:g} is the critical value that multiplies the standard error, like 1.96, and not "
        f"a probability or a percentile.{effect} Leave it out, and give `confidence` for the level. For a "
        "percentile of the output, give `percentile` to analyze"
    )


def call(function: Callable[[Array], ArrayLike], n: Array) -> Array:
    """The function's values at these sizes, once they are known to be critical values."""
    sizes = n.ravel().astype(np.int64)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(sizes.copy()), float)
    except Exception as error:
        remedy = "it must take an array of sizes, and give a number for each (use numpy.where in place of if)"
        raise ValueError(f"`quantile` failed with {type(error).__name__} ({error}): {remedy}") from error
    if values.shape != sizes.shape:
        remedy = "give one value for each size, or, for a constant, the number itself"
        raise ValueError(f"`quantile` gave shape {values.shape} for {len(sizes)} size(s): {remedy}")
    if not (fine := values >= LEAST).all():
        remedy = f"give a number from {LEAST:g} up, or infinity where the rule must not stop"
        raise ValueError(
            f"`quantile` gave {values[fine.argmin()]:g} at size {sizes[fine.argmin()]}: {remedy}"
        )
    return values.reshape(n.shape)
