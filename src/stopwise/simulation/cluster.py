"""Connect to a Dask scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stopwise.core import checks

# How long to wait for the scheduler, and then for its first worker. Both are judgements.
CONNECT_SECONDS = 4
WORKER_SECONDS = 10


def _connect(scheduler: str, attempts: int = 4) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise checks.bad(
            "scheduler", scheduler, "this needs Dask; install the extra stopwise[dask]"
        ) from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        # Dask's handshake asserts that it gets one message, and fails if a broadcast comes with it.
        if isinstance(error, AssertionError) and attempts > 1:
            return _connect(scheduler, attempts - 1)
        remedy = "no Dask scheduler answers there; check the address, such as tcp://127.0.0.1:8786"
        raise checks.bad("scheduler", scheduler, remedy) from None


@contextmanager
def dask_client(scheduler: str) -> Iterator[Any]:
    """A client of a scheduler that has at least one worker, or a prompt and clear error."""
    with _connect(scheduler) as client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise checks.bad(
                "scheduler", scheduler, "it has no workers; start one with dask worker"
            ) from None
        yield client
