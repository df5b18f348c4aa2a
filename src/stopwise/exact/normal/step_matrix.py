"""One step of the recursion for q, as a matrix: equation (6) of `docs/method.md`, in place of S&S (11).

    q_k(v) = E[ q_j(V_j) ; V_j > a_j | V_k = v ]

j, k      the sample sizes at the source check and at the later target check
V_k, a_k  the statistic, and the boundary at or below which the rule stops
q_k(v)    P(no stop before k | V_k = v)
x         the logarithmic scale for v of `grid.py`
θ         the angle of `backward.py`, over which the expectation is a Gauss–Legendre sum

The step is linear in q_j, so a matrix takes its Chebyshev coefficients to those of q_k.
"""

from functools import cache

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.normal.backward import AbsoluteMap, RelativeMap
from stopwise.exact.normal.boundary import Boundary
from stopwise.exact.normal.grid import Grid
from stopwise.exact.numerics.polynomials import chebyshev, chebyshev_moments, gauss, gauss_crowded
from stopwise.exact.numerics.resolution import Resolution

POINTS_AT_ONCE = 1 << 15  # bounds the size of temporary arrays


@cache
def _keep_pages() -> None:
    """glibc hands large temporaries back to the system until it has once seen a larger block freed.
    Faulting their pages in again makes a cold call a third slower, so free one such block, untouched."""
    np.empty(1 << 21)


def step_matrices(
    boundary: Boundary,
    source: Grid,
    target: Grid,
    shape: tuple[int, int],
    resolution: Resolution,
    rough: bool = False,
) -> Array:
    """For each row, the matrix from the source's Chebyshev coefficients to its share of the target's.

    The target need not be the next check: the checks between are then leapt over, as if none stopped.
    A `rough` source may change much faster, near its boundary, than the step's density does.
    """
    if not len(source):
        return np.empty((0, *shape))
    _keep_pages()
    points = _gauss_points(boundary, source, target, shape[1], resolution)
    if rough:
        points *= 1.6
    rows_at_once = max(1, POINTS_AT_ONCE // (shape[0] * resolution.nodes(points.mean())))
    matrices = []
    for top in range(0, len(source), rows_at_once):
        part = slice(top, top + rows_at_once)
        count = resolution.nodes(points[part].max())
        quadrature = gauss_crowded(count) if rough or source.start[part].any() else gauss(count)
        matrices.append(_matrices(boundary, source[part], target[part], shape, quadrature, resolution))
    return np.concatenate(matrices)


def _gauss_points(
    boundary: Boundary, source: Grid, target: Grid, source_terms: int, resolution: Resolution
) -> Array:
    """For each row, the nodes in θ that ten digits take. The constants are fitted: see `resolution.py`."""
    dof = source.k - 1
    # With many degrees of freedom, errors add up over about as many steps, so the count grows with their
    # logarithm. With few, θ has a long tail, which only the boundary cuts short.
    theta_range = np.minimum(target.end / 2, resolution.depth / dof)
    points = np.maximum(np.clip(3 + 4.9 * np.log(dof), 20, 38), 8 + 2.3 * theta_range)
    points += max(source_terms - 50, 0) / 5
    points[target.k - source.k > 1] += 20
    if boundary.relative:  # θ's density lies about σ/μ standard deviations from 0, and shows both its sides
        points += np.minimum(16 + dof, 26) + np.clip(10 * np.sqrt(boundary.squared_cv(source.k)) - 10, 0, 36)
    return np.asarray(points)


def _matrices(
    boundary: Boundary,
    source: Grid,
    target: Grid,
    shape: tuple[int, int],
    quadrature: tuple[Array, Array],
    resolution: Resolution,
) -> Array:
    nodes, transform = chebyshev(shape[0])
    x = target.x_at(nodes)
    backward_map = RelativeMap if boundary.relative else AbsoluteMap
    backward = backward_map(source.k, target.k, target.anchor[:, None] + x, resolution)
    if np.any(source.k != target.previous):
        x = x + boundary.log_rise(source.k, target.previous)[:, None]
    # x is now measured from the source's boundary; keep the steps that land above it and in the piece.
    high = np.minimum(backward.high, backward.angle(x - np.maximum(source.start - source.rise, 0)[:, None]))
    low = np.broadcast_to(backward.low, x.shape)
    x = x + source.rise[:, None]  # now in the source's own x
    if boundary.relative:
        # Where another piece lies above the source, leave out the steps that land in that one.
        piece_above = source.anchor + source.end < np.log(source.k) - 1e-9
        if piece_above.any():
            low = np.where(
                piece_above[:, None], np.maximum(low, backward.angle(x - source.end[:, None])), low
            )
    length = np.maximum(high - low, 0)
    gauss_nodes, gauss_weights = quadrature
    log_ratio, weights = backward.at(low + length * gauss_nodes[:, None, None])
    weights *= length * gauss_weights[:, None, None]
    # Where nothing is cut off the weights sum to 1. Make that exact, or q would drift over a long run.
    uncut = (high == backward.high) & (low == backward.low)
    weights *= np.divide(1, weights.sum(axis=0), out=np.ones(x.shape), where=uncut)
    z = source.to_unit(source.xi(x - log_ratio))
    z, weights = (np.ascontiguousarray(array.reshape(len(array), -1).T) for array in (z, weights))
    return np.asarray(transform @ chebyshev_moments(z, weights, shape[1]).reshape(*x.shape, shape[1]))
