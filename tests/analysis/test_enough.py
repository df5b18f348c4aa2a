"""Without a rule, `analyze` gives the verdict of `Auto`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stopwise as sw

NOISE = np.random.default_rng(1).normal(10, 1, 2000)
SKEWED = np.random.default_rng(1).exponential(size=2000)


def judged(values, **options):
    return sw.analyze(values, **options).metrics[0]


@given(
    st.integers(2, 300),
    st.sampled_from([0.07, 0.2, 0.5, 1]),
    st.booleans(),
    st.sampled_from(["half_width", "relative"]),
)
def test_the_verdict_and_the_forecast_are_those_of_the_rules(n, size, skewed, kind):
    values, target = (
        (SKEWED if skewed else NOISE - 9)[:n],
        {kind: min(size, 0.2) if kind == "relative" else size},
    )
    plain, auto = judged(values, **target), judged(values, rule=sw.Auto(**target))
    for_normal_data = judged(values, rule=sw.Sequential(**target, discount=3))
    if auto.verdict == "not enough" and for_normal_data.verdict == "enough":
        assert plain.verdict == "enough if normal"
    else:
        assert plain.verdict == auto.verdict
    assert plain.runs_needed == auto.runs_needed


def test_the_released_fields_are_still_about_the_interval_alone():
    metric = judged(NOISE[:20], half_width=0.5)
    assert (metric.verdict, metric.target_met, metric.more_samples) == ("enough if normal", True, 0)
    assert metric.half_width == pytest.approx(stats.t.ppf(0.975, 19) * stats.sem(NOISE[:20]))
    assert metric.runs_needed > 10
    assert metric.warnings == ()


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([10, 10.01], {}),
        ([10, 10.01], {"method": "normal"}),
        ([10, 10.01], {"method": "bootstrap", "rng": 1}),
        ([0, 1], {}),
        ([0, 0], {"method": "wilson"}),
        ([10, 10.01], {"percentile": 50, "confidence": 0.4}),
        ({"a": [10, 10.01], "b": [11, 11.02]}, {"baseline": "a"}),
    ],
)
def test_two_runs_are_never_enough(values, options):
    analysis = sw.analyze(values, half_width=100, **options)
    for entry in (*analysis.metrics, *analysis.differences):
        assert entry.verdict == "not enough"
        assert entry.runs_needed > 0


def test_a_wider_interval_that_was_asked_for_must_meet_the_target_too():
    assert judged(NOISE[:200], half_width=0.2).verdict == "enough"
    chebyshev = judged(NOISE[:200], half_width=0.2, method="chebyshev")
    assert (chebyshev.verdict, chebyshev.runs_needed) == ("not enough", chebyshev.more_samples)


def test_a_rare_one_does_not_hold_up_a_probability():
    outcomes = 1.0 * (np.arange(200) == 50)
    assert judged(outcomes, half_width=0.05).verdict == "enough"
    assert judged(outcomes, half_width=0.05, rarest=0.01).runs_needed == 168
    assert judged(0 * outcomes, relative=0.1, method="wilson").runs_needed is None


@pytest.mark.parametrize("paired", [True, False])
def test_a_difference_is_judged_likewise(paired):
    def difference(n):
        seeds = np.append(np.arange(n), np.arange(n) + (0 if paired else n)) + 1000
        waits = np.append(NOISE[:n], NOISE[-n:] + SKEWED[:n])
        frame = pd.DataFrame({"scenario": ["a"] * n + ["b"] * n, "seed": seeds, "wait": waits})
        return sw.analyze(frame, baseline="a", half_width=1.2).differences[0]

    short = difference(20)
    assert (short.paired, short.verdict, short.target_met) == (paired, "enough if normal", True)
    assert difference(20 + 2 * short.runs_needed).verdict == "enough"


def test_a_user_who_adds_the_runs_needed_ends_with_the_promised_coverage():
    """`validation/adding_runs.py` does this at length. By `more_samples` the coverage is about 80%."""
    rng, studies, covered = np.random.default_rng(1), 300, 0
    for _ in range(studies):
        values = rng.exponential(size=5)
        while (metric := judged(values, half_width=0.35)).verdict != "enough":
            values = np.append(values, rng.exponential(size=metric.runs_needed or len(values)))
        covered += abs(metric.mean - 1) <= 0.35
    assert covered / studies > 0.95 - 3 * (0.95 * 0.05 / studies) ** 0.5


def test_the_report_leads_with_the_verdict_and_has_one_forecast():
    analysis = sw.analyze(SKEWED[:60], half_width=0.1)
    heading, row = (line.split() for line in str(analysis).splitlines() if re.match("metric|value ", line))
    assert heading[:4] == ["metric", "verdict", "runs", "needed"]
    assert row[1:5] == ["not", "enough", str(analysis["value"].runs_needed), "more"]
    (skewed,) = (each for each in analysis["value"].findings if each.code == "skewed")
    assert not re.search(r"\d runs", skewed.message)


def test_once_the_runs_are_enough_skewness_is_no_warning():
    metric = judged(SKEWED[:150], half_width=0.5)
    assert metric.verdict == "enough"
    assert [(each.code, each.severity) for each in metric.findings] == [("skewed", "note")]


def test_rarest_holds_back_the_verdict_with_a_rule_or_without(cli):
    np.savetxt("runs.txt", NOISE[:50])
    for options in ("", "--rule auto"):
        code, printed, errors = cli(f"analyze runs.txt --half-width 1 --rarest 1% --format json {options}")
        (metric,) = json.loads(printed)["metrics"]
        assert (code, errors, metric["verdict"], metric["runs_needed"]) == (0, "", "not enough", 318)


@pytest.mark.parametrize(
    "options",
    [{"rarest": 2, "half_width": 1}, {"percentile": 50, "half_width": 1}, {"rule": sw.Auto(half_width=1)}],
)
def test_rarest_is_refused_where_it_cannot_work(options):
    with pytest.raises(ValueError, match="`rarest`"):
        sw.analyze(NOISE, **{"rarest": 0.01} | options)
    with pytest.warns(sw.StopwiseWarning, match="`rarest`"):
        sw.analyze(NOISE, rarest=0.01)


def test_runs_that_are_plainly_not_normal_are_not_left_as_enough_if_normal():
    values = np.random.default_rng(1).uniform(size=100)
    metric = judged(values, half_width=0.06)
    assert metric.verdict == "enough if normal"
    assert [(each.code, each.severity) for each in metric.findings] == [("not_normal", "warning")]


def test_a_probability_keeps_its_promise_however_often_it_is_asked_about():
    """The exact coverage of stopping at the first "enough", for a p at which a narrow interval gives 91%."""
    p, target, going, coverage = 0.04, 0.02, np.ones(1), 0.0
    for n in range(1, 1500):
        going = np.convolve(going, [1 - p, p])
        mean, count = np.arange(n + 1) / n, max(n - 30, 1e-9)
        centre = (mean + 1.92073 / count) / (1 + 3.84146 / count)
        half_width = (
            1.959964 * np.sqrt((mean * (1 - mean) + 0.960365 / count) / count) / (1 + 3.84146 / count)
        )
        stops = (half_width + np.abs(centre - mean) <= target) & (mean > 0)
        if n == 500:
            most = np.flatnonzero(stops[: n // 2]).max()
            for ones, verdict in ((most, "enough"), (most + 1, "not enough")):
                outcomes = np.random.default_rng(1).permutation(1.0 * (np.arange(n) < ones))
                assert judged(outcomes, half_width=target).verdict == verdict
        coverage += going[stops & (np.abs(mean - p) <= target)].sum()
        going[stops] = 0
    assert coverage > 0.95


def test_a_wide_relative_target_in_a_long_study_draws_a_warning():
    values = np.random.default_rng(2).normal(1, 10, 3000)
    (finding,) = judged(values, relative=0.5).findings
    assert (finding.code, finding.severity) == ("undercoverage", "warning")
    assert judged(values, **finding.remedy).findings == ()
    assert judged(NOISE, relative=0.5).findings == judged(values, relative=0.2).findings == ()
