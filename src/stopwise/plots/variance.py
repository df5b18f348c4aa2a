"""The conditional density of the sample variance."""

from matplotlib.axes import Axes

from stopwise.core.arrays import Array
from stopwise.plots import style


def draw_variance(
    x: Array, density: Array, ends: tuple[float, float], stops: float, title: str, ax: Axes | None
) -> Axes:
    """A run stops, with probability `stops`, if its variance lies between the `ends`."""
    ax = ax or style.panels()[0]
    ax.plot(x, density, **style.line(0))
    label = f"stops here, with probability {stops:.3g}"
    ax.fill_between(x, density, where=(x <= ends[1]).tolist(), color=style.COLOURS[1], alpha=0.4, label=label)
    shrink = "× (k−2)/(k−1)"
    ax.axvline(ends[0], color=style.COLOURS[2], linestyle="--", linewidth=1, label=f"V_min {shrink}")
    ax.axvline(ends[1], color=style.COLOURS[1], linestyle="-.", linewidth=1, label=f"V_max {shrink}")
    # At k = 2 the density is infinite at 0, so the first tenth of the curve may run off the top.
    in_view = density[len(x) // 10 :] if density.argmax() == 0 else density
    ax.set_ylim(0, 1.15 * in_view.max())
    return style.finish(ax, "Sample variance S²ₖ", "Density, given no earlier stop", title)
