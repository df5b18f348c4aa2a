"""Start a model's commands, and make sure that no process outlives its time limit, its run or its study."""

import contextlib
import math
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import IO, ClassVar

from stopwise.driving import process_tree as tree

Leader = subprocess.Popen[bytes]  # the process of a command itself, which leads a session of its own

# These three constants are judgements.
LEASE_POLL_SECONDS = 0.2  # how often a worker checks that its study is still going
MAX_OUTPUT_BYTES = 1 << 24  # only this much of the end of a command's output is read
# Searching all processes for those that a command left behind costs as much as a quick run. After this many
# runs in a row have left nothing, only the command's process group is checked.
FULL_SEARCH_RUNS = 8


class OutOfTimeError(Exception):
    """A call of the model overran its time limit."""


def _read_tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - MAX_OUTPUT_BYTES, 0))
    return file.read().decode("utf-8-sig", errors="replace")


class Supervisor:
    """Runs the commands of one study. All the copies that are sent to a worker process become one object.

    `lease` is a file that the study removes when it ends. Busy workers of a process pool cannot receive
    messages, so they watch this file and end their commands when it is gone.
    """

    _instances: ClassVar["weakref.WeakValueDictionary[str, Supervisor]"] = weakref.WeakValueDictionary()

    def __init__(self, lease: str | None = None, name: str | None = None) -> None:
        self._lease = lease
        self._name = name or uuid.uuid4().hex
        self._running: set[Leader] = set()
        self._lock = threading.Lock()
        # Programs' full paths are kept, since a search of the PATH costs a tenth as much as a quick run.
        self._programs: dict[str, str] = {}
        self._ended = False
        self._full_searches_left = FULL_SEARCH_RUNS
        self._instances.setdefault(self._name, self)

    @classmethod
    def _shared_instance(cls, lease: str | None, name: str) -> "Supervisor":
        """The supervisor of this name in this process, which is created if there is none."""
        created = cls(lease, name)
        return cls._instances.get(name, created)

    def __reduce__(self) -> tuple[object, ...]:
        return self._shared_instance, (self._lease, self._name)

    def _start(self, words: Sequence[str], output: IO[bytes] | int, errors: IO[bytes]) -> Leader:
        program, *arguments = words
        with self._lock:
            if self._ended:
                raise ChildProcessError("the study has ended")
            if program not in self._programs:
                self._programs[program] = shutil.which(program) or program
            leader = subprocess.Popen(
                [self._programs[program], *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
            self._running.add(leader)
        return leader

    @contextlib.contextmanager
    def _supervised(
        self, words: Sequence[str], output: IO[bytes] | int, seconds: float | None
    ) -> Iterator[Leader]:
        """Start a command for the `with` block to wait for.

        Leaving the block raises an error if the command failed or overran.
        """
        with tempfile.TemporaryFile("a+b", buffering=0) as errors:
            leader = self._start(words, output, errors)
            try:
                with self._watched(leader, seconds) as expired:
                    yield leader
            except BaseException:
                tree.end([leader])
                leader.poll()
                raise
            finally:
                self._running.discard(leader)
            if expired:
                raise OutOfTimeError
            if code := leader.returncode:
                ending = f"exit code {code}" if code > 0 else f"signal {-code}"
                last_line = _read_tail(errors).strip().splitlines()[-1:]
                raise ChildProcessError(": ".join([f"the command ended with {ending}", *last_line])[:400])

    def run(self, words: Sequence[str], seconds: float | None, answered: Callable[[str], bool]) -> str:
        """Run a command and return its output. `answered` tells whether an output holds the result."""
        # The output goes to a file, since a process that the command leaves behind could hold a pipe open.
        with tempfile.TemporaryFile("a+b", buffering=0) as output:
            with self._supervised(words, output, seconds) as leader:
                leader.wait()
                self._full_searches_left -= 1
                if (self._full_searches_left >= 0 or tree.group_remains(leader)) and tree.family(leader):
                    self._full_searches_left = FULL_SEARCH_RUNS
                    tree.let_finish(leader, lambda: bool(leader.returncode) or answered(_read_tail(output)))
                    tree.end([leader])
            return _read_tail(output)

    @contextlib.contextmanager
    def lines(self, words: Sequence[str], seconds: float | None) -> Iterator[Iterator[list[str]]]:
        """Run a command, and give lists of its lines as it prints them.

        The command is ended after `seconds`, or when the `with` block is left by an exception.
        """

        def clear_up() -> None:
            leader.wait()
            tree.let_finish(leader, lambda: True)
            tree.end([leader])

        def blocks(pipe: IO[bytes]) -> Iterator[list[str]]:
            rest = b""
            while data := os.read(pipe.fileno(), 1 << 16):
                pending = rest[-MAX_OUTPUT_BYTES:] + data.replace(b"\r", b"\n")
                whole, _, rest = pending.rpartition(b"\n")
                if lines := [line for line in whole.decode("utf-8-sig", "replace").split("\n") if line]:
                    yield lines
            clearing.join()
            if rest and not leader.returncode:  # a command that was ended may have been cut off in a number
                yield [rest.decode("utf-8-sig", "replace")]

        with contextlib.suppress(OutOfTimeError), self._supervised(words, subprocess.PIPE, seconds) as leader:
            assert leader.stdout is not None
            with leader.stdout as pipe:
                clearing = threading.Thread(target=clear_up, daemon=True)
                clearing.start()
                yield blocks(pipe)

    @contextlib.contextmanager
    def _watched(self, leader: Leader, seconds: float | None) -> Iterator[list[bool]]:
        """End the command if its time or the lease runs out.

        The list that is yielded serves as a flag: it gets an item if the command was cut short.
        """
        expired: list[bool] = []
        # A worker on another host cannot see the lease, and must not take that for the end of the study.
        lease = self._lease if self._lease and os.path.exists(self._lease) else None
        if seconds is None and lease is None:
            yield expired
            return
        finished = threading.Event()
        deadline = math.inf if seconds is None else time.monotonic() + seconds

        def watch() -> None:
            while not finished.wait(min(deadline - time.monotonic(), LEASE_POLL_SECONDS)):
                if time.monotonic() >= deadline or (lease and not os.path.exists(lease)):
                    if leader.returncode is None:
                        expired.append(True)
                    tree.end([leader])
                    return

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield expired
        finally:
            finished.set()
            if expired:
                watcher.join()

    def end(self) -> None:
        """End every command that is running here, and start no more."""
        with self._lock:
            self._ended = True
            running = list(self._running)
        if running:
            tree.end(running)


class _Signalled(BaseException):
    """Unwinds the stack after a fatal signal."""


@contextlib.contextmanager
def orderly_signals() -> Iterator[None]:
    """Delay a signal that would end Python at once until the `with` block has been unwound and cleaned up."""

    def unwind(number: int, frame: object) -> None:
        if not caught:
            caught.append(number)
            raise _Signalled

    caught: list[int] = []
    fatal = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    handled = [number for number in fatal if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in handled:
            signal.signal(number, unwind)
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
        if caught:
            signal.raise_signal(caught[0])
