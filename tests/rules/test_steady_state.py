"""The rule for one long run."""

import json
import tracemalloc

import numpy as np
import pytest

import stopwise as sw
from stopwise.core.long_run.series import steady_mean

RULE = sw.SteadyState(confidence=0.9, relative=0.15)


def values_of(data, length, seed=1):
    return data.stream(np.random.default_rng(seed), 1)(np.arange(1), length)


def estimator_of(rule, count=1):
    return next(rule.procedure(count)).estimator


def followed(rule, values, block=1 << 20):
    estimator = estimator_of(rule, len(values))
    for start in range(0, values.shape[1], block):
        estimator.feed(values[estimator.rows, start : start + block])
    return estimator


@pytest.mark.parametrize(
    ("data", "target"),
    [
        (sw.MM1(0.5, start=0), {"relative": 0.15}),
        (sw.MM1(0.7, start=100), {"half_width": 0.35}),
        (sw.AR1(-0.5), {"half_width": 0.08}),
        (sw.AR1(0.9, start=10), {"half_width": 0.16}),
        (sw.AR1(0.8, mean=-5), {"relative": 0.02}),
        (sw.Normal(1e9, 1), {"half_width": 0.1}),
    ],
    ids=repr,
)
def test_it_covers_at_a_fair_cost(data, target):
    rule = sw.SteadyState(confidence=0.9, **target)
    found = sw.simulate(rule, data, replications=1000, rng=1)
    assert found.coverage > 0.9 - 3 * found.coverage_se
    assert found.sample_interval_coverage > 0.9 - 3 * found.sample_interval_coverage_se
    assert 1 < found.expected_samples / rule.ideal_samples(data.mean, data.long_run_sigma) < 2.2
    assert found.trouble_probability == 0


def test_a_study_reports_the_warm_up_the_batches_and_the_effective_samples():
    data = sw.MM1(0.5, start=200)
    found = sw.simulate(RULE, data, replications=100, rng=1)
    assert 200 < found.details["warm_up"] < 600
    assert 32 <= found.expected_samples / found.details["batch_size"] <= 256
    assert 0.7 < found.details["effective_samples"] * data.correlation_time / found.expected_samples < 1.3


def test_blocks_do_not_matter_and_the_outcome_is_that_of_the_values_used():
    values = values_of(sw.MM1(0.5, start=200), 30_000)
    first, *others = (followed(RULE, values, block) for block in (1, 7, 1000, 30_000))
    assert not first.rows.size
    assert all(each.samples == first.samples and each.outcome() == first.outcome() for each in others)
    fixed, outcome = steady_mean(values[0, : first.n], 0.9), first.outcome()
    assert (outcome.estimate[0], outcome.half_width[0]) == pytest.approx((fixed.mean, fixed.half_width))
    assert outcome.details["warm_up"] == fixed.warm_up > 0
    assert outcome.half_width <= 0.15 * outcome.estimate


def test_replications_do_not_touch_each_other():
    values = np.vstack([values_of(sw.MM1(0.5, start=start), 30_000, start) for start in (0, 50, 300)])
    together, alone = followed(RULE, values), [followed(RULE, row[None]) for row in values]
    assert together.samples.tolist() == [each.samples[0] for each in alone]
    assert together.outcome().half_width == pytest.approx([each.outcome().half_width[0] for each in alone])


def test_it_can_be_made_to_wait():
    values, estimator = values_of(sw.MM1(0.5), 30_000), estimator_of(RULE)
    sizes = estimator.would_stop(values)
    assert sizes[0] == followed(RULE, values).n
    estimator.feed(values[:, : sizes[2] - 1], may_stop=False)
    estimator.feed(values[:, sizes[2] - 1 :])
    assert estimator.samples == sizes[2]


@pytest.mark.parametrize("n", [1, 7, 8, 100, 5001])
def test_the_outcome_so_far_uses_every_value(n):
    values = values_of(sw.AR1(0.5), n)
    outcome = followed(sw.SteadyState(half_width=0.001), values).outcome()
    assert outcome.estimate == pytest.approx(values.mean())
    assert outcome.trouble == ("" if n > 1000 else "too_short")


@pytest.mark.parametrize(
    ("shape", "trouble"),
    [
        (lambda steps, noise: noise.cumsum(), "drifting"),
        (lambda steps, noise: np.abs((noise + 0.1).cumsum()), "drifting"),
        (lambda steps, noise: noise - 0.05 * steps, "drifting"),
        (lambda steps, noise: noise + np.sqrt(steps), "drifting"),
        (lambda steps, noise: 0 * noise + 0.1, "constant"),
        (lambda steps, noise: np.maximum(500 - steps, 3.0), "constant"),
    ],
)
def test_a_series_with_no_steady_state_is_given_up_however_loose_the_target(shape, trouble):
    values = shape(np.arange(2_500_000), values_of(sw.Normal(), 2_500_000)[0])
    estimator = followed(sw.SteadyState(half_width=1e9), values[None])
    assert estimator.samples >= 10**6
    assert estimator.outcome().capped
    assert estimator.outcome().trouble == trouble


def test_no_random_walk_meets_the_target():
    walks = np.random.default_rng(1).standard_normal((256, 10_000)).cumsum(axis=1)
    assert len(followed(sw.SteadyState(half_width=1e9), walks).rows) == 256


def test_min_samples_lets_a_slow_start_settle():
    values = values_of(sw.Normal(), 7_000_000) + np.maximum(1_500_000 - np.arange(7_000_000), 0)
    rule = sw.SteadyState(half_width=0.1)
    assert "`min_samples`" in rule.troubles[followed(rule, values).outcome().trouble[0]]
    outcome = followed(rule.replace(min_samples=6_000_000), values).outcome()
    assert not outcome.capped
    assert abs(outcome.estimate) < 0.01


def test_a_cap_between_checks_is_kept():
    found = sw.simulate(RULE.replace(max_samples=1001), sw.MM1(0.9), replications=300, rng=1)
    assert found.stopping_time.k.tolist() == [1001]
    assert found.cap_probability == found.trouble_probability == 1
    with pytest.raises(ValueError, match="`max_samples`=50: give a whole number, at least 64"):
        RULE.replace(max_samples=50)


def test_memory_does_not_grow_with_the_run():
    estimator, block, peaks = (
        estimator_of(sw.SteadyState(half_width=1e-9)),
        values_of(sw.Normal(), 99_991),
        [],
    )
    tracemalloc.start()
    for blocks in (40, 400):
        for _ in range(blocks):
            estimator.feed(block)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert estimator.n == 440 * 99_991
    assert peaks[1] < 1.5 * peaks[0] < 8e6


def test_curve_and_compare_show_what_the_plain_rule_loses():
    data, plain = sw.MM1(0.5, start=0), sw.Sequential(confidence=0.9, relative=0.15, min_samples=30)
    theirs, ours = sw.compare([plain, RULE], data, points=1, simulate=200, rng=1).rows
    assert theirs["coverage"] < 0.6 < 0.85 < ours["coverage"]
    cost = sw.curve(RULE, data, relative=[0.15, 0.075], simulate=100, rng=1).expected_samples
    assert 3 < cost[1] / cost[0] < 4


def test_on_the_command_line(cli):
    study = "--relative 15% --eta 0.9 --data mm1:utilization=0.5,start=100 --replications 50 --seed 1"
    found = json.loads(cli(f"simulate --rule steady-state {study} --format json")[1])
    assert found["details"] == sw.simulate(RULE, sw.MM1(0.5, start=100), replications=50, rng=1).details


def test_a_rule_waits_for_what_noise_may_hide():
    """A chain that stays 50 steps at 0 or 1, under noise. A wait of 80 effective samples covers 63%."""
    rng, rule = np.random.default_rng(1), RULE.replace(half_width=0.115, max_samples=8192)
    states = (rng.integers(0, 2, (500, 1)) + np.cumsum(rng.random((500, 8192)) < 0.02, axis=1)) % 2
    errors = followed(rule, states + rng.normal(0, 0.5, states.shape)).outcome().estimate - 0.5
    assert np.mean(np.abs(errors) <= 0.115) > 0.83 - 3 * np.sqrt(0.83 * 0.17 / 500)
