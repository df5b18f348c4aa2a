"""Gauss rules, Chebyshev series, and interpolation across whole numbers."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from stopwise.core.arrays import Array, Numeric


@lru_cache(maxsize=64)
def gauss(n: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1].

    By Newton's method on SciPy's Legendre polynomials: `roots_legendre` would import `scipy.linalg`,
    which takes many times longer than a whole exact calculation.
    """
    x = -np.cos(np.pi * (np.arange(n) + 0.75) / (n + 0.5))
    for _ in range(5):
        value = special.eval_legendre(n, x)
        slope = n * (special.eval_legendre(n - 1, x) - x * value) / (1 - x * x)
        x = x - value / slope
    return (1 + x) / 2, 1 / ((1 - x * x) * slope**2)


def gauss_crowded(n: int) -> tuple[Array, Array]:
    """A rule on [0, 1] for integrands with square roots at either end."""
    nodes, weights = gauss(n)
    return np.sin(np.pi / 2 * nodes) ** 2, np.pi / 2 * np.sin(np.pi * nodes) * weights


@lru_cache(maxsize=32)
def chebyshev(n: int) -> tuple[Array, Array]:
    """Chebyshev nodes in (−1, 1), and the matrix from values there to coefficients."""
    angles = np.pi * (np.arange(n)[::-1] + 0.5) / n
    transform = 2 / n * np.cos(np.arange(n)[:, None] * angles)
    transform[0] /= 2
    return np.cos(angles), transform


def evaluate(coefficients: Array, z: Array) -> Array:
    """Each row's Chebyshev series at that row of `z`, by Clenshaw's recurrence."""
    z = np.ascontiguousarray(z.T)
    twice = 2 * z
    b1, b2 = np.zeros(z.shape), np.zeros(z.shape)  # the recurrence's last two terms
    for coefficient in coefficients.T[:0:-1]:
        np.subtract(coefficient, b2, out=b2)
        b2 += twice * b1
        b1, b2 = b2, b1
    return np.asarray((coefficients[:, 0] + z * b1 - b2).T)


def chebyshev_moments(z: Array, weights: Array, n: int) -> Array:
    """Σ weights × T_c(z) along each row, for c below n.

    2 T_a T_{sb} = T_{sb+a} + T_{|sb−a|}, so about 2√n polynomials and their products give all n.
    """
    small, large, to_moments = _product_plan(n)
    products = np.empty((len(z), small, large))
    rows = max(1, 6144 // z.shape[1])  # the tables of that many stay in cache
    low, high = np.empty((small + 1, rows, z.shape[1])), np.empty((large, rows, z.shape[1]))
    for top in range(0, len(z), rows):
        part = slice(top, top + rows)
        used = len(products[part])
        fill_chebyshev(low[:, :used], 1.0, z[part])
        fill_chebyshev(high[:, :used], weights[part], low[small, :used])
        np.matmul(
            low[:small, :used].transpose(1, 0, 2), high[:, :used].transpose(1, 2, 0), out=products[part]
        )
    return np.asarray(products.reshape(len(z), -1) @ to_moments)


def fill_chebyshev(table: Array, factor: Numeric, z: Array) -> None:
    """table[c] = factor × T_c(z)."""
    table[0] = factor
    np.multiply(z, factor, out=table[1])
    twice = 2 * z
    for c in range(2, len(table)):
        np.multiply(twice, table[c - 1], out=table[c])
        table[c] -= table[c - 2]


@lru_cache(maxsize=32)
def _product_plan(n: int) -> tuple[int, int, Array]:
    """s, the number of multiples of it, and the matrix from the products to the moments."""
    small = math.isqrt(n) + 1
    large = max(math.ceil(n / small), 2)
    to_moments = np.zeros((small, large, n))
    for c in range(n):
        b, a = divmod(c, small)
        if a and b:
            to_moments[:, :, c] = -to_moments[:, :, c - 2 * a]
            to_moments[a, b, c] = 2
        else:
            to_moments[a, b, c] = 1
    return small, large, to_moments.reshape(-1, n)


def sample_points(first: int, last: int, count: int) -> Array:
    """Up to `count` whole numbers from `first` to `last`, placed for interpolation in log(j + 1)."""
    if last - first < count + 2:
        return np.arange(first, last + 1)
    share = np.sin(np.pi / 2 * np.arange(count) / (count - 1)) ** 2
    points = np.rint((first + 1) * np.expm1(share * np.log1p((last - first) / (first + 1)))).astype(np.int64)
    order = np.arange(count)  # where rounding makes neighbours meet, push them apart
    return np.asarray(
        first + order + np.minimum(np.maximum.accumulate(points - order), last - first - count + 1)
    )


def interpolation(points: Array, wanted: Array) -> Array:
    """The matrix from values at `points` to those at `wanted`: barycentric, in log(j + 1)."""
    x, y = (np.log1p((j - points[0]) / (points[0] + 1)) for j in (points, wanted))
    # Scaled to a range of length 4, on which the products of many distances neither overflow nor underflow.
    apart = (x[:, None] - x) * (4 / max(x[-1], 1e-300))
    np.fill_diagonal(apart, 1)
    gap = y[:, None] - x
    gap[gap == 0] = 1e-200  # at one of the points, that point takes all the weight
    terms = 1 / (apart.prod(axis=1) * gap)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))
