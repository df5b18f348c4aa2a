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
    assert np.interp(3, *lines["discount of 2.6 (recommended)"].get_data()) == pytest.approx(
        at_guess, abs=1e-6
    )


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
