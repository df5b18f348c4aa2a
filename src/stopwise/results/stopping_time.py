"""The distribution of the number of samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from stopwise.core import checks
from stopwise.core.arrays import Array, Numeric
from stopwise.core.report import Report, Table
from stopwise.core.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A longer distribution is merged into this many bins when it is exported or printed.
EXPORTED_POINTS = 2000
PRINTED_POINTS = 200


@dataclass(frozen=True, repr=False, eq=False)
class StoppingTime(Result):
    """The distribution of the number of samples drawn in all.

    Where there would be too many entries, the later ones are bins: `probability[i]` then covers all
    sizes above `k[i − 1]` up to `k[i]`, and `binned` is true. `pmf`, `cdf` and `ppf` are never binned.

    Attributes
    ----------
    k : ndarray
        The possible sizes, less those of negligible probability.
    probability : ndarray
        The chance of each.
    """

    k: Array
    probability: Array
    _closed_form_cdf: Callable[[Array], Array] | None = None

    @property
    def binned(self) -> bool:
        return self._closed_form_cdf is not None

    @cached_property
    def _cumulative(self) -> Array:
        return np.append(0, np.cumsum(self.probability))

    @overload
    def cdf(self, k: float) -> float: ...
    @overload
    def cdf(self, k: Array | Sequence[float]) -> Array: ...
    def cdf(self, k: ArrayLike) -> Numeric:
        """P(at most `k` samples).

        Parameters
        ----------
        k : int or array
            Numbers of samples.
        """
        k = np.asarray(k)
        if self._closed_form_cdf is not None:
            return _scalar(self._closed_form_cdf(np.floor(k)))
        return _scalar(np.minimum(self._cumulative[np.searchsorted(self.k, k, side="right")], 1))

    @overload
    def pmf(self, k: float) -> float: ...
    @overload
    def pmf(self, k: Array | Sequence[float]) -> Array: ...
    def pmf(self, k: ArrayLike) -> Numeric:
        """P(exactly `k` samples).

        Parameters
        ----------
        k : int or array
            Numbers of samples.
        """
        k = np.asarray(k)
        if self.binned:
            return _scalar(np.where(k == np.floor(k), self.cdf(k) - self.cdf(k - 1), 0))
        at = np.minimum(np.searchsorted(self.k, k), len(self.k) - 1)
        return _scalar(np.where(self.k[at] == k, self.probability[at], 0))

    @overload
    def ppf(self, q: float) -> int: ...
    @overload
    def ppf(self, q: Array | Sequence[float]) -> Array: ...
    def ppf(self, q: ArrayLike) -> Numeric:
        """The least number of samples whose `cdf` reaches `q`.

        Parameters
        ----------
        q : float or array
            Probabilities from 0 to 1.
        """
        q = np.asarray(q, float)
        if not np.all((q >= 0) & (q <= 1)):
            raise checks.bad("q", q.tolist(), "give probabilities from 0 to 1")
        at = np.minimum(np.searchsorted(self._cumulative[1:], q), len(self.k) - 1)
        high = self.k[at]
        if self.binned:
            low = np.where(at > 0, self.k[at - 1], high - 1)
            while np.any(high - low > 1):
                middle = (low + high + 1) // 2
                reached = self.cdf(middle) >= q
                low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return _scalar(high)

    def coarsened(self, points: int) -> tuple[Array, Array]:
        """`k` and `probability` in at most `points` bins, of which the first keep one size each."""
        if len(self.k) <= points:
            return self.k, self.probability
        single = points // 10
        ends = np.append(np.arange(single), np.linspace(single, len(self.k) - 1, points - single).astype(int))
        return self.k[ends], np.add.reduceat(self.probability, np.append(0, ends[:-1] + 1))

    def to_dict(self) -> dict[str, Any]:
        k, probability = self.coarsened(EXPORTED_POINTS)
        binned = self.binned or len(k) < len(self.k)
        return {"k": k.tolist(), "probability": probability.tolist(), "binned": binned}

    def to_rows(self) -> list[dict[str, Any]]:
        k, probability = self.coarsened(EXPORTED_POINTS)
        return [
            {"k": size, "probability": chance}
            for size, chance in zip(k.tolist(), probability.tolist(), strict=True)
        ]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution as bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        """
        from stopwise.plots.stopping_time import draw_stopping_time

        return draw_stopping_time(self, ax)

    def _report(self) -> Report:
        k, probability = self.coarsened(PRINTED_POINTS)
        columns = zip(k, probability, np.cumsum(probability), strict=True)
        rows = [[f"{size:,}", f"{chance:.4e}", f"{total:.8f}"] for size, chance, total in columns]
        binned = self.binned or len(k) < len(self.k)
        headings = ["runs up to" if binned else "runs", "probability", "cumulative"]
        return Report.of(Table(headings, rows, left_columns=0))


def _scalar(value: Numeric) -> Numeric:
    return np.asarray(value).item() if np.ndim(value) == 0 else value


def mean_and_sd(k: Array, probability: Array) -> tuple[float, float]:
    """Sums are taken about the mode, so that an error in the total probability is not multiplied by k."""
    mode = k[probability.argmax()]
    offset = (k - mode).astype(float)
    shift = (probability * offset).sum()
    return float(mode + shift), float(np.sqrt((probability * (offset - shift) ** 2).sum()))
