"""Spread independent tasks over threads or an executor, and get their results back in order."""

import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import numpy as np

from stopwise.core import checks
from stopwise.core.errors import warn
from stopwise.simulation.seed_watch import SeedWatch

T = TypeVar("T")
MAX_WORKERS = 1024
# A task that is cancelled this many times is taken to mean that the cluster has gone. This is a judgement.
MAX_SUBMISSIONS = 3
# A closed Dask client may leave a task pending and never call back, so a wait is cut short after this long.
POLL_SECONDS = 0.5
RESIZE_SECONDS = 0.5  # a judgement: how often a Dask scheduler is asked how many threads it has


def stream_for(seed: int, *key: int) -> np.random.Generator:
    """The random stream of one task. It depends only on the seed and `key`, not on who runs it or when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class WorkersLostError(ConnectionError):
    """The executor takes no more work."""

    def __init__(self) -> None:
        super().__init__(
            "the work was cancelled, because the scheduler stopped or the executor was shut down"
        )


class Task(Generic[T]):
    """One call on an executor. If others cancel it, as a restart of a cluster does, it is submitted again."""

    def __init__(self, pool: "Pool", function: Callable[..., T], arguments: tuple[Any, ...]) -> None:
        self._pool = pool
        self._function = function
        self._arguments = arguments
        self._submissions = 0
        self._submit()

    def _submit(self) -> None:
        assert self._pool.executor is not None
        self._submissions += 1
        try:
            if self._submissions > MAX_SUBMISSIONS or self._pool.closed:
                raise WorkersLostError
            self.future = self._pool.executor.submit(self._function, *self._arguments)
        except Exception as error:
            # A refused resubmission means a shutdown. A broken executor keeps its own, more exact error.
            lost = self._pool.closed or (self._submissions > 1 and not isinstance(error, BrokenExecutor))
            self.future = Future()
            self.future.set_exception(WorkersLostError() if lost else error)
        woken = self._pool.woken
        self.future.add_done_callback(lambda _: woken.set())

    def done(self) -> bool:
        if self.future.cancelled() or (self._pool.closed and not self.future.done()):
            self._submit()
        return self.future.done() and not self.future.cancelled()

    def result(self) -> T:
        while not self._pool.wait([self]):
            pass
        return self.future.result()


class Pool:
    """Where tasks run: on `executor`, or in the calling thread if that is None.

    `workers` is how many tasks are to run at once; by default, as many as the executor can run. `client` is
    the Dask client behind the executor, if there is one.
    """

    def __init__(self, executor: Executor | None, workers: int | None = None) -> None:
        self.executor = executor
        self.client: Any = getattr(executor, "_client", None)
        self.woken = threading.Event()
        self._workers = workers
        self._cluster_threads: list[int] = []
        self._resize_at = 0.0

    @property
    def width(self) -> int:
        """How many tasks can run at once. That of a cluster changes as workers come and go."""
        if self._workers is not None:
            return self._workers
        if self.client is not None:
            return max(sum(self._threads_of_each_worker()), 1)
        # The interface of an executor has no size, but those of Python, loky and mpi4py have one of these.
        size = getattr(self.executor, "_max_workers", None) or getattr(self.executor, "num_workers", None)
        return size or os.cpu_count() or 1

    @property
    def threaded(self) -> bool:
        """Whether several tasks are known to run at once in one process."""
        if self.width == 1:
            return False
        if self.client is not None:
            return any(threads > 1 for threads in self._threads_of_each_worker())
        return isinstance(self.executor, ThreadPoolExecutor | _DaemonThreads)

    def _threads_of_each_worker(self) -> list[int]:
        if time.monotonic() >= self._resize_at and self.client.status == "running":
            # If the scheduler is gone, the tasks will fail and say so.
            with suppress(OSError, CancelledError):
                self._cluster_threads = list(self.client.nthreads().values())
            self._resize_at = time.monotonic() + RESIZE_SECONDS
        return self._cluster_threads

    @property
    def closed(self) -> bool:
        return self.client is not None and self.client.status == "closed"

    def wait(self, tasks: Iterable[Task[T]], seconds: float = POLL_SECONDS) -> list[Task[T]]:
        """Those of the tasks that are done, after waiting a little for one. There may be none."""
        self.woken.clear()
        if not any(task.done() for task in tasks):
            self.woken.wait(min(seconds, POLL_SECONDS))
        return [task for task in tasks if task.done()]

    def tell_cluster(self, function: Callable[[], object]) -> None:
        """Call `function` on each Dask worker that can still be reached."""
        if self.client is not None and self.client.status == "running":
            with suppress(OSError):
                self.client.run(function, on_error="ignore", callback_timeout=10)

    def map(self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Like `starmap`. Only a few tasks are under way at a time, so memory stays bounded."""
        if self.executor is None:
            yield from (function(*task) for task in tasks)
            return
        watch = SeedWatch(models=()) if self.threaded else None
        waiting: deque[Task[T]] = deque()
        try:
            for task in tasks:
                waiting.append(Task(self, function, task))
                if len(waiting) >= 4 * self.width:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for unfinished in waiting:
                unfinished.future.cancel()
        if watch and (generator := watch.seeded()):
            warn(
                f"the data seeds {generator}, which all threads share, so the same seed will not give this "
                "result again; draw from the rng that the function is given, or give `workers`=1"
            )


class _DaemonThreads(Executor):
    """A thread pool that Python does not wait for at exit. In `ThreadPoolExecutor` a hung task blocks it."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._started = 0
        self._work: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()

    def submit(self, function: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        future: Future[T] = Future()
        self._work.put((future, lambda: function(*arguments, **keywords)))
        if self._started < self._width:
            self._started += 1
            threading.Thread(target=self._serve, daemon=True).start()
        return future

    def _serve(self) -> None:
        for future, call in iter(self._work.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:
                    future.set_exception(error)

    def shutdown(self, wait: bool = False, *, cancel_futures: bool = False) -> None:
        for _ in range(self._started):
            self._work.put(None)


@contextmanager
def open_pool(workers: int | None, executor: Any) -> Iterator[Pool]:
    """Threads of our own, or the caller's executor (or Dask client), which is left running."""
    width = None if workers is None else checks.count("workers", workers, 1, MAX_WORKERS)
    if hasattr(executor, "get_executor"):
        if getattr(executor, "status", "running") != "running":
            raise WorkersLostError
        executor = executor.get_executor(pure=False)
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise checks.bad("executor", executor, "give a concurrent.futures.Executor or a Dask client")
        yield Pool(executor, width)
    elif width is None or width == 1:
        yield Pool(None, 1)
    else:
        with _DaemonThreads(width) as threads:  # NumPy releases the interpreter's lock for the heavy work
            yield Pool(threads, width)
