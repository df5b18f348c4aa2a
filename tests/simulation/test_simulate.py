import json
import math
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import stopwise as sw

NORMAL, NEGATIVE = sw.Normal(3, 2), sw.Normal(-4, 2)
PAIRS = [
    (sw.Sequential(confidence=0.9, half_width=0.6), NORMAL),
    (sw.Sequential(half_width=0.6, min_samples=4, every=7, max_samples=50), NORMAL),
    (sw.Sequential(half_width=0.6, quantile="normal"), NORMAL),
    (sw.Sequential(half_width=0.2, max_samples=2), NORMAL),
    (sw.Sequential(relative=0.15), NEGATIVE),
    (sw.Sequential(relative=0.15, every=5, corrected=True, quantile="normal"), NEGATIVE),
    (sw.Sequential(relative=0.5, max_samples=12), sw.Normal(1, 3)),
    (sw.ChowRobbins(half_width=0.5, every=2), NORMAL),
    (sw.ChowRobbins(half_width=0.1, max_samples=10), sw.Normal(0, 0.2)),
    (sw.ChowRobbins(relative=0.3, min_samples=4), NEGATIVE),
    (sw.ChowRobbins(relative=0.3, every=5, max_samples=30), sw.Normal(2, 2)),
    (sw.Proportion(half_width=0.1), sw.Bernoulli(0.3)),
    (sw.Proportion(half_width=0.1, method="wald", min_samples=5, every=4, max_samples=70), sw.Bernoulli(0.8)),
    (sw.FixedSize(samples=12), NORMAL),
    (sw.FixedSize(samples=12, half_width=1), NORMAL),
    (sw.TwoStage(half_width=0.8, pilot=10), NORMAL),
    (sw.TwoStage(half_width=0.8, pilot=10, reuse_pilot=False), NORMAL),
    (sw.VarianceDoubling(half_width=0.8, first_batch=4), NORMAL),
]
RULE = PAIRS[0][0]


@pytest.mark.parametrize(("rule", "data"), PAIRS, ids=repr)
def test_exact_and_simulated_agree(rule, data):
    n = 100_000
    both = sw.Agreement(sw.coverage(rule, data), sw.simulate(rule, data, replications=n, rng=1))
    assert both.exact.figures().keys() == both.simulated.figures().keys()
    assert max(map(abs, both.z_scores.values())) < 4
    k = both.exact.stopping_time.k
    gap = np.abs(both.exact.stopping_time.cdf(k) - both.simulated.stopping_time.cdf(k)).max()
    assert gap < stats.kstwobign.isf(1e-4) / math.sqrt(n)
    assert json.loads(json.dumps(both.to_dict()))["simulated"]["replications"] == n


def test_standard_errors_match_the_scatter_between_seeds():
    results = [sw.simulate(RULE, NORMAL, replications=1500, rng=seed) for seed in range(150)]
    for field in ("coverage", "expected_samples", "sd_samples"):
        scatter = np.std([getattr(each, field) for each in results], ddof=1)
        claimed = np.mean([getattr(each, f"{field}_se") for each in results])
        assert scatter == pytest.approx(claimed, rel=4 / math.sqrt(2 * 149))


def test_workers_and_executors_do_not_change_a_bit():
    def study(**how):
        return sw.simulate(RULE, sw.AR1(), replications=5001, rng=7, **how).to_dict()

    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert study() == study(workers=3) == study(executor=processes)


def test_a_reported_seed_repeats_the_study():
    first = sw.simulate(RULE, replications=1000)
    assert sw.simulate(RULE, replications=1000, rng=first.seed).to_dict() == first.to_dict()


@pytest.mark.parametrize(
    ("rule", "replications"),
    [(sw.Sequential(half_width=5), 3 * 10**6), (sw.MomentDoubling(half_width=0.001), 2)],
    ids=["many replications", "large batches"],
)
def test_memory_is_bounded(rule, replications):
    tracemalloc.start()
    result = sw.simulate(rule, replications=replications, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6 < 8 * result.expected_samples * replications / 2


@pytest.mark.parametrize(
    "data",
    [
        sw.Lognormal(),
        stats.gamma(2),
        sw.Resample([1, 2, 6]),
        sw.MM1(0.3, batch=5),
        sw.FromFunction(lambda rng, n: rng.random(n), 0.5),
    ],
    ids=lambda data: type(data).__name__,
)
@pytest.mark.parametrize(
    "rule", [sw.LookAhead(relative=0.1, min_samples=30), sw.MomentDoubling(half_width=0.1)], ids=repr
)
def test_every_source_covers_its_own_mean(rule, data):
    assert sw.simulate(rule, data, replications=300, rng=1).coverage > 0.75


@pytest.mark.parametrize(
    ("rule", "data", "replications", "message"),
    [
        (RULE, None, 1, "`replications`=1"),
        (RULE, None, 10**14, "ask for fewer"),
        (sw.Sequential(half_width=1e-6), None, 10, "simulator's limit"),
        (RULE, sw.Normal(1e20, 1), 10, "shift or rescale"),
        (RULE, sw.FromFunction(lambda rng, n: np.ones(n), 1), 10, "equal values"),
        (RULE, sw.FromFunction(lambda rng, n: 1.0, 1), 10, "shape"),
        (RULE, sw.FromFunction(lambda rng, n: np.full(n, np.nan), 1), 10, "finite"),
        (RULE, [1, 2, 3], 10, "Resample"),
    ],
)
def test_refusals(rule, data, replications, message):
    with pytest.raises(ValueError, match=message):
        sw.simulate(rule, data, replications=replications)


@pytest.mark.parametrize("data", [sw.Bernoulli(1e-9), sw.Bernoulli(1 - 1e-9), stats.poisson(1e-9)])
def test_a_long_wait_for_the_first_event_is_refused(data):
    rule = sw.Sequential(half_width=0.01)
    with pytest.raises(ValueError, match="first event.*`max_samples`"):
        sw.simulate(rule, data, replications=10)
    assert sw.simulate(rule.replace(max_samples=100), data, replications=10, rng=1).cap_probability == 1


def test_a_few_replications_that_all_cover_prove_nothing():
    result = sw.simulate(sw.Sequential(half_width=1, min_samples=50), replications=20, rng=1)
    assert result.coverage == 1
    assert "keeps its promise" not in " ".join(str(result).split())


@pytest.mark.parametrize(
    "rule",
    [
        sw.Auto(relative=0.3),
        sw.Sequential(relative=0.5, every=3),
        sw.LookAhead(relative=0.2, skew_discount=2),
    ],
    ids=repr,
)
def test_sparing_checks_changes_no_stop(rule, monkeypatch):
    def runs():
        times = sw.simulate(rule, sw.Lognormal(1, 2), replications=1000, rng=1).stopping_time
        return times.k.tolist(), times.probability.tolist()

    spared = runs()
    monkeypatch.setattr(
        sw.Sequential, "_within_reach", lambda self, n, squares, mean: np.ones(len(squares), bool)
    )
    assert runs() == spared
