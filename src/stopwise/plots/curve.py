"""Coverage functions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from stopwise.plots import style

if TYPE_CHECKING:
    from stopwise.planning.compare import Comparison
    from stopwise.planning.curve import Curve


def _nominal(ax: Axes, x: object, confidence: object) -> None:
    ax.plot(np.asarray(x), np.asarray(confidence), ":", color=style.GREY, linewidth=1.2, label="nominal")


def draw_curve(curve: Curve, field: str, ax: Axes | None) -> Axes:
    ax = ax or style.panels()[0]
    rows = curve.to_rows()
    keys = [", ".join(f"{name} = {row[curve.column_of(name)]}" for name in curve.by) for row in rows]
    x, y = getattr(curve, curve.column_of(curve.over)), getattr(curve, field)
    for index, key in enumerate(dict.fromkeys(keys)):
        on = np.flatnonzero(np.array(keys) == key)
        on = on[np.argsort(x[on], kind="stable")]
        look, method = style.line(index), rows[on[0]]["method"]
        if "coverage" in field and (index == 0 or "confidence" in curve.by):
            _nominal(ax, x[on], curve.confidence[on])
            ax.lines[-1].set_label("_" * bool(index) + "nominal")
        ax.plot(
            x[on], y[on], label=f"{key} ({method})" if key else method, marker="." * (len(on) < 8), **look
        )
        dots = f"simulated_{field}" if f"simulated_{field}" in curve.columns else field
        if f"{dots}_se" in curve.columns:
            label = "simulated, ± 2 s.e." if index == 0 else None
            values, errors = getattr(curve, dots)[on], 2 * getattr(curve, f"{dots}_se")[on]
            ax.errorbar(x[on], values, errors, fmt="o", color=look["color"], ms=3.5, mfc="white", label=label)
    if (
        x.dtype.kind in "if"
        and curve.over not in ("confidence", "p")
        and x.min() > 0
        and x.max() >= 20 * x.min()
    ):
        style.log_scale(ax, "x", x)
    return style.finish(ax, curve.over, field, curve.title)


def draw_comparison(comparison: Comparison, ax: Axes | None) -> Axes:
    ax = ax or style.panels(size=(6.8, 5.2))[0]
    _nominal(ax, [0, 1], [0, 1])
    shared = set.intersection(*(set(rule.changed().items()) for rule in comparison.rules))
    for index, (rule, row) in enumerate(zip(comparison.rules, comparison.rows, strict=True)):
        name = rule.describe({key for key, _ in shared} | {"confidence"}).removesuffix("()")
        label = f"{name}: {row['mean_squared_distance']:.1e}, {row['method']}"
        ax.plot(comparison.confidence, comparison.coverage_functions[index], label=label, **style.line(index))
    title = f"On {comparison.data!r}, with each rule's mean squared distance from the diagonal"
    return style.finish(ax, "confidence", "coverage", title)
