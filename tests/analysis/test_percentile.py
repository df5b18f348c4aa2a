import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

LATENCY = Path(__file__).with_name("cases") / "latency.csv"
VALUES = np.random.default_rng(1).lognormal(size=5000)


def one(values, **options):
    return sw.analyze(values, **options).metrics[0]


@pytest.mark.parametrize("word", ["95", "95%"])
def test_latency(word, cli):
    found = json.loads(cli(f"analyze --percentile {word} --format json", LATENCY)[1])["metrics"][0]
    assert (round(found["estimate"], 2), found["lower"], found["upper"]) == (39.15, 34.47, 42.26)


@pytest.mark.parametrize(("n", "percentile", "confidence"), [(6, 50, 0.95), (72, 5, 0.95), (999, 99, 0.9)])
def test_the_ranks_cover_with_at_least_the_confidence(n, percentile, confidence):
    found = one(VALUES[:n], percentile=percentile, confidence=confidence)
    low, high = np.searchsorted(np.sort(VALUES[:n]), [found.lower, found.upper])
    below, tail = stats.binom(n, percentile / 100), (1 - confidence) / 2
    assert below.cdf(low) <= tail < below.cdf(low + 1)
    assert below.sf(high) <= tail < below.sf(high - 1)


@pytest.mark.parametrize(("percentile", "least"), [(95, 72), (1, 368), (50, 6)])
def test_too_few_runs_say_how_many_it_takes(percentile, least):
    found = one(VALUES[:5], percentile=percentile, relative=0.5)
    assert f"at least {least} runs" in found.warnings[0]
    assert (found.half_width, found.target_met, found.more_samples) == (None, False, least - 5)
    assert one(VALUES[: least - 1], percentile=percentile).half_width is None
    assert one(VALUES[:least], percentile=percentile).half_width > 0


def test_the_forecast_is_near_what_the_density_asks_for():
    source = stats.lognorm(1)
    needed = (1.96 * 0.3 / source.pdf(source.ppf(0.9)) / 0.02) ** 2
    found = one(VALUES, percentile=90, half_width=0.02)
    # The farther end is some 42 ranks away, so it has a relative error of 1/√42, and its square twice that.
    assert 5000 + found.more_samples == pytest.approx(needed, rel=3 * 2 / 42**0.5)


def test_a_target_must_hold_the_farther_end():
    assert one(LATENCY, percentile=95, half_width=4).target_met is False
    assert one(LATENCY, percentile=95, half_width=4.7).target_met is True


def test_heavy_tails_are_answered_by_the_median():
    values = 1 + np.random.default_rng(1).pareto(1.5, 2000)
    assert "`percentile`=50" in one(values, relative=0.05).warnings[0]
    found = one(values, relative=0.05, percentile=50)
    assert (found.warnings, found.target_met) == ((), True)
    assert found.lower < 2 ** (1 / 1.5) < found.upper


def test_the_plot_ends_at_the_interval():
    found = sw.analyze(LATENCY, percentile=95)
    ax = found.plot()
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([400, 39.153])
    assert {34.47, 42.26} <= {y for x, y in ax.collections[0].get_paths()[-1].vertices if x == 400}


def test_misuse():
    for options in ({"percentile": 100}, {"percentile": 5, "batch": 2}, {"percentile": 5, "method": "t"}):
        with pytest.raises(ValueError, match=r"below 100|leave .* out"):
            one(VALUES, **options)
    with pytest.warns(sw.StopwiseWarning, match="give 95"):
        one(VALUES, percentile=0.95)


@pytest.mark.parametrize("percentile", [0.1, 50, 95, 99.9])
def test_the_interval_is_the_one_that_scipy_gives(percentile):
    found = one(VALUES, percentile=percentile)
    theirs = stats.quantile_test(VALUES, q=0, p=percentile / 100).confidence_interval(0.95)
    assert (found.lower, found.upper) == tuple(theirs)
