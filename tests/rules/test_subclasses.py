"""A shortcut or an exact solver serves a subclass only if the subclass keeps what it was written for."""

from dataclasses import dataclass

import numpy as np
import pytest

import stopwise as sw

rule_class = dataclass(frozen=True, kw_only=True, repr=False)


@rule_class
class EitherTarget(sw.Sequential):
    """Stops at the absolute target or within 5% of the mean, whichever comes first."""

    def met(self, n, mean, squares):
        return super().met(n, mean, squares) | (self.interval(n, mean, squares)[1] <= 0.05 * np.abs(mean))


@rule_class
class OwnTarget(sw.Sequential):
    @property
    def aim(self):
        return sw.Target(0.05, relative=True)


@rule_class
class Renamed(sw.Sequential):
    discount: float = sw.argument("A safer default.", 3.0)

    def caveats(self):
        return ("This is our house rule.",)


@rule_class
class Widened(sw.Sequential):
    def log_widening(self, n):
        return np.where(n < 12, 0.5, 0.0)


@pytest.mark.parametrize("kind", [EitherTarget, OwnTarget])
def test_a_subclass_that_stops_by_its_own_criterion_is_simulated_by_it(kind):
    data = sw.Normal(10, 1.5)
    simulated = sw.simulate(kind(half_width=0.01, min_samples=10), data, replications=2000, rng=1)
    exact = sw.coverage(sw.Sequential(relative=0.05, min_samples=10), data)
    assert abs(simulated.expected_samples - exact.expected_samples) < 4 * simulated.expected_samples_se


def test_such_a_subclass_stops_at_the_same_run_however_its_values_arrive():
    values = np.random.default_rng(1).normal(10, 1.5, 400)
    singly, in_blocks = (sw.Monitor(EitherTarget(half_width=0.01, min_samples=10)) for _ in range(2))
    for value in values:
        singly.add(value)
    for block in np.split(values, 25):
        in_blocks.add(block)
    assert singly.samples == in_blocks.samples < 100


@pytest.mark.parametrize("kind", [EitherTarget, OwnTarget])
def test_the_exact_engine_follows_that_criterion_too(kind):
    data = sw.Normal(10, 1)
    own = sw.coverage(kind(half_width=0.01, min_samples=10), data, tolerance=1e-3)
    exact = sw.coverage(sw.Sequential(relative=0.05, min_samples=10), data)
    assert own.sample_interval_coverage == pytest.approx(
        exact.sample_interval_coverage, abs=own.error_estimate
    )


def test_a_subclass_that_changes_only_defaults_and_words_has_the_exact_result_of_its_parent():
    parent = sw.coverage(sw.Sequential(half_width=0.3, discount=3))
    assert sw.coverage(Renamed(half_width=0.3)).coverage == pytest.approx(parent.coverage, abs=1e-10)


@pytest.mark.parametrize("target", [{"half_width": 0.4}, {"relative": 0.1}])
def test_a_subclass_with_its_own_critical_values_has_an_exact_result(target):
    rule, data = Widened(**target), sw.Normal(4, 1)
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=20_000, rng=1))
    assert np.abs(list(both.z_scores.values())).max() < 4


@rule_class
class OwnMultiplier(sw.Sequential):
    def multiplier(self, n):
        return 2 + 4 / n


def test_a_discount_that_a_subclass_ignores_is_ignored_by_the_exact_engine_too():
    rule, data = OwnMultiplier(half_width=1, discount=8), sw.Normal(sigma=2)
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=20_000, rng=1))
    assert np.abs(list(both.z_scores.values())).max() < 4


def test_a_subclass_with_its_own_interval_can_stop_before_its_discount():
    @rule_class
    class OwnInterval(sw.Sequential):
        def interval(self, n, mean, squares):
            return mean, 2 * np.sqrt(squares / (n - 1) / n)

    rule = OwnInterval(half_width=1, discount=8)
    assert rule.first_stop == sw.simulate(rule, replications=200, rng=1).stopping_time.k.min() == 2


def test_a_refusal_names_the_method_that_the_exact_engine_cannot_follow():
    @rule_class
    class EvenSizes(sw.Sequential):
        def is_check(self, n):
            return n % 2 == 0

    with pytest.raises(sw.NoExactMethodError, match="replaces is_check"):
        sw.coverage(EvenSizes(half_width=1))
