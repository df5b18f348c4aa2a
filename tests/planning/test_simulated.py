"""Worst cases, calibrations and designs on data that has no exact method."""

import itertools
import json
import re

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

RULE = sw.Sequential(half_width=1)
COARSE = {"margin": 0.01, "rng": 1}


@pytest.mark.parametrize(("rule", "interval"), [(RULE, "sample"), (sw.Sequential(relative=0.1), "target")])
def test_a_simulated_worst_case_finds_the_exact_one(rule, interval):
    disguised = sw.FromFunction(lambda rng, size: rng.normal(-5, 3, size), -5)
    worst = sw.worst_case(rule, interval=interval, data=disguised, **COARSE)
    assert (worst.method, worst.replications) == ("simulated", 7600)
    exact = sw.worst_case(rule, interval=interval)
    assert worst.coverage == pytest.approx(exact.coverage, abs=4 * worst.coverage_se)
    assert f"s.e. {worst.coverage_se:.2%}" in " ".join(str(worst).split())


def test_a_rule_that_draws_in_stages_is_simulated_point_by_point():
    worst = sw.worst_case(sw.TwoStage(half_width=1, pilot=5), data=sw.Exponential(), sigma=(1, 3), **COARSE)
    there = sw.simulate(worst.rule, sw.Exponential(worst.sigma), replications=20_000, rng=2)
    assert worst.coverage == pytest.approx(
        there.coverage, abs=4 * np.hypot(worst.coverage_se, there.coverage_se)
    )


def test_a_given_sigma_is_reached_unless_its_runs_are_too_long():
    worst = sw.worst_case(RULE.replace(half_width=0.1), data=sw.Exponential(), sigma=1, **COARSE)
    assert (worst.sigma, worst.searched) == (1, "sigma = 1")
    with pytest.raises(ValueError, match="`sigma`=9.*use simulate"):
        sw.worst_case(worst.rule, data=sw.Exponential(), sigma=9, **COARSE)


def test_normal_data_is_exact_however_it_is_given():
    assert sw.worst_case(RULE, data=stats.norm(3, 2)) == sw.worst_case(RULE)
    design = sw.design(half_width=1, data=stats.norm(3, 2))
    assert (design.method, design.rule.discount) == ("exact", 2.6)
    assert design.ideal_samples == pytest.approx((2 * stats.norm.ppf(0.975)) ** 2)


def test_a_design_for_a_skewness_of_2_holds_on_exponential_data():
    design = sw.design(half_width=0.1, skewness=2, rng=1)
    ideal = np.geomspace(1, 500, 16)
    along = sw.curve(design.rule, sw.Exponential(), half_width=1.96 / ideal**0.5, simulate=100_000, rng=2)
    assert (along.coverage + 2 * along.coverage_se).min() >= 0.948
    assert (along.expected_samples - ideal).max() <= 35
    row = next(row for row in design.to_rows() if row["recommended"])
    assert row["worst_coverage_se"] == pytest.approx(0.0005, rel=0.05)
    assert row["most_extra_samples"] == pytest.approx((along.expected_samples - ideal).max(), abs=0.5)


def test_a_seed_repeats_a_calibration_whatever_the_workers():
    seen = []
    one = sw.calibrate(
        RULE, by="discount", data=stats.gamma(4), progress=lambda *work: seen.append(work), **COARSE
    )
    two = sw.calibrate(RULE, by="discount", data=stats.gamma(4), workers=2, **COARSE)
    assert one.to_dict() == two.to_dict()
    assert one.before.coverage < 0.9 < 0.94 + 2 * one.after.coverage_se <= one.after.coverage
    assert seen[0][0] < seen[-1][0] == seen[-1][1]


def test_a_design_from_a_file_allows_for_a_tail_that_the_pilot_missed(cli):
    pilot = np.random.default_rng(1).gamma(4, size=50)
    np.savetxt("runs.csv", np.c_[pilot, -pilot], delimiter=",", header="wait,gain", comments="")
    code, printed, _ = cli(
        "design --relative 5% --data runs.csv --column gain --margin 0.01 --seed 1 --format json"
    )
    design = json.loads(printed)
    assert (code, design["method"], design["margin"]) == (0, "simulated", 0.01)
    assert design["ideal_samples"] == pytest.approx((1.959964 * pilot.std() / pilot.mean() / 0.05) ** 2)
    assert design["rule"] == sw.design(relative=0.05, data=sw.Resample(pilot), **COARSE).rule.to_dict()
    guard = float(design["assumption"].split("of skewness ")[1].split(". ")[0])
    assert guard > stats.skew(pilot) + (6 / 50) ** 0.5


@pytest.mark.parametrize(
    "function", [sw.worst_case, sw.calibrate, lambda rule, data: sw.design(half_width=1, data=data)]
)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sw.MM1(), "depend on each other.*SteadyState"),
        (sw.Resample(np.random.default_rng(0).normal(size=100).cumsum()), "serial correlation.*SteadyState"),
        (stats.pareto(1.5), "variance is infinite"),
        (sw.FromFunction(lambda rng, size: rng.pareto(1.3, size), 1 / 0.3), "infinite variance"),
        (sw.Resample([1, 2, 4]), "at least 10 runs"),
    ],
)
def test_data_that_no_rule_can_serve_is_refused(function, data, message):
    with pytest.raises(ValueError, match=message):
        function(RULE, data=data)


def test_advice_on_a_budget_survives_another_simulation():
    problem = {"half_width": 0.4, "skewness": 1.3, "sigma": 1, "budget": 25, "margin": 0.01}
    remedies = re.findall(r"`(\w+)`=([\d.]*\d)", sw.design(**problem, rng=2).notes[-1])
    assert len(remedies) == 2
    for (name, value), seed in itertools.product(remedies, (3, 4)):
        assert sw.design(**problem | {name: float(value)}, rng=seed).candidates[2].within_budget
