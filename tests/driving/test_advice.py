"""What `run` says before its first run and after its last, tested by doing as it says."""

import ast
import re
import warnings

import numpy as np
import pytest
from scipy import signal

import stopwise as sw
from stopwise.rules.event_count import EventCount


def last_advice(message):
    """The arguments in the last sentence, which for a rule on a mean is about normal output."""
    message = message.rpartition(". ")[2]
    return {name: ast.literal_eval(value) for name, value in re.findall(r"`(\w+)`=('\w+'|\w+)", message)}


def coin(rng, size):
    return rng.random(size) < 0.3


def nothing(size):
    return np.zeros(size)


@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=1),
        sw.Sequential(half_width=1, quantile=2.0),
        sw.Sequential(relative=0.07, min_samples=10),
        sw.Sequential(relative=0.15, min_samples=10),
        EventCount(relative=0.2, events=30),
        sw.Proportion(half_width=0.1),
        sw.Proportion(half_width=0.1, method="wald"),
    ],
    ids=repr,
)
def test_the_advice_before_the_first_run_mends_the_rule(rule):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sw.StopwiseWarning)
        with pytest.raises(sw.StopwiseWarning, match="can fall short of its 95% promise") as said:
            sw.run(rule, lambda: pytest.fail("too late"))
        changes = last_advice(str(said.value))
        options = {"calibrate": changes.pop("calibrate", False)}
        mended = sw.run(rule.replace(**changes), coin, rng=1, **options)
    assert mended.worst_case["coverage"] >= 0.9495


@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=1),
        sw.Sequential(half_width=1, max_samples=10),
        sw.Sequential(relative=0.1, quantile="normal"),
        sw.Sequential(relative=0.3),
        sw.LookAhead(relative=0.3),
        sw.Sequential(half_width=1, checks=[5, 20]),
    ],
    ids=repr,
)
def test_the_first_remedy_is_auto_and_leaves_nothing_to_warn_of(rule):
    (finding,) = sw.Monitor(rule).result().findings
    assert re.search(r"give (`\w+`=\w+)", finding.message)[1] == "`rule`=auto"
    remedy = dict(finding.remedy)
    mended = remedy.pop("rule", rule).replace(**remedy)
    assert (mended.discount, mended.skew_discount) == (30, 12)
    assert sw.Monitor(mended).result().findings == ()


def test_auto_needs_a_higher_confidence_only_for_a_very_wide_relative_target():
    assert sw.Monitor(sw.Auto(relative=0.2)).result().findings == ()
    assert (
        sw.coverage(sw.Sequential(relative=0.2, discount=30), sw.Normal(1, 10), tolerance=1e-4).coverage
        > 0.945
    )
    (finding,) = sw.Monitor(sw.Auto(relative=0.25)).result().findings
    assert list(finding.remedy) == ["confidence", "promise"]
    assert sw.Monitor(sw.Auto(relative=0.5)).result().findings[0].remedy == {"calibrate": True}
    assert sw.Monitor(sw.Auto(half_width=1), calibrate=True).rule == sw.Auto(half_width=1)


def test_a_rule_whose_search_is_slow_is_judged_by_its_form():
    rule = sw.Sequential(half_width=0.1, checks=[5, 10, 20, 200])
    with pytest.warns(sw.StopwiseWarning, match="may fall short.*`discount`=3"):
        assert "worst-case" not in str(sw.run(rule, coin, rng=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error", sw.StopwiseWarning)
        assert sw.run(rule.replace(discount=3), coin, rng=1).samples == 200


def test_a_loop_of_studies_is_told_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for seed in range(4):
            sw.run(sw.Sequential(half_width=1), coin, rng=seed)
    assert len(caught) == 1


def test_infinite_variance_gets_a_warning_and_no_figure_for_normal_data():
    rule = sw.Sequential(half_width=0.5, min_samples=30)
    results = [sw.run(rule, lambda rng, size: 1 + rng.pareto(1.5, size), rng=seed) for seed in range(20)]
    assert all(each.warnings and "On normal data" not in str(each) for each in results)
    assert "On normal data" in str(sw.run(rule, lambda rng, size: rng.normal(0, 2, size), rng=1))


def test_the_stricter_rule_carries_on_from_the_same_record(tmp_path):
    def skewed(rng, run):
        made.append(run)
        return rng.exponential()

    rule, made = sw.Sequential(half_width=0.2, discount=3), []
    first = sw.run(rule, skewed, rng=1, record=tmp_path / "runs.csv")
    stricter = rule.replace(**first.findings[0].remedy)
    second = sw.run(stricter, skewed, record=tmp_path / "runs.csv")
    assert (made, second.warnings) == (list(range(second.samples)), ())
    before, after = (
        sw.simulate(each, sw.Exponential(), replications=20_000, rng=1) for each in (rule, stricter)
    )
    assert before.coverage < 0.94 < 0.95 - 3 * 0.0016 < after.coverage  # 0.0016 is the standard error


def test_a_monitor_notices_correlated_runs():
    monitor = sw.Monitor(sw.Sequential(half_width=0.2, discount=3, min_samples=50))
    monitor.add(signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=2000)))
    assert re.search("serial correlation.*steady-state", monitor.result().warnings[0])


def test_too_few_events_give_an_upper_bound():
    rule = EventCount(relative=0.3)
    met = sw.run(rule, coin, rng=1)
    assert (met.status, met["value"].values.sum()) == ("met", rule.needed_events)
    for capped in (
        sw.run(rule.replace(max_samples=20_000), nothing),
        sw.run(rule, nothing, max_samples=20_000),
    ):
        assert (capped.status, capped.upper) == ("max_samples", pytest.approx(1 - 0.025 ** (1 / 20_000)))
        assert "upper bound: the probability is at most 0.000184" in capped.warnings[0]


def test_a_rare_event_is_not_given_up_for_a_mean_near_zero():
    result = sw.run(EventCount(relative=0.5), lambda rng, size: rng.random(size) < 5e-5, rng=1)
    assert (result.status, result.samples > 100_000) == ("met", True)


@pytest.mark.parametrize("method", ["adjusted", "clopper-pearson"])
def test_a_proportion_stops_with_its_interval_inside_the_target(method):
    result = sw.run(sw.Proportion(half_width=0.1, method=method), coin, rng=1)
    assert result.mean - 0.1 <= result.lower < 0.3 < result.upper <= result.mean + 0.1


def test_a_study_too_short_to_check_says_so_and_its_remedy_shows_the_tail():
    def pareto(rng):
        return 1 + rng.pareto(1.5)

    rule = sw.Sequential(half_width=1, discount=3)
    short = next(found for seed in range(50) if (found := sw.run(rule, pareto, rng=seed)).samples < 8)
    (finding,) = short.findings
    assert "So could skewness" in finding.message
    longer = sw.run(finding.remedy["rule"], pareto, rng=short.seed, max_samples=2000)
    assert "heavy_tails" in [each.code for each in longer.findings]
    assert "On normal data" not in str(longer)


def test_auto_is_not_advised_to_stop_before_the_runs_that_called_for_it():
    values = np.random.default_rng(1).normal(size=400) + 100 * (np.arange(400) == 200)
    result = sw.run(sw.Sequential(half_width=1, discount=3, min_samples=300), lambda run: values[run])
    (skewed,) = (each for each in result.findings if each.code == "skewed")
    assert "`rule`=auto and `min_samples`=300" in skewed.message


def test_a_wide_relative_target_is_doubted_in_the_report_and_by_worst_case():
    rule = sw.Auto(relative=0.5)
    with pytest.warns(sw.StopwiseWarning, match="this wide"):
        assert "this wide may fall short" in str(sw.run(rule, lambda rng: rng.normal(5), rng=1))
    worst = sw.worst_case(rule, margin=0.02, rng=1)
    assert max(point.value for point in worst._points) == pytest.approx(10)
    assert "noisier" in str(worst)


def test_output_too_noisy_for_any_calibration_draws_a_warning():
    values = np.random.default_rng(2).normal(1, 15, 20_000)
    rule = sw.Auto(confidence=0.96, promise=0.95, relative=0.5, corrected=True)
    (finding,) = sw.analyze(values, rule=rule).findings
    assert (finding.code, finding.severity) == ("undercoverage", "warning")
    assert sw.analyze(values, rule=rule.replace(**finding.remedy)).findings == ()
