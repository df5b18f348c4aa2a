"""Planning for users' subclasses: a formula or shortcut serves only the rule that it was written for."""

from dataclasses import dataclass

import numpy as np
import pytest

import stopwise as sw
from stopwise.exact.binary import lattice
from stopwise.planning.worst_case import quick_worst_case

rule_class = dataclass(frozen=True, kw_only=True, repr=False)
COARSE = {"margin": 0.02, "rng": 1}
WIDENING = 0.2


@rule_class
class WiderAtFirst(sw.Sequential):
    """Has its own critical values, which the exact solver follows."""

    def log_widening(self, n):
        return super().log_widening(n) + np.where(n < 12, WIDENING, 0.0)


@rule_class
class AlwaysWider(sw.Sequential):
    """Stops like the built-in rule with a narrower target, so it covers more than its confidence."""

    def log_widening(self, n):
        return super().log_widening(n) + WIDENING


@rule_class
class WaitsForEight(sw.Sequential):
    """Has its own criterion, so its worst case can be found only by simulation."""

    def met(self, n, mean, squares):
        return super().met(n, mean, squares) & (n >= 8)


@rule_class
class HoldsForNone(sw.Sequential):
    """Might depend on earlier checks, so no solver takes it."""

    def hold(self, n):
        return 0


@rule_class
class WaitsForEvents(sw.Sequential):
    events: int = sw.argument("Samples to wait for, which this rule calls events.", 2)

    @property
    def knobs(self):
        return ("events",)

    def met(self, n, mean, squares):
        return super().met(n, mean, squares) & (n >= self.events)


@rule_class
class HouseRule(sw.Sequential):
    def describe(self, omit=()):
        return "the house rule"


@rule_class
class GivesUpAtTen(sw.Proportion):
    def met(self, n, mean, squares):
        return super().met(n, mean, squares) | (n >= 10)


@rule_class
class CountsToTen(sw.EventCount):
    def met(self, n, mean, squares):
        return mean * n > 9.5


@rule_class
class RenamedProportion(sw.Proportion):
    def caveats(self):
        return ("This is our house rule.",)


@pytest.mark.parametrize(
    ("target", "span", "sigmas"),
    [({"half_width": 1}, {}, (0.5, 8)), ({"relative": 0.2}, {"cv": (0.1, 1)}, (0.1, 1))],
)
def test_the_worst_case_follows_a_subclasss_own_critical_values(target, span, sigmas):
    rule = WiderAtFirst(**target)
    worst = sw.worst_case(rule, **span)
    curve = sw.curve(rule, sw.Normal(1), sigma=np.geomspace(*sigmas, 25))
    assert {worst.method, *curve.method} == {"exact"}
    assert curve.coverage.min() - 1e-3 < worst.coverage <= curve.coverage.min() + 1e-8
    simulated = sw.simulate(rule, sw.Normal(1, worst.sigma or worst.cv), replications=40_000, rng=1)
    assert simulated.coverage == pytest.approx(worst.coverage, abs=4 * simulated.coverage_se)


def test_the_limit_of_the_built_in_rule_is_not_taken_for_a_subclasss():
    worst = sw.worst_case(AlwaysWider(half_width=1, min_samples=30))
    assert worst.coverage > 0.97
    assert worst.searched.startswith("sigma up to")


@pytest.mark.parametrize("by", ["confidence", "discount"])
def test_a_subclass_with_its_own_critical_values_is_calibrated_exactly(by):
    after = sw.calibrate(WiderAtFirst(half_width=1, min_samples=4), by=by, sigma=(1, 4)).after
    assert type(after.rule) is WiderAtFirst
    assert 0.95 - 1e-9 <= after.coverage < 0.95 + 1e-5
    simulated = sw.simulate(after.rule, sw.Normal(0, after.sigma), replications=40_000, rng=1)
    assert simulated.coverage == pytest.approx(0.95, abs=4 * simulated.coverage_se)


def test_a_comparison_simulates_only_the_subclass_that_no_solver_supports():
    rules = [HoldsForNone(half_width=0.5, min_samples=8), WiderAtFirst(half_width=0.5)]
    simulated, exact = sw.compare(rules, points=2, rng=1).rows
    assert (simulated["method"], exact["method"]) == ("simulated", "exact")
    assert exact["coverage"] == sw.coverage(rules[1]).coverage
    twin = sw.coverage(sw.Sequential(half_width=0.5, min_samples=8))
    assert simulated["coverage"] == pytest.approx(twin.coverage, abs=4 * simulated["coverage_se"])


def test_a_curve_of_a_users_rule_takes_a_seed_and_has_standard_errors_even_if_it_is_exact():
    curve = sw.curve(WaitsForEight(half_width=1), sigma=[1], rng=1)
    twin = sw.coverage(sw.Sequential(half_width=1, min_samples=8))
    assert (list(curve.method), list(curve.coverage_se)) == (["exact"], [0])
    assert curve.coverage[0] == pytest.approx(twin.coverage, abs=1e-5)


def test_a_subclass_whose_description_hides_its_arguments_is_calibrated_like_its_parent():
    parent = sw.calibrate(sw.Sequential(half_width=1))
    assert sw.calibrate(HouseRule(half_width=1)).rule.confidence == parent.rule.confidence


def test_a_relative_subclass_without_an_exact_method_is_calibrated_by_simulation_alone():
    after = sw.calibrate(WaitsForEight(relative=0.1), by="discount", data=sw.Exponential(), **COARSE).after
    assert (after.method, after.rule.confidence) == ("simulated", 0.95)
    assert after.rule.discount > 0
    assert after.coverage >= 0.93


def test_any_rule_may_declare_its_events_a_knob():
    calibration = sw.calibrate(WaitsForEvents(half_width=1), data=sw.Normal(), sigma=(1, 4), **COARSE)
    assert calibration.before.coverage < 0.93 <= calibration.coverage
    assert calibration.rule.events > 2


@pytest.mark.parametrize("data", [None, sw.Bernoulli(0.3)])
@pytest.mark.parametrize("rule", [GivesUpAtTen(half_width=0.1), CountsToTen(relative=0.1)], ids=repr)
def test_the_search_over_p_refuses_a_subclass_with_its_own_criterion(rule, data):
    with pytest.raises(sw.NoExactMethodError, match="replaces met"):
        sw.worst_case(rule, data=data)


def test_the_quick_search_does_not_size_up_a_subclass_by_its_parents_lattice(monkeypatch):
    monkeypatch.delattr(lattice, "work")
    assert quick_worst_case(GivesUpAtTen(half_width=0.1)) is None


def test_a_subclass_that_changes_only_words_has_the_worst_case_of_its_parent():
    parent = sw.worst_case(sw.Proportion(half_width=0.1))
    assert sw.worst_case(RenamedProportion(half_width=0.1)).coverage == parent.coverage
