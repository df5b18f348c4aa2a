"""The values that an analysis hands to its plots."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from stopwise.analysis.baseline import Difference
from stopwise.analysis.estimators import estimate_from
from stopwise.analysis.mean import METHODS, RESAMPLED, formula
from stopwise.analysis.metric import Metric, label
from stopwise.core import checks, text
from stopwise.core.arrays import Array
from stopwise.core.errors import warn
from stopwise.core.running_sums import shift_and_squares
from stopwise.plots import analysis as plots

PLOTTED = 6


def _running_mean(metric: Metric, method: str) -> tuple[Array, Array, Array, Array]:
    """Sizes, and the mean and the ends of the interval at each."""
    values = metric.values
    n = np.unique(np.linspace(2, len(values), 600).astype(int))
    unit = np.ptp(values) or 1
    deviations = (values - values[0]) / unit
    shift, squares = shift_and_squares(np.cumsum(deviations)[n - 1], np.cumsum(deviations**2)[n - 1], n)
    mean, sd = values[0] + unit * shift, unit * np.sqrt(np.maximum(squares, 0) / (n - 1))
    centre, half_width = formula(method, metric._spec.confidence, mean, sd, n)
    return n, mean, centre - half_width, centre + half_width


def _running(metric: Metric) -> tuple[Array, Array, Array, Array]:
    """The same for any estimate, which is made afresh at each of fewer sizes."""
    n = np.unique(np.linspace(2, metric.samples, 41)[1:].astype(int))
    estimates = [estimate_from(metric._sample.first(size), metric._spec) for size in n]
    figures = np.array([(each.value, each.lower, each.upper) for each in estimates])
    value, lower, upper = np.where(np.isfinite(figures), figures, np.nan).T
    return n, value, lower, upper


def _interval(metric: Metric, ax: Axes) -> None:
    spec = metric._spec
    method = "normal" if metric.method in RESAMPLED else str(metric.method)
    running = _running_mean(metric, method) if method in METHODS else _running(metric)
    about = f"{text.level(spec.confidence)} {method} interval"
    labels = spec.counted.capitalize(), spec.estimated.capitalize(), about
    plots.draw_interval(ax, metric.title, running, metric.target, labels)


def _normal(metric: Metric, ax: Axes) -> None:
    plots.draw_normal(ax, metric.title, metric.values.ravel())


def _warm_up(metric: Metric, ax: Axes) -> None:
    if (start := metric._warm_up) is None:
        raise checks.bad(
            "kind", "warm-up", "no warm-up was asked for; give `warm_up`=auto, or 0 to drop nothing"
        )
    plots.draw_warm_up(ax, metric.title, start.average, start.runs, start.dropped, start.durations)


def _chains(metric: Metric, ax: Axes) -> None:
    if not metric._sample.chains:
        raise checks.bad("kind", "chains", "the values are not of several chains; give `chains`")
    cut = metric._warm_up.dropped if metric._warm_up else 0
    plots.draw_chains(ax, metric.title, metric.values, metric._sample.chains, cut + 1)


KINDS = {"chains": _chains, "warm-up": _warm_up, "interval": _interval, "normal": _normal}


def _first(count: int, ax: Axes | None) -> int:
    """How many of so many metrics to draw."""
    if ax is None and count > PLOTTED:
        warn(f"the plot shows {PLOTTED} of {count} metrics; choose others with `column`")
    return 1 if ax else min(count, PLOTTED)


def _differences(differences: Sequence[Difference], confidence: float, ax: Axes | None) -> Axes:
    """An axis for each metric, since their units differ. Columns that are scenarios share one."""
    families: dict[str, list[Difference]] = {}
    for each in differences:
        if each.half_width is not None:
            families.setdefault(each.name if each.group else "", []).append(each)
    if not families:
        raise ValueError(
            "no difference has an interval to plot: give a `baseline`, and enough runs of each scenario"
        )
    longest = max(map(len, families.values()))
    axes = [ax] if ax else plots.rows(_first(len(families), ax), longest)
    for axis, (name, family) in zip(axes, families.items(), strict=False):
        baselines = {each.baseline for each in family}
        baseline = baselines.pop() if len(baselines) == 1 else "the baseline"
        heading = f"{text.level(confidence)} intervals"
        if family[0].confidence > confidence:
            heading += ", all at once"
        plots.draw_differences(
            axis,
            f"{name}: {heading}" if name else heading,
            [label(each.group) or each.name for each in family],
            np.array([(each.estimate, each.lower, each.upper) for each in family]),
            f"Difference in the {family[0]._spec.estimated} from {baseline}",
        )
    return axes[0]


def draw(
    metrics: Sequence[Metric],
    differences: Sequence[Difference],
    confidence: float,
    kind: str | None,
    ax: Axes | None,
) -> Axes:
    if kind is not None:
        checks.choice("kind", kind, [*KINDS, "differences"])
    if kind == "differences" or (differences and kind is None):
        return _differences(differences, confidence, ax)
    if kind is not None:
        kinds = [kind]
    elif metrics[0]._spec.chains:
        kinds = ["chains", "interval"]
    elif any(each._warm_up for each in metrics):
        kinds = ["warm-up", "interval"]
    else:
        kinds = ["interval", "normal"]
    usable = [each for each in metrics if each.samples > 1]
    usable = [each for each in usable if not each.constant] or usable
    if not usable:
        raise ValueError("no metric has two values, so there is nothing to plot: make more runs")
    axes = [ax] if ax else plots.grid(_first(len(usable), ax), len(kinds))
    for axis, (metric, kind) in zip(axes, itertools.product(usable, kinds), strict=False):
        KINDS[kind](metric, axis)
    return axes[0]
