import json
import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

VALUES = np.random.default_rng(1).lognormal(size=20_000)
RULE = sw.Percentile(percentile=90, relative=0.1)
MEDIAN = sw.Percentile(percentile=50, half_width=0.4)


def monitored(rule, values, block):
    monitor = sw.Monitor(rule)
    for start in range(0, len(values), block):
        if monitor.add(values[start : start + block]):
            break
    return monitor.result()


def at_least_nominal(share, replications):
    return share > 0.95 - 3 * math.sqrt(0.95 * 0.05 / replications)


def test_the_estimate_is_the_percentile_and_the_ends_are_order_statistics():
    result = monitored(RULE, VALUES, 100)
    used = np.sort(VALUES[: result.samples])
    assert (result.status, result.verdict) == ("met", "enough")
    assert (result.estimate, result.mean) == pytest.approx((np.percentile(used, 90), used.mean()))
    ends = stats.quantile_test(used, q=0, p=0.9).confidence_interval(0.96)
    assert (result.lower, result.upper) == pytest.approx(tuple(ends), rel=1e-15)
    metric = result.metrics[0]
    assert metric.target_lower <= result.lower < result.upper <= metric.target_upper
    assert (metric.findings, "p90 +/- target" in str(result)) == ((), True)


def test_run_monitor_and_analyze_agree_however_the_values_come():
    result = sw.run(RULE, lambda run: VALUES[run])
    for block in (7, len(VALUES)):
        assert monitored(RULE, VALUES, block).metrics == result.metrics
    metric = sw.analyze(VALUES[: result.samples], rule=RULE).metrics[0]
    assert (metric.verdict, metric.estimate, metric.lower) == ("enough", result.estimate, result.lower)
    assert metric.mean == pytest.approx(result.mean)


def test_the_forecast_is_about_right():
    early = monitored(RULE.replace(relative=0.05), VALUES[:2000], 2000)
    assert early.verdict == "not enough"
    needed = monitored(RULE.replace(relative=0.05), VALUES, 2000).samples
    assert 0.5 < (2000 + early.runs_needed) / needed < 2


@pytest.mark.parametrize(
    ("percentile", "data", "half_width"),
    [
        (50, sw.Normal(), 0.2),
        (95, sw.Exponential(), 0.4),
        (99, sw.Uniform(), 0.03),
        (95, stats.poisson(4), 0.5),
    ],
)
def test_both_intervals_keep_the_promise(percentile, data, half_width):
    rule = sw.Percentile(percentile=percentile, half_width=half_width, max_samples=3000)
    result = sw.simulate(rule, data, replications=1000, rng=1)
    assert at_least_nominal(result.sample_interval_coverage, 1000)
    assert at_least_nominal(result.coverage + result.cap_probability, 1000)


def test_repeated_checks_at_a_jump_seldom_stop_on_the_wrong_side():
    """The median is 0, but only just. Without the strict interval, about one study in six settles on 1."""
    result = sw.simulate(MEDIAN.replace(max_samples=5000), sw.Bernoulli(0.499), replications=500, rng=1)
    assert at_least_nominal(result.cap_probability, 500)


def test_a_discrete_percentile_is_held_by_an_interval_of_no_width():
    result = sw.run(MEDIAN.replace(half_width=0.01), lambda rng: 0.1 * rng.binomial(6, 0.5), rng=1)
    assert (result.status, result.lower, result.upper) == ("met", 0.1 * 3, 0.1 * 3)


def test_a_percentile_of_exactly_zero_meets_a_relative_target():
    result = sw.run(MEDIAN.replace(relative=0.1), lambda rng: max(rng.normal(-0.5), 0), rng=1)
    assert (result.status, result.estimate, result.warnings) == ("met", 0, ())


def test_a_constant_output_is_pointed_out():
    (finding,) = sw.run(MEDIAN, lambda rng: 3).findings
    assert (finding.code, finding.severity) == ("constant", "warning")


def test_a_study_that_is_held_up_by_a_jump_says_so_while_it_runs():
    monitor, die = sw.Monitor(MEDIAN), np.random.default_rng(1).integers(1, 7, 10_000)
    with pytest.warns(sw.StopwiseWarning, match="between 3 and 4"):
        assert not monitor.add(die)
    assert monitor.result().runs_needed is None


def test_correlated_runs_are_not_met_and_are_not_sent_to_a_rule_for_the_mean():
    result = monitored(MEDIAN, np.convolve(VALUES, np.ones(20) / 20, "valid"), 100)
    assert (result.status, result.verdict) == ("correlated", "cannot tell")
    assert "steady-state" not in result.warnings[0]


def test_a_study_ends_at_the_limit_on_memory(monkeypatch):
    for module in ("rules.percentile", "assessment.percentile_findings"):
        monkeypatch.setattr(f"stopwise.{module}.MOST_VALUES", 1000)
    result = monitored(RULE.replace(relative=0.01), VALUES, 300)
    assert (result.status, result.samples) == ("max_samples", 1000)
    assert [finding.code for finding in result.findings] == ["memory_limit"]


def test_a_percentile_beside_a_mean_is_labelled():
    rules = {"slow": RULE.replace(relative=0.3), "load": sw.Auto(relative=0.2)}
    result = sw.run(rules, lambda run: {"slow": VALUES[run], "load": VALUES[-run]})
    assert result.target_met
    assert ("p90 of slow" in str(result), "mean of load" in str(result)) == (True, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RULE.replace(percentile=100), "below 100"),
        (lambda: RULE.replace(percentile=99.99999), "room for 20,000,000"),
        (lambda: RULE.replace(max_samples=10**8), "room for 20,000,000"),
        (lambda: sw.simulate(MEDIAN, stats.randint(1, 7)), "give `max_samples`"),
        (lambda: sw.simulate(MEDIAN, sw.MM1(batch=5)), "Resample"),
        (lambda: sw.simulate(MEDIAN.replace(relative=0.1), sw.MM1(0.3)), "p50 is 0"),
        (lambda: sw.worst_case(RULE), "simulate"),
        (lambda: sw.run(RULE, dict.fromkeys("ab", lambda rng: 1)), "difference of their percentiles"),
        (lambda: sw.analyze(VALUES, rule=RULE, batch=2), "batch means"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_option_chooses_the_rule_and_the_record_can_be_analyzed(cli):
    code, printed, _ = cli(
        "run --percentile 50 --relative 40% --seed 1 --record r.csv --format json -- echo {seed}"
    )
    result = json.loads(printed)
    assert (code, result["rule"]["name"]) == (0, "Percentile")
    for options in ("--percentile 50", "--rule percentile --percentile 50 --relative 40%"):
        analysis = json.loads(cli(f"analyze r.csv {options} --format json")[1])
        assert analysis["metrics"][0]["estimate"] == pytest.approx(result["metrics"][0]["estimate"])
