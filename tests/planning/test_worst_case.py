import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

FIELDS = {"target": "coverage", "sample": "sample_interval_coverage"}


def test_reference(design_case):
    rule = sw.Sequential(
        confidence=design_case["confidence"], half_width=3, min_samples=design_case["min_samples"]
    )
    found = sw.calibrate(rule)
    assert found.before.coverage == pytest.approx(design_case["worst_coverage"], abs=1e-7)
    assert found.before.half_width_over_sigma == pytest.approx(
        design_case["at_half_width_over_sigma"], abs=1e-4
    )
    assert found.rule.confidence == pytest.approx(design_case["calibrated_confidence"], abs=1e-6)
    assert rule.confidence <= found.coverage < rule.confidence + 1e-7


@pytest.mark.parametrize("interval", FIELDS)
@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=1, every=25),
        sw.Sequential(confidence=0.6, half_width=1, min_samples=20, every=20),
        sw.Sequential(confidence=0.999, half_width=1, min_samples=150),
        sw.ChowRobbins(half_width=0.4),
        sw.VarianceDoubling(half_width=1, first_batch=2),
        sw.Sequential(relative=0.1, min_samples=4),
    ],
    ids=repr,
)
def test_no_sigma_is_worse(rule, interval):
    worst = sw.worst_case(rule, interval=interval)
    sigmas = rule.target(1.0) * np.geomspace(0.03, 13, 220)
    values = getattr(sw.curve(rule, sw.Normal(1), sigma=sigmas, tolerance=1e-8), FIELDS[interval])
    assert worst.coverage <= values.min() + 1e-8
    if not worst.at_limit:
        there = sw.coverage(rule, sw.Normal(1, worst.sigma or worst.cv))
        assert getattr(there, FIELDS[interval]) == pytest.approx(worst.coverage, abs=1e-8)


def test_limits_at_both_ends_count():
    stein = sw.worst_case(sw.TwoStage(half_width=1, pilot=10))
    assert (stein.coverage, stein.sigma, stein.at_limit) == (0.95, math.inf, True)
    assert sw.worst_case(sw.Sequential(half_width=1, max_samples=50)).coverage == 0
    rule = sw.Sequential(half_width=1, quantile="normal", every=500)
    small = sw.worst_case(rule, interval="sample", sigma=(1e-9, 0.1))
    assert small.coverage == pytest.approx(2 * stats.t.cdf(stats.norm.ppf(0.975), 1) - 1, abs=1e-8)


def test_a_range_that_misses_the_dip_has_its_worst_at_an_end():
    rule = sw.Sequential(half_width=1)
    for span, end in (((0.1, 1.5), 1.5), ((4, 50), 4), (7, 7)):
        worst = sw.worst_case(rule, sigma=span)
        assert worst.sigma == end
        assert worst.coverage == pytest.approx(sw.coverage(rule, sw.Normal(0, end)).coverage, abs=1e-8)


@pytest.mark.parametrize("interval", FIELDS)
@pytest.mark.parametrize("span", [None, (0.6, 0.9)])
def test_no_p_is_worse(interval, span):
    rule = sw.Proportion(half_width=0.1, min_samples=10, every=3)
    worst = sw.worst_case(rule, interval=interval, p=span)
    grid = np.random.default_rng(0).uniform(*(span or (0, 1)), 1500)
    values = getattr(sw.curve(rule, sw.Bernoulli(0.5), p=grid), FIELDS[interval])
    assert values.min() - 0.02 < worst.coverage <= values.min()
    assert getattr(sw.coverage(rule, sw.Bernoulli(worst.p)), FIELDS[interval]) == pytest.approx(
        worst.coverage, abs=1e-9
    )


def test_least_min_samples_for_a_loss():
    rule = sw.calibrate(sw.Sequential(half_width=1), max_loss=0.01).rule
    assert rule.confidence == 0.95
    assert (
        sw.worst_case(rule).loss <= 0.01 < sw.worst_case(rule.replace(min_samples=rule.min_samples - 1)).loss
    )


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        (sw.Proportion(half_width=0.1), {}),
        (sw.Sequential(half_width=1, min_samples=5), {"interval": "sample"}),
        (sw.Sequential(relative=0.1, min_samples=10), {}),
        (sw.Sequential(half_width=1, max_samples=80), {"sigma": (1, 3)}),
    ],
)
def test_calibrated_rule_keeps_the_promise(rule, options):
    found = sw.calibrate(rule, **options)
    assert found.before.coverage < 0.95 <= sw.worst_case(found.rule, **options).coverage
    assert found.rule.replace(confidence=0.95) == rule


def test_a_sound_rule_is_left_alone():
    rule = sw.TwoStage(half_width=1, pilot=10)
    assert sw.calibrate(rule).rule == rule


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (sw.Sequential(half_width=1, max_samples=50), {}, "bounded run"),
        (sw.Sequential(half_width=1, quantile="normal"), {"interval": "sample"}, "raise `min_samples`"),
        (sw.Proportion(half_width=0.2, method="wald"), {}, "zero width"),
        (sw.Sequential(half_width=1), {"cv": 1}, "give `sigma`"),
        (sw.Sequential(half_width=1), {"sigma": (3, 1)}, "low and the high"),
        (sw.Sequential(half_width=1), {"sigma": (1, 1e6)}, "limit"),
        (sw.Proportion(half_width=0.001), {}, "narrow range of `p`"),
        (sw.LookAhead(half_width=1), {}, "use simulate"),
    ],
)
def test_says_why_when_nothing_will_do(rule, options, message):
    with pytest.raises(ValueError, match=message):
        sw.calibrate(rule, **options)
