"""One long run: a source that carries on from where it left off, drawn on until the rule is content."""

import contextlib
import dataclasses
import inspect
import itertools
import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from stopwise.core import checks, text
from stopwise.core.errors import ModelError
from stopwise.data.base import Data
from stopwise.driving.models import Call, Command, Function, as_model, failure
from stopwise.driving.monitor import Monitor
from stopwise.driving.outputs import Observations
from stopwise.driving.printed_values import PrintedValues
from stopwise.driving.processes import OutOfTimeError, Supervisor, orderly_signals
from stopwise.driving.report import RunResult
from stopwise.driving.seeds import runs_of, seed_of

Outputs = Generator[Any, None, None]


class _Source:
    """Gives the outputs of any kind of source. `seed` is that of the call which is making them."""

    def __init__(self, root: int) -> None:
        self._root, self.seed = root, seed_of(root, 0)

    def _calls(self) -> Iterator[int]:
        for call in itertools.count():
            self.seed = seed_of(self._root, call)
            yield call

    def data(self, data: Data) -> Outputs:
        stream = data.stream(np.random.default_rng(self.seed), 1)
        for call in itertools.count():
            yield stream(np.zeros(1, np.int64), len(runs_of(call, True)))[0]

    def function(self, function: Function) -> Outputs:
        supervisor = Supervisor()
        for call in self._calls():
            output = function(Call(runs_of(call, function.vectorized), self.seed, None, supervisor))
            if inspect.isgenerator(output):
                yield from output
                return
            yield output

    def command(self, command: Command, printed: PrintedValues, deadline: float) -> Outputs:
        """It is started again only if it seems to carry on: a fresh start each time would bias the mean."""
        supervisor = Supervisor()
        for call in self._calls():
            seconds = deadline - time.time() if deadline < math.inf else None
            blocks = supervisor.stream(command.filled(call, self.seed), seconds, lambda: True)
            with contextlib.closing(blocks), contextlib.suppress(OutOfTimeError):
                yield from printed.read(blocks)
            if time.time() >= deadline:
                return
            if printed.count > 1 and not any("{run}" in word for word in command.words):
                return


def follow(
    source: Any,
    monitor: Monitor,
    root: int,
    *,
    vectorized: bool | None,
    metrics: list[str] | None,
    skip_log_lines: bool,
    deadline: float,
    progress: Callable[[Monitor], None] | None,
) -> RunResult:
    """Feed the monitor until it is done, the source ends or the time is up.

    If the source fails, the `ModelError` has the result of the values before that.
    """

    def result(ending: str) -> RunResult:
        return dataclasses.replace(monitor._result(ending, printed.findings()), seed=root)

    drawn = _Source(root)
    printed = PrintedValues(skip_log_lines)
    if callable(source) or isinstance(source, Data | Iterator):
        checks.without_effect("the model is not a command", skip_log_lines=skip_log_lines)
    stack = contextlib.ExitStack()
    if isinstance(source, Data):
        outputs = drawn.data(source)
    elif isinstance(source, Iterator) and not callable(source):
        outputs = (each for each in source)  # which can be closed, and leave the caller's open
    elif isinstance(model := as_model(source, vectorized), Command):
        outputs = drawn.command(model, printed, deadline)
        stack.enter_context(orderly_signals())
    else:
        outputs = drawn.function(model)
    try:
        with stack, contextlib.closing(outputs):
            while not monitor.done and time.time() < deadline:
                runs = _next_values(outputs, drawn, monitor, metrics)
                if runs is None:
                    break
                monitor.take(runs)
                if progress:
                    progress(monitor)
    except ModelError as error:
        if not monitor.samples:
            raise
        raise _with_result(error, result("failed")) from error.__cause__
    return result("exhausted" if time.time() < deadline else "max_seconds")


def _next_values(
    outputs: Outputs, source: _Source, monitor: Monitor, metrics: list[str] | None
) -> Observations | None:
    """The next output, checked; None if the source has ended."""
    try:
        output = next(outputs)
    except StopIteration:
        return None
    except Exception as error:
        raise ModelError(failure(error), monitor.samples, source.seed) from error
    try:
        return monitor._timeline.observe(output, None, metrics, monitor.check)
    except ValueError as error:
        raise ModelError(str(error), monitor.samples + getattr(error, "position", 0), source.seed) from None


def _with_result(error: ModelError, result: RunResult) -> ModelError:
    estimates = ", ".join(text.verbatim(str(metric)) for metric in result.metrics)
    caveat = "which cannot be trusted yet" if result.warnings else "short of the target"
    message = (
        f"{error.args[0].rstrip('.')}. The {result.samples:,} values before that gave {estimates}, {caveat}"
    )
    return ModelError(message, error.run, error.seed, result)
