"""Estimate a rule's coverage and run length by applying it to simulated data."""

import math
from collections import Counter
from concurrent.futures import Executor
from typing import Any

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Array, Progress, Seed
from stopwise.core.intervals import covers
from stopwise.data.base import Data
from stopwise.data.resolve import as_data
from stopwise.results.performance import SimulatedResult
from stopwise.results.stopping_time import StoppingTime, mean_and_sd
from stopwise.rules.base import Rule, check_rule
from stopwise.simulation.replicate import in_range, replicate
from stopwise.simulation.workers import open_pool, stream_for

MAX_RUN = 1e10
MAX_VALUES = 1e13
TASK_REPLICATIONS = 1 << 17
TASK_VALUES = 1 << 25


def simulate(
    rule: Rule,
    data: Data | None = None,
    *,
    replications: int = 100_000,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SimulatedResult:
    """Apply `rule` to `replications` independent streams of `data` (standard normal by default).

    A seed gives the same result to the bit, whatever `workers` (threads) or `executor` run it.
    `progress` is called with the replications done and the total.

    >>> import stopwise as sw
    >>> result = simulate(sw.Sequential(confidence=0.9, half_width=0.3), replications=20_000, rng=1)
    >>> abs(result.coverage - 0.8389) < 4 * result.coverage_se
    True
    """
    rule, data = check_rule(rule), as_data(data)
    replications, seed = checks.count("replications", replications, 2), checks.seed(rng)
    length = check_study(rule, data, replications)
    # The tasks depend on the study alone. Even a small one has several, so that workers can share it.
    size = int(max(1, min(TASK_REPLICATIONS, max(replications // 4, 256), TASK_VALUES / length)))
    count = -(-replications // size)
    tasks = ((rule, data, seed, i, (replications + i) // count) for i in range(count))
    events: Counter[str] = Counter()
    k: Array = np.zeros(0, np.int64)
    times: Array = np.zeros(0)
    with open_pool(workers, executor) as pool:
        for happened, sizes, counts in pool.map(_task, tasks):
            events.update(happened)
            k, where = np.unique(np.append(k, sizes), return_inverse=True)
            times = np.bincount(where, np.append(times, counts))
            if progress:
                progress(times.sum(), replications)
    return _summarise(rule, data, seed, events, k, times)


def spread_of(data: Data) -> float:
    """σ, or a rough estimate of it where the source does not say. Refuses data that floats cannot carry."""
    sigma = data.sigma
    if sigma is None:
        stream = data.stream(stream_for(0), 1)
        sizes = (1 << 12, 1 << 16, 1 << 21)
        with in_range():
            samples = (stream(np.arange(1), size) for size in sizes)
            sigma = next((float(x.std()) for x in samples if x.min() < x.max()), None)
        if sigma is None:
            raise ValueError(
                f"`data`={data!r} gave {sum(sizes):,} equal values: there is nothing to estimate"
            )
    if not max(1e-140, 1e-13 * abs(data.mean)) <= sigma <= 1e140:
        remedy = "simulation needs 1e-140 to 1e140, and at least 1e-13 of the mean; shift or rescale the data"
        raise checks.bad("sigma", sigma, remedy)
    return sigma


def check_study(rule: Rule, data: Data, replications: int) -> float:
    """Refuse a study that is unsuitable or too long. Returns the likely values drawn for a replication."""
    rule.check_data(data)
    length = data.values_behind(rule.likely_samples(data.mean, spread_of(data)))
    if length > MAX_RUN:
        key = "half_width" if rule.relative is None else "relative"
        remedy = (
            f"a run takes about {length:.3g} values, past the simulator's limit of {MAX_RUN:.0e}; widen it"
        )
        raise checks.bad(key, getattr(rule, key), remedy)
    if length * replications > MAX_VALUES:
        remedy = f"that draws about {length * replications:.3g} values, past the limit of {MAX_VALUES:.0e}"
        raise checks.bad("replications", replications, f"{remedy}; ask for fewer")
    return max(length, 2)


def _task(rule: Rule, data: Data, seed: int, index: int, count: int) -> tuple[dict[str, int], Array, Array]:
    with in_range():
        outcome, drawn = replicate(rule, data.stream(stream_for(seed, index), count), count)
    target = rule.target(outcome.estimate)
    events = {"sample_interval_coverage": covers(outcome.centre, outcome.half_width, data.mean)}
    events["coverage"] = covers(outcome.estimate, outcome.half_width if target is None else target, data.mean)
    if rule.relative is not None:
        events["relative_error_met"] = covers(outcome.estimate, rule.relative * abs(data.mean), data.mean)
    if rule.cap is not None:
        events["cap_probability"] = outcome.capped
    sizes, counts = np.unique(drawn, return_counts=True)
    return {name: int(np.count_nonzero(event)) for name, event in events.items()}, sizes, counts


def _summarise(
    rule: Rule, data: Data, seed: int, events: Counter[str], k: Array, times: Array
) -> SimulatedResult:
    n = int(times.sum())
    fields: dict[str, Any] = {}
    for name, count in events.items():
        fields[name], fields[f"{name}_se"] = count / n, math.sqrt(count * (n - count) / n**3)
    probability = times / n
    mean, spread = mean_and_sd(k, probability)
    sd = spread * math.sqrt(n / (n - 1))
    square_error = math.sqrt(float((probability * ((k - mean) ** 2 - spread**2) ** 2).sum()) / n)
    return SimulatedResult(
        rule=rule,
        data=data,
        expected_samples=mean,
        expected_samples_se=sd / math.sqrt(n),
        sd_samples=sd,
        sd_samples_se=square_error / (2 * sd) if sd else 0.0,  # by the delta method
        stopping_time=StoppingTime(k, probability),
        replications=n,
        seed=seed,
        **fields,
    )
