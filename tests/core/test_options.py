"""The declared options agree with the functions that take them."""

import inspect
import subprocess
import sys

import pytest
from numpydoc.docscrape import NumpyDocString

import stopwise as sw
from stopwise.analysis.mean import METHODS as MEAN_METHODS
from stopwise.core import option_groups as groups
from stopwise.planning.size import METHODS as SIZE_METHODS
from stopwise.reading.series import PER_RUN
from stopwise.reading.sheet import ReadOptions
from stopwise.results.performance import INTERVALS
from stopwise.rules.proportion import METHODS as PROPORTION_METHODS

# For each function: its group, and the parameters that only its own docstring describes.
DECLARED = {
    sw.analyze: (groups.ANALYZE, "source more rule reading"),
    sw.bootstrap: (groups.BOOTSTRAP, "rows statistic confidence method"),
    sw.calibrate: (groups.WORST_CASE, "rule by max_loss"),
    sw.compare: (groups.COMPARE, "rules"),
    sw.coverage: (groups.COVERAGE, "rule data"),
    sw.curve: (groups.CURVE, "rule values"),
    sw.design: (groups.DESIGN, ""),
    sw.failure_map: (groups.FAILURE_MAP, "rule data settings"),
    sw.Monitor: (groups.MONITOR, "rule"),
    sw.run: (groups.RUN, "rule model vectorized"),
    sw.simulate: (groups.SIMULATE, "rule"),
    sw.size: (groups.SIZE, ""),
    sw.worst_case: (groups.WORST_CASE, "rule"),
    ReadOptions: (groups.READING, ""),
}


@pytest.mark.parametrize("function", DECLARED)
def test_names_and_defaults_are_those_of_the_signature(function):
    options, undeclared = DECLARED[function]
    parameters = inspect.signature(function).parameters
    defaults = {name: parameters[name].default for name in parameters.keys() - undeclared.split()}
    assert {name: option.default for name, option in options.items()} == defaults


@pytest.mark.parametrize(
    ("option", "accepted"),
    [
        (groups.READING["per_run"], PER_RUN),
        (groups.INTERVAL, INTERVALS),
        (groups.SIZE["method"], SIZE_METHODS),
        (groups.ANALYZE["method"], MEAN_METHODS),
        (groups.ANY_METHOD, MEAN_METHODS + PROPORTION_METHODS),
    ],
)
def test_the_choices_are_those_that_are_accepted(option, accepted):
    assert set(option.kind.choices) == set(accepted)


def test_analyze_documents_each_reading_option():
    entries = NumpyDocString(sw.analyze.__doc__)["Other Parameters"]
    assert [entry.name for entry in entries if entry.desc] == list(groups.READING)


def test_python_may_drop_the_docstrings():
    printed = subprocess.check_output([sys.executable, "-OO", "-m", "stopwise", "run", "--help"], text=True)
    assert "--max-seconds" in printed
