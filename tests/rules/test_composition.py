"""A new goal or a new estimator is one small class, and then works wherever a rule does."""

import pickle
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.rules.composed import Composed
from stopwise.rules.estimators import Estimator
from stopwise.rules.goals import Goal

rule_class = dataclass(frozen=True, kw_only=True, repr=False)


class ClearOfZero(Goal):
    def met(self, estimator, n, mean, squares):
        return estimator.is_within(n, mean, squares, np.abs(mean))

    def successes(self, outcome, true_value):
        return {"coverage": np.sign(outcome.estimate) == np.sign(true_value)}


@rule_class
class Sign(sw.Sequential):
    @cached_property
    def _goal(self):
        return ClearOfZero()


class KnownSigma(Estimator):
    def interval(self, n, mean, squares):
        return mean, 2 / np.sqrt(n) + np.zeros_like(mean)


@rule_class
class TwoStandardErrors(Composed):
    @cached_property
    def _estimator(self):
        return KnownSigma()


def test_a_new_goal_decides_both_the_stop_and_what_counts_as_right():
    rule = Sign(half_width=1e-3, checks=[16])
    result = sw.simulate(rule, sw.Normal(0.25, 1), replications=20_000, rng=1)
    assert abs(result.coverage - stats.norm.cdf(1)) < 4 * result.coverage_se
    values = np.random.default_rng(1).normal(0.5, 1, 500)
    ran = sw.run(Sign(half_width=1e-3, discount=3), lambda run: values[run])
    assert 0 < ran.lower < 0.1
    assert sw.analyze(values[: ran.samples], rule=ran.rule).metrics[0].verdict == ran.verdict == "enough"
    with pytest.raises(sw.NoExactMethodError):
        sw.coverage(rule)


def test_a_new_estimator_takes_the_usual_goal_and_schedule():
    result = sw.simulate(TwoStandardErrors(half_width=0.21, every=7), replications=20_000, rng=1)
    assert (result.expected_samples, result.sd_samples) == (93, 0)  # the first check from (2 / 0.21)² on
    assert abs(result.coverage - (2 * stats.norm.cdf(0.21 * 93**0.5) - 1)) < 4 * result.coverage_se


@pytest.mark.parametrize("parent", [sw.Sequential, sw.Proportion])
def test_a_subclass_stops_by_the_interval_that_it_reports(parent):
    @rule_class
    class Doubled(parent):
        def interval(self, n, mean, squares):
            centre, half_width = super().interval(n, mean, squares)
            return centre, 2 * half_width

    def coin(rng):
        return rng.random() < 0.4

    doubled, halved = (
        sw.run(rule, coin, rng=1) for rule in (Doubled(half_width=0.2), parent(half_width=0.1))
    )
    assert doubled.samples == halved.samples
    assert doubled.half_width <= 0.2


def test_a_rule_that_has_been_used_can_still_be_sent_to_another_process():
    rule = sw.ChowRobbins(relative=0.1)
    before = sw.simulate(rule, sw.Normal(5, 1), replications=100, rng=1).expected_samples
    copied = pickle.loads(pickle.dumps(rule))
    assert copied == rule
    assert sw.simulate(copied, sw.Normal(5, 1), replications=100, rng=1).expected_samples == before
