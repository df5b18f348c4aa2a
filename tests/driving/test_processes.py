"""No process of a model outlives its study, and none that is not the study's is touched."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psutil
import pytest

import stopwise as sw
from stopwise.driving.models import split

pytestmark = pytest.mark.filterwarnings("ignore:Skipping runs that fail")
RULE = sw.FixedSize(samples=3)


@pytest.fixture
def children(tmp_path, monkeypatch):
    """The scripts note their children in the file `pids`. Gives those that still run."""
    monkeypatch.chdir(tmp_path)

    def living(patience=0):
        deadline = time.monotonic() + patience
        alive = []
        for pid in map(int, (tmp_path / "pids").read_text().split()):
            try:
                while psutil.Process(pid).status() != "zombie" and time.monotonic() < deadline:
                    time.sleep(0.01)
                if psutil.Process(pid).status() != "zombie":
                    alive.append(pid)
            except psutil.NoSuchProcess:
                pass
        return alive

    return living


def script(text):
    return ["sh", "-c", text.replace("CHILD", "sleep 60 & echo $! >> pids"), "{run}"]


UNTIL_A_CHILD = "until [ -s pids ]; do sleep 0.01; done"


@pytest.mark.parametrize("wrapper", ["CHILD; wait", "trap '' TERM; CHILD; wait", "setsid CHILD; wait"])
def test_the_time_budget_ends_a_wrappers_children_and_no_others(children, wrapper, monkeypatch):
    monkeypatch.setattr("stopwise.driving.process_tree.GRACE_SECONDS", 0.2)
    with subprocess.Popen(["sleep", "60"]) as bystander:
        assert sw.run(RULE, script(wrapper), max_seconds=0.4).status == "max_seconds"
        assert (children(), bystander.poll()) == ([], None)
        bystander.kill()


def test_a_failed_run_ends_the_others(children):
    with pytest.raises(sw.ModelError, match="run 0 .*exit code 7"):
        sw.run(RULE, script(f"if [ $0 = 0 ]; then {UNTIL_A_CHILD}; exit 7; fi; CHILD; wait"), workers=2)
    assert children() == []


def test_a_failed_run_ends_those_in_a_process_pool(children):
    failing = script(f"if [ $0 = 0 ]; then {UNTIL_A_CHILD}; exit 7; fi; CHILD; wait")
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        with pytest.raises(sw.ModelError, match="exit code 7"):
            sw.run(RULE, failing, executor=pool, workers=2)
        assert children(patience=10) == []


def test_a_hung_surplus_run_is_ended(children):
    model = script(f"[ $0 = 2 ] && {UNTIL_A_CHILD}; if [ $0 -gt 2 ]; then CHILD; wait; fi; echo $0")
    assert (sw.run(RULE, model, workers=2).mean, children()) == (1, [])


def test_a_hung_surplus_function_does_not_block_the_exit():
    program = (
        "import time, stopwise as sw\n"
        "model = lambda run: time.sleep([0, 0.1, 600][min(run, 2)]) or run\n"
        "sw.run(sw.FixedSize(samples=2), model, workers=2)"
    )
    subprocess.run([sys.executable, "-c", program], timeout=60, check=True)


def test_a_background_child_neither_stalls_a_run_nor_survives_it(children, monkeypatch):
    monkeypatch.setattr("stopwise.driving.leftovers.LONG_PAUSE_SECONDS", 0.7)
    assert sw.run(RULE, script("CHILD; echo $0"), max_seconds=30, timeout=0.5).mean == 1
    assert children() == []


def test_an_answer_that_a_child_passes_on_late_is_waited_for():
    assert sw.run(RULE, script("echo starting; (sleep 0.05; echo $0) &")).mean == 1


@pytest.mark.parametrize(
    "model",
    ["echo 0.41; (sleep 0.3; echo 0.42; sleep 0.3; echo 100.$0) &", "(printf 10; sleep 0.6; echo 0.$0) &"],
)
def test_what_a_child_has_printed_so_far_is_not_taken_for_the_answer(model):
    result = sw.run(sw.FixedSize(samples=2), script(model), workers=2)
    assert result["value"].values.tolist() == [100.0, 100.1]


def test_a_child_that_prints_on_fails_the_run(monkeypatch):
    monkeypatch.setattr("stopwise.driving.leftovers.MAX_WAIT_SECONDS", 0.3)
    monkeypatch.setattr("stopwise.driving.leftovers.FLUSH_SECONDS", 0.05)
    with pytest.raises(sw.ModelError, match="still printing; make the command wait"):
        sw.run(RULE, script("(while :; do echo 0.41; sleep 0.01; done) &"))


@pytest.mark.parametrize("can_poll", [True, False])
def test_output_is_whole_when_no_file_can_hold_it(can_poll, monkeypatch):
    """The limit on the size of the command's files stands for a full temporary folder."""
    monkeypatch.setattr("stopwise.driving.pipes.CAN_POLL", can_poll)
    trace = "yes 0.41 | head -50000"
    model = f"trap '' XFSZ; ulimit -f 1; {trace}; {trace} >&2; echo 100.$0; exit 0"
    assert sw.run(RULE, script(model))["value"].values.tolist() == [100.0, 100.1, 100.2]
    with pytest.raises(sw.ModelError, match="exit code 3: no licence$|exit code 3: no licence\\."):
        sw.run(RULE, script(model.replace("exit 0", "echo no licence >&2; exit 3")))


def test_the_end_of_a_line_too_long_to_keep_is_not_a_value(monkeypatch):
    monkeypatch.setattr("stopwise.driving.processes.MAX_OUTPUT_BYTES", 10)
    assert sw.run(RULE, script("seq 1000; echo $0")).mean == 1
    with pytest.raises(sw.ModelError, match="must be a number"):
        sw.run(RULE, script("echo the serial number is 123456789012345"))


def test_sigterm_ends_the_models(children, tmp_path):
    line = [sys.executable, "-m", "stopwise", "run", "--rule", "fixed:samples=9", "--workers", "2", "--"]
    with subprocess.Popen([*line, *script("CHILD; wait")]) as study:
        while study.poll() is None and len("".join(p.read_text() for p in tmp_path.glob("pids")).split()) < 2:
            time.sleep(0.01)
        study.terminate()
    assert (study.returncode, children()) == (-signal.SIGTERM, [])


def test_a_budget_of_a_month():
    assert sw.run(RULE, ["echo", "{run}"], max_seconds=2592000, timeout=1e12, workers=2).mean == 1


def test_a_timeout_ends_one_run_and_its_children(children):
    model = script("if [ $0 = 1 ]; then CHILD; wait; fi; echo $0")
    result = sw.run(RULE, model, timeout=0.5, skip_failed=True)
    assert (result["value"].values.tolist(), children()) == ([0, 2, 3], [])


def test_backslashes_stay_in_a_windows_command():
    line = r'C:\models\bank.exe "C:\my runs\a.doe" --out="d:\x y\" {seed}'
    assert split(line, windows=True) == [
        r"C:\models\bank.exe",
        r"C:\my runs\a.doe",
        "--out=d:\\x y\\",
        "{seed}",
    ]
    assert split(r"./model 'a b' c\ d #1", windows=False) == ["./model", "a b", "c d", "#1"]
