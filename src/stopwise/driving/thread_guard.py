"""Keep threads from changing a result.

A model runs on threads until it is seen to seed a generator that they share, as `random.seed(seed)` does.
From then on it runs in worker processes, or the study is refused. Threads come first because they start at
once, and let a model keep its side effects, such as adding to a list of the caller's.
"""

import contextlib
import threading
import uuid
import weakref
from collections.abc import Iterator, Sequence
from typing import ClassVar

from stopwise.core import text
from stopwise.core.findings import Finding
from stopwise.driving.calls import Caller, CallOutput
from stopwise.driving.interruption import interrupt
from stopwise.driving.models import Function
from stopwise.driving.worker_processes import CannotSendError, Trial, WorkerProcesses
from stopwise.simulation.seed_watch import SeedWatch
from stopwise.simulation.workers import Pool

# A judgement. Most models seed at once, so the first call runs alone for this long. If it seeds, no other
# call is spoilt, and its output is the one against which the processes are checked.
HEAD_START_SECONDS = 0.1

OWN_GENERATOR = "let each run make its own generator, such as random.Random(seed), or use the rng it is given"


class ThreadGuard:
    """Makes calls on a worker's thread, and gives only outputs that other threads cannot have changed.

    `threaded` says that the workers are known to be threads of one process. Otherwise that is learnt when two
    calls overlap. `processes` take over if a shared generator is seeded; without them it raises `ValueError`.
    The copies that an executor sends to one process share a guard, which watches only global generators.
    """

    _copies: ClassVar["weakref.WeakValueDictionary[str, ThreadGuard]"] = weakref.WeakValueDictionary()
    _copies_lock = threading.Lock()

    def __init__(
        self, models: Sequence[object], threaded: bool, processes: WorkerProcesses | None = None
    ) -> None:
        self._name = uuid.uuid4().hex
        self._watch = SeedWatch(models)
        self._threaded = threaded
        self._processes = processes
        self._condition = threading.Condition()  # guards the watch, and all that follows
        self._busy: set[threading.Thread] = set()  # the threads that are running the model
        self._calls_started = 0
        self._undisturbed_first_call: Trial | None = None  # None once a second has started

    @classmethod
    def _copy(cls, name: str, threaded: bool) -> "ThreadGuard":
        with cls._copies_lock:
            guard = cls._copies.get(name) or cls((), threaded)
            guard._name = name
            cls._copies[name] = guard
        return guard

    def __reduce__(self) -> tuple[object, ...]:
        return self._copy, (self._name, self._threaded)

    def __call__(self, caller: Caller, call: int) -> CallOutput:
        here = self._try_on_this_thread(caller, call)
        with self._condition:
            generator = self._seeded_generator()
        if generator is None:
            assert here is not None
            return here.result()
        processes = self._move_to_processes(generator, caller, call)
        if here is not None and here is self._undisturbed_first_call:
            return here.result()
        return processes.call(caller, call)

    def _seeded_generator(self) -> str | None:
        return self._watch.seeded() if self._threaded else None

    def _try_on_this_thread(self, caller: Caller, call: int) -> Trial | None:
        """None if a shared generator has been seeded already, so that the call was not made."""
        with self._condition:
            if self._processes and self._calls_started == 1:
                self._condition.wait_for(lambda: not self._busy, HEAD_START_SECONDS)
            if self._busy:
                self._threaded = True
            if self._seeded_generator():
                return None
            self._calls_started += 1
            self._undisturbed_first_call = None
            self._busy.add(threading.current_thread())
        try:
            trial = Trial.of(caller, call)
            with self._condition:
                if self._calls_started == 1:
                    self._undisturbed_first_call = trial
        finally:
            self._leave()
        return trial

    def _move_to_processes(self, generator: str, caller: Caller, call: int) -> WorkerProcesses:
        """Start the processes if no other thread has, or raise the error that refuses the study."""
        problem = (
            f"the model seeds {text.verbatim(generator)}, which all threads share, so runs that are made at "
            "the same time would draw each other's random numbers"
        )
        with self._alone():
            if self._processes is None:
                raise ValueError(
                    f"`executor` runs the model on threads, but {problem}. Give `workers` in its place, "
                    "or an executor of processes (for Dask, with one thread on each worker), "
                    f"or {OWN_GENERATOR}"
                )
            try:
                self._processes.start(lambda: self._undisturbed_first_call or Trial.of(caller, call))
            except CannotSendError as error:
                raise ValueError(
                    f"`workers`={self._processes.count}: {problem}. Processes cannot be used instead, since "
                    f"{error}. Give `workers`=1, or {OWN_GENERATOR}"
                ) from None
        return self._processes

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """Wait until no other thread runs the model. A refusal waits too, so no run outlives its study."""
        with self._condition:
            self._condition.wait_for(lambda: not self._busy)
            self._busy.add(threading.current_thread())
        try:
            yield
        finally:
            self._leave()

    def _leave(self) -> None:
        with self._condition:
            self._busy.discard(threading.current_thread())
            self._condition.notify_all()

    def findings(self) -> list[Finding]:
        return self._processes.findings() if self._processes else []

    def close(self) -> None:
        """End the processes, and any run that would go on drawing from a seeded generator after the study."""
        if self._processes is None:
            return  # the threads are the user's own
        self._processes.close()
        with self._condition:
            unfinished = list(self._busy) if self._busy and self._seeded_generator() else []
        for thread in unfinished:
            interrupt(thread)


@contextlib.contextmanager
def guarded(callers: Sequence[Caller], pool: Pool, *, own_threads: bool) -> Iterator[ThreadGuard | None]:
    """The guard of a study. None if it needs none, as when the model is given nothing to seed with."""
    functions = [each.model for each in callers if isinstance(each.model, Function) and each.model.arguments]
    if pool.executor is None or not functions:
        yield None
        return
    processes = WorkerProcesses(callers, pool.width) if own_threads else None
    guard = ThreadGuard([each.function for each in functions], pool.threaded, processes)
    with contextlib.closing(guard):
        yield guard
