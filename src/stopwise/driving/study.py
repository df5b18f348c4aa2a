"""Make the calls that a monitor needs: from the record if they are there, and otherwise by the workers."""

import contextlib
import math
import operator
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial

import numpy as np

from stopwise.core import text
from stopwise.core.errors import ModelError, warn
from stopwise.core.findings import Finding
from stopwise.driving.calls import Caller, CallOutput
from stopwise.driving.models import Command
from stopwise.driving.monitor import Monitor
from stopwise.driving.outputs import PRINTED_AS_TEXT, Observations, warn_not_followed
from stopwise.driving.record.audit import spans
from stopwise.driving.record.record import Record
from stopwise.driving.reorder_buffer import ReorderBuffer
from stopwise.driving.seeds import calls_of, runs_of
from stopwise.driving.thread_guard import ThreadGuard
from stopwise.simulation.workers import Pool, Task, WorkersLostError

AHEAD = 16  # calls for each worker that may be made beyond one that is slow to finish
# To count a run costs half as much as a command that does nothing. So such runs are counted together, for at
# most this long, and at most this share of the runs made and of those that seem to be left.
BATCH_SECONDS, BATCH_SHARE = 0.05, 1 / 4


class Study:
    """Calls are recorded as they finish, but counted in order, with a buffer for each scenario."""

    def __init__(
        self,
        callers: Sequence[Caller],
        monitor: Monitor,
        record: Record | None,
        pool: Pool,
        guard: ThreadGuard | None,
    ) -> None:
        self._monitor, self._record, self._pool = monitor, record, pool
        self._guard = guard
        self._buffers = [
            ReorderBuffer(each, partial(self._note_skipped, index)) for index, each in enumerate(callers)
        ]
        self._deadline, self._vectorized = callers[0].deadline, callers[0].model.vectorized
        self._batched = all(isinstance(each.model, Command) for each in callers)
        self._running: dict[Task[CallOutput], tuple[int, int]] = {}
        self._batch, self._batch_ends = 1.0, 0.0
        self._names: list[str] = []
        self._inherited = set(record.names) if record else set()
        self._mentioned: set[str] = set()
        self.skipped: list[int] = []

    def carry_out(self, progress: Callable[[Monitor], None] | None) -> None:
        """Until the monitor is done or the time is up. Then put the record in order."""
        try:
            while not self._monitor.done and self._step(progress):
                pass
        finally:
            self._cancel_the_rest()
        if self._record:
            self._record.tidy(self._calls_used() if self._monitor._ending == "met" else math.inf)

    def _step(self, progress: Callable[[Monitor], None] | None) -> bool:
        """Do the most urgent thing: count runs, or else get more. Gives false if the time is up."""
        index, buffer = min(enumerate(self._buffers), key=lambda each: each[1].started)
        ready = min(each.ready for each in self._buffers)
        late = time.time() >= self._deadline
        may_start = not late and self._may_start(buffer)
        if ready and (ready >= self._batch or not may_start or time.monotonic() > self._batch_ends):
            self._count(ready)
            if progress:
                progress(self._monitor)
            return True
        for each in self._buffers:
            if each.failure and not each.ready:  # its turn has come
                raise each.failure
        if self._recall(index, buffer):
            return True
        if late:
            return False
        if may_start:
            self._start(index, buffer)
        else:
            self._collect(self._pool.wait(self._running, self._deadline - time.time()))
        return True

    def _cancel_the_rest(self) -> None:
        """Calls that have finished all the same are still recorded."""
        for task in self._running:
            task.future.cancel()
        finished = [task for task in self._running if task.future.done() and not task.future.cancelled()]
        with contextlib.suppress(OSError):
            self._collect([task for task in finished if task.future.exception() is None])

    def _calls_used(self) -> int:
        runs = self._monitor.samples + len(self.skipped)
        return int(calls_of(np.array(runs - 1), self._vectorized)) + 1

    def _recall(self, index: int, buffer: ReorderBuffer) -> bool:
        if not (self._record and (held := self._record.recall(index, buffer.started))):
            return False
        end, runs = held
        buffer.finish(buffer.started, end, runs)
        buffer.started = end
        buffer.advance(self._check)
        return True

    def _may_start(self, buffer: ReorderBuffer) -> bool:
        if len(self._running) >= self._pool.width:
            return False
        if not (self._running or buffer.ready):
            return True
        within = runs_of(buffer.started, self._vectorized).start < self._monitor.limit + len(self.skipped)
        near = buffer.started - min(each.reached for each in self._buffers) < AHEAD * self._pool.width
        return within and near and not any(each.has_fatal_failure for each in self._buffers)

    def _start(self, index: int, buffer: ReorderBuffer) -> None:
        call = buffer.started
        buffer.started += 1
        if self._pool.executor is None:
            self._settle(index, call, partial(buffer.caller, call))
        else:
            self._running[Task(self._pool, self._guard or operator.call, (buffer.caller, call))] = index, call

    def _collect(self, tasks: list[Task[CallOutput]]) -> None:
        for task in tasks:
            self._settle(*self._running.pop(task), task.future.result)

    def _settle(self, index: int, call: int, outcome: Callable[[], CallOutput]) -> None:
        buffer = self._buffers[index]
        try:
            runs = self._followed(*outcome())
        except ModelError as error:
            if time.time() < self._deadline:  # otherwise it was cut off by the budget
                buffer.finish(call, call + 1, error)
        except Exception as error:
            if not (lost := self._lost(error)):
                raise
            fatal = isinstance(error, BrokenExecutor | WorkersLostError)
            buffer.finish(call, call + 1, buffer.caller.error(lost, call), fatal=fatal)
        else:
            if self._record and set(self._record.names or runs) == set(runs):
                self._record.write(index, call, runs)
            buffer.finish(call, call + 1, runs)
        buffer.advance(self._check)

    def _lost(self, error: Exception) -> str | None:
        """What to say if this is the death of a worker or of the cluster."""
        kind = type(error).__name__
        if isinstance(error, WorkersLostError):
            fate = f"was lost: {error}"
        elif isinstance(error, BrokenExecutor):
            fate = f"failed: a worker process died while it was under way, perhaps in another run ({kind})"
        elif kind == "KilledWorker":
            fate = f"failed: each worker that tried it died, as after a crash or with no memory left ({kind})"
        else:
            return None
        if self._record:
            return f"{fate}. The finished runs are in the record: the same command resumes from them"
        return f"{fate}. Give a `record`, and a study can be resumed"

    def _followed(self, runs: Observations, unread: list[str]) -> Observations:
        """A record's columns are fixed, so a metric that it lacks cannot be followed."""
        unfollowed = dict.fromkeys(unread, PRINTED_AS_TEXT)
        if self._inherited and self._inherited < runs.keys():
            unfollowed |= dict.fromkeys(
                runs.keys() - self._inherited, "the record lacks it; give a new `record`"
            )
            runs = {name: values for name, values in runs.items() if name in self._inherited}
        for name in unfollowed.keys() - self._mentioned:
            self._mentioned.add(name)
            warn_not_followed(name, unfollowed[name])
        return runs

    def _check(self, runs: Observations) -> None:
        self._names = self._names or list(runs)
        if runs.keys() != set(self._names):
            raise ValueError(f"gave the metrics {list(runs)}, not {self._names}: give the same in every run")
        if self._buffers[0].caller.skip_failed:
            runs = {name: values[~np.isnan(values)] for name, values in runs.items()}
        self._monitor.check(runs)

    def _note_skipped(self, index: int, call: int, names: list[str]) -> None:
        if self._record and set(self._record.names) == set(names):
            blank = np.full(len(runs_of(call, self._vectorized)), np.nan)
            self._record.write(index, call, dict.fromkeys(names, blank))

    def _count(self, count: int) -> None:
        """Hand the next runs to the monitor."""
        monitor = self._monitor
        scenarios = [buffer.take(count, self._names) for buffer in self._buffers]
        if self._buffers[0].caller.skip_failed:
            self._count_without_failures(count, scenarios)
        else:
            monitor._take_runs(scenarios)
        if self._batched:
            self._batch = BATCH_SHARE * min(monitor.samples, monitor._runs_before_the_end())
            self._batch_ends = time.monotonic() + BATCH_SECONDS

    def _count_without_failures(self, count: int, scenarios: list[Observations]) -> None:
        """A run that is skipped in one scenario is skipped in all, which keeps the pairs."""
        monitor, before = self._monitor, self._monitor.samples
        failed = np.full(count, not self._names)  # no names are known until a run has worked
        for runs in scenarios:
            for values in runs.values():
                failed |= np.isnan(values)
        if self._names:
            monitor._take_runs(
                [{name: values[~failed] for name, values in runs.items()} for runs in scenarios]
            )
        if monitor.done:  # failures after the stop do not count
            failed = failed[: np.flatnonzero(~failed)[monitor.samples - before - 1]]
        reason = next((buffer.first_skipped for buffer in self._buffers if buffer.first_skipped), None)
        if reason and failed.any() and not self.skipped:
            warn(f"Skipping runs that fail. The first: {reason}")
        self.skipped += (before + len(self.skipped) + np.flatnonzero(failed)).tolist()

    def findings(self) -> list[Finding]:
        return [*self._skipped_findings(), *(self._guard.findings() if self._guard else [])]

    def _skipped_findings(self) -> list[Finding]:
        if not self.skipped:
            return []
        share = len(self.skipped) / (len(self.skipped) + self._monitor.samples)
        message = (
            f"{len(self.skipped):,} failed run(s) were skipped, {text.percent(share, 1)} of all (numbers "
            f"{spans(np.array(self.skipped))}). That may bias the result, since the runs that fail are often "
            "the extreme ones."
        )
        return [Finding("skipped_runs", "warning", message)]
