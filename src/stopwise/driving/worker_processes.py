"""Run a Python model in worker processes, after checking that it gives the same output there.

The processes are loky's. They are started afresh and never forked, so they are safe on every system and with
libraries that use threads. `model_copy.py` sends the model to them.
"""

import functools
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stopwise.core import text
from stopwise.core.errors import ModelError
from stopwise.core.findings import Finding
from stopwise.driving.calls import SKIP_ADVICE, Caller, CallOutput
from stopwise.driving.reorder_buffer import MAX_CONSECUTIVE_FAILURES

PARENT_POLL_SECONDS = 0.2  # a judgement: how often a worker checks that its study is still alive


class CannotSendError(Exception):
    """The model cannot run in a worker process. The message says why."""


class Trial(NamedTuple):
    """A call that was made in the study's own process, and its output or its error."""

    caller: Caller
    call: int
    outcome: CallOutput | ModelError

    @classmethod
    def of(cls, caller: Caller, call: int) -> "Trial":
        try:
            return cls(caller, call, caller(call))
        except ModelError as error:
            return cls(caller, call, error)

    def result(self) -> CallOutput:
        if isinstance(self.outcome, ModelError):
            raise self.outcome
        return self.outcome


class WorkerProcesses:
    """`count` processes that make the calls of these callers. None is started until `start` is called."""

    def __init__(self, callers: Sequence[Caller], count: int) -> None:
        self.count = count
        self._callers = {caller.scenario: caller for caller in callers}
        self._executor: Any = None
        self._closed = False
        self._executor_lock = threading.Lock()
        self._tried = False
        self._failure: str | None = "the study has ended"  # until the processes have been started
        self._differing: list[str] = []  # the metrics that a process did not reproduce

    def start(self, make_trial: Callable[[], Trial]) -> None:
        """Start the processes, unless that has been done. Raises `CannotSendError` if they cannot be used.

        `make_trial` gives a call that was made here while no other ran, for a process to reproduce.
        Only one thread at a time may call this.
        """
        if not (self._tried or self._closed):
            self._tried = True
            self._failure = self._start_and_check(self._without_error(make_trial()))
        if self._failure:
            raise CannotSendError(self._failure)

    def _without_error(self, trial: Trial) -> Trial:
        """A failed call shows nothing. So if the study will go on past it, later calls are tried."""
        for _ in range(MAX_CONSECUTIVE_FAILURES):
            if self._closed or not (isinstance(trial.outcome, ModelError) and trial.caller.skip_failed):
                break
            trial = Trial.of(trial.caller, trial.call + 1)
        return trial

    def _start_and_check(self, trial: Trial) -> str | None:
        """Returns the reason if the processes cannot be used."""
        from stopwise.driving import model_copy

        try:
            self._open(model_copy.dumps(self._callers))
            self._differing = self._metrics_that_differ(trial)
        except CannotSendError as error:
            return str(error)
        except ModelError as error:
            return f"in a process, a run {text.verbatim(error.args[0].partition(SKIP_ADVICE)[0])}"
        except Exception as error:
            return text.verbatim(f"the model cannot be copied to a process ({type(error).__name__}: {error})")
        return None

    def _open(self, callers: bytes) -> None:
        import loky

        with self._executor_lock:
            if self._closed:
                raise CannotSendError("the study has ended")
            self._executor = loky.ProcessPoolExecutor(
                self.count, initializer=_set_up_worker, initargs=(callers, os.getpid())
            )

    def _metrics_that_differ(self, trial: Trial) -> list[str]:
        """Some may differ, such as a time taken. If all do, the model needs state that was not copied."""
        if isinstance(trial.outcome, ModelError):
            return []
        here, _ = trial.outcome
        there, _ = self.call(trial.caller, trial.call)
        differing = [name for name in here if not np.array_equal(here[name], there.get(name, ()), True)]
        if len(differing) == len(here):
            raise CannotSendError("with the same seed the model gave another result in a process")
        return differing

    def call(self, caller: Caller, call: int) -> CallOutput:
        with self._executor_lock:
            future = self._executor.submit(_call_in_worker, caller.scenario, call)
        output: CallOutput = future.result()
        return output

    def findings(self) -> list[Finding]:
        if not self._differing:
            return []
        names = ", ".join(repr(text.verbatim(name)) for name in self._differing)
        message = (
            f"With the same seed, a worker process gave another value of {names} than this process did. That "
            "is harmless for a time taken. Otherwise the model depends on something that the workers lack, "
            "and the result may be wrong: give `workers`=1."
        )
        return [Finding("not_reproduced", "warning", message, {"workers": 1})]

    def close(self) -> None:
        with self._executor_lock:
            self._closed = True
            if self._executor is not None:
                self._executor.shutdown(kill_workers=True)


# What follows runs in the workers.

_pickled_callers = b""


def _set_up_worker(callers: bytes, parent: int) -> None:
    """The callers are unpickled by the first call, so that an error in doing so reaches the study."""
    global _pickled_callers
    _pickled_callers = callers
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the study, which ends its workers
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A study that is killed cannot end its workers, so they end themselves."""
    import psutil

    try:
        study = psutil.Process(parent)
        while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_POLL_SECONDS)
    finally:
        os._exit(1)


@functools.cache
def _callers() -> dict[str | None, Caller]:
    from stopwise.driving import model_copy

    callers: dict[str | None, Caller] = model_copy.loads(_pickled_callers)
    return callers


def _call_in_worker(scenario: str | None, call: int) -> CallOutput:
    return _callers()[scenario](call)
