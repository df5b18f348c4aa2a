"""An option that has no effect draws a warning, and changes nothing."""

import numpy as np
import pandas as pd
import pytest

import stopwise as sw

CASES = [
    ("analyze runs.csv", "--resamples 500"),
    ("analyze runs.csv --percentile 50", "--rng 1"),
    ("analyze runs.csv --rule fixed:samples=9", "--max-samples 50"),
    ("analyze runs.csv", "--sheet first"),
    ("analyze runs.xlsx", "--delimiter ;"),
    ("analyze runs.xlsx", "--encoding cp1252"),
    ("design --half-width 0.3", "--margin 0.01"),
    ("design --half-width 0.3", "--workers 2"),
    ("coverage --half-width 0.3", "--rng 1"),
    ("coverage --half-width 0.3", "--scheduler nowhere"),
    ("compare --half-width 0.3 --rule sequential --points 2", "--rng 1"),
    ("curve --half-width 0.3 --confidence 0.9", "--workers 2"),
    ("curve --half-width 0.3 --confidence 0.9", "--field expected_samples"),
    ("curve --half-width 1 --confidence 0.9 --data exponential --rng 1", "--tolerance 1e-6"),
    ("run --rule fixed:samples=3 --rng 1", "--skip-log-lines"),
]


@pytest.mark.parametrize(("line", "option"), CASES)
def test_the_option_is_named(cli, line, option):
    runs = pd.DataFrame({"wait": np.random.default_rng(1).normal(size=40)})
    runs.to_csv("runs.csv", index=False)
    runs.to_excel("runs.xlsx", index=False)
    model = ["--", "echo", "{run}"] if line.startswith("run") else []
    code, out, error = cli(line, *model)
    assert "no effect" not in error
    with_option = cli(f"{line} {option}", *model)
    assert with_option[:2] == (code, out)
    assert f"{option.split()[0]} has no effect" in with_option[2]


def test_python_warns_too():
    with pytest.warns(sw.StopwiseWarning, match="`margin` has no effect"):
        sw.worst_case(sw.Sequential(half_width=1), margin=0.01)
    with pytest.warns(sw.StopwiseWarning, match="`skip_log_lines` has no effect"):
        sw.run(sw.SteadyState(half_width=1), iter([1.0, 2.0]), skip_log_lines=True)
