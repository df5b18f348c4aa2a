"""The interval as runs accumulate, and the normal probability plot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.core.diagnostics import standardise
from stopwise.plots import style

MAX_POINTS = 2000
MAX_TRACE_POINTS = 400  # of each chain; with more, the last chain would hide the others


def grid(rows: int, columns: int) -> list[Axes]:
    """The axes of a new figure with a grid of panels."""
    return style.panels(rows, columns, (5 if columns > 1 else 6.4, 3.6 if rows == 1 else 2.7))


def rows(count: int, intervals: int) -> list[Axes]:
    """The axes of a new figure with `count` stacked panels, each tall enough for this many intervals."""
    return style.panels(count, 1, (6.4, min(1.3 + 0.35 * intervals, 12)))


def _short(title: str) -> str:
    title = text.printable(title)
    return title if len(title) <= 60 else title[:59] + "…"


def draw_interval(
    ax: Axes,
    title: str,
    running: tuple[Array, Array, Array, Array],
    target: float | None,
    labels: tuple[str, str, str],
) -> None:
    """`running` holds the sample sizes, the estimates, and the lower and upper ends of the intervals.

    `labels` name the size, the estimate and the interval.
    """
    n, mean, lower, upper = running
    size_label, estimate_label, interval_label = labels
    ax.fill_between(n, lower, upper, color=style.COLOURS[0], alpha=0.2, linewidth=0, label=interval_label)
    ax.plot(n, mean, label=estimate_label.lower(), **style.line(0))
    later = slice(min(max(3, len(n) // 20), len(n) - 1), None)  # the first intervals would flatten the rest
    shown = np.concatenate([lower[later], upper[later], mean])
    low, high = np.nanmin(shown), np.nanmax(shown)
    if target:
        ax.axhline(mean[-1] - target, color=style.COLOURS[1], linestyle="--", linewidth=1, label="target")
        ax.axhline(mean[-1] + target, color=style.COLOURS[1], linestyle="--", linewidth=1)
        low, high = min(low, mean[-1] - target), max(high, mean[-1] + target)
    if high > low:
        ax.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))
    ax.locator_params("x", nbins=5, integer=True)
    style.finish(ax, size_label, estimate_label, _short(title))


def draw_normal(ax: Axes, title: str, values: Array) -> None:
    n = len(values)
    ranks = np.arange(n)
    if n > MAX_POINTS:  # Thin the points evenly in z, which keeps the extremes.
        ranks = np.unique((n * special.ndtr(np.linspace(-6, 6, MAX_POINTS))).astype(int).clip(0, n - 1))
    z = special.ndtri((ranks + 0.5) / n)
    ax.plot(z, np.sort(values)[ranks], ".", color=style.COLOURS[0], markersize=5)
    _, mean, sd = standardise(values)
    ax.plot(z, z * sd + mean, color=style.COLOURS[1], linewidth=1, label="if normal")
    style.finish(ax, "Normal quantile", "Ordered value", _short(title))


def draw_differences(ax: Axes, title: str, names: list[str], figures: Array, axis: str) -> None:
    """`figures` has a row for each name: the difference, and the ends of its interval."""
    value, lower, upper = figures.T
    places = np.arange(len(names))
    ax.axvline(0, color=style.GREY, linewidth=1)
    ax.hlines(places, lower, upper, color=style.COLOURS[0], linewidth=2)
    ax.plot(value, places, "o", color=style.COLOURS[0])
    ax.set_yticks(places, list(map(_short, names)), parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.locator_params("x", nbins=6)
    style.finish(ax, text.printable(axis), "", _short(title))


def draw_chains(ax: Axes, title: str, draws: Array, labels: Sequence[str], first: int) -> None:
    """A trace plot of an array of chains by draws, whose first column is draw number `first`."""
    steps = np.unique(np.linspace(0, draws.shape[1] - 1, MAX_TRACE_POINTS).astype(int))
    for place, (chain, label) in enumerate(zip(draws, labels, strict=True)):
        name = _short(f"chain {label}") if len(labels) <= len(style.COLOURS) else None
        colour = style.COLOURS[place % len(style.COLOURS)]
        ax.plot(first + steps, chain[steps], color=colour, alpha=0.75, linewidth=0.7, label=name)
    ax.margins(y=0.25)
    ax.locator_params("x", nbins=5, integer=True)
    style.finish(ax, "Draw", "Value", _short(title), legend_columns=2)


def draw_warm_up(
    ax: Axes, title: str, average: Array, runs: int, dropped: int, durations: Array | None
) -> None:
    """Welch's plot: the average of the runs at each step, and its moving average. The window is centred,
    and narrows towards the start so as not to blur it. It is weighted by any `durations`."""
    n = len(average)
    # A queue's length is even and odd in turn, so an even stride would show only one kind.
    steps = np.arange(0, n, (n // MAX_POINTS) | 1)
    half_window = max(n // 40, 1)
    weights = np.ones(n) if durations is None else durations
    sums, totals = (np.append(0, np.cumsum(terms)) for terms in (weights * (average - average[-1]), weights))
    centres = steps[steps < n - half_window]
    half = np.minimum(centres, half_window)
    first, after = centres - half, centres + half + 1
    with np.errstate(invalid="ignore"):  # A window in which no time passes leaves a gap.
        smooth = average[-1] + (sums[after] - sums[first]) / (totals[after] - totals[first])
    label = f"average of {runs:,} runs" if runs > 1 else "values"
    ax.plot(steps + 1, average[steps], color=style.GREY, alpha=0.35, linewidth=0.6, label=label)
    smoothed = f"moving average of {2 * half_window + 1:,}{'' if durations is None else ', over time'}"
    ax.plot(centres + 1, smooth, label=smoothed, **style.line(0))
    if dropped:
        ax.axvspan(
            0, dropped + 0.5, color=style.COLOURS[1], alpha=0.15, linewidth=0, label=f"warm-up: {dropped:,}"
        )
    ax.set_xlim(0, n + 1)
    ax.margins(y=0.1)
    ax.locator_params("x", nbins=5, integer=True)
    style.finish(ax, "Step", "Value", _short(title))
