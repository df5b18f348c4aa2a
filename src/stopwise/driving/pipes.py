"""Read what a command prints, without ever blocking on it.

The output comes through pipes and never through a file, where a full disk would cut it short unnoticed.
"""

import os
import queue
import select
import threading
import time
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import IO

BLOCK_BYTES = 1 << 16  # the usual capacity of a pipe
MAX_WAITING_BLOCKS = 18  # Linux lets a pipe grow to 16 blocks, and each pipe ends with an empty one
MAX_ERROR_BYTES = 1 << 14  # ample for the last line of the errors, which is all that is shown
LAST_ERRORS_SECONDS = 0.5  # It all passes only if a process that has got away holds a pipe open.
CAN_POLL = hasattr(select, "poll")  # Windows cannot wait for two pipes at once

Blocks = list[tuple[int, bytes]]  # file descriptors, each with what it gave: nothing, once it has ended


class Pipes:
    """A command's standard output and standard error. `errors` holds the end of the second."""

    def __init__(self, output: IO[bytes], errors: IO[bytes]) -> None:
        self.errors = b""
        self._files = (output, errors)
        self._output = output.fileno()
        self._open = {output.fileno(), errors.fileno()}
        self._receive: Callable[[float], Blocks]
        self._receive = partial(_poll, self._open) if CAN_POLL else _ReaderThreads(self._open).receive

    @property
    def output_ended(self) -> bool:
        """Whether every process has closed the standard output, so that what was read of it is whole."""
        return self._output not in self._open

    @property
    def ended(self) -> bool:
        return not self._open

    def read(self, seconds: float) -> bytes:
        """The next of the standard output, after waiting at most this long. It may be empty."""
        output = b""
        for descriptor, block in self._receive(seconds):
            if not block:
                self._open.remove(descriptor)
            elif descriptor == self._output:
                output += block
            else:
                self.errors = (self.errors + block)[-MAX_ERROR_BYTES:]
        return output

    def drain(self) -> Iterator[bytes]:
        """What is waiting in the pipes now."""
        for _ in range(MAX_WAITING_BLOCKS):
            if self.ended:
                return
            before = len(self._open)
            if block := self.read(0):
                yield block
            elif len(self._open) == before:
                return

    def finish_errors(self) -> None:
        """Wait briefly for the last of the errors, which a reader thread may not have passed on yet."""
        deadline = time.monotonic() + LAST_ERRORS_SECONDS
        while not self.ended and (left := deadline - time.monotonic()) > 0:
            self.read(left)

    def close(self) -> None:
        for file in self._files:
            file.close()


def _poll(descriptors: Collection[int], seconds: float) -> Blocks:
    poller = select.poll()
    for descriptor in descriptors:
        poller.register(descriptor, select.POLLIN)
    return [(descriptor, os.read(descriptor, BLOCK_BYTES)) for descriptor, _ in poller.poll(1000 * seconds)]


class _ReaderThreads:
    """A thread for each pipe. Each reads from a descriptor of its own, so the pipe may be closed under it."""

    def __init__(self, descriptors: Collection[int]) -> None:
        self._blocks: queue.Queue[tuple[int, bytes]] = queue.Queue(MAX_WAITING_BLOCKS)
        for descriptor in descriptors:
            threading.Thread(target=self._read, args=(descriptor, os.dup(descriptor)), daemon=True).start()

    def _read(self, descriptor: int, duplicate: int) -> None:
        with open(duplicate, "rb", buffering=0) as pipe:
            while block := pipe.read(BLOCK_BYTES):
                self._blocks.put((descriptor, block))
        self._blocks.put((descriptor, b""))

    def receive(self, seconds: float) -> Blocks:
        try:
            blocks = [self._blocks.get(timeout=seconds)]
        except queue.Empty:
            return []
        return blocks + [self._blocks.get() for _ in range(self._blocks.qsize())]
