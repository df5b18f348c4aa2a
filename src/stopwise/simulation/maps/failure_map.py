"""How often a rule misses its target, over a grid of half-widths and failure probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Progress, Seed
from stopwise.core.option import documented
from stopwise.core.option_groups import FAILURE_MAP
from stopwise.core.report import Heading, Report, Table, paragraphs
from stopwise.core.result import Result
from stopwise.data.base import Data
from stopwise.data.resolve import as_data
from stopwise.rules.base import Rule
from stopwise.rules.doubling import Doubling
from stopwise.rules.kurtosis_bound import NO_FOURTH_MOMENT, KurtosisBound
from stopwise.simulation.maps import levels, pilots, subclasses
from stopwise.simulation.maps.study import MAX_VALUES, MapEstimate, MapProblem, MapStudy
from stopwise.simulation.simulate import spread_of
from stopwise.simulation.workers import open_pool

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ESTIMATORS: dict[type[Rule], Callable[[MapStudy, Any], MapEstimate]] = {
    Doubling: levels.estimate,  # type: ignore[type-abstract]
    KurtosisBound: pilots.estimate,
}
# The limits of a map, which are judgements: values on an axis, samples in a run, and failure probability.
MAX_SIDE = 500
MAX_RUN = 2e8
MIN_FAILURE_PROBABILITY = 1e-6
PRECISION = 0.012  # the default of `precision`; also a judgement


@dataclass(frozen=True, repr=False, eq=False)
class FailureMap(Result):
    """How often a rule fails, and what it costs. Grids are indexed [half_width, failure_probability].

    Attributes
    ----------
    rule, settings : str, dict
        The rule's name, and its arguments other than the two that the grid varies.
    data : Data
        What was drawn.
    half_width, failure_probability : array
        The axes.
    failure, failure_se : array
        P(fail), and its standard error.
    expected_samples, expected_samples_se : array
        The cost, and its standard error.
    tail : str
        Whether the tail of the final mean was "exact" or "simulated".
    values_drawn : int
        The values drawn for the whole map.
    imprecise_cells : int
        The cells whose standard error is more than a tenth above the precision sought.
    out_of_budget : bool
        Whether there are such cells, and `max_values` held the study back.
    seed : int
        Pass it as `rng` to repeat the map.
    """

    rule: str
    settings: dict[str, Any]
    data: Data
    half_width: Array
    failure_probability: Array
    failure: Array
    failure_se: Array
    expected_samples: Array
    expected_samples_se: Array
    tail: str
    values_drawn: int
    imprecise_cells: int
    out_of_budget: bool
    seed: int

    @property
    def ratio(self) -> Array:
        """P(fail) over the failure probability allowed. Above 1 the rule is unreliable."""
        return self.failure / self.failure_probability

    @property
    def ratio_se(self) -> Array:
        """The standard error of `ratio`."""
        return self.failure_se / self.failure_probability

    @property
    def too_noisy(self) -> Array:
        """The cells whose ratio is within two standard errors of 1, and so cannot be judged."""
        return np.asarray(np.abs(self.ratio - 1) < 2 * self.ratio_se)

    def _public(self) -> dict[str, Any]:
        return super()._public() | {
            "ratio": self.ratio,
            "ratio_se": self.ratio_se,
            "too_noisy": self.too_noisy,
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each cell."""
        grids = {key: value for key, value in self._public().items() if np.ndim(value) == 2}
        return [
            {
                "half_width": float(self.half_width[i]),
                "failure_probability": float(self.failure_probability[j]),
            }
            | {key: grid[i, j].item() for key, grid in grids.items()}
            for i, j in np.ndindex(self.failure.shape)
        ]

    def plot(self, ax: Axes | None = None, *, cost: bool = False) -> Axes:
        """Draw the ratio and the cost in a new figure, or one of them on `ax`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        cost : bool
            On `ax`, draw the expected samples in place of the ratio.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from stopwise.plots.failure_map import Grids, draw_map

        title = f"{self.rule}: at most {self.ratio.max():.3g}\n{self.data!r}"
        grids = Grids(
            title,
            self.half_width,
            self.failure_probability,
            self.ratio,
            self.too_noisy,
            self.expected_samples,
        )
        return draw_map(grids, ax, cost)

    def _report(self) -> Report:
        title = f"{self.rule} on {self.data!r}: P(fail) over the failure probability allowed"
        return Report.of(Heading(title), self._table(), paragraphs(self._notes()))

    @property
    def _unreliable(self) -> Array:
        """The cells whose ratio is above 1 by more than the noise."""
        return np.asarray((self.ratio > 1) & ~self.too_noisy)

    def _table(self) -> Table:
        ratio = self.ratio
        shown_rows, shown_columns = map(_indices_to_print, ratio.shape)
        marks = np.select([self.too_noisy, self._unreliable], ["?", "!"], " ")
        allowed = [f"{self.failure_probability[column]:.3g} " for column in shown_columns]
        rows = []
        for row in shown_rows:
            cells = [f"{ratio[row, column]:.2f}{marks[row, column]}" for column in shown_columns]
            cost = f"{self.expected_samples[row].min():,.0f} to {self.expected_samples[row].max():,.0f}"
            rows.append([f"{self.half_width[row]:.3g}", *cells, cost])
        return Table(["half-width \\ allowed", *allowed, "runs"], rows)

    def _notes(self) -> list[str]:
        ratio = self.ratio
        i, j = np.unravel_index(ratio.argmax(), ratio.shape)
        notes = [
            f"Worst: {ratio[i, j]:.3f} (s.e. {self.ratio_se[i, j]:.3f}) at half-width "
            f"{self.half_width[i]:.3g} and failure probability {self.failure_probability[j]:.3g}.",
            f"Of {ratio.size:,} cells, {self._unreliable.sum():,} are unreliable (!) and "
            f"{self.too_noisy.sum():,} are too noisy to judge (?). The tail of the mean is {self.tail}. "
            f"Seed {self.seed}.",
        ]
        if self.imprecise_cells:
            short = f"{self.imprecise_cells:,} cells are short of the precision sought"
            notes.append(
                f"The budget ran out after {self.values_drawn:.2g} values, and {short}: raise `max_values`."
                if self.out_of_budget
                else f"{short}; the largest standard error is {self.ratio_se.max():.2g}."
            )
        return notes


def _indices_to_print(size: int) -> Array:
    """Up to seven evenly spaced indices of an axis."""
    return np.unique(np.linspace(0, size - 1, 7).round().astype(int))


@documented(options=FAILURE_MAP)
def failure_map(
    rule: type[Rule] | Rule,
    data: Data | None = None,
    *,
    half_width: Sequence[float] | Array | None = None,
    failure_probability: Sequence[float] | Array | None = None,
    precision: float | None = None,
    max_values: int = MAX_VALUES,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> FailureMap:
    """P(fail) and the cost of `VarianceDoubling`, `MomentDoubling` or `KurtosisBound` over a grid.

    A subclass may replace `failure_bound`, or the methods that size the stages of `KurtosisBound`. One that
    changes the procedure in another way is refused; `curve` can simulate it. The default grid is that of
    Bayer et al.

    Parameters
    ----------
    rule : type or Rule
        The class, or a rule whose confidence and target the grid replaces.
    data : Data or SciPy distribution, optional
        Independent data. The default is standard normal.
    %(options)s
    **settings
        Further arguments of the rule. `KurtosisBound` is told the data's own kurtosis unless given one.

    Returns
    -------
    FailureMap
    """
    data = as_data(data)
    kind = rule if isinstance(rule, type) else type(rule)
    estimator = _estimator_for(kind)
    subclasses.check_overrides(kind)
    if not data.independent:
        raise checks.bad("data", data, "a map needs independent batches; for dependent data use curve")
    sigma = spread_of(data)
    widths, probabilities = _axes(half_width, failure_probability, sigma)
    if isinstance(rule, Rule):
        settings = rule.arguments() | settings
    hardest = _hardest_rule(kind, settings, data, sigma, widths.min(), probabilities.min())

    # The estimators work on sorted axes without repeats.
    sorted_widths, row_of = np.unique(widths, return_inverse=True)
    sorted_probabilities, column_of = np.unique(probabilities, return_inverse=True)
    problem = MapProblem(data, sorted_widths, sorted_probabilities)
    subclasses.check_shared_between_cells(hardest, problem, sigma)
    sought = PRECISION if precision is None else checks.positive("precision", precision)
    budget = checks.count("max_values", max_values)
    seed = checks.seed(rng)
    with open_pool(workers, executor) as pool:
        study = MapStudy(
            problem, seed, sought, relative=precision is None, budget=budget, pool=pool, progress=progress
        )
        sorted_estimate = estimator(study, hardest)

    # A standard error is itself an estimate, so it may be a tenth above the one sought.
    imprecise = sorted_estimate.failure_se > 1.1 * sought * study.scale(sorted_estimate.failure)
    cells = np.ix_(row_of, column_of)
    return FailureMap(
        rule=kind.__name__,
        settings={key: value for key, value in hardest.arguments().items() if key not in Rule.parameters()},
        data=data,
        half_width=widths,
        failure_probability=probabilities,
        failure=sorted_estimate.failure[cells],
        failure_se=sorted_estimate.failure_se[cells],
        expected_samples=sorted_estimate.samples[cells],
        expected_samples_se=sorted_estimate.samples_se[cells],
        tail="simulated" if study.simulated_tails else "exact",
        values_drawn=study.drawn,
        imprecise_cells=int(imprecise[cells].sum()),
        out_of_budget=bool(study.budget_limited and imprecise.any()),
        seed=seed,
    )


def _estimator_for(kind: type[Rule]) -> Callable[[MapStudy, Any], MapEstimate]:
    for base in kind.__mro__:
        if base in ESTIMATORS:
            return ESTIMATORS[base]
    remedy = "a map needs VarianceDoubling, MomentDoubling or KurtosisBound; for other rules use curve"
    raise checks.bad("rule", kind.__name__, remedy)


def _axes(half_width: Any, failure_probability: Any, sigma: float) -> tuple[Array, Array]:
    """The checked axes. The defaults are those of Bayer et al."""
    if half_width is None:
        half_width = np.geomspace(0.1, 0.01, 100) * sigma
    if failure_probability is None:
        failure_probability = np.geomspace(0.1, 0.001, 100)
    return (
        _axis("half_width", half_width, checks.positive),
        _axis("failure_probability", failure_probability, _check_failure_probability),
    )


def _axis(name: str, values: Any, check: Callable[[str, Any], float]) -> Array:
    listed = checks.several(name, values)
    if len(listed) > MAX_SIDE:
        raise checks.bad(name, listed, f"give at most {MAX_SIDE} values")
    return np.array([check(name, value) for value in listed])


def _check_failure_probability(name: str, value: Any) -> float:
    return checks.within(name, checks.fraction(name, value), MIN_FAILURE_PROBABILITY, 0.99)


def _hardest_rule(
    kind: type[Rule], settings: dict[str, Any], data: Data, sigma: float, half_width: float, allowed: float
) -> Rule:
    """The rule at the grid's costliest cell. It is refused if it does not suit the data or runs too long."""
    if "kurtosis" in kind.parameters() and "kurtosis" not in settings and data.kurtosis is not None:
        if data.kurtosis == math.inf:
            raise checks.bad("data", data, NO_FOURTH_MOMENT)
        settings = settings | {"kurtosis": max(data.kurtosis, 1)}
    rule = kind.build(**settings | {"confidence": 1 - allowed, "half_width": half_width})
    rule.check_data(data)
    length = rule.likely_samples(data.mean, sigma)
    if length > MAX_RUN:
        reason = f"with `failure_probability`={allowed:g} a run takes about {length:.3g} samples"
        raise checks.bad(
            "half_width", half_width, f"{reason}, past a map's limit of {MAX_RUN:.0e}; raise either"
        )
    return rule
