"""Stop a Python function that is running on a thread.

A process could be killed instead. But not every model can be sent to one, and a model that is sent loses its
side effects, so a time limit alone is no reason to send it.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from stopwise.driving.processes import OutOfTimeError

# A judgement: the wait for an interrupted thread to end, so that it draws no numbers during the next run.
UNWIND_SECONDS = 0.1


def interrupt(thread: threading.Thread) -> None:
    """A thread cannot be killed. This raises `SystemExit` in it when it next runs Python code."""
    import ctypes

    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    raise_in(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    thread.join(UNWIND_SECONDS)


def with_time_limit(seconds: float, work: Callable[[], Any]) -> Any:
    """Do the work on a thread of its own. If it overruns, interrupt it and raise `OutOfTimeError`."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    try:
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    finally:
        overran = not outcome.done()
        if overran:
            interrupt(thread)
    if overran:
        raise OutOfTimeError
    return outcome.result()
