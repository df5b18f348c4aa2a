"""The interval as runs accumulate, and the normal probability plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.plots import style

if TYPE_CHECKING:
    from stopwise.analysis.analyze import Analysis
    from stopwise.analysis.metric import Metric

Running = tuple[Array, Array, Array, Array]
POINTS = 2000


def _title(metric: Metric) -> str:
    title = text.printable(metric.title)
    return title if len(title) <= 60 else title[:59] + "…"


def _interval(analysis: Analysis, metric: Metric, running: Running, ax: Axes) -> Axes:
    n, mean, lower, upper = running
    method = "normal" if analysis.method == "bootstrap" else analysis.method
    label = f"{text.level(analysis.confidence)} {method} interval"
    ax.fill_between(n, lower, upper, color=style.COLOURS[0], alpha=0.2, linewidth=0, label=label)
    ax.plot(n, mean, label="mean", **style.line(0))
    later = slice(min(max(3, len(n) // 20), len(n) - 1), None)  # the first intervals would flatten the rest
    low, high = min(lower[later].min(), mean.min()), max(upper[later].max(), mean.max())
    if target := analysis.half_width or (analysis.relative or 0) * abs(mean[-1]):
        ax.axhline(mean[-1] - target, color=style.COLOURS[1], linestyle="--", linewidth=1, label="target")
        ax.axhline(mean[-1] + target, color=style.COLOURS[1], linestyle="--", linewidth=1)
        low, high = min(low, mean[-1] - target), max(high, mean[-1] + target)
    if high > low:
        ax.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))
    return style.finish(ax, "Batches" if analysis.batch > 1 else "Runs", "Mean", _title(metric))


def _normal(metric: Metric, values: Array, ax: Axes) -> Axes:
    n = len(values)
    ranks = np.arange(n)
    if n > POINTS:  # evenly in z, which keeps the extremes
        ranks = np.unique((n * special.ndtr(np.linspace(-6, 6, POINTS))).astype(int).clip(0, n - 1))
    z = special.ndtri((ranks + 0.5) / n)
    ax.plot(z, np.sort(values)[ranks], ".", color=style.COLOURS[0], markersize=5)
    ax.plot(
        z, z * (metric.sd or 0) + (metric.mean or 0), color=style.COLOURS[1], linewidth=1, label="if normal"
    )
    return style.finish(ax, "Normal quantile", "Ordered value", _title(metric))


def draw_analysis(
    analysis: Analysis, shown: list[tuple[Metric, Array, Running]], kind: str, ax: Axes | None
) -> Axes:
    if ax is not None:
        metric, values, running = shown[0]
        return _interval(analysis, metric, running, ax) if kind == "interval" else _normal(metric, values, ax)
    axes = style.panels(len(shown), 2, (5, 3.6 if len(shown) == 1 else 2.7))
    for (metric, values, running), left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        _interval(analysis, metric, running, left)
        _normal(metric, values, right)
    return axes[0]
