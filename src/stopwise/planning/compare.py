"""Several rules on the same data."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import checks, export
from stopwise.core.arrays import Array, Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import COMPARE
from stopwise.core.report import Column, Heading, Report, Section, Table, paragraphs
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.data.resolve import as_data
from stopwise.planning.columns import cell, closing_notes, figure_columns
from stopwise.planning.evaluate import evaluate
from stopwise.results.performance import LAST_COLUMNS
from stopwise.rules.base import Rule, check_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Several rules on the same data.

    Attributes
    ----------
    data, rules : Data, tuple of Rule
        What was compared.
    rows : tuple of dict
        Each rule's figures at its own confidence, in the order given. `shortfall` is how far its coverage is
        below its promise. `rank` is 1 for the best: the least shortfall (beyond two standard errors), and
        among equals the fewest runs. `mean_squared_distance` is the mean of (coverage − confidence)² over
        `confidence`, less the part due to noise; it counts harmless over-coverage too, so it does not rank.
    confidence, coverage_functions : ndarray
        The confidences tried, and the coverage there, with a row for each rule.
    seed : int or None
        The seed, if anything was simulated.
    """

    data: Data
    rules: tuple[Rule, ...]
    rows: tuple[dict[str, Any], ...]
    confidence: Array
    coverage_functions: Array
    seed: int | None

    def to_rows(self) -> list[dict[str, Any]]:
        coverage_columns = [f"coverage_at_{level:.10g}" for level in self.confidence]
        rows = [
            row | dict(zip(coverage_columns, function.tolist(), strict=True))
            for row, function in zip(self.rows, self.coverage_functions, strict=True)
        ]
        return export.with_columns_last(rows, [*coverage_columns, *LAST_COLUMNS])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Overlay the coverage functions.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        """
        from stopwise.plots.curve import CurveLine, draw_lines

        first, *others = (rule.changed() for rule in self.rules)
        shared = {key for key in first if all(other.get(key) == first[key] for other in others)}
        lines: list[CurveLine] = []
        for rule, row, y in zip(self.rules, self.rows, self.coverage_functions, strict=True):
            name = rule._caption(shared | {"confidence"})
            label = f"{name} ({row['method']})"
            diagonal = None if lines else self.confidence  # drawn once, with the first line
            lines.append(CurveLine(label, self.confidence, y, diagonal))
        title = f"On {self.data!r}: a rule falls short where it is below the diagonal"
        return draw_lines(lines, "confidence", "coverage", title, ax)

    def _report(self) -> Report:
        ranked = sorted(self.rows, key=lambda row: row["rank"])
        rules = Table(None, [[str(row["rank"]), row["rule"]] for row in ranked], left_columns=2)
        columns: list[Column] = [
            ("rank", [str(row["rank"]) for row in ranked]),
            ("shortfall", [cell("shortfall", row["shortfall"]) for row in ranked]),
            *figure_columns(ranked),
        ]
        order = (
            "Rules are ranked by how far estimate +/- target falls short of the promise, and then by runs."
        )
        if any(rule._decides for rule in self.rules):
            order += " For a decision, the coverage is the chance of a right answer."
        return Report.of(
            Section.of(Heading(f"On {self.data!r}:"), rules),
            Table.of_columns(columns),
            paragraphs([order, *closing_notes(self.rules, self.data, self.seed)]),
        )


def _ranking_key(row: dict[str, Any]) -> tuple[float, float]:
    """The shortfall beyond two standard errors, and then the expected runs."""
    return max(row["shortfall"] - 2 * row.get("coverage_se", 0.0), 0.0), row["expected_samples"]


def _mean_squared_distance(rows: list[dict[str, Any]], confidences: Array) -> float:
    """The mean of (coverage − confidence)², less what the noise of a simulation adds to it."""
    coverages = np.array([row["coverage"] for row in rows])
    standard_errors = np.array([row.get("coverage_se", 0.0) for row in rows])
    return max(float(np.mean((coverages - confidences) ** 2 - standard_errors**2)), 0.0)


@documented(options=COMPARE)
def compare(
    rules: Sequence[Rule],
    data: Data | None = None,
    *,
    points: int = 20,
    simulate: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Rank rules by their coverage and cost on the same data, and find their coverage functions.

    Parameters
    ----------
    rules : sequence of Rule
        The rules.
    %(options)s

    Returns
    -------
    Comparison
    """
    rules = tuple(check_rule(rule) for rule in checks.several("rules", rules))
    data = as_data(data)
    points = checks.count("points", points, 1, 1000)
    least = 0.5 if any(rule._decides for rule in rules) else 0  # A coin is right half the time.
    confidences = least + (1 - least) * (np.arange(points) + 0.5) / points
    pairs = [
        (rule.replace(confidence=level), data) for rule in rules for level in (rule.confidence, *confidences)
    ]
    figures, seed = evaluate(pairs, simulate, rng, workers=workers, executor=executor, progress=progress)
    rows, coverage_functions = [], []
    for i, rule in enumerate(rules):
        at_own_confidence, *on_grid = figures[i * (points + 1) : (i + 1) * (points + 1)]
        coverage_functions.append([row["coverage"] for row in on_grid])
        scores = {
            "shortfall": max(round(rule.promised - at_own_confidence["coverage"], 9), 0.0),
            "mean_squared_distance": _mean_squared_distance(on_grid, confidences),
        }
        rows.append({"rule": repr(rule), "confidence": rule.confidence} | at_own_confidence | scores)
    for rank, row in enumerate(sorted(rows, key=_ranking_key), 1):
        row["rank"] = rank
    return Comparison(data, rules, tuple(rows), confidences, np.array(coverage_functions), seed)
