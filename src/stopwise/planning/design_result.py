"""A design: the candidates, and the one recommended."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import text
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.planning.curve import curve
from stopwise.planning.unknown import Unknown
from stopwise.results.performance import INTERVALS
from stopwise.rules.base import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Candidate(Result):
    """One rule of a design. `overhead` is expected runs over those of someone who knows σ, less 1."""

    label: str
    rule: Rule
    worst_coverage: float
    keeps_promise: bool
    expected_samples: float
    samples_95th_percentile: int
    overhead: float
    within_budget: bool | None
    expected_seconds: float | None

    def __str__(self) -> str:
        return f"{self.label}: {self.rule!r}, worst case {text.percent(self.worst_coverage)}"


@dataclass(frozen=True, repr=False)
class Design(Result):
    """`rule` is the recommended one of the `candidates`, whose costs are those on `data`."""

    confidence: float
    interval: str
    rule: Rule
    by_hand: str
    assumption: str
    data: Data
    ideal_samples: float
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...]
    _unknown: Unknown

    def to_rows(self) -> list[dict[str, Any]]:
        return [each.to_rows()[0] | {"recommended": each.rule == self.rule} for each in self.candidates]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each candidate's coverage, and in a new figure its cost too, as the unknown varies."""
        from stopwise.plots.design import draw_design

        name, target = self._unknown.name, self.rule.target(1.0)
        if name == "p":
            values = x = np.linspace(0.002, 0.5, 250)
        else:
            x = np.geomspace(2, max(0.08, 0 if name == "sigma" else target / 3), 70)
            values = target / x
        sources = [self._unknown.data(value) for value in values]
        ideal = np.array(
            [self.candidates[0].rule.ideal_samples(data.mean, data.sigma or 0.0) for data in sources]
        )
        lines = {}
        for each in self.candidates:
            varied: dict[str, Any] = {"p" if name == "p" else "sigma": values}
            found = curve(each.rule, sources[0], tolerance=1e-5, **varied)
            lines[each.label] = (getattr(found, INTERVALS[self.interval]), found.expected_samples / ideal)
        return draw_design(self, name, x, lines, ax)

    def __str__(self) -> str:
        timed = self.candidates[0].expected_seconds is not None
        header = ["", "candidate", "confidence", "worst case", "expected runs", "95th pct", "overhead"]
        rows = [header + ["time"] * timed]
        for each in self.candidates:
            mark = "*" if each.rule == self.rule else "!" if not each.keeps_promise else ""
            over = " (over budget)" if each.within_budget is False else ""
            figures = [text.percent(each.worst_coverage), f"{each.expected_samples:,.1f}"]
            figures += [f"{each.samples_95th_percentile:,}", f"{each.overhead:+.1%}"]
            time = [text.duration(each.expected_seconds or 0)] * timed
            rows.append([mark, each.label + over, text.level(each.rule.confidence), *figures, *time])
        key = f"* recommended   ! falls short of {text.level(self.confidence)}"
        python = f"In Python:\n    import stopwise as sw\n    rule = sw.{self.rule!r}"
        words = text.paragraphs([f"By hand: {self.by_hand}"]), text.paragraphs([self.assumption])
        return text.blocks(f"{text.table(rows, '<<')}\n{key}", text.paragraphs(self.notes), python, *words)
