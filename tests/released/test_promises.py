"""What releases 0.1.0 and 0.2.0 offered keeps working: names, CSV columns, records and extensions."""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stopwise as sw
from stopwise.cli.main import COMMANDS, group

HERE = Path(__file__).parent
SURFACE = (HERE / "surface.txt").read_text().splitlines()
MODEL = [sys.executable, "-S", "model.py", "{seed}"]
SCENARIOS = [
    "--scenario",
    "2",
    "--scenario",
    "3",
    "--",
    "python",
    "-S",
    "scenarios.py",
    "{seed}",
    "{scenario}",
]
# For each command, a call whose CSV has the released columns.
CALLS = {
    "analyze": ["record-v1.csv --column wait"],
    "compare": ["--delta 1 --rule sequential"],
    "coverage": ["--delta 1"],
    "curve": ["--delta 1 --eta 0.8,0.9"],
    "design": ["--delta 1"],
    "map": ["--half-width 0.5 --failure-probability 0.1 --precision 0.5 --seed 1"],
    "run": ["--delta 5 --seed 1", "--", *MODEL],
    "simulate": ["--delta 1 --replications 100 --seed 1"],
    "size": ["--delta 1 --sigma 2"],
}
# Some JSON keys appear only with scenarios.
CALLS_WITH_SCENARIOS = {
    "analyze": ["record-v2.csv --baseline 2"],
    "run": ["--delta 5 --seed 1", *SCENARIOS],
}


@pytest.fixture
def released(cli, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    for name in ("record-v1.csv", "record-v2.csv", "model.py", "scenarios.py"):
        shutil.copy(HERE / name, name)
    return cli


def exists(line):
    name, argument, attribute = re.fullmatch(r"(\w+)(?:\((\w+)\)|\.(\w+))?", line).groups()
    if not hasattr(sw, name):
        return name in COMMANDS
    thing = getattr(sw, name)
    if argument:
        return argument in inspect.signature(thing).parameters
    fields = [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return not attribute or attribute in fields or hasattr(thing, attribute)


def test_python_names():
    assert [line for line in SURFACE if " " not in line and not exists(line)] == []


def test_options():
    offered = {
        f"{name} {spelling}"
        for name in COMMANDS
        for parameter in group.get_command(None, name).params
        for spelling in [*parameter.opts, *parameter.secondary_opts, "--help"]
    }
    assert {line for line in SURFACE if " --" in line} - offered == set()


def paths(value, prefix):
    for item in value if isinstance(value, list) else [value]:
        for key, inner in item.items() if isinstance(item, dict) else ():
            yield f"{prefix}.{key}"
            yield from paths(inner, f"{prefix}.{key}")


@pytest.mark.parametrize("command", CALLS)
def test_json_keys(command, released):
    offered = set()
    for options, *rest in filter(None, [CALLS[command], CALLS_WITH_SCENARIOS.get(command)]):
        _, printed, _ = released(f"{command} --format json {options}", *rest)
        offered |= set(paths(json.loads(printed), f"{command} json"))
    wanted = {line for line in SURFACE if line.startswith(f"{command} json.")}
    assert wanted
    assert wanted - offered == set()


@pytest.mark.parametrize("command", CALLS)
def test_csv_columns_keep_their_places(command, released):
    options, *rest = CALLS[command]
    _, printed, _ = released(f"{command} --format csv {options}", *rest)
    header = printed.splitlines()[0].split(",")
    offered = {f"{command} csv {place:02} {name}" for place, name in enumerate(header)}
    wanted = {line for line in SURFACE if line.startswith(f"{command} csv ")}
    assert wanted
    assert wanted - offered == set()


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        (
            CALLS_WITH_SCENARIOS["run"],
            "name,status,samples,mean,sd,lower,upper,half_width,target_lower,target_upper,more_samples,"
            "group,baseline,paired",
        ),
        (
            ["--rule steady-state --delta 5 --max-samples 64 --", "seq", "64"],
            "name,status,samples,mean,sd,lower,upper,half_width,target_lower,target_upper,more_samples,"
            "warm_up,batch_size,effective_samples",
        ),
    ],
)
def test_the_optional_csv_columns_of_run_keep_their_places(options, columns, released):
    _, printed, _ = released(f"run --format csv {options[0]}", *options[1:])
    assert printed.startswith(columns)


def test_the_csv_columns_of_differences_keep_their_places(released):
    _, printed, _ = released("analyze record-v2.csv --baseline 2 --format csv")
    assert printed.startswith(
        "scenario,name,samples,blanks,mean,sd,lower,upper,half_width,percentage_error,constant,target_met,"
        "more_samples,skewness,kurtosis,autocorrelation,shapiro_p,anderson_p,warnings,estimate,method,target,"
        "doubt,warm_up,batch_size,effective_samples,baseline,paired,paired_by,baseline_samples,ratio,"
        "ratio_lower,ratio_upper,confidence"
    )


def test_a_version_1_record_resumes_and_extends(released):
    def study(target, record):
        line = f"run --relative {target} --min-samples 10 --seed 7 --record {record} --format json"
        code, printed, error = released(line, "--", "python", *MODEL[1:])
        assert code == 0, error
        return json.loads(printed)

    stored = Path("record-v1.csv").read_text().splitlines()
    model = Path("model.py").rename("away.py")  # so that every run must come from the record
    resumed = study("5%", "record-v1.csv")
    assert resumed["samples"] == 57
    assert resumed["metrics"][0]["mean"] == pytest.approx(10.195836610761972, rel=1e-14)
    model.rename("model.py")
    extended, fresh = study("4%", "record-v1.csv"), study("4%", "fresh.csv")
    assert extended["samples"] == fresh["samples"] > 57
    assert extended["metrics"] == fresh["metrics"]
    assert Path("record-v1.csv").read_text().splitlines()[: len(stored)] == stored


def test_a_version_2_record_resumes_and_extends(released):
    def study(target, record):
        line = f"run --half-width {target} --discount 3 --seed 7 --record {record} --format json"
        code, printed, error = released(line, *SCENARIOS)
        assert code == 0, error
        return json.loads(printed)

    stored = Path("record-v2.csv").read_text().splitlines()
    model = Path("scenarios.py").rename("away.py")  # so that every run must come from the record
    resumed = study(0.2, "record-v2.csv")
    assert resumed["samples"] == 41
    assert resumed["differences"][0]["mean"] == pytest.approx(-1.6853313637737695, rel=1e-14)
    model.rename("scenarios.py")
    extended, fresh = study(0.17, "record-v2.csv"), study(0.17, "fresh.csv")
    assert extended["samples"] == fresh["samples"] > 41
    assert extended["differences"] == fresh["differences"]
    assert Path("record-v2.csv").read_text().splitlines()[: len(stored)] == stored


def test_both_records_can_be_analyzed(released):
    first = sw.analyze("record-v1.csv")["wait"]
    (second,) = sw.analyze("record-v2.csv", baseline=2).differences
    assert (first.samples, first.mean) == (57, pytest.approx(10.195836610761972, rel=1e-14))
    assert (second.samples, second.mean) == (41, pytest.approx(-1.6853313637737695, rel=1e-14))


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_the_extension_in_each_released_manual_runs_as_written(release):
    subprocess.run([sys.executable, HERE / f"extension-{release}.txt"], check=True)
