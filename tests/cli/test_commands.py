import csv
import io
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stopwise as sw
from stopwise.cli.main import COMMANDS, group

STOPWISE = [sys.executable, "-m", "stopwise"]
MODEL = "import random, sys\nrandom.seed(sys.argv[-1])\nprint(random.gauss(10, 0.5))\n"
LINES = {
    "coverage": "--eta 0.9 --delta 0.3 --simulate 1000",
    "curve": "--eta 0.9 --delta 0.2:1:8:log --min-samples 2,10",
    "simulate": "--delta 0.3 --data scipy.gamma:a=2 --replications 500",
    "compare": "--delta 0.3 --rule sequential --rule TwoStage:pilot=5 --points 3",
    "design": "--delta 0.1 --proportion",
    "map": "--data exponential --delta 0.3 --eta 0.9,0.8",
    "size": "--delta 0.1 --sigma 1",
    "analyze": "runs.csv --relative 5%",
    "run": "--delta 5 --rule fixed-size --samples 3 --seed 1",
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    waits = np.random.default_rng(1).normal(10, 2, 30)
    (tmp_path / "runs.csv").write_text(
        "run,wait\n" + "".join(f"{i},{wait}\n" for i, wait in enumerate(waits))
    )
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "model").write_text(f"#!{sys.executable} -IS\n{MODEL}")
    (tmp_path / "model").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "app"])
def test_every_command_in_every_format(cli, name):
    def output(form, *plot):
        code, out, _ = cli(
            f"{name} {LINES[name]} --format {form}", *plot, *["--", "./model", "{seed}"] * (name == "run")
        )
        assert code == 0
        return out

    assert isinstance(json.loads(output("json"), parse_constant=pytest.fail), dict)
    assert len({len(row) for row in csv.reader(io.StringIO(output("csv")))}) == 1
    plot = [] if name in ("size", "run") else ["--plot", "picture.png"]
    assert "`" not in output("table", *plot)
    assert not plot or Path("picture.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.example
@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "app"])
def test_the_examples_in_the_help_run(cli, name):
    examples = [
        shlex.split(line)[1:]
        for line in cli(f"{name} --help")[1].splitlines()
        if line.strip().startswith("stopwise ")
    ]
    assert examples
    if name == "run":
        Path("runs.csv").unlink()
    if name == "analyze":
        x = np.random.default_rng(1).normal(10, 2, (1000, 2))
        np.savetxt("runs.csv", x[:30], delimiter=",", header="wait,utilization", comments="")
        np.savetxt("waits.txt", x[:, 0])
        rows = (f"{name},{seed},{x[seed, i]}\n" for i, name in enumerate(("old", "new")) for seed in range(9))
        Path("scenarios.csv").write_text("scenario,seed,wait\n" + "".join(rows))
    for example in examples:
        quicker = ["--margin", "1%"] if name == "design" and "--margin" in example else []
        assert cli("", *example, *quicker)[0] == 0, example


def test_json_keys_are_the_results_fields(cli):
    printed = json.loads(cli("coverage --eta 90% --delta 0.3 --format json")[1])
    assert printed == sw.coverage(sw.Sequential(confidence=0.9, half_width=0.3)).to_dict()


def test_a_files_column_can_be_resampled(cli):
    code, out, _ = cli(
        "simulate --relative 5% --data runs.csv --column wait --replications 200 --format json"
    )
    assert code == 0
    assert json.loads(out)["data"]["mean"] == pytest.approx(sw.analyze("runs.csv").metrics[0].mean)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("coverage --eta 95 --delta 0.3", "write 0.95"),
        ("coverage --delta 0", "--half-width (--delta) 0"),
        ("coverage --delta -1", "above 0"),
        ("coverage --delta nan", "finite"),
        ("coverage --delta 0.3 --sigma inf", "--sigma inf"),
        ("coverage --delta abc", "'abc'"),
        ("coverage --delta 5%", "--relative"),
        ("coverage --delta 0.3 --min-samples 1", "--min-samples 1"),
        ("coverage", "no target"),
        ("coverage --delta 0.3 --relative 0.1", "keep one"),
        ("coverage --relative 0.1", "--mean"),
        ("coverage --delta 1e-6", "asymptotically"),
        ("coverage --delta 0.3 --pilot 5", "no such argument"),
        ("coverage --delta 0.3 --rule two-stage", "needs --pilot"),
        ("coverage --delta 0.3 --rule best", "choose from"),
        ("coverage --delta 0.3 --data pareto", "use simulate"),
        ("coverage --delta 0.3 --simulate 0", "--simulate 0"),
        ("coverage --delt 0.3", "--delta"),
        ("simulate --delta 0.001 --replications 1000000 --plot nowhere/a.png", "cannot be written"),
        ("simulate --delta 0.3 --plot a.bmp", ".png"),
        ("simulate --delta 0.3 --data scipy.gamma", "give a,"),
        ("simulate --delta 0.3 --data pareto:3", "key=value"),
        ("simulate --delta 0.3 --data nothing", "give a file"),
        ("simulate --delta 0.3 --workers 0", "--workers 0"),
        ("simulate --delta 0.3 --seed -1", "--seed"),
        ("curve --delta 0.1:1", "FIRST:LAST:COUNT"),
        ("curve --delta 0.3 --over every", "give its values"),
        ("compare --delta 0.3", "no rules"),
        ("map --rule kurtosis-bound --data pareto", "no fourth moment"),
        ("analyze missing.csv", "missing.csv"),
        ("analyze runs.csv --column cost", "choose from run, wait"),
        ("run --delta 1", "no command"),
        ("run --delta 1 -- ./missing {seed}", "cannot run"),
        ("run --delta 1 --record runs.csv -- ./model {seed}", "not a stopwise record"),
        ("frobnicate", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, line, message):
    code, out, error = cli(line)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_exit_codes_of_run(cli):
    code, out, _ = cli("run --delta 0.001 --max-samples 5 -- ./model {seed}")
    assert (code, "NOT met" in out) == (3, True)
    code, _, error = cli("run --delta 1 --", sys.executable, "-c", "raise SystemExit('no licence')", "{run}")
    assert code == 1
    assert "run 0 (seed " in error
    assert "no licence" in error


def test_a_command_may_print_json_and_gets_no_shell(cli):
    code, out, _ = cli(
        "run --rule fixed-size --samples 4 --format json --",
        "echo",
        '{"run": {run}, "a": {run}, "b": "$HOME;x"}',
    )
    assert code == 0
    assert [(each["name"], each["mean"]) for each in json.loads(out)["metrics"]] == [("a", 1.5)]


def test_names_from_a_file_stay_text(cli):
    Path("odd.csv").write_text("=1+1,$\\frac{$ [bold]`batch`\x1b]0;x\n1.5,2.5\n2.5,7.5\n4.5,3.5\n")
    table = cli("analyze odd.csv --plot odd.svg")[1]
    assert "$\\frac{$ [bold]'batch'" in table
    assert "\x1b" not in table
    assert "frac{$" in Path("odd.svg").read_text()
    assert next(csv.DictReader(io.StringIO(cli("analyze odd.csv --format csv")[1])))["name"] == "'=1+1"


def test_pdf(cli):
    assert cli("coverage --delta 0.001 --plot long.pdf")[0] == 0
    assert Path("long.pdf").read_bytes().startswith(b"%PDF")
    assert Path("long.pdf").stat().st_size < 200_000


def test_version_and_standard_input():
    assert subprocess.check_output([*STOPWISE, "--version"], text=True) == f"stopwise {sw.__version__}\n"
    printed = subprocess.check_output([*STOPWISE, "analyze", "--format", "json"], input=b"1\n2\n6\n")
    assert json.loads(printed)["metrics"][0]["mean"] == 3


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_names_only_flags_that_the_command_has(name):
    command = group.get_command(None, name)
    offered = {spelling for flag in command.params for spelling in flag.opts + flag.secondary_opts}
    prose = " ".join([command.help, *(getattr(flag, "help", None) or "" for flag in command.params)])
    assert set(re.findall(r"--[a-z-]+", prose)) <= offered


def test_coverage_loads_nothing_heavy():
    program = (
        "import sys, stopwise.cli.main as m; m.execute(['coverage', '--delta', '1']); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "stopwise.exact.normal.recursion" in loaded
    baseline = subprocess.check_output(
        [sys.executable, "-c", "import sys, scipy.special; print(*sys.modules)"], text=True
    )
    assert not (loaded - set(baseline.split())) & {
        "scipy.stats",
        "scipy.linalg",
        "matplotlib",
        "pandas",
        "rich",
    }


def test_the_distribution_of_runs_as_csv(cli):
    rows = list(
        csv.DictReader(io.StringIO(cli("coverage --eta 0.9 --delta 0.3 --distribution --format csv")[1]))
    )
    assert rows[0]["k"] == "2"
    assert sum(float(row["probability"]) for row in rows) == pytest.approx(1, abs=1e-10)


def test_broken_pipe_is_quiet():
    with subprocess.Popen(
        [*STOPWISE, "curve", "--delta", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_progress_bar_on_a_terminal_and_clean_ctrl_c():
    ours, theirs = pty.openpty()
    line = [*STOPWISE, "simulate", "--delta", "0.3", "--replications", "300000000", "--workers", "2"]
    settings = {
        "env": os.environ | {"TERM": "xterm"},
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with subprocess.Popen(line, stderr=theirs, **settings) as process:
        os.close(theirs)
        shown = b""
        while b"simulating" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 130
    assert b"Traceback" not in shown


def test_the_data_of_the_papers_first_figure(cli):
    code, printed, _ = cli(
        "coverage --eta 0.9 --delta 0.3 --simulate 50000 --seed 1 --distribution --format csv"
    )
    k, exact, seen, _ = np.loadtxt(printed.splitlines()[1:], delimiter=",").T
    assert (code, k[0], seen.sum()) == (0, 2, pytest.approx(1))
    assert exact[0] == pytest.approx(0.0536, abs=1e-4)
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact / 50_000) + 1 / 50_000).all()


def test_an_option_given_twice_keeps_its_last_value_and_says_so(cli):
    code, printed, error = cli("coverage --delta 1 --eta 0.8 --confidence 0.9 --format json")
    assert (code, json.loads(printed)["rule"]["confidence"]) == (0, 0.9)
    assert error == "stopwise: warning: --confidence is given 2 times; the last value is used\n"


@pytest.mark.parametrize(
    ("line", "one", "other"),
    [
        (
            "coverage --relative 0.2",
            "--cv 0.25 --mean -2 --budget 9",
            "--sigma 0.5 --mean -2 --max-samples 9",
        ),
        ("curve --relative 0.2 --eta 0.9", "--cv 0.1,0.2", "--mean 1 --sigma 0.1,0.2"),
        ("size --relative 0.1", "--cv 2", "--mean 1 --sigma 2"),
        ("simulate --delta 1 --seed 1", "--simulate 100", "--replications 100"),
        ("design --relative 0.01", "--cv 0.01:0.02 --budget 30", "--mean 100 --sigma 1:2 --max-samples 30"),
    ],
)
def test_one_idea_has_the_same_options_everywhere(line, one, other, cli):
    first = cli(f"{line} {one}")
    assert first[0] == 0
    assert first == cli(f"{line} {other}")


@pytest.mark.parametrize("quantile", ["0.99", "99%", "99", "2=3,10=0.95"])
def test_a_critical_value_that_looks_like_a_percentile_draws_one_warning(cli, quantile):
    code, _, error = cli(f"curve --delta 0.3,0.4 --over delta --quantile {quantile}")
    assert (code, error.count("not a probability or a percentile")) == (0, 1)
    assert cli("coverage --delta 0.3 --quantile 1.96")[2] == ""
