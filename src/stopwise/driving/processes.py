"""Start a model's commands, and make sure that no process outlives its time limit, its run or its study."""

import contextlib
import math
import os
import shutil
import signal
import subprocess
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import ClassVar, NamedTuple

from stopwise.driving import leftovers
from stopwise.driving import process_tree as tree
from stopwise.driving.outputs import decoded
from stopwise.driving.pipes import Pipes

Leader = subprocess.Popen[bytes]  # the process of a command itself, which leads a session of its own

# These constants are judgements.
EXIT_POLL_SECONDS = 0.02  # how soon the exit of a command is noticed if its children keep its pipes open
LEASE_POLL_SECONDS = 0.2  # how often a worker checks that its study is still going
MAX_OUTPUT_BYTES = 1 << 24  # this much of the end of a command's output is kept
# Searching all processes for those that a command left behind costs as much as a quick run. After this many
# runs in a row have left nothing, only the command's process group is checked.
FULL_SEARCH_RUNS = 8


class OutOfTimeError(Exception):
    """A call of the model overran its time limit."""


class Exit(NamedTuple):
    """How a command ended. `seconds` are from its start to its own exit, without any cleaning up."""

    code: int
    seconds: float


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
        self._leftovers = leftovers.Leftovers()
        self._full_searches_left = FULL_SEARCH_RUNS
        self._instances.setdefault(self._name, self)

    @classmethod
    def _shared_instance(cls, lease: str | None, name: str) -> "Supervisor":
        """The supervisor of this name in this process, which is created if there is none."""
        created = cls(lease, name)
        return cls._instances.get(name, created)

    def __reduce__(self) -> tuple[object, ...]:
        return self._shared_instance, (self._lease, self._name)

    def _start(self, words: Sequence[str]) -> Leader:
        program, *arguments = words
        with self._lock:
            if self._ended:
                raise ChildProcessError("the study has ended")
            if program not in self._programs:
                self._programs[program] = shutil.which(program) or program
            leader = subprocess.Popen(
                [self._programs[program], *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
            )
            self._running.add(leader)
        return leader

    def run(self, words: Sequence[str], seconds: float | None, answered: Callable[[str], bool]) -> str:
        """Run a command and return its output. `answered` tells whether an output holds the result."""
        output = bytearray()
        with contextlib.closing(self.stream(words, seconds, lambda: answered(decoded(output)))) as blocks:
            for block in blocks:
                output += block
                if len(output) > 2 * MAX_OUTPUT_BYTES:
                    # The line that is cut gets a mark, so that its end cannot be read as a value.
                    output[:-MAX_OUTPUT_BYTES] = b"..."
        return decoded(output)

    def run_for_exit(self, words: Sequence[str], seconds: float | None, *, may_fail: bool) -> Exit:
        """Run a command whose output does not matter. Unless it `may_fail`, it must exit with 0."""
        with contextlib.closing(self.stream(words, seconds, lambda: True, may_fail=may_fail)) as blocks:
            try:
                while True:
                    next(blocks)
            except StopIteration as finished:
                ending: Exit = finished.value
                return ending

    def stream(
        self,
        words: Sequence[str],
        seconds: float | None,
        answered: Callable[[], bool],
        *,
        may_fail: bool = False,
    ) -> Generator[bytes, None, Exit]:
        """Run a command, and give its output as it comes. While it is silent, an empty block comes often.

        After the last block, an error is raised if the command failed or overran, or if its output is not
        whole. Closing the generator ends the command. `answered` tells whether the result has been printed.
        """
        started = time.perf_counter()
        leader = self._start(words)
        assert leader.stdout is not None
        assert leader.stderr is not None
        pipes = Pipes(leader.stdout, leader.stderr)
        try:
            with self._watched(leader, seconds) as expired:
                while not pipes.ended and leader.poll() is None:
                    yield pipes.read(EXIT_POLL_SECONDS)
                leader.wait()
                ending = Exit(leader.returncode, time.perf_counter() - started)
            yield from pipes.drain()
            whole = True
            if self._left_children(leader) or not pipes.ended:
                whole = yield from self._leftovers.let_finish(leader, pipes, answered)
                tree.end([leader])
            if leader.returncode and not expired:
                pipes.finish_errors()
        except BaseException:
            tree.end([leader])
            leader.poll()
            raise
        finally:
            self._running.discard(leader)
            pipes.close()
        if expired:
            raise OutOfTimeError
        if (code := leader.returncode) and not may_fail:
            cause = f"exit code {code}" if code > 0 else f"signal {-code}"
            last_line = decoded(pipes.errors).strip().splitlines()[-1:]
            raise ChildProcessError(": ".join([f"the command ended with {cause}", *last_line])[:400])
        if not whole:
            raise ChildProcessError(
                f"{leftovers.MAX_WAIT_SECONDS:g} s after the command exited, a process that it "
                "had started was still printing; make the command wait for it, or send its output elsewhere"
            )
        return ending

    def _left_children(self, leader: Leader) -> bool:
        """Whether a command that has exited left any process running."""
        self._full_searches_left -= 1
        if (self._full_searches_left >= 0 or tree.group_remains(leader)) and tree.family(leader):
            self._full_searches_left = FULL_SEARCH_RUNS
            return True
        return False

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
                    if leader.returncode is not None:
                        return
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
