"""A verdict is never more hopeful than the findings allow."""

import json
import sys

import numpy as np
import pytest
from scipy import signal

import stopwise as sw

RULE = sw.Sequential(half_width=0.5, discount=3, min_samples=50)
NOISE = np.random.default_rng(1).normal(size=4000)
DEPENDENT = {"correlated": signal.lfilter([1], [1, -0.9], NOISE), "repeated": 2 * np.repeat(NOISE, 2)}


def codes(result, severity=None):
    return [each.code for each in result.findings if severity in (None, each.severity)]


@pytest.mark.parametrize("code", DEPENDENT)
def test_a_severe_finding_denies_the_target_in_run_as_in_analyze(code):
    result = sw.run(RULE, lambda run: DEPENDENT[code][run])
    metric = result["value"]
    assert result.half_width <= 0.5
    assert (result.target_met, result.status, result.more_samples) == (False, code, None)
    assert (metric.verdict, metric.runs_needed, metric.target_lower) == ("cannot tell", None, None)
    assert codes(metric, "severe")[0] == codes(result)[0] == code
    assert str(result).startswith("Target NOT met")
    analyzed = sw.analyze(metric.values, half_width=0.5).metrics[0]
    assert (analyzed.target_met, analyzed.doubt, analyzed.verdict) == (False, code, "cannot tell")


def test_a_monitor_that_is_done_does_not_say_met_of_dependent_runs():
    monitor = sw.Monitor(RULE)
    assert monitor.add(DEPENDENT["correlated"])
    assert monitor.status == "correlated"


def test_the_command_fails_on_repeated_seeds_and_gives_the_finding_in_json(cli):
    model = "import random, sys; random.seed(int(sys.argv[1]) // 2); print(random.gauss(0, 1))"
    line = "run --half-width 0.5 --discount 3 --min-samples 30 --format json --"
    code, printed, _ = cli(line, sys.executable, "-S", "-c", model, "{run}")
    (metric,) = json.loads(printed)["metrics"]
    assert (code, metric["verdict"]) == (3, "cannot tell")
    assert metric["findings"][0].keys() == {"code", "severity", "message", "remedy"}
    assert metric["findings"][0]["code"] == "repeated"


def test_one_dependent_metric_denies_the_study_but_not_the_other_metric():
    result = sw.run(RULE, lambda run: {"good": NOISE[-run - 1], "bad": DEPENDENT["correlated"][run]})
    assert (result.status, result["good"].verdict, result["bad"].verdict) == (
        "correlated",
        "enough",
        "cannot tell",
    )


def test_a_difference_inherits_a_severe_finding_of_a_scenario():
    models = {
        "a": lambda run: DEPENDENT["correlated"][run],
        "b": lambda run, rng: DEPENDENT["correlated"][run] + rng.normal(),
    }
    result = sw.run(RULE, models, rng=1)
    assert (result.status, result.verdict, result["value", "a"].verdict) == (
        "correlated",
        "cannot tell",
        None,
    )


def test_a_weak_false_alarm_does_not_hide_the_skewness_or_deny_the_target():
    samples = (np.random.default_rng(seed).gamma(1.8, size=150) for seed in range(2000))
    values = next(each for each in samples if np.corrcoef(each[1:], each[:-1])[0, 1] < -0.225)
    result = sw.run(RULE.replace(min_samples=150), lambda run: values[run])
    assert {"correlated", "skewed"} <= set(codes(result["value"], "warning"))
    assert (result.target_met, result.verdict) == (True, "enough")
    assert str(result).startswith("Target met after 150 runs, but see below.")


def test_a_budget_that_is_spent_gives_a_forecast():
    result = sw.run(RULE.replace(half_width=0.1), lambda run: NOISE[run], max_samples=100)
    assert (result.status, result.verdict) == ("max_samples", "not enough")
    assert result.more_samples == pytest.approx((1.96 * result.sd / 0.1) ** 2 + 3 - 100, abs=1)


def test_a_finding_checks_its_severity():
    with pytest.raises(ValueError, match="`severity`='grave': choose from severe, warning, note"):
        sw.Finding("skewed", "grave", "")


def test_a_fixed_size_meets_a_target_only_if_its_interval_does(cli):
    def model(rng):
        return rng.normal(10, 2)

    short = sw.run(sw.FixedSize(samples=5, half_width=0.001), model, rng=1)
    assert (short.status, short.target_met, short.verdict) == ("max_samples", False, "not enough")
    assert short.runs_needed == pytest.approx((1.96 * short.sd / 0.001) ** 2, rel=1e-3)
    assert (
        sw.run(sw.FixedSize(samples=5, half_width=1.01 * short.half_width), model, rng=1).verdict == "enough"
    )
    assert sw.run(sw.FixedSize(samples=5), model, rng=1).verdict is None
    assert sw.run(sw.FixedSize(samples=5, half_width=1), lambda: 7.0).status == "constant"
    assert cli("run --rule fixed-size --samples 5 --half-width 0.001 -- echo {seed}")[0] == 3


@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=0.44, discount=3),
        sw.Sequential(relative=0.02, discount=3, every=7, max_samples=20),
        sw.ChowRobbins(half_width=0.3),
        sw.FixedSize(samples=20, half_width=0.3),
    ],
    ids=repr,
)
def test_the_runs_that_are_needed_are_just_enough_if_the_spread_stays(rule):
    def judged(size, rule):
        values = (NOISE[:size] - NOISE[:size].mean()) / NOISE[:size].std(ddof=1)
        return sw.analyze(10 + values, rule=rule).metrics[0]

    def verdict_at(size):
        longer = rule.replace(samples=size) if isinstance(rule, sw.FixedSize) else rule.uncapped()
        return judged(size, longer).verdict

    total = 20 + judged(20, rule).runs_needed
    assert (verdict_at(total - 1), verdict_at(total)) == ("not enough", "enough")


def test_a_study_too_large_to_keep_says_how_much_was_checked(monkeypatch):
    monkeypatch.setattr("stopwise.assessment.running_sample.MOST_KEPT", 40)
    finding = sw.run(RULE, lambda run: NOISE[run])["value"].findings[0]
    assert (finding.code, finding.severity) == ("partly_checked", "note")
    assert "first 40 runs" in finding.message
