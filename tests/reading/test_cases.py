"""Small files in the shapes of real tools' output, each once misread or refused."""

from pathlib import Path

import pytest

import stopwise as sw

CASES = Path(__file__).with_name("cases")
FISH = (6, 74.333, 66.746, 81.920)
SORT = (5, 239.532, 236.355, 242.709)


def analyze(names, **options):
    return sw.analyze([CASES / name for name in names.split()], **options)


# For each metric and group: the runs, the mean, and perhaps the ends of the interval.
@pytest.mark.parametrize(
    ("names", "options", "expected"),
    [
        (
            "nested_times.json",
            {},
            {"time ./pack_a": (4, 5.0025, 4.000, 6.005), "time ./pack_b": (4, 5.015, 3.926, 6.104)},
        ),
        ("seeds_repeat.csv", {}, {"score tree": (4, 0.77625), "score net": (4, 0.815)}),
        ("sweep.csv", {}, {"delay 2": (6, 39.782, 38.604, 40.960), "delay 4": (6, 20.288, 18.679, 21.898)}),
        ("rows_per_run.csv", {"per_run": "mean"}, {"wait": (5, 12.364, 8.976, 15.751)}),
        ("aggregate_rows.json", {}, {"real_time": SORT}),
        ("aggregate_rows.csv", {}, {"real_time": SORT}),
        (
            "setting_named_mean.csv",
            {},
            {"score small": (4, 0.698), "score medium": (4, 0.7735), "score large": (4, 0.83775)},
        ),
        ("bracketed_summaries.csv", {}, {"fish": (3, 107.667, 72.157, 143.176)}),
        ("bracketed_summaries.csv", {"per_run": "mean"}, {"fish": (3, 103.667)}),
        ("preamble_same_width.csv", {}, {"fish": FISH}),
        ("rows_in_one_cell.csv", {}, {"fish": FISH}),
        ("log_with_tail.txt", {}, {"Heat": (6, 1.52233, 1.47607, 1.56860), "Load": (6, 3.14467)}),
        ("log_with_tail.txt", {"footer": 13, "header": 1, "column": "Heat"}, {"Heat": (6, 1.52233)}),
        (
            "run0.sca run1.sca run2.sca",
            {},
            {"Shop.till.busy": (3, 0.41333, 0.35082, 0.47585), "Shop.till.served": (3, 207)},
        ),
        ("unlabelled_mean.dat", {}, {"wait": (4, 3.7)}),
        ("labels.csv", {}, {"delay 1.1": (2, 2), "delay 1.10": (2, 31.5), "delay NA": (2, 7.5)}),
    ],
)
def test_right_answer(names, options, expected):
    metrics_by_title = {
        " ".join([each.name, *each.group.values()]): each for each in analyze(names, **options).metrics
    }
    assert list(metrics_by_title) == list(expected)
    for title, figures in expected.items():
        each = metrics_by_title[title]
        # The answers are given to three decimals or more.
        assert (each.samples, each.mean, each.lower, each.upper)[: len(figures)] == pytest.approx(
            figures, abs=5e-4
        )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nested_times.json", {}),
        ("seeds_repeat.csv", {"relative": 0.04}),
        ("rows_per_run.csv", {"per_run": "mean"}),
    ],
)
def test_a_target_that_only_pooling_would_meet_is_not_met(name, options):
    assert not any(each.target_met for each in analyze(name, **{"relative": 0.05} | options).metrics)


@pytest.mark.parametrize("options", [{}, {"pool": True}])
def test_customers_are_never_counted_as_runs(options):
    with pytest.raises(ValueError, match=r"^[^`]*replication 1 has 30 rows[^`]*`per_run`=mean"):
        analyze("rows_per_run.csv", **options)


def test_runs_that_hold_text():
    with pytest.raises(ValueError, match="the 5 runs hold text"):
        analyze("text_runs.tsv")


def test_leading_blanks_are_counted():
    (metric,) = analyze("leading_blanks.csv").metrics
    assert (metric.samples, metric.blanks) == (3, 2)
