"""What a run is: never pool different things, and never count as runs what are not."""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest

from stopwise.reading.read import read_pilot, read_runs


def grid(effect=None, **levels):
    """As nested loops write it, with a result `y` that the column `effect` moves."""
    frame = pd.DataFrame(list(itertools.product(*levels.values())), columns=list(levels))
    frame["y"] = np.random.default_rng(1).normal(10, 1, len(frame)).round(3)
    if effect:
        frame["y"] += 5 * frame[effect].rank(method="dense")
    return frame.drop(columns="_", errors="ignore")


def shuffled(frame, share=1):
    return frame.sample(frac=share, random_state=1)


def read(table, **options):
    return read_runs(io.StringIO(table if isinstance(table, str) else table.to_csv(index=False)), **options)


def means(reading, name="y"):
    return {" ".join(each.group.values()): each.values.mean() for each in reading.series if each.name == name}


def assert_grouped(reading, frame, keys):
    """As pandas groups it."""
    series = [each for each in reading.series if each.name == "y"]
    assert {*series[0].group} == {*keys}
    assert {tuple(each.group[key] for key in keys): sorted(each.values) for each in series} == {
        tuple(map(str, labels)): pytest.approx(sorted(rows["y"])) for labels, rows in frame.groupby(keys)
    }


SWEEP = grid("lanes", _=range(6), lanes=[2, 4, 8])
SCENARIOS = {
    "names": (grid(model=["tree", "net"], _=range(3)), ["model"]),
    "seeds repeat": (grid(alpha=[0.1, 0.01], seed=[1, 2]), ["alpha"]),
    "seeds outermost": (grid(seed=[7, 3, 5], alpha=[0.1, 0.01], decay=[0, 1]), ["alpha", "decay"]),
    "some runs lost": (
        shuffled(grid(seed=range(4), alpha=[0.1, 0.01, 0.5], decay=[0, 1]), 0.9),
        ["alpha", "decay"],
    ),
    "only a name tells": (grid(seed=range(3), state=["on", "off"]), ["state"]),
    "in turn": (SWEEP, ["lanes"]),
    "in any order": (shuffled(SWEEP), ["lanes"]),
    "like run numbers": (grid("lanes", _=range(4), lanes=[1, 2, 3]), ["lanes"]),
    "unequal blocks": (grid(run=range(8)).assign(lanes=[2] * 5 + [4] * 3), ["lanes"]),
    "a switch": (grid(cache=[True, False], _=range(5)), ["cache"]),
    "a switch by name": (shuffled(grid(use_cache=[1, 0], _=range(20)), 0.9), ["use_cache"]),
    "ended in any order": (shuffled(grid(_=range(6), cache=[0, 1]).assign(RunId=range(12))), ["cache"]),
    "beside a scenario": (grid(scenario=[1, 2], lanes=[2, 4], run=range(3)), ["scenario", "lanes"]),
    "ratios": (grid(split=["80:20", "70:30"], _=range(3)), ["split"]),
    "versions": (grid(version=["1.1", "1.10"], _=range(3)), ["version"]),
    "numbers and a word": (grid(depth=["auto", "3", "5"], seed=[1, 2]), ["depth"]),
    "words for blanks": (grid(region=["NA", "None", "EU"], _=range(2)), ["region"]),
    "words for summaries": (grid(pooling=["mean", "max", "min"], _=range(2)), ["pooling"]),
    "a metric in each row": (grid(run=range(3), metric=["wait", "cost"]), ["metric"]),
    "the epoch at which it stopped": (
        grid(alpha=[0.1, 0.2], seed=range(3)).assign(epoch=[9, 7, 4, 12, 8, 5]),
        ["alpha"],
    ),
    "common random numbers": (
        grid(seed=range(4), lanes=[2, 3]).assign(run=range(8), arrivals=lambda frame: 100 + 7 * frame.seed),
        ["lanes"],
    ),
}


@pytest.mark.parametrize("shape", SCENARIOS)
def test_different_things_are_scenarios(shape):
    frame, keys = SCENARIOS[shape]
    reading = read(frame)
    assert_grouped(reading, frame, keys)
    assert f"grouped by {', '.join(reading.series[0].group)}." in reading.taken
    assert means(read(frame, pool=True)) == {"": pytest.approx(frame["y"].mean())}


@pytest.mark.parametrize(
    "draw",
    [lambda rng: rng.integers(0, 2, 30), lambda rng: rng.choice([-1, 1], 30), lambda rng: rng.poisson(1, 30)],
    ids=["coin", "stake", "count"],
)
def test_a_result_with_few_values_stays_a_metric(draw):
    rng = np.random.default_rng(2)
    for _ in range(20):
        x = draw(rng)
        reading = read_runs({"run": np.arange(30), "x": x, "y": 3 * x + rng.normal(size=30)})
        assert [(each.name, each.group) for each in reading.series] == [("x", {}), ("y", {})]


@pytest.mark.parametrize(
    "text",
    [
        "run,status,host,y\n1,ok,a,1.5\n2,ok,b,2.5\n3,late,a,2\n4,ok,b,4\n",
        "name,y\nrun1,1.5\nrun2,2.5\nrun3,2\nrun4,4\n",
        "name,seed,y\nred-fox,1,1.5\nold-elm,2,2.5\nwet-hen,3,2\nbig-oak,4,4\n",
        "made,y\n2025-01-02,1.5\n2025-01-02,2.5\n2025-01-03,2\n2025-01-03,4\n",
        "tag,y\na,1.5\nb,2.5\nc,2\nd,4\n",
        "tag,y\n3fa9,1.5\nb07c,2.5\n91de,2\n5c5e,4\n",
        "seed,y\n42,1.5\n42,2.5\n42,2\n42,4\n",
    ],
)
def test_what_only_describes_a_run_makes_no_scenario(text):
    assert means(read(text)) == {"": 2.5}


def test_runs_of_any_status_are_pooled_with_a_note():
    reading = read("status,y\nok,1.5\nok,2.5\nlate,2\nok,4\n")
    assert any("differ in status were pooled" in note for note in reading.notes)


def test_labels_are_compared_after_normalisation():
    assert means(read("scenario,y\ncaf\u00e9,1\ncafe\u0301,2\nb,3\nb,5\n")) == {"café": 1.5, "b": 4}


def test_by_is_completed_where_seeds_show_that_it_pools_and_is_questioned_elsewhere():
    frame = grid(model=["a", "b"], data=["x", "y"], seed=range(3))
    assert_grouped(read(frame, by="model"), frame, ["model", "data"])
    assert_grouped(read(frame, by="model", pool=True), frame, ["model"])
    reading = read(frame.drop(columns="seed"), by="model")
    assert_grouped(reading, frame, ["model"])
    assert any("differ in data were pooled" in note for note in reading.notes)


def events(run):
    rng = np.random.default_rng(run)
    n = 20 + run
    names, times = [f"car{i}" for i in range(n)], rng.exponential(1, n).cumsum()
    return pd.DataFrame(
        {"name": names, "end_time": times, "busy": rng.integers(0, 2, n), "y": rng.random(n), "rep": run}
    )


EVENTS = pd.concat(map(events, range(3)))
WITHIN = {
    "epochs": (grid(alpha=[0.1, 0.2], seed=range(3), epoch=range(5)), ["alpha"], "seed"),
    "epochs, seeds outermost": (grid(seed=range(3), alpha=[0.1, 0.2], epoch=range(5)), ["alpha"], "seed"),
    "time outermost": (grid(t=[0, 0.5, 1], rep=range(3)), [], "rep"),
    "folds": (grid(model=["a", "b"], seed=range(3), fold=range(5)), ["model"], "seed"),
    "draws of a chain": (grid(chain=range(3), draw=range(30)), [], "chain"),
    "runs with identifiers": (grid(run_uuid=["3f-a9", "b0-7c", "91-de"], _=range(30)), [], "run_uuid"),
    "numbered": (grid(rep=range(3), k=range(30)), [], "rep"),
    "customers": (EVENTS, [], "rep"),
    "events": (EVENTS.drop(columns="name"), [], "rep"),
    "unequal, with a parameter": (
        pd.concat([EVENTS[["rep", "y"]].assign(lanes=2), EVENTS[["rep", "y"]][3:].assign(lanes=4)]),
        ["lanes"],
        "rep",
    ),
    "agents": (
        grid(iteration=range(4), n=[3, 5], AgentID=range(3)).assign(RunId=np.arange(24) // 3),
        ["n"],
        "RunId",
    ),
}


@pytest.mark.parametrize("shape", WITHIN)
def test_rows_within_a_run_need_per_run(shape):
    frame, keys, run = WITHIN[shape]
    with pytest.raises(ValueError, match=r"^[^`]*`per_run`=mean"):
        read(frame)
    for how in ("mean", "last", "sum"):
        reading, runs = read(frame, per_run=how), frame.groupby([*keys, run], as_index=False)["y"].agg(how)
        if keys:
            assert_grouped(reading, runs, keys)
        else:
            assert means(reading) == {"": pytest.approx(runs["y"].mean())}


def test_the_last_row_is_the_latest_and_the_last_step_has_all_its_agents():
    frame = grid(run=range(3), step=range(4), AgentID=range(2))
    expected = frame[frame.step == 3].groupby("run")["y"].mean()
    assert sorted(read(shuffled(frame), per_run="last").series[0].values) == pytest.approx(sorted(expected))


def test_runs_with_no_number():
    frame = grid(world=[11, 12, 13], step=range(4))
    expected = pytest.approx(frame.groupby("world")["y"].sum().tolist())
    assert read(frame[["step", "y"]], per_run="sum").series[0].values == expected
    with pytest.raises(ValueError, match="`run_column`"):
        read(frame[["world", "y"]], per_run="sum")
    assert read(frame[["world", "y"]], per_run="sum", run_column="world").series[0].values == expected


def test_series_in_order_and_their_keys():
    frame = grid(seed=[5, 9], step=range(4))
    (series,) = read(frame[::-1], ordered=True).series
    assert (series.key, series.keys.tolist()) == ("seed", [9, 5])
    assert np.concatenate(series.traces[::-1]).tolist() == frame["y"].tolist()
    assert series.after(3).values.tolist() == [frame["y"][7], frame["y"][3]]
    with pytest.raises(ValueError, match="`warm_up`=4"):
        series.after(4)
    one = read(frame[:4], ordered=True)
    assert one.series[0].steps
    assert one.taken == "The rows are steps within one run (by step), not independent runs: 4 values."


def test_scenarios_pair_by_the_number_that_they_share():
    reading = read(grid(iteration=range(4), lanes=[2, 4]).assign(RunId=range(8)))
    assert [(each.key, each.keys.tolist()) for each in reading.series] == [("iteration", [0, 1, 2, 3])] * 2


@pytest.mark.parametrize(
    ("frame", "groups"),
    [
        (grid(_=range(2), run=range(6)), 2),
        (grid(_=range(2), seed=[11, 5, 7]).assign(run=range(6)), 2),
        (shuffled(SWEEP, 0.9), 3),
        (shuffled(grid("lanes", lanes=[1, 2, 2, 4, 4, 4], _=range(8))), 3),
        (grid(seed=range(3), layers=range(1, 13)), 12),
    ],
    ids=["runs start over", "seeds come again", "perhaps a parameter", "unequally often", "perhaps steps"],
)
def test_the_first_option_of_a_refusal_pools_nothing(frame, groups):
    with pytest.raises(ValueError, match="`pool`=True") as refusal:
        read(frame)
    option, value = re.search(r"`(\w+)`=(\w+)", str(refusal.value)).groups()
    assert len(means(read(frame, **{option: value}))) == groups
    assert means(read(frame, pool=True)) == {"": pytest.approx(frame["y"].mean())}


@pytest.mark.parametrize(
    "text",
    [
        "name,y\nsort,1.5\nhash,2.5\n",
        "solver,y\nquick,1.5\nmerge sort,2.5\n",
        "case,y\nn=1,1.5\nn=2,2.5\n",
        "command,y\nsleep 1,1.5\nsleep 2,2.5\n",
        '{"a": {"y": 1.5}, "b": {"y": 2.5}}',
    ],
)
def test_one_row_for_each_thing_is_no_sample(text):
    with pytest.raises(ValueError, match="has one run.*`pool`=True"):
        read(text)
    assert means(read(text, pool=True)) == {"": 2}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("model,seed,y\na,1,1.5\na,2,2.5\na,mean,2\nb,1,3\nb,2,5\nb,mean,4\n", {"a": 2, "b": 2}),
        ("model,y\na,1.5\na,2.5\nmean,2\nci,6.4\nb,3\nb,5\nmean,4\nci,12.7\n", {"a": 2, "b": 2}),
        ("job,y\na,1.5\na,2.5\na,3.5\na_mean,2.5\na_stddev,1\na_cv,0.4\n", {"": 3}),
        ("run,y\n1,1.5\n2,2.5\n3,3.6\n,2.533\n,1.05\n", {"": 3}),
        ("model,y\na,1.5\na,2.5\na,3.5\n,2.5\n", {"": 3}),
        (
            "Scenario\tReplication\ty\t\n1\t1\t2\t\n1\t2\t2\t\n1\t\t2\t0\n2\t1\t3\t\n2\t2\t3\t\n2\t\t3\t0\n",
            {"1": 2, "2": 2},
        ),
        ("pooling,y\n,1.5\n,2.5\nmean,1.7\nmean,3\n", {"": 2, "mean": 2}),
        ("pooling,seed,y\nnone,1,1.5\nnone,2,2.5\nmax,1,7\n", {"none": 2, "max": 1}),
    ],
)
def test_summaries_are_known_by_their_values(text, expected):
    assert {" ".join(each.group.values()): len(each.values) for each in read(text).series} == expected


def test_where():
    frame = grid(seed=range(3), phase=["train", "test"], rate=[0.5, 1, 2])
    kept = frame[(frame.phase == "test") & (frame.rate > 0.5)]
    for where in (["phase=test", "rate=1", "rate=2.0"], {"phase": "test", "RATE": [1, 2]}):
        assert_grouped(read(frame, where=where), kept, ["rate"])
    assert means(read("v,y\n1.1,1\n1.10,5\n1.10,7\n", where="v=1.10")) == {"": 6}
    for where, message in [
        ("phase=tst", "choose from train, test"),
        ("stage=test", "choose from seed, phase"),
        ("phase", "NAME=VALUE"),
        ("rate>=1", "NAME=VALUE"),
    ]:
        with pytest.raises(ValueError, match=f"`where`.*{message}"):
            read(frame, where=where)


def test_a_pilot_is_one_metric_of_one_scenario():
    text = "model,y\na,1.5\na,2.5\nb,3\nb,5\n"
    with pytest.raises(ValueError, match="several scenarios.*`where`=model=a"):
        read_pilot(io.StringIO(text))
    with pytest.warns(match="Kept the 2 of 4 rows|Not taken"):
        assert read_pilot(io.StringIO(text), where="model=a").tolist() == [1.5, 2.5]


@pytest.fixture
def saved(tmp_path):
    def save(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            is_frame = isinstance(content, pd.DataFrame)
            (tmp_path / name).write_text(content.to_csv(index=False) if is_frame else json.dumps(content))
        return [str(tmp_path / name) for name in files]

    return save


@pytest.mark.parametrize(
    "files",
    [
        {f"{m}_seed{s}.json": {"y": y + s} for m, y in (("a", 1), ("b", 5)) for s in range(3)},
        {f"{s}-{m}/out.json": {"y": y + s, "seed": s} for m, y in (("a", 1), ("b", 5)) for s in range(3)},
        {f"{m * (s + 1)}.json": {"y": y + s, "model": m} for m, y in (("a", 1), ("b", 5)) for s in range(3)},
        {f"run{s}.json": [{"model": "a", "y": 1 + s}, {"model": "b", "y": 5 + s}] for s in range(3)},
        {"a.json": {"y": [1, 2, 3]}, "b.json": {"y": [5, 6, 7]}},
        {"a.json": {"seed": [4, 8, 9], "y": [3, 1, 2]}, "b.json": {"y": [5, 7, 6], "seed": [4, 8, 9]}},
    ],
    ids=range(6),
)
def test_a_file_for_each_run_or_each_scenario(saved, files):
    paths = saved(files)
    reading = read_runs(paths)
    assert {label.partition("/")[0]: mean for label, mean in means(reading).items()} == {"a": 2, "b": 6}
    assert "3 runs in each of 2 scenarios" in reading.taken
    assert means(read_runs(paths, pool=True)) == {"": 4}


def test_files_of_many_rows(saved):
    frames = [grid(step=range(4)).add([0, i]) for i in range(3)]
    expected = pytest.approx([frame["y"].mean() for frame in frames])
    runs = saved({f"run{i}.csv": frame for i, frame in enumerate(frames)})
    with pytest.raises(ValueError, match=r"^[^`]*run0.csv, line 2[^`]*`per_run`"):
        read_runs(runs)
    assert read_runs(runs, per_run="mean").series[0].values == expected
    assert len(read_runs(runs, ordered=True).series[0].traces) == 3
    unclear = saved({f"out{i}.csv": frame[["y"]] for i, frame in enumerate(frames)})
    with pytest.raises(ValueError, match="`by`=file.*`per_run`"):
        read_runs(unclear)
    assert list(means(read_runs(unclear, by="file")).values()) == expected
    assert read_runs(unclear, per_run="mean").series[0].values == expected


def test_files_that_do_not_go_together(saved):
    a, b = saved({"a.json": {"y": [1, 2]}, "b.json": {"z": [1, 2]}})
    for paths, message in (
        ([a, b], "share no column"),
        ([a, a], "given 2 times"),
        ([a, "c.json"], "c.json: cannot be read"),
    ):
        with pytest.raises(ValueError, match=message):
            read_runs(paths)
    assert read_runs(["1.5", "2.5"]).series[0].values.tolist() == [1.5, 2.5]


def test_labels_that_only_look_different():
    assert means(read("model,y\ntree,1\nｔｒｅｅ,2\n10²,3\n10²,5\n102,7\n102,9\n")) == {
        "tree": 1.5,
        "10²": 4,
        "102": 8,
    }
    assert "'Tree' and 'tree' in model were kept apart" in " ".join(
        read("model,y\nTree,1\ntree,2\ntree,4\n").notes
    )


def test_a_sweep_with_a_lost_run_is_still_a_sweep():
    frame = grid(iteration=range(4), lanes=[2, 4], rate=[0.1, 0.25]).assign(RunId=range(16)).drop(5)
    assert_grouped(read(frame), frame, ["lanes", "rate"])


def test_a_setting_named_min_whose_results_are_all_the_least():
    text = "rule,seed,y\nany,1,0\nany,2,1\nany,3,1\nmin,1,0\nmin,2,0\nmin,3,0\n"
    for table in (text, re.sub(r",(seed|\d),", ",", text)):
        assert means(read(table)) == {"any": pytest.approx(2 / 3), "min": 0}


def test_a_fault_in_the_first_labelled_row_is_no_header():
    with pytest.raises(ValueError, match="line 2, column 'y': '#DIV/0!'"):
        read("model,y\na,#DIV/0!\na,2.5\na,3.5\n")


def test_seeds_drawn_at_random_may_meet():
    reading = read(grid(seed=[*range(0, 90, 3), 6]))
    assert len(reading.series[0].values) == 31
    assert any("1 row(s) have a seed that came before" in note for note in reading.notes)


def test_a_lone_run_is_sent_to_steady_state():
    frame = grid(run=[1], step=range(6))
    with pytest.raises(ValueError, match="make more runs.*`steady_state`=True"):
        read(frame)
    assert read(frame, ordered=True).series[0].values.tolist() == frame["y"].tolist()


def test_where_leaves_no_index_or_setting_for_a_metric():
    frame = grid(iteration=range(3), rate=[0.1, 0.2], lanes=[2, 4])
    assert {each.name for each in read(frame.to_csv(), where="rate=0.2").series} == {"y"}


@pytest.mark.parametrize("counter", ["", "iteration"])
def test_a_counter_within_each_run_s_file_numbers_no_runs(saved, counter):
    paths = saved({f"seed{i}.csv": pd.DataFrame({counter: range(4), "y": [i, 3, 1, 4]}) for i in range(3)})
    with pytest.raises(ValueError, match=r"^[^`]*`per_run`"):
        read_runs(paths)
    assert [(each.name, each.values.tolist()) for each in read_runs(paths, per_run="sum").series] == [
        ("y", [8, 9, 10])
    ]


def test_files_that_each_hold_run_1_may_be_scenarios(saved):
    with pytest.raises(ValueError, match=r"^[^`]*`by`=file"):
        read_runs(saved({f"{name}.csv": grid(run=[1], step=range(4)) for name in ("old", "new")}))


def test_among_many_counts_none_is_a_parameter_by_chance():
    counts = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (12, 200))).add_prefix("count ")
    assert len(read(counts).series) == 200


@pytest.mark.parametrize(
    "levels",
    [{"state": ["Ohio", "Utah"]}, {"host": ["arm", "x86"]}, {"build": ["at 2024-01-05", "at 2024-03-09"]}],
)
def test_text_that_seems_to_describe_a_run_is_questioned_if_it_moves_the_results(levels):
    (name,) = levels
    frame = grid(name, _=range(10), **levels)
    with pytest.raises(ValueError, match=f"`by`={name} .*`pool`=True"):
        read(frame)
    assert_grouped(read(frame, by=name), frame, [name])
    assert len(read(frame, pool=True).series) == len(read(grid(_=range(10), **levels)).series) == 1


def test_an_outcome_may_move_the_results():
    frame = grid(_=range(40)).assign(status=lambda frame: np.where(frame.y > 10, "late", "ok"))
    assert means(read(frame)) == {"": pytest.approx(frame["y"].mean())}


def test_events_in_the_order_of_time_are_one_run():
    log = events(0)[["end_time", "y"]].rename(columns={"end_time": "time"})
    assert [(each.name, each.steps) for each in read(log).series] == [("y", True)]
    assert [(each.name, each.steps) for each in read(shuffled(log)).series] == [("time", False), ("y", False)]


def test_a_running_mean_is_no_metric():
    frame = grid(replication=range(12)).assign(sd=lambda frame: frame.y[::-1].to_numpy())
    so_far = frame.y.expanding(3)
    reading = read(frame.assign(cumulative=so_far.mean(), stdev=so_far.std(), cost=frame.y**2).round(2))
    assert [each.name for each in reading.series] == ["y", "sd", "cost"]
    assert any("rows so far): cumulative, stdev." in note for note in reading.notes)


def across(frame, *index):
    return frame.pivot(index=list(index), columns="seed", values="y").add_prefix("seed_").reset_index()


@pytest.mark.parametrize("levels", [{"step": [0, 10]}, {"lanes": [2, 4]}, {"lanes": [2, 4], "step": [0, 10]}])
def test_runs_across_the_columns_are_grouped_by_the_numbers_before_them(levels):
    frame = grid(**levels, seed=range(4))
    expected = {" ".join(map(str, key)): rows.y.mean() for key, rows in frame.groupby(list(levels))}
    assert means(read(across(frame, *levels)), "value") == pytest.approx(expected)


def test_per_run_makes_one_value_of_the_steps_across_and_pools_nothing_else():
    frame = grid(model=["a", "b", "c"], data=["x", "z"], lanes=[2, 4], step=[0, 10], seed=range(4))
    reading = read(across(frame, "model", "data", "lanes", "step"), per_run="last")
    last = frame.query("step == 10 and model == 'b'").groupby(["data", "lanes"]).y.mean()
    assert means(reading, "b") == pytest.approx({f"{data} {lanes}": y for (data, lanes), y in last.items()})


def test_a_table_of_labels_and_run_numbers_has_no_metric():
    with pytest.raises(ValueError, match="name the `column`|no numbers"):
        read(grid(scenario=["A", "B"], rep=range(6)).drop(columns="y"))


@pytest.mark.parametrize("ends", [[15, 15, 15], [9, 15, 12]])
def test_the_agents_of_a_final_step_all_count_as_last(ends):
    frame = grid(RunId=range(3), AgentID=range(5)).assign(Step=np.repeat(ends, 5))
    assert means(read(frame, per_run="last")) == {"": pytest.approx(frame["y"].mean())}
