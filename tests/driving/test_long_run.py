"""`SteadyState` in `Monitor` and in `run`."""

import itertools
import json
import tracemalloc

import numpy as np
import pytest
from scipy import signal

import stopwise as sw

RULE = sw.SteadyState(half_width=0.4)
NEVER = sw.SteadyState(half_width=1e-9)
SERIES = signal.lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=30_000), zi=[200.0])[0]


def followed(rule, *blocks):
    monitor = sw.Monitor(rule)
    any(monitor.add(block) for block in blocks)
    return monitor.result()


def test_values_and_blocks_give_one_result_with_its_warm_up():
    result = followed(RULE, SERIES)
    assert result == followed(RULE, *SERIES) == followed(RULE, *np.array_split(SERIES, 77))
    assert (result.status, result.warnings) == ("met", ())
    assert 200 * 0.9**result.warm_up < 3 * 2.3  # what is left of the start is like the rest
    assert result.mean == pytest.approx(SERIES[result.warm_up : result.samples].mean(), abs=0.05)
    assert result.batch_size > 1
    assert 1 / 3 < result.effective_samples / (result.samples / 19) < 3  # (1 + ρ) / (1 − ρ) = 19
    assert "warm-up" in str(result)


def test_any_source_that_carries_on():
    def generator(rng):
        yield from np.array_split(SERIES, 100)

    values, pieces = iter(SERIES), iter(np.array_split(SERIES, 41))
    sources = [generator, iter(SERIES), lambda: next(values), lambda: next(pieces)]
    for source in [*sources, lambda run, size: SERIES[run : run + size]]:
        assert sw.run(RULE, source).metrics == followed(RULE, SERIES).metrics
    assert sw.run(sw.SteadyState(relative=0.1), sw.MM1(utilization=0.5), rng=1).status == "met"


def test_several_metrics_stop_together():
    result = followed({"a": RULE, "b": RULE.replace(half_width=0.25)}, {"a": SERIES, "b": SERIES})
    assert result["a"].samples == result["b"].samples > followed(RULE, SERIES).samples


def test_a_command_prints_until_it_is_stopped(cli):
    program = 'BEGIN {srand({seed}); print "wait"; while (COUNT) {x = 0.5 * x + rand(); print x}}'
    line = "run --rule steady-state --relative 1% --seed 1 --format json -- awk"
    code, out, _ = cli(line, program.replace("COUNT", "1"))
    assert (code, json.loads(out)["metrics"][0]["mean"]) == (0, pytest.approx(1, abs=0.02))
    code, out, _ = cli(line, program.replace("COUNT", "i++ < 500"))
    assert (code, json.loads(out)["status"], json.loads(out)["samples"]) == (3, "exhausted", 500)
    code, out, _ = cli(line, program.replace("COUNT", "i++ < 500") + " # carries on as piece {run}")
    assert code == 0
    assert sw.run(RULE, ["sleep", "60"], max_seconds=0.1).status == "max_seconds"


def test_a_command_that_dies_leaves_the_interval_so_far(cli):
    np.savetxt("values", SERIES[:5000])
    command = ["sh", "-c", "cat values; printf 1; echo out of memory >&2; exit 9"]  # it dies within a number
    so_far = sw.run(NEVER, iter(SERIES[:5000]))["value"]
    with pytest.raises(sw.ModelError, match="exit code 9: out of memory") as caught:
        sw.run(NEVER, command)
    result = caught.value.result
    assert (result.status, result.lower, result.upper) == ("failed", so_far.lower, so_far.upper)
    assert str(so_far) in str(caught.value)

    code, out, error = cli("run --rule steady-state --half-width 1e-9 --format json --", *command)
    assert (code, json.loads(out)["metrics"][0]["lower"]) == (1, so_far.lower)
    assert "exit code 9" in error


def test_a_function_that_fails_leaves_the_interval_so_far():
    def model():
        yield SERIES[:5000]
        raise KeyError("queue")

    with pytest.raises(sw.ModelError) as caught:
        sw.run(NEVER, model)
    assert (caught.value.result.samples, type(caught.value.__cause__)) == (5000, KeyError)


def test_a_series_that_drifts_for_ever_ends_with_a_message():
    result = sw.run(
        sw.SteadyState(relative=0.1), lambda rng, run, size: run + np.arange(size) + rng.normal(size=size)
    )
    assert (result.status, result.target_met) == ("drifting", False)
    assert "still drifting" in " ".join(str(result).split())


def test_a_long_standstill_is_not_taken_for_constant():
    assert followed(RULE, np.zeros(5000)).status == "running"


def test_memory_does_not_grow_with_the_run():
    def peak(blocks):
        tracemalloc.start()
        sw.run(RULE.replace(half_width=1e-9), itertools.repeat(SERIES[1000:], blocks))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)  # the first call also imports modules
    assert peak(400) < 1.2 * peak(100)


@pytest.mark.parametrize("option", [{"workers": 2}, {"record": "runs.csv"}, {"skip_failed": True}])
def test_what_would_break_the_series_is_refused(option):
    with pytest.raises(ValueError, match=f"`{next(iter(option))}`.*one long run"):
        sw.run(RULE, iter(SERIES), **option)
