import os
import signal
import subprocess
import sys
import threading
import time

import filelock
import pandas as pd
import pytest

import stopwise as sw
from stopwise.driving.record.record import Record

RULE = sw.Sequential(half_width=0.5, min_samples=20)
# As release 0.1.0 wrote it. It must stay readable.
FORMAT_1 = (
    "run,seed,stopwise_record,'=a,b\n0,2076169474,v1-7-python,1.0,10.0\n1,245411188,v1-7-python,3.0,30.0\n"
)


def model(rng):
    return {"wait": rng.normal(5, 2), "=cost": rng.random()}


@pytest.fixture
def unbroken(tmp_path):
    return sw.run(RULE, model, rng=1, record=tmp_path / "whole.csv"), (tmp_path / "whole.csv").read_bytes()


def test_record_is_plain_csv_that_analyze_reads(unbroken, tmp_path):
    frame = pd.read_csv(tmp_path / "whole.csv")
    assert list(frame.columns) == ["run", "seed", "stopwise_record", "wait", "'=cost"]
    assert list(frame["run"]) == list(range(unbroken[0].samples))
    assert sw.analyze(tmp_path / "whole.csv")["wait"].lower == pytest.approx(unbroken[0]["wait"].lower)


def test_format_1_opens(tmp_path):
    (tmp_path / "runs.csv").write_text(FORMAT_1)
    result = sw.run(sw.FixedSize(samples=2), lambda: 1 / 0, record=tmp_path / "runs.csv")
    assert (result.seed, result["=a"].mean, result["b"].mean) == (7, 2, 20)


@pytest.mark.parametrize("kept", [0, 15, 40, 70, 700, 701, -1, None])
def test_resumes_from_any_cut_without_repeating_a_run(unbroken, tmp_path, kept):
    result, whole = unbroken
    path, made = tmp_path / "runs.csv", []
    path.write_bytes(whole[:kept])
    finished = max(whole[:kept].count(b"\n") - 1, 0)
    resumed = sw.run(
        RULE, lambda rng, run: made.append(run) or model(rng), rng=None if finished else 1, record=path
    )
    assert (resumed, path.read_bytes()) == (result, whole)
    assert made == list(range(finished, result.samples))


def test_a_crash_loses_no_finished_run_even_out_of_order(unbroken, tmp_path):
    def crashing(rng, run):
        if run == 10:
            time.sleep(0.2)
            raise RuntimeError("out of licences")
        return model(rng)

    path = tmp_path / "runs.csv"
    with pytest.raises(sw.ModelError, match="run 10 .*out of licences"):
        sw.run(RULE, crashing, rng=1, record=path, workers=3)
    assert pd.read_csv(path)["run"].max() > 10
    assert sw.run(RULE, model, record=path, workers=3) == unbroken[0]
    assert path.read_bytes().startswith(unbroken[1])  # runs made beyond the stop before the crash stay too


def test_a_vectorized_study_resumes_inside_a_block(tmp_path):
    rule, path = sw.Sequential(half_width=0.1), tmp_path / "runs.csv"
    result, whole = (
        sw.run(rule, lambda rng, size: rng.normal(size=size), rng=1, record=path),
        path.read_bytes(),
    )
    path.write_bytes(whole[: len(whole) // 2])
    assert (sw.run(rule, lambda rng, size: rng.normal(size=size), record=path), path.read_bytes()) == (
        result,
        whole,
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("run,seed,wait\n0,1,2.5\n", {}, "not a stopwise record"),
        ("My study\n" + FORMAT_1, {}, "put it back on the first line"),
        ("run", {}, "not a stopwise record"),
        (FORMAT_1.replace("v1", "v3"), {}, "format version 3"),
        (FORMAT_1.replace("python", "abc"), {}, "another command"),
        (FORMAT_1.replace("1.0,", ""), {}, "line 2 is damaged"),
        (FORMAT_1 + "2,13,v1", {"rng": 8}, "made with 7"),
        (FORMAT_1, {"metrics": "b"}, "the record holds"),
    ],
)
def test_never_touches_a_file_that_is_not_its_own(tmp_path, content, options, message):
    (tmp_path / "runs.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        sw.run(RULE, model, record=tmp_path / "runs.csv", **options)
    assert (tmp_path / "runs.csv").read_text() == content


def test_two_studies_cannot_share_a_record(tmp_path):
    with (
        Record(tmp_path / "runs.csv", {None: "python"}, False),
        pytest.raises(ValueError, match="another study"),
    ):
        sw.run(RULE, model, record=tmp_path / "runs.csv")


def test_a_study_waits_for_a_lock_that_is_about_to_go(tmp_path):
    """The one before it may replace the file as it ends."""
    path, lock = tmp_path / "runs.csv", filelock.FileLock(tmp_path / ".runs.csv.lock", thread_local=False)
    sw.run(RULE, model, record=tmp_path / "short.csv", rng=1, max_samples=3)
    lock.acquire()
    ending = threading.Timer(0.1, lambda: ((tmp_path / "short.csv").replace(path), lock.release()))
    ending.start()
    result = sw.run(RULE, model, record=path, rng=1)
    ending.join()
    assert len(path.read_text().splitlines()) == result.samples + 1


PROGRAM = "import random, sys; random.seed(int(sys.argv[1])); print('starting'); print(random.gauss(5, 1))"


def command(path):
    options = [
        "--delta",
        "0.5",
        "--discount",
        "3",
        "--min-samples",
        "40",
        "--seed",
        "1",
        "--format",
        "csv",
        "--record",
        str(path),
    ]
    return [
        sys.executable,
        "-m",
        "stopwise",
        "run",
        *options,
        "--",
        sys.executable,
        "-ISc",
        PROGRAM,
        "{seed}",
    ]


def limit_file_size():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))


@pytest.mark.parametrize("mishap", ["SIGINT", "SIGKILL", "full disk"])
def test_the_same_command_ends_as_an_unbroken_run_would(cli, tmp_path, mishap):
    expected, path = cli("", *command(tmp_path / "whole.csv")[3:]), tmp_path / "runs.csv"
    before = (
        limit_file_size if mishap == "full disk" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    with subprocess.Popen(
        command(path), stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=before
    ) as process:
        if mishap != "full disk":
            while process.poll() is None and (not path.exists() or path.stat().st_size < 300):
                time.sleep(0.002)
            os.kill(process.pid, getattr(signal, mishap))
        output, error = process.communicate()
    assert (process.returncode, output) == ({"SIGINT": 130, "SIGKILL": -9, "full disk": 1}[mishap], b"")
    assert len(error.splitlines()) == (mishap != "SIGKILL")
    assert 0 < path.stat().st_size < (tmp_path / "whole.csv").stat().st_size
    assert cli("", *command(path)[3:]) == expected
    assert path.read_bytes() == (tmp_path / "whole.csv").read_bytes()


KILLED_WITH_WORKERS = """
import multiprocessing, os, signal, stopwise as sw
from concurrent.futures import ProcessPoolExecutor

def model(run):
    return run

def die(monitor):
    print(*(worker.pid for worker in multiprocessing.active_children()), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)

pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
sw.run(sw.FixedSize(samples=5), model, record="runs.csv", executor=pool, progress=die)
"""


def test_the_orphaned_workers_of_a_killed_study_do_not_keep_its_lock(tmp_path):
    line = [sys.executable, "-c", KILLED_WITH_WORKERS]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE) as study:
        orphans = [int(pid) for pid in study.stdout.readline().split()]
    try:
        assert len(orphans) == 2
        assert sw.run(sw.FixedSize(samples=5), lambda run: run, record=tmp_path / "runs.csv").mean == 2
    finally:
        for pid in orphans:
            os.kill(pid, signal.SIGKILL)
