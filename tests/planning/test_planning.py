import math

import numpy as np
import pytest

import stopwise as sw
from stopwise.exact.binary import lattice

RULE = sw.Sequential(half_width=0.3)


def test_curve_has_a_line_for_each_further_value():
    curve = sw.curve(RULE, min_samples=[2, 10], sigma=[0.5, 1, 2])
    assert (curve.over, curve.by) == ("sigma", ("min_samples",))
    assert list(curve.sigma) == [0.5, 1, 2] * 2
    assert curve.coverage[4] == pytest.approx(0.9430056058063, abs=1e-10)  # in reference.json
    drawn = {line.get_label(): line.get_xydata().tolist() for line in curve.plot().lines}
    assert drawn["min_samples = 10 (exact)"] == np.c_[[0.5, 1, 2], curve.coverage[3:]].tolist()
    assert drawn["nominal"] == [[0.5, 0.95], [1, 0.95], [2, 0.95]]


def test_curve_sets_simulation_beside_exact_and_marks_what_is_only_simulated():
    both = sw.curve(RULE, confidence=[0.5, 0.9], simulate=20_000, rng=1)
    assert np.abs(both.coverage_z).max() < 4
    assert set(both.method) == {"exact"}
    only = sw.curve(RULE, sw.AR1(), correlation=[0, 0.8], rng=1)
    assert set(only.method) == {"simulated"}
    assert only.coverage[0] == pytest.approx(sw.coverage(RULE).coverage, abs=4 * only.coverage_se[0])


def test_curve_over_p_takes_one_pass():
    sw.clear_cache()
    curve = sw.curve(sw.Proportion(half_width=0.02), sw.Bernoulli(0.5), p=np.linspace(0.05, 0.95, 19))
    assert lattice.stops.cache_info().misses == 1
    assert curve.expected_samples == pytest.approx(curve.expected_samples[::-1])


def test_curve_refuses_an_unknown_argument():
    with pytest.raises(ValueError, match="`pilot` is no argument"):
        sw.curve(RULE, pilot=[2, 3])


def test_compare():
    comparison = sw.compare([RULE, sw.FixedSize(samples=10), sw.LookAhead(half_width=0.3)], points=5, rng=1)
    assert [row["method"] for row in comparison.rows] == ["exact", "exact", "simulated"]
    along = sw.curve(RULE, confidence=[0.1, 0.3, 0.5, 0.7, 0.9])
    assert comparison.rows[0]["mean_squared_distance"] == pytest.approx(
        np.mean((along.coverage - along.confidence) ** 2)
    )
    assert comparison.rows[1]["mean_squared_distance"] == 0
    assert comparison.plot().lines[1].get_ydata() == pytest.approx(along.coverage)


def test_compare_ranks_by_shortfall_and_then_by_cost():
    rules = [
        RULE,
        RULE.replace(min_samples=10),
        sw.TwoStage(half_width=0.3, pilot=10),
        RULE.replace(discount=3),
    ]
    comparison = sw.compare(rules, points=2)
    assert [row["rank"] for row in comparison.rows] == [4, 3, 2, 1]
    assert comparison.rows[0]["shortfall"] == pytest.approx(0.95 - sw.coverage(RULE).coverage, abs=1e-9)
    assert str(comparison).splitlines()[1].endswith("discount=3.0)")


@pytest.mark.parametrize(
    ("problem", "samples"),
    [
        ({"half_width": 0.1, "sigma": 2}, 1537),
        ({"half_width": 0.1, "sigma": 1, "method": "chebyshev"}, 2000),
        ({"relative": 0.02, "mean": -math.pi, "sigma": math.sqrt(4 * math.pi - math.pi**2)}, 2625),
        ({"half_width": 0.001, "method": "wald"}, 960_365),
        ({"half_width": 0.001, "method": "wilson"}, 960_361),
        ({"half_width": 0.02, "p": 0.01}, 150),
    ],
)
def test_size_and_its_reverse(problem, samples):
    size = sw.size(**problem)
    assert size.samples == samples
    known = {key: value for key, value in problem.items() if key not in ("half_width", "relative")}
    enough, too_few = (sw.size(samples=n, **known).half_width for n in (samples, samples - 1))
    assert enough <= size.half_width * (1 + 1e-12) < too_few


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"half_width": 1}, "give `sigma`"),
        ({"relative": 0.1, "sigma": 1}, "`mean`"),
        ({"half_width": 1, "samples": 9}, "or a target"),
    ],
)
def test_size_refusals(problem, message):
    with pytest.raises(ValueError, match=message):
        sw.size(**problem)


def test_the_plot_of_runs_has_the_exact_bars_the_simulated_dots_and_the_mean():
    both = sw.Agreement(sw.coverage(RULE), sw.simulate(RULE, replications=1000, rng=1))
    drawn = both.plot()
    dots, mean = drawn.lines
    k = dots.get_xdata()
    assert [bar.get_height() for bar in drawn.patches] == pytest.approx(both.exact.stopping_time.pmf(k))
    assert dots.get_ydata() == pytest.approx(both.simulated.stopping_time.pmf(k))
    assert mean.get_xdata()[0] == both.exact.expected_samples


def test_a_curve_over_the_discount_has_a_usual_range():
    curve = sw.curve(RULE, over="discount")
    assert curve.coverage[curve.discount < 2.5].max() < 0.95 < curve.coverage[curve.discount >= 3].min()
