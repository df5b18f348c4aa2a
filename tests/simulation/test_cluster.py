"""A real Dask scheduler and worker processes, on loopback."""

import contextlib
import json
import os
import random
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import stopwise as sw
from stopwise.simulation import cluster as cluster_module

RULE = sw.Sequential(confidence=0.9, half_width=0.3)


def test_dask_gives_the_same_bits_even_if_a_worker_is_killed(cli):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if victims:
                assert done < total
                os.kill(victims.pop(), signal.SIGKILL)

        study = {"replications": 2 * 10**6, "rng": 5}
        remote = sw.simulate(RULE, **study, executor=client.get_executor(), progress=kill_one)
        assert not victims
        assert remote.to_dict() == sw.simulate(RULE, **study).to_dict()

        grid = {"half_width": [0.3, 0.2], "failure_probability": [0.1], "rng": 1}
        for kind in (sw.MomentDoubling, sw.KurtosisBound):
            local = sw.failure_map(kind, sw.Exponential(), **grid)
            assert (
                sw.failure_map(kind, sw.Exponential(), **grid, executor=client).to_dict() == local.to_dict()
            )

        def model(seed):
            random.seed(seed)  # which is safe where each worker has one thread
            return random.gauss()

        runs = [sw.run(RULE, model, rng=3, executor=executor) for executor in (None, client)]
        assert runs[0] == runs[1]

        line = "simulate --eta 0.9 --delta 0.3 --seed 1 --replications 5000 --format json"
        assert json.loads(cli(line, "--scheduler", cluster.scheduler_address)[1]) == json.loads(cli(line)[1])


def test_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound but not listening, so nothing else can be there
        reserved.bind(("127.0.0.1", 0))
        code, _, error = cli(f"simulate --delta 0.3 --scheduler tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert code == 2
    assert "no Dask scheduler answers" in error


def test_a_handshake_that_fails_by_chance_is_tried_again(monkeypatch):
    failures = [AssertionError()]

    def connect(address, **settings):
        if failures:
            raise failures.pop()
        return address

    monkeypatch.setattr("distributed.Client", connect)
    assert cluster_module._connect("somewhere") == "somewhere"


def test_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, error = cli("map --scheduler unused")
    assert code == 2
    assert "stopwise[dask]" in error


def test_something_else_as_executor():
    with pytest.raises(ValueError, match="`executor`=4"):
        sw.simulate(RULE, executor=4)


@pytest.fixture
def idle():
    """A cluster in this process with no worker yet, and a function that acts once a task waits on it."""
    settings = {"n_workers": 0, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(**settings, threads_per_worker=2, dashboard_address=None) as cluster,
        Client(cluster.scheduler_address, timeout=2, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):

        def once_busy(action):
            deadline = time.monotonic() + 30
            while not cluster.scheduler.tasks and time.monotonic() < deadline:
                time.sleep(0.01)
            action()

        yield cluster, client, lambda action: background.submit(once_busy, action)


def test_a_study_survives_a_restart_and_ends_its_commands_on_the_workers(idle, tmp_path, monkeypatch):
    cluster, client, once_busy = idle
    restart = once_busy(lambda: (client.restart(), cluster.scale(1)))
    assert sw.run(sw.FixedSize(samples=5), lambda run: run, executor=client).mean == 2
    restart.result()

    monkeypatch.chdir(tmp_path)
    script = "[ $0 = 1 ] && echo $$ > pid && exec sleep 60; until [ -s pid ]; do sleep 0.01; done"
    with pytest.raises(sw.ModelError, match="printed nothing"):
        sw.run(RULE, ["sh", "-c", script, "{run}"], executor=client)
    with contextlib.suppress(psutil.NoSuchProcess):
        assert psutil.Process(int((tmp_path / "pid").read_text())).status() == "zombie"


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_study_uses_the_threads_that_a_cluster_gains(idle, tmp_path, monkeypatch, as_executor):
    cluster, client, once_busy = idle
    monkeypatch.chdir(tmp_path)
    once_busy(lambda: cluster.scale(2))
    all_four_at_once = "touch run$0; until [ $(ls run* | wc -l) -ge 4 ]; do sleep 0.01; done; echo $0"
    executor = client.get_executor(pure=False) if as_executor else client
    command = ["sh", "-c", all_four_at_once, "{run}"]
    assert sw.run(sw.FixedSize(samples=4), command, executor=executor, max_seconds=30).samples == 4


def test_a_run_that_kills_its_workers_is_named(idle):
    cluster, client, once_busy = idle
    cluster.scheduler.allowed_failures = 0
    cluster.scale(1)
    client.wait_for_workers(1)
    (worker,) = cluster.scheduler.workers
    once_busy(lambda: cluster.sync(cluster.scheduler.remove_worker, worker, stimulus_id="it died"))
    with pytest.raises(sw.ModelError, match=r"run 0 \(seed \d+\).*KilledWorker"):
        sw.run(RULE, ["sh", "-c", "sleep 2", "{run}"], executor=client, workers=1)


def test_a_scheduler_that_stops_ends_the_work(idle, tmp_path):
    cluster, client, once_busy = idle
    once_busy(lambda: cluster.sync(cluster.scheduler.close))
    with pytest.raises(sw.ModelError, match="scheduler stopped.*the same command resumes"):
        sw.run(RULE, lambda run: run, record=tmp_path / "runs.csv", executor=client)
    with pytest.raises(ConnectionError, match="scheduler stopped"):
        sw.simulate(RULE, replications=1000, executor=client)


def test_a_model_that_seeds_the_global_generator_is_refused_on_workers_with_several_threads(idle):
    cluster, client, _ = idle
    cluster.scale(1)
    client.wait_for_workers(1)

    def model(seed):
        random.seed(seed)
        return random.random()

    with pytest.raises(ValueError, match="module random.*one thread on each worker"):
        sw.run(RULE, model, executor=client)
