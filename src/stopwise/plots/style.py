"""What all plots share."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stopwise.core.arrays import Array

# Okabe and Ito's colours, which stay apart for colour-blind readers; dashes keep them apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 1)))
GREY = "#666666"
LABELS = {
    "confidence": "Nominal confidence",
    "half_width": "Half-width",
    "relative": "Relative half-width",
    "sigma": "σ",
    "mean": "True mean",
    "pass_probability": "Chance of passing",
    "min_samples": "Samples before the first check",
    "coverage": "True coverage",
    "sample_interval_coverage": "True coverage of the sample's interval",
    "expected_samples": "Expected runs",
}


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.2), **options: Any
) -> list[Axes]:
    """The axes of a new figure, each of about `size` inches."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def line(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.6,
    }


def log_scale(ax: Axes, axis: str, values: Array) -> None:
    """A logarithmic x or y axis, with plain numbers on it."""
    ax.set(**{f"{axis}scale": "log"})
    span = values.max() / values.min()
    multiples: tuple[int, ...]
    if span < 8:
        multiples = (1, 2, 3, 5, 7)
    elif span < 1000:
        multiples = (1, 2, 5)
    else:
        multiples = (1,)
    ticks = ax.xaxis if axis == "x" else ax.yaxis
    ticks.set_major_locator(LogLocator(subs=multiples))
    ticks.set_major_formatter("{x:g}")
    ticks.set_minor_formatter(NullFormatter())


def _wrapped(title: str) -> str:
    """Matplotlib's own wrapping would read a name with $ in it as mathematics."""
    return "\n".join(textwrap.fill(part, 76) for part in title.splitlines())


def finish(ax: Axes, x: str, y: str, title: str = "", legend: bool = True, legend_columns: int = 1) -> Axes:
    """Label the axes. Names may come from a user's file, so no label is read as mathematics."""
    ax.set_xlabel(LABELS.get(x, x), parse_math=False, usetex=False)
    ax.set_ylabel(LABELS.get(y, y), parse_math=False, usetex=False)
    ax.set_title(_wrapped(title), fontsize=10, parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    if legend and ax.get_legend_handles_labels()[0]:
        for label in ax.legend(frameon=False, fontsize=8.5, ncols=legend_columns).get_texts():
            label.set_parse_math(False)
    return ax


def title_figure(ax: Axes, title: str) -> None:
    """One title above two panels."""
    figure_of(ax).suptitle(textwrap.fill(title, 130), fontsize=10, parse_math=False, usetex=False)


def figure_of(ax: Axes) -> Figure:
    assert isinstance(ax.figure, Figure)
    return ax.figure


def save(ax: Axes, path: str) -> None:
    """Write the whole figure and close it. Fonts are embedded as TrueType, which journals ask for."""
    from matplotlib import pyplot

    with pyplot.rc_context({"pdf.fonttype": 42}):
        figure_of(ax).savefig(path, dpi=200)
    pyplot.close(figure_of(ax))
