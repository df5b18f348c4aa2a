"""Carry q from check to check, and add up the probabilities of the studies that end at each."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.bivariate.boundary import Piece, ScaledRule
from stopwise.exact.bivariate.box import Box
from stopwise.exact.bivariate.integrals import Totals, add_strips
from stopwise.exact.bivariate.node_counts import NodeCounts
from stopwise.exact.bivariate.panels import Panel, panels_above
from stopwise.exact.bivariate.step_back import StepBack
from stopwise.exact.bivariate.strips import Strip, strips_at

STRIPS_AT_ONCE = 256  # They are integrated together, which is quicker, but they take memory until then.


def totals_for(
    rule: ScaledRule,
    checks: Iterable[tuple[Box, list[Piece]]],
    true_means: Sequence[float],
    depth: float,
    fineness: float,
) -> list[Totals]:
    totals = [Totals(mean) for mean in true_means]
    strips = _strips_with_q(checks, rule.rule.cap, depth, fineness)
    while some := list(itertools.islice(strips, STRIPS_AT_ONCE)):
        add_strips(rule, some, totals)
    return totals


def _strips_with_q(
    checks: Iterable[tuple[Box, list[Piece]]], cap: int | None, depth: float, fineness: float
) -> Iterator[tuple[Strip, Array]]:
    """It ends when the studies that go on are too few to matter. As they dwindle, fewer nodes will do."""
    panels: list[Panel] = []
    # The highest density of the studies that go on, over that of all studies. It is roughly their share.
    last_size, peak_going_on = 0, 1.0
    for box, pieces in checks:
        # Errors fall geometrically with the count of nodes, and matter in proportion to the studies left.
        counts = NodeCounts(box.n, fineness * max(1 + 1.2 * math.log(peak_going_on) / depth, 0.5))
        step = StepBack(panels, last_size, box.n, depth, counts) if panels else None
        strips = list(strips_at(pieces, box, step, counts, capped=False))
        if box.n == cap:
            strips += strips_at(pieces, box, step, counts, capped=True)
        if not strips:  # Nothing can stop here, so the next step leaps over this check.
            continue
        panels = [] if box.n == cap else panels_above(pieces, box, counts)
        grids = [strip.nodes() for strip in strips] + [panel.nodes() for panel in panels]
        q = _q_on(grids, step)
        yield from zip(strips, q, strict=False)
        on_panels = list(zip(grids, q, strict=True))[len(strips) :]
        peak_going_on = max(
            (float((box.relative_density(*grid) * each).max()) for grid, each in on_panels), default=0
        )
        if peak_going_on < 10 * math.exp(-depth):
            return
        if step:
            panels = [
                panel.with_values(each, counts.float_type)
                for panel, (_, each) in zip(panels, on_panels, strict=True)
            ]
        last_size = box.n


def _q_on(grids: list[tuple[Array, Array]], step: StepBack | None) -> list[Array]:
    """q on each grid of M and W. They are all taken in one step, which is quicker."""
    if step is None:
        return [np.ones(mean.shape) for mean, _ in grids]
    mean, squares = (
        np.concatenate([array.ravel() for array in arrays]) for arrays in zip(*grids, strict=True)
    )
    parts = np.split(step.q_at(mean, squares), np.cumsum([mean.size for mean, _ in grids])[:-1])
    return [part.reshape(mean.shape) for part, (mean, _) in zip(parts, grids, strict=True)]
