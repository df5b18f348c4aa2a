"""Designs, worst cases and curves for a decision. A wide `margin` keeps the simulations short."""

import pytest

import stopwise as sw

NO_DISCOUNT = sw.Threshold(below=5, half_width=1, discount=0, skew_discount=0)


def test_calibrate_raises_the_discount_to_about_five():
    calibration = sw.calibrate(NO_DISCOUNT, margin=0.012, rng=1)
    assert calibration.before.coverage < 0.85
    assert 4 <= calibration.rule.discount <= 6
    assert calibration.rule.confidence == 0.95


def test_a_design_recommends_a_low_discount_only_for_normal_output():
    design = sw.design(above=-20, relative=0.05, sigma=3, margin=0.02, rng=1)
    assert 3 <= design.rule.discount <= 6
    assert design.data == sw.Normal(-20, 3)
    assert repr(sw.Threshold(above=-20, relative=0.05)) in str(design)
    assert "--above -20" in design.command


@pytest.mark.parametrize("side", ["below", "above"])
def test_a_search_on_skewed_data_tries_both_sides_of_the_limit(side):
    rule = NO_DISCOUNT.replace(discount=5, **{side: 5})
    assert sw.worst_case(rule, data=sw.Exponential(), margin=0.03, rng=1).coverage < 0.87


def test_no_fixed_discount_is_offered_for_skewed_data():
    with pytest.raises(ValueError, match="`skew_discount`=0"):
        sw.calibrate(NO_DISCOUNT, data=sw.Exponential(), margin=0.03, rng=1)


def test_a_limit_for_a_probability_needs_no_design():
    rule = sw.ProportionThreshold(above=0.9, half_width=0.05)
    worst = sw.worst_case(rule)
    assert (worst.method, worst.p) == ("exact", pytest.approx(0.85))
    assert 0.95 <= worst.coverage < 0.951
    assert sw.calibrate(rule).rule == rule
    with pytest.raises(ValueError, match="needs no design"):
        sw.design(above=0.9, half_width=0.05, proportion=True)


def test_a_curve_is_the_operating_characteristic_by_default():
    curve = sw.curve(sw.ProportionThreshold(below=0.2, half_width=0.1))
    assert curve.over == "p"
    labels = [panel.get_ylabel() for panel in curve.plot().figure.axes]
    assert labels == ["Chance of passing", "Expected runs"]


def test_decisions_are_compared_at_confidences_above_a_half():
    rules = [sw.ProportionThreshold(below=0.2, half_width=size) for size in (0.05, 0.1)]
    assert list(sw.compare(rules, sw.Bernoulli(0.3), points=2).confidence) == [0.625, 0.875]
