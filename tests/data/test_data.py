import json
import math

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

NIG = stats.norminvgauss(1 / 3, math.sqrt(8) / 9, loc=-math.sqrt(8) / 9, scale=1 / 9)
LAWS = [
    (sw.Normal(2, 3), stats.norm(2, 3)),
    (sw.Uniform(), stats.uniform(-math.sqrt(3), math.sqrt(12))),
    (sw.Exponential(), stats.expon()),
    (sw.Pareto(), stats.pareto(3.1, scale=2.1 * math.sqrt(1.1 / 3.1))),
    (sw.Pareto(6, 2), stats.pareto(6, scale=10 * math.sqrt(4 / 6))),
    (sw.NormalInverseGaussian(), NIG),
    (sw.Lognormal(), stats.lognorm(math.sqrt(math.log(2)), scale=1 / math.sqrt(2))),
    (sw.FromScipy(stats.gamma(2)), stats.gamma(2)),
    (sw.FromScipy(stats.Normal(mu=1, sigma=2)), stats.norm(1, 2)),
]


@pytest.mark.parametrize(("data", "law"), LAWS, ids=lambda each: type(each).__name__)
def test_distribution_is_what_it_says(data, law):
    assert (data.mean, data.sigma) == pytest.approx((law.mean(), law.std()), abs=1e-12)
    assert data.kurtosis == pytest.approx(np.nan_to_num(law.stats("k") + 3, nan=math.inf))
    values = data.sample(np.random.default_rng(1), 100_000)
    cuts = np.quantile(values, [0.01, 0.2, 0.5, 0.8, 0.99])
    assert law.cdf(cuts) == pytest.approx([0.01, 0.2, 0.5, 0.8, 0.99], abs=4 * 0.5 / math.sqrt(len(values)))
    assert law.cdf(data._quantile(0.95)) == pytest.approx(0.95)
    t = np.array([0.3, 1.0, 4.0])
    if (known := data.log_characteristic(t)) is not None:
        seen = np.exp(1j * t[:, None] * (values - data.mean) / data.sigma).mean(axis=1)
        assert np.abs(np.exp(known) - seen).max() < 4 / math.sqrt(len(values))
    json.dumps(data.to_dict())


@pytest.mark.parametrize(
    "data", [sw.AR1(0.8, 5, 2), sw.MM1(0.3), sw.Bernoulli(0.3), sw.Resample([1, 2, 2, 5, 9, 9])], ids=repr
)
@pytest.mark.parametrize("share", [0.4, 0.9])
def test_a_quantile_has_that_share_of_the_values_below_it(data, share):
    values, error = draw(data, 10_000, 1), 4 * 0.5 / 100
    quantile = data._quantile(share)
    assert np.mean(values < quantile) - error < share < np.mean(values <= quantile) + error


def draw(data, count, *lengths):
    stream = data.stream(np.random.default_rng(1), count)
    return np.hstack([stream(np.arange(count), length) for length in lengths])


@pytest.mark.parametrize("data", [sw.AR1(0.8, 5, 2), sw.MM1(0.5)], ids=repr)
def test_process_starts_and_stays_in_its_steady_state(data):
    values = draw(data, 40_000, 1, 7, 1)
    assert values.mean(axis=0) == pytest.approx(data.mean, abs=4 * data.sigma / 200)
    assert values.std(axis=0) == pytest.approx(data.sigma, rel=4 * 2 / 200)  # s.e. √((κ − 1)/4n), κ ≤ 17


def test_ar1_correlation_carries_across_blocks():
    values = draw(sw.AR1(0.8), 40_000, 1, 3, 1)
    assert np.corrcoef(values.T)[0] == pytest.approx(0.8 ** np.arange(5), abs=4 / 200)


def test_start_up_bias_warm_up_and_batches():
    assert draw(sw.AR1(0.5, start=8), 40_000, 2).mean(axis=0) == pytest.approx([4, 2], abs=4 / 200)
    later = draw(sw.AR1(0.5, start=8, warm_up=1, batch=2), 40_000, 2)
    assert later.mean(axis=0) == pytest.approx([1.5, 0.375], abs=4 / 200)
    assert draw(sw.MM1(0.5, start=0), 40_000, 1).mean() == pytest.approx(1 / 3, abs=4 / 200)  # E(S − A)₊


def test_batch_means_restore_coverage():
    rule = sw.Sequential(half_width=0.2, min_samples=10)
    single, batched = (
        sw.simulate(rule, sw.AR1(0.8, batch=size), replications=2000, rng=1) for size in (1, 100)
    )
    assert single.coverage < 0.6 < 0.9 < batched.coverage


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sw.Normal(sigma=-1), "`sigma`=-1"),
        (lambda: sw.Bernoulli(1), "`p`=1"),
        (lambda: sw.Pareto(2), "variance is infinite"),
        (lambda: sw.AR1(1), "`correlation`=1"),
        (lambda: sw.Resample([2, 2]), "two different"),
        (lambda: sw.Resample([1, math.nan]), "finite"),
        (lambda: sw.FromScipy(stats.cauchy()), "no finite mean"),
        (lambda: sw.FromScipy(stats.gamma), "with its parameters"),
    ],
)
def test_bad_data(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3, loc=0.5),
        stats.poisson(900, loc=0.5),
        stats.vonmises(2, loc=3),
        stats.invweibull(0.8),
        stats.invweibull(0.4),
    ],
)
def test_a_distribution_whose_samples_contradict_its_mean_is_refused(distribution):
    with pytest.raises(ValueError, match="states a mean of"):
        sw.simulate(sw.Sequential(half_width=1), distribution)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.pareto(1.1),
        stats.lognorm(3),
        stats.t(1.5),
        stats.bernoulli(1e-5),
        stats.poisson(3, loc=-2),
        stats.vonmises(2),
    ],
)
def test_an_awkward_but_honest_distribution_is_taken(distribution):
    assert sw.FromScipy(distribution).mean == distribution.mean()


def test_outcomes_of_0_and_1_are_known_by_their_support():
    halves = stats.rv_discrete(values=([0, 0.5, 1], [0.3, 0.4, 0.3]))
    assert not any(
        sw.FromScipy(each).binary for each in (halves, halves(), stats.uniform(), stats.binom(2, 0.3))
    )
    newer = [stats.Binomial(n=1, p=0.3)] if hasattr(stats, "Binomial") else []
    for each in (stats.bernoulli(0.3), stats.binom(1, 0.3), *newer):
        assert sw.FromScipy(each).equivalent() == sw.Bernoulli(0.3)


def test_a_resample_is_not_passed_off_as_the_truth(tmp_path):
    values = np.random.default_rng(0).lognormal(0, 1.5, 50)
    np.savetxt(tmp_path / "pilot.txt", values)
    said = " ".join(
        str(sw.simulate(sw.Sequential(half_width=1), tmp_path / "pilot.txt", replications=100)).split()
    )
    assert "True coverage" not in said
    assert "cannot show a tail" in said
    assert "too short for its skewness" in said
    assert len(sw.Resample(np.random.default_rng(0).normal(size=200)).caveats()) == 1


def test_an_extreme_normal_inverse_gaussian_has_its_own_median():
    data = sw.NormalInverseGaussian(alpha=1e-3, beta=0.000999)
    gamma, delta = data._gamma_delta()
    values = data.sample(np.random.default_rng(0), 100_000) + data.beta * delta / gamma
    # At the scale of delta it is a Cauchy distribution, half of which lies within one scale of its centre.
    assert np.mean(np.abs(values) < delta) == pytest.approx(0.5, abs=4 * 0.5 / 100_000**0.5)
