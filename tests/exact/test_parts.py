"""The pieces of the engine, each against something simpler."""

import math
from collections import defaultdict

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy import integrate, special, stats

import stopwise as sw
from stopwise.exact.binary import lattice
from stopwise.exact.normal.backward import RelativeMap
from stopwise.exact.numerics import polynomials
from stopwise.exact.numerics.resolution import Resolution
from stopwise.exact.staged import closed_forms


@pytest.mark.parametrize("n", [3, 20, 151])
def test_gauss_rule_is_scipys(n):
    nodes, weights = special.roots_sh_legendre(n)
    assert np.array(polynomials.gauss(n)) == pytest.approx(np.array([nodes, weights]), abs=1e-13)


@pytest.mark.parametrize("n", [4, 25, 101])
def test_chebyshev_moments(n):
    z, weights = np.random.default_rng(0).uniform(-1, 1, (2, 300, 30))
    expected = np.einsum("iq,iqc->ic", weights, chebyshev.chebvander(z, n - 1))
    assert polynomials.chebyshev_moments(z, weights, n) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("earlier", "k"), [(2, 3), (9, 10), (3, 5), (4, 300)])
@pytest.mark.parametrize("share", [0.1, 0.95])
def test_relative_backward_map_against_real_samples(earlier, k, share):
    """Samples with a given V_k, made by shifting standardised ones, have the V_earlier that the map says."""
    x = stats.zscore(np.random.default_rng(0).normal(size=(20_000, k)), axis=1) + math.sqrt(1 / share - 1)
    head = x[:, :earlier]
    seen = np.log(share * k / (earlier * head.var(axis=1) / (head**2).mean(axis=1)))
    backward = RelativeMap(np.array([earlier]), np.array([k]), np.log([[share * k]]), Resolution(10))
    nodes, weights = (array[:, None, None] for array in polynomials.gauss(200))
    log_ratio, density = backward.at(backward.low + (backward.high - backward.low) * nodes)
    weights = weights * density * (backward.high - backward.low)
    assert weights.sum() == pytest.approx(1, abs=1e-9)
    assert (weights * log_ratio).sum() == pytest.approx(seen.mean(), abs=4 * stats.sem(seen))


@pytest.mark.parametrize("k", [2, 3, 30, 70])
def test_the_papers_quantities(k):
    rule, data = sw.Sequential(confidence=0.9, half_width=0.6), sw.Normal(sigma=2)
    step, time = sw.sample_variance(rule, data, k=k), sw.coverage(rule, data).stopping_time
    assert step.stop_probability * step.reach_probability == pytest.approx(time.pmf(k), rel=1e-8, abs=0)
    below = integrate.quad(step.density, step.lowest, step.threshold, epsabs=1e-11)[0]
    above = integrate.quad(step.density, step.threshold, 200, epsabs=1e-11, limit=200, points=[5, 9, 12])[0]
    assert (below, above) == pytest.approx((step.stop_probability, 1 - step.stop_probability), abs=1e-8)
    assert step.density(step.lowest) == 0
    if k > 2:  # a step of exactly X^b_k brings the variance to the threshold
        y = (step.v_min + step.v_max) / 2
        assert (k - 2) / (k - 1) * y + step.step_bound(y) ** 2 / k == pytest.approx(step.threshold)
        assert step.v_min == pytest.approx(0.36 * (k - 1) / stats.t.ppf(0.95, k - 2) ** 2)
        assert math.isnan(step.step_bound(1.01 * step.v_max))
    curve, lowest, threshold = step.plot().lines
    assert curve.get_ydata() == pytest.approx(step.density(curve.get_xdata()))
    assert (lowest.get_xdata()[0], threshold.get_xdata()[0]) == (step.lowest, step.threshold)


def enumerate_paths(rule, p):
    """The probability of stopping at each size, by following every count of successes."""
    alive = {0: 1.0}
    stopped = defaultdict(float)
    n = 0
    while alive:
        n += 1
        spread = defaultdict(float)
        for s, mass in alive.items():
            spread[s] += mass * (1 - p)
            spread[s + 1] += mass * p
        s = np.array(list(spread))
        stops = rule.is_check(n) & rule.met(n, s / n, s) | (n == rule.max_samples)
        stopped[n] = sum(spread[count] for count in s[stops])
        alive = {count: spread[count] for count in s[~stops]}
    return stopped


@pytest.mark.parametrize("p", [0.01, 0.3, 0.5, 0.9])
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"method": "wald"},
        {"min_samples": 7, "every": 130},
        {"method": "wald", "every": 3, "max_samples": 90},
    ],
)
def test_lattice_against_enumeration(p, arguments):
    rule = sw.Proportion(half_width=0.06, **arguments)
    expected = enumerate_paths(rule, p)
    computed = sw.coverage(rule, sw.Bernoulli(p)).stopping_time.pmf(list(expected))
    assert computed == pytest.approx(list(expected.values()), abs=1e-13)


@pytest.mark.parametrize("method", ["wald", "wilson"])
@pytest.mark.parametrize(("p", "every"), [(0.004, 1), (0.2, 1), (0.49, 1), (0.3, 400), (0.3, 4000)])
def test_a_narrow_pass_with_leaps_agrees_with_the_full_one(method, p, every):
    rule = sw.Proportion(half_width=0.012, method=method, every=every)
    narrow, full = lattice.stops(rule, p, p), lattice.stops(rule, 0.0, 0.5)
    assert narrow.probability(p) @ narrow.n == pytest.approx(full.probability(p) @ full.n, rel=1e-12)


def test_the_quarter_circle():
    result = sw.coverage(sw.Proportion(half_width=0.001), sw.Bernoulli(math.pi / 4))
    assert result.error_estimate < 1e-10
    assert result.expected_samples == pytest.approx(647_470, abs=10)  # z² p (1 − p) / δ², less a few


def test_steins_integral_agrees_with_its_sum(monkeypatch):
    rule = sw.TwoStage(half_width=0.01, pilot=5)
    integrated = sw.coverage(rule)
    monkeypatch.setattr(closed_forms, "SUMMED", 10**7)
    summed = sw.coverage(rule)
    assert integrated.stopping_time.binned
    assert not summed.stopping_time.binned
    assert integrated.coverage == pytest.approx(summed.coverage, abs=integrated.error_estimate)
    assert integrated.expected_samples == pytest.approx(summed.expected_samples, rel=1e-10)
    assert list(integrated.stopping_time.ppf([0.01, 0.9])) == list(summed.stopping_time.ppf([0.01, 0.9]))
    assert integrated.stopping_time.pmf(200_000) == pytest.approx(
        summed.stopping_time.pmf(200_000), abs=1e-14
    )
