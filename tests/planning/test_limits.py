"""The limits that the manual states for planning."""

import pytest

import stopwise as sw

RULE = sw.Sequential(half_width=1)
SKEWED = {"data": sw.Exponential(), "margin": 0.05, "rng": 1}


def no_work(done, total):
    pytest.fail("the search began")


@pytest.mark.parametrize(
    ("name", "value", "options"),
    [
        ("discount", 10_001, {}),
        ("discount", 1201, SKEWED),
        ("confidence", 1 - 1e-9, {}),
        ("promise", 1 - 1e-9, {}),
        ("min_samples", 20_001, {}),
    ],
)
def test_calibrate_refuses_at_once(name, value, options):
    with pytest.raises(ValueError, match=f"`{name}`=.*calibration goes up to"):
        sw.calibrate(RULE.replace(**{name: value}), progress=no_work, **options)


@pytest.mark.parametrize("options", [{"half_width": 1}, {"relative": 0.1}, {"half_width": 0.1, "p": 0.5}])
def test_design_refuses_a_confidence_at_which_a_shortfall_would_not_show(options):
    with pytest.raises(ValueError, match="`confidence`=.*goes up to 0.99999999;"):
        sw.design(confidence=1 - 1e-10, progress=no_work, **options)


def test_the_limits_themselves_are_accepted():
    assert sw.design(confidence=0.99999999, half_width=1).rule.discount > 3
    assert sw.calibrate(RULE.replace(discount=10_000)).rule.discount == 10_000


def test_a_simulated_search_refuses_a_range_of_long_runs_and_a_design_takes_it():
    with pytest.raises(ValueError, match="`sigma`=1000.*5,000"):
        sw.worst_case(RULE, sigma=1000, progress=no_work, **SKEWED)
    design = sw.design(half_width=1, sigma=1000, **SKEWED)
    assert design.ideal_samples > 1e6
    assert "simulated for studies of up to" in design.assumption
