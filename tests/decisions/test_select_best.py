"""`SelectBest` in `simulate`, `run` and `analyze`."""

import collections
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

import stopwise as sw

RULE = sw.SelectBest(best="lowest", half_width=0.5, discount=6, skew_discount=0)
MEANS = {"far": 3.0, "best": 0.0, "near": 0.7, "middle": 1.3}
VALUES = dict(
    zip(
        MEANS,
        np.random.default_rng(2).normal([[mean] for mean in MEANS.values()], 1.5, (4, 500)),
        strict=True,
    )
)
MODELS = dict.fromkeys(MEANS, lambda run, scenario: VALUES[scenario][run])


def by_the_formula():
    still_in, dropped, a = list(MEANS), {}, -math.log(2 * 0.05 / 3)
    n = 6
    while len(still_in) > 1:
        n += 1
        for one, other in itertools.permutations(still_in, 2):
            gaps = (VALUES[one] - VALUES[other])[:n]
            if gaps.mean() > 0 and (n - 6) * 0.5 * (gaps.mean() + 0.25) >= a * gaps.var(ddof=1):
                dropped[one] = n
        still_in = [name for name in still_in if name not in dropped]
    return still_in[0], dropped


def test_a_scenario_is_run_no_more_once_it_has_lost():
    calls = collections.Counter()

    def model(run, scenario):
        calls[scenario] += 1
        return VALUES[scenario][run]

    result = sw.run(RULE, dict.fromkeys(MEANS, model))
    assert (result.best, result.dropped) == by_the_formula()
    assert calls == result.dropped | {"best": result.samples}
    assert len(set(result.dropped.values())) > 1
    assert str(result).startswith(
        f"Best: scenario best has the lowest mean (to within 0.5), after {calls.total()} runs"
    )
    assert json.loads(json.dumps(result.to_dict()))["dropped"] == result.dropped


def test_the_highest_is_the_lowest_of_the_negated_values():
    negated = dict.fromkeys(MEANS, lambda run, scenario: -VALUES[scenario][run])
    assert sw.run(RULE.replace(best="highest"), negated).dropped == by_the_formula()[1]


def vectorized(run, size, scenario):
    return VALUES[scenario][run : run + size]


@pytest.mark.parametrize("rule", [RULE, sw.SelectBest(best="lowest", relative=0.2)])
@pytest.mark.parametrize("model", [MODELS["best"], vectorized])
def test_workers_and_a_resumed_record_give_the_result_of_an_unbroken_study(rule, model, tmp_path):
    models, whole, broken = dict.fromkeys(MEANS, model), tmp_path / "whole.csv", tmp_path / "broken.csv"
    unbroken = sw.run(rule, models, rng=1, record=whole)
    cut_short = sw.run(rule, models, rng=1, record=broken, max_samples=min(unbroken.dropped.values()) + 1)
    assert (cut_short.best, cut_short.status) == (None, "max_samples")
    assert sw.run(rule, models, record=broken, workers=3).to_dict() == unbroken.to_dict()
    assert broken.read_bytes() == whole.read_bytes()
    analysis = sw.analyze(whole, rule=rule)
    assert (analysis.best, analysis.dropped) == (unbroken.best, unbroken.dropped)


def test_what_a_scenario_does_after_it_has_lost_cannot_matter():
    lost_at = by_the_formula()[1]["far"]

    def model(run, size, scenario):
        values = vectorized(run, size, scenario).copy()
        if scenario == "far":
            values[max(lost_at - run, 0) :] = np.nan
        return values

    result = sw.run(RULE, dict.fromkeys(MEANS, model), skip_failed=True)
    assert (result.dropped, result.skipped) == (by_the_formula()[1], 0)


def test_scenarios_that_only_shift_the_output_are_decided_late_and_with_a_warning():
    models = dict.fromkeys((0.3, 0.1, "0.10"), lambda rng, scenario: rng.normal(float(scenario)))
    result = sw.run(RULE, models, rng=1)
    assert (result.best, result.samples) == ("0.1", 100)
    assert [(each.code, each.severity) for each in result.findings] == [("constant", "warning")]
    assert sw.run(RULE, models, rng=1, **result.findings[0].remedy).samples == 1000


def test_models_that_ignore_their_seeds_give_no_choice():
    result = sw.run(RULE, dict.fromkeys((1, 2), lambda scenario: scenario))
    assert (result.best, result.status) == (None, "constant")


def test_analyze_takes_columns_for_scenarios_and_is_undecided_if_they_run_out():
    rows = sw.analyze(pd.DataFrame(VALUES), rule=RULE).to_rows()
    assert [row["name"] for row in rows if row["standing"] == "best"] == ["best"]
    assert sw.analyze(pd.DataFrame(VALUES)[:9], rule=RULE).best is None


def test_it_keeps_its_promise_in_no_more_runs_than_a_separate_program():
    sources = [sw.Normal(1, 2)] * 9 + [sw.Normal(0, 2)]
    result = sw.simulate(RULE.replace(half_width=1), sources, replications=2000, rng=1)
    assert abs(result.coverage - 0.965) < 4 * result.coverage_se
    assert abs(result.expected_samples - 291) < 4 * result.expected_samples_se


def test_the_command_simulates_scenarios(cli):
    line = "simulate --best highest --half-width 1 --scenario normal --scenario exponential:mean=3"
    assert json.loads(cli(f"{line} --replications 50 --seed 1 --format json")[1])["coverage"] == 1


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: sw.SelectBest(best="low", half_width=1), "`best`='low'"),
        (lambda: sw.run(RULE, lambda: 1), "scenarios"),
        (lambda: sw.run(RULE, MODELS, bonferroni=True), "`bonferroni`"),
        (lambda: sw.run({"a": RULE, "b": RULE}, MODELS), "one metric"),
        (lambda: sw.simulate(RULE, sw.Normal()), "a source for each"),
        (lambda: sw.coverage(RULE), "use simulate"),
        (lambda: sw.analyze(pd.DataFrame(VALUES), rule=RULE, baseline="far"), "`baseline`"),
    ],
)
def test_a_call_that_gives_it_nothing_to_choose_by_is_refused(call, named):
    with pytest.raises(ValueError, match=named):
        call()


def test_one_of_several_metrics_must_be_named():
    models = dict.fromkeys(MEANS, lambda run, scenario: {"cost": VALUES[scenario][run], "size": run})
    with pytest.raises(sw.ModelError, match="`metrics`"):
        sw.run(RULE, models)
    assert sw.run(RULE, models, metrics="cost").best == "best"


def test_a_cap_does_not_shorten_the_wait_for_a_difference_to_vary():
    models = dict.fromkeys((0, 1), lambda rng, scenario: rng.normal(scenario))
    assert sw.run(RULE.replace(max_samples=35), models, rng=1).best is None


def test_a_half_width_that_is_a_share_of_a_mean_of_zero_gives_up_and_says_why():
    models = {"none": lambda size: np.zeros(size), "some": lambda rng, size: rng.normal(-3, 1, size)}
    rule = RULE.replace(relative=0.1)
    result = sw.run(rule, models, rng=1)
    assert (result.best, result.status, result.samples) == (None, "mean_near_zero", 10_000)
    assert sw.run(rule.replace(**result.findings[0].remedy), models, rng=1).best == "some"
