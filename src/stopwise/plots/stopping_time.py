"""The distribution of the number of samples."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from stopwise.core import text
from stopwise.core.arrays import Array
from stopwise.plots import style

MAX_BARS = 170


class SizeDistribution(Protocol):
    """A distribution of the number of samples."""

    @property
    def k(self) -> Array: ...
    @property
    def binned(self) -> bool: ...
    def cdf(self, k: Array, /) -> Array: ...
    def ppf(self, q: Array, /) -> Array: ...


def _bins(time: SizeDistribution) -> tuple[Array, Array, int]:
    """Inclusive lower and upper ends of the bars, and their width in samples."""
    low, bulk, high = time.ppf(np.array([2e-4, 0.02, 0.9995 if not time.binned else 0.99]))
    sizes = time.k[(time.k >= low) & (time.k <= high)]
    if len(sizes) <= MAX_BARS and not time.binned:
        return sizes, sizes, 1
    if high - bulk < high / 10:  # The few early stops of a long run would flatten the picture.
        low = max(low, bulk - (high - bulk) // 3)
    spacing = int(np.median(np.diff(time.k)) if not time.binned else 1)
    sizes_per_bar = -(-(high - low + 1) // (spacing * MAX_BARS))
    starts = np.arange(low, high + 1, sizes_per_bar * spacing)
    return starts, starts + sizes_per_bar * spacing - 1, sizes_per_bar * spacing


def draw_stopping_time(
    time: SizeDistribution,
    ax: Axes | None,
    other: SizeDistribution | None = None,
    mean: float | None = None,
    label: str = "",
    title: str = "",
) -> Axes:
    ax = ax or style.panels()[0]
    low, high, width = _bins(time)
    middle = (low + high) / 2
    gap = np.diff(middle).min() if len(middle) > 1 else 1
    chance = time.cdf(high) - time.cdf(low - 1)
    ax.bar(
        middle,
        chance,
        gap * (0.8 if len(middle) < 100 else 1),
        color=style.COLOURS[0],
        alpha=0.6,
        label=label,
    )
    if other is not None:
        frequency = other.cdf(high) - other.cdf(low - 1)
        ax.plot(middle, frequency, ".", color=style.COLOURS[1], markersize=4, label="simulated")
    if len(middle) < 4:  # Otherwise a lone bar would fill the picture.
        ax.set_xlim(middle[0] - 4 * gap, middle[-1] + 4 * gap)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    if high[-1] > 1e7:
        ax.xaxis.set_major_locator(MaxNLocator(4))
    earlier = time.cdf(low[:1] - 1)[0]
    if earlier > 3e-4:
        note = f"{text.percent(earlier)} stop earlier,\noff the left edge"
        ax.text(0.02, 0.5, note, transform=ax.transAxes, fontsize=8.5, color=style.GREY)
    if mean is not None:
        ax.axvline(mean, color=style.GREY, linestyle="--", linewidth=1, label=f"mean {mean:,.1f}")
    height = "Probability" + (f" per {width:,} runs" if width > 1 else "")
    return style.finish(ax, "Runs at the stop", height, title)
