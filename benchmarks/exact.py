"""The exact engine, and the searches built on it."""

import math
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator

import numpy as np
from timing import RULE, Figure, cold, cold_call, normal_variate, peak_megabytes, per_value, seconds

import stopwise as sw


def _long(ideal: float) -> sw.Sequential:
    return sw.Sequential(confidence=0.95, half_width=1.959964 / math.sqrt(ideal))


def _allocated(rule: sw.Rule) -> int:
    sw.clear_cache()
    tracemalloc.start()
    sw.coverage(rule)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> Iterator[Figure]:
    unit = cold_call()
    yield Figure("cold exact call, milliseconds", 1000 * unit)
    yield Figure("drawing 3.8e8 normal variates / cold call", 3.8e8 * normal_variate() / unit, at_least=700)
    for half_width in (0.35, 0.27):
        other = RULE.replace(half_width=half_width)
        second = seconds(
            lambda other=other: sw.coverage(other), 30, lambda: (sw.clear_cache(), sw.coverage(RULE))
        )
        yield Figure(f"second half-width ({half_width}) / cold call", second / unit, at_most=0.1)

    for name, change, most in (
        ("discount=3", {"discount": 3}, 2),
        ("discount=27.5", {"discount": 27.5}, 2),
        ("growth=1.1", {"growth": 1.1}, 2),
        ("growth=2", {"growth": 2}, 2),
        ("a function with a jump", {"quantile": lambda n: np.where(n < 20, 1.7, 2.0)}, 10),
    ):
        changed = RULE.replace(**change)
        yield Figure(
            f"{name} / cold call", cold(lambda rule=changed: sw.coverage(rule), 30) / unit, at_most=most
        )

    def process(*arguments: str) -> float:
        return seconds(lambda: subprocess.check_output([sys.executable, *arguments]), 9)

    command = process("-m", "stopwise", "coverage", "--eta", "0.9", "--delta", "0.3")
    yield Figure(
        "whole command / importing scipy.special", command / process("-c", "import scipy.special"), at_most=2
    )

    million, billion = cold(lambda: sw.coverage(_long(1e6))), cold(lambda: sw.coverage(_long(1e9)))
    yield Figure("n* = 1e6 / cold call", million / unit, at_most=50)
    yield Figure("n* = 1e9 / n* = 1e6, time", billion / million, at_most=math.sqrt(1000))
    yield Figure(
        "n* = 1e9 / n* = 1e6, memory",
        _allocated(_long(1e9)) / _allocated(_long(1e6)),
        at_most=math.sqrt(1000),
    )
    yield Figure("n* = 1e9, peak MB", peak_megabytes(f"sw.coverage(sw.{_long(1e9)!r})"), at_most=500)
    relative = cold(lambda: sw.coverage(sw.Sequential(relative=0.1), sw.Normal(1, 0.5)), 10)
    yield Figure("relative rule of 95 samples / cold call", relative / unit, at_most=10)

    noisy = cold(lambda: sw.coverage(sw.Sequential(relative=0.4), sw.Normal(1, 2)))
    yield Figure("the same at sigma/|mean| = 2, not 0.5 / cold call", noisy / unit, at_most=10)

    rule, data = sw.Proportion(half_width=0.001), sw.Bernoulli(math.pi / 4)
    result = sw.coverage(rule, data)
    uniforms = result.coverage * (1 - result.coverage) / 1e-3**2 * result.expected_samples
    drawing = uniforms * per_value(lambda rng, size: rng.random(size))
    yield Figure(
        "drawing the pi/4 case's uniforms / exact",
        drawing / cold(lambda: sw.coverage(rule, data)),
        at_least=100,
    )

    usual = RULE.replace(confidence=0.95)
    yield Figure("worst_case / cold call", cold(lambda: sw.worst_case(usual), 10) / unit, at_most=10)
    yield Figure("calibrate / cold call", cold(lambda: sw.calibrate(usual)) / unit, at_most=60)
    yield Figure("design / cold call", cold(lambda: sw.design(half_width=0.3)) / unit, at_most=250)
    yield Figure("design, relative / cold call", cold(lambda: sw.design(relative=0.05)) / unit, at_most=250)
    wide = cold(lambda: sw.design(relative=0.3), 3)
    yield Figure("design, relative 30% / cold call", wide / unit, at_most=800)
