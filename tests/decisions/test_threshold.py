"""`Threshold` stops where its formula says, and errs as seldom as it promises."""

import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw


def by_the_formula(values, limit, half_width, discount, skew_discount, confidence=0.95):
    """The first size at which the test stops, and whether the mean is then below the limit."""
    for n in range(2, len(values) + 1):
        sample = values[:n]
        gap, sd, skewness = sample.mean() - limit, sample.std(ddof=1), stats.skew(sample)
        toward_limit = skewness if gap < 0 else -skewness
        lean = max(toward_limit, 0) * (abs(gap) + half_width) / sd if skew_discount else 0
        count = n - discount - skew_discount * skewness**2
        caution = ((n - count) / n) ** 2 if skew_discount else 0
        needed = -math.log(2 * (1 - confidence)) * sd**2 * (1 + lean) * (1 + caution)
        if count > 0 and count * half_width * (abs(gap) + half_width / 2) >= needed:
            return n, gap < 0
    raise AssertionError("the values ran out")


@pytest.mark.parametrize(("discount", "skew_discount"), [(30, 12), (5, 0)])
@pytest.mark.parametrize("limit", [0.6, 1.3])
def test_it_stops_where_the_formula_does(discount, skew_discount, limit):
    values = np.random.default_rng(3).exponential(1, 400)
    rule = sw.Threshold(below=limit, half_width=0.2, discount=discount, skew_discount=skew_discount)
    monitor = sw.Monitor(rule)
    monitor.add(values)
    assert monitor.samples == by_the_formula(values, limit, 0.2, discount, skew_discount)[0]


@pytest.mark.parametrize("limit", [0.85, 1.15])
def test_its_defaults_keep_the_promise_on_skewed_data_on_both_sides(limit):
    result = sw.simulate(
        sw.Threshold(below=limit, half_width=0.15), sw.Exponential(), replications=6000, rng=1
    )
    assert 1 - result.coverage < 0.05 + 3 * result.coverage_se
    wrong = result.pass_probability if limit < 1 else 1 - result.pass_probability
    assert wrong == pytest.approx(1 - result.coverage)


def test_a_close_call_waits_for_a_large_value_that_comes_in_one_run_of_twenty():
    def model(rng, size):
        return rng.normal(size=size) + 10 * (rng.random(size) < 0.05)

    rule = sw.Threshold(below=0.15, half_width=0.35)
    result = sw.simulate(rule, sw.FromFunction(model, mean=0.5), replications=10_000, rng=1)
    assert result.pass_probability < 0.05 + 3 * result.pass_probability_se


def test_without_the_skew_term_it_errs_far_more_often_on_skewed_data():
    rule = sw.Threshold(below=0.7, half_width=0.3, discount=5, skew_discount=0)
    result = sw.simulate(rule, sw.Exponential(), replications=3000, rng=1)
    assert 1 - result.coverage > 0.1
    assert "falls short" in str(result)


def test_near_the_limit_either_answer_is_right():
    result = sw.simulate(sw.Threshold(above=0.1, half_width=0.5), replications=500, rng=1)
    assert result.coverage == 1
    assert 0.1 < result.pass_probability < 0.5
    assert "any answer counts as right" in str(result)


def test_a_study_that_reaches_its_cap_neither_passes_nor_is_right():
    rule = sw.Threshold(below=0.05, half_width=0.01, max_samples=40)
    result = sw.simulate(rule, replications=200, rng=1)
    assert (result.cap_probability, result.pass_probability, result.coverage) == (1, 0, 0)


def test_a_relative_half_width_is_a_share_of_the_limit():
    relative, absolute = sw.Threshold(above=-20, relative=0.05), sw.Threshold(above=-20, half_width=1)
    first, second = (
        sw.simulate(rule, sw.Normal(-19, 4), replications=300, rng=1) for rule in (relative, absolute)
    )
    assert first.figures() == second.figures()


def test_rarest_delays_the_first_check_as_in_auto():
    assert sw.Threshold(below=1, half_width=1, rarest=0.01).first_check == 368


def test_a_new_limit_replaces_one_on_the_other_side():
    assert sw.Threshold(below=1, half_width=1).replace(above=2) == sw.Threshold(above=2, half_width=1)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"half_width": 1}, "`below` or `above`"),
        ({"below": 1, "above": 0, "half_width": 1}, "keep one"),
        ({"below": math.nan, "half_width": 1}, "`below`=nan"),
        ({"below": 1}, "`half_width`"),
        ({"below": 1, "half_width": 1, "confidence": 0.5}, "`confidence`=0.5"),
        ({"below": 1, "half_width": 1, "max_samples": 30}, "`max_samples`=30"),
        ({"below": 0, "relative": 0.1}, "`relative`=0.1.*`half_width`"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        sw.simulate(sw.Threshold(**arguments), replications=2)


def test_the_chance_of_passing_comes_after_the_released_columns_and_only_for_a_decision():
    plain, decided = (
        sw.simulate(rule, replications=10, rng=1).to_rows()[0]
        for rule in (sw.Sequential(half_width=1), sw.Threshold(below=1, half_width=1))
    )
    assert list(decided) == [*plain, "pass_probability", "pass_probability_se"]
