"""The mean and the sum of squares of growing samples, from running sums.

The sums are of deviations from each sample's first value. That keeps the variance of data that are far from
zero, and makes the variance of equal values exactly zero.
"""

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
