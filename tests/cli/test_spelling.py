"""Arguments become options in messages and in prose, and nowhere else."""

import dataclasses
from pathlib import Path

import pytest

import stopwise as sw
from stopwise.cli.output import Output
from stopwise.cli.spelling import respell
from stopwise.core.render_text import WIDTH


@pytest.mark.parametrize(
    ("message", "respelled"),
    [
        ("give `min_samples`=4 or `relative`", "give --min-samples 4 or --relative"),
        ("give `pool`=True or `bonferroni`=False", "give --pool or --no-bonferroni"),
        ("`half_width`=0: not `half_width`=1", "--half-width (--delta) 0: not --half-width 1"),
        ("`half_width` is missing", "--half-width is missing"),
        ("`model`=3: give a command", "model=3: give a command"),
    ],
)
def test_a_message_is_respelled(message, respelled):
    assert respell(message) == respelled


def printed_with_warning(message, capsys):
    result = dataclasses.replace(sw.bootstrap(range(30), rng=1), warnings=(message,))
    Output({}).show(result)
    return capsys.readouterr().out.splitlines()[2:]


@pytest.mark.parametrize(("markup", "option"), [("`pool`=False", "--no-pool"), ("`pool`=True", "--pool")])
def test_lines_are_wrapped_after_respelling(markup, option, capsys):
    filler = "x" * (WIDTH - len(option) - 1)  # With the option this fills a line; the markup would not fit.
    assert printed_with_warning(f"{filler} {markup} next", capsys) == [f"{filler} {option}", "next"]


def test_a_paragraph_that_opens_with_an_argument_gets_no_alias(capsys):
    assert printed_with_warning("`half_width`=2 would do.", capsys) == ["--half-width 2 would do."]


def test_a_metric_or_scenario_named_like_markup_is_never_respelled(cli):
    rows = [f"{name},{seed},{seed**2 % 7}\n" for name in ("`sheet`", "`footer`=True") for seed in range(9)]
    Path("runs.csv").write_text("`header`,seed,`encoding`\n" + "".join(rows))
    code, printed, _ = cli("analyze runs.csv --by `header` --baseline `sheet` --relative 1%")
    assert code == 0
    for name in ("sheet", "footer", "header", "encoding"):
        assert name in printed
        assert f"--{name}" not in printed


def test_a_result_of_one_line_is_never_respelled(capsys):
    Output({}).show(sw.analyze({"`pool`": [1, 2, 4]}).metrics[0])
    assert capsys.readouterr().out.startswith("`pool`: ")
