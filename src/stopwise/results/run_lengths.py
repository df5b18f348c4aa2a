"""An exact distribution of the number of samples beside a simulated one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core.report import Line, Report, Table
from stopwise.core.result import Result
from stopwise.results.agreement import Agreement
from stopwise.results.stopping_time import EXPORTED_POINTS, PRINTED_POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class RunLengths(Result):
    """The data of Singham and Schruben's Figure 1. Where there are too many sizes, `k` ends a bin."""

    _agreement: Agreement

    def _columns(self, points: int) -> dict[str, Any]:
        exact, simulated = self._agreement.exact.stopping_time, self._agreement.simulated
        k, probability = exact.coarsened(points)
        frequency = np.diff(simulated.stopping_time.cdf(k), prepend=0)
        error = np.sqrt(frequency * (1 - frequency) / simulated.replications)
        return {
            "k": k,
            "probability": probability,
            "simulated_probability": frequency,
            "simulated_probability_se": error,
        }

    def _public(self) -> dict[str, Any]:
        study = {
            "replications": self._agreement.simulated.replications,
            "seed": self._agreement.simulated.seed,
        }
        return self._agreement.exact.stopping_time.to_dict() | self._columns(EXPORTED_POINTS) | study

    def to_rows(self) -> list[dict[str, Any]]:
        columns = self._columns(EXPORTED_POINTS)
        return [
            dict(zip(columns, row, strict=True))
            for row in zip(*map(np.ndarray.tolist, columns.values()), strict=True)
        ]

    def plot(self, ax: Axes | None = None) -> Axes:
        return self._agreement.plot(ax)

    def _report(self) -> Report:
        columns = zip(*self._columns(PRINTED_POINTS).values(), strict=True)
        rows = [[f"{k:,}", *(f"{value:.4e}" for value in rest)] for k, *rest in columns]
        table = Table(["runs up to", "probability", "simulated", "s.e."], rows, left_columns=0)
        return Report.of(table, Line(self._agreement.simulated.describe()))
