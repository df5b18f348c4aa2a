"""Coverage and cost of a design's candidates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from stopwise.core.arrays import Array
from stopwise.plots import style

if TYPE_CHECKING:
    from stopwise.planning.design_result import Design


def draw_design(
    design: Design, unknown: str, x: Array, lines: dict[str, tuple[Array, Array]], ax: Axes | None
) -> Axes:
    axes = [ax] if ax else style.panels(1, 2, (5.2, 4.4))
    for index, candidate in enumerate(design.candidates):
        chosen = candidate.rule == design.rule
        look = style.line(index) | ({"linewidth": 2.8, "linestyle": "-"} if chosen else {})
        for panel, values in zip(axes, lines[candidate.label], strict=False):
            panel.plot(x, values, label=candidate.label + " (recommended)" * chosen, **look)
    labels = ("coverage", "Expected runs over those of knowing " + ("p" if unknown == "p" else "σ"))
    for panel, level, label in zip(axes, (design.confidence, 1), labels, strict=False):
        panel.axhline(level, color=style.GREY, linestyle=":", linewidth=1.2)
        if unknown != "p":
            style.log_scale(panel, "x", x)
        style.finish(panel, "p" if unknown == "p" else "Half-width / σ", label, legend=panel is axes[0])
    risk = 1 - design.confidence
    axes[0].set_ylim(max(0, design.confidence - 1.9 * risk), 1 + risk / 20)  # room for the legend below
    axes[0].legend(frameon=False, fontsize=8, loc="lower right" if unknown == "p" else "lower left")
    if len(axes) > 1:
        axes[1].set_ylim(0.7, 2)
    return axes[0]
