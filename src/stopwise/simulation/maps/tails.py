"""P(|mean of n values − μ| > half-width), from the characteristic function."""

import numpy as np

from stopwise.core.arrays import Array
from stopwise.data.base import Data

MAX_NODES = 1 << 17  # A tail that needs more quadrature nodes is simulated instead. This is a judgement.
TAIL_ERROR = 1e-8  # the absolute error allowed: 1% of the least failure probability that a map takes


def exact_tail(data: Data, n: int, half_width: Array) -> Array | None:
    """The tail for each half-width, or None if the source cannot give it.

    It evaluates Gil-Pelaez's inversion formula by the midpoint rule. The only error is the probability that
    the standardised mean exceeds the period 2π / step, so the period is doubled until the answer converges.
    """
    if data.sigma is None or not _has_characteristic(data):
        return None
    x = half_width * np.sqrt(n) / data.sigma

    def characteristic(t: Array) -> Array:
        return np.asarray(np.exp(n * np.asarray(data.log_characteristic(t / np.sqrt(n)))))

    # Find where the integral may be cut off. For normal data that is at 7.
    end = 7.0
    while np.abs(characteristic(end * np.linspace(1, 2, 64))).max() > TAIL_ERROR / 100:
        end *= 1.5
        if end > MAX_NODES:
            return None
    # A far tail may be heavy, and is then itself as large as the aliased part: look well beyond x.
    period = 2 * min(float(x.max()), 200) + 16
    previous = None
    while (count := int(end * period / (2 * np.pi)) + 1) <= MAX_NODES:
        order = np.arange(count) + 0.5
        t = order * (2 * np.pi / period)
        terms = characteristic(t).real / order
        tail = np.array([1 - 2 / np.pi * (terms * np.sin(t * min(value, period / 2))).sum() for value in x])
        if previous is not None and np.abs(tail - previous).max() < TAIL_ERROR:
            return np.asarray(np.clip(tail, 0, 1))
        previous = tail
        period *= 2
    return None


def _has_characteristic(data: Data) -> bool:
    """Whether `log_characteristic` is known, and was not inherited by a subclass that draws other values."""
    for kind in type(data).__mro__:
        if "log_characteristic" in vars(kind):
            return data.log_characteristic(np.ones(1)) is not None
        if "sample" in vars(kind) or "stream" in vars(kind):
            break
    return False
