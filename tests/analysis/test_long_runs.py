import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import stopwise as sw

CASES = Path(__file__).with_name("cases")


def chain(shape, rho=0.9, start=0.0, seed=1):
    """An autoregression with mean 10, whose mean over n values has a standard error of 1 / (1 − ρ) / √n."""
    noise = np.random.default_rng(seed).normal(size=shape)
    return 10 + signal.lfilter([1], [1, -rho], noise) + start * 0.99 ** np.arange(noise.shape[-1])


def long_form(runs):
    run, step = np.indices(runs.shape).reshape(2, -1)
    return pd.DataFrame({"run": run, "step": step, "wait": runs.ravel()})


def one(values, **options):
    return sw.analyze(values, **options).metrics[0]


def test_a_cold_start(cli):
    (found,) = json.loads(cli("analyze --warm-up 3 --format json", CASES / "warmup.txt")[1])["metrics"]
    assert [found[key] for key in ("mean", "lower", "upper")] == pytest.approx(
        [49.986, 49.355, 50.616], abs=5e-4
    )
    assert (found["samples"], found["warm_up"]) == (12, 3)
    assert "`warm_up`=auto" in one(CASES / "warmup.txt").warnings[0]
    auto = one(CASES / "warmup.txt", warm_up="auto", relative=0.02)
    assert (3 <= auto.warm_up <= 7, auto.target_met) == (True, True)


def test_the_warning_about_correlation_leads_to_an_honest_interval():
    values = chain(50_000)
    plain = one(values, relative=0.02)
    assert "`steady_state`=True" in plain.warnings[0]
    size = int(re.search(r"`batch`=(\d+)", plain.warnings[0])[1])
    for found in (one(values, relative=0.02, steady_state=True), one(values, relative=0.02, batch=size)):
        assert (found.doubt, found.target_met) == (None, True)
        assert found.half_width == pytest.approx(1.96 * 10 / 50_000**0.5, rel=0.35)  # 4 s.e. with 64 batches


def test_a_biased_start_is_pointed_out_and_dropped():
    values = chain(20_000, start=100)
    assert {each.code: each.remedy for each in one(values).findings}["warm_up"] == {"warm_up": "auto"}
    found = one(values, steady_state=True)
    assert 100 * 0.99**found.warm_up < 2.3  # less than one sd of the bias is left
    assert (found.samples, found.mean) == (
        20_000 - found.warm_up,
        pytest.approx(values[found.warm_up :].mean()),
    )
    assert found.lower < 10 < found.upper
    given = one(values, steady_state=True, warm_up=5000)
    assert (given.warm_up, given.mean) == (5000, pytest.approx(values[5000:].mean()))
    assert "warm_up" in [each.code for each in one(values, warm_up=10).findings]


@pytest.mark.parametrize("options", [{"steady_state": True}, {"warm_up": "auto"}])
def test_no_steady_state_is_not_met(options):
    trend = chain(5000, 0) + np.linspace(0, 3, 5000)
    assert one(trend, relative=0.5, **options).doubt == "drifting"
    for values in (trend, CASES / "slow_chain.txt"):
        assert one(values, relative=0.5, **options).target_met is False
    assert one([1.0, 3, 2], relative=0.5, steady_state=True).target_met is False


def test_a_percentile_of_a_long_run_covers():
    runs, truth = chain((100, 4000), 0.8), 10 + stats.norm.ppf(0.9) / 0.6
    found = sw.analyze(runs.T, steady_state=True, percentile=90, confidence=0.9).metrics
    assert np.mean([each.lower <= truth <= each.upper for each in found]) > 0.9 - 3 * 0.03
    assert "`batch`" not in one(runs[0], percentile=90).warnings[-1]


def test_two_long_runs_are_compared():
    found = sw.analyze({"a": chain(20_000), "b": 1 + chain(20_000, seed=2)}, steady_state=True, baseline="a")
    (gap,) = found.differences
    assert gap.half_width == pytest.approx(np.hypot(*(each.half_width for each in found.metrics)))
    assert gap.lower < 1 < gap.upper


@pytest.mark.parametrize("options", [{"warm_up": "auto"}, {"steady_state": True}])
def test_several_runs_share_the_warm_up_of_their_average(options):
    runs = chain((20, 2000), start=8)
    found = one(long_form(runs), **options)
    assert 8 * 0.99**found.warm_up < 2 * 2.3 / 20**0.5  # within the noise of the average
    theirs = stats.ttest_1samp(runs[:, found.warm_up :].mean(axis=1), 0).confidence_interval()
    assert (found.samples, found.lower, found.upper) == pytest.approx((20, *theirs))


def test_welchs_plot():
    runs = chain((5, 400), 0.5, start=5)
    ax = sw.analyze(long_form(runs), warm_up=150).plot()
    average, smooth = (line.get_ydata() for line in ax.lines)
    assert average == pytest.approx(runs.mean(axis=0))
    assert smooth[[0, 1, 100]] == pytest.approx(
        [runs[:, 0].mean(), runs[:, :3].mean(), runs[:, 90:111].mean()]
    )
    assert ax.patches[0].get_width() == 150.5


def test_runs_that_are_short_for_their_correlation_still_show_a_warm_up():
    runs = chain((100, 600), 0.98, start=-5)
    found = one(long_form(runs), warm_up="auto", relative=0.1)
    assert one(long_form(runs), per_run="mean").upper < 10
    assert 5 * 0.99**found.warm_up < found.half_width  # the bias that is left, at its largest
    assert found.target_met


def test_runs_that_all_drift_are_not_met():
    found = one(long_form(chain((3, 100), 0) + np.linspace(0, 3, 100)), warm_up="auto", relative=0.5)
    assert (found.doubt, found.target_met) == ("drifting", False)


def test_a_false_alarm_of_drift_can_be_overruled():
    studies = (long_form(chain((5, 30), 0.5, seed=seed)) for seed in range(200))
    runs = next(each for each in studies if one(each, warm_up="auto").doubt)
    count = int(re.search(r"`warm_up`=(\d+)", one(runs, warm_up="auto").warnings[0])[1])
    assert one(runs, warm_up=count, relative=0.5).target_met


def test_a_few_time_steps_are_not_enough_runs():
    log = {"step": np.arange(12) * 100, "energy": chain(12, 0)}
    assert one(log, relative=0.5).doubt == "too short"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warm_up": 100}, "only 100 values"),
        ({"warm_up": -1}, "at least 0"),
        ({"warm_up": "soon"}, "or auto"),
        ({"steady_state": True, "batch": 5}, "its own batches"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        sw.analyze(chain(100), **options)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(scale):
    values = chain(5000, start=50)
    for options in ({"steady_state": True}, {"warm_up": "auto"}):
        plain, scaled = one(values, **options), one(scale * values, **options)
        assert (scaled.warm_up, scaled.half_width / scale) == (plain.warm_up, pytest.approx(plain.half_width))


def test_the_output_says_what_was_taken():
    runs = chain((8, 200), 0)
    assert (
        sw.analyze(runs[0], steady_state=True).taken == "Each metric is one long run, in order: 200 values."
    )
    lone = sw.analyze(long_form(runs[:1]), steady_state=True)
    assert (lone.steady_state, lone["wait"].mean) == (True, pytest.approx(runs[0].mean()))
    assert "not among rows" in sw.analyze(long_form(runs), steady_state=True, percentile=50).notes[-1]


@pytest.mark.parametrize("warm_up", [1, "auto"])
def test_a_blank_metric_needs_no_warm_up(warm_up):
    log = {"run": np.repeat(range(3), 4), "y": np.arange(12) / 7, "empty": np.full(12, np.nan)}
    found = sw.analyze(log | {"step": np.tile(range(4), 3)}, warm_up=warm_up)
    assert [each.samples for each in found.metrics] == [3, 0]


def antithetic(pairs, seed=1):
    uniform = np.random.default_rng(seed).random(pairs)
    return -np.log(np.column_stack([uniform, 1 - uniform]).ravel())


@pytest.mark.parametrize("pairs", [100, 1000])
def test_antithetic_pairs_are_advised_to_be_averaged(pairs):
    finding = one(antithetic(pairs), half_width=0.2).findings[0]
    assert (finding.code, finding.remedy) == ("correlated", {"batch": 2})
    assert one(antithetic(pairs), half_width=0.2, batch=2).verdict == "enough"
    assert "drop that run" in one(antithetic(pairs)[:-1]).findings[0].message


def test_one_long_run_is_seldom_taken_for_pairs():
    findings = [each for seed in range(60) for each in one(chain(200, 0.3, seed=seed)).findings]
    assert sum(each.remedy == {"batch": 2} for each in findings) <= 4  # about one in eighty is
