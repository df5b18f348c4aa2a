import datetime
import json

import numpy as np
import pandas as pd
import pytest

import stopwise as sw

RULE = sw.SteadyState(relative=0.15)


def queue_log(ticks, seed=1):
    """An M/M/1 queue at utilization 0.5. Its mean length is 1 over time, and 1.5 over its events."""
    rng = np.random.default_rng(seed)
    walk = np.cumsum(np.append(0, np.where(rng.random(ticks) < 1 / 3, 1, -1)))
    queue, times = walk - np.minimum.accumulate(walk), np.cumsum(rng.exponential(1 / 1.5, ticks + 1))
    changes = np.diff(queue, prepend=-1) != 0
    return pd.DataFrame({"time": times[changes], "queue": queue[changes]})


def over_time(log):
    return np.average(log.queue[:-1], weights=np.diff(log.time))


def one(source, **options):
    return sw.analyze(source, **options).metrics[0]


LOG = queue_log(15_000)
RUNS = [queue_log(600, seed) for seed in range(8)]
STACKED = pd.concat([log.assign(run=number) for number, log in enumerate(RUNS)])
DATED = LOG[:3000].assign(time=pd.Timestamp("2025-01-01") + pd.to_timedelta(LOG.time.round(), "h"))


def test_one_long_run():
    metric = one(LOG, time_weighted=True, relative=0.15)
    assert (metric.estimate, metric.mean) == pytest.approx((over_time(LOG),) * 2)
    assert (metric.verdict, metric.lower < 1 < metric.upper) == ("enough", True)
    assert metric.sd == pytest.approx(2**0.5, rel=0.15)


def test_the_intervals_of_long_runs_cover():
    metrics = [one(queue_log(6000, seed), time_weighted=True, confidence=0.8) for seed in range(100)]
    assert np.mean([each.lower < 1 < each.upper for each in metrics]) > 0.8 - 3 * 0.04


@pytest.mark.parametrize("log", [STACKED, STACKED.sort_values("time")])
def test_each_of_several_runs_gives_its_average_over_time(log):
    assert sorted(one(log, time_weighted=True).values) == pytest.approx(sorted(map(over_time, RUNS)))


def test_a_file_for_each_run(cli):
    for number, log in enumerate(RUNS[:3]):
        log.to_csv(f"run{number}.csv", index=False)
    printed = cli("analyze run0.csv run1.csv run2.csv --time-weighted --format json")[1]
    assert json.loads(printed)["metrics"][0]["mean"] == pytest.approx(np.mean([*map(over_time, RUNS[:3])]))


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (LOG, {"steady_state": True}),
        (LOG.rename(columns={"time": "zeit"}), {"steady_state": True, "column": "queue"}),
        (LOG.rename(columns={"time": "event_time"}), {"batch": 200, "column": "queue"}),
        (DATED.set_index("time").queue.rename_axis(None), {"steady_state": True}),
        (STACKED, {"per_run": "mean"}),
        (LOG, {"steady_state": True, "percentile": 40}),
    ],
)
def test_with_no_choice_both_averages_are_given_and_there_is_no_verdict(log, options):
    metric = one(log, half_width=1, **options)
    assert (metric.verdict, metric.target_met, metric.findings[0].code) == (
        "cannot tell",
        False,
        "uneven_times",
    )
    by_rows = one(log, half_width=1, time_weighted=False, **options)
    assert (by_rows.estimate, by_rows.doubt) == (metric.estimate, None)


def test_the_finding_has_both_figures_and_both_options(cli):
    LOG.to_csv("log.csv", index=False)
    printed = " ".join(cli("analyze log.csv --steady-state")[1].split())
    assert f"{LOG.queue.mean():.3f} over rows but {over_time(LOG):.3f} over time" in printed
    assert ("--time-weighted" in printed, "--no-time-weighted" in printed) == (True, True)


def test_times_that_make_no_difference_give_no_finding():
    rng = np.random.default_rng(1)
    for _ in range(20):
        log = {"time": np.cumsum(rng.exponential(size=1000)), "wait": rng.normal(size=1000)}
        assert one(log, steady_state=True).doubt is None
    log["wait"] += 1000 * 0.9 ** np.arange(1000)  # Both averages are to leave out this warm-up.
    assert "uneven_times" not in [each.code for each in one(log, rule=sw.SteadyState(half_width=1)).findings]


def test_independent_runs_that_have_timestamps_are_not_weighted():
    seconds = np.random.default_rng(1).exponential(size=300)
    starts = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.cumsum(seconds) - seconds, "s")
    assert one({"timestamp": starts, "seconds": seconds}, warm_up=3).doubt is None


def test_equal_times_blanks_and_the_last_row():
    log = {"time": [0, 1, 1, 2, 4], "queue": [1, 9, 2, None, 7]}
    assert one(log, time_weighted=True).estimate == pytest.approx((1 * 1 + 2 * 3) / 4)


@pytest.mark.parametrize("layout", [None, "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"])
def test_dates_as_times(layout):
    log = DATED[:900] if layout is None else DATED[:900].assign(time=DATED.time[:900].dt.strftime(layout))
    expected = over_time(LOG[:900].assign(time=LOG.time.round()))
    assert one(log, time_weighted=True, warm_up=0).estimate == pytest.approx(expected)


def test_a_warm_up_is_found_or_given_in_rows_or_in_time():
    cold = LOG.assign(queue=LOG.queue + 60 * 0.99 ** np.arange(len(LOG)))
    found = one(cold, time_weighted=True)
    assert (found.warm_up > 300, found.estimate) == (True, pytest.approx(over_time(cold[found.warm_up :])))
    assert one(cold, time_weighted=True, warm_up=900).estimate == pytest.approx(over_time(cold[900:]))
    assert one(STACKED, time_weighted=True, warm_up=50).values == pytest.approx(
        [over_time(log[50:]) for log in RUNS]
    )
    log = {"time": [10, 11, 14, 16], "queue": [9, 4, 1, 0]}
    assert one(log, time_weighted=True, warm_up_time=2).estimate == pytest.approx((4 * 2 + 1 * 2) / 4)


@pytest.mark.parametrize("log", [LOG, STACKED])
def test_welchs_plot_is_weighted_too(log):
    smooth = sw.analyze(log, time_weighted=True, warm_up=0).plot(kind="warm-up").lines[1].get_ydata()
    assert np.median(smooth) == pytest.approx(1, abs=0.25)  # over rows it would be 1.5


def test_a_percentile_over_time():
    assert one(LOG, time_weighted=True, percentile=40).estimate == 0  # over rows it is 1


def test_a_label_that_changes_from_row_to_row_is_asked_about():
    log = LOG.assign(kind=np.where(LOG.queue.diff() < 0, "departure", "arrival"))
    with pytest.raises(ValueError, match="`by`=kind.*`pool`=True"):
        sw.analyze(log, time_weighted=True)
    assert one(log, time_weighted=True, pool=True).estimate == pytest.approx(over_time(LOG))
    assert len(sw.analyze(log, time_weighted=True, by="kind").metrics) == 2


def test_pooling_the_kinds_of_event_keeps_each_run_whole():
    """Equal times must not make a state look like a parameter either."""
    runs = [log.assign(time=log.time.round()) for log in RUNS]
    log = pd.concat([each.assign(rep=number) for number, each in enumerate(runs)])
    log = log.assign(event=np.where(log.queue.diff() < 0, "departure", "arrival"), busy=1 * (log.queue > 0))
    for source in (log, pd.concat([log.assign(scenario=name) for name in "ab"])):
        analysis = sw.analyze(
            source, time_weighted=True, pool=True, by="scenario" if "scenario" in source else None
        )
        assert [metric.name for metric in analysis.metrics[:2]] == ["queue", "busy"]
        assert analysis.metrics[0].values == pytest.approx([*map(over_time, runs)])


@pytest.mark.parametrize(
    "source",
    [
        {"served": (LOG.queue.diff() < 0).cumsum(), "now": LOG.time, "queue": LOG.queue},
        {"served": (LOG.queue.diff() < 0).cumsum(), "zeit": LOG.time, "queue": LOG.queue},
        {"queue": LOG.queue, "now": LOG.time},
        LOG.set_index("time").queue,
    ],
)
def test_the_times_are_found(source):
    assert one(source, time_weighted=True, column="queue").estimate == pytest.approx(over_time(LOG))
    assert one(source, steady_state=True, column="queue").doubt == "uneven times"


def test_a_log_may_be_a_pair_of_arrays_or_a_list_of_pairs():
    assert one((LOG.time, LOG.queue), time_weighted=True).estimate == pytest.approx(over_time(LOG))
    monitor = sw.Monitor(sw.FixedSize(samples=3), time_weighted=True)
    for log in ([(0, 1), (10, 7)], [(0, 1), (1, 2), (4, 0)], ([0, 10], [1, 7])):
        monitor.add(log)
    assert monitor.result()["value"].values.tolist() == [1, 1.75, 1]


def test_a_counter_is_not_taken_for_the_time():
    log = LOG.rename(columns={"time": "zeit"}).assign(step=range(len(LOG)))[["step", "zeit", "queue"]]
    (metric,) = sw.analyze(log, time_weighted=True).metrics
    assert metric.estimate == pytest.approx(over_time(LOG))


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ({"time": [0, 2, 1, 3], "q": [1, 2, 3, 4]}, {}, "row 3: time goes backward, from 2 to 1"),
        ({"time": ["23:58:00", "23:59:30", "00:01:00"], "q": [1, 2, 4]}, {}, "midnight"),
        (STACKED.drop(columns="run"), {}, "run_column"),
        ({"time": [0, 1, None, 3], "q": [1, 2, 3, 4]}, {}, "row 3.*not a time"),
        ({"time": [1, 1, 1], "q": [1, 2, 4]}, {}, "no time passes"),
        ({"time": ["1/2/2025", "1/3/2025", "1/5/2025"], "q": [1, 2, 4]}, {}, "day or the month first"),
        (LOG.queue.to_numpy(), {}, "no column holds rising times"),
        ({"start time": LOG.time, "end time": LOG.time + 1, "q": LOG.queue}, {}, "`time_column` as one of"),
        (LOG, {"column": "time"}, "holds the times"),
        (LOG, {"method": "t"}, "its own interval"),
        (LOG, {"rule": sw.Auto(half_width=1)}, "steady-state"),
        (LOG, {"warm_up_time": 1e9}, "lasts only"),
        (LOG, {"warm_up_time": 5, "time_weighted": None}, "`time_weighted`=True too"),
        (STACKED, {"per_run": "last"}, "per_run"),
    ],
)
def test_refusals(log, options, message):
    with pytest.raises(ValueError, match=message):
        sw.analyze(log, **{"time_weighted": True} | options)


def test_run_monitor_and_analyze_agree_however_the_times_come():
    result = sw.run(RULE, zip(LOG.time, LOG.queue, strict=True), time_weighted=True)
    used = LOG[: result.samples + 1]
    assert (result.status, result.mean) == ("met", pytest.approx(over_time(used)))
    assert result.sd == pytest.approx(2**0.5, rel=0.15)

    beside, named = sw.Monitor(RULE), sw.Monitor(RULE, time_weighted=True)
    beside.add(LOG.queue, time=LOG.time)
    for start in range(0, len(LOG), 777):
        named.add(LOG[start : start + 777])
    metric = one(used, rule=RULE, time_weighted=True)
    for other in (beside.result(), named.result(), metric):
        assert (other.samples, other.verdict) == (result.samples, "enough")
        assert (other.lower, other.upper) == pytest.approx((result.lower, result.upper))


def test_a_monitor_takes_dates_and_refuses_a_time_that_goes_backward():
    monitor, start = sw.Monitor(RULE), datetime.datetime(2025, 1, 1)
    for minutes, value in [(0, 1), (1, 9), (1, 2)]:
        monitor.add(value, time=start + datetime.timedelta(minutes=minutes))
    with pytest.raises(ValueError, match="gave the time .* after"):
        monitor.add(5, time=start)
    with pytest.raises(ValueError, match="has no time"):
        monitor.add(5)
    monitor.add(7, time=np.datetime64("2025-01-01T00:04"))
    assert monitor.result().mean == pytest.approx((1 * 1 + 2 * 3) / 4)


def test_a_study_with_times_that_it_was_not_told_to_use_is_not_met():
    def study(**options):
        blocks = (LOG[start : start + 500] for start in range(0, len(LOG), 500))
        return sw.run(RULE, blocks, metrics="queue", **options)

    assert (study().status, study().verdict) == ("uneven_times", "cannot tell")
    assert (study(time_weighted=False).status, study(time_weighted=True).status) == ("met", "met")


def test_each_replication_may_give_its_whole_log(tmp_path):
    rule, expected = sw.FixedSize(samples=8), pytest.approx([*map(over_time, RUNS)])
    for _ in ("made", "resumed"):
        result = sw.run(rule, lambda run: RUNS[run], time_weighted=True, record=tmp_path / "runs.csv")
        assert result["queue"].values == expected
    monitor = sw.Monitor(rule)
    for log in RUNS:
        monitor.add(log.queue, time=log.time)
    assert monitor.result()["value"].values == expected
    with pytest.raises(ValueError, match="steady-state"):
        sw.Monitor(rule).add(1, time=0)


def test_a_command_prints_its_times(cli):
    LOG[:400].to_json("log.jsonl", orient="records", lines=True)
    printed = cli(
        "run --rule steady-state --half-width 0.001 --time-weighted --format json -- cat log.jsonl"
    )[1]
    metric = json.loads(printed)["metrics"][0]
    assert metric["mean"] == pytest.approx(over_time(LOG[metric["warm_up"] : 400]))
