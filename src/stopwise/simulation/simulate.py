"""Estimate a rule's coverage and run length by applying it to simulated data."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from stopwise.core import checks
from stopwise.core.arrays import Progress, Seed
from stopwise.core.memory import keep_freed_memory
from stopwise.core.option import documented
from stopwise.core.option_groups import SIMULATE
from stopwise.data.base import Data
from stopwise.data.resolve import as_data, as_data_or_scenarios
from stopwise.data.scenarios import Scenarios
from stopwise.results.performance import SimulatedResult
from stopwise.rules.base import Rule, check_rule
from stopwise.rules.select_best import SelectBest
from stopwise.simulation import event_gaps, one_pass, selection
from stopwise.simulation.one_pass import Pair
from stopwise.simulation.replicate import in_range, replicate
from stopwise.simulation.tally import Tally
from stopwise.simulation.workers import Pool, open_pool, stream_for

MAX_RUN = 1e10
MAX_VALUES = 1e13
MAX_WAIT = 1e6  # values before one differs from the others
TASK_REPLICATIONS = 1 << 17
TASK_VALUES = 1 << 25


@documented(options=SIMULATE)
def simulate(
    rule: Rule,
    data: Data | Sequence[Data] | None = None,
    *,
    replications: int = 100_000,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SimulatedResult:
    """Estimate a rule's coverage and run length, by applying it to many independent streams of data.

    `SelectBest` takes a list of sources as its `data`, one for each scenario. They are independent, and the
    run length counts the runs of all of them.

    Parameters
    ----------
    rule : Rule
        The rule.
    %(options)s

    Returns
    -------
    SimulatedResult

    Examples
    --------
    >>> import stopwise as sw
    >>> result = simulate(sw.Sequential(confidence=0.9, half_width=0.3), replications=20_000, rng=1)
    >>> abs(result.coverage - 0.8389) < 4 * result.coverage_se
    True
    """
    pair = check_rule(rule), as_data_or_scenarios(data) if isinstance(rule, SelectBest) else as_data(data)
    replications, seed = checks.count("replications", replications, 2), checks.seed(rng)
    with open_pool(workers, executor) as pool:
        return simulate_pass([pair], replications, seed, pool, progress)[0]


def simulate_pass(
    pairs: Sequence[Pair], replications: int, seed: int, pool: Pool, progress: Progress | None
) -> list[SimulatedResult]:
    """Simulate one pair, or a group of pairs from `one_pass.passes` on the same paths."""
    length = max(check_study(rule, data, replications) for rule, data in pairs)
    # The tasks depend on the study alone. Even a small one has several, so that workers can share it.
    most = TASK_REPLICATIONS if len(pairs) == 1 else one_pass.PATHS
    size = int(max(1, min(most, max(replications // 4, 256), TASK_VALUES / length)))
    count = -(-replications // size)
    totals: list[Tally] = []
    tasks = ((pairs, seed, index, (replications + index) // count) for index in range(count))
    for tallies in pool.map(_task, tasks):
        totals = [total + more for total, more in zip(totals, tallies, strict=True)] if totals else tallies
        if progress:
            progress(float(totals[0].times.sum()), replications)
    return [total.result(*pair, seed) for total, pair in zip(totals, pairs, strict=True)]


def _task(pairs: Sequence[Pair], seed: int, index: int, count: int) -> list[Tally]:
    keep_freed_memory()
    rng, (rule, data) = stream_for(seed, index), pairs[0]
    with in_range():
        if isinstance(rule, SelectBest) and isinstance(data, Scenarios):
            return [selection.tally(rule, data, rng, count)]
        if event_gaps.applies(rule, data):
            return [Tally.of(rule, data, *event_gaps.replicate(rule, data.mean, rng, count))]
        if len(pairs) == 1:
            return [Tally.of(rule, data, *replicate(rule, data.stream(rng, count), count, data.independent))]
        outcomes = one_pass.replicate_together(pairs, rng, count)
        return [Tally.of(*pair, *each) for pair, each in zip(pairs, outcomes, strict=True)]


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


def _wait(rule: Rule, data: Data) -> float:
    """The values that the rule sits through before one differs. Refuses a wait that is too long."""
    if not rule.needs_spread or (data.kurtosis or 0) < 100:  # a rare event's kurtosis is that wait
        return 0.0
    if not data.binary:
        probe = data.stream(stream_for(0), 1)(np.arange(1), 4096)
        if probe.min() < probe.max():
            return 0.0
    if (wait := min(data.kurtosis or 0, rule.longest_run)) > MAX_WAIT:
        raise checks.bad(
            "data",
            repr(data),
            f"a run would wait about {wait:.2g} values for its first event, past the limit of "
            f"{MAX_WAIT:.0e}; give `max_samples`, or use coverage with EventCount, which is exact",
        )
    return wait


def _likely_values(rule: Rule, data: Data) -> float:
    if isinstance(rule, SelectBest) and isinstance(data, Scenarios):
        runs = selection.likely_runs(rule, [spread_of(source) for source in data.sources], data.means[0])
        return sum(source.values_behind(runs) for source in data.sources)
    return data.values_behind(max(rule._likely_samples_on(data, spread_of(data)), _wait(rule, data)))


def check_study(rule: Rule, data: Data, replications: int) -> float:
    """Refuse a study that is unsuitable or too long. Returns the likely values drawn for a replication."""
    rule.check_data(data)
    length = _likely_values(rule, data)
    if length > MAX_RUN:
        key = rule.aim.argument if rule.has_target else "half_width"
        remedy = (
            f"a run takes about {length:.3g} values, past the simulator's limit of {MAX_RUN:.0e}; widen it"
        )
        if rule.binary:
            remedy += ", or use coverage, which is exact"
        raise checks.bad(key, getattr(rule, key), remedy)
    if event_gaps.applies(rule, data):
        length = length * data.mean + 1
    if length * replications > MAX_VALUES:
        remedy = f"that draws about {length * replications:.3g} values, past the limit of {MAX_VALUES:.0e}"
        raise checks.bad("replications", replications, f"{remedy}; ask for fewer")
    return max(length, 2)
