"""One long run, or several chains of it, drawn on until the rule is content."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import Any

from stopwise.core import checks, text
from stopwise.core.errors import ModelError, warn
from stopwise.core.findings import Finding
from stopwise.data.base import Data
from stopwise.driving.chain import Chain, Setting
from stopwise.driving.models import Command, Function, Model, as_model
from stopwise.driving.monitor import Monitor
from stopwise.driving.outputs import Observations
from stopwise.driving.processes import Supervisor, orderly_signals
from stopwise.driving.report import RunResult
from stopwise.driving.side_by_side import SideBySide
from stopwise.driving.timeline import Timeline
from stopwise.simulation.seed_watch import SeedWatch
from stopwise.simulation.workers import open_pool

Source = Model | Data | Iterator[Any]


def follow(
    model: Any,
    monitor: Monitor,
    root: int,
    *,
    vectorized: bool | None,
    metrics: list[str] | None,
    skip_log_lines: bool,
    workers: int | None,
    deadline: float,
    progress: Callable[[Monitor], None] | None,
) -> RunResult:
    """Feed the monitor until it is done, a source ends or the time is up. The monitor knows of any chains.

    If a source fails, the `ModelError` has the result of the values before that.
    """

    def result(ending: str) -> RunResult:
        """`ending` is the status if the monitor is not done."""
        findings = [finding for chain in chains for finding in chain.findings()]
        findings += _shared_state_findings(sources[0], chains)
        return dataclasses.replace(monitor._result(ending, list(dict.fromkeys(findings))), seed=root)

    sources = _sources(model, vectorized, len(monitor._chains))
    is_command = isinstance(sources[0], Command)
    if not is_command:
        checks.without_effect("the model is not a command", skip_log_lines=skip_log_lines)
    setting = Setting(
        root, len(sources), metrics, _same_metrics(monitor), skip_log_lines, deadline, Supervisor()
    )
    # The monitor looks at the times of the first chain, if it is to say whether they matter.
    timelines = [monitor._timeline, *(Timeline(bool(monitor._time_weighted)) for _ in sources[1:])]
    chains = [Chain(source, number, setting, timelines[number]) for number, source in enumerate(sources)]
    try:
        with contextlib.ExitStack() as stack:
            if is_command:
                stack.enter_context(orderly_signals())
            for chain in chains:
                stack.callback(chain.close)
            feed: Chain | SideBySide = chains[0]
            if len(chains) > 1:
                pool = stack.enter_context(open_pool(workers, None))
                # Commands need no workers: they all run at once anyway.
                watch = SeedWatch([model]) if pool.executor and not is_command else None
                feed = SideBySide(chains, pool, watch, deadline)
            while not monitor.done and time.time() < deadline and (values := feed.next_values()):
                monitor.take(values)
                if progress:
                    progress(monitor)
    except ModelError as error:
        if not monitor.samples:
            raise
        raise _with_result(error, result("failed")) from error.__cause__
    return result("exhausted" if time.time() < deadline else "max_seconds")


def _sources(model: Any, vectorized: bool | None, chains: int) -> list[Source]:
    """A source for each chain. With no `chains` there is one, which is not told of a chain."""
    if isinstance(model, Data):
        return [model] * max(chains, 1)
    if isinstance(model, Iterator) and not callable(model):
        if chains:
            raise checks.bad("chains", chains, "an iterator is one chain; give the function that makes it")
        return [model]
    if not chains:
        return [as_model(model, vectorized)]
    models = [as_model(model, vectorized, chain=number) for number in range(chains)]
    if isinstance(models[0], Command) and models[0] == models[1] and not models[0].repeatable:
        warn("the command has no {chain} or {seed}, so its chains may all be the same")
    return list(models)


def _same_metrics(monitor: Monitor) -> Callable[[Observations], None]:
    """The monitor's check, which also holds all chains to the metrics of the first output."""
    first: list[str] = []

    def check(values: Observations) -> None:
        monitor.check(values)
        if not first:
            first.extend(values)
        if values.keys() != set(first):
            raise ValueError(f"gave the metrics {list(values)}, not {first}: give the same in every run")

    return check


def _shared_state_findings(source: Source, chains: list[Chain]) -> list[Finding]:
    """A plain function that cannot tell the chains apart has one state, if any, and they would all agree."""
    if len(chains) == 1 or not isinstance(source, Function) or chains[0].is_generator is not False:
        return []
    if any(argument.input == "chain" for argument in source.arguments):
        return []
    message = (
        "The model is not a generator and has no parameter named chain. So if it keeps a state between "
        "calls, all chains share that state, and their agreement shows nothing. Give it that parameter, and "
        "keep a state for each chain."
    )
    return [Finding("shared_state", "warning", message)]


def _with_result(error: ModelError, result: RunResult) -> ModelError:
    estimates = ", ".join(text.verbatim(str(metric)) for metric in result.metrics)
    caveat = "which cannot be trusted yet" if result.warnings else "short of the target"
    message = (
        f"{error.args[0].rstrip('.')}. The {result.samples:,} values before that gave {estimates}, {caveat}"
    )
    return ModelError(message, error.run, error.seed, result)
