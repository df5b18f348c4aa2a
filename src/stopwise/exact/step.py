"""One step of the recursion, as a matrix: q_now(v) = E[q_earlier(V_earlier); V_earlier > a_earlier]."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.backward import AbsoluteMap, RelativeMap
from stopwise.exact.boundary import Boundary
from stopwise.exact.grid import Grid
from stopwise.exact.polynomials import chebyshev, chebyshev_moments, gauss, gauss_crowded
from stopwise.exact.resolution import Resolution

POINTS_AT_ONCE = 1 << 15


def step_matrices(
    boundary: Boundary, source: Grid, target: Grid, shape: tuple[int, int], resolution: Resolution
) -> Array:
    """For each row, the matrix from the source's Chebyshev coefficients to its share of the target's.

    The target need not be the next check: the checks between are then leapt over, as if none stopped.
    """
    m = int((target.k - source.k).max())
    points = (16 if m == 1 else 38) + shape[1] / 4 + (23 if boundary.relative else 0)
    if source.start.any():
        rule = gauss_crowded(resolution.nodes(points))
    else:
        rule = gauss(resolution.nodes(points))
    rows = max(1, POINTS_AT_ONCE // (shape[0] * len(rule[0])))
    if len(source) <= rows:
        return _matrices(boundary, source, target, shape, rule, resolution)
    parts = (slice(top, top + rows) for top in range(0, len(source), rows))
    return np.concatenate([_matrices(boundary, source[p], target[p], shape, rule, resolution) for p in parts])


def _matrices(
    boundary: Boundary,
    source: Grid,
    target: Grid,
    shape: tuple[int, int],
    rule: tuple[Array, Array],
    resolution: Resolution,
) -> Array:
    nodes, transform = chebyshev(shape[0])
    x = target.x_at(nodes)
    kind = RelativeMap if boundary.relative else AbsoluteMap
    backward = kind(source.k, target.k, target.anchor[:, None] + x, resolution)
    if np.any(source.k != target.previous):
        x = x + boundary.log_rise(source.k, target.previous)[:, None]
    # x is now measured from the source's boundary; keep the steps that land above it and in the piece.
    high = np.minimum(backward.high, backward.angle(x - np.maximum(source.start - source.rise, 0)[:, None]))
    low = np.broadcast_to(backward.low, x.shape)
    x = x + source.rise[:, None]
    inner = boundary.relative and source.anchor + source.end < np.log(source.k) - 1e-9
    if np.any(inner):
        low = np.where(
            np.asarray(inner)[:, None], np.maximum(low, backward.angle(x - source.end[:, None])), low
        )
    length = np.maximum(high - low, 0)
    log_ratio, weights = backward.at(low + length * rule[0][:, None, None])
    weights *= length * rule[1][:, None, None]
    # Where nothing is cut off the weights sum to 1. Make that exact, or q would drift over a long run.
    whole = (high == backward.high) & (low == backward.low)
    weights *= np.divide(1, weights.sum(axis=0), out=np.ones(x.shape), where=whole)
    z = source.to_unit(source.xi(x - log_ratio))
    moments = chebyshev_moments(z.reshape(len(z), -1), weights.reshape(len(z), -1), shape[1])
    return np.asarray(transform @ moments.T.reshape(*x.shape, shape[1]))
