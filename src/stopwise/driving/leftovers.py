"""Wait for the processes that a command left running, for as long as they may still be writing its output."""

import subprocess
import time
from collections.abc import Callable, Generator

from stopwise.driving import process_tree as tree
from stopwise.driving.pipes import Pipes

# These times are judgements.
SILENT_SECONDS = 0.1  # how long sleeping children that hold the output open are watched for any of it
FLUSH_SECONDS = 0.5  # for a busy child, such as tee, to finish; and the pause that ends a child's output
LATE_SECONDS = 5.0  # the longest wait, as for a child to give the answer that its parent did not


def let_finish(
    leader: subprocess.Popen[bytes], pipes: Pipes, answered: Callable[[], bool]
) -> Generator[bytes, None, bool]:
    """Give the output that comes after the command's exit. Returns whether the output is then whole.

    Once the pipe has ended, it is. But a child such as a server may hold the pipe open and never print. So
    the output also counts as whole when no child prints, or when those that did have gone to sleep for good.
    """
    start = last_busy = time.monotonic()
    children_print = False
    while (remaining := tree.family(leader)) or not pipes.output_ended:
        printed = b"".join([pipes.read(tree.POLL_SECONDS), *pipes.drain()])
        yield printed
        now = time.monotonic()
        if printed:
            children_print = True
        if printed or not tree.all_asleep(remaining):
            last_busy = now
        still_printing = children_print and not pipes.output_ended and now - last_busy < FLUSH_SECONDS
        if now - start >= LATE_SECONDS:
            return not still_printing
        enough_sleep = tree.POLL_SECONDS if pipes.output_ended else SILENT_SECONDS
        settled = now - last_busy > enough_sleep or now - start > FLUSH_SECONDS
        if settled and not still_printing and (pipes.output_ended or leader.returncode or answered()):
            break
    return True
