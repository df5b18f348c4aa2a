"""Find and end the processes of a command, and no others.

Each command leads a session of its own, so what it leaves behind is found even when its parent is gone.
"""

import contextlib
import os
import subprocess
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

# These times are judgements.
GRACE_SECONDS = 1.0  # between asking a process to end and killing it
POLL_SECONDS = 0.005


def family(leader: subprocess.Popen[bytes]) -> "set[psutil.Process]":
    """The living processes of this command: its session, and the descendants of any of them."""
    import psutil

    roots = [leader.pid] if leader.returncode is None else []
    if hasattr(os, "getsid"):  # Windows has no sessions
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if pid and os.getsid(pid) == leader.pid:
                    roots.append(pid)
    members: set[psutil.Process] = set()
    for pid in roots:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            if process not in members:
                members |= {process, *process.children(recursive=True)}
    return {process for process in members if _state(process) != "zombie"}


def _state(process: "psutil.Process") -> str:
    """The status of a process. One that is gone, or cannot be inspected, counts as a zombie."""
    import psutil

    try:
        return str(process.status()) if process.is_running() else "zombie"
    except psutil.Error:
        return "zombie"


def end(leaders: Sequence[subprocess.Popen[bytes]]) -> None:
    """Ask these commands' processes to end, so that they can release a licence, say. Kill any that stay."""
    import psutil

    terminated: set[psutil.Process] = set()
    kill_time = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < kill_time + GRACE_SECONDS:  # one that cannot be killed must not hang the study
        living = {process for process in terminated if _state(process) != "zombie"}
        living = living.union(*map(family, leaders))
        if not living:
            return
        overdue = time.monotonic() > kill_time
        for process in living:
            with contextlib.suppress(psutil.Error):
                if overdue:
                    process.kill()
                elif process not in terminated:
                    process.terminate()
        terminated |= living
        time.sleep(POLL_SECONDS)


def group_remains(leader: subprocess.Popen[bytes]) -> bool:
    """Whether the command's process group has members: a quick test, which misses any that left it."""
    try:
        os.killpg(leader.pid, 0)
    except (OSError, AttributeError):  # Windows has no groups
        return False
    return True


def all_asleep(processes: "set[psutil.Process]") -> bool:
    """Whether none of these processes is at work just now."""
    return all(_state(process) == "sleeping" for process in processes)
