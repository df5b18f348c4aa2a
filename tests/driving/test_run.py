import math
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stopwise as sw
from stopwise.driving.seeds import seed_of

RULE = sw.Sequential(relative=0.1, min_samples=5)


def negative(rng):
    return rng.normal(-10, 5)


def test_a_negative_mean_takes_about_100_runs_as_the_exact_engine_says():
    exact = sw.coverage(RULE, sw.Normal(-10, 5))
    runs = [sw.run(RULE, negative, rng=seed).samples for seed in range(60)]
    assert 90 < exact.expected_samples < 100
    assert np.mean(runs) == pytest.approx(exact.expected_samples, abs=4 * exact.sd_samples / math.sqrt(60))


def test_a_rule_used_twice_gives_the_same_answer_with_any_workers():
    def slow_at_times(rng, run):
        time.sleep(0.02 * (run % 17 == 0))
        return negative(rng)

    assert (
        sw.run(RULE, negative, rng=1)
        == sw.run(RULE, negative, rng=1)
        == sw.run(RULE, slow_at_times, rng=1, workers=4)
    )


def test_a_failure_beyond_the_stop_does_not_count():
    needed = sw.run(RULE, negative, rng=1).samples

    def model(rng, run):
        time.sleep(0.1 * (run == needed - 1))
        return negative(rng) if run < needed else 1 / 0

    assert sw.run(RULE, model, rng=1, workers=3).samples == needed


def test_seeds_are_distinct_and_never_change():
    seeds = [seed_of(1, index) for index in range(100_000)]
    assert len(set(seeds)) == len(seeds)
    assert 0 < min(seeds) < max(seeds) < 2**31 - 1
    assert seeds[:3] == [1192819346, 1164846307, 1405751640]  # records of format 1 depend on these


def test_a_model_is_given_what_it_names():
    by_seed = sw.run(RULE, lambda seed: negative(np.random.default_rng(seed)), rng=1)
    assert by_seed == sw.run(RULE, lambda generator, scale=5: generator.normal(-10, scale), rng=1)
    assert sw.run(sw.FixedSize(samples=10), lambda run: run).mean == 4.5
    values = iter(range(10))
    assert sw.run(sw.FixedSize(samples=10), lambda: next(values)).mean == 4.5
    with pytest.raises(ValueError, match="needs 'servers'"):
        sw.run(RULE, lambda rng, servers: 1)


@pytest.mark.parametrize(
    "rule",
    [
        sw.Sequential(half_width=0.01),
        sw.LookAhead(half_width=0.05),
        sw.TwoStage(half_width=0.01, pilot=20),
        sw.MomentDoubling(half_width=0.006),
        sw.KurtosisBound(half_width=0.02, kurtosis=3),
    ],
    ids=repr,
)
def test_vectorized_model_with_a_mean_of_1e9(rule):
    result = sw.run(rule, lambda rng, size: rng.normal(1e9, 1, size), rng=1)
    assert result.status == "met"
    assert result.sd == pytest.approx(1, abs=4 / math.sqrt(2 * result.samples))
    assert result.mean == pytest.approx(1e9, abs=2 * rule.half_width, rel=0)


def test_several_metrics_and_one_that_is_always_zero():
    def model(rng):
        return {"wait": rng.normal(10, 2), "cost": rng.normal(10, 8), "lost": 0}

    plain, joint = (sw.run(RULE, model, rng=1, bonferroni=flag) for flag in (False, True))
    assert [each.status for each in plain.metrics] == ["met", "met", "constant"]
    assert plain.status == "met"
    assert plain["wait"].samples == plain["cost"].samples == plain.samples < joint.samples
    assert all(plain[name].half_width <= 0.1 * plain[name].mean for name in ("wait", "cost"))
    assert joint.rule.confidence == pytest.approx(1 - 0.05 / 3)
    assert sw.run(RULE, model, rng=1, metrics="wait").samples < plain.samples


@pytest.mark.parametrize(
    "rule", [RULE, sw.LookAhead(relative=0.1, every=3), RULE.replace(max_samples=50)], ids=repr
)
def test_several_metrics_stop_alike_one_by_one_and_in_a_block(rule):
    values = dict(zip("ab", np.random.default_rng(1).normal(10, [[1], [6]], (2, 500)), strict=True))
    single, block = sw.Monitor(rule), sw.Monitor(rule)
    for a, b in zip(*values.values(), strict=True):
        single.add({"a": a, "b": b})
    block.add(values)
    assert single.samples == block.samples == block.result()["a"].samples
    assert block.result()["a"].mean == pytest.approx(values["a"][: block.samples].mean())
    assert [each.status for each in block.result().metrics] == ["met", "max_samples" if rule.cap else "met"]


def test_a_mean_near_zero_does_not_hold_up_the_others_for_ever():
    with pytest.warns(sw.StopwiseWarning, match="absolute"):
        result = sw.run(
            RULE, lambda rng, size: {"drift": rng.normal(size=size), "wait": rng.gamma(9, size=size)}, rng=1
        )
    assert [each.status for each in result.metrics] == ["mean_near_zero", "met"]


def test_a_constant_metric_does_not_spend_a_small_budget():
    result = sw.run(RULE.replace(max_samples=60), lambda rng: {"wait": rng.normal(10, 2), "lost": 0}, rng=1)
    assert (result.status, result["lost"].status) == ("met", "constant")


def test_a_constant_model_is_no_success():
    result = sw.run(RULE, lambda: 4)
    assert (result.status, result.samples, result.target_met) == ("constant", 100, False)


def test_a_mean_near_zero_suggests_an_absolute_target():
    with pytest.warns(sw.StopwiseWarning, match="absolute `half_width`"):
        result = sw.run(RULE, lambda rng, size: rng.normal(size=size), rng=1)
    assert (result.status, result.samples) == ("mean_near_zero", 10_000)
    assert "absolute" in str(result)


def test_budgets_end_with_a_status():
    for rule, budget in ((RULE.replace(max_samples=20), None), (sw.VarianceDoubling(half_width=0.1), 20)):
        result = sw.run(rule, negative, rng=1, max_samples=budget)
        assert (result.status, result.samples, result.metrics[0].target_lower) == ("max_samples", 20, None)
    hung = sw.run(RULE, [sys.executable, "-c", "import time; time.sleep(600)", "{seed}"], max_seconds=0.3)
    assert (hung.status, hung.samples) == ("max_seconds", 0)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda: math.nan, "gave nan"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "gave None"),
        (lambda: {"x": 1}, "metrics"),
    ],
)
def test_a_failed_run_names_its_index_and_seed(bad, message):
    with pytest.raises(sw.ModelError, match=rf"run 3 \(seed {seed_of(1, 3)}\).*{message}"):
        sw.run(RULE, lambda rng, run: bad() if run == 3 else negative(rng), rng=1)


def test_a_nan_in_a_block_names_its_own_run():
    with pytest.raises(sw.ModelError, match="run 7 "):
        sw.run(RULE, lambda rng, size: np.where(np.arange(size) == 7, np.nan, 1.0), rng=1)


def test_report_gives_the_worst_case_and_calibration_mends_it():
    rule = sw.Sequential(half_width=1, max_samples=10_000)
    assert sw.run(rule, negative, rng=1).worst_case["coverage"] == pytest.approx(0.905283189, abs=1e-7)
    assert sw.run(rule, negative, rng=1, calibrate=True).worst_case["coverage"] == pytest.approx(
        0.95, abs=1e-7
    )
    assert sw.run(sw.LookAhead(half_width=1), negative, rng=1).worst_case is None


def test_monitor_rejects_bad_output_and_carries_on():
    monitor = sw.Monitor(sw.Proportion(half_width=0.2))
    monitor.add(True)
    for bad in (0.5, math.nan, "1"):
        with pytest.raises(ValueError, match="run 1 gave"):
            monitor.add(bad)
    assert (monitor.samples, monitor.status) == (1, "running")
    assert monitor.add([0, 1] * 50)
    assert monitor.remaining == 0


def test_printing_a_result_starts_no_search(monkeypatch):
    result = sw.run(sw.Sequential(confidence=0.931, half_width=1), negative, rng=1)
    monkeypatch.delattr("stopwise.planning.search.Scan")
    assert f"{result.to_dict()['worst_case']['coverage']:.1%} for mean +/- target" in " ".join(
        str(result).split()
    )


def test_an_executor_is_used_at_its_own_size():
    all_sixteen = threading.Barrier(16, timeout=30)

    def model(run):
        return all_sixteen.wait() if run < 16 else 0  # A run made in advance would wait out the timeout.

    with ThreadPoolExecutor(16) as pool:
        result = sw.run(sw.FixedSize(samples=16), model, executor=pool)
    assert sorted(result["value"].values) == list(range(16))


def test_workers_limit_the_use_of_an_executor():
    free = threading.Semaphore(2)

    def model(run):
        assert free.acquire(blocking=False)
        time.sleep(0.005)
        free.release()
        return run

    with ThreadPoolExecutor(16) as pool:
        assert sw.run(sw.FixedSize(samples=16), model, executor=pool, workers=2).samples == 16


@pytest.mark.parametrize("slow_from", [0.95, 0.97])
def test_the_time_budget_bounds_calibration(monkeypatch, slow_from):
    """With `bonferroni`, the second metric calls for a second calibration, at 97.5%."""

    def calibrated(rule, *details):
        while rule.confidence >= slow_from:
            time.sleep(0.001)
        return rule

    monkeypatch.setattr("stopwise.assessment.rule_set._calibrated", calibrated)
    options = {"calibrate": True, "bonferroni": True, "max_seconds": 0.2}
    result = sw.run(sw.Sequential(half_width=1), lambda rng: {"a": rng.random(), "b": 1}, **options)
    assert (result.status, result.samples, result.worst_case) == ("max_seconds", 0, None)
    assert [finding.code for finding in result.findings] == ["not_calibrated"]


def test_a_calibration_that_ends_in_time_is_the_same_with_a_budget():
    study = {"rule": sw.Sequential(half_width=0.37), "model": lambda rng: rng.normal(), "rng": 1}
    result = sw.run(**study, calibrate=True, max_seconds=600)
    assert result.rule == sw.calibrate(study["rule"]).rule
