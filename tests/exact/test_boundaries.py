"""Boundaries other than the plain one: subclasses, discounts, schedules and functions."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import stopwise as sw
from stopwise.core.intervals import t_quantile


@dataclass(frozen=True, kw_only=True, repr=False)
class Inflated(sw.Sequential):
    def log_inflation(self, n):
        return super().log_inflation(n) + 0.2


@dataclass(frozen=True, kw_only=True, repr=False)
class Critical(sw.Sequential):
    def critical_value(self, n):
        return np.where(n < 10, 4.0, 1.5)


@pytest.mark.parametrize("order", [(sw.Sequential, Inflated, Critical), (Critical, Inflated, sw.Sequential)])
def test_a_subclass_has_its_own_boundary_whatever_came_before(order):
    sw.clear_cache()
    for kind in order:
        rule = kind(confidence=0.9, half_width=0.3)
        both = sw.Agreement(sw.coverage(rule), sw.simulate(rule, replications=20_000, rng=1))
        assert np.abs(list(both.z_scores.values())).max() < 4


def by_poisson_counts(rule, last):
    """Coverage with no grid. At odd sizes half of χ² is a Poisson process's arrival time, so a run stops
    at n when (n − 1)/2 events have come by the time of its level."""
    n = rule.schedule.up_to(last)
    times = np.maximum.accumulate(rule.half_width**2 * n * (n - 1.0) / rule.multiplier(n) ** 2 / 2)
    counts = np.eye(1, last // 2 + 1)[0]
    covered = 0.0
    for size, gap in zip(n, np.diff(times, prepend=0), strict=True):
        before = counts.sum()
        more = stats.poisson.pmf(np.arange(int(gap + 12 * gap**0.5 + 30)), gap)
        counts = np.convolve(counts, more)[: len(counts)]
        counts[(size - 1) // 2 :] = 0
        covered += (before - counts.sum()) * special.erf(rule.half_width * math.sqrt(size / 2))
    assert counts.sum() < 1e-13
    return covered


SHAPES = {
    "rise": lambda n, at: np.where(n < at, 1.9, 2.3),
    "fall": lambda n, at: np.where(n < at, 2.6, 1.8),
    "ramp": lambda n, at: 1.9 * np.clip(n / at, 1, 1.4) ** 0.8,
    "noise": lambda n, at: 2 + 0.05 * np.sin(n * n),
    "gaps": lambda n, at: np.where(n % 14 == 1, 2, np.inf),
}


@pytest.mark.parametrize(("shape", "ideal"), [*((shape, 60) for shape in SHAPES), ("rise", 10**4)])
def test_any_function_keeps_ten_digits(shape, ideal):
    rule = sw.Sequential(
        half_width=2 / ideal**0.5, min_samples=3, every=2, quantile=lambda n: SHAPES[shape](n, 1.02 * ideal)
    )
    result = sw.coverage(rule)
    assert abs(result.coverage - by_poisson_counts(rule, 2 * ideal + 300)) < result.error_estimate < 1e-10


@pytest.mark.parametrize("target", [{"half_width": 0.1}, {"relative": 0.1}])
@pytest.mark.parametrize("arguments", [{"discount": 3}, {"every": 7, "max_samples": 100}])
def test_listed_and_regular_checks_agree(target, arguments):
    rule, data = sw.Sequential(**target, **arguments), sw.Normal(1, 0.5)
    listed = sw.coverage(rule.replace(quantile=lambda n: t_quantile(0.95, n - 1)), data)
    regular = sw.coverage(rule, data)
    for field in {*listed.figures()} - {"expected_samples", "sd_samples"}:
        assert (
            abs(getattr(listed, field) - getattr(regular, field))
            < listed.error_estimate + regular.error_estimate
        )


@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=0.2, growth=1.3, discount=4.5, max_samples=40),
        sw.Sequential(relative=0.2, checks=[2, 3, 9, 10, 30]),
        sw.Sequential(relative=0.2, quantile={2: 3, 10: 1.5, 20: 2.5}, max_samples=25),
        sw.ChowRobbins(half_width=0.2, discount=3, growth=1.2),
        sw.ChowRobbins(half_width=0.2, checks=[3, 5]),
        sw.Sequential(half_width=0.8, discount=3, every=10, max_samples=6),
        sw.ChowRobbins(relative=0.3, discount=3, checks=[2, 5, 9, 30]),
    ],
    ids=repr,
)
def test_both_engines_follow_the_same_rule(rule):
    data = sw.Normal(1, 0.5)
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=100_000, rng=1))
    assert np.abs(list(both.z_scores.values())).max() < 4
    json.dumps(both.to_dict())


@pytest.mark.parametrize("arguments", [{"discount": 3}, {"growth": 1.001, "min_samples": 4}])
def test_a_billion_runs_cover_as_a_fixed_sample_would(arguments):
    rule = sw.Sequential(half_width=1.959964 / math.sqrt(1e9), **arguments)
    result = sw.coverage(rule)
    assert result.coverage == pytest.approx(
        math.erf(rule.half_width * math.sqrt(result.expected_samples / 2)), abs=1e-7
    )


def test_a_huge_step_keeps_its_digits():
    rule = sw.Sequential(half_width=1.959964 / math.sqrt(1e9), checks=[10**9, 2 * 10**9])
    assert sw.coverage(rule).stopping_time.probability.sum() == pytest.approx(1, abs=1e-9)


def test_growth_is_taken_as_written():
    rule = sw.Sequential(half_width=0.5, min_samples=10, growth=1.1)
    assert list(sw.coverage(rule).stopping_time.k[:4]) == [10, 11, 13, 15]


RULES = st.builds(
    sw.Sequential,
    half_width=st.sampled_from([0.3, 0.5, 2]),
    discount=st.sampled_from([0, 2.5, 3]),
    growth=st.sampled_from([1, 1, 1.5]),
    quantile=st.sampled_from(["t", "normal", 2.0, {2: 3, 9: 2}, {2: 2, 9: 3}]),
    max_samples=st.sampled_from([None, None, 30]),
)


@given(st.lists(RULES, min_size=1, max_size=3), RULES)
def test_no_earlier_call_changes_a_later_result(earlier, rule):
    sw.clear_cache()
    alone = sw.coverage(rule)
    sw.clear_cache()
    for other in [*earlier, rule.replace(half_width=0.25)]:
        sw.coverage(other)
    assert sw.coverage(rule).coverage == pytest.approx(alone.coverage, abs=1e-10)


def test_a_function_that_changes_is_not_served_from_the_cache():
    level = [2.0]
    rule = sw.Sequential(half_width=0.3, quantile=lambda n: level[0] + 0 * n)
    sw.coverage(rule)
    level[0] = 3.0
    assert sw.coverage(rule).coverage == pytest.approx(
        sw.coverage(rule.replace(quantile=3)).coverage, abs=1e-10
    )


@pytest.mark.parametrize("engine", [sw.coverage, sw.simulate])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda n: np.where(n == 7, np.nan, 2), "gave nan at size 7"),
        (lambda n: 2 - n, "gave 0 at size 2"),
        (lambda n: np.ones(3), "gave shape"),
        (lambda n: 3 if n < 9 else 2, "use numpy.where"),
        (lambda n: np.inf + n, "limit"),
        (lambda n: 1e7 + n * 0, "limit"),
    ],
)
def test_a_bad_function_is_refused(engine, function, message):
    with pytest.raises(ValueError, match=message):
        engine(sw.Sequential(half_width=0.3, quantile=function))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"checks": [5, 5]}, "sizes that rise"),
        ({"checks": [5, 9], "every": 2}, "takes its place"),
        ({"checks": [2, 3], "discount": 3}, "could stop"),
        ({"discount": -1}, "`discount`=-1"),
        ({"growth": 0.5}, "`growth`=0.5"),
        ({"quantile": {5: 2.0}}, "start the table"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        sw.Sequential(half_width=1, **arguments)


def test_a_table_on_the_command_line_stands_for_a_function(cli):
    _, printed, _ = cli("coverage --delta 0.3 --min-samples 3 --quantile 3=3.0,20=2 --format json")
    assert json.loads(printed)["coverage"] == pytest.approx(0.9231284993365, abs=1e-10)  # in reference.json
    _, printed, _ = cli("curve --delta 0.35,1 --eta 0.95 --checks 5,10,20,30,50,100,200 --format json")
    assert json.loads(printed)["coverage"][0] == pytest.approx(0.9618146179841, abs=1e-10)
