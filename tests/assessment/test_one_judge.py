"""The same values under the same rule get the same answer from `run`, `Monitor` and `analyze`."""

import json
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import stopwise as sw

MOST = 3000
SOURCES = {
    "normal": lambda rng: rng.normal(10, 2, MOST),
    "near zero": lambda rng: rng.normal(0, 2, MOST),
    "skewed": lambda rng: rng.exponential(2, MOST),
    "heavy": lambda rng: rng.pareto(1.5, MOST),
    "correlated": lambda rng: 10 + signal.lfilter([1], [1, -0.9], rng.normal(size=MOST)),
    "repeated": lambda rng: np.repeat(rng.normal(10, 2, MOST // 2), 2),
    "constant": lambda rng: np.full(MOST, 7.0),
    "trend": lambda rng: rng.normal(10, 2, MOST) + np.arange(MOST) / 50,
}
RULES = [
    sw.Sequential(half_width=0.5),
    sw.Sequential(half_width=0.4, discount=3, min_samples=30, every=7),
    sw.Sequential(relative=0.05, discount=3, corrected=True),
    sw.Sequential(half_width=0.3, discount=3, growth=1.3, max_samples=150),
    sw.Sequential(half_width=0.4, checks=[10, 50, 200]),
    sw.LookAhead(half_width=0.5, look_ahead=10),
    sw.ChowRobbins(half_width=0.5),
    sw.FixedSize(samples=60, half_width=0.55),
    sw.FixedSize(samples=40),
    sw.TwoStage(half_width=0.5, pilot=10),
    sw.TwoStage(half_width=0.5, pilot=10, reuse_pilot=False),
    sw.VarianceDoubling(half_width=0.5),
    sw.MomentDoubling(half_width=0.7),
    sw.SteadyState(half_width=0.5),
    sw.SteadyState(relative=0.1, max_samples=900),
]
RULES_FOR_OUTCOMES = [sw.Proportion(half_width=0.1), sw.EventCount(relative=0.3)]
BUDGETS = st.sampled_from([2, 5, 33, 100, 777, MOST])
SEEDS = st.integers(0, 2**32)

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be told from zero")


def answer(metric):
    interval = [metric.mean, metric.lower, metric.upper, metric.half_width]
    figures = pytest.approx([math.nan if each is None else each for each in interval], nan_ok=True, rel=1e-10)
    return figures, metric.samples, metric.findings, metric.verdict, metric.runs_needed


def assert_same(first, second):
    (figures, *rest), (other_figures, *other_rest) = answer(first), answer(second)
    assert figures.expected == other_figures
    assert rest == other_rest


def assert_all_three_agree(rule, values, budget):
    ran = sw.run(rule, lambda run: values[run], max_samples=budget)["value"]
    used = values[: ran.samples]
    monitor = sw.Monitor(rule)
    for block in np.array_split(used, 3):
        monitor.add(block)
    assert_same(monitor.result()["value"], ran)
    analyzed = sw.analyze(used, rule=rule)["value"]
    assert_same(analyzed, ran)
    if rule.has_target:
        assert (ran.status == "met") == bool(analyzed.target_met) == (ran.verdict == "enough")


@settings(max_examples=150)
@given(st.sampled_from(RULES), st.sampled_from(list(SOURCES)), BUDGETS, SEEDS)
def test_on_means(rule, source, budget, seed):
    assert_all_three_agree(rule, SOURCES[source](np.random.default_rng(seed)), budget)


@given(st.sampled_from(RULES_FOR_OUTCOMES), st.sampled_from([0, 0.02, 0.4, 1]), BUDGETS, SEEDS)
def test_on_outcomes_of_0_and_1(rule, p, budget, seed):
    assert_all_three_agree(rule, 1.0 * (np.random.default_rng(seed).random(MOST) < p), budget)


@pytest.mark.parametrize("bonferroni", [False, True])
@pytest.mark.parametrize("rule", [RULES[1], RULES[2], RULES[5], RULES[9]], ids=repr)
def test_on_the_record_of_several_metrics_and_scenarios(rule, bonferroni, tmp_path):
    def model(rng, scenario):
        return {"wait": rng.gamma(4) * (2 + scenario / 3), "cost": rng.normal(20, 1 + scenario)}

    options = {"record": tmp_path / "runs.csv", "bonferroni": bonferroni}
    ran = sw.run(rule, dict.fromkeys([0, 1, 2, 3], model), rng=1, workers=2, **options)
    analysis = sw.analyze(options["record"], rule=rule, baseline=0, bonferroni=bonferroni)
    assert (analysis.rule, analysis.simultaneous) == (ran.rule, 6 if bonferroni else 1)
    for theirs, ours in ((ran.differences, analysis.differences), (ran.metrics, analysis.metrics)):
        by_key = {(each.name, each.group["scenario"]): each for each in ours}
        assert len(by_key) == len(theirs)
        for metric in theirs:
            assert_same(by_key[metric.name, metric.group], metric)
    said = "Adjusted for 6 comparisons" if bonferroni else "Each interval holds by itself"
    assert all(said in " ".join(str(report).split()) for report in (ran, analysis))


def test_without_a_rule_the_default_adjusts_for_comparisons_and_says_how_to_undo_that(tmp_path):
    record, models = (
        tmp_path / "runs.csv",
        dict.fromkeys([0, 1, 2, 3], lambda rng, scenario: rng.normal(0, 1 + scenario)),
    )
    assert sw.run(sw.Sequential(half_width=0.5, discount=3), models, rng=1, record=record).target_met
    adjusted, plain = (
        sw.analyze(record, baseline=0, half_width=0.5, bonferroni=each) for each in (None, False)
    )
    assert not all(each.target_met for each in adjusted.differences)
    assert "`bonferroni`=False" in str(adjusted)
    assert all(each.target_met for each in plain.differences)
    assert (adjusted.simultaneous, plain.simultaneous) == (3, 1)


def test_bonferroni_covers_all_metrics_at_once():
    rows = np.random.default_rng(1).normal(size=(40, 5))
    together, alone = sw.analyze(rows, bonferroni=True), sw.analyze(rows, confidence=0.99)
    assert [each.half_width for each in together.metrics] == pytest.approx(
        [each.half_width for each in alone.metrics]
    )
    assert "Adjusted for 5 metrics" in str(together)


def test_the_commands_agree_when_given_the_same_options(cli):
    model = "import json, random, sys; random.seed(sys.argv[1]); "
    model += "print(json.dumps({name: random.gauss(9, 1) for name in 'ab'}))"
    options = "--relative a=5% --half-width b=0.6 --discount 3 --every 4 --bonferroni --format json"
    ran = json.loads(
        cli(f"run {options} --seed 1 --record r.csv --", sys.executable, "-S", "-c", model, "{seed}")[1]
    )
    analyzed = json.loads(cli(f"analyze r.csv {options}")[1])
    assert analyzed["rule"] == ran["rule"]
    for ours, theirs in zip(analyzed["metrics"], ran["metrics"], strict=True):
        keys = ("name", "samples", "lower", "upper", "verdict", "findings")
        assert [ours[key] for key in keys] == [theirs[key] for key in keys]


def test_runs_made_after_an_early_stop_still_count():
    """The first two agree by chance, and the rest show that the target is far off."""
    values = np.append([10, 10.01], np.random.default_rng(1).normal(10, 5, 48))
    analysis = sw.analyze(values, rule=sw.Sequential(half_width=0.5))
    assert (analysis["value"].samples, analysis["value"].verdict) == (50, "not enough")
    assert [each.code for each in analysis.findings] == ["undercoverage", "few_runs"]
    assert "can fall short" in str(analysis)


def test_runs_past_the_end_of_a_staged_rule_are_left_out_with_a_note():
    values = np.random.default_rng(1).normal(size=50)
    analysis = sw.analyze(values, rule=sw.FixedSize(samples=20, half_width=1))
    assert analysis["value"].mean == pytest.approx(values[:20].mean())
    assert "the 30 after those were left out" in analysis.notes[0]
    pairs = {"scenario": ["a"] * 25 + ["b"] * 25, "run": [*range(25)] * 2, "y": values}
    assert "the 5 after those" in sw.analyze(pairs, rule=analysis.rule, baseline="a").notes[-1]


def test_a_rule_judges_batch_means_and_forecasts_single_runs():
    values, rule = np.random.default_rng(1).normal(size=403), sw.Sequential(half_width=0.05, discount=3)
    batched = sw.analyze(values, rule=rule, batch=10)["value"]
    by_hand = sw.analyze(values[3:].reshape(40, 10).mean(axis=1), rule=rule)["value"]
    assert batched.half_width == by_hand.half_width
    assert batched.runs_needed == pytest.approx(10 * by_hand.runs_needed, abs=10)
    assert sw.analyze(values, rule=rule, batch=10).plot().lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": RULES[0], "half_width": 1}, "`half_width`=1: the `rule` decides"),
        ({"rule": RULES[0], "confidence": 0.9}, "`confidence`=0.9: the `rule` decides"),
        ({"rule": "sequential"}, "`rule`='sequential': give a rule"),
        ({"rule": {"c": RULES[0]}}, "`rule`='c': that is not among the metrics"),
        ({"rule": RULES_FOR_OUTCOMES[0]}, "'a' gave 1.5, but Proportion needs 0 or 1"),
        ({"rule": RULES[0], "baseline": "a"}, "differences of paired runs"),
        ({"calibrate": True}, "`calibrate`=True: it is for a `rule`"),
    ],
)
def test_what_does_not_go_with_a_rule_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        sw.analyze({"a": [1.5, 2.2, 3.9], "b": [2.4, 1.1, 5.3, 4.4]}, **arguments)


def test_the_command_takes_a_budget_as_run_does_and_refuses_a_method_that_no_rule_has(cli):
    np.savetxt("runs.txt", np.random.default_rng(1).normal(size=30))
    code, printed, error = cli("analyze runs.txt --rule two-stage --pilot 10 --half-width 1 --max-samples 50")
    assert (code, "TwoStage" in printed, "no effect" in error) == (0, True, True)
    code, _, error = cli("analyze runs.txt --half-width 1 --discount 3 --method t")
    assert (code, "--method 't': the --rule decides that" in error) == (2, True)


@pytest.mark.parametrize(
    ("option", "by_rule"),
    [("--method adjusted", True), ("--method wilson", False), ("--no-calibrate", False)],
)
def test_the_command_uses_a_rule_only_for_an_option_that_needs_one(option, by_rule, cli):
    np.savetxt("runs.txt", np.random.default_rng(1).random(50) < 0.4)
    code, printed, _ = cli(f"analyze runs.txt --half-width 0.2 {option}")
    assert (code, "Judged by" in printed) == (0, by_rule)
