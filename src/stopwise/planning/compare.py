"""Several rules on the same data."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import checks, text
from stopwise.core.arrays import Array, Progress, Seed
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.data.resolve import as_data
from stopwise.planning.curve import HEADINGS, cell
from stopwise.planning.evaluate import evaluate
from stopwise.rules.base import Rule, check_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """`rows` has each rule's figures at its own confidence, and its `mean_squared_distance`.

    That is the mean of (coverage − confidence)² over `confidence`, less the part due to simulation
    noise. `coverage_functions` has a row for each rule and a column for each confidence.
    """

    data: Data
    rules: tuple[Rule, ...]
    rows: tuple[dict[str, Any], ...]
    confidence: Array
    coverage_functions: Array
    seed: int | None

    def to_rows(self) -> list[dict[str, Any]]:
        names = dict.fromkeys(key for row in self.rows for key in row)
        return [{name: row.get(name) for name in names} for row in self.rows]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Overlay the coverage functions."""
        from stopwise.plots.curve import draw_comparison

        return draw_comparison(self, ax)

    def __str__(self) -> str:
        shown = [field for field in HEADINGS if any(field in row for row in self.rows)]
        header = ["", *(HEADINGS[field] for field in shown), "distance"]
        rows = [
            [str(i), *(cell(field, row.get(field)) for field in shown), f"{row['mean_squared_distance']:.2e}"]
            for i, row in enumerate(self.rows, 1)
        ]
        notes = [
            "The distance is the mean squared gap between the coverage function and the diagonal; 0 is best.",
            *dict.fromkeys(caveat for rule in self.rules for caveat in rule.caveats()),
            f"Seed {self.seed}." if self.seed is not None else "",
        ]
        key = text.table([[str(i), repr(rule)] for i, rule in enumerate(self.rules, 1)], "<<")
        return text.blocks(f"On {self.data!r}:\n{key}", text.table([header, *rows]), text.paragraphs(notes))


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
    """Each rule's coverage and cost on `data`, and its coverage function at `points` confidences.

    Rows are exact where possible and simulated otherwise; `simulate` is as in `curve`.
    """
    listed, data = [check_rule(rule) for rule in checks.several("rules", rules)], as_data(data)
    points = checks.count("points", points, 1, 1000)
    grid, seed = (np.arange(points) + 0.5) / points, checks.seed(rng)
    pairs = [(rule.replace(confidence=level), data) for rule in listed for level in (rule.confidence, *grid)]
    found = evaluate(pairs, simulate, seed, workers=workers, executor=executor, progress=progress)
    rows, functions = [], []
    for i, rule in enumerate(listed):
        own, *along = found[i * (points + 1) : (i + 1) * (points + 1)]
        functions.append(np.array([row["coverage"] for row in along]))
        noise = np.array([row.get("coverage_se", 0.0) for row in along])
        distance = max(float(np.mean((functions[-1] - grid) ** 2 - noise**2)), 0.0)
        rows.append(
            {"rule": repr(rule), "confidence": rule.confidence} | own | {"mean_squared_distance": distance}
        )
    simulated = any("replications" in row for row in found)
    return Comparison(
        data, tuple(listed), tuple(rows), grid, np.array(functions), seed if simulated else None
    )
