"""`Auto` and `skew_discount`, against the rule as it is written down."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.simulation.replicate import replicate


def half_width_by_hand(values, discount=30, skew_discount=12, added=0.0):
    n = len(values)
    count = n - discount - skew_discount * stats.skew(values) ** 2
    if not count > 0:
        return math.inf
    return stats.t.ppf(0.975, n - 1) * math.sqrt((values.var(ddof=1) + added) / count)


def stop_by_hand(values, target, first=31, every=1):
    """`target` gives the half-width to reach, from the size of the sample."""
    return next(n for n in range(first, len(values), every) if half_width_by_hand(values[:n]) <= target(n))


def monitored(rule, values, block):
    monitor = sw.Monitor(rule)
    for start in range(0, len(values), block):
        if monitor.add(values[start : start + block]):
            break
    return monitor.result()


VALUES = np.random.default_rng(1).exponential(size=(3, 600))


@pytest.mark.parametrize("relative", [False, True])
def test_it_stops_where_the_formula_does_in_a_study_and_in_a_simulation(relative):
    rule = sw.Auto(relative=0.2) if relative else sw.Auto(half_width=0.2)
    stops = [
        stop_by_hand(row, lambda n, row=row: 0.2 * (row[:n].mean() if relative else 1)) for row in VALUES
    ]
    half_widths = [half_width_by_hand(row[:n]) for row, n in zip(VALUES, stops, strict=True)]

    one_by_one, in_blocks = ([monitored(rule, row, block) for row in VALUES] for block in (1, 37))
    assert [result.samples for result in one_by_one] == stops
    assert [result.half_width for result in one_by_one] == pytest.approx(half_widths, rel=1e-10)
    assert [result.metrics for result in in_blocks] == [result.metrics for result in one_by_one]

    drawn = 0

    def stream(rows, length):
        nonlocal drawn
        drawn += length
        return VALUES[rows, drawn - length : drawn]

    outcome, samples = replicate(rule, stream, len(VALUES))
    assert samples.tolist() == stops
    assert outcome.half_width == pytest.approx(half_widths, rel=1e-10)


@pytest.mark.parametrize("target", [{"half_width": 0.3}, {"relative": 0.3}])
def test_both_simulators_agree_with_a_plain_one(target):
    values = np.random.default_rng(2).exponential(size=(3000, 700))
    n = np.arange(1, 701)
    mean, second, third = (np.cumsum(values**power, axis=1) / n for power in (1, 2, 3))
    m2, m3 = (second - mean**2)[:, 30:], (third - 3 * mean * second + 2 * mean**3)[:, 30:]
    n, mean = n[30:], mean[:, 30:]
    goal = 0.3 * mean if "relative" in target else 0.3
    stops = n[
        (stats.t.ppf(0.975, n - 1) ** 2 * m2 * n / (n - 1) <= goal**2 * (n - 30 - 12 * m3**2 / m2**3)).argmax(
            1
        )
    ]

    rule, data = sw.Auto(**target), sw.Exponential()
    alone = sw.simulate(rule, data, replications=20_000, rng=1)
    together = sw.curve(rule, data, simulate=20_000, rng=1, **{name: [0.6, 0.3] for name in target})
    error = math.hypot(stats.sem(stops), alone.expected_samples_se)
    assert [alone.expected_samples, together.expected_samples[1]] == pytest.approx(
        [stops.mean()] * 2, abs=4 * error
    )
    assert together.sample_interval_coverage[1] == pytest.approx(
        alone.sample_interval_coverage, abs=6 * alone.sample_interval_coverage_se
    )


def test_auto_is_sequential_with_two_discounts():
    auto = sw.Auto(half_width=0.4)
    plain = sw.Sequential(half_width=0.4, discount=30, skew_discount=12)
    first, second = (sw.simulate(rule, sw.Lognormal(), replications=500, rng=1) for rule in (auto, plain))
    assert first.figures() == second.figures()


@pytest.mark.parametrize("scale", [2.0**-400, -(2.0**400)])
def test_the_units_do_not_matter(scale):
    rule, scaled = sw.Auto(half_width=0.2), sw.Auto(half_width=0.2 * abs(scale))
    assert monitored(scaled, scale * VALUES[0], 7).samples == monitored(rule, VALUES[0], 7).samples
    usual, extreme = (
        sw.curve(
            rule, sw.Normal(0, size), half_width=[size / 2, size / 3], simulate=200, rng=1
        ).expected_samples
        for size in (1, abs(scale))
    )
    assert extreme.tolist() == usual.tolist()
    assert (
        sw.simulate(scaled, sw.Normal(0, abs(scale)), replications=200, rng=1).expected_samples
        == sw.simulate(rule, replications=200, rng=1).expected_samples
    )


def test_a_mean_far_from_zero_does_not_spoil_the_skewness():
    rule = sw.Auto(half_width=0.2)
    assert monitored(rule, 1e9 + VALUES[0], 50).samples == monitored(rule, VALUES[0], 50).samples


def test_the_discount_works_with_a_schedule_and_with_an_added_variance():
    values = VALUES[1]
    spaced = sw.Auto(half_width=0.2, min_samples=35, every=20)
    assert monitored(spaced, values, 9).samples == stop_by_hand(values, lambda n: 0.2, 35, 20)
    result = monitored(sw.ChowRobbins(half_width=0.2, discount=30, skew_discount=12), values, 9)
    n = result.samples
    assert result.half_width == pytest.approx(half_width_by_hand(values[:n], added=1 / n), rel=1e-10)


def test_a_subclass_that_replaces_met_keeps_the_discount():
    @dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
    class Same(sw.Auto):
        def met(self, n, mean, squares):
            return super().met(n, mean, squares)

    assert monitored(Same(half_width=0.2), VALUES[0], 9).samples == stop_by_hand(VALUES[0], lambda n: 0.2)


@pytest.mark.parametrize("relative", [False, True])
def test_with_scenarios_it_is_the_skewness_of_the_differences(relative):
    base, gaps = 10 + VALUES[1], VALUES[0]
    rule = sw.Auto(relative=0.02) if relative else sw.Auto(half_width=0.2)
    result = sw.run(rule, {"a": lambda run: base[run], "b": lambda run: base[run] + gaps[run]})
    assert result.samples == stop_by_hand(gaps, lambda n: 0.02 * base[:n].mean() if relative else 0.2)


def test_the_forecast_allows_for_the_skewness():
    values = VALUES[0, :100]
    result = monitored(sw.Auto(half_width=0.1), values, 100)
    discount = 30 + 12 * stats.skew(values) ** 2
    sizes = np.arange(200, 2000)
    enough = stats.t.ppf(0.975, sizes - 1) * values.std(ddof=1) / np.sqrt(sizes - discount) <= 0.1
    assert result.runs_needed == sizes[enough.argmax()] - 100
    assert 0 <= result.runs_needed - result.more_samples <= 3


@pytest.mark.parametrize(
    ("data", "ideal", "most"),
    [
        (sw.Normal(), 1, 34),
        (sw.Normal(), 100, 133),
        (sw.Exponential(), 100, 175),
        (sw.Exponential(), 1000, 1080),
    ],
)
def test_its_cost_and_its_coverage(data, ideal, most):
    result = sw.simulate(sw.Auto(half_width=1.959964 / math.sqrt(ideal)), data, replications=10_000, rng=1)
    assert result.expected_samples + 3 * result.expected_samples_se < most
    assert result.coverage > 0.95 - 3 * result.coverage_se


@pytest.mark.parametrize(
    "rule", [sw.Auto(half_width=1), sw.Sequential(relative=0.1, skew_discount=1)], ids=repr
)
def test_no_exact_method_takes_it_for_a_fixed_discount(rule):
    with pytest.raises(sw.NoExactMethodError, match="simulate"):
        sw.coverage(rule, sw.Normal(1, 1))
    with pytest.raises(sw.NoExactMethodError, match="simulate"):
        sw.sample_variance(rule, k=40)


def test_without_its_skew_discount_it_is_exact():
    auto = sw.coverage(sw.Auto(half_width=0.2, skew_discount=0, rarest=0.03))
    assert auto.coverage == sw.coverage(sw.Sequential(half_width=0.2, discount=30, min_samples=122)).coverage


def test_planning_simulates_it_even_on_normal_data():
    rule = sw.Auto(half_width=0.5)
    worst = sw.worst_case(rule, margin=0.01, rng=1)
    assert worst.method == "simulated"
    assert worst.coverage > 0.95 - 3 * worst.coverage_se
    ranked = sw.compare(
        [sw.Sequential(half_width=0.5), rule], sw.Exponential(), points=1, simulate=1000, rng=1
    )
    assert [row["rank"] for row in ranked.rows] == [2, 1]


@pytest.mark.parametrize(
    ("confidence", "rarest", "first"), [(0.95, 0.01, 368), (0.99, 0.02, 263), (0.95, 0.5, 6)]
)
def test_rarest_sets_the_first_check(confidence, rarest, first):
    assert (1 - rarest) ** first <= (1 - confidence) / 2 < (1 - rarest) ** (first - 1)
    assert sw.Auto(confidence=confidence, half_width=1, rarest=rarest).first_check == first


def test_rarest_holds_back_listed_checks_and_the_verdict_of_constant():
    assert sw.Auto(half_width=1, rarest=0.01, checks=[100, 400, 800]).first_check == 400
    result = sw.run(sw.Auto(half_width=1, rarest=0.01), lambda: 0.0)
    assert (result.status, result.samples) == ("constant", 368)


@pytest.mark.parametrize(
    "arguments",
    [
        {"rarest": 0},
        {"rarest": 1},
        {"rarest": "x"},
        {"rarest": 1e-300},
        {"skew_discount": -1},
        {"rarest": 0.01, "max_samples": 367},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}`"):
        sw.Auto(half_width=1, **arguments)


def test_rarest_mends_the_coverage_of_a_rare_loss():
    def cost(rng, size):
        return rng.normal(100, 10, size) + 1000 * (rng.random(size) < 0.01)

    rule, data = sw.Auto(half_width=6), sw.FromFunction(cost, 110)
    assert sw.simulate(rule, data, replications=500, rng=1).coverage < 0.5
    result = sw.simulate(rule.replace(rarest=0.01), data, replications=3000, rng=1)
    assert result.coverage > 0.945 - 3 * result.coverage_se


def test_the_command_line_takes_it_by_name_or_from_rarest(cli):
    for options in ("--rule auto", "--rarest 10%"):
        code, printed, _ = cli(f"simulate {options} --half-width 1 --replications 100 --seed 1")
        assert code == 0
        assert "Auto(" in printed
