import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.exact.binary import boundary, lattice, proportion
from stopwise.exact.binary.coverage_curve import coverage_at

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
KINDS = {kind.__name__: kind for kind in sw.Rule.catalogue().values()}
ADJUSTED, EXACT = {"method": "adjusted", "pseudo_count": 3}, {"method": "clopper-pearson"}


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"{case['rule']}-{case['data_args']['p']}")
def test_reference_values(case):
    exact = sw.coverage(KINDS[case["rule"]](**case["args"]), sw.Bernoulli(**case["data_args"]))
    assert exact.coverage == pytest.approx(case["expected"]["coverage"], abs=case["tolerance"])
    assert exact.expected_samples == pytest.approx(
        case["expected"]["expected_samples"], rel=case["tolerance"]
    )


def by_definition(rule, n, s):
    """Both ends of the interval, and whether the rule is content, without the rule's own code."""
    tail = (1 - rule.confidence) / 2
    if rule.method == "adjusted":
        q = (s + rule.pseudo_count) / (n + 2 * rule.pseudo_count)
        reach = stats.norm.isf(tail) * np.sqrt(q * (1 - q) / n)
        lower, upper = s / n - reach, s / n + reach
    else:
        lower = np.nan_to_num(stats.beta.ppf(tail, s, n - s + 1), nan=0)
        upper = np.nan_to_num(stats.beta.isf(tail, s + 1, n - s), nan=1)
    return lower, upper, np.maximum(upper - s / n, s / n - lower) <= rule.half_width


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("p", [0.02, 0.5, 0.61])
@pytest.mark.parametrize(
    "plan",
    [
        ADJUSTED,
        ADJUSTED | {"min_samples": 9, "every": 4, "max_samples": 70},
        EXACT,
        EXACT | {"confidence": 0.2, "half_width": 0.03},
        EXACT | {"min_samples": 3, "every": 110},
    ],
)
def test_against_enumeration(plan, p, narrow, monkeypatch):
    monkeypatch.setattr(proportion, "SMALL_PASS", 0 if narrow else 10**6)
    rule, alive, n, totals = sw.Proportion(**{"half_width": 0.11} | plan), np.ones(1), 0, np.zeros(4)
    while alive.any():
        n, alive = n + 1, np.convolve(alive, [1 - p, p])
        if rule.is_check(n):
            lower, upper, met = by_definition(rule, n, s := np.arange(n + 1))
            ended = alive * (met | (n == rule.max_samples))
            near = np.abs(s / n - p) <= rule.half_width + 1e-14
            totals += np.array([near, (lower <= p) & (p <= upper), ~met, np.full(n + 1, n)]) @ ended
            alive -= ended
    exact = sw.coverage(rule, sw.Bernoulli(p))
    figures = (
        exact.coverage,
        exact.sample_interval_coverage,
        exact.cap_probability or 0,
        exact.expected_samples,
    )
    assert figures == pytest.approx(totals, rel=1e-12, abs=1e-13)


@pytest.mark.parametrize("confidence", [0.05, 0.8, 0.95, 0.9999])
def test_clopper_pearson_stops_in_the_shape_that_the_pass_assumes(confidence):
    rule = sw.Proportion(confidence=confidence, half_width=0.1 * confidence, **EXACT)
    sizes, edges = boundary.checks_that_matter(rule, 0.0, 0.5)
    islands = 0
    for n, edge in [*zip(sizes.tolist(), edges, strict=True)][:: 1 + len(sizes) // 700]:
        met = by_definition(rule, n, s := np.arange(n // 2 + 1))[2]
        assert (met == rule.met(n, s / n, s)).all()
        assert met[-1] if edge == n // 2 else (met == (s <= edge)).all()
        islands += met[-1] and not met.all()
    assert islands  # the middle does stop before its neighbours
    assert by_definition(rule, rule.enough_samples, np.arange(rule.enough_samples))[2].all()


@pytest.mark.parametrize("plan", [ADJUSTED, EXACT, {"method": "wald"}, {"min_samples": 3000}])
@pytest.mark.parametrize("field", ["coverage", "sample_interval_coverage"])
def test_interpolated_coverage_is_the_sum_over_stops(plan, field):
    rule, p = sw.Proportion(half_width=0.03, **plan), np.geomspace(1e-9, 0.49993, 150)
    stops = lattice.stops(rule, 0.0, 0.5)
    centre, reach = proportion.intervals(rule, stops, field)
    direct = [stops.probability(value) @ (np.abs(centre - value) <= reach) for value in p]
    assert coverage_at(stops, centre - reach, centre + reach, p) == pytest.approx(direct, abs=2e-11)


def test_freys_worst_cases():
    for half_width, confidence, count, worst in [(0.1, 0.9644, 4, 0.95100), (0.05, 0.9917, 8, 0.99002)]:
        rule = sw.Proportion(
            half_width=half_width, confidence=confidence, method="adjusted", pseudo_count=count
        )
        assert sw.worst_case(rule).coverage == pytest.approx(worst, abs=5e-6)


@pytest.mark.parametrize("plan", [ADJUSTED, EXACT])
def test_simulation_agrees_and_calibration_keeps_the_promise(plan):
    rule, data = sw.Proportion(half_width=0.12, **plan), sw.Bernoulli(0.2)
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=8000, rng=1))
    assert max(map(abs, both.z_scores.values())) < 4
    assert sw.worst_case(sw.calibrate(rule, interval="sample").rule, interval="sample").coverage >= 0.95


def test_the_forecast_allows_for_a_long_run_of_zeros():
    rule = sw.Proportion(half_width=0.001, method="adjusted")
    expected = sw.coverage(rule, sw.Bernoulli(1e-7)).expected_samples
    assert rule.likely_samples(1e-7, 1e-7**0.5) == pytest.approx(expected, rel=0.02)


def test_a_pseudo_count_belongs_to_the_adjusted_method():
    with pytest.raises(ValueError, match="`method`='adjusted'"):
        sw.Proportion(half_width=0.1, pseudo_count=4)
    with pytest.raises(ValueError, match="`pseudo_count`=0"):
        sw.Proportion(half_width=0.1, method="adjusted", pseudo_count=0)
    assert sw.Proportion(half_width=0.1, **ADJUSTED).replace(method="wilson") == sw.Proportion(half_width=0.1)


@pytest.mark.parametrize("plan", [{"half_width": 0.0005}, {"min_samples": 10**6}, {"every": 10**6}])
def test_a_search_that_would_be_too_long_is_refused_and_a_narrow_one_is_not(plan):
    rule = sw.Proportion(**{"half_width": 0.1} | plan)
    with pytest.raises(ValueError, match=f"`{next(iter(plan))}`.*narrow range of `p`"):
        sw.worst_case(rule)
    assert sw.worst_case(rule, p=(0.001, 0.0011)).coverage > 0.8
