"""One call of a model, wherever it is made: its seed, its time limit, its retries, and its checked output."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.core.errors import ModelError
from stopwise.driving.models import OVER_TIME, Call, Command, Model, failure
from stopwise.driving.outputs import Observations, length, observations, without_labels
from stopwise.driving.processes import OutOfTimeError, Supervisor
from stopwise.driving.seeds import runs_of, seed_of
from stopwise.driving.timeline import averages_over_time

# A judgement. A command is ended just after the study's deadline, so that the study is over by then.
DEADLINE_MARGIN_SECONDS = 0.05
SKIP_ADVICE = ". If only some seeds fail, `skip_failed`=True goes on without them"

CallOutput = tuple[Observations, list[str]]  # the values, and the names of those that were printed as text


@dataclass(frozen=True)
class Caller:
    """Makes the calls of one model, and can be sent to a worker.

    `root` is the study's seed. `deadline` is the time at which the study ends, and `timeout` is the limit in
    seconds on each attempt at a call.
    """

    model: Model
    scenario: str | None
    root: int
    metrics: list[str] | None
    deadline: float
    timeout: float
    retries: int
    skip_failed: bool
    supervisor: Supervisor

    def error(self, message: str, call: int, position: int = 0) -> ModelError:
        """An error that names the run at `position` in this call, with its seed and scenario."""
        where = "" if self.scenario is None else f"of scenario {self.scenario!r} "
        run = runs_of(call, self.model.vectorized).start + position
        return ModelError(where + message, run, seed_of(self.root, call))

    def __call__(self, call: int) -> CallOutput:
        """The observations, and the names of any text fields that were dropped but look like numbers."""
        for _ in range(self.retries):
            try:
                return self._attempt(call)
            except ModelError:
                if time.time() >= self.deadline:
                    raise
        return self._attempt(call)

    def _attempt(self, call: int) -> CallOutput:
        runs = runs_of(call, self.model.vectorized)
        output = self._run_model(call, runs)
        unread: list[str] = []
        if isinstance(self.model, Command) and self.metrics is None:
            output, unread = without_labels(output)
        try:
            if self.model.outcome == OVER_TIME:
                output = averages_over_time(output, None, self.metrics)
            observed = observations(output, self.metrics, gaps=self.skip_failed and len(runs) > 1)
            if length(observed) != len(runs):
                remedy = "name several metrics in a mapping; a vectorized model takes (rng, size)"
                raise ValueError(f"gave {length(observed)} values where {len(runs)} were due: {remedy}")
        except ValueError as error:
            raise self.error(str(error), call, getattr(error, "position", 0)) from None
        if self.scenario is not None and self.metrics is None and len(observed) > 1:
            observed.pop("scenario", None)  # a model that echoes its scenario does not mean it as a metric
        copies = {name: np.array(values) for name, values in observed.items()}  # the model may reuse arrays
        return copies, unread

    def _run_model(self, call: int, runs: range) -> Any:
        """The model's raw output. Raises `ModelError` if it fails or overruns."""
        seconds = self.timeout
        if isinstance(self.model, Command):
            seconds = min(seconds, max(self.deadline - time.time(), 0) + DEADLINE_MARGIN_SECONDS)
        limit = seconds if seconds < math.inf else None
        advice = "" if self.skip_failed else SKIP_ADVICE
        try:
            return self.model(Call(runs, seed_of(self.root, call), limit, self.supervisor))
        except OutOfTimeError:
            if self.model.outcome == "exit-code" and seconds == self.timeout:  # A test that hangs has failed.
                return {"success": 0}
            message = f"failed: it took longer than the `timeout` of {seconds:g} s"
            raise self.error(message + advice, call) from None
        except Exception as error:
            raise self.error(failure(error).rstrip(".") + advice, call) from error
