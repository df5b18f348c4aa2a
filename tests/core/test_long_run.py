"""The estimator for one long run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopwise as sw
from stopwise.core.long_run.batches import MAX_BATCHES, Batches
from stopwise.core.long_run.series import find_warm_up, steady_mean
from stopwise.core.long_run.timed import with_durations


def series(data, length, count=1, seed=1):
    return data.stream(np.random.default_rng(seed), count)(np.arange(count), length)


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=6))
def test_batches_hold_the_moments_of_their_values(lengths):
    values = series(sw.Exponential(), sum(lengths), 2)
    batches = Batches.blank(2)
    for block in np.split(values, np.cumsum(lengths)[:-1], axis=1):
        batches.add(block)
    count, size = batches.count, batches.size
    assert min(batches.n, MAX_BATCHES // 2) <= count <= MAX_BATCHES
    whole = values[:, : count * size].reshape(2, count, size)
    assert batches.summaries.means[:, :count] == pytest.approx(whole.mean(axis=2))
    assert batches.summaries.squares[:, :count] == pytest.approx(size * whole.var(axis=2), abs=1e-12)


@pytest.mark.parametrize("length", [8, 9, 255, 257, 100_003])
def test_the_mean_and_sd_are_those_of_the_values_kept(length):
    values = series(sw.AR1(0.9, start=50), length)[0]
    result = steady_mean(values, 0.95)
    assert result.mean == pytest.approx(values[result.warm_up :].mean(), abs=1e-12)
    assert result.sd == pytest.approx(
        values[result.warm_up :].std(ddof=1), rel=0.01
    )  # less an unfilled batch


@pytest.mark.parametrize("length", [8, 257, 100_003])
def test_timed_values_are_weighted_by_their_durations(length):
    values, durations = series(sw.AR1(0.9, start=50), length)[0], series(sw.Exponential(), length, seed=2)[0]
    durations[::3] = 0
    result = steady_mean(with_durations(values, durations), 0.95)
    kept, weights = values[result.warm_up :], durations[result.warm_up :]
    assert result.mean == pytest.approx(np.average(kept, weights=weights), abs=1e-12)
    variance = np.average((kept - result.mean) ** 2, weights=weights) * len(kept) / (len(kept) - 1)
    assert result.sd == pytest.approx(variance**0.5, rel=0.02)  # less an unfilled batch


def test_equal_durations_change_nothing():
    values = series(sw.MM1(0.5, start=100), 10_007)[0]
    assert steady_mean(with_durations(values, np.full(10_007, 0.3)), 0.95) == pytest.approx(
        steady_mean(values, 0.95)
    )


def test_a_value_that_takes_no_time_has_no_effect():
    values, durations = np.tile([1e9, 0.1], 5000), np.tile([0, 0.7], 5000)
    result = steady_mean(with_durations(values, durations), 0.95)
    assert (result.mean, result.trouble) == (0.1, "constant")


def test_a_run_that_spends_most_of_its_time_on_one_value_is_not_trusted():
    for seed in range(20):
        values, durations = series(sw.Normal(), 5000, seed=seed)[0], np.ones(5000)
        durations[2500 + 100 * seed] = 50_000
        assert steady_mean(with_durations(values, durations), 0.95).trouble


@pytest.mark.parametrize(
    "data",
    [sw.MM1(0.5), sw.MM1(0.7, batch=4), sw.AR1(-0.5), sw.AR1(0.8, sigma=3), sw.Exponential()],
    ids=repr,
)
def test_long_run_sigma_is_the_spread_of_long_means(data):
    means = series(data, 2000, 1000).mean(axis=1)
    assert means.std() * 2000**0.5 == pytest.approx(data.long_run_sigma, rel=4 / 2000**0.5)


@pytest.mark.parametrize("data", [sw.AR1(0.9, start=10), sw.AR1(-0.5), sw.MM1(0.5, start=100)], ids=repr)
def test_the_interval_covers_and_is_not_much_too_wide(data):
    results = [steady_mean(row, 0.9) for row in series(data, 10_000, 400)]
    assert (
        np.mean([abs(result.mean - data.mean) <= result.half_width for result in results]) > 0.9 - 3 * 0.015
    )
    width = np.mean([result.half_width for result in results]) / (1.645 * data.long_run_sigma / 100)
    assert 1 < width**2 < 2.2  # the cost allowed, in multiples of n*
    assert (
        0.7 < np.mean([result.effective_samples for result in results]) * data.correlation_time / 10_000 < 1.1
    )


@pytest.mark.parametrize(("scale", "shift"), [(-1, 0), (1, 1e10), (1e-120, 0), (1e120, 0)])
def test_units_do_not_matter(scale, shift):
    values = series(sw.MM1(0.5, start=200), 20_000)[0]
    plain, moved = steady_mean(values, 0.95), steady_mean(values * scale + shift, 0.95)
    assert (moved.warm_up, moved.batch_size, moved.trouble) == (plain.warm_up, plain.batch_size, "")
    assert moved.half_width / abs(scale) == pytest.approx(plain.half_width, rel=1e-4)


def test_a_queue_that_starts_long_loses_its_start_and_a_steady_one_hardly_ever():
    # The queue drains by 1 a customer, so its start lasts about 500.
    assert all(400 < find_warm_up(row)[0] < 1300 for row in series(sw.MM1(0.5, start=500), 10_000, 50))
    assert np.mean([find_warm_up(row)[0] > 0 for row in series(sw.MM1(0.5), 10_000, 300)]) < 0.06


def test_an_early_excursion_is_no_warm_up():
    values = series(sw.Normal(), 10_000)[0]
    values[2000:2500] += 10
    assert find_warm_up(values)[0] == 0
    assert 500 <= find_warm_up(values[2000:])[0] <= 2 * 500


def test_a_short_cold_start_settles():
    timings = [141.4, 74.7, 57.5, 51.3, 50.7, 50.7, 48.7, 49.6, 49.5, 50.2, 48.3, 51.3, 50.3, 50.4, 48.8]
    count, settled = find_warm_up(np.array(timings))
    assert settled
    assert 3 <= count <= 7
    assert not find_warm_up(np.arange(15.0))[1]


def test_a_given_warm_up_is_the_only_one():
    values = series(sw.AR1(0.9, start=100), 5000)[0]
    assert steady_mean(values, 0.95, 0).mean == pytest.approx(values.mean())
    assert steady_mean(values, 0.95, 7).mean == pytest.approx(values[7:].mean())


def test_each_trouble_is_named():
    noise = series(sw.Normal(), 5000)[0]
    steps = np.arange(5000)
    cases = [
        ("drifting", noise.cumsum()),
        ("drifting", noise + steps / 5000),
        ("too_short", series(sw.AR1(0.99), 2000)[0]),
        ("too_short", noise[:40]),
        ("too_short", 1.0 * (steps % 2000 == 999)),
        ("constant", np.full(5000, 0.1)),
        ("constant", np.maximum(100.0 - steps, 0)),
        ("", noise),
    ]
    assert [steady_mean(values, 0.95).trouble for _, values in cases] == [word for word, _ in cases]
