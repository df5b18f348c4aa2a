import json

import numpy as np
import pandas as pd
import pytest

import stopwise as sw
from stopwise.cli.targets import targets_from


def test_a_target_is_split_at_its_last_equals_sign():
    given = {"relative": ("p(x=1)=5%", "2%"), "half_width": ("util=0.01",), "other": 1}
    found = targets_from(given, [])
    assert found == ({"relative": 0.02}, {"p(x=1)": {"relative": 0.05}, "util": {"half_width": 0.01}})
    assert given == {"other": 1}


def test_a_repeated_target_for_one_metric_keeps_its_last_value():
    with pytest.warns(sw.StopwiseWarning, match="last value, 1%"):
        assert targets_from({"relative": ("5%", "1%")}, ["wait"]).shared == {"relative": 0.01}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"relative": ("5%", "1%")}, "`relative` wait=5% `relative` util=1%"),
        ({"relative": ("wait=5%",), "half_width": ("wait=1",)}, "has a target already"),
        ({"half_width": ("wait=5%",)}, "use `relative`"),
        ({"relative": ("wait=5",)}, "write 0.05"),
        ({"relative": ("=5%",)}, "name before"),
    ],
)
def test_refused_targets(given, message):
    with pytest.raises(ValueError, match=message):
        targets_from(given, ["wait", "util"])


@pytest.fixture
def study(cli):
    rng = np.random.default_rng(1)
    columns = {"wait": rng.normal(10, 1, 40), "util": rng.normal(0.8, 0.05, 40), "cost": rng.normal(5, 1, 40)}
    pd.DataFrame(columns).to_csv("study.csv", index=False)
    return lambda options: cli(f"analyze study.csv {options}")


@pytest.mark.parametrize(
    ("options", "met"),
    [
        ("--relative wait=5% --half-width util=0.01", [True, False, None]),
        ("--relative 1% --relative wait=5% --half-width util=0.1", [True, True, False]),
        ("--half-width 1 --relative UTIL=1%", [True, False, True]),
    ],
)
def test_each_metric_is_judged_by_its_own_target(options, met, study):
    assert [each["target_met"] for each in json.loads(study(f"{options} --format json")[1])["metrics"]] == met


def test_the_form_that_the_error_shows_works(study):
    code, _, error = study("--column wait --relative 5% --column util --relative 1%")
    assert code == 2
    lines = study(f"--column wait --column util {error.partition('as in')[2]}")[1].splitlines()
    wait, util = (
        next(line for line in lines if line.startswith(name)).split() for name in ("wait ", "util ")
    )
    assert (wait[1], wait[-1], util[1:3], util[-1]) == ("enough", "5%", ["not", "enough"], "1%")


def test_targets_in_python(study):
    found = sw.analyze("study.csv", relative=0.05, half_width={"util": 0.01})
    assert (found.relative, found.half_width, found["util"].target) == (0.05, None, 0.01)
    assert found["wait"].target == pytest.approx(0.05 * found["wait"].mean)
    with pytest.raises(ValueError, match="choose from wait, util, cost"):
        sw.analyze("study.csv", relative={"wiat": 0.05})


def test_a_lone_zero_under_a_relative_target_has_no_forecast():
    analysis = sw.analyze({"a": [1.0, 2.5, 2], "b": [0.0, None, None]}, relative=0.1)
    assert analysis["b"].runs_needed is None
