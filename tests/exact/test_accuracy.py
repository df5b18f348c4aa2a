"""The exact engine against reference values, finer grids and its own invariants."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stopwise as sw
from stopwise.exact.normal import cache, sequential
from stopwise.exact.numerics.resolution import Resolution

PROBABILITIES = ("coverage", "sample_interval_coverage")


def test_reference(reference_case):
    case = reference_case
    arguments = dict(case["args"])
    if steps := case.get("quantile_steps"):
        arguments["quantile"] = lambda n: np.where(n < steps["switch"], steps["before"], steps["after"])
    result = sw.coverage(
        getattr(sw, case["rule"])(**arguments), getattr(sw, case["data"])(**case["data_args"])
    )
    for field, expected in case["expected"].items():
        scale = {"expected_samples": expected, "sd_samples": 100 * expected}.get(field, 1)
        assert abs(getattr(result, field) - expected) <= case["tolerance"] * scale, field


def random_case(seed):
    rng = np.random.default_rng(seed)

    def log_uniform(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    arguments = {
        "confidence": rng.choice([0.01, 0.5, 0.9, 0.99, 0.9999]),
        "min_samples": rng.choice([2, 2, 3, 30]),
    }
    if seed % 5 == 1:
        arguments["every"] = round(log_uniform(2, 1000))
    if seed % 4 == 3:
        relative = log_uniform(0.02, 0.3)
        rule, data = (
            sw.Sequential(relative=relative, **arguments),
            sw.Normal(1, relative * log_uniform(0.5, 6)),
        )
    else:
        kind = sw.ChowRobbins if seed % 7 == 2 else sw.Sequential
        rule, data = kind(half_width=log_uniform(0.02, 100 if seed % 2 else 1), **arguments), sw.Normal()
    if seed % 6 == 4:
        rule = rule.replace(max_samples=rule.min_samples + round(rule.ideal_samples(data.mean, data.sigma)))
    return rule, data


@pytest.mark.parametrize("seed", range(48))
def test_error_estimate_is_honest(seed):
    rule, data = random_case(seed)
    finer = sequential._solve(rule, data, sequential.statistic_of(rule, data), Resolution(13, 1.3))
    for tolerance in (1e-4, None):
        result = sw.coverage(rule, data, tolerance=tolerance)
        pmf = result.stopping_time.pmf(finer.stopping_time.k) - finer.stopping_time.probability
        errors = [abs(getattr(result, field) - getattr(finer, field)) for field in PROBABILITIES]
        assert max(*errors, np.abs(pmf).max()) <= result.error_estimate <= (tolerance or 1e-8)


@pytest.mark.parametrize("confidence", [0.01, 0.9999])
@pytest.mark.parametrize("ratio", [0.02, 1, 100])
def test_ten_digits_at_the_corners_of_the_range(confidence, ratio):
    assert sw.coverage(sw.Sequential(confidence=confidence, half_width=ratio)).error_estimate <= 1e-10


@pytest.mark.parametrize("ratio", [1e6, 1e300])
def test_a_huge_half_width_stops_at_once(ratio):
    result = sw.coverage(sw.Sequential(half_width=ratio))
    assert (result.coverage, result.sample_interval_coverage) == pytest.approx((1, 0.95), abs=1e-10)


def test_a_tolerance_out_of_reach_is_not_missed_in_silence():
    with pytest.warns(sw.StopwiseWarning, match="more than `tolerance`"):
        sw.coverage(sw.Sequential(half_width=0.3), tolerance=1e-13)


def test_tail_probabilities_keep_their_relative_accuracy():
    rule = sw.Sequential(half_width=0.3, min_samples=60)
    first = stats.chi2.cdf(0.09 * 60 * 59 / stats.t.ppf(0.975, 59) ** 2 / 9, 59)
    assert first < 1e-12
    assert sw.coverage(rule, sw.Normal(sigma=3)).stopping_time.pmf(60) == pytest.approx(
        first, rel=1e-9, abs=0
    )


def test_long_run_shortcut_agrees_with_the_plain_recursion(monkeypatch):
    rule = sw.Sequential(half_width=0.04)
    by_windows = sw.coverage(rule)
    monkeypatch.setattr(cache, "table_limit", lambda boundary: 10**4)
    sw.clear_cache()
    plain = sw.coverage(rule)
    sw.clear_cache()
    assert by_windows.stopping_time.pmf(plain.stopping_time.k) == pytest.approx(
        plain.stopping_time.probability, abs=1e-11
    )


def test_a_billion_runs():
    result = sw.coverage(sw.Sequential(half_width=1.959964 / math.sqrt(1e9)))
    assert result.error_estimate < 1e-8
    # To first order the only loss is from stopping at k = 2, where the mean is hardly ever covered.
    assert result.coverage == pytest.approx(0.95 * (1 - result.stopping_time.pmf(2)), abs=1e-8)
    assert len(json.dumps(result.to_dict())) < 100_000
    assert sum(result.to_dict()["stopping_time"]["probability"]) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(("relative", "cv"), [(0.006, 0.97), (0.3, 5)])
def test_relative_rules_at_their_limits(relative, cv):
    assert sw.coverage(sw.Sequential(relative=relative), sw.Normal(1, cv)).error_estimate < 1e-8


def test_one_recursion_serves_other_half_widths_and_the_cache_is_bounded(monkeypatch):
    sw.clear_cache()
    for confidence in np.linspace(0.5, 0.6, 40):
        sw.coverage(sw.Sequential(confidence=confidence, half_width=1))
    assert len(cache._tables) == cache.CACHED_TABLES
    sw.coverage(sw.Sequential(half_width=0.3))
    monkeypatch.delattr(cache.Recursion, "run")
    assert sw.coverage(sw.Sequential(half_width=7), sw.Normal(sigma=20)).coverage < 0.95


confidences, ratios = st.floats(0.01, 0.9999), st.floats(0.15, 20)
schedules = st.fixed_dictionaries(
    {"min_samples": st.integers(2, 40), "every": st.sampled_from([1, 1, 2, 7, 50])}
)


@given(confidences, ratios, schedules, st.floats(-100, 100))
def test_total_probability_is_one_in_any_units(confidence, ratio, arguments, exponent):
    plain = sw.coverage(sw.Sequential(confidence=confidence, half_width=ratio, **arguments))
    unit = 10.0**exponent
    scaled = sw.coverage(
        sw.Sequential(confidence=confidence, half_width=ratio * unit, **arguments), sw.Normal(unit, unit)
    )
    assert plain.stopping_time.probability.sum() == pytest.approx(1, abs=1e-10)
    assert scaled.coverage == pytest.approx(plain.coverage, abs=1e-10)


@given(st.floats(0.5, 0.99), st.floats(0.02, 0.3), st.floats(-50, 50))
def test_relative_rule_ignores_sign_and_units(confidence, cv, exponent):
    rule, unit = sw.Sequential(confidence=confidence, relative=0.1, min_samples=3), 10.0**exponent
    plain, flipped = sw.coverage(rule, sw.Normal(1, cv)), sw.coverage(rule, sw.Normal(-unit, cv * unit))
    assert flipped.figures() == pytest.approx(plain.figures(), abs=1e-7)


@given(st.floats(0.1, 0.99), ratios, st.sampled_from(["confidence", "half_width", "min_samples", "every"]))
def test_a_stricter_rule_runs_longer_and_covers_more(confidence, ratio, argument):
    rule = sw.Sequential(confidence=confidence, half_width=ratio)
    stricter = {"confidence": (1 + confidence) / 2, "half_width": 0.8 * ratio, "min_samples": 5, "every": 3}
    loose = sw.coverage(rule)
    strict = sw.coverage(rule.replace(**{argument: stricter[argument]}))
    k = loose.stopping_time.k
    assert np.all(strict.stopping_time.cdf(k) <= loose.stopping_time.cdf(k) + 1e-10)
    assert argument == "half_width" or strict.coverage >= loose.coverage - 1e-10


def test_chow_robbins_term_fades_in_small_units():
    """The two-variable solver and the one-variable recursion share no step, so each checks the other."""
    chow_robbins = sw.coverage(sw.ChowRobbins(relative=0.1), sw.Normal(1e7, 2e6))
    plain = sw.coverage(sw.Sequential(relative=0.1), sw.Normal(1, 0.2))
    for field in (*PROBABILITIES, "relative_error_met"):
        assert abs(getattr(chow_robbins, field) - getattr(plain, field)) < chow_robbins.error_estimate < 1e-5


def test_corrected_target_is_relative_to_the_true_mean():
    data = sw.Normal(1, 0.5)
    corrected = sw.coverage(sw.Sequential(relative=0.25, corrected=True), data)
    assert corrected.coverage == pytest.approx(
        sw.coverage(sw.Sequential(relative=0.2), data).coverage, abs=1e-8
    )
    assert corrected.relative_error_met > corrected.coverage


@pytest.mark.parametrize(
    ("rule", "data", "error", "message"),
    [
        (
            sw.Sequential(half_width=6.1e-5),
            None,
            ValueError,
            "limit of 1e.09; asymptotically the coverage is 95%",
        ),
        (sw.Sequential(half_width=1e-300), sw.Normal(0, 1e300), ValueError, "limit"),
        (sw.Sequential(relative=0.1), sw.Normal(), ValueError, "mean is 0"),
        (sw.Sequential(relative=0.1), sw.Normal(1, 10.1), ValueError, "limit of 10"),
        (sw.ChowRobbins(relative=0.01), sw.Normal(1, 1), ValueError, "limit of 5,000"),
        (sw.Sequential(half_width=1, every=10**6 + 1), None, ValueError, "`every`"),
        (sw.Proportion(half_width=3e-4), sw.Bernoulli(0.5), ValueError, "limit of 1e.07"),
        (sw.Proportion(half_width=0.1), None, ValueError, "0 and 1"),
        (sw.Sequential(half_width=1), sw.Pareto(), sw.NoExactMethodError, "use simulate"),
        (sw.LookAhead(half_width=1), None, sw.NoExactMethodError, "use simulate"),
        ("rule", None, ValueError, "give a rule"),
    ],
)
def test_refusals(rule, data, error, message):
    with pytest.raises(error, match=message):
        sw.coverage(rule, data)
