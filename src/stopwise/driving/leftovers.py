"""Wait for the processes that a command left running, for as long as they may still be writing its output.

The output is certainly whole once its pipe has ended. But a child such as a server may hold the pipe open and
never print. Only waiting can tell such a child from one that is slow to print. So the first runs of a study
wait long, and once such a wait has brought no more output, the later runs wait briefly.
"""

import subprocess
import time
from collections.abc import Callable, Generator

from stopwise.driving import process_tree as tree
from stopwise.driving.pipes import Pipes

# These times are judgements.
LONG_PAUSE_SECONDS = 2.0  # how long the children must sleep without printing, in the first runs
SHORT_PAUSE_SECONDS = 0.1  # how long they must not print, in later runs
FLUSH_SECONDS = 0.5  # for a busy child, such as tee, to finish its own work
MAX_WAIT_SECONDS = 5.0


class Leftovers:
    """Waits for the leftover processes of one study's commands, and remembers whether that was worth it."""

    def __init__(self) -> None:
        self._may_print_late = True

    def let_finish(
        self, leader: subprocess.Popen[bytes], pipes: Pipes, answered: Callable[[], bool]
    ) -> Generator[bytes, None, bool]:
        """Give the output that comes after the command's exit, and return whether it is then whole."""
        start = time.monotonic()
        waited = printed_at = busy_at = 0.0  # all in seconds since the start
        while (children := tree.family(leader)) or not pipes.output_ended:
            printed = b"".join([pipes.read(tree.POLL_SECONDS), *pipes.drain()])
            yield printed
            waited = time.monotonic() - start
            if printed:
                printed_at = waited
            if printed or not tree.all_asleep(children):
                busy_at = waited
            if pipes.output_ended or leader.returncode:
                finished = waited - busy_at > tree.POLL_SECONDS or waited > FLUSH_SECONDS
            elif self._may_print_late:
                finished = waited - busy_at > LONG_PAUSE_SECONDS and answered()
            else:
                finished = waited - printed_at > SHORT_PAUSE_SECONDS and answered()
            if finished or waited > MAX_WAIT_SECONDS:
                break
        if pipes.output_ended or leader.returncode:
            return True
        self._may_print_late = printed_at > SHORT_PAUSE_SECONDS
        still_printing = waited > MAX_WAIT_SECONDS and printed_at > FLUSH_SECONDS
        return not still_printing
