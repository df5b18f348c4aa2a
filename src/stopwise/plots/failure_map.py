"""Failure maps."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, TwoSlopeNorm
from matplotlib.patches import Patch

from stopwise.core.arrays import Array
from stopwise.plots import style

# Blue up to 1 and then a jump to red, so that a cell just over the line cannot pass for one under it.
RATIO = LinearSegmentedColormap.from_list(
    "ratio", [(0, "#2166AC"), (0.499, "#E8F1F8"), (0.501, "#F9B594"), (0.75, "#D6402F"), (1, "#67001F")], 1024
)


def _edges(centres: Array) -> Array:
    """The edges of cells with these centres, on a logarithmic axis."""
    logs = np.log(centres)
    steps = np.diff(logs) if len(logs) > 1 else np.ones(1)
    return np.asarray(
        np.exp(np.r_[logs[0] - steps[0] / 2, logs[1:] - np.diff(logs) / 2, logs[-1] + steps[-1] / 2])
    )


class Grids(NamedTuple):
    title: str
    half_width: Array
    failure_probability: Array
    ratio: Array
    too_noisy: Array
    expected_samples: Array


def draw_map(result: Grids, ax: Axes | None, cost: bool) -> Axes:
    if ax is None:
        left, right = style.panels(1, 2, (5.4, 4.4))
        draw_map(result, right, cost=True)
        return draw_map(result, left, cost=False)
    x, rows = np.unique(result.half_width, return_index=True)
    y, columns = np.unique(result.failure_probability, return_index=True)
    cells = np.ix_(rows, columns)
    edges = (_edges(x), _edges(y))
    if cost:
        mesh = ax.pcolormesh(
            *edges, result.expected_samples[cells].T, norm=LogNorm(), cmap="cividis", rasterized=True
        )
        style.figure_of(ax).colorbar(mesh, ax=ax, label="Expected samples")
        title = "Cost"
    else:
        top = max(2.0, float(result.ratio.max()))
        mesh = ax.pcolormesh(
            *edges, result.ratio[cells].T, norm=TwoSlopeNorm(1, 0, top), cmap=RATIO, rasterized=True
        )
        ticks = np.r_[0, 0.5, np.linspace(1, top, 4)]
        bar = style.figure_of(ax).colorbar(mesh, ax=ax, ticks=ticks, format="%.3g")
        bar.set_label("P(fail) / allowed; red is unreliable")
        noisy = result.too_noisy[cells].T
        if noisy.any():
            hatched = np.ma.masked_where(~noisy, noisy)
            ax.pcolor(*edges, hatched, hatch="////", facecolor="none", edgecolor="#444444", linewidth=0)
            key = Patch(facecolor="none", edgecolor="#444444", hatch="////", label="too noisy to judge")
            ax.legend(handles=[key], fontsize=8, loc="upper left")
        title = result.title
    style.log_scale(ax, "x", x)
    style.log_scale(ax, "y", y)
    style.finish(ax, "Half-width (TOL)", "Failure probability allowed", title, legend=False)
    ax.grid(False)
    return ax
