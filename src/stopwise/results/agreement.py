"""An exact result beside a simulated one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stopwise.core import export
from stopwise.core.report import Report
from stopwise.core.result import Result
from stopwise.results.performance import (
    BIAS_COLUMNS,
    BIAS_LABEL,
    LAST_COLUMNS,
    ExactResult,
    SimulatedResult,
    show,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Agreement(Result):
    """An exact result beside a simulated one.

    Parameters
    ----------
    exact : ExactResult
        From `coverage`.
    simulated : SimulatedResult
        From `simulate`, for the same rule and data.
    """

    exact: ExactResult
    simulated: SimulatedResult

    @property
    def z_scores(self) -> dict[str, float]:
        """Simulated less exact, in standard errors.

        The errors are those implied by the exact result where it gives them, since the simulated one
        is 0 for an event that never happened.
        """
        scores = {}
        for field, exact in self.exact.figures().items():
            n = self.simulated.replications
            if field == "sd_samples":
                error = self.simulated.sd_samples_se or math.inf
            elif field == "expected_samples":
                error = self.exact.sd_samples / math.sqrt(n)
            else:
                error = math.sqrt(max(exact * (1 - exact), 0) / n)
            scores[field] = (getattr(self.simulated, field) - exact) / max(error, self.exact.error_estimate)
        return scores

    def to_dict(self) -> dict[str, Any]:
        return self.exact.to_dict() | {"simulated": self.simulated.to_dict(), "z_scores": self.z_scores}

    def to_rows(self) -> list[dict[str, Any]]:
        row = self.exact.to_rows()[0]
        for field, score in self.z_scores.items():
            row[f"simulated_{field}"] = getattr(self.simulated, field)
            row[f"simulated_{field}_se"] = getattr(self.simulated, f"{field}_se")
            row[f"{field}_z"] = score
        row |= {name: getattr(self.simulated, name) for name in ("replications", "seed", *BIAS_COLUMNS)}
        return export.with_columns_last([row], LAST_COLUMNS)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both distributions of the number of samples.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        """
        return self.exact._draw(ax, self.simulated.stopping_time)

    def _report(self) -> Report:
        exact, simulated = self.exact, self.simulated
        headings = ["", "exact", "simulated", "s.e.", "difference/s.e."]
        figures = [
            [exact._label(field), show(field, getattr(exact, field), 3), *simulated.cells(field), f"{z:+.1f}"]
            for field, z in self.z_scores.items()
        ]
        figures.append([BIAS_LABEL, "-", *simulated._bias_cells()])
        return exact._summary(headings, figures, f"{exact._accuracy()}; {simulated.describe()}")
