"""One set of paths for many targets, against the exact engine and the plain simulator."""

import numpy as np
import pytest

import stopwise as sw
from stopwise.data.scaled import Scaled
from stopwise.planning.simulated import simulate_all
from stopwise.simulation.workers import Pool


@pytest.mark.parametrize("plan", [{}, {"discount": 3, "every": 4, "max_samples": 50}, {"growth": 1.5}])
@pytest.mark.parametrize("target", ["half_width", "relative"])
def test_a_curve_over_targets_agrees_with_the_exact_one(target, plan):
    rule, targets = sw.Sequential(**{target: 0.5}, **plan), {target: [0.3, 0.1, 0.6, 0.11]}
    found = sw.curve(rule, sw.Normal(-1, 0.5), simulate=20_000, rng=1, **targets)
    assert max(np.abs(getattr(found, name)).max() for name in found.columns if name.endswith("_z")) < 4.2


@pytest.mark.parametrize("mirror", [1, -1])
def test_scales_share_a_pass_even_where_the_mean_has_the_wrong_sign(mirror):
    rule, cvs = sw.Sequential(confidence=0.6, relative=0.6), [0.3, 1, 5]
    pairs = [(rule, Scaled(sw.Normal(7, 2), 2 * mirror, 0, 1, cv)) for cv in cvs]
    for cv, simulated in zip(cvs, simulate_all(pairs, 40_000, 1, Pool(None, 1), None), strict=True):
        both = sw.Agreement(sw.coverage(rule, sw.Normal(1, cv)), simulated)
        assert np.abs(list(both.z_scores.values())).max() < 4


@pytest.mark.parametrize("data", [sw.AR1(0.6), sw.Resample([0.1, 0.1, 0.1, 0.7, 2.3])], ids=repr)
def test_dependent_and_tied_values_stop_as_in_the_plain_simulator(data):
    rule = sw.Sequential(half_width=0.3)
    found, alone = (
        sw.curve(rule, data, half_width=[0.6, 0.3], rng=1),
        sw.simulate(rule, data, replications=10_000, rng=2),
    )
    for field in ("coverage", "expected_samples"):
        assert getattr(found, field)[1] == pytest.approx(
            getattr(alone, field), abs=6 * getattr(alone, f"{field}_se")
        )


def test_one_pass_draws_no_more_than_its_longest_point():
    drawn = []

    def normal(rng, size):
        drawn.append(size)
        return rng.standard_normal(size)

    found = sw.curve(
        sw.Sequential(half_width=1), sw.FromFunction(normal, 0), half_width=np.geomspace(0.2, 2, 40), rng=1
    )
    assert sum(drawn) < 1.3 * 10_000 * found.expected_samples.max()
