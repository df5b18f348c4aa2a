"""Every result as a data frame, and as a notebook shows it."""

import functools
import html
import inspect
import math
import re

import numpy as np
import pytest

import stopwise as sw
from stopwise.core.result import Result

RULE = sw.Sequential(confidence=0.9, half_width=0.6)
VALUES = np.random.default_rng(1).normal(10, 1, (2, 30))
NAME = "<b>&wait"
KINDS = [
    name for name in sw.__all__ if inspect.isclass(kind := getattr(sw, name)) and issubclass(kind, Result)
]
# Inputs, which the table has as text; and the run length's distribution, which has a frame of its own.
APART = ("rule", "rules", "data", "settings", "remedy", "stopping_time")
MAKERS = {
    "ExactResult": lambda: sw.coverage(RULE),
    "SimulatedResult": lambda: sw.simulate(RULE, replications=300, rng=1),
    "Agreement": lambda: sw.Agreement(example("ExactResult"), example("SimulatedResult")),
    "StoppingTime": lambda: example("ExactResult").stopping_time,
    "SampleVariance": lambda: sw.sample_variance(RULE, k=5),
    "Curve": lambda: sw.curve(RULE, confidence=[0.8, 0.9], simulate=100, rng=7),
    "Comparison": lambda: sw.compare([RULE, RULE.replace(min_samples=5)], points=3),
    "Calibration": lambda: sw.calibrate(RULE.replace(min_samples=10)),
    "WorstCase": lambda: example("Calibration").before,
    "Design": lambda: sw.design(half_width=0.3, budget=500, run_time=2),
    "Candidate": lambda: example("Design").candidates[0],
    "SampleSize": lambda: sw.size(half_width=0.1, sigma=2),
    "FailureMap": lambda: sw.failure_map(
        sw.VarianceDoubling, sw.Normal(), half_width=[0.5], failure_probability=[0.1], precision=0.5, rng=7
    ),
    "Analysis": lambda: sw.analyze({NAME: VALUES[0], "old": VALUES[1]}, relative=0.01, baseline="old"),
    "Metric": lambda: example("Analysis").metrics[0],
    "Difference": lambda: example("Analysis").differences[0],
    "Bootstrap": lambda: sw.bootstrap(VALUES[0], rng=7),
    "RunResult": lambda: sw.run(RULE.replace(min_samples=10), lambda rng: {NAME: rng.normal()}, rng=7),
    "RunMetric": lambda: example("RunResult").metrics[0],
}


@functools.cache
def example(kind):
    return MAKERS[kind]()


def numbers(value, path=""):
    if isinstance(value, dict):
        for key in value.keys() - APART:
            yield from numbers(value[key], f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from numbers(item, path)
    elif isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        yield path, f"{value:.10g}"


@pytest.mark.parametrize("kind", KINDS)
def test_the_frame_has_every_number(kind):
    result = example(kind)
    assert type(result).__name__ == kind
    frame = result.to_frame()
    held = {value for _, value in numbers(frame.to_numpy(object).tolist())}
    held |= {found for name in frame for found in re.findall(r"_at_(.+)", name)}
    derived = [name for name, _ in inspect.getmembers(type(result), lambda each: isinstance(each, property))]
    scalars = {name: value for name in derived if isinstance(value := getattr(result, name), int | float)}
    assert {path for path, value in numbers(result.to_dict() | scalars) if value not in held} == set()


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebook_shows_a_table_and_all_that_is_printed(kind):
    result = example(kind)
    shown = result._repr_html_()
    assert "<table>" in shown
    assert "<b>" not in shown
    words = html.unescape(re.sub("<[^>]*>", " ", shown)).split()
    assert words[: len(str(result).split())] == str(result).split()


@pytest.mark.parametrize("kind", KINDS)
def test_no_printed_table_is_left_as_plain_text(kind):
    for block in re.findall("<pre.*?</pre>", example(kind)._repr_html_(), re.DOTALL):
        assert not re.search(r"\S  +\S", block)


def test_a_calibration_has_the_value_to_use():
    calibration = example("Calibration")
    assert list(calibration.to_frame()["confidence"]) == [0.9, calibration.rule.confidence]


def test_a_curves_columns_can_be_completed():
    assert {"coverage", "simulated_coverage", "plot"} <= set(dir(example("Curve")))


def test_printed_text_is_a_plain_string():
    assert type(str(example("Design"))) is str
