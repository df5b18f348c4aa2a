"""Apply the recursion (6) of `docs/method.md` along a stretch of checks, with interpolated step matrices.

state     the Chebyshev coefficients of q_k(v) = P(no stop before k | V_k = v), at the check reached so far
points    the numbers of the checks whose matrices were built, including both ends of the stretch
matrices  for each of those, the matrix from the state at the check before to the state at that check
keep      the numbers of the checks whose state is wanted
"""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.numerics.polynomials import interpolation, sample_points

# As timed, products of matrices pay from this many steps, plus so many for each check that is kept.
PRODUCTS_FROM = 600
STEPS_PER_KEPT_CHECK = 20


def cross_stretch(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    """The series at the stretch's last check, and those at its checks that are in `keep`."""
    keep = keep[(keep >= points[0]) & (keep <= points[-1])]
    steps = points[-1] - points[0] + 1
    if steps > PRODUCTS_FROM + STEPS_PER_KEPT_CHECK * len(keep):
        return _step_by_products(state, points, matrices, keep)
    return _step_singly(state, points, matrices, keep)


def _interpolate(points: Array, matrices: Array, wanted: Array) -> Array:
    return np.asarray(np.tensordot(interpolation(points, wanted), matrices, 1))


def _step_singly(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    checks = np.arange(points[0], points[-1] + 1)
    nodes = len(state)
    weights = interpolation(points, checks)
    series = np.empty((len(checks), nodes))
    flat = matrices.reshape(len(points), -1)
    at_once = max(32, (1 << 16) // nodes**2)  # bounds the size of a block of matrices
    for top in range(0, len(checks), at_once):
        block = (weights[top : top + at_once] @ flat).reshape(-1, nodes, nodes)
        for matrix, row in zip(block, series[top:], strict=False):
            state = matrix.dot(state, out=row)
    return state, series[keep - points[0]]


def _products(points: Array, matrices: Array) -> list[tuple[Array, Array]]:
    """Entry i has a few checks, and the product of the 2^i successive matrices that starts at each.

    Such a product is as smooth in the check's number as one matrix is, so it can be interpolated too.
    """
    first, last = int(points[0]), int(points[-1])
    products = [(points, matrices)]
    stride = 2
    while stride <= min(last - first, first) / 16:
        starts = sample_points(first, last + 1 - stride, len(points))
        first_half = _interpolate(*products[-1], starts)
        second_half = _interpolate(*products[-1], starts + stride // 2)
        products.append((starts, second_half @ first_half))
        stride *= 2
    return products


def _step_by_products(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    """Go from one wanted check to the next by the longest products that fit."""
    products = _products(points, matrices)
    reached = int(points[0]) - 1
    series = []
    for target in [*keep.tolist(), int(points[-1])]:
        while reached < target:
            power = min((target - reached).bit_length(), len(products)) - 1
            stride = 1 << power
            starts = np.arange(reached + 1, target + 2 - stride, stride)[:32]
            for matrix in _interpolate(*products[power], starts):
                state = matrix.dot(state)
            reached += len(starts) * stride
        series.append(state)
    return state, np.array(series)[:-1]
