import re

import numpy as np
import pytest
from scipy import signal, stats

import stopwise as sw
from stopwise.assessment.assumptions import check_assumptions
from stopwise.core.diagnostics import is_binary, shape_of
from stopwise.core.independence import dependence_in, repetition_in

RULE = sw.Sequential(half_width=0.1, min_samples=30)


def warned(values, rule=RULE):
    """The findings that are more than notes, by their codes."""
    return {each.code: each for each in check_assumptions(values, rule) if each.severity != "note"}


def share(samples, rule=RULE):
    return np.mean([bool(warned(each, rule)) for each in samples])


def autoregression(correlation, size, seed):
    return signal.lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(size=size))


@pytest.mark.parametrize("n", [30, 300])
def test_pareto_is_caught_and_normal_data_is_left_alone(n):
    rng, margin = np.random.default_rng(n), 3 * (0.02 / 200) ** 0.5
    assert share(rng.pareto(1.5, (200, n))) > 0.98 - margin
    assert share(-rng.pareto(1.5, (200, n))) > 0.98 - margin
    assert share(rng.normal(size=(200, n))) < 0.02 + margin


@pytest.mark.parametrize("shape", [-0.2, 0.3, 0.7])
def test_the_shape_of_the_tail_is_recovered(shape):
    found = shape_of(stats.genpareto(shape).rvs(40_000, random_state=1))
    assert found.tail_shape == pytest.approx(shape, abs=4 * (1 + shape) / found.tail_values**0.5)


def test_skewness_stops_mattering_in_a_long_study():
    values = np.random.default_rng(1).exponential(size=5000)
    assert list(warned(values[:100])) == ["skewed"]
    assert warned(values) == {}


def test_a_slow_drift_under_noise_is_dependence():
    rng = np.random.default_rng(1)
    slow = signal.lfilter([1], [1, -0.9999], rng.normal(size=100_000))
    values = rng.normal(size=100_000) + 0.1 * slow / slow.std()
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.02
    assert [(each.code, each.severity) for each in warned(values).values()] == [("correlated", "severe")]


def test_outcomes_and_lattices_have_no_heavy_tails():
    rng = np.random.default_rng(1)
    assert warned(rng.random(500) < 0.02, sw.Proportion(half_width=0.1)) == {}
    assert warned(rng.poisson(3, 2000)) == {}
    assert warned(np.ones(50)) == warned(np.ones(0)) == {}


@pytest.mark.parametrize("target", [{"half_width": 0.3}, {"relative": 0.2}])
def test_the_discount_that_is_advised_keeps_the_promise(target):
    rule, values = sw.Sequential(**target), np.random.default_rng(1).exponential(size=45)
    stricter = rule.replace(**warned(values, rule)["skewed"].remedy)
    before, after = (
        sw.simulate(each, sw.Exponential(), replications=20_000, rng=1) for each in (rule, stricter)
    )
    assert before.coverage < 0.94
    assert after.coverage > 0.948 - 3 * (0.05 / 20_000) ** 0.5
    assert share(np.random.default_rng(2).exponential(size=(100, 100)), stricter) < 0.05 + 3 * 0.022


def test_the_runs_that_are_advised_end_the_warning():
    values = np.random.default_rng(1).exponential(size=5000)
    (said,) = sw.analyze(values[:45]).metrics[0].warnings
    runs = int(re.search(r"about ([\d,]+) runs", said)[1].replace(",", ""))
    assert warned(values[:runs], sw.FixedSize(samples=runs)) == {}


def test_the_advice_fits_the_rule():
    values = np.random.default_rng(1).exponential(size=100)
    assert warned(values, sw.FixedSize(samples=100))["skewed"].remedy == {}
    for rule in (sw.TwoStage(half_width=0.2, pilot=10), sw.Sequential(half_width=0.2, checks=[5, 20])):
        assert warned(values, rule)["skewed"].remedy == {"rule": sw.Auto(half_width=0.2)}
    assert list(warned(values, sw.Sequential(half_width=0.2, max_samples=20))["skewed"].remedy) == [
        "discount",
        "skew_discount",
        "max_samples",
    ]
    assert warned(values, sw.Sequential(half_width=0.2, confidence=0.99, promise=0.95)) == {}


def test_a_correlation_that_an_outlier_hides_is_not_given_as_zero():
    values = np.sin(np.arange(200) / 5) + 1e4 * (np.arange(200) == 50)
    assert (
        "(like values keep together), so the interval is too narrow" in warned(values)["correlated"].message
    )


def test_a_weak_false_alarm_is_a_warning_and_does_not_hide_the_skewness():
    samples = (np.random.default_rng(seed).exponential(size=200) for seed in range(2000))
    values = next(each for each in samples if np.corrcoef(each[1:], each[:-1])[0, 1] < -0.19)
    metric = sw.analyze(values, half_width=1).metrics[0]
    assert warned(values)["correlated"].severity == "warning"
    assert (metric.verdict, metric.target_met, metric.doubt) == ("enough", True, None)
    assert {"correlated", "skewed"} <= warned(values).keys()


def test_every_finding_is_reported_with_the_gravest_first():
    values = np.append(np.exp(autoregression(0.9, 200, seed=1) / 2), np.nan)
    metric = sw.analyze(values, half_width=100).metrics[0]
    severities = [each.severity for each in metric.findings]
    assert severities == sorted(severities, key=["severe", "warning", "note"].index)
    assert {"correlated", "skewed", "left_out"} <= {each.code for each in metric.findings}
    assert metric.warnings == tuple(each.message for each in metric.findings)
    assert (metric.doubt, metric.verdict, metric.runs_needed) == ("correlated", "cannot tell", None)


INDEPENDENT = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Pareto": lambda rng, n: rng.pareto(1.1, n),
    "a die": lambda rng, n: rng.integers(6, size=n),
    "rare events": lambda rng, n: rng.random(n) < 0.03,
    "rare losses": lambda rng, n: (rng.random(n) < 0.05) * rng.lognormal(size=n),
}


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independent_runs_are_denied_in_at_most_one_study_of_a_thousand(name):
    rng, studies, denied = np.random.default_rng(1), 3000, 0
    for size in rng.integers(10, 300, studies):
        values = INDEPENDENT[name](rng, size).astype(float)
        if np.ptp(values):
            repetition = repetition_in(values)
            denied += dependence_in(values - values.mean(), is_binary(values)).conclusive
            denied += bool(repetition and repetition.conclusive)
    assert denied <= studies / 1000  # the tests' levels add up to a tenth of that


@pytest.mark.parametrize(
    "values",
    [
        autoregression(0.9, 50, seed=1),
        autoregression(-0.9, 100, seed=1),
        autoregression(0.3, 20_000, seed=1),
        1.0 * (autoregression(0.9, 300, seed=1) > 0),
        np.random.default_rng(1).normal(size=500) + 20 * (np.arange(500) // 15 == 9),
    ],
    ids=["positive", "negative", "long", "outcomes", "a burst"],
)
def test_plain_dependence_is_severe(values):
    assert warned(values)["correlated"].severity == "severe"


def test_advice_on_a_zero_inflated_study_ends_after_one_step():
    def loss(rng, size):
        return (rng.random(size) < 0.03) * rng.lognormal(size=size)

    for seed in range(10):
        rule = sw.Sequential(half_width=0.09, discount=3)  # n* is about 100
        first = sw.run(rule, loss, rng=seed, constant_after=1000)
        (skewed,) = (each for each in first.findings if each.code == "skewed")
        assert "`rule`=auto" in skewed.message
        second = sw.run(rule.replace(**skewed.remedy), loss, rng=seed, constant_after=1000)
        assert second.target_met
        assert not any(each.remedy for each in second.findings if each.code in ("skewed", "heavy_tails"))


@pytest.mark.parametrize(
    "rule",
    [sw.Auto(half_width=1), sw.MomentDoubling(half_width=1), sw.KurtosisBound(half_width=1, kurtosis=200)],
    ids=repr,
)
def test_a_rule_that_allows_for_the_shape_is_warned_only_of_an_infinite_variance(rule):
    rng = np.random.default_rng(1)
    with_a_bump = rng.normal(size=1000) + 10 * (rng.random(1000) < 0.05)
    for values in (rng.exponential(size=100), rng.lognormal(size=300), with_a_bump):
        assert warned(values, rule) == {}
    assert "heavy_tails" in warned(rng.pareto(1.2, 2000), rule)


def test_a_kurtosis_beyond_the_bound_is_not_allowed_for():
    values = np.random.default_rng(1).exponential(size=100)
    assert list(warned(values, sw.KurtosisBound(half_width=1, kurtosis=3))) == ["skewed"]


def test_the_advice_weakens_nothing_and_keeps_what_the_user_wants():
    values = np.random.default_rng(1).lognormal(0, 2, 300)
    rule = sw.Sequential(relative=0.1, discount=40, corrected=True, every=5, max_samples=90_000)
    skewed = warned(values, rule)["skewed"]
    assert skewed.remedy == {"skew_discount": 12}
    assert "`rule`=auto and `every`=5 and `max_samples`=90000 and `corrected`=True in" in skewed.message
