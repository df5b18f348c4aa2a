"""Apply the step matrices of a stretch of checks, given those at a few sample points."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.exact.numerics.polynomials import interpolation, sample_points

LONG = 600  # steps from which skipping pays, as timed; and 20 more for each check that is kept


def cross_stretch(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    """The series at the stretch's last check, and those at its checks that are in `keep`."""
    keep = keep[(keep >= points[0]) & (keep <= points[-1])]
    steps = points[-1] - points[0] + 1
    return (_skip if steps > LONG + 20 * len(keep) else _step)(state, points, matrices, keep)


def _between(points: Array, matrices: Array, wanted: Array) -> Array:
    return np.asarray(np.tensordot(interpolation(points, wanted), matrices, 1))


def _step(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    checks, nodes = np.arange(points[0], points[-1] + 1), len(state)
    blend, series = interpolation(points, checks), np.empty((len(checks), nodes))
    flat, at_once = matrices.reshape(len(points), -1), max(32, (1 << 16) // nodes**2)
    for top in range(0, len(checks), at_once):
        block = (blend[top : top + at_once] @ flat).reshape(-1, nodes, nodes)
        for matrix, row in zip(block, series[top:], strict=False):
            state = matrix.dot(state, out=row)
    return state, series[keep - points[0]]


def _skip(state: Array, points: Array, matrices: Array, keep: Array) -> tuple[Array, Array]:
    """The product of 2, 4, 8, … successive matrices is as smooth in the check's number as each of them."""
    first, last = int(points[0]), int(points[-1])
    ladder = [(points, matrices)]
    while (stride := 1 << len(ladder)) <= min(last - first, first) / 16:
        starts = sample_points(first, last + 1 - stride, len(points))
        earlier, later = (_between(ladder[-1][0], ladder[-1][1], starts + half) for half in (0, stride // 2))
        ladder.append((starts, later @ earlier))
    done, series = first - 1, []
    for target in [*keep.tolist(), last]:
        while done < target:
            rung = min((target - done).bit_length(), len(ladder)) - 1
            starts = np.arange(done + 1, target + 2 - (1 << rung), 1 << rung)[:32]
            for matrix in _between(ladder[rung][0], ladder[rung][1], starts):
                state = matrix.dot(state)
            done += len(starts) << rung
        series.append(state)
    return state, np.array(series)[:-1]
