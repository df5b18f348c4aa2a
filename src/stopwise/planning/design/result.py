"""A design: the candidates, and the one recommended."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import text
from stopwise.core.findings import Finding
from stopwise.core.report import Code, Line, Paragraph, Report, Section, Table, paragraphs
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.planning.design import recipe
from stopwise.planning.family import Family
from stopwise.planning.worst_case_result import WorstCase
from stopwise.rules.base import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ON_UNKNOWN_SHAPE = (
    "Unless you know that the output is normal, use Auto, which needs no pilot and allows for skewness by "
    "itself. To design for one shape instead, give its `skewness`, or pilot runs as `data`."
)
ON_UNKNOWN_SHAPE_OF_DECISION = (
    "Unless you know that the output is normal, use the rule for any shape, which is Threshold with its "
    "default discounts. To check it on one shape, give its `skewness`, or pilot runs as `data`."
)
# For each field in the table: its heading, its decimals, and whether it is shown as a percentage.
COLUMNS = {
    "worst_coverage": ("worst case", 2, True),
    "most_extra_samples": ("extra runs", 1, False),
    "expected_samples": ("expected runs", 1, False),
    "samples_95th_percentile": ("95th pct", 0, False),
    "overrun_probability": ("over budget", 1, True),
}


def on_unknown_shape(rule: Rule) -> str:
    """The note that opens a design for which no shape was given."""
    return ON_UNKNOWN_SHAPE_OF_DECISION if rule._decides else ON_UNKNOWN_SHAPE


@dataclass(frozen=True, kw_only=True, repr=False)
class Candidate(Result):
    """One rule of a design.

    Attributes
    ----------
    label : str
        Its name in the table.
    rule : Rule
        The rule.
    worst_coverage : float
        Its lowest coverage.
    keeps_promise : bool
        Whether that is the confidence asked for, or more.
    expected_samples, samples_95th_percentile : float, int
        Its runs at the guess.
    overhead : float
        Expected runs over those of someone who knows σ, less 1, at the guess.
    most_extra_samples : float
        Expected runs less those of someone who knows σ, at their most over all that was searched. It is
        infinite for Stein's rule, which takes ever more of them as σ grows.
    within_budget, overrun_probability : bool, float or None
        Whether it fits the budget at the dearest end of the range, and the chance there that it does not.
    expected_seconds : float or None
        The expected runs times `run_time`.
    worst_coverage_se, expected_samples_se, samples_95th_percentile_se : float or None
        The standard errors of simulated figures.
    most_extra_samples_se, overrun_probability_se : float or None
        The same.
    """

    label: str
    rule: Rule
    worst_coverage: float
    keeps_promise: bool
    expected_samples: float
    samples_95th_percentile: int
    overhead: float
    most_extra_samples: float
    within_budget: bool | None
    overrun_probability: float | None
    expected_seconds: float | None
    worst_coverage_se: float | None = None
    expected_samples_se: float | None = None
    samples_95th_percentile_se: float | None = None
    most_extra_samples_se: float | None = None
    overrun_probability_se: float | None = None
    _budget_needed: int  # a budget that it would fit
    _profile: tuple[tuple[float, float, float], ...]  # the unknown, the coverage and the extra runs
    _worst: WorstCase

    def _cells(self) -> dict[str, str]:
        cells = {}
        for name, (heading, decimals, is_percentage) in COLUMNS.items():
            value, error = getattr(self, name), getattr(self, f"{name}_se")
            if value is None:
                continue
            scale, unit = (100, "%") if is_percentage else (1, "")
            if name == "worst_coverage":
                cells[heading] = text.percent(value, decimals)
            elif math.isinf(value):
                cells[heading] = "no limit"
            else:
                cells[heading] = f"{scale * value:,.{decimals}f}{unit}"
            if error is not None:
                cells[heading] += f" ({scale * error:,.{decimals}f})"
        if self.expected_seconds is not None:
            cells["time"] = text.duration(self.expected_seconds)
        return cells

    def _report(self) -> Report:
        return Report.of(Line(f"{self.label}: {self.rule!r}, worst case {text.percent(self.worst_coverage)}"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(Result):
    """A recommended rule, beside the others that were considered.

    Attributes
    ----------
    confidence, interval : float, str
        The promise, and the interval that it is about.
    rule : Rule
        The recommended rule.
    by_hand, command : str
        The same in words, and as a `stopwise run` command.
    assumption : str
        What is guaranteed, and on what condition.
    data : Data
        The data on which costs were computed.
    ideal_samples : float
        The runs that someone who knows σ would take on it.
    candidates : tuple of Candidate
        Every rule in the table.
    notes : tuple of str
        Remarks on the shape, the costs and the budget.
    method : str
        "exact" or "simulated".
    margin, seed : float, int or None
        Of a simulation: how far the coverage may be below the promise, and the seed that repeats it.
    findings : tuple of Finding
        That a pilot is short, if it is.
    unseen_below : float or None
        For a pilot: an outcome with a lower chance than this may well be missing from it.
    """

    confidence: float
    interval: str
    rule: Rule
    by_hand: str
    command: str
    assumption: str
    data: Data
    ideal_samples: float
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...]
    method: str
    margin: float | None
    seed: int | None
    findings: tuple[Finding, ...] = ()
    unseen_below: float | None = None
    _family: Family

    @property
    def _for_normal_only(self) -> bool:
        """Whether normal output was assumed only because the user gave no shape."""
        return on_unknown_shape(self.rule) in self.notes

    @property
    def _rule_for_any_shape(self) -> Rule:
        return next(candidate.rule for candidate in self.candidates if candidate.rule._uses_skewness)

    def _with_auto_if_shape_unknown(self) -> Design:
        """This design or, if no shape was given, one that recommends `Auto`. The page leads with it."""
        if not self._for_normal_only:
            return self
        return replace(
            self,
            rule=self._rule_for_any_shape,
            by_hand=recipe.by_hand(self._rule_for_any_shape, self.interval),
            command=recipe.command(self._rule_for_any_shape, self.interval),
            assumption=on_unknown_shape(self.rule),
            notes=(),
        )

    def to_rows(self) -> list[dict[str, Any]]:
        return [
            candidate.to_rows()[0] | {"recommended": candidate.rule == self.rule}
            for candidate in self.candidates
        ]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each candidate's coverage as the unknown varies, with the guess or the range marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Without it, a new figure shows the extra runs too.
        """
        from stopwise.plots.design import draw_design

        lines = {candidate.label: np.array(candidate._profile).T for candidate in self.candidates}
        best = next(candidate.label for candidate in self.candidates if candidate.rule == self.rule)
        marked = (self._family.low, self._family.high) if self._family.restricted else None
        bounded = [each.label for each in self.candidates if math.isfinite(each.most_extra_samples)]
        coverage_label = "Chance of a right answer" if self.rule._decides else "coverage"
        return draw_design(
            self.confidence,
            self._family.name,
            lines,
            (best, self._recommended),
            bounded,
            marked,
            ax,
            coverage_label,
        )

    @property
    def _recommended(self) -> str:
        return "recommended for normal output" if self._for_normal_only else "recommended"

    def _mark(self, candidate: Candidate) -> str:
        if candidate.rule == self.rule:
            return "*"
        return "" if candidate.keeps_promise else "!"

    def _on_unknown_shape(self) -> Section:
        """The note that says to use `Auto`, and how to do so."""
        if not self._for_normal_only:
            return Section.of(key="auto")
        lines = (f"sw.{self._rule_for_any_shape!r}", recipe.command(self._rule_for_any_shape, self.interval))
        code = Code(f"{type(self._rule_for_any_shape).__name__} in Python, and as a command", lines)
        return Section.of(Paragraph.of(on_unknown_shape(self.rule)), code, key="auto")

    def _report(self) -> Report:
        """The browser page picks these sections by their keys."""
        headings = ["", "candidate", *self.candidates[0]._cells()]
        rows = [
            [self._mark(candidate), candidate.label, *candidate._cells().values()]
            for candidate in self.candidates
        ]
        aside = ", for normal output" if self._for_normal_only else ""
        legend = f"* {self._recommended}   ! falls short of {text.level(self.confidence)}"
        if self.method == "simulated":
            legend += "   simulated, with standard errors in brackets"
        python = Code(f"In Python{aside}", ("import stopwise as sw", f"rule = sw.{self.rule!r}"))
        return Report.of(
            Section.of(Table(headings, rows, left_columns=2), Line(legend), key="candidates"),
            self._on_unknown_shape(),
            paragraphs([note for note in self.notes if note != on_unknown_shape(self.rule)], key="notes"),
            Section.of(python, key="python"),
            Section.of(Code(f"With your own model{aside}", (self.command,)), key="command"),
            paragraphs([f"By hand{aside}: {self.by_hand}"], key="by_hand"),
            paragraphs([self.assumption], key="assumption"),
        )
