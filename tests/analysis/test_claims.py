"""A target is met only where the data show it."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

import stopwise as sw

CASES = Path(__file__).with_name("cases")


def test_one_event_gets_the_wilson_interval(cli):
    found = json.loads(cli("analyze --half-width 0.01 --format json", CASES / "one_event.csv")[1])
    metric = found["metrics"][0]
    assert [metric["lower"], metric["upper"]] == pytest.approx([0.00088, 0.02777], abs=5e-6)
    assert (found["method"], metric["target_met"]) == ("wilson", False)


@pytest.mark.parametrize(
    "options", [{"method": "t"}, {"method": "wald"}, {"method": "bootstrap", "rng": 1}, {"batch": 2}]
)
def test_no_other_interval_meets_what_wilsons_misses(options):
    found = sw.analyze(CASES / "one_event.csv", half_width=0.0125, **options).metrics[0]
    assert found.method != "wilson"
    assert found.half_width < 0.0125
    assert found.target_met is False
    assert (
        found.more_samples == sw.analyze(CASES / "one_event.csv", half_width=0.0125).metrics[0].more_samples
    )


def test_the_forecast_for_outcomes_is_enough():
    outcomes = np.arange(100) < 10
    shuffled = np.random.default_rng(1).permutation(outcomes)
    more = sw.analyze(shuffled, half_width=0.02).metrics[0].more_samples
    n = -(-(100 + more) // 10) * 10
    widths = [np.ptp(stats.binomtest(m // 10, m).proportion_ci(method="wilson")) / 2 for m in (n - 10, n)]
    assert widths[0] > 0.02 >= widths[1]


def test_zeros_say_what_rate_fits(cli):
    found = sw.analyze(CASES / "zero_events.csv", half_width=0.01).metrics[0]
    assert (found.lower, found.upper, found.target_met) == (0, pytest.approx(0.01885, abs=5e-6), None)
    for options in ("", "--method t"):
        assert "up to 0.01885" in " ".join(cli(f"analyze {options}", CASES / "zero_events.csv")[1].split())


def test_each_column_has_its_own_kind_of_interval():
    rng = np.random.default_rng(1)
    found = sw.analyze({"wait": rng.normal(size=50), "late": rng.random(50) < 0.3})
    assert [found.method, *(each.method for each in found.metrics)] == ["t", "t", "wilson"]
    assert "wilson for outcomes" in str(found)


def test_a_slow_chain_is_not_met(cli):
    found = sw.analyze(CASES / "slow_chain.txt", relative=0.01).metrics[0]
    assert found.percentage_error < 1
    assert (found.target_met, found.more_samples, found.doubt) == (False, None, "correlated")
    assert " met" not in cli("analyze --relative 1%", CASES / "slow_chain.txt")[1]
    batched = sw.analyze(CASES / "slow_chain.txt", relative=0.01, batch=200).metrics[0]
    assert (batched.percentage_error, batched.target_met) == (pytest.approx(4.35, abs=0.005), False)


def share_passed(rows):
    """The share of these samples in which no dependence is found."""
    findings = (sw.analyze(row).metrics[0].findings for row in rows)
    return np.mean([all(each.code != "correlated" for each in some) for some in findings])


def test_dependence_is_seen_through_a_few_large_values():
    """The lag-1 correlation alone lets 30% of running means, and 40% of the skewed chains, pass."""
    noise = np.random.default_rng(1).normal(size=(300, 30))
    error = np.sqrt(0.13 * 0.87 / len(noise))
    assert share_passed(noise.cumsum(axis=1) / np.arange(1, 31)) < 0.13 + 3 * error
    assert share_passed(np.exp(signal.lfilter([0.9], [1, -0.8], noise))) < 0.13 + 3 * error
    assert share_passed(np.exp(noise)) > 0.99 - 3 * np.sqrt(0.01 / len(noise))


@pytest.mark.parametrize(("runs", "copies"), [(12, 2), (5, 8), (500, 4), (20_000, 2)])
@pytest.mark.parametrize("options", [{}, {"percentile": 50}])
def test_runs_that_are_there_again_are_not_met(runs, copies, options):
    rng = np.random.default_rng(1)
    once = rng.normal(10, 1, (runs, 2)).round(6)
    for rows in (np.tile(once, (copies, 1)), rng.permutation(np.tile(once, (copies, 1)))):
        found = sw.analyze(rows, half_width=5, **options).metrics
        assert [(each.target_met, each.doubt, each.group) for each in found] == [(False, "repeated", {})] * 2
        assert f"comes {copies} times" in found[0].warnings[0]
    assert [each.doubt for each in sw.analyze(once, half_width=5).metrics] == [None, None]


@pytest.mark.parametrize(("faces", "throws"), [(6, 12), (6, 30), (12, 24), (30, 60), (100, 200)])
def test_the_ties_of_a_die_are_no_copies(faces, throws):
    games = np.random.default_rng(1).integers(0, faces, (300, throws)) / 7
    assert sum(sw.analyze(game).metrics[0].doubt == "repeated" for game in games) <= 1


@pytest.mark.parametrize(("nothing", "prize"), [(0, 5), (100, 95), (-1, 1)])
def test_a_rare_prize_is_judged_as_a_rare_event_is(nothing, prize):
    events, gap = np.arange(200) == 77, abs(prize - nothing)
    plain = sw.analyze(events, half_width=0.011).metrics[0]
    found = sw.analyze(np.where(events, prize, nothing), half_width=0.011 * gap).metrics[0]
    assert found.half_width < 0.011 * gap
    assert (found.target_met, found.more_samples) == (False, plain.more_samples)


def test_a_verdict_points_to_a_warning_that_weakens_it():
    noise = np.random.default_rng(1).normal(size=60)
    for values, pointer in ((noise, ""), (np.exp(2 * noise), ", but see below")):
        (row,) = (
            line for line in str(sw.analyze(values, half_width=50)).splitlines() if line.startswith("value ")
        )
        assert ("but see below" in row) == bool(pointer)
        monitor = sw.Monitor(sw.Sequential(half_width=50, min_samples=60))
        monitor.add(values)
        assert str(monitor.result()).startswith(f"Target met after 60 runs{pointer}.")
