"""`ProportionThreshold` keeps both errors within its level, exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopwise as sw


def by_every_path(rule, p):
    """The chance of passing, the expected runs and the longest run, from one sample to the next."""
    going_on, passes, expected = np.ones(1), 0.0, 0.0
    while going_on.any():
        n = len(going_on)
        going_on, share = np.convolve(going_on, [1 - p, p]), np.arange(n + 1) / n
        stops = rule.met(n, share, share)
        passes += going_on[stops & rule._goal.passes(share)].sum()
        expected += n * going_on[stops].sum()
        going_on[stops] = 0
    return passes, expected, n


@pytest.mark.parametrize(
    ("limit", "half_width", "level", "most_expected"),
    [(0.9, 0.05, 0.05, 65.6), (0.5, 0.05, 0.05, 192.4), (0.5, 0.05, 0.01, 401.6), (0.02, 0.01, 0.05, 357.1)],
)
def test_it_uses_its_level_and_takes_few_runs(limit, half_width, level, most_expected):
    rule = sw.ProportionThreshold(above=limit, half_width=half_width, confidence=1 - level)
    curve = sw.curve(rule, sw.Bernoulli(limit), p=np.linspace(limit - half_width, limit + half_width, 41))
    errors = curve.pass_probability[0], 1 - curve.pass_probability[-1]
    assert 0.97 * level < min(errors) <= max(errors) <= level
    assert curve.expected_samples.max() <= 1.02 * most_expected


@given(
    st.floats(0.03, 0.97), st.floats(0.25, 0.95), st.floats(0.6, 0.999), st.sampled_from(["below", "above"])
)
def test_the_figures_are_those_of_a_count_of_every_path(limit, share, confidence, side):
    half_width = share * min(limit, 1 - limit)
    rule = sw.ProportionThreshold(**{side: limit}, half_width=half_width, confidence=confidence)
    for p in (limit - half_width, limit + half_width):
        result = sw.coverage(rule, sw.Bernoulli(p))
        figures = result.pass_probability, result.expected_samples, rule.longest_run
        assert figures == pytest.approx(by_every_path(rule, p), rel=1e-10)
        assert result.coverage >= confidence - 1e-12


def test_it_agrees_with_the_simulator_under_a_cap():
    rule, data = sw.ProportionThreshold(above=0.9, half_width=0.05, max_samples=60), sw.Bernoulli(0.85)
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=20_000, rng=1))
    assert both.exact.cap_probability > 0.1
    assert np.abs(list(both.z_scores.values())).max() < 4


def test_a_report_gives_the_longest_run():
    rule = sw.ProportionThreshold(above=0.9, half_width=0.05)
    assert f"within {rule.longest_run} runs" in str(sw.coverage(rule, sw.Bernoulli(0.8)))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"above": 90, "half_width": 0.05}, "`above`=90.*0.9"),
        ({"above": 0.95, "half_width": 0.05}, "`half_width`=0.05.*less than 0.05"),
        ({"above": 0.8, "relative": 0.3}, "`relative`=0.3.*less than 0.25"),
        ({"above": 0.5, "half_width": 1e-4}, "`half_width`.*too long"),
        ({"above": 0.5, "half_width": 0.1, "every": 5}, "`every`=5"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        sw.ProportionThreshold(**arguments)


def test_a_probability_far_from_the_limit_keeps_its_digits_in_a_long_test():
    rule = sw.ProportionThreshold(below=0.1, half_width=0.02, confidence=1 - 1e-12)
    result = sw.coverage(rule, sw.Bernoulli(0.999))
    assert result.stopping_time.probability.sum() == pytest.approx(1, abs=1e-11)
