import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.rules import bounds

ON_A_MEAN = [
    sw.Sequential(half_width=0.5),
    sw.Sequential(relative=0.2),
    sw.ChowRobbins(half_width=1),
    sw.LookAhead(half_width=0.5, look_ahead=3),
    sw.TwoStage(half_width=0.5, pilot=4),
    sw.TwoStage(half_width=0.5, pilot=4, reuse_pilot=False),
    sw.VarianceDoubling(half_width=0.5, first_batch=2),
    sw.MomentDoubling(half_width=0.5, first_batch=4, moments=[1.5]),
    sw.KurtosisBound(confidence=0.5, half_width=2, kurtosis=1, inflation=3),
]


def samples_used(rule, values):
    monitor = sw.Monitor(rule)
    assert monitor.add(np.asarray(values, float))
    return monitor.samples


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (sw.Sequential, {"confidence": 95, "half_width": 1}, "`confidence`=95.*write 0.95"),
        (sw.Sequential, {"confidence": math.nan, "half_width": 1}, "`confidence`=nan"),
        (sw.Sequential, {"half_width": 0}, "`half_width`=0.*above 0"),
        (sw.Sequential, {"half_width": math.inf}, "`half_width`=inf"),
        (sw.Sequential, {"half_width": "1"}, "`half_width`='1'"),
        (sw.Sequential, {"relative": 5}, "write 0.05"),
        (sw.Sequential, {}, "no target"),
        (sw.Sequential, {"half_width": 1, "relative": 0.1}, "both given"),
        (sw.Sequential, {"half_width": 1, "min_samples": 1}, "`min_samples`=1.*at least 2"),
        (sw.Sequential, {"half_width": 1, "every": 2.5}, "`every`=2.5.*whole"),
        (sw.Sequential, {"half_width": 1, "min_samples": 9, "max_samples": 5}, "`max_samples`=5.*at least 9"),
        (sw.Sequential, {"half_width": 1, "quantile": "z"}, "choose from t, normal"),
        (sw.Sequential, {"half_width": 1, "corrected": True}, "for `relative` targets"),
        (sw.Proportion, {"relative": 0.1}, "no relative form"),
        (sw.TwoStage, {"half_width": 1, "pilot": True}, "`pilot`=True"),
        (sw.KurtosisBound, {"half_width": 1, "kurtosis": 0}, "plain kurtosis"),
        (sw.KurtosisBound, {"half_width": 1, "kurtosis": 3, "inflation": 1}, "above 1"),
        (sw.MomentDoubling, {"half_width": 1, "moments": [0.5]}, "from 1 to 8"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(**arguments)


@pytest.mark.parametrize("rule", ON_A_MEAN, ids=repr)
class TestEveryRuleOnAMean:
    def test_is_frozen_and_its_repr_rebuilds_it(self, rule):
        assert eval(f"sw.{rule!r}") == rule
        with pytest.raises(dataclasses.FrozenInstanceError):
            rule.confidence = 0.5

    def test_eight_equal_values_are_not_convergence(self, rule):
        monitor = sw.Monitor(rule)
        assert not any(monitor.add(3.1) for _ in range(8))

    def test_nor_are_they_in_simulate(self, rule):
        # Nearly all values are equal, so a rule that stopped on no variance would do so at once.
        result = sw.simulate(rule, sw.Resample([3.1] * 999 + [3.2]), replications=200, rng=1)
        assert result.stopping_time.cdf(8) < 0.05

    def test_a_mean_of_1e9_keeps_its_variance(self, rule):
        if rule.relative is None:
            near, far = (sw.simulate(rule, sw.Normal(mean), replications=500, rng=2) for mean in (0, 1e9))
            assert far.expected_samples == pytest.approx(near.expected_samples, rel=1e-3)
        else:
            assert sw.simulate(rule, sw.Normal(1e9), replications=500, rng=2).expected_samples == 2

    @pytest.mark.parametrize("unit", [2.0**-300, 2.0**300])
    def test_units_do_not_matter(self, rule, unit):
        scaled = rule.replace(half_width=rule.half_width * unit) if rule.half_width else rule
        first = sw.simulate(rule, sw.Exponential(), replications=300, rng=3).expected_samples
        if isinstance(rule, sw.ChowRobbins):  # but for its 1/k, which is in the data's units
            assert (
                sw.simulate(
                    rule.replace(half_width=0.1), sw.Exponential(0.1), replications=300, rng=3
                ).expected_samples
                > first
            )
        else:
            assert (
                sw.simulate(scaled, sw.Exponential(unit), replications=300, rng=3).expected_samples == first
            )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("every", "look_ahead"), [(1, 0), (1, 6), (4, 0), (4, 6)])
def test_stops_where_a_plain_loop_does(seed, every, look_ahead):
    values, since = np.random.default_rng(seed).normal(size=400), None
    for n in range(3, 400, every):
        met = stats.t.ppf(0.975, n - 1) * values[:n].std(ddof=1) / math.sqrt(n) <= 0.35
        since = (since or n) if met else None
        if since and n - since >= look_ahead:
            break
    rule = sw.LookAhead(half_width=0.35, min_samples=3, every=every, look_ahead=look_ahead)
    assert samples_used(rule, values) == n
    one_by_one, in_fives = sw.Monitor(rule), sw.Monitor(rule)
    for value in values:
        one_by_one.add(value)
    for block in values.reshape(-1, 5):
        in_fives.add(block)
    assert one_by_one.samples == in_fives.samples == n


def test_wald_stops_on_zero_width_and_says_so():
    assert samples_used(sw.Proportion(half_width=0.05, method="wald"), np.zeros(100)) == 2
    assert samples_used(sw.Proportion(half_width=0.05), np.zeros(100)) == 35  # z²/(2(n + z²)) ≤ 0.05
    assert "zero width" in str(sw.coverage(sw.Proportion(half_width=0.05, method="wald"), sw.Bernoulli(0.1)))


def test_berry_esseen_takes_the_lesser_constant():
    assert bounds.berry_esseen(1, 2) == pytest.approx(0.3328 * 2.429)
    assert bounds.berry_esseen(-10, 2) == pytest.approx(18.1139 * 2 / 1001)


def test_edgeworth_term_predicts_a_gamma_mean():
    n, x = 10**6, 2.0
    gap = stats.gamma.sf(n + x * math.sqrt(n), n) - stats.norm.sf(x)
    assert bounds.edgeworth(x, -2) / math.sqrt(n) == pytest.approx(gap, rel=0.01)


def test_variance_terms_bound_the_chance_they_stand_for():
    assert bounds.variance_miss(101, 6) == pytest.approx(4 * (0.02 + 6 / 101))
    assert bounds.variance_miss(4, 6) == 1
    for power in (1.5, 2, 3):
        moment = stats.norm.expect(lambda z, power=power: abs(z * z - 1) ** power)
        actual = stats.chi2(200).expect(lambda w, power=power: abs(w / 200 - 1) ** power, lb=50, ub=500)
        assert 2**power * actual * 0.999 <= bounds.further_variance_miss(200, power, moment) < 1


def test_further_moments_can_only_help_on_heavy_tails():
    plain, further = (
        sw.simulate(sw.MomentDoubling(half_width=0.1, moments=moments), sw.Pareto(), replications=3000, rng=1)
        for moments in ((), (1.5,))
    )
    assert further.expected_samples < plain.expected_samples + 4 * plain.expected_samples_se


def test_hickernells_published_kurtosis_bounds():
    rule = sw.KurtosisBound(half_width=1, kurtosis=9, inflation=1.5)
    assert round(rule.allowed_kurtosis(1024), 1) == 9.2
    assert round(rule.allowed_kurtosis(2**17)) == 1052
    assert rule.allowed_kurtosis(rule.pilot_size - 1) < 9 <= rule.allowed_kurtosis(rule.pilot_size)


@pytest.mark.parametrize("half_width", [0.5, 0.1, 0.03, 0.007])
@pytest.mark.parametrize("kurtosis", [1.8, 9, 126])
def test_hickernells_size_against_brute_force(half_width, kurtosis):
    rule = sw.KurtosisBound(half_width=half_width, kurtosis=kurtosis, inflation=3)
    b, n = half_width / 3, np.arange(1, 8_000_000)
    n = n[: math.ceil(1 / (rule.stage_risk * b * b))]
    enough = bounds.normal_tail(b * n**0.5) + bounds.berry_esseen(b * n**0.5, kurtosis**0.75) / n**0.5
    enough = enough <= rule.stage_risk / 2
    assert math.ceil(rule.final_size(1.0, half_width)) == max(
        rule.pilot_size, n[enough][0] if enough.any() else n[-1]
    )


@pytest.mark.parametrize("data", [sw.Pareto(), stats.t(3), stats.pareto(3.5)])
def test_kurtosis_bound_refuses_data_with_no_fourth_moment(data):
    with pytest.raises(ValueError, match="no fourth moment"):
        sw.simulate(sw.KurtosisBound(half_width=0.1, kurtosis=50), data)


def test_a_warning_about_a_rule_points_to_the_line_that_made_it():
    with pytest.warns(sw.StopwiseWarning, match="`quantile`=0.99") as caught:
        sw.Sequential(half_width=1, quantile=0.99)
    assert caught[0].filename == __file__
