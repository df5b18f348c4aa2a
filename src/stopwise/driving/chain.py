"""One chain: a source that carries on from where it left off, whatever kind of model it is."""

import contextlib
import inspect
import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.core.errors import ModelError
from stopwise.core.findings import Finding
from stopwise.data.base import Data
from stopwise.driving.blocks import LatestBlocks
from stopwise.driving.models import Call, Command, Function, Model, failure
from stopwise.driving.outputs import Observations, length
from stopwise.driving.printed_values import PrintedValues
from stopwise.driving.processes import OutOfTimeError, Supervisor
from stopwise.driving.seeds import runs_of, seed_of
from stopwise.driving.timeline import Timeline

Outputs = Generator[Any, None, None]


@dataclass(frozen=True)
class Setting:
    """What all the chains of a study share. `root` is its seed, and `check` refuses unsuitable values."""

    root: int
    chains: int
    metrics: list[str] | None
    check: Callable[[Observations], None]
    skip_log_lines: bool
    deadline: float
    supervisor: Supervisor


class Chain:
    """Chain `number` of a study, which may have only this one. `count` is how many values it has given.

    `is_generator` is None until the model has been called, and stays so unless it is a function.
    """

    def __init__(
        self, source: Model | Data | Iterator[Any], number: int, setting: Setting, timeline: Timeline
    ) -> None:
        self.count = 0
        self.is_generator: bool | None = None
        self._printed = PrintedValues(setting.skip_log_lines)
        self._number = number
        self._setting = setting
        self._timeline = timeline
        self._latest_blocks: defaultdict[str, LatestBlocks] = defaultdict(LatestBlocks)
        self._seed = seed_of(setting.root, number)  # that of the call which is making the outputs
        # The arrays of the other sources are made here. And what is true of one chain's is true of all.
        self._checks_blocks = number == 0 and not isinstance(source, Data | Command)
        if isinstance(source, Data):
            self._outputs = self._of_data(source)
        elif isinstance(source, Command):
            self._outputs = self._of_command(source)
        elif isinstance(source, Function):
            self._outputs = self._of_function(source)
        else:
            self._outputs = (each for each in source)  # which can be closed, and leave the caller's open

    def next_values(self) -> Observations | None:
        """The next output, checked; None if the source has ended."""
        try:
            output = next(self._outputs)
        except StopIteration:
            return None
        except Exception as error:
            raise self._error(failure(error), 0) from error
        try:
            values = self._timeline.observe(output, None, self._setting.metrics, self._setting.check)
        except ValueError as error:
            raise self._error(str(error), getattr(error, "position", 0)) from None
        self.count += length(values)
        if self._checks_blocks and not self._timeline.weighted:
            for name, block in values.items():
                self._latest_blocks[name].add(block)
        return values

    def findings(self) -> list[Finding]:
        """About what the source has given. Only a sampler, which has chains, is likely to give vectors."""
        severity = "severe" if self._setting.chains > 1 else "warning"
        of_blocks = (each.findings(name, severity) for name, each in self._latest_blocks.items())
        return [*self._printed.findings(), *itertools.chain(*of_blocks)]

    def _error(self, message: str, position: int) -> ModelError:
        where = f"of chain {self._number} " if self._setting.chains > 1 else ""
        return ModelError(where + message, self.count + position, self._seed)

    def close(self) -> None:
        """A generator that an interrupted study has left running on a worker cannot be closed."""
        if inspect.getgeneratorstate(self._outputs) != inspect.GEN_RUNNING:
            self._outputs.close()

    def _calls(self) -> Iterator[int]:
        for call in itertools.count():
            self._seed = seed_of(self._setting.root, call * self._setting.chains + self._number)
            yield call

    def _of_data(self, data: Data) -> Outputs:
        stream = data.stream(np.random.default_rng(self._seed), 1)
        for call in itertools.count():
            yield stream(np.zeros(1, np.int64), len(runs_of(call, True)))[0]

    def _of_function(self, function: Function) -> Outputs:
        for call in self._calls():
            runs = runs_of(call, function.vectorized)
            output = function(Call(runs, self._seed, None, self._setting.supervisor))
            self.is_generator = inspect.isgenerator(output)
            if self.is_generator:
                yield from output
                return
            yield output

    def _of_command(self, command: Command) -> Outputs:
        """A command that exits is started again only if it has {run} in it, or has printed a single value.

        Such a command seems to carry on from a checkpoint. A fresh start each time would bias the mean.
        """
        deadline, supervisor = self._setting.deadline, self._setting.supervisor
        for call in self._calls():
            seconds = deadline - time.time() if deadline < math.inf else None
            blocks = supervisor.stream(command.filled(call, self._seed), seconds, lambda: True)
            with contextlib.closing(blocks), contextlib.suppress(OutOfTimeError):
                yield from self._printed.read(blocks)
            if time.time() >= deadline:
                return
            if self._printed.count > 1 and not any("{run}" in word for word in command.words):
                return
