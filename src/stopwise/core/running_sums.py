"""The mean, the sum of squares and the skewness of growing samples, from running sums.

The sums are of deviations from each sample's first value. That keeps the variance of data that are far from
zero, and makes the variance of equal values exactly zero.
"""

import itertools
import math

import numpy as np

from stopwise.core.arrays import Array, Numeric


def cumulate(values: Array, carried: Array) -> Array:
    """Running sums along the first axis, which go on from those `carried`.

    `values` is overwritten, and `carried` is brought up to date.
    """
    if len(values) == 1:
        carried += values[0]
        return carried[None]
    values[0] += carried
    if values.flags.c_contiguous and values.size > 256 * len(values):
        # NumPy's own running sum is slow on wide rows.
        for before, row in itertools.pairwise(values):
            row += before
    else:
        np.cumsum(values, axis=0, out=values)
    carried[:] = values[-1]
    return values


def shift_and_squares(total: Array, square: Array, n: Numeric) -> tuple[Array, Array]:
    """The mean less the first value, and the sum of squared deviations from the mean.

    `total` and `square` are the sums of the `n` deviations from the first value, and of their squares.
    """
    shift = total * (1 / n)
    squares = shift * total
    np.subtract(square, squares, out=squares)
    return shift, squares


def unit_for_cubes(deviations: Array) -> float:
    """What to divide the cubes of such deviations by, so that they neither overflow nor vanish.

    It is a power of two, so the division rounds nothing. If every deviation is zero the unit is not
    yet known, and the result is 0.
    """
    size = float(np.abs(deviations).max())
    if not size:
        return 0.0
    return 1.0 if 1e-30 < size < 1e30 else 2.0 ** math.frexp(size)[1]


def in_unit(values: Array, unit: float) -> Array:
    """The values over a `unit_for_cubes`. A cube in that unit is the square times this."""
    return values if unit in (0, 1) else values / unit


def skewness_from_sums(
    n: Numeric, shift: Array, squares: Array, square: Array, cube: Array, unit: float
) -> Array:
    """g = m₃ / m₂^1.5, where mₖ is the mean of the kth powers of the deviations from the mean.

    `shift` and `squares` come from `shift_and_squares`. `square` is as there, and `cube` is the sum of the
    cubes, over `unit`. Equal values give 0. The work is done in place, since the simulator spends
    much of its time here.
    """
    # About the mean, the sum of cubes is cube − shift (square + 2 squares).
    result = squares + squares
    result += square
    result *= in_unit(shift, unit)
    np.subtract(cube, result, out=result)
    inverse = 1 / (np.abs(squares) + 1e-290)  # rounding can leave a sum of squares just below zero
    result *= inverse
    if unit != 1:
        result *= unit
    inverse *= n
    result *= np.sqrt(inverse, out=inverse)
    return result
