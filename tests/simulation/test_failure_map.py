import json
import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw
from stopwise.simulation.maps.tails import exact_tail

GRID = {"half_width": [0.3, 0.15], "failure_probability": [0.2, 0.02]}


@pytest.mark.parametrize("n", [8, 32, 5000, 10**6])
def test_tails_against_closed_forms(n):
    width = np.array([0.2, 1, 3, 5]) / math.sqrt(n)
    gamma = stats.gamma(n, scale=1 / n)
    assert exact_tail(sw.Exponential(), n, width) == pytest.approx(
        gamma.sf(1 + width) + gamma.cdf(1 - width), abs=1e-8
    )
    assert exact_tail(sw.Normal(0, 2), n, 2 * width) == pytest.approx(
        2 * stats.norm.sf(width * n**0.5), abs=1e-8
    )


def test_a_subclass_that_draws_other_values_does_not_inherit_an_exact_tail():
    class Renamed(sw.Normal):
        pass

    class Laplace(sw.Normal):
        def sample(self, rng, size):
            return rng.laplace(0, math.sqrt(0.5), size)

    for data, tail in (Renamed(), "exact"), (Laplace(), "simulated"):
        assert sw.failure_map(sw.VarianceDoubling, data, **GRID, max_values=10**6, rng=1).tail == tail


def test_tail_of_the_normal_inverse_gaussian_mean():
    mean = stats.norminvgauss(32 / 3, 32 * math.sqrt(8) / 9, loc=-math.sqrt(8) / 9, scale=1 / 9)
    inside = mean.expect(lambda x: 1, lb=-0.1, ub=0.1)
    assert exact_tail(sw.NormalInverseGaussian(), 32, np.array([0.1])) == pytest.approx(1 - inside, abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "data", "tail"),
    [
        (sw.VarianceDoubling, sw.Pareto(), "exact"),
        (sw.MomentDoubling, sw.NormalInverseGaussian(), "exact"),
        (sw.MomentDoubling, sw.Lognormal(), "simulated"),
        (sw.KurtosisBound, sw.Uniform(), "exact"),
        (sw.KurtosisBound, sw.Resample([0, 1, 2.5]), "simulated"),
    ],
)
def test_map_against_direct_simulation_of_the_whole_algorithm(kind, data, tail):
    result = sw.failure_map(kind, data, **GRID, precision=0.03, rng=1)
    assert result.tail == tail
    for i, j in np.ndindex(2, 2):
        rule = kind(
            half_width=GRID["half_width"][i], confidence=1 - GRID["failure_probability"][j], **result.settings
        )
        direct = sw.simulate(rule, data, replications=6000, rng=2)
        p = result.failure[i, j]
        assert abs(1 - direct.coverage - p) < 4 * math.hypot(
            math.sqrt(p * (1 - p) / 6000), result.failure_se[i, j]
        )
        joint = math.hypot(direct.expected_samples_se, result.expected_samples_se[i, j])
        assert abs(direct.expected_samples - result.expected_samples[i, j]) < 4 * joint + 1


def test_standard_errors_are_honest_against_the_exact_answer():
    widths = np.geomspace(0.4, 0.05, 12)
    exact = [1 - sw.coverage(sw.VarianceDoubling(half_width=width)).coverage for width in widths]
    maps = [
        sw.failure_map(sw.VarianceDoubling, half_width=widths, failure_probability=[0.05], rng=seed)
        for seed in range(3)
    ]
    z = np.array([(result.failure[:, 0] - exact) / result.failure_se[:, 0] for result in maps])
    assert np.abs(z).max() < 4
    assert z.std() > 0.4


def test_workers_do_not_change_a_map_and_noisy_cells_are_marked():
    def study(workers):
        return sw.failure_map(
            sw.VarianceDoubling,
            sw.Lognormal(),
            half_width=np.geomspace(0.3, 0.2, 30),
            precision=0.3,
            rng=1,
            workers=workers,
        )

    result = study(1)
    assert json.dumps(result.to_dict()) == json.dumps(study(2).to_dict())
    assert 0 < result.too_noisy.sum() < result.too_noisy.size
    assert f"{result.too_noisy.sum()} are too noisy" in " ".join(str(result).split())
    drawn = result.plot()
    assert sorted(drawn.collections[0].get_array().ravel()) == sorted(result.ratio.ravel())
    assert drawn.get_ylabel().startswith("Failure probability")
    assert "δ" not in drawn.get_ylabel()


@pytest.mark.parametrize(
    ("kind", "data", "grid", "message"),
    [
        (sw.KurtosisBound, sw.Pareto(), {}, "no fourth moment"),
        (sw.Sequential, None, {}, "use curve"),
        (sw.VarianceDoubling, sw.AR1(), {}, "independent"),
        (sw.VarianceDoubling, None, {"half_width": [1e-5]}, "limit"),
        (sw.VarianceDoubling, None, {"failure_probability": [5]}, "write 0.05"),
        (sw.VarianceDoubling, None, {"pilot": 5}, "no such argument"),
    ],
)
def test_refusals(kind, data, grid, message):
    with pytest.raises(ValueError, match=message):
        sw.failure_map(kind, data, **grid)


def test_the_default_precision_is_relative_above_a_ratio_of_one():
    grid = {"half_width": [0.1], "failure_probability": [0.02], "rng": 1, "max_values": 2e8}
    relative = sw.failure_map(sw.VarianceDoubling, sw.Pareto(), **grid)
    assert relative.ratio[0, 0] > 1.2
    assert relative.ratio_se[0, 0] < 1.1 * 0.012 * relative.ratio[0, 0]
    assert (relative.imprecise_cells, relative.out_of_budget) == (0, False)
    absolute = sw.failure_map(sw.VarianceDoubling, sw.Pareto(), **grid, precision=0.012)
    assert absolute.ratio_se[0, 0] < 1.1 * 0.012
    assert absolute.values_drawn > relative.values_drawn


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        (sw.VarianceDoubling, sw.Pareto()),
        (sw.MomentDoubling, sw.Lognormal()),
        (sw.KurtosisBound, sw.Uniform()),
    ],
)
def test_a_map_keeps_to_its_budget_and_says_when_it_ran_out(kind, data):
    result = sw.failure_map(kind, data, **GRID, precision=1e-5, max_values=4 * 10**6, rng=1)
    assert 2 * 10**6 < result.values_drawn <= 4 * 10**6
    assert result.out_of_budget
    assert result.imprecise_cells == np.sum(result.ratio_se > 1.1e-5) > 0
    assert "The budget ran out" in " ".join(str(result).split())


def test_the_axis_does_not_call_the_failure_probability_delta():
    result = sw.failure_map(sw.VarianceDoubling, **GRID, max_values=10**6, rng=1)
    assert result.plot().get_ylabel() == "Failure probability allowed"


def ten_values(self, count):
    return self.t_outcome((yield sw.Draw(np.arange(count), 10)))


@pytest.mark.parametrize(
    ("base", "settings"),
    [(sw.VarianceDoubling, {}), (sw.MomentDoubling, {}), (sw.KurtosisBound, {"kurtosis": 3})],
)
def test_a_subclass_with_its_own_procedure_is_refused_and_curve_serves_it(base, settings):
    kind = type("TenValues", (base,), {"procedure": ten_values})
    rule = kind(half_width=0.3, **settings)
    for class_or_rule in kind, rule:
        with pytest.raises(ValueError, match=f"replaces procedure of {base.__name__}.*use curve"):
            sw.failure_map(class_or_rule, **GRID)
    curve = sw.curve(rule, half_width=GRID["half_width"], rng=1)
    exact = 1 - 2 * stats.norm.sf(np.array(GRID["half_width"]) * math.sqrt(10))
    assert curve.coverage == pytest.approx(exact, abs=4 * 0.005)


class BiasedEstimate(sw.VarianceDoubling):
    def t_outcome(self, sample):
        return super().t_outcome(sample)._replace(estimate=sample.mean + 1)


class BoundAtOwnHalfWidth(sw.VarianceDoubling):
    def failure_bound(self, batch, half_width):
        return super().failure_bound(batch, self.half_width)


class BoundByConfidence(sw.MomentDoubling):
    def failure_bound(self, batch, half_width):
        return super().failure_bound(batch, half_width) / self.confidence


class PilotByHalfWidth(sw.KurtosisBound):
    @property
    def pilot_size(self):
        return round(10 / self.half_width)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        (BiasedEstimate, "replaces t_outcome"),
        (BoundAtOwnHalfWidth, "its own half-width"),
        (BoundByConfidence, "or confidence"),
        (PilotByHalfWidth, "its own half-width"),
    ],
)
def test_other_subclasses_that_a_map_would_get_wrong_are_refused(kind, reason):
    with pytest.raises(ValueError, match=f"{reason}.*use curve"):
        sw.failure_map(kind, **GRID)


class BelowTheNormalTail(sw.VarianceDoubling):
    def failure_bound(self, batch, half_width):
        return super().failure_bound(batch, 3 * half_width)


class SmallFinalSample(sw.KurtosisBound):
    def final_size(self, sd, half_width):
        return (sd / half_width) ** 2


@pytest.mark.parametrize("kind", [BelowTheNormalTail, SmallFinalSample])
def test_a_subclass_that_replaces_what_a_map_calls_gets_its_own_map(kind):
    result = sw.failure_map(kind, half_width=[0.1, 0.05], failure_probability=[0.1], max_values=10**7, rng=1)
    rule = kind(half_width=0.1, confidence=0.9, **result.settings)
    direct = sw.simulate(rule, replications=4000, rng=2)
    error = math.hypot(direct.coverage_se, result.failure_se[0, 0])
    assert result.failure[0, 0] == pytest.approx(1 - direct.coverage, abs=4 * error)
