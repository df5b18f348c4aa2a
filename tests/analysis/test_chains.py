import json
import random
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import stopwise as sw
from stopwise.core.long_run.r_hat import r_hat

RULE = sw.SteadyState(half_width=0.2)


def autoregressions(shape, seed=1):
    """Chains with a mean of 0. The variance of a mean of n draws is 4 / n, and that of one draw 4 / 3."""
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=shape))


def long_form(chains):
    chain, draw = np.indices(chains.shape).reshape(2, -1)
    return pd.DataFrame({"chain": chain + 1, "draw": draw, "mu": chains.ravel()})


def one(source, **options):
    return sw.analyze(source, half_width=0.2, **options).metrics[0]


MIXED = autoregressions((4, 1001))
STUCK = MIXED + np.array([[3], [3], [3], [-3]])


def test_r_hat_is_that_of_arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its next version, and of 0 / 0 in the folded 0s and 1s
        import arviz

        for chains in (MIXED, STUCK, MIXED * [[1], [1], [3], [1]], MIXED.round(), 1.0 * (MIXED[:2, :9] > 0)):
            metric = one(chains, chains=True, warm_up=0)
            assert metric.r_hat == pytest.approx(float(arviz.rhat(chains)), abs=1e-12)


def test_one_interval_from_all_the_chains():
    metric = one(long_form(MIXED), steady_state=True, chains="chain")
    assert (metric.verdict, metric.samples, metric.findings) == ("enough", 1001, ())
    assert (metric.mean, metric.sd) == pytest.approx((MIXED.mean(), MIXED.std(ddof=1)))
    assert metric.effective_samples == pytest.approx(MIXED.size / 3, rel=0.35)  # 2 s.e. with 62 batches
    assert metric.values == pytest.approx(MIXED)


def test_the_intervals_of_chains_that_mix_cover():
    metrics = [one(autoregressions((4, 600), seed), chains=True, confidence=0.8) for seed in range(100)]
    assert np.mean([each.lower < 0 < each.upper for each in metrics]) > 0.8 - 3 * 0.04


def test_copies_of_one_chain_are_worth_only_that_chain():
    alone = one(MIXED[0], steady_state=True)
    assert one(MIXED[[0, 0, 0]], chains=True).half_width == pytest.approx(alone.half_width)


@pytest.mark.parametrize(
    ("chains", "culprit"),
    [
        (STUCK, "odd one is chain 4"),
        (MIXED * [[1], [2], [1], [1]], "odd one is chain 2"),
        (
            autoregressions((4, 20_000)) + np.array([[0.25], [0], [0], [0]]),
            "chance allows. The odd one is chain 1",
        ),
        (np.repeat([[0.0], [0], [1], [0]], 100, axis=1), "odd one is chain 3"),
        (MIXED + np.array([[3], [3], [-3], [-3]]), "No one chain"),
    ],
    ids=["place", "spread", "a small offset", "constant", "two and two"],
)
def test_chains_that_disagree_give_no_verdict(chains, culprit):
    metric = one(long_form(chains), chains="chain")
    assert (metric.verdict, metric.target_met, metric.doubt) == ("cannot tell", False, "chains disagree")
    assert culprit in metric.findings[0].message


def test_chains_that_disagree_do_not_look_precise():
    metric = one(STUCK, chains=True)
    assert (metric.lower < -3, metric.upper > 3, metric.effective_samples < 5) == (True, True, True)


def test_dispersed_starts_are_dropped_though_they_cancel():
    metric = one(MIXED + np.array([[40], [-40], [20], [-20]]) * 0.95 ** np.arange(1001), chains=True)
    assert (metric.verdict, 40 * 0.95**metric.warm_up < 1) == ("enough", True)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (STUCK, {"chains": True}),
        (STUCK.T, {"chains": 4}),
        (STUCK.tolist(), {"chains": True}),
        ([{"mu": draws} for draws in STUCK], {"chains": True}),
        ([pd.DataFrame({"mu": draws}) for draws in STUCK], {"chains": True}),
        ([*STUCK[:3], np.append(STUCK[3], 9)], {"chains": True}),
        ({"mu": np.stack([STUCK, MIXED], axis=-1)}, {"chains": True}),
        (pd.DataFrame(STUCK.T, columns=[f"chain{number}" for number in range(4)]), {"chains": True}),
        (dict(zip("abcd", STUCK, strict=True)), {"chains": True, "across": True}),
        (long_form(STUCK).sample(frac=1, random_state=1), {"chains": True}),
        (long_form(STUCK).rename(columns={"chain": "walker"}), {"chains": "walker"}),
        (
            pd.concat([long_form(STUCK).assign(name="a"), long_form(MIXED).assign(name="b")]),
            {"chains": "chain"},
        ),
        (STUCK, {"chains": True, "rule": RULE}),
    ],
)
def test_the_shapes_that_chains_come_in(source, options):
    metric = sw.analyze(source, **options).metrics[0]
    assert (metric.r_hat, metric.estimate) == pytest.approx((r_hat(STUCK)[0], STUCK.mean()))


def test_a_file_for_each_chain_as_stan_writes_them(cli):
    for number, draws in enumerate(STUCK, 1):
        columns = {
            "lp__": -(draws**2),
            "stepsize__": number / 7,
            "divergent__": 1 * (draws > 6.5),
            "mu": draws,
        }
        heading, _, body = pd.DataFrame(columns).to_csv(index=False).partition("\n")
        with open(f"fit_{number}.csv", "w") as file:
            file.write(
                f"# model = fit\n{heading}\n# Adaptation terminated\n# 0.5, 0.4\n{body}# \n#  Elapsed\n"
            )
    files = [f"fit_{number}.csv" for number in (1, 2, 3, 4)]
    result = json.loads(cli("analyze --chains auto --half-width 0.2 --format json", *files)[1])
    (metric,) = result["metrics"]
    assert (metric["name"], metric["r_hat"]) == ("mu", pytest.approx(r_hat(STUCK)[0]))
    assert "odd one is chain fit_4" in metric["findings"][0]["message"]
    assert any("divergent" in note for note in result["notes"])
    undeclared = sw.analyze(files, steady_state=True, column="mu")
    assert (undeclared["mu"].doubt, "`chains`=auto" in str(undeclared)) == ("chains disagree", True)


@pytest.mark.parametrize("options", [{}, {"by": "chain"}])
def test_chains_that_were_not_declared_are_still_compared(options):
    analysis = sw.analyze(long_form(STUCK), steady_state=True, half_width=0.5, **options)
    assert {metric.doubt for metric in analysis.metrics} == {"chains disagree"}
    assert "`chains`=chain" in " ".join(analysis.notes)
    assert one(long_form(MIXED), steady_state=True, **options).doubt is None


def test_a_variable_that_is_named_like_a_counter_does_not_reorder_the_draws():
    analysis = sw.analyze({"mu": MIXED, "step": np.exp(MIXED[::-1])}, chains=True)
    assert (analysis["mu"].half_width, analysis["step"].samples) == (one(MIXED, chains=True).half_width, 1001)


def test_a_percentile_and_a_difference():
    assert one(MIXED, chains=True, percentile=90).estimate == pytest.approx(np.percentile(MIXED, 90))
    table = pd.concat([long_form(MIXED).assign(scenario="a"), long_form(MIXED + 1).assign(scenario="b")])
    assert sw.analyze(table, chains="chain", baseline="a").differences[0].estimate == pytest.approx(1)


def test_the_plot_has_a_trace_for_each_chain():
    ax = sw.analyze(STUCK[:, :300], chains=True).plot(kind="chains")
    assert np.array([line.get_ydata() for line in ax.lines]) == pytest.approx(STUCK[:, :300])


def test_only_a_result_from_one_chain_says_what_one_chain_cannot_see():
    def says_so(result):
        return "never visited" in " ".join(str(result).split())

    assert says_so(sw.analyze(MIXED[0], steady_state=True))
    assert says_so(sw.run(RULE, sw.AR1(), rng=1))
    assert not says_so(sw.analyze(MIXED, chains=True))
    assert not says_so(sw.run(RULE, sw.AR1(), rng=1, chains=2))


def test_the_advice_to_a_single_chain_can_be_followed():
    assert "`chains`=auto." in str(sw.analyze(MIXED[0], steady_state=True))
    assert one(STUCK, chains="auto").doubt == "chains disagree"
    assert "`chains`=4." in str(sw.run(RULE, sw.AR1(), rng=1))
    assert sw.run(RULE, sw.AR1(), rng=1, chains=4).metrics[0].r_hat <= 1.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: one(MIXED.T, chains=True), "1,001 chains of only 4 draws"),
        (lambda: one(MIXED, chains=3), "has 4 chain"),
        (lambda: one(MIXED[0], chains=True), "nothing tells the chains apart"),
        (lambda: one(long_form(MIXED[:1]), chains="chain"), "two or more"),
        (
            lambda: one(pd.concat([long_form(MIXED).assign(heat=heat) for heat in (1, 2)]), chains=True),
            "`by`",
        ),
        (lambda: one(long_form(MIXED)), "`chains`=chain"),
        (lambda: one(MIXED, chains=True, per_run="mean"), "per_run"),
        (lambda: sw.run(sw.Auto(half_width=1), sw.AR1(), chains=2), "steady-state"),
        (lambda: sw.run(RULE, sw.AR1(), chains=1), "at least 2"),
        (lambda: sw.run(RULE, iter([1, 2]), chains=2), "an iterator is one chain"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def sampler(rng, chain):
    x = 10.0 * (chain - 1.5)
    while True:
        x = 0.5 * x + rng.normal()
        yield x


def test_run_gives_what_analyze_gives_on_the_same_draws():
    def model(chain):
        yield from np.array_split(MIXED[chain], 7 + chain)

    result = sw.run(RULE, model, chains=4)
    metric = sw.analyze(MIXED[:, : result.samples], chains=True, rule=RULE).metrics[0]
    assert (result.status, result.chains, metric.verdict, result.r_hat <= 1.01) == ("met", 4, "enough", True)
    assert (result.mean, result.upper, result.r_hat) == pytest.approx(
        (metric.mean, metric.upper, metric.r_hat)
    )
    assert result.r_hat == r_hat(MIXED[:, result.warm_up : result.samples])[0]


def test_workers_advance_the_chains_and_do_not_change_the_result():
    threads = set()

    def model(rng, chain):
        for value in sampler(rng, chain):
            threads.add(threading.current_thread())
            yield value

    result = sw.run(RULE, model, chains=4, rng=1, workers=2)
    assert (result.status, result.lower < 0 < result.upper, len(threads) > 1) == ("met", True, True)
    assert result.metrics == sw.run(RULE, sampler, chains=4, rng=1).metrics


def test_chains_that_seed_a_shared_generator_take_turns():
    def model(seed):
        random.seed(seed)
        while True:
            yield random.gauss()

    with pytest.warns(sw.StopwiseWarning, match="take turns"):
        result = sw.run(RULE, model, chains=2, rng=1, workers=2)
    assert result.metrics == sw.run(RULE, model, chains=2, rng=1).metrics


def test_a_study_of_chains_in_two_modes_is_given_up(monkeypatch):
    monkeypatch.setattr("stopwise.rules.steady_estimator.PATIENCE", 20_000)
    monkeypatch.setattr("stopwise.rules.chains_estimator.MOST_DRAWS", 3000)
    result = sw.run(
        RULE, lambda rng, size, chain: rng.normal(-4 if chain == 2 else 4, 1, size), chains=4, rng=1
    )
    assert (result.status, result.verdict) == ("chains_disagree", "cannot tell")
    assert (result.r_hat == pytest.approx(1.53, abs=0.05), "chain 2." in result.warnings[0]) == (True, True)


def test_a_function_that_cannot_tell_its_chains_apart_is_pointed_out():
    result = sw.run(RULE, lambda rng: rng.normal(), chains=2, rng=1)
    assert [finding.code for finding in result.findings] == ["shared_state"]
    assert sw.run(RULE, lambda rng, chain: rng.normal(), chains=2, rng=1).findings == ()


def test_a_vector_of_parameters_is_not_taken_for_consecutive_draws():
    def vectors(rng):
        while True:
            yield rng.normal([0, 10])

    def named(rng):
        for low, high in vectors(rng):
            yield {"low": low, "high": high}

    assert sw.run(RULE, vectors, chains=2, rng=1).status == "mixed_quantities"
    assert sw.run(RULE, named, chains=2, rng=1).status == "met"
    assert (
        sw.run(RULE, lambda chain: (yield from MIXED[chain, :1000].reshape(-1, 2)), chains=4).findings == ()
    )


def test_a_chain_that_fails_is_named():
    def model(chain):
        yield from MIXED[chain, : 50 if chain == 1 else None]
        raise OverflowError

    with pytest.raises(sw.ModelError, match="run 50 .* of chain 1 failed") as caught:
        sw.run(RULE, model, chains=3, workers=2)
    assert caught.value.result.status == "failed"


def test_chains_of_timed_values():
    durations = np.random.default_rng(2).exponential(size=MIXED.shape)

    def model(chain):
        yield np.cumsum(durations[chain]) - durations[chain], MIXED[chain]

    result = sw.run(RULE, model, chains=4, time_weighted=True)
    used = np.s_[:, result.warm_up : result.samples]
    assert (result.status, result.mean) == (
        "met",
        pytest.approx(np.average(MIXED[used], weights=durations[used])),
    )


def test_a_command_is_told_its_chain(cli):
    program = "import random, sys\nrandom.seed(1)\nwhile True: print(random.gauss(float(sys.argv[1]), 0.1))"
    line = "run --chains 3 --half-width 1 --max-samples 200 --format json --"
    code, printed, _ = cli(line, sys.executable, "-S", "-c", program, "{chain}")
    (metric,) = json.loads(printed)["metrics"]
    assert (code, metric["verdict"], metric["mean"]) == (3, "cannot tell", pytest.approx(1, abs=0.1))
