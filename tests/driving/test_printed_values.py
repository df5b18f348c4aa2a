"""What the command of one long run prints besides its values."""

import numpy as np
import pytest

import stopwise as sw

RULE = sw.SteadyState(half_width=0.05)
LINE = "run --rule steady-state --half-width 0.05 --seed 1"
VALUES = np.random.default_rng(1).normal(10, 1, 5000)


@pytest.fixture
def printing(tmp_path):
    """Gives a command that prints `VALUES`, with other lines put in at these places."""

    def command(others):
        lines = [repr(value) for value in VALUES.tolist()]
        for place in sorted(others, reverse=True):
            lines.insert(place, others[place])
        (tmp_path / "output").write_text("\n".join(lines) + "\n")
        return ["cat", tmp_path / "output"]

    return command


@pytest.mark.parametrize("skip_log_lines", [False, True])
@pytest.mark.parametrize(
    "line",
    [
        "1,234.5",
        "1 234,5",
        " *****",
        "1.5D+03",
        "0.15+103",
        "12 ms",
        "NA",
        "<0.001",
        "1.5E+03,",
        "2024_01_31",
        "np.float64(1.5)",
        '{"value": "NA"}',
        "-nan(ind)",
        '{"value": "1,2"}',
        '{"a": 1',
    ],
)
def test_a_value_that_cannot_be_read_is_never_passed_over(printing, line, skip_log_lines):
    with pytest.raises(sw.ModelError) as caught:
        sw.run(RULE, printing({300: line}), skip_log_lines=skip_log_lines)
    assert repr(line.strip()) in str(caught.value)
    assert "skip_log_lines" not in str(caught.value)
    assert caught.value.run == caught.value.result.samples == 300


@pytest.mark.parametrize(
    "line", ["saved a checkpoint", "2026-01-02 10:00 INFO", "1000 steps", "45%", "-----", '{"note": "saved"}']
)
def test_a_log_line_is_an_error_whose_remedy_works(printing, line):
    command = printing({0: "wait", 100: line, 200: line, 4999: line})
    with pytest.raises(sw.ModelError, match="`skip_log_lines`=True") as caught:
        sw.run(RULE, command)
    assert repr(line) in str(caught.value)
    result = sw.run(RULE, command, skip_log_lines=True)
    assert result.metrics == sw.run(RULE, iter(VALUES)).metrics
    (finding,) = result.findings
    assert (finding.code, finding.message.split()[2]) == ("log_lines", "3")  # the last comes after the stop


def test_the_report_counts_the_log_lines(cli, printing):
    code, out, _ = cli(f"{LINE} --skip-log-lines --", *printing({100: "saved", 200: "saved"}))
    assert (code, "Passed over 2 line(s)" in out) == (0, True)


@pytest.mark.parametrize("others", [{100: "", 200: "  "}, {4999: "nan"}, {4999: "1,234.5"}])
def test_blank_lines_and_lines_after_the_stop_do_no_harm(printing, others):
    assert sw.run(RULE, printing(others), rng=1) == sw.run(RULE, iter(VALUES), rng=1)


def test_each_start_may_repeat_the_heading_but_not_open_with_a_garbled_value():
    pieces = "echo '*****'; echo piece $0; [ $0 = 3 ] && echo 1,234.5; seq 5"
    with pytest.raises(sw.ModelError, match="run 15 .*'1,234.5'"):
        sw.run(RULE, ["sh", "-c", pieces, "{run}"])


@pytest.mark.parametrize("command", [["yes", "no value"], ["echo", "no value"]])
def test_a_command_that_prints_no_values(command):
    with pytest.raises(sw.ModelError, match="'no value'") as caught:
        sw.run(RULE, command)
    assert caught.value.result is None


@pytest.mark.parametrize("printer", ["while :; do printf '1.5 '; done", "yes 1.5 | tr -d '\\n'"])
def test_values_without_line_ends_are_an_error(printer):
    with pytest.raises(sw.ModelError, match="'1.5.*without ending the line"):
        sw.run(RULE, ["sh", "-c", printer])


def test_a_line_that_is_slow_to_end_draws_a_warning(monkeypatch):
    monkeypatch.setattr("stopwise.driving.printed_values.MAX_LINE_SECONDS", 0.05)
    with pytest.warns(sw.StopwiseWarning, match="'1.5' without ending the line"):
        assert sw.run(RULE, ["sh", "-c", "printf 1.5; sleep 0.3; echo 1; echo 2"]).samples == 2


def test_so_does_one_that_the_time_budget_cuts_off():
    with pytest.warns(sw.StopwiseWarning, match="'1.5' without ending the line"):
        assert sw.run(RULE, ["sh", "-c", "printf 1.5; sleep 60"], max_seconds=0.3).status == "max_seconds"


def test_a_number_printed_as_text_beside_others_draws_one_warning():
    lines = """for i in 1 2 3; do echo '{"wait": '$i', "cost": "1,5"}'; done"""
    with pytest.warns(sw.StopwiseWarning, match="'cost' is not followed.*decimal point") as caught:
        assert sw.run(RULE, ["sh", "-c", lines]).samples == 3
    assert len(caught) == 1
