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
    calibration = sw.calibrate(rule)
    assert calibration.before.coverage == pytest.approx(design_case["worst_coverage"], abs=1e-7)
    assert calibration.before.half_width_over_sigma == pytest.approx(
        design_case["at_half_width_over_sigma"], abs=1e-4
    )
    assert calibration.rule.confidence == pytest.approx(design_case["calibrated_confidence"], abs=1e-6)
    assert rule.confidence <= calibration.coverage < rule.confidence + 1e-7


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
        sw.Sequential(half_width=1, discount=2.6, min_samples=4),
        sw.Sequential(half_width=1, discount=12, every=10),
        sw.Sequential(half_width=1, quantile=1.5),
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
    calibration = sw.calibrate(rule, **options)
    assert calibration.before.coverage < 0.95 <= sw.worst_case(calibration.rule, **options).coverage
    assert calibration.rule.replace(confidence=0.95) == rule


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
        (sw.Proportion(half_width=0.0005), {}, "narrow range of `p`"),
        (sw.LookAhead(half_width=1), {}, "use simulate"),
        (sw.Sequential(half_width=1, min_samples=20_001), {}, "up to 20,000"),
        (sw.Sequential(half_width=1, quantile=2), {}, "give `by` as min_samples or discount"),
    ],
)
def test_says_why_when_nothing_will_do(rule, options, message):
    with pytest.raises(ValueError, match=message):
        sw.calibrate(rule, **options)


def test_a_calibrated_rule_is_judged_by_its_promise_and_each_interval_apart():
    calibration = sw.calibrate(sw.Sequential(confidence=0.9, half_width=0.3))
    result = sw.coverage(calibration.rule, sw.Normal(sigma=calibration.after.sigma))
    assert result.sample_interval_coverage < 0.9 <= result.coverage < calibration.rule.confidence
    printed = " ".join(str(result).split())
    assert "Estimate +/- target keeps its promise of 90%" in printed
    assert "The sample's interval falls short of the promised 90%" in printed
    assert sw.calibrate(calibration.rule).rule == calibration.rule


def test_least_discount(least_discount_case):
    case = least_discount_case
    rule = sw.Sequential(confidence=case["confidence"], half_width=7, min_samples=case["min_samples"])
    calibrated = sw.calibrate(rule, by="discount").rule
    assert calibrated.discount == pytest.approx(case["discount"], abs=1e-3)
    assert calibrated.replace(discount=0) == rule


@pytest.mark.parametrize(("plan", "interval"), [({"min_samples": 4}, "sample"), ({"every": 5}, "target")])
def test_the_discount_serves_both_intervals_and_batches(plan, interval):
    rule = sw.calibrate(sw.Sequential(half_width=1, **plan), by="discount", interval=interval).rule
    sigmas = np.geomspace(0.01, 15, 100)
    assert getattr(sw.curve(rule, sigma=sigmas), FIELDS[interval]).min() >= 0.95 - 1e-8
    assert sw.worst_case(rule.replace(discount=rule.discount - 0.01), interval=interval).coverage < 0.95


def test_a_relative_target_has_its_confidence_raised_only_where_it_must():
    narrow = sw.calibrate(sw.Sequential(relative=0.05, min_samples=4), by="discount", cv=(0.01, 0.3)).rule
    assert (narrow.confidence, narrow.discount) == (0.95, pytest.approx(2.6, abs=0.1))
    wide = sw.calibrate(sw.Sequential(relative=0.25, min_samples=4), by="discount", cv=(0.1, 2)).rule
    assert 0.95 == wide.promise < wide.confidence < 0.96
    assert sw.curve(wide, sw.Normal(1), sigma=np.geomspace(0.1, 2, 12)).coverage.min() >= 0.95 - 1e-8


def test_a_narrow_dip_of_a_function_or_of_growing_checks_is_found():
    dipping = sw.Sequential(half_width=1, min_samples=20, quantile={2: 2.3, 300: 2.05, 310: 2.3})
    for rule, low, high in ((dipping, 6, 10), (sw.Sequential(half_width=1, growth=2), 20, 25)):
        lowest = sw.curve(rule, sigma=np.linspace(low, high, 15), tolerance=1e-6).coverage.min()
        assert sw.worst_case(rule, sigma=(low, high)).coverage <= lowest + 1e-6


def test_the_limit_of_a_relative_rule_is_a_close_lower_bound(monkeypatch):
    monkeypatch.setattr("stopwise.planning.scan.MAX_CV", 1.0)
    rule = sw.Sequential(relative=0.002, discount=3)
    worst, there = sw.worst_case(rule), sw.coverage(rule, sw.Normal(1, 1))
    assert worst.coverage <= there.coverage <= worst.coverage + worst.error_estimate < 0.95 + 1e-6
    assert worst.coverage < 0.95


def test_the_default_margin_does_not_refuse_an_extreme_confidence():
    worst = sw.worst_case(sw.FixedSize(samples=5, confidence=1 - 1e-12))
    assert 1 - worst.coverage == pytest.approx(1e-12, rel=1e-2, abs=0)
