"""Averages over time on M/M/1 and M/M/c queues: the tables of docs/time-averages.md."""

import itertools
import math
from unittest import mock

import numpy as np
from common import Checks, options
from long_runs.queues import QueueLog
from steady_state import MAX_COST, MAX_SHORTFALL, STANDARD_ERROR, check_cell

import stopwise as sw

STARTS = {"empty": 0, "long": 100}
# Each queue with its loose target. The goals are those of steady_state.py.
GOALS = {
    f"M/M/1 {load}, customers, {name}": (QueueLog(1, load, start), {"relative": 0.15})
    for load in (0.5, 0.8, 0.9)
    for name, start in STARTS.items()
} | {
    f"M/M/4 {load}, {logged}, {name}": (QueueLog(4, load, start, logged), {"relative": relative})
    for load, logged, relative in ((0.5, "waiting", 0.15), (0.8, "waiting", 0.15), (0.7, "utilization", 0.04))
    for name, start in STARTS.items()
}
QUICK = ("M/M/1 0.5, customers, long", "M/M/4 0.7, utilization, empty")
MOST_FALSE_ALARMS = 0.01


def one_long_run(times, values, **options):
    return sw.analyze({"time": times, "value": values}, steady_state=True, **options).metrics[0]


def check_finished_runs(checks, studies):
    """`analyze` on logs of a fixed length, and how often it notices that it was not told to weigh them."""
    rng, allowed = np.random.default_rng(1), MAX_SHORTFALL + 3 * math.sqrt(0.95 * 0.05 / studies)
    for name, queue in (("M/M/1 0.5", QueueLog(1, 0.5)), ("M/M/4 0.7", QueueLog(4, 0.7))):
        covered = noticed = 0
        for times, values in zip(*queue.logs(rng, studies, 20_000), strict=True):
            weighted = one_long_run(times, values, time_weighted=True)
            covered += weighted.lower <= queue.mean <= weighted.upper
            noticed += one_long_run(times, values).doubt == "uneven times"
        line = f"{name}, one run of 20,000 rows: covers {covered / studies:.1%}"
        checks.add(
            covered / studies >= 0.95 - allowed, f"{line}; unweighted, noticed in {noticed / studies:.1%}"
        )

        covered = 0
        for _ in range(studies // 20):
            for times, values in zip(
                *(np.split(each, 20) for each in queue.logs(rng, 600, 1000)), strict=True
            ):
                log = {"run": np.repeat(range(30), 1000), "time": times.ravel(), "value": values.ravel()}
                metric = sw.analyze(log, time_weighted=True, warm_up_time=30).metrics[0]
                covered += metric.lower <= queue.mean <= metric.upper
        line = f"{name}, 30 runs of 1,000 rows: covers {covered / studies:.1%}"
        checks.add(covered / studies >= 0.95 - allowed, line)


def check_false_alarms(checks, studies):
    """Waits beside their arrival times have the same average over rows and over time."""
    rng, alarms = np.random.default_rng(2), 0
    for _ in range(studies):
        gaps, services = rng.exponential(2, 5000), rng.exponential(1, 5000)
        walk = np.cumsum(np.append(0, services - gaps)[:-1])
        waits = walk - np.minimum.accumulate(walk)
        alarms += one_long_run(np.cumsum(gaps) - gaps, waits).doubt == "uneven times"
    allowed = MOST_FALSE_ALARMS + 3 * math.sqrt(MOST_FALSE_ALARMS / studies)
    checks.add(
        alarms / studies <= allowed, f"Waits at their arrival times: a finding in {alarms / studies:.1%}"
    )


# The queues advance one event at a time, which is quick only if many replications do so together.
@mock.patch("stopwise.simulation.simulate.TASK_VALUES", 1 << 40)
@mock.patch("stopwise.rules.streaming_rule.TOGETHER", 512)
def main() -> None:
    quick = options(__doc__).quick
    checks = Checks()
    check_finished_runs(checks, 40 if quick else 2000)
    check_false_alarms(checks, 100 if quick else 2000)
    error = 0.025 if quick else STANDARD_ERROR
    for name in QUICK if quick else GOALS:
        queue, target = GOALS[name]
        for confidence, (divisor, limit) in itertools.product(
            [0.9] if quick else [0.9, 0.95], MAX_COST.items()
        ):
            check_cell(checks, name, queue, target, confidence, divisor, error, limit=limit)
    checks.finish()


if __name__ == "__main__":
    main()
