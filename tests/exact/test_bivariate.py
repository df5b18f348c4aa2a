"""The general solver, for rules that stop when the sum of squares is at most a function of n and the mean."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.exact.bivariate.boundary import ScaledRule, boundaries
from stopwise.exact.bivariate.box import Box

REFERENCE = json.loads((Path(__file__).parents[1] / "decisions" / "reference.json").read_text())["threshold"]
FOR_NORMAL = sw.Threshold(below=0, half_width=1, discount=5, skew_discount=0)


def rule_with(met, **arguments):
    """A subclass of `Sequential`. `met` is given the interval's half-width, and then the usual arguments."""

    @dataclass(frozen=True, kw_only=True, repr=False)
    class Own(sw.Sequential):
        def met(self, n, mean, squares):
            return met(self.interval(n, mean, squares)[1], n, mean, squares)

    return Own(**{"half_width": 1} | arguments)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: str(case["data_args"]))
def test_threshold_matches_the_reference(case):
    result = sw.coverage(sw.Threshold(**case["args"]), sw.Normal(**case["data_args"]), tolerance=1e-4)
    expected = case["expected"]
    assert result.pass_probability == pytest.approx(expected["pass_probability"], abs=case["tolerance"])
    assert result.expected_samples == pytest.approx(expected["expected_samples"], rel=case["tolerance"])


@pytest.mark.parametrize("schedule", [{"min_samples": 4}, {"checks": (6, 8, 15, 24)}])
def test_the_error_estimate_is_honest_where_the_answer_is_known_to_ten_digits(schedule):
    data, arguments = sw.Normal(-2, 0.8), {"half_width": None, "relative": 0.2} | schedule
    general = sw.coverage(
        rule_with(lambda width, n, mean, squares: width <= 0.2 * abs(mean), **arguments), data
    )
    known = sw.coverage(sw.Sequential(**arguments), data)
    errors = [abs(getattr(general, name) - value) for name, value in known.figures().items() if value <= 1]
    assert len(errors) >= 3
    assert max(errors) <= general.error_estimate <= 1e-5
    assert general.expected_samples == pytest.approx(known.expected_samples, rel=1e-5)


SHAPES = {
    "either target": lambda width, n, mean, squares: (width <= 0.7) | (width <= 0.7 * abs(mean)),
    "a jump": lambda width, n, mean, squares: (n * mean > 14) | (width <= 0.6),
    "a curve": lambda width, n, mean, squares: width <= 0.5 * np.exp(mean / 4),
    "a hump": lambda width, n, mean, squares: width**2 <= np.maximum(0.6 - 4 * (mean - 1) ** 2, 0.1),
}


@pytest.mark.parametrize(("shape", "every"), [*((shape, 1) for shape in SHAPES), ("a hump", 6)])
def test_a_boundary_of_any_shape_agrees_with_the_simulator(shape, every):
    rule, data = rule_with(SHAPES[shape], min_samples=8, every=every, max_samples=15), sw.Normal(1, 1.2)
    exact = sw.coverage(rule, data, tolerance=1e-3)
    both = sw.Agreement(exact, sw.simulate(rule, data, replications=50_000, rng=1))
    assert np.abs(list(both.z_scores.values())).max() < 4


def test_the_corner_of_a_boundary_is_found_from_met_alone():
    rule = rule_with(SHAPES["either target"])
    ((flat, rising),) = boundaries(ScaledRule(rule, origin=0.9, sigma=0.5), [Box.at(12, 0, 15)], 1e-6)
    assert flat.high == rising.low == pytest.approx((1 - 0.9) / 0.5, abs=1e-5)


def test_one_recursion_gives_a_whole_operating_characteristic():
    means = np.linspace(-2, 2, 5)
    curve = sw.curve(FOR_NORMAL, sw.Normal(sigma=1.5), mean=means, tolerance=1e-4)
    alone = sw.coverage(FOR_NORMAL, sw.Normal(1, 1.5), tolerance=1e-4)
    assert curve.pass_probability[3] == pytest.approx(alone.pass_probability, abs=1e-4)
    assert curve.pass_probability + curve.pass_probability[::-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (sw.Threshold(below=0, half_width=1), "skewness"),
        (sw.LookAhead(half_width=1), "earlier checks"),
        (rule_with(lambda width, n, mean, squares: (width < 1) & (width > 0.2)), "larger sum of squares"),
        (rule_with(lambda width, n, mean, squares: width < abs(mean)), "5,000.*`max_samples`"),
        (FOR_NORMAL.replace(half_width=0.01), "5,000"),
    ],
)
def test_a_rule_of_another_form_is_refused_with_the_reason(rule, reason):
    with pytest.raises(sw.NoExactMethodError, match=reason):
        sw.coverage(rule)


def test_a_curve_simulates_a_rule_that_the_solver_refuses_only_after_calling_it():
    rule = rule_with(lambda width, n, mean, squares: (width < 1) & ((width > 0.2) | (n > 9)))
    assert list(sw.curve(rule, sigma=[1], rng=1).method) == ["simulated"]


def test_a_narrow_range_of_means_in_which_the_rule_stops_is_not_missed():
    rule = rule_with(lambda width, n, mean, squares: abs(mean - 0.02) < 0.015, min_samples=10, max_samples=10)
    stops = np.diff(stats.norm.cdf([0.005, 0.035], scale=10**-0.5))[0]
    assert sw.coverage(rule).cap_probability == pytest.approx(1 - stops, abs=1e-5)


def test_a_true_mean_far_from_the_others_of_a_curve_keeps_its_own_result():
    rule = FOR_NORMAL.replace(below=-0.003, half_width=0.005, min_samples=100_000, max_samples=100_000)
    curve = sw.curve(rule, mean=[0, 0.1, 4])
    assert curve.cap_probability[0] == pytest.approx(sw.coverage(rule).cap_probability, abs=1e-5)
