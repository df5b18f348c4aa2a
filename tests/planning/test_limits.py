"""The limits that the manual states for planning."""

import csv
import io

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


def test_the_points_of_a_curve_that_would_take_minutes_are_simulated(cli):
    code, out, error = cli("curve --relative 20% --rule chow-robbins --cv 0.4 --eta 0.8:0.99:21 --format csv")
    assert (code, "--tolerance" in error) == (0, True)
    assert {row["method"] for row in csv.DictReader(io.StringIO(out))} == {"simulated"}


def test_a_tolerance_asks_for_the_exact_points_all_the_same(monkeypatch):
    monkeypatch.setattr("stopwise.planning.evaluate.MAX_SLOW_STEPS", 1)
    rule = sw.ChowRobbins(relative=0.2, min_samples=12)
    study = {"rule": rule, "data": sw.Normal(1, 0.1), "confidence": [0.9, 0.95]}
    with pytest.warns(sw.StopwiseWarning, match="`tolerance`=1e-5"):
        assert {row["method"] for row in sw.curve(**study).to_rows()} == {"simulated"}
    assert {row["method"] for row in sw.curve(**study, tolerance=1e-5).to_rows()} == {"exact"}


def test_a_long_gap_between_checks_is_crossed_in_one_step():
    result = sw.coverage(sw.ChowRobbins(relative=0.1, checks=(100, 50_000)), sw.Normal(1e4, 5e3))
    plain = sw.coverage(sw.Sequential(relative=0.1, checks=(100, 50_000)), sw.Normal(1, 0.5))
    assert result.stopping_time.probability == pytest.approx(plain.stopping_time.probability, abs=1e-5)


def test_a_simulated_search_refuses_a_range_of_long_runs_and_a_design_takes_it():
    with pytest.raises(ValueError, match="`sigma`=1000.*5,000"):
        sw.worst_case(RULE, sigma=1000, progress=no_work, **SKEWED)
    design = sw.design(half_width=1, sigma=1000, **SKEWED)
    assert design.ideal_samples > 1e6
    assert "simulated for studies of up to" in design.assumption
