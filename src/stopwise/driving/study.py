"""Make the calls that a monitor needs: from the record if they are there, and otherwise by the workers."""

import contextlib
import math
import operator
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial

import numpy as np

from stopwise.assessment.assumptions import missing_runs_findings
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
# Passing one run to the monitor costs half as much as a command that does nothing. So such runs are passed on
# together, for at most this long, and at most this share of the runs made and of those that seem to be left.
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
        self._active = dict(enumerate(self._buffers))  # those of the scenarios that have not been dropped
        self._runs_counted = [0] * len(callers)  # of each scenario, with those that were skipped
        self._deadline, self._vectorized = callers[0].deadline, callers[0].model.vectorized
        self._alternates = callers[0].model.outcome == "seconds"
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
            self._record.tidy(self._calls_used())

    def _step(self, progress: Callable[[Monitor], None] | None) -> bool:
        """Do the most urgent thing: count runs, or else get more. Gives false if the time is up."""
        index = min(self._active, key=self._turn)
        buffer, ready = self._active[index], min(each.ready for each in self._active.values())
        late = time.time() >= self._deadline
        may_start = not late and self._may_start(buffer)
        if ready and (ready >= self._batch or not may_start or time.monotonic() > self._batch_ends):
            self._count(ready)
            if progress:
                progress(self._monitor)
            return True
        for each in self._active.values():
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

    def _turn(self, index: int) -> tuple[int, int]:
        """The scenario with the lowest turn is called next.

        Timed scenarios go in reverse order in every other run, so that none gains by always going first.
        """
        call = self._active[index].started
        return call, -index if self._alternates and call % 2 else index

    def _cancel_the_rest(self) -> None:
        """Calls that have finished all the same are still recorded."""
        for task in self._running:
            task.future.cancel()
        finished = [task for task in self._running if task.future.done() and not task.future.cancelled()]
        with contextlib.suppress(OSError):
            self._collect([task for task in finished if task.future.exception() is None])

    def _calls_used(self) -> list[float]:
        """How many calls of each scenario the record is to keep: all, if the study may yet be resumed."""
        if self._monitor._ending != "met":
            return [math.inf] * len(self._buffers)
        return [int(calls_of(np.array(runs - 1), self._vectorized)) + 1 for runs in self._runs_counted]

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
        near = buffer.started - min(each.reached for each in self._active.values()) < AHEAD * self._pool.width
        return within and near and not any(each.has_fatal_failure for each in self._active.values())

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
        """Hand the next runs to the monitor. If it drops a scenario, the rest follow without that one."""
        monitor = self._monitor
        blocks = {index: buffer.take(count, self._names) for index, buffer in self._active.items()}
        start = 0
        while start < count and not monitor.done:
            scenarios = [{name: values[start:] for name, values in blocks[i].items()} for i in self._active]
            used = self._hand_over(count - start, scenarios)
            start += used
            for index in self._active:
                self._runs_counted[index] += used
            for index in monitor._dropped & self._active.keys():
                self._drop(index)
        if self._batched:
            self._batch = BATCH_SHARE * min(monitor.samples, monitor._runs_before_the_end())
            self._batch_ends = time.monotonic() + BATCH_SECONDS

    def _drop(self, index: int) -> None:
        """Calls that are under way are left to finish, but those that are only waiting are withdrawn."""
        del self._active[index]
        for task, (owner, _) in list(self._running.items()):
            if owner == index and task.future.cancel():
                del self._running[task]

    def _hand_over(self, count: int, scenarios: list[Observations]) -> int:
        """Give the monitor these runs. Returns how many of them it took, with any that were skipped."""
        if self._buffers[0].caller.skip_failed:
            return self._hand_over_without_failures(count, scenarios)
        before = self._monitor.samples
        self._monitor._take_runs(scenarios)
        return self._monitor.samples - before

    def _hand_over_without_failures(self, count: int, scenarios: list[Observations]) -> int:
        """A run that is skipped in one scenario is skipped in all, which keeps the pairs."""
        monitor, before, dropped = self._monitor, self._monitor.samples, self._monitor._dropped
        failed = np.full(count, not self._names)  # no names are known until a run has worked
        for runs in scenarios:
            for values in runs.values():
                failed |= np.isnan(values)
        if self._names:
            monitor._take_runs(
                [{name: values[~failed] for name, values in runs.items()} for runs in scenarios]
            )
        taken, worked = monitor.samples - before, np.flatnonzero(~failed)
        if monitor.done or monitor._dropped != dropped or taken < len(worked):
            failed = failed[: worked[taken - 1] + 1]  # Later failures do not count, or not yet.
        reason = next((each.first_skipped for each in self._active.values() if each.first_skipped), None)
        if reason and failed.any() and not self.skipped:
            warn(f"Skipping runs that fail. The first: {reason}")
        self.skipped += (before + len(self.skipped) + np.flatnonzero(failed)).tolist()
        return len(failed)

    def findings(self) -> list[Finding]:
        return [*self._skipped_findings(), *(self._guard.findings() if self._guard else [])]

    def _skipped_findings(self) -> list[Finding]:
        if not self.skipped:
            return []
        for rule in self._monitor._rules.applied.values():
            if rule._decides:
                return missing_runs_findings(len(self.skipped), self._monitor.samples, rule)
        share = len(self.skipped) / (len(self.skipped) + self._monitor.samples)
        message = (
            f"{len(self.skipped):,} failed run(s) were skipped, {text.percent(share, 1)} of all (numbers "
            f"{spans(np.array(self.skipped))}). That may bias the result, since the runs that fail are often "
            "the extreme ones."
        )
        return [Finding("skipped_runs", "warning", message)]
