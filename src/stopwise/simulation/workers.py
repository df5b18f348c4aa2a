"""Spread independent tasks over threads or an executor, and get their results back in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from stopwise.core import checks

T = TypeVar("T")
MAX_WORKERS = 1024


def stream_for(seed: int, *key: int) -> np.random.Generator:
    """The random stream of one task. It depends on the task's name, not on who runs it or when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Pool:
    """`executor` is None for work in the calling thread. `width` tasks can run at once."""

    executor: Executor | None
    width: int

    def map(self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Like `starmap`. Only a few tasks are under way at a time, so memory stays bounded."""
        if self.executor is None:
            yield from (function(*task) for task in tasks)
            return
        waiting: deque[Future[T]] = deque()
        try:
            for task in tasks:
                waiting.append(self.executor.submit(function, *task))
                if len(waiting) >= 4 * self.width:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()


@contextmanager
def open_pool(workers: int | None, executor: Any) -> Iterator[Pool]:
    """Threads of our own, or the caller's executor (or Dask client), which is left running."""
    width = None if workers is None else checks.count("workers", workers, 1, MAX_WORKERS)
    if hasattr(executor, "get_executor"):
        width = width or sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise checks.bad("executor", executor, "give a concurrent.futures.Executor or a Dask client")
        yield Pool(executor, width or os.cpu_count() or 1)
    elif width is None or width == 1:
        yield Pool(None, 1)
    else:
        threads = ThreadPoolExecutor(width)  # NumPy releases the interpreter's lock for the heavy work
        try:
            yield Pool(threads, width)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
