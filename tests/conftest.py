import gc
import json
import os
import sys
from pathlib import Path

os.environ["MPLBACKEND"] = "agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core

import pytest
from hypothesis import settings

from stopwise.cli.main import execute

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def pytest_collection_finish():
    """All that the tests import stays to the end, so the garbage collector need not look through it."""
    gc.freeze()


def pytest_generate_tests(metafunc):
    if "reference_case" in metafunc.fixturenames:
        cases = [
            case
            for group, listed in REFERENCE.items()
            if group not in ("_method", "design", "least_discount")
            for case in listed
        ]
        metafunc.parametrize(
            "reference_case", cases, ids=lambda case: f"{case['rule']}{list(case['args'].values())}"
        )
    for group in ("design", "least_discount"):
        if f"{group}_case" in metafunc.fixturenames:
            metafunc.parametrize(f"{group}_case", REFERENCE[group])


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder; gives the exit code, the output and the errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STOPWISE_DEBUG", "1")

    def call(line, *more):
        code = execute([*line.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return call


@pytest.fixture(autouse=True)
def _close_figures():
    yield

    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
