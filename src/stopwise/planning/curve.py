"""Coverage and run length as one argument of a rule, or of its data, varies."""

from __future__ import annotations

import itertools
import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import checks, export
from stopwise.core.arrays import Array, Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import CURVE, LIMITS
from stopwise.core.report import Column, Heading, Report, Table, paragraphs
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.data.bernoulli import Bernoulli
from stopwise.data.resolve import as_data
from stopwise.planning.columns import closing_notes, figure_columns
from stopwise.planning.evaluate import evaluate
from stopwise.results.performance import LAST_COLUMNS
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.decision import LimitRule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stopwise.plots.curve import CurveLine

MAX_POINTS = 10_000


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Result):
    """A table with a row for each point. Each column is also an attribute: `.coverage`, `.confidence`, …

    Attributes
    ----------
    rule, data : Rule, Data
        What was varied.
    over : str
        The argument along the horizontal axis.
    by : tuple of str
        The arguments that tell the lines apart.
    seed : int or None
        The seed, if anything was simulated.
    """

    rule: Rule
    data: Data
    over: str
    by: tuple[str, ...]
    seed: int | None
    _rows: tuple[dict[str, Any], ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(export.column_names(self._rows, last=LAST_COLUMNS))

    @staticmethod
    def column_of(argument: str) -> str:
        """The column of an argument. The name `method` already belongs to "exact" or "simulated"."""
        return "rule_method" if argument == "method" else argument

    @property
    def title(self) -> str:
        """The rule and the data, without the arguments that vary."""
        varied = {self.over, *self.by}
        if varied & {"half_width", "relative"}:
            varied |= {"half_width", "relative"}
        return f"{self.rule._caption(varied)} on {self.data._caption(varied)}"

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self.columns:
            raise AttributeError(f"this curve has no column {name!r}")
        return np.array([row.get(name, math.nan) for row in self._rows])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def _public(self) -> dict[str, Any]:
        return super()._public() | {name: getattr(self, name) for name in self.columns}

    def to_rows(self) -> list[dict[str, Any]]:
        return [{name: row.get(name) for name in self.columns} for row in self._rows]

    def plot(self, ax: Axes | None = None, *, field: str | None = None) -> Axes:
        """Draw one column, a line for each value of `by`, with any simulated values as points.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        field : str, optional
            The column to draw. By default it is the coverage. But a rule with a limit, over the mean or `p`,
            gets its operating characteristic: the chance of passing and, in a new figure, the expected runs.
        """
        from stopwise.plots.curve import draw_lines, draw_operating_characteristic

        rule = self.rule
        if field is None and isinstance(rule, LimitRule) and self.over == default_axis(rule):
            is_varied = {*self.by} & {"half_width", "relative", *LIMITS}
            zone = None if is_varied else rule._hardest_values
            passing, runs = self._lines("pass_probability"), self._lines("expected_samples")
            return draw_operating_characteristic(passing, runs, self.over, zone, self.title, ax)
        field = field or "coverage"
        return draw_lines(self._lines(field), self.over, field, self.title, ax)

    def _lines(self, field: str) -> list[CurveLine]:
        from stopwise.plots.curve import CurveLine

        x = getattr(self, self.column_of(self.over))
        y = getattr(self, checks.choice("field", field, self.columns))
        labels = [
            ", ".join(f"{name} = {row[self.column_of(name)]}" for name in self.by) for row in self._rows
        ]
        simulated = f"simulated_{field}" if f"simulated_{field}" in self.columns else field
        lines: list[CurveLine] = []
        for label in dict.fromkeys(labels):
            rows = np.flatnonzero(np.array(labels) == label)
            rows = rows[np.argsort(x[rows], kind="stable")]
            method = self._rows[rows[0]]["method"]
            line = CurveLine(f"{label} ({method})" if label else method, x[rows], y[rows])
            # One nominal line serves all the lines, unless they differ in their confidence.
            if "coverage" in field and (not lines or "confidence" in self.by):
                line = line._replace(nominal=self.confidence[rows])
            if f"{simulated}_se" in self.columns:
                dots = getattr(self, simulated)[rows], getattr(self, f"{simulated}_se")[rows]
                line = line._replace(dots=dots)
            lines.append(line)
        return lines

    def _report(self) -> Report:
        varied = [self._argument_column(name) for name in (*self.by, self.over)]
        return Report.of(
            Heading(self.title),
            Table.of_columns([*varied, *figure_columns(self._rows)], left_columns=0),
            paragraphs(closing_notes([self.rule], self.data, self.seed)),
        )

    def _argument_column(self, name: str) -> Column:
        values = (row[self.column_of(name)] for row in self._rows)
        return name, [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]


def default_axis(rule: Rule) -> str:
    """The argument along a curve for which none is named."""
    if isinstance(rule, LimitRule):
        return "p" if rule.binary else "mean"
    return "confidence"


def _default_values(name: str, rule: Rule, data: Data) -> list[Any]:
    """Values for an argument that came without any. δ/σ from 0.1 to 2 shows the dip in coverage."""
    ratios = np.geomspace(0.1, 2, 40)
    sigma = data.sigma or 1.0
    ranges: dict[str, Array | list[float]] = {
        "confidence": [*np.linspace(0.05, 0.95, 19), 0.975, 0.99],
        "half_width": sigma * ratios / (5 if data.binary else 1),
        "relative": np.geomspace(0.02, 0.5, 30),
        "sigma": (rule.target(data.mean) or sigma) / ratios[::-1],
        "p": np.geomspace(1e-6, 0.9, 100) if rule.relative else np.linspace(0.005, 0.995, 199),
        "discount": [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32],
        "min_samples": [2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100],
    }
    if isinstance(rule, LimitRule):
        ranges["confidence"] = [0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99]
        if name == default_axis(rule):
            around_limit = rule._limit + rule.aim.size * np.linspace(-2, 2, 41)
            return [
                float(f"{each:.12g}") for each in around_limit if not rule.binary or 1e-12 < each < 1 - 1e-12
            ]
    if name not in ranges:
        raise checks.bad("over", name, f"give its values too, or choose from {', '.join(ranges)}")
    return [float(f"{value:.4g}") for value in ranges[name]]


def _check_axes(axes: dict[str, list[Any]], over: str, rule: Rule, data: Data) -> None:
    parameters = rule.parameters() | data.parameters()
    for name in axes:
        if name not in parameters:
            known = ", ".join(f"`{key}`" for key in parameters)
            raise ValueError(
                f"`{name}` is no argument of {type(rule).__name__} or {type(data).__name__}: vary {known}"
            )
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise checks.bad(over, axes[over], f"a curve may have {MAX_POINTS:,} points; give fewer values")


def _pair_with(rule: Rule, data: Data, changes: dict[str, Any]) -> tuple[Rule, Data]:
    """The rule and the data with some arguments changed. A name that both have is taken as the rule's."""
    rule_changes = {name: value for name, value in changes.items() if name in rule.parameters()}
    data_changes = {name: value for name, value in changes.items() if name not in rule_changes}
    return rule.replace(**rule_changes), data.replace(**data_changes) if data_changes else data


def _argument_columns(rule: Rule, data: Data, names: list[str]) -> dict[str, Any]:
    """The varied arguments and the confidence, in the form that the rule and the data have stored them."""
    arguments = data.arguments() | rule.arguments()
    return {Curve.column_of(name): arguments[name] for name in [*names, "confidence"]}


@documented(options=CURVE)
def curve(
    rule: Rule,
    data: Data | None = None,
    *,
    over: str | None = None,
    simulate: int | None = None,
    rng: Seed = None,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **values: Any,
) -> Curve:
    """Evaluate a rule for each of several values of its arguments, or of the data's.

    With no values, the curve is the coverage function, over `confidence`. For a rule with a limit it is the
    operating characteristic, over the true mean or `p`. Points are exact where there is a method and
    simulated otherwise; the column `method` says which. The simulated targets of a `Sequential` rule share
    one set of paths, so their errors are not independent.

    Parameters
    ----------
    rule : Rule
        The rule.
    %(options)s
    **values : sequence
        The values of any argument of the rule or the data. The one with the most values is the default of
        `over`, and the others give several lines.

    Returns
    -------
    Curve

    Examples
    --------
    >>> import stopwise as sw
    >>> curve(sw.Sequential(half_width=0.3), confidence=[0.5, 0.9]).coverage.round(4).tolist()
    [0.4583, 0.8389]
    """
    rule = check_rule(rule)
    if data is None and isinstance(rule, LimitRule) and rule.binary:
        data = Bernoulli(rule._limit)
    data = as_data(data)
    axes = {name: checks.several(name, sequence) for name, sequence in values.items()}
    over = over or max(axes, key=lambda name: len(axes[name]), default=default_axis(rule))
    if over not in axes:
        axes[over] = _default_values(over, rule, data)
    _check_axes(axes, over, rule, data)
    by = tuple(name for name in axes if name != over)
    names = [*by, over]
    pairs = [
        _pair_with(rule, data, dict(zip(names, point, strict=True)))
        for point in itertools.product(*(axes[name] for name in names))
    ]
    figures, seed = evaluate(
        pairs, simulate, rng, tolerance=tolerance, workers=workers, executor=executor, progress=progress
    )
    rows = tuple(_argument_columns(*pair, names) | row for pair, row in zip(pairs, figures, strict=True))
    return Curve(rule, data, over, by, seed, rows)
