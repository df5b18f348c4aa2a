"""The seed of each run, and the runs that each call of a model makes.

Existing records depend on both, so nothing here may change. `root` is the study's own seed.
"""

import hashlib
from functools import lru_cache
from typing import TypeVar

import numpy as np

from stopwise.core.arrays import Array

Integers = TypeVar("Integers", int, Array)
MASK = 2**31 - 1
# A vectorized model makes 64 runs in its first call, and twice as many in each further one, up to 65,536.
# The sizes are a judgement: small blocks waste few runs beyond the stop, and large ones need few calls.
FIRST_BLOCK = 64
DOUBLINGS = 10
LARGEST_BLOCK = FIRST_BLOCK << DOUBLINGS


@lru_cache(maxsize=8)
def _round_keys(root: int) -> list[int]:
    digest = hashlib.sha256(str(root).encode()).digest()
    return [int.from_bytes(digest[start : start + 4], "big") for start in range(0, 16, 4)]


def _permuted(root: int, value: Integers) -> Integers:
    """A permutation of the 31-bit integers that depends on `root`.

    Each step can be inverted: adding a key, multiplying by an odd number, and an exclusive or with a shift.
    Any odd multiplier and any shift would give a permutation; these serve only to mix the bits.
    """
    for key in _round_keys(root):
        value = ((value + key) * 0x2C1B3C6D) & MASK
        value = value ^ (value >> 15)
    return value


def seed_of(root: int, call: int) -> int:
    """A seed from 1 to 2³¹ − 2, which any simulation package accepts. No two calls of a study share one.

    It is a keyed permutation of the call's number, applied again while the result is out of range.
    """
    value = _permuted(root, call + 1)
    while not 0 < value < MASK:
        value = _permuted(root, value)
    return value


def seeds_of(root: int, calls: Array) -> Array:
    """`seed_of` for many calls."""
    seeds = _permuted(root, calls + 1)
    for index in np.flatnonzero(seeds % MASK == 0):  # the two values that are out of range
        seeds[index] = seed_of(root, int(calls[index]))
    return seeds


def runs_of(call: int, vectorized: bool) -> range:
    """The runs that one call makes."""
    if not vectorized:
        return range(call, call + 1)
    size = FIRST_BLOCK << min(call, DOUBLINGS)
    start = size - FIRST_BLOCK + max(call - DOUBLINGS, 0) * size
    return range(start, start + size)


def calls_of(runs: Array, vectorized: bool) -> Array:
    """The call that makes each of these runs."""
    if not vectorized:
        return runs
    doubled: Array = np.frexp(runs // FIRST_BLOCK + 1)[1] - 1  # the base-2 logarithm, rounded down
    return np.where(doubled < DOUBLINGS, doubled, DOUBLINGS - 1 + (runs + FIRST_BLOCK) // LARGEST_BLOCK)
