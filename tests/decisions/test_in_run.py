"""Decisions against a limit in `run`, `Monitor` and `analyze`."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stopwise as sw

RULE = sw.Threshold(below=5, half_width=0.1)
NOISE = np.random.default_rng(1).normal(size=(3, 2000))


def first_line(result):
    return str(result).splitlines()[0]


def waits(mean):
    return lambda run: {"wait": mean + 0.3 * NOISE[0, run]}


def test_the_first_line_is_the_answer_in_words():
    passed, failed = (sw.run(RULE, waits(mean)) for mean in (4.5, 5.5))
    assert (
        first_line(passed)
        == f"Passed: the mean wait is below 5 (to within 0.1), after {passed.samples} runs."
    )
    assert first_line(failed).startswith("Failed: the mean wait is above 5")
    assert (passed.passed, failed.passed, failed.status) == (True, False, "met")
    assert "only describe" in str(passed)
    assert passed["wait"].target_lower is None


@pytest.mark.parametrize(
    ("model", "options", "status"),
    [
        (waits(5), {"max_samples": 35}, "max_samples"),
        (lambda: {"wait": 4.0}, {}, "constant"),
        (lambda run: {"wait": 4 + NOISE[0, run // 2] / 10}, {}, "repeated"),
    ],
)
def test_a_study_that_cannot_be_trusted_is_undecided(model, options, status):
    result = sw.run(RULE, model, **options)
    assert (result.passed, result.status) == (None, status)
    assert first_line(result).startswith("Undecided")


def test_a_constant_metric_is_not_excused_beside_one_that_passes():
    assert sw.run(RULE, lambda run: {"wait": 4 + NOISE[0, run], "cost": 9.0}).passed is None


def test_a_rule_for_precision_neither_passes_nor_fails():
    result = sw.run(sw.Auto(half_width=1), waits(5))
    assert (result.passed, result.best, result.dropped) == (None, None, {})


def test_each_metric_has_its_own_limit_and_one_failure_fails_the_study():
    rules = {
        "wait": RULE,
        "served": sw.ProportionThreshold(above=0.9, half_width=0.05),
        "cost": sw.Auto(half_width=1),
    }
    result = sw.run(
        rules, lambda run: {"wait": 4 + NOISE[0, run], "served": NOISE[1, run] < 0.5, "cost": NOISE[2, run]}
    )
    assert [metric.passed for metric in result.metrics] == [True, False, None]
    assert first_line(result).startswith(
        "Failed: the probability of served is below 90% (to within 5 points)"
    )


def test_a_monitor_gives_no_answer_before_it_is_done():
    monitor = sw.Monitor(RULE)
    assert not monitor.add(4 + NOISE[0, :20])
    assert monitor.result().passed is None
    assert 10 < monitor.remaining < 100
    assert monitor.add(4 + NOISE[0, 20:])
    assert monitor.result().passed is True


def gate(slower, sign=1):
    return {
        "old": lambda run: sign * (10 + NOISE[0, run]),
        "new": lambda run: sign * (10 + NOISE[1, run]) + slower,
    }


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("slower", "passed"), [(0.0, True), (1.2, False)])
def test_a_relative_gate_takes_its_limit_from_the_baseline(slower, passed, sign):
    result = sw.run(sw.Threshold(below=0.06, relative=0.03), gate(slower, sign))
    assert result.passed is result.differences[0].passed is passed
    assert "6% of the mean in old (to within 3%)" in first_line(result)


def test_a_relative_gate_allows_for_the_noise_in_its_limit():
    """It stops where the plain rule does on new − 1.9 old, whose variance is over twice that of new − old."""
    settings = {"discount": 5, "skew_discount": 0}
    relative = sw.run(sw.Threshold(below=0.9, relative=0.02, **settings), gate(8.7))
    gaps = (18.7 + NOISE[1]) - 1.9 * (10 + NOISE[0])
    plain = sw.run(
        sw.Threshold(below=0, half_width=0.02 * relative["value", "old"].mean, **settings),
        lambda run: gaps[run],
    )
    assert relative.samples == plain.samples


@pytest.mark.parametrize(
    "rule", [sw.Threshold(below=0, relative=0.03), sw.Threshold(above=-1, half_width=0.3)]
)
def test_analyze_gives_the_answer_of_run_from_its_record(rule, tmp_path):
    ran = sw.run(rule, gate(0.7), record=tmp_path / "runs.csv")
    analysis = sw.analyze(tmp_path / "runs.csv", rule=rule, baseline="old")
    assert analysis.passed is ran.passed is not None
    shorter = pd.DataFrame({name: ran["value", name].values[:-1] for name in ("old", "new")})
    assert sw.analyze(shorter, rule=rule, baseline="old").passed is None


def test_analyze_pairs_runs_that_have_no_seeds_by_their_position():
    runs = pd.DataFrame({"build": ["old"] * 300 + ["new"] * 200, "time": 10 + NOISE[0, :500]})
    analysis = sw.analyze(runs, rule=sw.Threshold(below=0.05, relative=0.02), baseline="old")
    assert (analysis.passed, analysis.differences[0].paired_by) == (True, "position")


def test_a_drift_that_both_scenarios_share_does_not_stop_a_gate():
    drift = np.linspace(0, 40, 2000)
    models = {name: lambda run, row=row: drift[run] + NOISE[row, run] / 30 for row, name in enumerate("ab")}
    result = sw.run(sw.Threshold(below=0.1, half_width=0.05), models)
    assert result.passed is True
    assert [(each.code, each.severity) for each in result["value", "a"].findings] == [("correlated", "note")]


def test_calibrate_gives_a_decision_the_least_discount_that_draws_no_warning():
    result = sw.run(RULE.replace(discount=0, skew_discount=0), waits(4), calibrate=True)
    assert result.rule.discount == 5
    assert "undercoverage" not in [finding.code for finding in result.findings]


def test_an_exit_code_is_counted_and_a_hang_is_a_failure():
    rule = sw.ProportionThreshold(above=0.5, half_width=0.3)
    assert sw.run(rule, "true", outcome="exit-code").passed is True
    hangs_or_fails = ["sh", "-c", "test {run} = 0 && sleep 9; exit 3"]
    result = sw.run(rule, hangs_or_fails, outcome="exit-code", timeout=0.1)
    assert (result.passed, result["success"].mean) == (False, 0)


def test_timed_scenarios_take_turns_to_go_first():
    order = []
    models = dict.fromkeys("ab", lambda scenario: order.append(scenario))
    result = sw.run(sw.FixedSize(samples=4), models, outcome="seconds")
    assert "".join(order) == "abbaabba"
    assert 0 < result["seconds", "a"].mean < 0.5


def test_a_command_is_timed_and_must_succeed():
    assert sw.run(sw.FixedSize(samples=2), "sleep 0.02", outcome="seconds").mean > 0.02
    with pytest.raises(sw.ModelError, match="exit code 1"):
        sw.run(sw.FixedSize(samples=2), "false", outcome="seconds")


def test_a_record_of_one_outcome_is_not_resumed_as_another(tmp_path):
    sw.run(sw.FixedSize(samples=2), "true", outcome="seconds", record=tmp_path / "runs.csv")
    with pytest.raises(ValueError, match="another command"):
        sw.run(sw.FixedSize(samples=2), "true", outcome="exit-code", record=tmp_path / "runs.csv")


@pytest.mark.parametrize(
    ("model", "options", "named"),
    [
        ("true", {"outcome": "seconds", "workers": 2}, "`workers`=2.*slow each other"),
        ("true", {"outcome": "seconds", "executor": ThreadPoolExecutor(2)}, "`executor`"),
        ("true", {"outcome": "seconds", "timeout": 1, "skip_failed": True}, "`timeout`=1.*slowest"),
        ("true", {"outcome": "time"}, "`outcome`='time'"),
        (lambda: 1, {"outcome": "exit-code"}, "only a command"),
        (lambda rng, size: 1, {"outcome": "seconds"}, "vectorized"),
    ],
)
def test_an_outcome_that_cannot_be_had_is_refused(model, options, named):
    with pytest.raises(ValueError, match=named):
        sw.run(RULE, model, **options)


@pytest.fixture
def runs_file(cli):
    rows = (f"{4 + wait:.4f},{int(served < 2.5)}\n" for wait, served in NOISE[:2, :200].T)
    Path("runs.csv").write_text("wait,served\n" + "".join(rows))


@pytest.mark.usefixtures("runs_file")
@pytest.mark.parametrize(
    ("line", "code", "opening"),
    [
        ("analyze runs.csv --column wait --below 5 --half-width 0.1", 0, "Passed"),
        ("analyze runs.csv --column wait --above 5 --relative 2%", 4, "Failed"),
        ("analyze runs.csv --column wait --below 4 --half-width 0.01", 3, "Undecided"),
        (
            "analyze runs.csv --below wait=5 --above served=90% --half-width wait=0.1 --half-width served=5%",
            0,
            "Passed",
        ),
        (
            "analyze runs.csv --below wait=5 --half-width 0.1",
            0,
            "Passed: the mean wait is below 5 (to within 0.1), after",
        ),
        ("run --outcome exit-code --above 90% --half-width 5% -- true", 0, "Passed"),
        ("run --outcome exit-code --above 0.9 --half-width 0.05 -- false", 4, "Failed"),
        ("run --outcome exit-code --above 90% --half-width 5% --max-samples 5 -- true", 3, "Undecided"),
    ],
)
def test_the_exit_code_tells_the_answer(cli, line, code, opening):
    exit_code, printed, _ = cli(line)
    assert (exit_code, printed[: len(opening)]) == (code, opening)
    exit_code, printed, _ = cli(line.replace(" ", " --format json ", 1))
    assert (exit_code, json.loads(printed)["passed"]) == (code, {0: True, 4: False, 3: None}[code])


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("run --below 5 --half-width 1% -- true", "--relative"),
        ("run --below 3% --half-width 1% --scenario a --scenario b -- echo {scenario}", "--relative"),
        ("run --below 3% --half-width 0.1 --scenario a --scenario b -- echo {scenario}", "--relative"),
        ("run --below 5 -- true", "--half-width"),
        ("run --below 5 --above 1 --half-width 1 -- true", "keep one"),
        ("run --best lowest --half-width 1 -- true", "--scenario"),
        ("analyze builds.csv --below 3% --relative 1%", "--baseline"),
        ("analyze builds.csv --below 0.03 --relative 1%", "--baseline"),
        ("run --outcome seconds --below 3% --relative 1% -- true", "data's units"),
        ("run --outcome exit-code --above 90% --half-width 5% --scenario a --scenario b -- true", "-5%"),
    ],
)
def test_an_ambiguous_limit_is_refused(cli, line, remedy):
    Path("builds.csv").write_text(
        "scenario,time\n"
        + "".join(f"{name},{9 + x:.3f}\n" for name, x in zip("ab" * 5, NOISE[0], strict=False))
    )
    code, _, error = cli(line)
    assert (code, remedy in error) == (2, True), error


def failing_every(runs):
    return lambda run: np.nan if run % runs == 1 else 4 + NOISE[0, run] / 3


@pytest.mark.filterwarnings("ignore:Skipping runs")
@pytest.mark.parametrize(("one_in", "passed"), [(3, None), (100, True)])
def test_many_failed_runs_leave_a_decision_undecided_and_a_few_draw_a_warning(one_in, passed, tmp_path):
    ran = sw.run(RULE, failing_every(one_in), skip_failed=True, record=tmp_path / "runs.csv")
    with_blanks = [failing_every(one_in)(run) for run in range(100)]
    for result in (ran, sw.analyze(tmp_path / "runs.csv", rule=RULE), sw.analyze(with_blanks, rule=RULE)):
        assert result.passed is result.metrics[0].passed is passed
        assert first_line(result).endswith("but see below.") == bool(passed)


def test_a_build_that_crashes_at_once_does_not_pass_a_gate(tmp_path):
    results = [
        {"command": name, "times": list(mean + NOISE[code, :100] / 100), "exit_codes": [code] * 100}
        for name, mean, code in (("old", 1, 0), ("new", 0.1, 1))
    ]
    (tmp_path / "times.json").write_text(json.dumps({"results": results}))
    gate_rule, select = sw.Threshold(below=0.03, relative=0.01), sw.SelectBest(best="lowest", half_width=0.1)
    assert sw.analyze(tmp_path / "times.json", rule=gate_rule, baseline="old").passed is None
    assert sw.analyze(tmp_path / "times.json", rule=select).best is None
