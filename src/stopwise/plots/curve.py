"""Coverage functions, and the operating characteristics of decisions."""

from typing import NamedTuple

from matplotlib.axes import Axes

from stopwise.core.arrays import Array
from stopwise.plots import style


class CurveLine(NamedTuple):
    """`nominal` is drawn dotted behind it. `dots` are simulated values and their standard errors."""

    label: str
    x: Array
    y: Array
    nominal: Array | None = None
    dots: tuple[Array, Array] | None = None


def draw_lines(lines: list[CurveLine], over: str, field: str, title: str, ax: Axes | None) -> Axes:
    ax = ax or style.panels()[0]
    for index, (label, x, y, nominal, dots) in enumerate(lines):
        look = style.line(index)
        prefix = "_" if index else ""  # The legend leaves out a label that starts with an underscore.
        if nominal is not None:
            ax.plot(x, nominal, ":", color=style.GREY, linewidth=1.2, label=f"{prefix}nominal")
        ax.plot(x, y, label=label, marker="." if len(x) < 8 else "", **look)
        if dots is not None:
            simulated, standard_error = dots
            dots_look = {"fmt": "o", "color": look["color"], "ms": 3.5, "mfc": "white"}
            ax.errorbar(x, simulated, 2 * standard_error, label=f"{prefix}simulated, ± 2 s.e.", **dots_look)
    if x.dtype.kind in "if" and over not in ("confidence", "p", "mean") and 0 < 20 * x.min() <= x.max():
        style.log_scale(ax, "x", x)
    return style.finish(ax, over, field, title)


def draw_operating_characteristic(
    passing: list[CurveLine],
    runs: list[CurveLine],
    over: str,
    zone: tuple[float, float] | None,
    title: str,
    ax: Axes | None,
) -> Axes:
    """The chance of passing and, in a new figure, the expected runs. `zone` is where any answer is right."""
    axes = [ax] if ax else style.panels(1, 2, (5.2, 4.2))
    for panel, lines, field in zip(
        axes, (passing, runs), ("pass_probability", "expected_samples"), strict=False
    ):
        if zone:
            panel.axvspan(*zone, color=style.GREY, alpha=0.12, linewidth=0, label="either answer is right")
        draw_lines(lines, over, field, title if ax else "", panel)
    axes[0].set_ylim(-0.02, 1.02)
    if ax is None:
        axes[1].set_ylim(bottom=0)
        style.title_figure(axes[0], title)
    return axes[0]
