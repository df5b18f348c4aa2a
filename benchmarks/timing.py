"""Timing helpers. Every figure is a ratio of two times taken in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

import stopwise as sw

RULE = sw.Sequential(confidence=0.9, half_width=0.3)


class Figure(NamedTuple):
    """A measured value, and its target if it has one."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        return not (self.at_least or 0) <= self.value <= (self.at_most or np.inf)


def seconds(
    work: Callable[[], object], repeats: int = 5, before: Callable[[], object] = lambda: None
) -> float:
    """The shortest of several timings, which is the one least disturbed by other processes."""
    times = []
    for _ in range(repeats):
        before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cold(work: Callable[[], object], repeats: int = 5) -> float:
    return seconds(work, repeats, sw.clear_cache)


@cache
def cold_call() -> float:
    """The unit of most targets."""
    return cold(lambda: sw.coverage(RULE), 50)


def per_value(draw: Callable[[np.random.Generator, int], object]) -> float:
    """Seconds to draw one value, in blocks that stay in cache."""
    rng, block = np.random.default_rng(0), 1 << 16
    return seconds(lambda: [draw(rng, block).size for _ in range(30)]) / (30 * block)  # type: ignore[attr-defined]


def normal_variate() -> float:
    return per_value(lambda rng, size: rng.standard_normal(size))


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python that runs `code`. Linux only."""
    report = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    program = f"import stopwise as sw; {code}{report}"
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024
