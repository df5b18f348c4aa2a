import json
import random
import re
import shlex
import sys

import numpy as np
import pytest
from scipy import stats

import stopwise as sw


def chosen(design):
    return next(candidate for candidate in design.candidates if candidate.rule == design.rule)


@pytest.mark.parametrize(
    "problem",
    [
        {"half_width": 0.3},
        {"half_width": 1, "sigma": (1, 3), "interval": "sample"},
        {"relative": 0.02, "cv": (0.01, 0.2)},
        {"half_width": 0.1, "p": 0.2},
    ],
)
def test_the_recommended_rule_keeps_the_promise_and_is_the_one_printed(problem):
    design = sw.design(**problem, run_time=2)
    assert not design.candidates[0].keeps_promise
    assert chosen(design).expected_seconds == 2 * chosen(design).expected_samples
    assert sw.worst_case(design.rule, interval=design.interval, cv=problem.get("cv")).coverage >= 0.95
    assert eval(str(design).split("rule = ")[1].splitlines()[0]) == design.rule
    assert json.loads(json.dumps(design.to_dict()))["rule"]["confidence"] == design.rule.confidence


@pytest.mark.parametrize("guess", [None, 0.01, 50, (2, 4)])
def test_at_most_four_extra_runs_whatever_the_guess(guess):
    design, sigmas = sw.design(half_width=1, sigma=guess), np.geomspace(0.01, 30, 90)
    along = sw.curve(design.rule, sigma=sigmas)
    extra = along.expected_samples - (stats.norm.ppf(0.975) * sigmas) ** 2
    assert along.coverage.min() >= 0.95
    assert extra.max() <= 4.3
    assert chosen(design).most_extra_samples == pytest.approx(extra.max(), abs=0.02)


def test_a_relative_design_holds_for_the_longest_runs():
    design = sw.design(relative=0.1)
    assert sw.coverage(design.rule.replace(discount=0, min_samples=50), sw.Normal(1, 4)).coverage >= 0.95
    assert design.rule.confidence < 0.951


@pytest.mark.parametrize("interval", ["target", "sample"])
def test_the_recipe_and_the_command_carry_out_the_rule(interval, cli):
    design = sw.design(half_width=0.8, interval=interval)
    model = [sys.executable, "-S", "-c", "import random; print(random.Random({run}).gauss(0, 1))"]
    code, printed, error = cli("run --format json", *shlex.split(design.command)[2:-2], *model)
    first, discount = map(float, re.search(r"Make (\d+) runs.*sqrt\(n - ([\d.]+)\)", design.by_hand).groups())
    values, h = [], np.inf
    while h > 0.8:
        values.append(random.Random(len(values)).gauss(0, 1))
        if (n := len(values)) >= first:
            h = stats.t.ppf(0.975, n - 1) * np.std(values, ddof=1) / np.sqrt(n - discount)
    result = json.loads(printed)
    assert (code, error, result["samples"]) == (0, "", n)
    assert result["metrics"][0]["half_width"] == pytest.approx(h)
    assert ("+/- h (the sample's" in design.by_hand) == (interval == "sample")


@pytest.mark.parametrize(
    "problem",
    [
        {"half_width": 0.5, "sigma": (2, 4), "budget": 170},
        {"half_width": 0.5, "sigma": 3, "budget": 5},
        {"relative": 0.02, "cv": (0.02, 0.06), "budget": 20},
        {"half_width": 0.1, "p": (0.3, 0.6), "budget": 60},
    ],
)
def test_advice_on_a_budget_works(problem):
    design = sw.design(**problem)
    assert chosen(design).overrun_probability > 0.5
    remedies = re.findall(r"`(\w+)`=([\d.]*\d)", design.notes[-1])
    assert len(remedies) == 2
    for name, value in remedies:
        assert chosen(sw.design(**problem | {name: float(value)})).within_budget


def test_the_budget_is_judged_at_the_top_of_the_range():
    design = sw.design(half_width=0.5, sigma=(2, 4), budget=170)
    runs = sw.coverage(design.rule, sw.Normal(sigma=4)).stopping_time
    assert chosen(design).overrun_probability == pytest.approx(1 - runs.cdf(170), abs=1e-6)
    assert "no wider target would fit" in sw.design(half_width=0.5, sigma=1, budget=3).notes[-1]


def test_the_plot_marks_the_range_and_computes_nothing(monkeypatch):
    design, guessed = sw.design(half_width=0.5, sigma=(2, 4)), sw.design(half_width=0.5, sigma=3)
    at_guess = sw.coverage(guessed.rule, sw.Normal(sigma=3)).coverage
    monkeypatch.setattr("stopwise.exact.solvers.SOLVERS", ())
    (span,) = design.plot().patches
    assert (span.get_x(), span.get_width()) == (2, 2)
    lines = {line.get_label(): line for line in guessed.plot().lines}
    assert lines["your guess"].get_xdata()[0] == 3
    assert np.interp(
        3, *lines["discount of 2.6 (recommended for normal output)"].get_data()
    ) == pytest.approx(at_guess, abs=1e-6)


def test_the_plot_of_a_relative_design_is_true_between_its_points():
    design = sw.design(relative=0.05)
    panels = design.plot().figure.axes
    lines = [next(line for line in ax.lines if "recommended" in line.get_label()) for ax in panels]
    for cv in (0.6, 1.5):
        exact = sw.coverage(design.rule, sw.Normal(1, cv))
        coverage, extra = (
            np.interp(np.log(cv), np.log(line.get_xdata()), line.get_ydata()) for line in lines
        )
        assert coverage == pytest.approx(exact.coverage, abs=1e-4)
        assert extra == pytest.approx(exact.expected_samples - (1.959964 * cv / 0.05) ** 2, abs=1)


def test_a_design_for_a_wide_relative_target_is_the_least_that_holds_at_full_accuracy():
    rule = sw.design(relative=0.3).rule
    lower = rule.replace(confidence=rule.confidence - 1e-4)
    assert (
        sw.coverage(lower, sw.Normal(1, 10)).coverage < 0.95 <= sw.coverage(rule, sw.Normal(1, 10)).coverage
    )


@pytest.mark.parametrize("problem", [{"sigma": 1}, {"sigma": (1, 4), "interval": "sample"}, {"sigma": 3000}])
def test_stein_s_rule_with_its_best_pilot_is_the_last_candidate(problem):
    design = sw.design(half_width=0.3, **problem)
    *_, auto, stein = design.candidates
    assert (type(auto.rule), type(stein.rule)) == (sw.Auto, sw.TwoStage)
    assert (stein.worst_coverage, stein.keeps_promise) == (0.95, True)
    assert json.loads(json.dumps(design.to_dict(), allow_nan=False))["candidates"][-1]["rule"]["pilot"] > 1
    if problem["sigma"] == 1:
        for step in (-1, 1):
            other = stein.rule.replace(pilot=stein.rule.pilot + step)
            assert sw.coverage(other).expected_samples > stein.expected_samples


@pytest.mark.parametrize(
    "problem", [{"half_width": 1, "sigma": 0.1}, {"half_width": 1, "sigma": 2}, {"relative": 0.05}]
)
def test_the_row_of_auto_is_within_a_run_of_its_simulation(problem):
    design = sw.design(**problem)
    auto = design.candidates[3]
    simulated = sw.simulate(auto.rule, design.data, replications=20_000, rng=1)
    assert auto.keeps_promise
    assert simulated.coverage > auto.worst_coverage - 3 * simulated.coverage_se
    assert auto.expected_samples == pytest.approx(simulated.expected_samples, abs=1)
    assert auto.samples_95th_percentile == pytest.approx(simulated.stopping_time.ppf(0.95), abs=1)


def test_with_no_shape_it_says_to_use_auto_and_the_command_works(cli):
    design = sw.design(half_width=0.8)
    assert "Unless you know that the output is normal, use Auto" in design.notes[0]
    command = next(line for line in str(design).splitlines() if "stopwise run" in line)
    model = [sys.executable, "-S", "-c", "import random; print(random.Random({run}).gauss(0, 1))"]
    code, printed, error = cli("run --format json", *shlex.split(command)[2:-2], *model)
    assert (code, error, json.loads(printed)["rule"]["name"]) == (0, "", "Auto")
    for known in ({"skewness": 0}, {"data": sw.Normal()}, {"proportion": True}):
        assert "use Auto" not in str(sw.design(half_width=0.2, **known))


@pytest.mark.parametrize(("first_check", "label"), [(100, "Auto"), (4, "discount")])
def test_with_data_auto_is_recommended_where_it_is_no_dearer(first_check, label, monkeypatch):
    """That is so on Pareto data, whose design takes long. A late first check makes the other rule dear."""
    monkeypatch.setattr("stopwise.planning.design.means.FIRST_CHECK", first_check)
    design = sw.design(half_width=20, data=sw.Exponential(), margin=0.01, rng=1)
    *_, discount, auto = design.candidates
    assert auto.keeps_promise
    assert chosen(design).label.startswith(label)
    assert chosen(design).expected_samples == min(discount.expected_samples, auto.expected_samples)
    assert chosen(design).worst_coverage_se < 0.003  # it was confirmed, and not only screened


def test_a_design_from_a_pilot_says_what_the_pilot_may_have_missed():
    pilot = np.random.default_rng(1).normal(100, 10, 400)
    short, long = (
        sw.design(half_width=3, data=sw.Resample(pilot[:n]), margin=0.03, rng=1) for n in (50, 400)
    )
    assert "Guarantee" not in str(short) + str(long)
    assert "400 pilot runs, an outcome with a chance below 0.92%" in long.notes[0]
    assert long.findings == ()
    assert "`rule`=auto" in short.notes[-1]
    (finding,) = short.findings
    assert (finding.code, finding.message) == ("few_runs", short.notes[0])

    def cost(rng, size):
        return rng.normal(100, 10, size) + 1000 * (rng.random(size) < 0.01)

    mended = sw.design(half_width=3, data=sw.Resample(pilot[:50]), margin=0.03, rng=1, **finding.remedy)
    assert "--rarest 0.01" in mended.command
    assert "Make 368 runs" in mended.by_hand
    before, after = (
        sw.simulate(each.rule, sw.FromFunction(cost, 110), replications=1000, rng=1)
        for each in (short, mended)
    )
    assert before.coverage < 0.6 < 0.945 - 3 * after.coverage_se < after.coverage


@pytest.mark.parametrize("problem", [{"proportion": True}, {"skewness": 1, "rarest": 1e-4}, {"rarest": 1e-9}])
def test_a_rarest_that_cannot_be_designed_for_is_refused(problem):
    with pytest.raises(ValueError, match="`rarest`"):
        sw.design(half_width=0.1, **{"rarest": 0.01} | problem)


@pytest.mark.parametrize("problem", [{"half_width": 1e200, "sigma": 1e199}, {"relative": 0.01, "cv": 1e-15}])
def test_the_row_of_auto_does_not_depend_on_the_units(problem):
    assert 31 < sw.design(**problem).candidates[3].expected_samples < 33
