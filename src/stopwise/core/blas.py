"""Keep BLAS to one thread while the exact engine works.

Its matrices are small, so more threads only spin: they double the processor time, and on a busy machine
make a call ten times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

_lock = threading.Lock()
_callers = 0  # how many are inside `one_thread` now
_saved_threads: list[int] = []


@cache
def _libraries() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_thread() -> Iterator[None]:
    """The setting belongs to the whole process, so the first caller changes it and the last restores it.

    threadpoolctl's own `limit` does not count overlapping callers, and costs a fifth of a call whose
    recursion is cached.
    """
    global _callers
    with _lock:
        if not _callers:
            _saved_threads[:] = [library.get_num_threads() for library in _libraries()]
            for library in _libraries():
                library.set_num_threads(1)
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                for library, threads in zip(_libraries(), _saved_threads, strict=True):
                    library.set_num_threads(threads)
