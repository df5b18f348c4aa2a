"""Records that a spreadsheet saved again, or that someone edited."""

import csv
import io
import os
import time
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopwise as sw
from stopwise.driving.record import journal
from stopwise.driving.record.rows import Rows, checks_of, matches_check
from stopwise.driving.seeds import calls_of, runs_of, seed_of, seeds_of

RULE, TIGHTER = sw.FixedSize(samples=30), sw.FixedSize(samples=35)
FORMAT_2 = (
    "run,seed,stopwise_record,wait\n"
    "0,2076169474,v2-7-python_b0658ef657,1.5\n1,245411188,v2-7-python_62af9ca0c6,-0.1\n"
)


class Model:
    def __init__(self, name="größe"):
        self.name, self.made = name, []

    def __call__(self, rng, run):
        self.made.append(run)
        return {self.name: rng.normal(5, 2), "count": rng.poisson(4)}


@pytest.fixture
def path(tmp_path):
    sw.run(RULE, Model(), rng=1, record=tmp_path / "runs.csv")
    return tmp_path / "runs.csv"


def table(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8"))))


def save(path, rows, encoding="utf-8", delimiter=",", end="\r\n", digits=15, last=True, **more):
    def shown(cell):
        return f"{float(cell):.{digits}G}".replace(".", "," if delimiter == ";" else ".")

    text = io.StringIO()
    body = ([*row[:3], *map(shown, row[3:])] for row in rows[1:])
    csv.writer(text, delimiter=delimiter, lineterminator=end, **more).writerows([rows[0], *body])
    path.write_bytes(text.getvalue().removesuffix("" if last else end).encode(encoding))


def as_version_1(rows):
    return [rows[0], *([run, seed, "v1-1-python", *rest] for run, seed, _, *rest in rows[1:])]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "saved",
    [
        {"end": "\r"},
        {"end": "\r\r\n"},
        {"end": "\n", "quoting": csv.QUOTE_ALL},
        {"encoding": "utf-8-sig"},
        {"encoding": "cp1252", "delimiter": ";"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "utf-16-be"},
        {"encoding": "utf-32"},
        {"encoding": "utf-32-le"},
        {"delimiter": ":"},
    ],
    ids=str,
)
def test_a_record_saved_by_a_spreadsheet_resumes_and_extends(path, saved, version):
    save(path, table(path) if version == 2 else as_version_1(table(path)), **saved)
    before, model = path.read_bytes(), Model()
    assert sw.run(RULE, model, record=path).samples == 30
    assert (model.made, path.read_bytes()) == ([], before)
    extended = sw.run(TIGHTER, model, record=path)
    assert model.made == [30, 31, 32, 33, 34]
    assert extended["größe"].values == pytest.approx(
        sw.run(TIGHTER, Model(), rng=1)["größe"].values, rel=1e-14
    )
    assert [row[0] for row in table(path)] == ["run", *map(str, range(35))]
    assert sw.run(TIGHTER, lambda: 1 / 0, record=path) == extended


@pytest.mark.parametrize(("name", "encoding"), [("ожидание", "cp1251"), ("待ち時間", "shift_jis")])
def test_the_checks_tell_the_code_page(tmp_path, name, encoding):
    sw.run(RULE, Model(name), rng=1, record=(path := tmp_path / "runs.csv"))
    save(path, table(path), encoding)
    assert sw.run(TIGHTER, Model(name), record=path)[name].samples == 35


def test_zero_bytes_after_a_power_cut_are_not_taken_for_utf_16(path):
    path.write_bytes(path.read_bytes() + bytes(4096))
    sw.run(TIGHTER, model := Model(), record=path)
    assert (model.made, len(table(path))) == ([30, 31, 32, 33, 34], 36)


@pytest.mark.parametrize("delimiter", [",", ":"])
def test_the_header_settles_the_delimiter_for_run_and_analyze_alike(tmp_path, delimiter):
    path, labels = tmp_path / "runs.csv", ["a;1;2", "a;3;4"]
    made = sw.run(RULE, dict.fromkeys(labels, Model()), rng=1, record=path)
    path.write_bytes(path.read_bytes().replace(b",", delimiter.encode()))
    assert sw.run(RULE, dict.fromkeys(labels, lambda: 1 / 0), record=path).samples == 30
    assert sw.analyze(path)["count [scenario=a;1;2]"].mean == pytest.approx(made["count", "a;1;2"].mean)


def test_spaces_belong_to_a_name_only_if_it_was_written_with_them(path, tmp_path):
    head, *body = table(path)
    save(path, [[f" {name} " for name in head], *body])
    assert sw.run(TIGHTER, Model(), record=path).samples == 35
    for rule in (RULE, TIGHTER):
        assert sw.run(rule, Model(' "a",\nb '), record=tmp_path / "odd.csv").samples == rule.samples


@pytest.mark.parametrize("name", ["", "a\nb", "a\rb", "a\r\nb", "\n", "a\n# b\n"])
@pytest.mark.parametrize("others", [{}, {"first": 1}])
def test_a_metric_may_have_any_name(tmp_path, name, others):
    def model(rng):
        return {key: rng.normal() for key in [*others, name]}

    sw.run(RULE, model, rng=1, record=(path := tmp_path / "runs.csv"))
    whole = sw.run(TIGHTER, model, rng=1)
    assert sw.run(TIGHTER, model, record=path) == sw.run(TIGHTER, lambda: 1 / 0, record=path) == whole
    assert sw.analyze(path).metrics[-1].mean == pytest.approx(whole[name].mean)


def test_a_name_with_a_line_break_survives_a_change_of_line_ends(tmp_path):
    made = sw.run(RULE, Model("a\nb"), rng=1, record=(path := tmp_path / "runs.csv"))
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert sw.run(RULE, lambda: 1 / 0, record=path) == made


def test_an_empty_last_column_is_not_a_metric(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b",\n"))
    assert sw.run(TIGHTER, Model(), record=path) == sw.run(TIGHTER, lambda: 1 / 0, record=path)


def test_rows_and_columns_may_move_whole(path):
    head, *body = table(path)
    save(path, [[*row[:3], row[4], row[3]] for row in [head, *body[::-1]]], last=False)
    assert sw.run(RULE, lambda: 1 / 0, record=path)["count"] == sw.run(RULE, Model(), rng=1)["count"]


def test_only_a_torn_last_row_is_cut_whatever_the_line_ends(path):
    save(path, table(path), end="\r")
    path.write_bytes(path.read_bytes()[:-12])
    sw.run(RULE, model := Model(), record=path)
    assert (model.made, len(table(path))) == ([29], 31)


def swapped(rows, columns):
    for column in columns:
        rows[3][column], rows[4][column] = rows[4][column], rows[3][column]
    return rows


@pytest.mark.parametrize(
    ("edit", "digits", "message", "runs"),
    [
        (lambda rows: rows, 6, "lines 2-31 are damaged .runs 0-29: the values", range(30)),
        (lambda rows: swapped(rows, [3]), 15, "lines 4-5 are damaged .runs 2-3: the values", [2, 3]),
        (lambda rows: swapped(rows, [2, 3, 4]), 15, "runs 2-3: the values", [2, 3]),
        (lambda rows: swapped(as_version_1(rows), [1, 3, 4]), 15, "runs 2-3: the seed", [2, 3]),
        (lambda rows: [[*rows[0][:3], *rows[0][:2:-1]], *rows[1:]], 15, "renamed", range(30)),
        (lambda rows: [*rows, rows[5]], 15, "line 32 is damaged .run 4: the run is there twice", []),
        (lambda rows: [*rows, ["mean", "", "", 5, 4]], 15, "line 32 is damaged .a cell", []),
    ],
)
def test_an_edit_is_named_and_repaired_on_request(path, edit, digits, message, runs):
    save(path, edit(table(path)), digits=digits)
    edited, model = path.read_bytes(), Model()
    with pytest.raises(ValueError, match=f"{message}.*`repair`=True"):
        sw.run(RULE, model, record=path)
    assert path.read_bytes() == edited
    with pytest.warns(sw.StopwiseWarning, match="runs.csv.bak"):
        repaired = sw.run(RULE, model, record=path, repair=True)
    assert (model.made, path.with_name("runs.csv.bak").read_bytes()) == (list(runs), edited)
    assert repaired["größe"].values == pytest.approx(sw.run(RULE, Model(), rng=1)["größe"].values, rel=1e-14)
    assert sw.run(RULE, lambda: 1 / 0, record=path) == repaired


@given(
    st.lists(st.floats(-1e139, 1e139, allow_subnormal=False), min_size=1, max_size=30), st.integers(0, 10**9)
)
def test_the_check_survives_15_digits_rounded_or_cut(values, run):
    names, runs = [f"m{i}" for i in range(len(values))], np.array([run])
    check = checks_of(runs, np.array([values]), names, "stamp")
    for rounding in (ROUND_DOWN, ROUND_HALF_UP):
        saved = [float(Context(15, rounding).create_decimal(repr(value))) for value in values]
        assert matches_check(Rows(runs, runs, runs, runs, check, np.array([saved])), names, "stamp").all()


def test_a_long_record_is_read_in_bulk_to_the_bit(tmp_path, monkeypatch):
    def model(rng, size):
        return np.where(rng.random(size) < 0.01, np.nan, np.exp(rng.normal(0, 20, size)))

    monkeypatch.setattr("stopwise.driving.record.parse.CHUNK", 150_000)
    rule, options = sw.FixedSize(samples=4000), {"record": tmp_path / "runs.csv", "skip_failed": True}
    made = sw.run(rule, {"NA": model, "b,c": model}, rng=1, **options)
    recalled = sw.run(rule, dict.fromkeys(["NA", "b,c"], lambda size: 1 / 0), **options)
    assert recalled.to_dict() == made.to_dict()  # the results themselves hold NaN, which equals nothing
    assert recalled["value", "NA"].values.tolist() == made["value", "NA"].values.tolist()
    rows = table(tmp_path / "runs.csv")
    rows[5000][4] = "1"
    with open(tmp_path / "runs.csv", "w") as file:
        csv.writer(file).writerows(rows)
    with pytest.raises(ValueError, match="line 5001 is damaged"):
        sw.run(rule, {"NA": model, "b,c": model}, **options)


def test_format_2_opens(tmp_path):
    (tmp_path / "runs.csv").write_text(FORMAT_2)
    assert sw.run(sw.FixedSize(samples=2), lambda: 1 / 0, record=tmp_path / "runs.csv").mean == 0.7


def test_seeds_in_bulk_are_those_of_the_calls():
    assert seeds_of(3, np.arange(500)).tolist() == [seed_of(3, call) for call in range(500)]
    for call in range(14):
        assert calls_of(np.array(runs_of(call, True))[[0, -1]], True).tolist() == [call, call]


def test_a_row_reaches_the_disk_while_the_next_run_is_under_way(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "runs.csv"
    monkeypatch.setattr(journal, "SYNC_SECONDS", 0.01)
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(path.read_text().count("\n")))

    def model(run):
        patience = time.monotonic() + 10
        while run and run + 1 not in synced and time.monotonic() < patience:
            time.sleep(0.005)
        return run

    sw.run(sw.FixedSize(samples=3), model, record=path)
    assert synced == [2, 3, 4]
    assert os.listdir(tmp_path) == ["runs.csv"]


def test_a_record_is_closed_before_it_is_replaced(path, monkeypatch):
    import psutil

    def replace(source, target):
        assert str(target) not in [each.path for each in psutil.Process().open_files()]
        replaced.append(os.replace(source, target))

    replaced = []
    save(path, table(path))
    monkeypatch.setattr(type(path), "replace", replace)
    sw.run(TIGHTER, Model(), record=path)
    assert replaced
