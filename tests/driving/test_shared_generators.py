"""Workers do not change the result of a model that seeds a generator which threads would share."""
# ruff: noqa: NPY002

import dataclasses
import functools
import os
import random
import signal
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import stopwise as sw
from stopwise.simulation.seed_watch import SeedWatch

RULE = sw.FixedSize(samples=8)
MODULE_GENERATOR = random.Random()


def slowly(draw):
    """Other threads get their turn between the draws, as they do in any long run."""
    return sum(time.sleep(0.001) or draw() for _ in range(5))


def seeds_random(seed, scenario=1):
    random.seed(seed)
    return scenario * slowly(random.random)


def seeds_numpy(rng):
    np.random.seed(rng.integers(2**32))
    return slowly(np.random.rand)


def seeds_its_modules_generator(seed):
    MODULE_GENERATOR.seed(seed)
    return slowly(MODULE_GENERATOR.random)


def restores_the_state(seed):
    state = random.getstate()
    value = seeds_random(seed)
    random.setstate(state)
    return value


class Experiment:
    def replicate(self, seed):
        self.arrivals = types.SimpleNamespace(rng=np.random.default_rng(seed))
        return slowly(lambda: self.arrivals.rng.random())


class Inherited(Experiment):
    def __call__(self, seed):
        return self.replicate(seed)


@dataclasses.dataclass(slots=True)
class Slotted:
    rng: object = None

    def __call__(self, seed):
        self.rng = np.random.default_rng(seed)
        return slowly(lambda: self.rng.random())


class Static:
    @staticmethod
    def replicate(seed):
        return seeds_its_modules_generator(seed)


STREAMS = [random.Random() for _ in range(100)]


def seeds_many_streams(seed, *, streams=STREAMS):
    for stream in streams:
        stream.seed(seed)
    return slowly(streams[70].random)


def test_a_paired_study_keeps_its_pairs_and_its_record(tmp_path):
    scenarios = dict.fromkeys([1, 2], seeds_random)
    serial = sw.run(RULE, scenarios, rng=1, record=tmp_path / "serial.csv")
    assert sw.run(RULE, scenarios, rng=1, workers=2, record=tmp_path / "shared.csv") == serial
    assert (tmp_path / "shared.csv").read_bytes() == (tmp_path / "serial.csv").read_bytes()


@pytest.mark.filterwarnings("ignore:Skipping runs that fail")
def test_a_model_that_first_seeds_in_a_later_run_and_then_fails():
    def model(rng, run):
        if run < 3:
            return slowly(rng.random)
        return seeds_numpy(rng) if run > 5 else seeds_numpy(rng) + "a failure"

    options = {"rng": 1, "skip_failed": True}
    assert sw.run(RULE, model, workers=2, **options) == sw.run(RULE, model, **options)


SHOP = """
import functools, random, threading
LOCK = threading.Lock()  # which cannot be pickled, and is not needed
RATE = SERVERS = 1

class Settings:
    hours = 1

@functools.cache
def scale():
    return Settings.hours

def simulate(seed):
    global customers
    import users_prices
    random.seed(seed)
    customers = (random.expovariate(RATE * SERVERS) for _ in range(5))  # nor can this
    return sum(customers) * scale() * users_prices.PRICE
"""


def test_the_workers_get_the_users_modules_as_they_are(tmp_path, monkeypatch):
    (tmp_path / "users_shop.py").write_text(SHOP)
    (tmp_path / "users_prices.py").write_text("PRICE = 1")
    monkeypatch.syspath_prepend(tmp_path)
    shop = __import__("users_shop")
    shop.RATE, shop.Settings.hours, __import__("users_prices").PRICE = 5, 8, 3

    def model(seed, scenario):
        shop.SERVERS = scenario
        return shop.simulate(seed)

    scenarios = dict.fromkeys([1, 2], model)
    assert sw.run(RULE, scenarios, rng=1, workers=2) == sw.run(RULE, scenarios, rng=1)


def test_a_model_that_gives_another_result_in_a_process_is_refused():
    with pytest.raises(ValueError, match="gave another result.*`workers`=1"):
        sw.run(RULE, lambda seed: seeds_random(seed) + os.getpid(), workers=2)


def test_a_metric_that_a_process_does_not_reproduce_is_a_finding():
    def model(seed):
        return {"wait": seeds_random(seed), "process": os.getpid()}

    result = sw.run(RULE, model, rng=1, workers=2)
    assert result["wait"].values.tolist() == sw.run(RULE, seeds_random, rng=1)["value"].values.tolist()
    (finding,) = (each for each in result.findings if each.code == "not_reproduced")
    assert "'process'" in finding.message
    assert not any(map(psutil.pid_exists, set(map(int, result["process"].values)) - {os.getpid()}))


def test_a_model_that_cannot_be_sent_is_refused_before_any_value_counts(tmp_path):
    lock, counted = threading.Lock(), []

    def model(seed):
        with lock:
            return seeds_random(seed)

    options = {"rng": 1, "record": tmp_path / "runs.csv", "progress": counted.append}
    with pytest.raises(ValueError, match="generator of the module random.*lock.*`workers`=1"):
        sw.run(RULE, model, workers=2, **options)
    assert (counted, list(tmp_path.iterdir())) == ([], [])
    assert sw.run(RULE, model, workers=1, **options) == sw.run(RULE, seeds_random, rng=1)


@pytest.mark.parametrize(
    ("model", "generator"),
    [
        (seeds_random, "module random"),
        (seeds_numpy, "numpy.random"),
        (restores_the_state, "module random"),
        (seeds_its_modules_generator, "MODULE_GENERATOR"),
        (seeds_many_streams, r"streams\[0\]"),
        (lambda seed: Static.replicate(seed), "MODULE_GENERATOR"),
        (Slotted(), "model.rng"),
        (Inherited(), "model.arrivals.rng"),
        (Experiment().replicate, "self.arrivals.rng"),
        (functools.partial(Experiment.replicate, Experiment()), r"arguments\[0\].arrivals.rng"),
    ],
)
def test_an_executor_of_threads_is_refused_and_the_generator_named(model, generator):
    counted = []
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(ValueError, match=f"`executor`.*{generator}.*`workers` in its place"):
            sw.run(RULE, model, rng=1, executor=pool, progress=counted.append)
        assert counted == []
        assert sw.run(RULE, model, rng=1, executor=pool, workers=1) == sw.run(RULE, model, rng=1)


def test_threads_are_noticed_behind_an_executor_of_any_class():
    class Wrapped(Executor):
        def submit(self, *arguments):
            return pool.submit(*arguments)

    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="module random"):
        sw.run(RULE, seeds_random, executor=Wrapped(), workers=2)


def test_a_model_that_seeds_nothing_shared_keeps_its_side_effects():
    kept = []

    def model(seed):
        time.sleep(0.001 * random.random() + 0 * np.random.rand(2000).sum())
        kept.append(own := random.Random(seed))
        return slowly(own.random)

    result = sw.run(RULE, model, rng=1, workers=3)
    assert len(kept) >= 8
    assert result == sw.run(RULE, seeds_random, rng=1)


def test_a_generator_for_each_thread_is_not_shared():
    local = threading.local()

    def model(seed):
        local.rng = random.Random(seed)
        return slowly(local.rng.random)

    with ThreadPoolExecutor(2) as pool:
        assert sw.run(RULE, model, rng=1, executor=pool) == sw.run(RULE, model, rng=1)


def test_a_run_that_outlasts_its_study_does_not_draw_during_the_next():
    def endless(seed):
        random.seed(seed)
        while True:
            slowly(random.random)

    expected = sw.run(RULE, seeds_random, rng=1)
    assert sw.run(RULE, endless, workers=2, max_seconds=0.05).status == "max_seconds"
    assert sw.run(RULE, seeds_random, rng=1) == expected


@pytest.mark.parametrize("draws", [0, 1, 311, 312, 313, 10**5])
def test_drawing_is_told_from_seeding(draws):
    for module in (random, np.random):
        watch = SeedWatch(models=())
        for _ in range(draws):
            module.random()
        assert watch.seeded() is None
        module.seed(draws)
        module.random()
        assert module.__name__ in watch.seeded()


def test_a_simulation_on_threads_says_that_it_cannot_be_repeated():
    def draw(rng, size):
        np.random.seed(rng.integers(2**32))
        return np.random.normal(size=size)

    study = functools.partial(sw.simulate, RULE, sw.FromFunction(draw, mean=0), replications=500, rng=1)
    with pytest.warns(sw.StopwiseWarning, match="numpy.random.*`workers`=1"):
        study(workers=2)
    assert study(workers=1).to_dict() == study(workers=1).to_dict()


KILLED = """
import os, random, signal, stopwise as sw

def model(seed):
    random.seed(seed)
    return {"value": random.random(), "process": os.getpid()}

def die(monitor):
    if monitor.samples > 2:
        print(int(monitor.result()["process"].values[-1]), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

sw.run(sw.FixedSize(samples=1000), model, workers=2, progress=die)
"""


def test_the_workers_of_a_killed_study_end_themselves():
    """The output pipe closes only when every process that inherited it is gone."""
    study = subprocess.run([sys.executable, "-c", KILLED], capture_output=True, timeout=60)
    assert (study.returncode, study.stdout.strip().isdigit()) == (-signal.SIGKILL, True)
