"""Coverage and cost of a design's candidates."""

import numpy as np
from matplotlib.axes import Axes

from stopwise.core.arrays import Array
from stopwise.plots import style

UNKNOWNS = {"sigma": "σ", "cv": "σ / |mean|", "p": "p"}


def draw_design(
    confidence: float,
    unknown: str,
    lines: dict[str, Array],
    best: tuple[str, str],
    bounded: list[str],
    marked: tuple[float, float] | None,
    ax: Axes | None,
    coverage_label: str,
) -> Axes:
    """Draw the candidates' coverage and cost in a new figure, or only their coverage on `ax`.

    Each line has three rows: the unknown, the coverage and the extra runs. `best` has the name of a line, and
    the words that go with it. Only the `bounded` lines set the scale of the extra runs. `marked` is the
    user's range for the unknown, whose ends are equal for a guess.
    """
    axes = [ax] if ax else style.panels(1, 2, (5.2, 4.4))
    name = UNKNOWNS[unknown]
    x = np.concatenate([line[0] for line in lines.values()] + [marked or []])
    references = (confidence, 0)
    labels = (coverage_label, f"Expected runs beyond those of knowing {name}")
    for row, (panel, reference, label) in enumerate(zip(axes, references, labels, strict=False), 1):
        _draw_candidates(panel, lines, row, best)
        panel.axhline(reference, color=style.GREY, linestyle=":", linewidth=1.2)
        if marked:
            _mark_range(panel, *marked)
        if unknown != "p" or x.min() < 1e-3 * x.max():
            style.log_scale(panel, "x", x)
        style.finish(panel, name, label, legend=False)
    if len(axes) > 1 and len(bounded) < len(lines):
        extra_runs = np.concatenate([lines[candidate][2] for candidate in bounded])
        margin = np.ptp(extra_runs) / 10
        axes[1].set_ylim(extra_runs.min() - margin, extra_runs.max() + margin)
    alpha = 1 - confidence
    lowest = min(line[1].min() for line in lines.values())
    lowest_shown = max(lowest, confidence - 4 * alpha)
    axes[0].set_ylim(max(0, lowest_shown - 0.8 * alpha), 1 + alpha / 20)  # The legend goes below the lines.
    axes[0].legend(frameon=False, fontsize=8, loc="best" if unknown == "p" else "lower left")
    return axes[0]


def _draw_candidates(ax: Axes, lines: dict[str, Array], row: int, best: tuple[str, str]) -> None:
    for index, (candidate, line) in enumerate(lines.items()):
        look = style.line(index)
        label = candidate
        if candidate == best[0]:
            look.update(linewidth=2.8, linestyle="-")
            label += f" ({best[1]})"
        ax.plot(line[0], line[row], label=label, **look)


def _mark_range(ax: Axes, low: float, high: float) -> None:
    if low < high:
        ax.axvspan(low, high, color=style.GREY, alpha=0.15, linewidth=0, label="your range")
    else:
        ax.axvline(low, color=style.GREY, linewidth=1, label="your guess")
