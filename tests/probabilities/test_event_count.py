import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.core.event_wait import EventOutcomes
from stopwise.rules.event_count import EventCount
from stopwise.simulation import event_gaps
from stopwise.simulation.tally import Tally


def outcomes(r, cap, p):
    """Runs, events and probability of every way to end."""
    n = np.arange(r, (cap or int(stats.nbinom.isf(1e-17, r, p)) + r) + 1)
    s = np.arange(min(r, cap + 1) if cap else 0)
    chances = np.append(stats.nbinom.pmf(n - r, r, p), stats.binom.pmf(s, cap or 0, p))
    return np.append(n, np.full(len(s), cap or 0)), np.append(np.full(len(n), r), s), chances


def exact_interval(n, s, confidence):
    tail = (1 - confidence) / 2
    lower, upper = stats.beta.ppf(tail, s, n - s + 1), stats.beta.isf(tail, s + 1, n - s)
    return np.nan_to_num(lower, nan=0), np.nan_to_num(upper, nan=1)


@pytest.mark.parametrize("p", [0.004, 0.05, 0.25, 0.97])
@pytest.mark.parametrize(("r", "cap"), [(2, None), (20, None), (20, 12), (20, 20), (20, 90), (20, 5000)])
def test_every_figure_against_enumeration(r, cap, p):
    exact = sw.coverage(EventCount(relative=0.25, events=r, max_samples=cap), sw.Bernoulli(p))
    n, s, chance = outcomes(r, cap, p)
    lower, upper = exact_interval(n, s, 0.95)
    expected = {
        "coverage": chance @ (np.abs(s / n - p) <= 0.25 * s / n + 1e-14),
        "sample_interval_coverage": chance @ ((lower <= p) & (p <= upper)),
        "relative_error_met": chance @ (np.abs(s / n - p) <= 0.25 * p + 1e-14),
        "expected_samples": chance @ n,
    } | ({"cap_probability": chance @ (s < r)} if cap else {})
    figures = exact.figures()
    assert figures.pop("sd_samples") == pytest.approx((chance @ (n - chance @ n) ** 2) ** 0.5, 1e-8, 1e-5)
    assert figures == pytest.approx(expected, rel=1e-11, abs=1e-12)
    sizes = np.unique(n)[:: 1 + len(n) // 50]
    assert exact.stopping_time.pmf(sizes) == pytest.approx([chance @ (n == k) for k in sizes], abs=1e-12)
    assert exact.stopping_time.probability.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("r", [2, 384, 1000, 40_000])
def test_the_rarest_events_follow_the_gamma_limit(r):
    exact, limit = sw.coverage(EventCount(relative=0.01, events=r), sw.Bernoulli(1e-12)), stats.gamma(r)
    assert exact.coverage == pytest.approx(limit.cdf(1.01 * r) - limit.cdf(0.99 * r), abs=1e-11)
    assert exact.sample_interval_coverage == pytest.approx(limit.cdf(stats.gamma(r + 1).ppf(0.975)) - 0.025)
    assert exact.stopping_time.ppf(0.95) == pytest.approx(limit.ppf(0.95) * 1e12, rel=1e-10)


@pytest.mark.parametrize(
    ("confidence", "relative"), [(0.95, 0.1), (0.99, 0.05), (0.9, 0.5), (0.5, 0.5), (0.2, 0.05), (0.999, 0.9)]
)
def test_the_default_count_is_the_least_that_keeps_the_promise(confidence, relative):
    rule = EventCount(confidence=confidence, relative=relative)
    assert sw.worst_case(rule).coverage >= confidence
    assert sw.worst_case(rule, interval="sample").coverage >= confidence - 1e-12
    if rule.needed_events > 2:
        fewer = sw.worst_case(rule.replace(events=rule.needed_events - 1))
        assert sw.coverage(fewer.rule, sw.Bernoulli(fewer.p or 1e-12)).coverage < confidence


@pytest.mark.parametrize("relative", [0.3, None])
@pytest.mark.parametrize(
    ("r", "cap", "low", "high"),
    [(3, math.inf, 0.02, 0.99), (8, math.inf, 0.004, 0.6), (12, 300, 0.03, 0.4), (12, 3000, 1e-4, 0.9)],
)
def test_the_lowest_coverage_against_every_jump(r, cap, low, high, relative):
    wait = EventOutcomes(r, cap, 0.9, relative)
    ends = np.concatenate(wait.ends(np.arange(r, min(cap + r, 2 * r / low) + 1)))
    p = np.concatenate([ends * (1 + 1e-10), ends * (1 - 1e-10), np.linspace(low, high, 200)])
    least, lowest = wait.coverage(p[(p >= low) & (p <= high)]).min(), wait.lowest(low, high)
    assert lowest.coverage - 1e-9 <= least <= lowest.coverage + lowest.error + 1e-9
    assert lowest.error < 2e-3


def test_the_worst_case_is_the_limit_and_a_cap_leaves_only_the_samples_interval():
    worst = sw.worst_case(EventCount(relative=0.1))
    assert (worst.p, worst.at_limit, worst.rule.needed_events) == (0, True, 384)
    assert worst.coverage == pytest.approx(stats.gamma(384).cdf(422.4) - stats.gamma(384).cdf(345.6))
    capped = EventCount(relative=0.1, max_samples=10**6)
    assert sw.worst_case(capped).coverage == 0
    assert sw.worst_case(capped, p=(1e-3, 0.1)).coverage > 0.95
    assert 0.95 - 1e-9 < sw.worst_case(capped, interval="sample").coverage < 0.952
    assert f"at most {1 - 0.025**1e-6:.3g}" in capped.caveats()[0]


@pytest.mark.parametrize("cap", [None, 200])
def test_simulation_agrees_run_by_run_and_gap_by_gap(cap):
    rule, data = EventCount(relative=0.3, events=15, max_samples=cap), sw.Bernoulli(0.07)
    gaps = Tally.of(rule, data, *event_gaps.replicate(rule, data.p, np.random.default_rng(1), 20_000))
    for simulated in (sw.simulate(rule, data, replications=10_000, rng=1), gaps.result(rule, data, 1)):
        assert max(map(abs, sw.Agreement(sw.coverage(rule, data), simulated).z_scores.values())) < 4


def test_a_run_stops_at_the_last_event_or_ends_with_a_bound():
    values = np.zeros(1000)
    values[6::7] = 1
    monitor = sw.Monitor(EventCount(relative=0.3, events=20))
    used = next(i + 1 for i, value in enumerate(values) if monitor.add(value))
    assert (used, monitor.result().mean) == (140, pytest.approx(1 / 7))
    result = sw.run(EventCount(relative=0.1, max_samples=3000), lambda seed: 0, rng=1)
    assert (result.status, result.lower) == ("max_samples", 0)
    assert result.upper == pytest.approx(1 - 0.025 ** (1 / 3000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EventCount(half_width=0.1), "use Proportion"),
        (lambda: EventCount(events=10), "give `relative`"),
        (lambda: EventCount(relative=0.1, events=1), "at least 2"),
        (lambda: sw.coverage(EventCount(relative=1e-7), sw.Bernoulli(0.1)), "widen it"),
        (lambda: sw.coverage(EventCount(relative=0.1), sw.Bernoulli(1e-20)), "`max_samples`"),
        (lambda: sw.coverage(EventCount(relative=0.1), sw.Normal(1)), "0 and 1"),
        (lambda: sw.simulate(EventCount(relative=0.1), sw.Bernoulli(1e-9)), "limit"),
        (lambda: sw.Proportion(relative=0.1), "use EventCount"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
