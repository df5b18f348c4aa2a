"""Run the user's model until a rule is content."""

import contextlib
import dataclasses
import math
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypeAlias

from stopwise.assessment.rule_set import Rules, selects
from stopwise.core import checks
from stopwise.core.arrays import Seed
from stopwise.core.errors import warn
from stopwise.core.findings import Finding
from stopwise.core.option import documented
from stopwise.core.option_groups import CONSTANT_AFTER, RUN
from stopwise.data.base import Data
from stopwise.driving.calls import Caller
from stopwise.driving.long_run import follow
from stopwise.driving.models import Command, as_models, with_outcome
from stopwise.driving.monitor import Monitor
from stopwise.driving.processes import OutOfTimeError, Supervisor, orderly_signals
from stopwise.driving.record.record import Record
from stopwise.driving.report import RunResult
from stopwise.driving.scenarios import PairedMonitor
from stopwise.driving.selection import SelectionMonitor
from stopwise.driving.study import Study
from stopwise.driving.thread_guard import guarded
from stopwise.simulation.workers import Pool, open_pool

MOST_CHAINS = 1000
OneModel: TypeAlias = Callable[..., Any] | Sequence[str] | str


@documented(options=RUN)
def run(
    rule: Rules,
    model: OneModel | Mapping[Any, OneModel] | Iterator[Any] | Data,
    *,
    rng: Seed = None,
    metrics: str | Sequence[str] | None = None,
    vectorized: bool | None = None,
    outcome: str = "output",
    max_samples: int | None = None,
    max_seconds: float | None = None,
    timeout: float | None = None,
    retries: int = 0,
    skip_failed: bool = False,
    skip_log_lines: bool = False,
    chains: int | None = None,
    record: str | os.PathLike[str] | None = None,
    repair: bool = False,
    bonferroni: bool = False,
    calibrate: bool = False,
    interval: str = "target",
    constant_after: int = CONSTANT_AFTER,
    time_weighted: bool | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Monitor], None] | None = None,
) -> RunResult:
    """Run `model` until `rule` stops or a budget is spent; the result's `status` says which.

    If the rule can fall short of its promise, a `StopwiseWarning` says so before the first run. A run that
    still fails after its `retries` raises `ModelError`, unless `skip_failed` is true.

    Parameters
    ----------
    rule : Rule or mapping
        The rule for every metric, or a rule for each by name, as for `Monitor`.
    model : function, command, or mapping of either
        A function returns a number, or numbers by name. It is given what its parameters are named: `rng` (a
        NumPy Generator, also for any other name), `seed`, `run`, `scenario`, and `size` if it is vectorized.
        A command prints a number or a JSON object, and has `{seed}`, `{run}` and `{scenario}` filled in.
        A mapping names scenarios. They get the same seeds, and the rule is applied to the difference of each
        from the first, or `SelectBest` chooses among them.
        Under `SteadyState` the model carries on from call to call, and may also be a generator, an iterator,
        a `Data` source, or a command that prints a value a line. With `chains`, a function is also given
        `chain`, and a command has `{chain}` filled in.
    vectorized : bool, optional
        Whether the function makes `size` runs in a call. By default, if it requires `size` or `n`.
    %(options)s

    Returns
    -------
    RunResult

    Examples
    --------
    >>> import stopwise as sw
    >>> result = run(sw.Auto(half_width=1), lambda rng: rng.normal(-10, 5), rng=1)
    >>> result.status, result.lower < -10 < result.upper
    ('met', True)
    """
    options: dict[str, Any] = {
        "bonferroni": bonferroni,
        "interval": interval,
        "max_samples": max_samples,
        "constant_after": constant_after,
        "time_weighted": time_weighted,
    }
    monitor = _monitor(rule, _scenarios(model), options)
    if chains is not None:
        monitor._use_chains(checks.count("chains", chains, 2, MOST_CHAINS))
    seed = checks.seed(rng)
    names = _names(metrics, monitor)
    study_seconds = _seconds("max_seconds", max_seconds)
    run_seconds = _seconds("timeout", timeout)
    retries = checks.count("retries", retries, 0, 1000)
    skip_failed = checks.flag("skip_failed", skip_failed)
    skip_log_lines = checks.flag("skip_log_lines", skip_log_lines)
    if checks.choice("outcome", outcome, RUN["outcome"].kind.choices) == "seconds":
        _refuse_for_timings(workers, executor, timeout, skip_failed)
    if checks.flag("repair", repair) and record is None:
        raise checks.bad("repair", True, "there is nothing to repair; give the `record`")

    started = time.time()
    try:
        if checks.flag("calibrate", calibrate):
            monitor._calibrate_before(started + study_seconds)
    except OutOfTimeError:
        return _uncalibrated(monitor, seed)
    study_seconds -= time.time() - started

    if monitor._rules.long_run:
        if chains is None:
            _refuse_for_a_long_run(workers=None if workers == 1 else workers, executor=executor)
        checks.refuse_given("each chain keeps its state in this process; give `workers`", executor=executor)
        _refuse_for_a_long_run(record=record)
        _refuse_for_a_long_run(outcome=None if outcome == "output" else outcome)
        _refuse_for_a_long_run(timeout=timeout, retries=retries, skip_failed=skip_failed)
        return follow(
            model,
            monitor,
            seed,
            vectorized=vectorized,
            metrics=names,
            skip_log_lines=skip_log_lines,
            workers=workers,
            deadline=time.time() + study_seconds,
            progress=progress,
        )

    checks.without_effect("the rule is not for one long run", skip_log_lines=skip_log_lines)
    models = {
        name: with_outcome(each, outcome, time_weighted)
        for name, each in as_models(model, vectorized).items()
    }
    commands = [each for each in models.values() if isinstance(each, Command)]
    with contextlib.ExitStack() as stack:
        if commands:
            stack.enter_context(orderly_signals())
        pool = stack.enter_context(open_pool(workers, executor))
        saved = None
        if record is not None:
            identities = {scenario: each.identity for scenario, each in models.items()}
            saved = stack.enter_context(Record(record, identities, next(iter(models.values())).vectorized))
            seed, names = _resumed(saved, seed, names, seeded=rng is not None, picked=metrics is not None)
            saved.begin(seed, repair=repair, keep_skipped=skip_failed)
        _warn_before_the_first_run(commands, monitor)
        supervisor = stack.enter_context(_supervised(pool, bool(commands), elsewhere=executor is not None))
        deadline = time.time() + study_seconds
        callers = [
            Caller(each, scenario, seed, names, deadline, run_seconds, retries, skip_failed, supervisor)
            for scenario, each in models.items()
        ]
        guard = stack.enter_context(guarded(callers, pool, own_threads=executor is None))
        study = Study(callers, monitor, saved, pool, guard)
        try:
            study.carry_out(progress)
        except OutOfTimeError:  # the first run showed several metrics, which called for another calibration
            return _uncalibrated(monitor, seed)
    result = monitor._result("max_seconds", study.findings())
    return dataclasses.replace(result, seed=seed, skipped=len(study.skipped))


def _monitor(rule: Rules, scenarios: list[str], options: dict[str, Any]) -> Monitor:
    if not scenarios:
        return Monitor(rule, **options)
    return (SelectionMonitor if selects(rule) else PairedMonitor)(rule, scenarios, **options)


def _refuse_for_timings(
    workers: int | None, executor: Executor | None, timeout: float | None, skip_failed: bool
) -> None:
    reason = "runs that are timed would slow each other down if they ran at once; leave it out"
    checks.refuse_given(reason, workers=None if workers == 1 else workers, executor=executor)
    if skip_failed:
        reason = "skipping the runs that overrun would hide the slowest; leave out this or `skip_failed`"
        checks.refuse_given(reason, timeout=timeout)


def _uncalibrated(monitor: Monitor, seed: int) -> RunResult:
    """The result of a study whose time ran out while its rule was being calibrated."""
    message = (
        "The time ran out while the rule was being calibrated, so no run was counted. Raise `max_seconds`, "
        "or in place of `calibrate` use the rule that design recommends, which needs to be found only once."
    )
    findings = (Finding("not_calibrated", "warning", message),)
    return RunResult(
        status="max_seconds",
        samples=0,
        rule=monitor.rule,
        metrics=(),
        warnings=(message,),
        seed=seed,
        findings=findings,
        _study_findings=findings,
    )


def _seconds(name: str, seconds: float | None) -> float:
    return math.inf if seconds is None else checks.positive(name, seconds)


def _warn_before_the_first_run(commands: list[Command], monitor: Monitor) -> None:
    # The chance in a flaky test or in a timing does not come from a seed.
    if not all(command.repeatable or command.outcome in ("exit-code", "seconds") for command in commands):
        warn("the command has no {seed} or {run}, so its runs cannot be repeated, and may all be the same")
    for shortfall in monitor._rules.shortfalls():
        warn(shortfall.message)


def _scenarios(model: object) -> list[str]:
    if not isinstance(model, Mapping):
        return []
    names = [str(name) for name in model]
    all_differ = len(set(names)) == len(names)
    all_printable = None not in model and all(name and name.isprintable() for name in names)
    if len(names) < 2 or not (all_differ and all_printable):
        raise checks.bad(
            "model", names, "give two or more scenarios, each with a name of its own on one line"
        )
    return names


def _names(metrics: str | Sequence[str] | None, monitor: Monitor) -> list[str] | None:
    """The metrics to take from each run; None for all."""
    if metrics is None:
        return monitor._rules.only_metrics
    names = [str(name) for name in checks.several("metrics", metrics)]
    if bare := [name for name in names if name not in (monitor._rules.only_metrics or names)]:
        raise checks.bad("metrics", bare[0], "it has no target; give it one, or leave it out")
    return list(dict.fromkeys([*names, *monitor._rules.named]))


def _refuse_for_a_long_run(**given: object) -> None:
    for name, value in given.items():
        if value:
            reason = "one long run cannot be shared out, resumed, or have a part made again"
            raise checks.bad(name, value, f"{reason}; leave it out")


def _resumed(
    saved: Record, root: int, names: list[str] | None, *, seeded: bool, picked: bool
) -> tuple[int, list[str] | None]:
    """The seed and the metrics with which to carry on. Targets may be for only some of those recorded."""
    if saved.root is None:
        return root, names
    if seeded and root != saved.root:
        raise checks.bad(
            "rng", root, f"the record was made with {saved.root}; give that or none, or another `record`"
        )
    if names is None:
        return saved.root, None
    fits = set(names) == set(saved.names) if picked else set(names) <= set(saved.names)
    if not fits:
        raise checks.bad("metrics", names, f"the record holds {saved.names}; give those, or another `record`")
    return saved.root, saved.names


@contextlib.contextmanager
def _supervised(pool: Pool, commands: bool, *, elsewhere: bool) -> Iterator[Supervisor]:
    """However the block ends, no command of the study runs on: here, in a process pool, or on a cluster."""
    with tempfile.TemporaryDirectory() if commands and elsewhere else contextlib.nullcontext() as lease:
        supervisor = Supervisor(lease)
        try:
            yield supervisor
        finally:
            supervisor.end()
            if commands:
                pool.tell_cluster(supervisor.end)
