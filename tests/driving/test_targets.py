"""A target for each metric, and what a result tells of the runs."""

import json
import re

import numpy as np
import pytest

import stopwise as sw

WAIT, UTIL = sw.Sequential(relative=0.05, min_samples=10), sw.Sequential(half_width=0.01, min_samples=10)
PRINTS = ["awk", 'BEGIN {srand({seed}); printf "{\\"a=b\\": %f, \\"util\\": %f}", 9 + rand(), rand()}']


def model(rng):
    return {"wait": rng.normal(10, 1), "util": rng.normal(0.5, 0.05), "site": "north"}


def test_each_metric_meets_its_own_target_from_all_the_runs():
    result = sw.run({"wait": WAIT, "util": UTIL}, model, rng=1)
    assert result["wait"].samples == result["util"].samples == sw.run({"util": UTIL}, model, rng=1).samples
    assert result["util"].half_width <= 0.01 < result["wait"].half_width <= 0.05 * result["wait"].mean
    assert result["wait"].target_upper == pytest.approx(1.05 * result["wait"].mean)
    assert result.to_dict()["rule"]["util"]["half_width"] == 0.01
    assert sw.run({"wait": WAIT, None: UTIL}, model, metrics=["wait", "util"], rng=1) == result


def test_a_misspelt_name_is_an_error():
    with pytest.raises(sw.ModelError, match="gave no 'wiat', only .'wait'"):
        sw.run({"wiat": WAIT}, model)
    with pytest.raises(ValueError, match="`metrics`='util': it has no target"):
        sw.run({"wait": WAIT}, model, metrics="util")


def test_targets_for_some_of_a_records_metrics_keep_it_whole(tmp_path):
    path = tmp_path / "runs.csv"
    sw.run({"wait": WAIT, "util": UTIL}, model, rng=1, record=path, max_samples=12)
    samples = sw.run({"util": UTIL}, model, record=path).samples
    assert sw.run({"wait": WAIT, "util": UTIL}, lambda: 1 / 0, record=path).samples == samples


def test_on_the_command_line(cli):
    line = "run --seed 1 --min-samples 10 --format json"
    code, out, _ = cli(f"{line} --relative a=b=5% --half-width util=0.1 --", *PRINTS)
    rules = json.loads(out)["rule"]
    assert (code, rules["a=b"]["relative"], rules["util"]["half_width"]) == (0, 0.05, 0.1)
    assert json.loads(cli(f"{line} --relative 5% --half-width util=0.1 --", *PRINTS)[1])["rule"] == rules
    code, _, error = cli("run --metric wait --relative 5% --metric util --relative 1% --", *PRINTS)
    assert (code, "--relative wait=5% --relative util=1%" in error) == (2, True)


@pytest.mark.parametrize(
    "rules",
    [
        {"a": UTIL.replace(every=2), "b": UTIL.replace(every=2, min_samples=11)},  # never at one check
        {"a": UTIL.replace(max_samples=20), "b": UTIL},
        {"a": sw.TwoStage(half_width=0.01, pilot=10), "b": UTIL, "rare": UTIL},
        {"a": UTIL, "b": sw.Sequential(half_width=0.01, checks=[50, 120, 400]), "rare": UTIL},
        {"a": sw.Sequential(half_width=0.007, discount=3, quantile=lambda n: 2 + 1 / n), "rare": UTIL},
    ],
)
def test_any_rules_together_give_one_result_however_the_runs_are_cut(rules):
    values = dict(zip("ab", np.random.default_rng(1).normal(1, 0.06, (2, 900)), strict=True))
    values["rare"] = 3.0 * (np.arange(900) == 105)
    single, block = sw.Monitor(rules, max_samples=900), sw.Monitor(rules, max_samples=900)
    for run in range(900):
        single.add({name: each[run] for name, each in values.items()})
    assert block.add(values)
    assert single.result() == block.result()
    assert single.samples < 900


@pytest.mark.parametrize("rule", [UTIL, WAIT.replace(relative=0.02), sw.TwoStage(half_width=0.01, pilot=30)])
def test_a_spent_budget_forecasts_the_runs_still_needed(rule):
    short, whole = (sw.run({"util": rule}, model, rng=2, max_samples=most) for most in (40, None))
    assert short.status == "max_samples"
    assert 40 + short.more_samples == pytest.approx(whole.samples, rel=3 * (2 / 40) ** 0.5)  # 3 s.e. of S²
    assert f"about {short.more_samples} more" in str(short)


def test_the_forecast_looks_beyond_the_last_listed_check():
    result = sw.run(sw.Sequential(half_width=0.1, checks=[5, 10]), lambda rng: rng.normal(), rng=1)
    assert 10 + result.more_samples == pytest.approx((1.96 * result.sd / 0.1) ** 2, abs=1.1)


def test_a_result_has_its_values_unless_they_are_too_many(monkeypatch):
    result = sw.run(sw.FixedSize(samples=5), lambda run: {"square": run * run})
    assert result.values["square"].tolist() == [0, 1, 4, 9, 16]
    monkeypatch.setattr("stopwise.assessment.running_sample.MOST_KEPT", 4)
    with pytest.raises(ValueError, match="not kept.*`record`"):
        _ = sw.run(sw.FixedSize(samples=5), lambda run: run).values


def test_a_rare_payoff_does_not_pass_for_zero():
    def payoff(rng, run):
        return {"wait": rng.normal(10, 1), "payoff": 50.0 * (run % 400 == 399)}

    rule = sw.Sequential(half_width=0.2, min_samples=10)
    result = sw.run(rule, payoff, rng=1, constant_after=150)
    assert "but NOT for payoff" in str(result)
    assert "0 to 0" not in str(result)
    assert f"up to {100 * (1 - 0.05 ** (1 / 150)):.2g}% of runs" in result.warnings[0]
    longer = int(re.search(r"`constant_after`=(\d+)", result.warnings[0])[1])
    assert sw.run(rule, payoff, rng=1, constant_after=longer)["payoff"].mean > 0
    assert sw.run({"wait": rule, "payoff": rule}, payoff, rng=1).status == "constant"


def test_rules_with_one_remedy_get_one_warning():
    rules = {"a": sw.Sequential(half_width=1, min_samples=10), "b": sw.Sequential(half_width=1)}
    with pytest.warns(sw.StopwiseWarning, match="as little as 90.5%") as said:
        sw.run(rules, lambda rng: {"a": rng.normal(), "b": rng.normal()}, rng=1)
    assert len(said) == 1
