"""The examples in the manual and in the docstrings run, and print what they show."""

import doctest
import importlib
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import stopwise as sw

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.example
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, block in BLOCK.findall(text):
        if language == "python" and block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "python":
            exec(block, names)
        else:
            for line, _, shown in (part.partition("\n") for part in re.split(r"^\$ ", block, flags=re.M)[1:]):
                code, printed, error = cli("", *shlex.split(line)[1:])
                assert code == 0, error
                assert doctest.OutputChecker().check_output(shown or "...", printed, FLAGS), printed


@pytest.mark.example
def test_docstrings():
    modules = [each.name for each in pkgutil.walk_packages(sw.__path__, "stopwise.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in modules if "__main__" not in name]
    assert sum(each.attempted for each in results) > 20
    assert not any(each.failed for each in results)


@pytest.mark.example
@pytest.mark.parametrize("name", ["table", "discounts"])
def test_the_computed_tables_are_current(name):
    table = runpy.run_path(str(ROOT / "docs" / "redraw.py"))["TABLES"][name]()
    assert table in (ROOT / "docs" / "choosing-a-rule.md").read_text(encoding="utf-8")


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in sw.__all__ if f"`{name}" not in manual] == []
    assert {kind.__name__ for family in (sw.Rule, sw.Data) for kind in family.catalogue().values()} >= {
        "AR1",
        "TwoStage",
    }
